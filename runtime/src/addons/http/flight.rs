//! A request from its arrival to its one log line, however it ends.

use std::sync::Arc;

use axum::extract::{MatchedPath, Request};
use axum::http::uri::PathAndQuery;
use axum::http::{HeaderValue, Method};
use opentelemetry::KeyValue;
use opentelemetry::trace::{Status, TraceContextExt};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::layer::Setup;
use crate::addons::servers::metrics::{InFlight, OTHER};
use crate::addons::servers::payload;
use crate::addons::servers::propagation::Headers;
use crate::core::context::{Canceller, Cause};
use crate::core::{Context, Error};
use crate::service::log;

const TARGET: &str = "genproject_runtime::http::flight";
const METHODS: [&str; 9] = [
    "GET", "POST", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS", "CONNECT", "TRACE",
];

/// Dropping this logs the request. If it is not complete by then, its context ends.
pub(super) struct Flight {
    pub setup: Arc<Setup>,
    pub ctx: Context,
    pub canceller: Canceller,
    /// `None` until the handler has answered.
    pub status: Option<u16>,
    pub error: Option<Arc<Error>>,
    pub is_complete: bool,
    pub method: Method,
    /// The caller's, if CORS admits it.
    pub origin: Option<HeaderValue>,
    path: Option<PathAndQuery>,
    started: Instant,
    metrics: InFlight,
}

impl Flight {
    pub(super) fn begin(setup: Arc<Setup>, request: &Request) -> Self {
        let (started, headers) = (Instant::now(), request.headers());
        let route = request.extensions().get().map_or("", MatchedPath::as_str);
        let known = METHODS.into_iter().find(|it| request.method() == it);
        let (method, scheme) = (known.unwrap_or(OTHER), setup.scheme);

        let id = setup.options.ids.for_request(headers);
        let mut ctx = setup.root.request(id).with_notes();
        let timeouts = [
            setup.options.timeout_of(route),
            setup.options.callers_timeout(headers),
        ];
        for deadline in timeouts
            .into_iter()
            .filter_map(|it| started.checked_add(it?))
        {
            ctx = ctx.deadline(deadline);
        }
        let matched = Some(route).filter(|route| !route.is_empty());
        let (ctx, canceller) = ctx.begin(&Headers(headers), || {
            tracing::info_span!(target: TARGET,
                "request",
                otel.name = format!("{} {route}", known.unwrap_or("HTTP")).trim_end(),
                otel.kind = "server",
                http.request.method = method,
                http.route = matched,
                url.path = request.uri().path(),
                url.scheme = scheme,
            )
        });
        let metrics = setup.metrics.begin(method, route, || {
            let mut labels = vec![
                KeyValue::new("http.request.method", method),
                KeyValue::new("url.scheme", scheme),
            ];
            labels.extend(matched.map(|route| KeyValue::new("http.route", route.to_owned())));
            labels
        });
        Self {
            origin: setup.options.cors.admit(headers),
            setup,
            ctx,
            canceller,
            status: None,
            error: None,
            is_complete: false,
            method: request.method().clone(),
            path: request.uri().path_and_query().cloned(),
            started,
            metrics,
        }
    }

    /// The pattern that matched, or nothing.
    pub(super) fn route(&self) -> &str {
        self.metrics.pattern()
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        let (ctx, latency) = (&self.ctx, self.started.elapsed());
        if !self.is_complete {
            let cause = abandoned(&self.setup.draining);
            self.canceller.cancel_with(cause);
        }
        // To leave a stream is no failure: it is how most of them end.
        if self.status.is_none() {
            self.error = ctx.check().err().map(Arc::new);
        }
        let error = self.error.as_deref();
        let status = (self.status.or(error.map(|it| it.class().status()))).unwrap_or(500);

        let code = || KeyValue::new("http.response.status_code", i64::from(status));
        self.metrics.record(latency, status, || {
            let failed = (status >= 500).then(|| KeyValue::new("error.type", status.to_string()));
            [code()].into_iter().chain(failed).collect()
        });
        end_span(ctx, code, status >= 500, error);

        let has_failed = error.is_some() || status >= 400;
        let payload = has_failed.then(|| payload::take(ctx)).flatten();
        let path = self.path.as_ref().map_or("", PathAndQuery::path);
        log::Request::new(self.method.as_str(), path, status, latency)
            .error(error)
            .fields(payload.as_slice())
            .log(&ctx.with_noted_attrs());
    }
}

/// Why a request was dropped before it was complete.
pub(crate) fn abandoned(draining: &CancellationToken) -> Cause {
    match draining.is_cancelled() {
        true => Cause::Shutdown,
        false => Cause::ClientLeft,
    }
}

/// An error fails the span in which it was made. Only a fault without one fails this span here.
pub(crate) fn end_span(
    ctx: &Context,
    status: impl FnOnce() -> KeyValue,
    is_fault: bool,
    error: Option<&Error>,
) {
    if !ctx.is_traced() {
        return;
    }
    let otel = ctx.otel();
    otel.span().set_attribute(status());
    if is_fault && error.and_then(Error::request_id) != ctx.request_id() {
        let description = error.map(Error::to_string).unwrap_or_default();
        otel.span().set_status(Status::error(description));
    }
}
