//! A call from its arrival to its one log line, however it ends.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::HeaderMap;
use opentelemetry::KeyValue;
use tokio_util::sync::CancellationToken;
use tonic::{Code, Status};

use super::call::{Call, callers_timeout};
use super::status::{code_of, describe, message_of};
use crate::addons::bounded::cut;
use crate::addons::hops::metrics::{Metrics, OTHER};
use crate::addons::servers::flight::{self, Ending};
use crate::addons::servers::id::Ids;
use crate::core::error::{Kind, panic};
use crate::core::sync::lock;
use crate::core::{Context, Error};

const TARGET: &str = "genproject_runtime::grpc::flight";

pub(super) type Converter = Box<dyn Fn(&Error) -> Status + Send + Sync>;

/// What the calls of one server have in common.
pub(super) struct Setup {
    /// What the calls of each method, such as `shop.v1.Orders/Get`, are children of. Only these
    /// methods become labels.
    pub roots: BTreeMap<String, Context>,
    pub other_root: Context,
    pub ids: Ids,
    pub convert: Converter,
    pub metrics: Metrics,
    /// Tells streams to end.
    pub draining: CancellationToken,
}

/// Dropping this logs the call. If it has no status by then, its context ends.
pub(super) struct Flight {
    pub setup: Arc<Setup>,
    pub common: flight::Flight,
    /// With its message.
    status: Option<(Code, String)>,
    path: Box<str>,
}

impl Flight {
    pub(super) fn begin(setup: Arc<Setup>, request: &Request) -> Self {
        let (headers, path) = (request.headers(), request.uri().path());
        let id = setup.ids.for_request(headers);
        let call = Call::new(Arc::clone(&id), path, headers);
        let (known, root) = setup.roots.get_key_value(call.method()).unzip();
        let method = known.map_or(OTHER, String::as_str);

        let mut ctx = root.unwrap_or(&setup.other_root).request(id);
        if let Some(customer) = call.customer_id() {
            ctx = ctx.attr("customer_id", customer);
        }
        let metrics = setup.metrics.begin("", method, || {
            let method = KeyValue::new("rpc.method", method.to_owned());
            vec![KeyValue::new("rpc.system.name", "grpc"), method]
        });
        let timeout = callers_timeout(headers);
        let common = flight::Flight::begin(ctx.value(call), headers, timeout, metrics, || {
            let name = known.map_or("grpc", String::as_str);
            tracing::info_span!(
                target: TARGET,
                "call",
                otel.name = name,
                otel.kind = "server",
                rpc.system.name = "grpc",
                rpc.method_original = known.is_none().then(|| path.trim_start_matches('/')),
            )
        });
        Self {
            setup,
            common,
            status: None,
            path: path.into(),
        }
    }

    pub(super) fn has_ended(&self) -> bool {
        self.status.is_some()
    }

    /// Ends the call if `headers` hold its status. One that was made from an error is made again,
    /// by the server's converter.
    pub(super) fn end_if_final(&mut self, headers: &mut HeaderMap) {
        // Reading a whole status copies the headers.
        let status = match headers.get(Status::GRPC_STATUS) {
            Some(code) if code == "0" => return self.status = Some((Code::Ok, String::new())),
            Some(_) if let Some(status) = Status::from_header_map(headers) => status,
            _ => return,
        };
        let error = (self.common.ctx.value::<Call>()).and_then(|call| lock(&call.error).take());
        // The handler may have dropped that one, and answered with another.
        let is_behind_status = |error: &Arc<Error>| {
            code_of(error) == status.code() && message_of(error) == status.message()
        };
        match (error.filter(is_behind_status)).or_else(|| self.passed_on(&status)) {
            Some(error) => self.fail(error, headers),
            None => self.end_with(&status),
        }
    }

    fn end_with(&mut self, status: &Status) {
        self.status = Some((status.code(), status.message().to_owned()));
    }

    /// The error of this service, if `status` is from a call that the handler made.
    fn passed_on(&self, status: &Status) -> Option<Arc<Error>> {
        let ctx = &self.common.ctx;
        let mut failures = lock(&ctx.value::<Call>()?.failures);
        let at = (failures.iter()).rposition(|it| it.to_string() == status.message())?;
        Some(failures.remove(at).recorded(ctx).into())
    }

    /// Ends the call with `error`, and writes its status into `headers`.
    pub(super) fn fail(&mut self, error: Arc<Error>, headers: &mut HeaderMap) {
        let (convert, at) = (&self.setup.convert, std::panic::Location::caller());
        let converted = self
            .common
            .ctx
            .in_scope(|| panic::catch(at, || convert(&error)));
        let (status, error) = match converted {
            Ok(status) => (status, error),
            Err(panic) => (super::to_status(&panic), Arc::new(panic)),
        };
        headers.remove(Status::GRPC_MESSAGE);
        headers.remove(Status::GRPC_STATUS_DETAILS);
        // Only text that is no header value could fail, and a status encodes all of its own.
        let _ = status.add_header(headers);
        self.common.error = Some(error);
        self.end_with(&status);
    }

    /// For a body that ended with no status, which a client takes for this.
    pub(super) fn end_without_status(&mut self) {
        if !self.has_ended() {
            self.common.error =
                Some(Error::of_kind(&self.common.ctx, Kind::Internal, "no gRPC status").into());
            self.end_with(&Status::unknown(""));
        }
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        if !self.has_ended() {
            self.common.abandon(&self.setup.draining, false);
        }
        let error = self.common.error.as_deref();
        let (code, message) = self.status.take().unzip();
        let code = code.or(error.map(code_of)).unwrap_or(Code::Unknown);
        let (name, status) = describe(code);

        let message = message.filter(|it| code != Code::Ok && error.is_none() && !it.is_empty());
        let mut fields = vec![("grpc.code", name.into())];
        fields.extend(message.map(|it| ("grpc.message", cut(format_args!("{it}")).into())));
        let label = || KeyValue::new("rpc.response.status_code", name);
        self.common.end(Ending {
            method: "POST",
            path: &self.path,
            status,
            code: (code as u16, label),
            is_fault: status >= 500 || code == Code::Unimplemented,
            fault_type: None,
            fields,
        });
    }
}
