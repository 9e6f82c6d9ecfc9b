//! A call from its arrival to its one log line, however it ends.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::HeaderMap;
use opentelemetry::KeyValue;
use tokio::time::Instant;
use tonic::{Code, Status};

use super::call::{Call, callers_timeout};
use super::layer::Setup;
use super::status::{code_of, describe};
use crate::addons::http::flight::{abandoned, end_span};
use crate::addons::servers::metrics::{InFlight, OTHER};
use crate::addons::servers::payload::{self, cut};
use crate::addons::servers::propagation::Headers;
use crate::core::context::Canceller;
use crate::core::error::{Kind, panic};
use crate::core::sync::lock;
use crate::core::{Context, Error};
use crate::service::log;

const TARGET: &str = "genproject_runtime::grpc::flight";

/// Dropping this logs the call. If it has no status by then, its context ends.
pub(super) struct Flight {
    pub setup: Arc<Setup>,
    pub ctx: Context,
    pub canceller: Canceller,
    status: Option<Status>,
    error: Option<Arc<Error>>,
    path: Box<str>,
    started: Instant,
    metrics: InFlight,
}

impl Flight {
    pub(super) fn begin(setup: Arc<Setup>, request: &Request) -> Self {
        let (started, headers, path) = (Instant::now(), request.headers(), request.uri().path());
        let id = setup.ids.for_request(headers);
        let call = Call::new(Arc::clone(&id), path, headers);
        let known = setup.methods.get(call.method());
        let method = known.map_or(OTHER, String::as_str);

        let mut ctx = setup.root.request(id).attr("rpc.method", method);
        if let Some(customer) = call.customer_id() {
            ctx = ctx.attr("customer_id", customer);
        }
        if let Some(deadline) = callers_timeout(headers).and_then(|it| started.checked_add(it)) {
            ctx = ctx.deadline(deadline);
        }
        let ctx = ctx.value(call).with_notes();
        let (ctx, canceller) = ctx.begin(&Headers(headers), || {
            let name = known.map_or("grpc", String::as_str);
            tracing::info_span!(target: TARGET,
                "call",
                otel.name = name,
                otel.kind = "server",
                rpc.system.name = "grpc"
            )
        });
        let metrics = setup.metrics.begin("", method, || {
            let method = KeyValue::new("rpc.method", method.to_owned());
            vec![KeyValue::new("rpc.system.name", "grpc"), method]
        });
        Self {
            setup,
            ctx,
            canceller,
            status: None,
            error: None,
            path: path.into(),
            started,
            metrics,
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.status.is_some()
    }

    /// Ends the call if `headers` hold its status. One that was made from an error is made again,
    /// by the server's converter.
    pub(super) fn end_if_final(&mut self, headers: &mut HeaderMap) {
        let Some(status) = Status::from_header_map(headers) else {
            return;
        };
        let error = (self.ctx.value::<Call>()).and_then(|call| lock(&call.error).take());
        // The handler may have dropped that one, and answered with another.
        let is_behind_status = |error: &Arc<Error>| {
            code_of(error) == status.code() && error.public_message() == status.message()
        };
        match error.filter(is_behind_status) {
            Some(error) => self.fail(error, headers),
            None => self.status = Some(status),
        }
    }

    /// Ends the call with `error`, and writes its status into `headers`.
    pub(super) fn fail(&mut self, error: Arc<Error>, headers: &mut HeaderMap) {
        let (convert, at) = (&self.setup.convert, std::panic::Location::caller());
        let converted = self.ctx.in_scope(|| panic::catch(at, || convert(&error)));
        let (status, error) = match converted {
            Ok(status) => (status, error),
            Err(panic) => (super::to_status(&panic), Arc::new(panic)),
        };
        headers.remove(Status::GRPC_MESSAGE);
        headers.remove(Status::GRPC_STATUS_DETAILS);
        // Only text that is no header value could fail, and a status encodes all of its own.
        let _ = status.add_header(headers);
        (self.status, self.error) = (Some(status), Some(error));
    }

    /// For a body that ended with no status, which a client takes for this.
    pub(super) fn end_without_status(&mut self) {
        if !self.has_ended() {
            self.error = Some(Error::of_kind(&self.ctx, Kind::Internal, "no gRPC status").into());
            self.status = Some(Status::unknown(""));
        }
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        let (ctx, latency) = (&self.ctx, self.started.elapsed());
        if !self.has_ended() {
            self.canceller.cancel_with(abandoned(&self.setup.draining));
            self.error = ctx.check().err().map(Arc::new);
        }
        let error = self.error.as_deref();
        let code = self.status.as_ref().map(Status::code);
        let code = code.or(error.map(code_of)).unwrap_or(Code::Unknown);
        let (name, status) = describe(code);

        let label = || KeyValue::new("rpc.response.status_code", name);
        self.metrics.record(latency, code as u16, || {
            let failed = (status >= 500).then(|| KeyValue::new("error.type", name));
            [label()].into_iter().chain(failed).collect()
        });
        end_span(ctx, label, status >= 500, error);

        let mut fields = vec![("grpc.code", name.into())];
        if code != Code::Ok {
            let message = self.status.as_ref().map(Status::message);
            let message = message.filter(|it| error.is_none() && !it.is_empty());
            fields.extend(message.map(|it| ("grpc.message", cut(format_args!("{it}")).into())));
            fields.extend(payload::take(ctx));
        }
        log::Request::new("POST", &self.path, status, latency)
            .error(error)
            .fields(&fields)
            .log(&ctx.with_noted_attrs());
    }
}
