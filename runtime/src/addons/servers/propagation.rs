//! The trace, request id and deadline, as headers that come in and go out.

use std::time::Duration;

use axum::http::{HeaderMap, HeaderName, HeaderValue};
use opentelemetry::propagation::{Extractor, Injector};

use super::id;
use crate::core::Context;

const BAGGAGE: HeaderName = HeaderName::from_static("baggage");
const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
const TIMEOUT: HeaderName = HeaderName::from_static("x-request-timeout-ms");

/// The headers that carry `ctx` into an outgoing call: `traceparent`, `tracestate`, `baggage`,
/// `X-Request-ID`, and the time left as `X-Request-Timeout-Ms`.
///
/// Await the call in [`Context::until_cancelled`], so that this side keeps the deadline too.
///
/// ```
/// use genproject_runtime::{Context, http::outgoing_headers};
///
/// let ctx = Context::background().with_request_id("r1");
/// assert_eq!(outgoing_headers(&ctx)["x-request-id"], "r1");
/// ```
pub fn outgoing_headers(ctx: &Context) -> HeaderMap {
    let mut headers = trace_and_id(ctx);
    if let Some(left) = ctx.remaining() {
        let millis = u64::try_from(left.as_millis()).unwrap_or(u64::MAX);
        headers.insert(TIMEOUT, millis.into());
    }
    headers
}

pub(crate) fn trace_and_id(ctx: &Context) -> HeaderMap {
    let mut headers = Headers(HeaderMap::new());
    ctx.inject(&mut headers);
    id::set_header(ctx, &mut headers.0);
    headers.0
}

/// How long the caller says it will wait.
pub(crate) fn callers_timeout(headers: &HeaderMap) -> Option<Duration> {
    let millis = headers.get(TIMEOUT)?.to_str().ok()?.parse().ok()?;
    Some(Duration::from_millis(millis))
}

pub(crate) struct Headers<H>(pub H);

impl Extractor for Headers<&HeaderMap> {
    fn get(&self, key: &str) -> Option<&str> {
        // Every request is asked for these two. A few names are compared sooner than one is hashed.
        let find = |wanted| (self.0.iter()).find_map(|(name, it)| (name == wanted).then_some(it));
        let value = match key {
            "traceparent" => find(TRACEPARENT),
            "baggage" => find(BAGGAGE),
            other => self.0.get(other),
        };
        value?.to_str().ok()
    }

    fn keys(&self) -> Vec<&str> {
        self.0.keys().map(HeaderName::as_str).collect()
    }
}

impl Injector for Headers<HeaderMap> {
    fn set(&mut self, key: &str, value: String) {
        if !value.is_empty()
            && let (Ok(name), Ok(value)) = (HeaderName::try_from(key), HeaderValue::try_from(value))
        {
            self.0.insert(name, value);
        }
    }
}
