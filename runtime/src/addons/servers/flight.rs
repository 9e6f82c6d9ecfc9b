//! A request or call, from its arrival to its one log line.

use std::panic::Location;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{Extensions, HeaderMap};
use opentelemetry::KeyValue;
use opentelemetry::trace::{Status, TraceContextExt};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;
use tracing::Span;

use super::propagation::Incoming;
use crate::addons::hops::headers::{ORIGIN_ATTRIBUTE, ORIGIN_ID, REQUEST_ID, checked};
use crate::addons::hops::metrics::InFlight;
use crate::core::context::{Canceller, Cause, RequestBuilder};
use crate::core::sync::lock;
use crate::core::{Context, Error, Value};
use crate::service::log;

/// What is the same for HTTP and gRPC. Each wraps it, and calls [`end`](Self::end) when dropped.
pub(crate) struct Flight {
    pub ctx: Context,
    pub canceller: Canceller,
    pub error: Option<Arc<Error>>,
    pub metrics: InFlight,
    started: Instant,
}

/// How a flight ended, in its protocol's terms.
pub(crate) struct Ending<'a, L> {
    pub method: &'a str,
    pub path: &'a str,
    /// The HTTP status, or the nearest to it.
    pub status: u16,
    /// The protocol's own status, and what makes the label of that.
    pub code: (u16, L),
    /// By OpenTelemetry's conventions for the protocol, the server is to blame for that status.
    pub is_fault: bool,
    /// What the span calls a fault, if not by its status.
    pub fault_type: Option<&'static str>,
    /// For the log line.
    pub fields: Vec<(&'a str, Value<'a>)>,
}

impl Flight {
    #[inline]
    pub(crate) fn begin(
        mut request: RequestBuilder,
        headers: &HeaderMap,
        timeout: Option<Duration>,
        metrics: InFlight,
        span: impl FnOnce() -> Span,
    ) -> Self {
        let started = Instant::now();
        if let Some(deadline) = timeout.and_then(|it| started.checked_add(it)) {
            request = request.deadline(deadline);
        }
        let incoming = Incoming::new(headers);
        if incoming.continues_work
            && let Some(origin) = checked(headers, ORIGIN_ID)
        {
            request = request.attr(ORIGIN_ATTRIBUTE, origin);
            // A stranger can choose the origin, but not the id that our caller gave the request.
            if let Some(caller) = checked(headers, REQUEST_ID).filter(|id| *id != origin) {
                request = request.attr("caller.request_id", caller);
            }
        }
        let (ctx, canceller) = request.served().begin(&incoming, span);
        Self {
            ctx,
            canceller,
            error: None,
            metrics,
            started,
        }
    }

    /// As [`Context::check`], for a flight that has only just begun, so without reading the clock.
    #[track_caller]
    pub(crate) fn admit(&self) -> Result<(), Error> {
        let (cause, at) = (
            self.canceller.0.cause_by(|| self.started),
            Location::caller(),
        );
        cause.map_or(Ok(()), |it| Err(it.into_error(&self.ctx, at)))
    }

    /// Ends the context of a flight that is dropped before it is complete. Unless an answer had
    /// begun, that is its error.
    pub(crate) fn abandon(&mut self, draining: &CancellationToken, was_answered: bool) {
        self.canceller.cancel_with(match draining.is_cancelled() {
            true => Cause::Shutdown,
            false => Cause::ClientLeft,
        });
        if !was_answered {
            self.error = self.ctx.check().err().map(Arc::new);
        }
    }

    /// Records the flight in the metrics, on its span and in the log.
    #[inline]
    pub(crate) fn end(&self, mut ending: Ending<'_, impl Fn() -> KeyValue>) {
        let (latency, error) = (self.started.elapsed(), self.error.as_deref());
        let ((code, label), is_fault) = (ending.code, ending.is_fault);
        self.metrics.record(latency, code, || {
            let failed = is_fault.then(|| KeyValue::new("error.type", label().value.to_string()));
            [label()].into_iter().chain(failed).collect()
        });
        if self.ctx.is_traced() {
            // Such as a stream that broke after its 200.
            let broke = ending.status < 400 && error.is_some_and(|it| it.class().status() >= 500);
            self.end_span(label(), is_fault || broke, ending.fault_type);
        }

        let notes = self.ctx.notes();
        if error.is_some() || ending.status >= 400 {
            let payload = notes.and_then(|notes| lock(&notes.payload).take());
            (ending.fields).extend(payload.map(|it| ("payload", it.into())));
        }
        let noted = notes.and_then(|notes| lock(&notes.tags).take());
        let noted = noted.map(|tags| self.ctx.with_attrs(&tags.attributes));
        log::Request::new(ending.method, ending.path, ending.status, latency)
            .error(error)
            .fields(&ending.fields)
            .log(noted.as_ref().unwrap_or(&self.ctx));
    }

    /// Only the outcome fails this span: an error that was made in it may be the client's, or handled.
    fn end_span(&self, status: KeyValue, is_fault: bool, fault_type: Option<&'static str>) {
        let (otel, error) = (self.ctx.otel(), self.error.as_deref());
        let span = otel.span();
        if is_fault && !error.is_some_and(Error::spares_span) {
            let fault_type = fault_type.map_or_else(|| status.value.to_string(), String::from);
            span.set_attribute(KeyValue::new("error.type", fault_type));
            span.set_status(Status::error(
                error.map(Error::to_string).unwrap_or_default(),
            ));
        }
        span.set_attribute(status);
        let fields = error.into_iter().flat_map(Error::attribute_sets);
        let fields = fields.flat_map(|it| it.to_otel());
        span.set_attributes(fields.filter(|it| it.key.as_str().starts_with("error.data.")));
    }
}

/// An extension of a request that came to the gRPC server, for layers that serve both.
#[derive(Clone)]
#[allow(dead_code, reason = "only other add-ons set and read it")]
pub(crate) struct Rpc;

impl Context {
    /// Without the layer, as when a test calls a router itself, that is the current context.
    pub(crate) fn of_request(extensions: &Extensions) -> Self {
        extensions.get().cloned().unwrap_or_else(Self::current)
    }
}
