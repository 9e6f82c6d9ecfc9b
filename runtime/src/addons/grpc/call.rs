//! What a call's context knows, and how it is passed on.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::http::{HeaderMap, HeaderName};
use tonic::metadata::MetadataMap;
use tonic::{Extensions, Request};

use crate::addons::hops::headers::{checked, set_trace_and_ids};
use crate::core::{Context, Error};

const CUSTOMER_ID: HeaderName = HeaderName::from_static("x-customer-id");
const TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");
/// The most that `grpc-timeout` can say.
const LONGEST_TIMEOUT: Duration = Duration::from_hours(99_999_999);

/// The gRPC call that a context belongs to.
///
/// ```
/// use genproject_runtime::{Context, grpc::Call};
///
/// fn customer(ctx: &Context) -> Option<&str> {
///     ctx.value::<Call>()?.customer_id()
/// }
/// ```
#[derive(Debug)]
pub struct Call {
    id: Arc<str>,
    method: Box<str>,
    customer_id: Option<Box<str>>,
    /// The error behind the status that was last dropped during this call.
    pub(super) error: Mutex<Option<Arc<Error>>>,
    /// The latest failures of this call's own calls, not yet counted. Each prints as the message of
    /// its status, which is how one is known if the handler passes that on with `?`.
    pub(crate) failures: Mutex<Vec<Error>>,
}

impl Call {
    pub(super) fn new(id: Arc<str>, path: &str, headers: &HeaderMap) -> Self {
        Self {
            id,
            method: path.trim_start_matches('/').into(),
            customer_id: checked(headers, CUSTOMER_ID).map(Box::from),
            error: Mutex::default(),
            failures: Mutex::default(),
        }
    }

    /// The call's id, which is the context's request id.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The service and method, such as `shop.v1.Orders/Get`.
    pub fn method(&self) -> &str {
        &self.method
    }

    /// The caller's `x-customer-id`, if it has the form of an id. It is a claim, not a proof.
    pub fn customer_id(&self) -> Option<&str> {
        self.customer_id.as_deref()
    }
}

impl<T> From<&Request<T>> for Context {
    fn from(request: &Request<T>) -> Self {
        Self::of_request(request.extensions())
    }
}

/// Called by `service_context!` with the type's name.
#[doc(hidden)]
#[macro_export]
macro_rules! __grpc_context {
    ($name:ident) => {
        impl<T> ::core::convert::From<&$crate::tonic::Request<T>> for $name {
            fn from(request: &$crate::tonic::Request<T>) -> Self {
                Self(request.into())
            }
        }
    };
}

/// A request for a gRPC client that carries the trace, request id and deadline of `ctx`.
///
/// ```
/// use std::time::Duration;
/// use genproject_runtime::{Context, grpc::outgoing_request};
///
/// let ctx = Context::background().with_request_id("r1").with_timeout(Duration::from_secs(5));
/// let request = outgoing_request(&ctx, "a message");
/// assert_eq!(request.metadata().get("x-request-id").unwrap(), "r1");
/// assert!(request.metadata().contains_key("grpc-timeout"));
/// ```
pub fn outgoing_request<T>(ctx: &Context, message: T) -> Request<T> {
    let mut headers = HeaderMap::new();
    set_trace_and_ids(ctx, &mut headers);
    let metadata = MetadataMap::from_headers(headers);
    let mut request = Request::from_parts(metadata, Extensions::new(), message);
    if let Some(left) = ctx.remaining() {
        request.set_timeout(left.min(LONGEST_TIMEOUT));
    }
    request
}

/// `grpc-timeout`: a number, and a letter for its unit.
pub(crate) fn callers_timeout(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(TIMEOUT)?.to_str().ok()?;
    let (count, unit) = text.split_at(text.len().checked_sub(1)?);
    let unit = match unit {
        "H" => Duration::from_hours(1),
        "M" => Duration::from_mins(1),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(count.parse().ok()?)
}
