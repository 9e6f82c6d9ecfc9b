//! Firebase Authentication: its ID tokens, and Google's credentials for the rest of Firebase.

mod accounts;
mod certificates;
mod client;
mod component;

use std::fmt;
use std::sync::Arc;

pub use component::Setup;
use gcp_auth::TokenProvider;

use self::accounts::Accounts;
use self::certificates::Certificates;
use crate::addons::auth::{Claims, Identity};
use crate::addons::verifiers::jws::{self, Flaw, Unverified};
use crate::core::{Context, Result};

const MAX_UID: usize = 128;

/// The service's Firebase project. Cheap to clone.
///
/// ```
/// use genproject_runtime::auth::Authenticate;
/// use genproject_runtime::firebase::{self, Firebase};
/// use genproject_runtime::{Service, axum::Router};
///
/// Service::new("shop", "0.1.0").component(Firebase::component());
/// let router: Router = Router::new().layer(Authenticate::new(firebase::verify));
/// ```
#[derive(Clone)]
pub struct Firebase(Arc<Inner>);

struct Inner {
    project: String,
    issuer: String,
    /// `None` with the emulator, whose tokens are unsigned.
    certificates: Option<Arc<Certificates>>,
    accounts: Accounts,
    checks_revocation: bool,
}

/// The verifier to give to [`Authenticate::new`](crate::auth::Authenticate::new).
pub async fn verify(ctx: Context, token: String) -> Result<Identity> {
    Firebase::of(&ctx)?.verify(&ctx, &token).await
}

impl Firebase {
    /// Reads the `FIREBASE_*` variables, finds credentials, and attaches a `Firebase` to the context.
    pub fn component() -> Setup {
        Setup::new()
    }

    /// The one that the component attached to `ctx`.
    #[track_caller]
    pub fn of(ctx: &Context) -> Result<&Self> {
        ctx.component_value("firebase")
    }

    /// `FIREBASE_PROJECT_ID`.
    pub fn project_id(&self) -> &str {
        &self.0.project
    }

    /// The application default credentials, for calls to other Firebase and Google Cloud services.
    /// `None` with the emulator, for which none are looked for.
    pub fn credentials(&self) -> Option<&Arc<dyn TokenProvider>> {
        self.0.accounts.credentials.as_ref()
    }

    /// The holder of an ID token. The error is a 401, or a 503 if Google could not be asked.
    pub async fn verify(&self, ctx: &Context, id_token: &str) -> Result<Identity> {
        let refuse = |flaw| jws::refuse(ctx, flaw);
        let algorithm = self.0.certificates.as_ref().map_or("none", |_| "RS256");
        let token = Unverified::parse(id_token, algorithm).map_err(refuse)?;
        let uid = self.uid(&token.claims).map_err(refuse)?;

        if let Some(certificates) = &self.0.certificates {
            let id = jws::text(&token.header, "kid").ok_or("the token names no key");
            let key = certificates.key(ctx, id.map_err(refuse)?).await?;
            let key = key
                .ok_or("the token's key is not Google's")
                .map_err(refuse)?;
            let is_genuine = key.verifies(token.message, &token.signature);
            jws::ensure(is_genuine, "the token's signature is wrong").map_err(refuse)?;
        }
        if self.0.checks_revocation {
            let tenant = (token.claims.get("firebase")).and_then(|it| it.get("tenant")?.as_str());
            let account = self.0.accounts.look_up(ctx, &uid, tenant).await?;
            let signed_in = jws::time(&token.claims, "auth_time").unwrap_or_default();
            let account = account.ok_or("the token's user is deleted");
            account
                .and_then(|it| it.admits(signed_in))
                .map_err(refuse)?;
        }
        Ok(Identity::new(uid).with_claims(token.claims))
    }

    fn uid(&self, claims: &Claims) -> Result<String, Flaw> {
        let uid = jws::subject(claims, &self.0.issuer, Some(&self.0.project))?;
        jws::ensure(
            uid.chars().count() <= MAX_UID,
            "the token's subject is too long",
        )?;
        let has_begun = jws::is_past(claims, "iat") && jws::is_past(claims, "auth_time");
        jws::ensure(
            has_begun,
            "the token's iat or auth_time is missing or ahead",
        )?;
        Ok(uid)
    }
}

impl fmt::Debug for Firebase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Firebase").field(&self.0.project).finish()
    }
}
