//! The one key, and so the one algorithm, that a service's tokens have.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use ring::hmac::{self, HMAC_SHA256};
use ring::rand::{self, SystemRandom};
use ring::signature::{RSA_PKCS1_SHA256, RsaKeyPair};
use serde_json::{Value, json};

use crate::addons::auth::Claims;
use crate::addons::verifiers::jws::{self, Flaw, Unverified};
use crate::addons::verifiers::rsa::PublicKey;
use crate::core::Environment;
use crate::core::error::BoxError;
use crate::service::config::Env;

/// As long as the hash, which RFC 7518 asks for.
const MIN_SECRET: usize = 32;
const A_SECRET: &str = "at least 32 random bytes, as from `openssl rand -base64 32`, unless \
    JWT_PRIVATE_KEY or JWT_PUBLIC_KEY is set";
const A_PRIVATE_KEY: &str =
    "an unencrypted RSA key of 2048 to 4096 bits in PEM, as PKCS#1 or PKCS#8";
const A_PUBLIC_KEY: &str = "an RSA public key of at least 2048 bits in PEM, as PKCS#1 or PKIX";
const NO_RANDOMNESS: &str = "the system has no source of random numbers";

pub(super) enum Key {
    Secret(hmac::Key),
    Rsa(PublicKey, Option<RsaKeyPair>),
}

impl Key {
    /// `None` after a fault, and in dev if no variable is set.
    pub(super) fn read(env: &mut Env) -> Option<Self> {
        let is_rsa = env.is_set("JWT_PRIVATE_KEY") || env.is_set("JWT_PUBLIC_KEY");
        let secret = env.secret("JWT_SECRET");
        if !is_rsa {
            let length = secret.as_ref().map_or(0, |it| it.expose().trim().len());
            if length < MIN_SECRET && env.environment() == Environment::Prod {
                env.reject_secret("JWT_SECRET", A_SECRET);
            }
            return Some(Self::Secret(hmac::Key::new(
                HMAC_SHA256,
                secret?.expose().as_bytes(),
            )));
        }
        if secret.is_some() {
            env.reject_secret("JWT_SECRET", "no secret beside an RSA key");
        }
        // Many places that hold variables can't hold a line break.
        let unescaped = |text: &str| text.replace("\\n", "\n");
        let private = env.secret_with("JWT_PRIVATE_KEY", A_PRIVATE_KEY, |it| {
            private_key(&unescaped(it))
        });
        let public = env.secret_with("JWT_PUBLIC_KEY", A_PUBLIC_KEY, |it| {
            PublicKey::from_pem(&unescaped(it))
        });
        let Some((own, private)) = private else {
            return Some(Self::Rsa(public?, None));
        };
        if public.is_some_and(|public| public != own) {
            env.reject_secret("JWT_PUBLIC_KEY", "the public half of JWT_PRIVATE_KEY");
        }
        Some(Self::Rsa(own, Some(private)))
    }

    pub(super) fn random() -> Result<Self, BoxError> {
        let key = hmac::Key::generate(HMAC_SHA256, &SystemRandom::new());
        Ok(Self::Secret(key.map_err(|_| NO_RANDOMNESS)?))
    }

    pub(super) fn algorithm(&self) -> &'static str {
        match self {
            Self::Secret(_) => "HS256",
            Self::Rsa(..) => "RS256",
        }
    }

    pub(super) fn sign(&self, claims: &Value) -> Result<String, BoxError> {
        let header = json!({ "alg": self.algorithm(), "typ": "JWT" });
        let message = [&header, claims]
            .map(|it| BASE64.encode(it.to_string()))
            .join(".");
        let signature = match self {
            Self::Secret(key) => BASE64.encode(hmac::sign(key, message.as_bytes())),
            Self::Rsa(_, None) => return Err("set JWT_PRIVATE_KEY to issue tokens".into()),
            Self::Rsa(_, Some(key)) => {
                let (random, mut signature) =
                    (SystemRandom::new(), vec![0; key.public().modulus_len()]);
                let signed = key.sign(
                    &RSA_PKCS1_SHA256,
                    &random,
                    message.as_bytes(),
                    &mut signature,
                );
                signed.map_err(|_| "cannot sign with JWT_PRIVATE_KEY")?;
                BASE64.encode(signature)
            }
        };
        Ok(format!("{message}.{signature}"))
    }

    pub(super) fn verify(&self, token: &str) -> Result<Claims, Flaw> {
        let token = Unverified::parse(token, self.algorithm())?;
        let is_genuine = match self {
            Self::Secret(key) => hmac::verify(key, token.message, &token.signature).is_ok(),
            Self::Rsa(key, _) => key.verifies(token.message, &token.signature),
        };
        jws::ensure(is_genuine, "the token's signature is wrong")?;
        Ok(token.claims)
    }
}

fn private_key(text: &str) -> Option<(PublicKey, RsaKeyPair)> {
    let pem = pem::parse(text).ok()?;
    let key = match pem.tag() {
        "RSA PRIVATE KEY" => RsaKeyPair::from_der(pem.contents()).ok()?,
        "PRIVATE KEY" => RsaKeyPair::from_pkcs8(pem.contents()).ok()?,
        _ => return None,
    };
    Some((PublicKey::from_pkcs1(key.public().as_ref())?, key))
}

pub(super) fn random_id() -> Result<String, BoxError> {
    let bytes = rand::generate::<[u8; 16]>(&SystemRandom::new());
    Ok(BASE64.encode(bytes.map_err(|_| NO_RANDOMNESS)?.expose()))
}
