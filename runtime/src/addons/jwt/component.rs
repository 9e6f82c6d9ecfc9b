//! Reading the `JWT_*` variables.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::{Inner, Jwt, Key, List};
use crate::core::error::Kind;
use crate::core::{Context, Environment, Error, Result};
use crate::service::Component;
use crate::service::config::Env;

const TARGET: &str = "genproject_runtime::jwt::component";

/// The component that attaches a [`Jwt`] to the context.
///
/// ```
/// use genproject_runtime::{Service, jwt::Jwt};
///
/// Service::new("shop", "0.1.0").component(Jwt::component("shop"));
/// ```
#[must_use]
pub struct Setup {
    key: Option<Key>,
    issuer: String,
    access_ttl: Duration,
    refresh_ttl: Duration,
    pub(crate) revoked: Option<List>,
}

impl Setup {
    pub(super) fn new(issuer: &str) -> Self {
        Self {
            key: None,
            issuer: issuer.to_owned(),
            access_ttl: Duration::from_mins(15),
            refresh_ttl: Duration::from_hours(7 * 24),
            revoked: None,
        }
    }
}

impl Component for Setup {
    fn name(&self) -> &'static str {
        "jwt"
    }

    fn configure(&mut self, env: &mut Env) {
        self.key = Key::read(env);
        if let Some(issuer) = env.get("JWT_ISSUER") {
            self.issuer = issuer;
        }
        for (name, ttl) in [
            ("JWT_ACCESS_TTL", &mut self.access_ttl),
            ("JWT_REFRESH_TTL", &mut self.refresh_ttl),
        ] {
            *ttl = env.duration(name).unwrap_or(*ttl);
            if ttl.as_secs() == 0 {
                env.reject(name, "a duration of at least 1s");
            }
        }
    }

    async fn init(&mut self, ctx: Context) -> Result<Context> {
        let key = match self.key.take() {
            Some(key) => Ok(key),
            None if ctx.environment() == Environment::Prod => Err("JWT_SECRET is not set".into()),
            None => {
                tracing::warn!(
                    target: TARGET,
                    "JWT_SECRET is not set: tokens work with this process only"
                );
                Key::random()
            }
        };
        let internal = |error| Error::of_kind(&ctx, Kind::Internal, error);
        let revoked = self.revoked.take().map_or_else(List::in_memory, Ok);
        let jwt = Jwt(Arc::new(Inner {
            key: key.map_err(internal)?,
            issuer: self.issuer.clone(),
            access_ttl: self.access_ttl,
            refresh_ttl: self.refresh_ttl,
            revoked: revoked.map_err(internal)?,
        }));
        Ok(ctx.with_value(jwt))
    }
}

impl fmt::Debug for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setup").finish_non_exhaustive()
    }
}
