//! The request layer. It is one layer and not a stack, because each layer of a stack costs every
//! request its own allocations.

use std::fmt;
use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{DefaultBodyLimit, Request};
use axum::response::{IntoResponse, Response};
use futures_util::future::BoxFuture;
use http_body_util::Limited;
use tokio_util::sync::CancellationToken;
use tower_layer::Layer;
use tower_service::Service;

use super::flight::Flight;
use super::metrics::Metrics;
use super::{Options, id, problem, stream};
use crate::error::{BoxError, Kind, panic};
use crate::{Context, Error, Result};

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

pub(super) struct Setup {
    pub root: Context,
    pub options: Options,
    pub scheme: &'static str,
    pub metrics: Metrics,
    /// Tells streams to end.
    pub draining: CancellationToken,
}

impl RequestLayer {
    /// A layer whose requests' contexts are children of `ctx`.
    pub fn new(ctx: &Context, options: Options) -> Self {
        let draining = ctx.shared().shutdown_requested.clone();
        Self::for_server(ctx, options, "http", draining)
    }

    pub(super) fn for_server(
        ctx: &Context,
        options: Options,
        scheme: &'static str,
        draining: CancellationToken,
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
    S: Service<Request, Response: IntoResponse, Error: Into<BoxError>, Future: Send + 'static>,
    B: HttpBody<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response;
    type Error = S::Error;
    type Future = ResponseFuture<S::Error>;

    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let mut request = request.map(Body::new);
        let flight = Flight::begin(Arc::clone(&self.layer.0), &request);
        let (ctx, options) = (&flight.ctx, &flight.setup.options);
        let at = Location::caller();

        let admitted = options.cors.admit(request.headers());
        let started = match options.cors.preflight(&request) {
            Some(answer) => Err(Box::new(answer)),
            None => ctx.in_scope(|| {
                request.extensions_mut().insert(ctx.clone());
                limit_body(&flight, &mut request)
                    .and_then(|()| panic::catch(at, || self.inner.call(request)))
                    .map_err(|error| Box::new(error.into_response()))
            }),
        };

        ResponseFuture(Box::pin(async move {
            let ctx = &flight.ctx;
            let mut response = match started {
                Ok(future) => run(ctx, future).await,
                Err(answer) => *answer,
            };
            let error = problem::take_error(ctx, &mut response);
            id::set_header(ctx, response.headers_mut());
            (flight.setup.options.cors).mark(admitted, response.headers_mut());
            Ok(stream::finish(flight, response, error))
        }))
    }
}

/// The answer of a [`RequestService`], whose inner service has the error `E`.
#[must_use = "futures do nothing unless awaited"]
pub struct ResponseFuture<E>(BoxFuture<'static, Result<Response, E>>);

impl<E> Future for ResponseFuture<E> {
    type Output = Result<Response, E>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        self.0.as_mut().poll(cx)
    }
}

impl<E> fmt::Debug for ResponseFuture<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}

/// Runs the inner service until it answers, fails, panics or runs out of time.
async fn run<R: IntoResponse, E: Into<BoxError>>(
    ctx: &Context,
    future: impl Future<Output = Result<R, E>>,
) -> Response {
    let answer = async {
        let response = future.await.map(R::into_response);
        response.map_err(|error| Error::of_kind(ctx, Kind::Internal, error))
    };
    let result = ctx.until_cancelled(ctx.catch_panic(answer)).await;
    (result.flatten().flatten()).unwrap_or_else(|error| ctx.in_scope(|| error.into_response()))
}

fn limit_body(flight: &Flight, request: &mut Request) -> Result<()> {
    if request.body().is_end_stream() {
        return Ok(());
    }
    let limit = flight.setup.options.body_limit_of(flight.route());
    let size = request.body().size_hint();
    if size.lower() > limit {
        let message = format!("the body is over the limit of {limit} bytes");
        let error = Error::of_kind(&flight.ctx, Kind::TooLarge, message.clone());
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
