//! The one line that a request logs.

use std::error::Error as StdError;
use std::time::Duration;

use tracing::Level;

use super::Logger;
use super::line::{Line, Served};
use crate::core::error::report::event_at;
use crate::core::{Context, Error, Value};

pub(crate) const TARGET: &str = "genproject_runtime::request";

/// The log line of a request or call. It goes straight to the output, at a fraction of the cost
/// of a `tracing` event.
///
/// ```
/// use std::time::Duration;
/// use genproject_runtime::{Context, log::Request};
///
/// let ctx = Context::background().with_request_id("r1");
/// Request::new("GET", "/hello/ada", 200, Duration::from_micros(80))
///     .fields(&[("route", "/hello/{name}".into())])
///     .log(&ctx);
/// ```
#[derive(Debug)]
#[must_use = "call `log` to write the line"]
pub struct Request<'a> {
    served: Served<'a>,
    error: Option<&'a Error>,
    fields: &'a [(&'a str, Value<'a>)],
}

impl<'a> Request<'a> {
    /// A request that was answered with the HTTP status `status`.
    pub fn new(method: &'a str, path: &'a str, status: u16, latency: Duration) -> Self {
        Self {
            served: Served {
                method,
                path,
                status,
                micros: u64::try_from(latency.as_micros()).unwrap_or(u64::MAX),
            },
            error: None,
            fields: &[],
        }
    }

    /// Adds the error that the request failed with, if any.
    pub fn error(mut self, error: impl Into<Option<&'a Error>>) -> Self {
        self.error = error.into();
        self
    }

    /// Sets further fields.
    pub fn fields(mut self, fields: &'a [(&'a str, Value<'a>)]) -> Self {
        self.fields = fields;
        self
    }

    /// Writes the line, with the request id, trace and attributes of `ctx`.
    ///
    /// Its level is the error's; without one, `error` from status 500 on and `info` below.
    /// `LOG_REQUESTS=false` keeps only requests with an error or a status of 400 or more.
    pub fn log(self, ctx: &Context) {
        let Some(logger) = ctx.shared().slots.get::<Logger>() else {
            return;
        };
        if !logger.all_requests && self.error.is_none() && self.served.status < 400 {
            return;
        }
        let level = match self.error {
            Some(error) => error.level(),
            None if self.served.status >= 500 => Level::ERROR,
            None => Level::INFO,
        };
        if logger.has_other_layers {
            ctx.in_scope(|| self.dispatch(level));
        }
        if !logger.levels.allows_request(level) {
            return;
        }
        let mut line = Line::new(level, TARGET, "request");
        line.served = Some(self.served);
        line.reserve_origin(Some(ctx.tags()), self.error);
        for (key, value) in self.fields {
            line.add(key, value);
        }
        line.add_all_of(self.error);
        line.add_all(ctx.attrs());
        logger.write(&mut line);
    }

    /// Repeats the line as an event, for the service's own subscriber layers.
    #[cold]
    fn dispatch(&self, level: Level) {
        let (method, path, status) = (self.served.method, self.served.path, self.served.status);
        let latency_ms = self.served.latency_ms();
        let error = self.error.map(|error| error as &(dyn StdError + 'static));
        event_at!(
            level, TARGET, method, path, status, latency_ms, error, "request"
        );
    }
}
