//! What the two layers share: a decision before the handler, and a challenge on each 401.

use std::fmt;
use std::sync::Arc;
use std::task::{self, Poll};

use axum::extract::Request;
use axum::http::header::WWW_AUTHENTICATE;
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use futures_util::future::BoxFuture;
use tower_service::Service;

use crate::addons::http::with_context;
use crate::core::{Context, Error};

pub(super) trait Gate: Send + Sync {
    /// The context for the handler, if the request may reach it.
    fn admit<'a>(
        &'a self,
        ctx: Context,
        head: &'a Parts,
    ) -> BoxFuture<'a, Result<Context, Refusal>>;
}

pub(super) struct Refusal {
    pub error: Error,
    /// The value of `WWW-Authenticate`, should the error be a 401 (RFC 6750).
    pub challenge: &'static str,
}

const BEARER: &str = "Bearer";

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let challenge = BEARER;
        Self { error, challenge }
    }
}

/// A service behind [`Authenticate`](super::Authenticate) or [`Require`](super::Require).
#[derive(Clone)]
pub struct Guarded<S> {
    pub(super) gate: Arc<dyn Gate>,
    pub(super) inner: S,
}

impl<S> Service<Request> for Guarded<S>
where
    S: Service<Request, Response = Response, Future: Send> + Clone + Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response, S::Error>>;

    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        // It is this one that was polled until ready, not its clone.
        let Self { gate, mut inner } = std::mem::replace(self, self.clone());
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let ctx = Context::of_request(&head.extensions);
            let (mut response, challenge) = match gate.admit(ctx, &head).await {
                Ok(ctx) => {
                    let request = Request::from_parts(head, body);
                    (
                        with_context(ctx, request, |it| inner.call(it)).await?,
                        BEARER,
                    )
                }
                Err(refusal) => (refusal.error.into_response(), refusal.challenge),
            };
            if response.status() == StatusCode::UNAUTHORIZED {
                let header = response.headers_mut().entry(WWW_AUTHENTICATE);
                header.or_insert(HeaderValue::from_static(challenge));
            }
            Ok(response)
        })
    }
}

impl<S> fmt::Debug for Guarded<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Guarded").finish_non_exhaustive()
    }
}
