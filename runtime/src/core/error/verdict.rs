//! Whether one failure is worth another attempt.

use std::time::{Duration, SystemTime};

use super::GrpcCode;

/// Overrides an error's `@retry`, through [`Error::with_verdict`](crate::Error::with_verdict).
///
/// ```
/// use std::time::Duration;
/// use genproject_runtime::retry::Verdict;
///
/// assert_eq!(Verdict::for_http(404, None), Verdict::Permanent);
/// assert_eq!(Verdict::for_http(429, Some("7")), Verdict::After(Duration::from_secs(7)));
/// assert_eq!(Verdict::for_grpc(14), Verdict::Retry); // UNAVAILABLE
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Another attempt would fail the same way.
    Permanent,
    /// Another attempt may succeed.
    Retry,
    /// Another attempt may succeed, no sooner than after this long.
    After(Duration),
}

impl Verdict {
    /// For a response's status and `Retry-After` header, which holds seconds or a date.
    ///
    /// 408, 425, 429, 500, 502, 503 and 504 are retried. Whether the request is safe to repeat is
    /// for the caller to know.
    pub fn for_http(status: u16, retry_after: Option<&str>) -> Self {
        if !matches!(status, 408 | 425 | 429 | 500 | 502..=504) {
            return Self::Permanent;
        }
        let pause = retry_after.and_then(|header| parse_retry_after(header.trim()));
        pause.map_or(Self::Retry, Self::After)
    }

    /// For a gRPC status code, such as a `tonic::Code`.
    ///
    /// `UNAVAILABLE`, `RESOURCE_EXHAUSTED`, `ABORTED` and `DEADLINE_EXCEEDED` are retried.
    pub fn for_grpc(code: impl Into<i32>) -> Self {
        use GrpcCode::{Aborted, DeadlineExceeded, ResourceExhausted, Unavailable};
        let transient = [Unavailable, ResourceExhausted, Aborted, DeadlineExceeded];
        match transient.map(i32::from).contains(&code.into()) {
            true => Self::Retry,
            false => Self::Permanent,
        }
    }
}

fn parse_retry_after(header: &str) -> Option<Duration> {
    if !header.is_empty() && header.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(header.parse().map_or(Duration::MAX, Duration::from_secs));
    }
    let date = httpdate::parse_http_date(header).ok()?;
    Some(date.duration_since(SystemTime::now()).unwrap_or_default())
}
