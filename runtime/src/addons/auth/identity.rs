//! The caller, as a value on the context.

use std::fmt;

use serde_json::Value;

use crate::core::error::Kind;
use crate::core::{Context, Error, Result};

/// What a token says about its holder.
pub type Claims = serde_json::Map<String, Value>;

/// Who sent the request.
///
/// ```
/// use genproject_runtime::{Context, auth::Identity};
///
/// let ctx = Context::background();
/// assert_eq!(Identity::of(&ctx).unwrap_err().class().status(), 401);
///
/// let ctx = ctx.with_value(Identity::new("ada").with_claim("plan", "pro"));
/// assert_eq!(Identity::of(&ctx).unwrap().claims()["plan"], "pro");
/// ```
#[derive(Clone)]
pub struct Identity {
    id: String,
    tenant: Option<String>,
    claims: Claims,
}

impl Identity {
    /// An identity with no tenant and no claims.
    pub fn new(id: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            tenant: None,
            claims: Claims::new(),
        }
    }

    /// The identity on `ctx`. Without one, as on a public route, the error is a 401.
    #[track_caller]
    pub fn of(ctx: &Context) -> Result<&Self> {
        match ctx.value() {
            Some(identity) => Ok(identity),
            None => Err(Error::of_kind(ctx, Kind::Unauthenticated, "no identity")),
        }
    }

    /// The token's subject.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The tenant that the client named. Nothing has checked that it belongs there, unless the
    /// service's enricher or permission provider does.
    pub fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    /// All of the token's claims, and any added since.
    pub fn claims(&self) -> &Claims {
        &self.claims
    }

    /// Sets the tenant.
    #[must_use]
    pub fn with_tenant(mut self, tenant: impl Into<String>) -> Self {
        self.tenant = Some(tenant.into());
        self
    }

    /// Adds or replaces one claim.
    #[must_use]
    pub fn with_claim(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.claims.insert(name.into(), value.into());
        self
    }

    /// Adds or replaces claims.
    #[must_use]
    pub fn with_claims(mut self, mut claims: Claims) -> Self {
        self.claims.append(&mut claims);
        self
    }
}

impl fmt::Debug for Identity {
    /// Leaves out the claims, which may be personal.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity")
            .field("id", &self.id)
            .field("tenant", &self.tenant)
            .finish_non_exhaustive()
    }
}
