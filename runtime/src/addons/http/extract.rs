//! How a request's context gets to its handler.

use std::convert::Infallible;

use axum::extract::FromRequestParts;
use axum::http::Request;
use axum::http::request::Parts;

use crate::core::Context;
use crate::core::context::{AnyContext, Scoped};

impl<S: Sync> FromRequestParts<S> for Context {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self::of_request(&parts.extensions))
    }
}

/// For middleware: passes `request` on with `ctx` as the context that handlers extract and that
/// their log lines carry. The request's own line gets its attributes too.
///
/// ```
/// use genproject_runtime::axum::{extract::Request, middleware::Next, response::Response};
/// use genproject_runtime::{Context, http::with_context};
///
/// async fn tag(ctx: Context, request: Request, next: Next) -> Response {
///     with_context(ctx.with_attr("tenant", "acme"), request, |request| next.run(request)).await
/// }
/// ```
pub fn with_context<B, F: Future>(
    ctx: impl AnyContext,
    mut request: Request<B>,
    next: impl FnOnce(Request<B>) -> F,
) -> Scoped<F> {
    let ctx: Context = ctx.into();
    ctx.note_attrs();
    request.extensions_mut().insert(ctx.clone());
    ctx.scope(ctx.in_scope(|| next(request)))
}

/// Called by `service_context!` with the type's name.
#[doc(hidden)]
#[macro_export]
macro_rules! __http_context {
    ($name:ident) => {
        impl<S: Sync> $crate::axum::extract::FromRequestParts<S> for $name {
            type Rejection = ::core::convert::Infallible;

            async fn from_request_parts(
                parts: &mut $crate::axum::http::request::Parts,
                state: &S,
            ) -> ::core::result::Result<Self, Self::Rejection> {
                let ctx = $crate::Context::from_request_parts(parts, state).await?;
                Ok(Self(ctx))
            }
        }
    };
}
