//! The request layer. It is one layer and not a stack, because each layer of a stack costs every
//! request its own allocations.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::task::{self, Poll};

use axum::Router;
use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{DefaultBodyLimit, Request};
use axum::response::{IntoResponse, Response};
use http_body_util::Limited;
use tokio_util::sync::CancellationToken;
use tower_layer::Layer;
use tower_service::Service;

use super::flight::{Flight, Setup};
use super::{Options, ResponseFuture};
use crate::addons::hops::metrics::Metrics;
use crate::core::error::{BoxError, Kind, panic};
use crate::core::{Context, Error, Result};

/// Gives each request a context, an id, a span, limits, panic recovery, metrics, one log line,
/// and a problem document if it fails.
///
/// [`Server`](super::Server) adds it by itself. It fits any other tower service too; add it to an
/// axum router with `Router::layer`, where it can see which route matched.
///
/// ```
/// use genproject_runtime::axum::{Router, routing::get};
/// use genproject_runtime::{Context, http::{Options, RequestLayer}};
///
/// let layer = RequestLayer::new(&Context::background(), Options::new());
/// let router: Router = Router::new().route("/", get("hello")).layer(layer);
/// ```
#[derive(Clone)]
pub struct RequestLayer(Arc<Setup>);

impl RequestLayer {
    /// A layer whose requests' contexts are children of `ctx`.
    pub fn new(ctx: &Context, options: Options) -> Self {
        let draining = ctx.shared().shutdown_requested.clone();
        Self::with(ctx, options, "http", draining, false)
    }

    /// `router`, with a layer around each of its routes.
    pub(super) fn around(
        router: Router,
        ctx: &Context,
        options: Options,
        scheme: &'static str,
        draining: CancellationToken,
    ) -> Router {
        router.layer(Self::with(ctx, options, scheme, draining, true))
    }

    fn with(
        ctx: &Context,
        options: Options,
        scheme: &'static str,
        draining: CancellationToken,
        wraps_routes: bool,
    ) -> Self {
        let (duration, active) = (
            "http.server.request.duration",
            "http.server.active_requests",
        );
        Self(Arc::new(Setup {
            root: ctx.clone(),
            metrics: Metrics::new(ctx, duration, active),
            options,
            scheme,
            wraps_routes,
            draining,
        }))
    }
}

impl fmt::Debug for RequestLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let options = &self.0.options;
        f.debug_tuple("RequestLayer").field(options).finish()
    }
}

impl<S> Layer<S> for RequestLayer {
    type Service = RequestService<S>;

    fn layer(&self, inner: S) -> RequestService<S> {
        let layer = self.clone();
        RequestService { inner, layer }
    }
}

/// A service inside a [`RequestLayer`]. If a call of the inner service fails, that is a 500.
#[derive(Clone, Debug)]
pub struct RequestService<S> {
    inner: S,
    layer: RequestLayer,
}

impl<S, B> Service<Request<B>> for RequestService<S>
where
    S: Service<Request, Response: IntoResponse, Error: Into<BoxError>>,
    B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = ResponseFuture<S::Future>;

    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let mut request = request.map(Body::new);
        let flight = Flight::begin(Arc::clone(&self.layer.0), &request);
        if let Some(answer) = flight.setup.options.cors.preflight(&request) {
            return ResponseFuture::ready(flight, answer);
        }
        let ctx = &flight.common.ctx;
        request.extensions_mut().insert(ctx.clone());
        let admitted = limit_body(&flight, &mut request).and_then(|()| flight.common.admit());
        if admitted.is_ok() && flight.setup.wraps_routes {
            return ResponseFuture::new(flight, self.inner.call(request));
        }
        let call = || panic::catch(Location::caller(), || self.inner.call(request));
        match admitted.and_then(|()| ctx.in_scope(call)) {
            Ok(future) => ResponseFuture::new(flight, future),
            Err(error) => {
                let answer = ctx.in_scope(|| error.into_response());
                ResponseFuture::ready(flight, answer)
            }
        }
    }
}

fn limit_body(flight: &Flight, request: &mut Request) -> Result<()> {
    if request.body().is_end_stream() {
        return Ok(());
    }
    let limit = flight
        .setup
        .options
        .body_limit_of(flight.common.metrics.pattern());
    let size = request.body().size_hint();
    if size.lower() > limit {
        let message = format!("the body is over the limit of {limit} bytes");
        let error = Error::of_kind(&flight.common.ctx, Kind::TooLarge, message.clone());
        return Err(error.with_public_message(message));
    }
    if size.exact().is_none() {
        let body = std::mem::take(request.body_mut());
        let limit = usize::try_from(limit).unwrap_or(usize::MAX);
        *request.body_mut() = Body::new(Limited::new(body, limit));
    }
    // axum's own limit would apply on top of this one.
    DefaultBodyLimit::disable().apply(request);
    Ok(())
}
