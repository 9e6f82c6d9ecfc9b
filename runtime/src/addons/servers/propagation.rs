//! The trace, request id and deadline, as headers that come in and go out.

use std::cell::OnceCell;
use std::time::Duration;

use axum::http::{HeaderMap, HeaderName};
use opentelemetry::propagation::Extractor;

use crate::addons::hops::headers::{ORIGIN_ID, TIMEOUT, set_time_left, set_trace_and_ids};
use crate::core::Context;

const BAGGAGE: HeaderName = HeaderName::from_static("baggage");
const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
const TRACESTATE: HeaderName = HeaderName::from_static("tracestate");

/// The headers that carry `ctx` into an outgoing call: `traceparent`, `tracestate`, `baggage`,
/// `X-Request-ID`, `X-Origin-Request-ID`, and the time left as `X-Request-Timeout-Ms`.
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
    let mut headers = HeaderMap::new();
    set_trace_and_ids(ctx, &mut headers);
    set_time_left(ctx, &mut headers);
    headers
}

/// How long the caller says it will wait.
pub(crate) fn callers_timeout(headers: &HeaderMap) -> Option<Duration> {
    let millis = headers.get(TIMEOUT)?.to_str().ok()?.parse().ok()?;
    Some(Duration::from_millis(millis))
}

pub(crate) struct Incoming<'a> {
    headers: &'a HeaderMap,
    /// There is a trace, baggage or an origin. Most requests have none, which one pass shows.
    pub continues_work: bool,
    tracestate: OnceCell<String>,
}

impl<'a> Incoming<'a> {
    pub(crate) fn new(headers: &'a HeaderMap) -> Self {
        static LINKS: [HeaderName; 3] = [TRACEPARENT, BAGGAGE, ORIGIN_ID];
        Self {
            headers,
            continues_work: headers.keys().any(|name| LINKS.contains(name)),
            tracestate: OnceCell::new(),
        }
    }

    fn lines(&self, wanted: HeaderName) -> impl Iterator<Item = &'a str> {
        let lines = self.headers.get_all(wanted).into_iter();
        lines.map(|line| str::from_utf8(line.as_bytes()).unwrap_or_default())
    }

    /// Of two, neither counts.
    fn traceparent(&self) -> Option<&str> {
        let mut lines = self.lines(TRACEPARENT);
        (lines.next()).filter(|line| is_traceparent(line.as_bytes()) && lines.next().is_none())
    }

    /// Its lines are one list.
    fn tracestate(&self) -> Option<&str> {
        let mut lines = self.lines(TRACESTATE);
        let list = match (lines.next()?, lines.next()) {
            (only, None) => only,
            _ => self.tracestate.get_or_init(|| {
                Vec::from_iter(self.lines(TRACESTATE).filter(|it| !it.is_empty())).join(",")
            }),
        };
        Some(list).filter(|list| is_tracestate(list))
    }
}

/// The SDK checks the keys, but would pass on an empty value, or the start of a list too long.
fn is_tracestate(list: &str) -> bool {
    const MOST_MEMBERS: usize = 32;
    let members = list.split(',').map(str::trim).filter(|it| !it.is_empty());
    (members.enumerate()).all(|(at, member)| at < MOST_MEMBERS && !member.ends_with('='))
}

/// The SDK would take fields of any length, and so continue a trace whose id was cut short.
fn is_traceparent(line: &[u8]) -> bool {
    const FORM: &[u8; 55] = b"00-00000000000000000000000000000000-0000000000000000-00";
    let Some((known, rest)) = line.split_first_chunk::<55>() else {
        return false;
    };
    let fits = known.iter().zip(FORM).fold(true, |fits, (byte, form)| {
        let is_hex = matches!(byte, b'0'..=b'9' | b'a'..=b'f');
        fits & if *form == b'-' { byte == form } else { is_hex }
    });
    // A later version may have more fields.
    fits && (rest.is_empty() || rest.starts_with(b"-") && !known.starts_with(b"00"))
}

impl Extractor for Incoming<'_> {
    fn get(&self, key: &str) -> Option<&str> {
        match key {
            "traceparent" | "baggage" if !self.continues_work => None,
            "traceparent" => self.traceparent(),
            "tracestate" => self.tracestate(),
            "baggage" => self.lines(BAGGAGE).next(),
            other => self.headers.get(other)?.to_str().ok(),
        }
    }

    fn get_all(&self, key: &str) -> Option<Vec<&str>> {
        let lines: Vec<_> = match key {
            "baggage" => self.lines(BAGGAGE).collect(),
            other => self.lines(other.parse().ok()?).collect(),
        };
        (!lines.is_empty()).then_some(lines)
    }

    fn keys(&self) -> Vec<&str> {
        self.headers.keys().map(HeaderName::as_str).collect()
    }
}
