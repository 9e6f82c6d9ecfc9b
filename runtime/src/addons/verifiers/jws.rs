//! The compact form of a signed token (RFC 7515), and the claims that every token is held to.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;

use crate::addons::auth::Claims;
use crate::core::error::Kind;
use crate::core::{Context, Error};

/// How far the clock of a token's issuer may be ahead of ours, in seconds.
const SKEW: f64 = 5.0;

/// Why a token is refused. Fixed text, so that no part of a token can reach a log.
pub(crate) type Flaw = &'static str;

#[track_caller]
pub(crate) fn refuse(ctx: &Context, flaw: Flaw) -> Error {
    Error::of_kind(ctx, Kind::Unauthenticated, flaw)
}

pub(crate) fn ensure(holds: bool, flaw: Flaw) -> Result<(), Flaw> {
    holds.then_some(()).ok_or(flaw)
}

/// A token whose signature has yet to be checked.
pub(crate) struct Unverified<'a> {
    pub header: Claims,
    pub claims: Claims,
    /// The text that the signature covers.
    pub message: &'a [u8],
    pub signature: Vec<u8>,
}

impl<'a> Unverified<'a> {
    /// The verifier chooses `algorithm`: a token never does.
    pub(crate) fn parse(token: &'a str, algorithm: &str) -> Result<Self, Flaw> {
        let token = Self::split(token).ok_or("the token is malformed")?;
        let is_expected = text(&token.header, "alg") == Some(algorithm);
        ensure(is_expected, "the token has the wrong algorithm")?;
        let is_critical = token.header.contains_key("crit");
        ensure(!is_critical, "the token needs an extension")?;
        Ok(token)
    }

    fn split(token: &'a str) -> Option<Self> {
        let object = |part| serde_json::from_slice(&BASE64.decode(part).ok()?).ok();
        let (message, signature) = token.rsplit_once('.')?;
        let (header, claims) = message.split_once('.')?;
        Some(Self {
            header: object(header)?,
            claims: object(claims)?,
            message: message.as_bytes(),
            signature: BASE64.decode(signature).ok()?,
        })
    }
}

/// Checks `iss`, `aud`, `exp`, `iat` and `nbf`, and gives `sub`.
pub(crate) fn subject(
    claims: &Claims,
    issuer: &str,
    audience: Option<&str>,
) -> Result<String, Flaw> {
    let is_from_issuer = text(claims, "iss") == Some(issuer);
    ensure(is_from_issuer, "the token's issuer is missing or wrong")?;
    let is_for_us = claims.get("aud").map(|it| it.as_str()) == audience.map(Some);
    ensure(is_for_us, "the token's audience is wrong")?;
    let is_alive = time(claims, "exp").is_some_and(|end| end > now());
    ensure(is_alive, "the token has expired, or has no expiry")?;
    let has_begun = |name| !claims.contains_key(name) || is_past(claims, name);
    ensure(
        has_begun("iat") && has_begun("nbf"),
        "the token is not valid yet",
    )?;
    let subject = text(claims, "sub").filter(|subject| !subject.is_empty());
    subject.map(str::to_owned).ok_or("the token has no subject")
}

pub(crate) fn text<'a>(claims: &'a Claims, name: &str) -> Option<&'a str> {
    claims.get(name)?.as_str()
}

/// Seconds since 1970, which RFC 7519 allows to have a fraction.
pub(crate) fn time(claims: &Claims, name: &str) -> Option<f64> {
    claims.get(name)?.as_f64()
}

pub(crate) fn is_past(claims: &Claims, name: &str) -> bool {
    time(claims, name).is_some_and(|time| time <= now() + SKEW)
}

pub(crate) fn now() -> f64 {
    let elapsed = SystemTime::now().duration_since(UNIX_EPOCH);
    elapsed.unwrap_or_default().as_secs_f64()
}
