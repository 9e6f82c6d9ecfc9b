//! What can be set on one error, or on all the errors of a context.

use std::borrow::Cow;

use super::Level;
use crate::core::{Attributes, Value};

/// Options for [`Error::new_with`](crate::Error::new_with) and
/// [`Context::with_error_options`](crate::Context::with_error_options).
///
/// ```
/// use genproject_runtime::error::{Kind, Level, Options};
/// use genproject_runtime::{Context, Error};
///
/// let quiet = Options::new().level(Level::DEBUG).keep_span_ok();
/// let ctx = Context::background().with_error_options(quiet);
/// assert_eq!(Error::of_kind(&ctx, Kind::NotFound, "cache miss").level(), Level::DEBUG);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) attributes: Attributes,
    pub(super) backtrace: bool,
    pub(super) level: Option<Level>,
    pub(super) public_message: Option<Cow<'static, str>>,
    pub(super) keep_span_ok: bool,
}

impl Options {
    /// Options that change nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a field to the error's log line and span event.
    pub fn attr<'v>(
        mut self,
        key: impl Into<Cow<'static, str>>,
        value: impl Into<Value<'v>>,
    ) -> Self {
        self.attributes.set(key, value);
        self
    }

    /// Captures a backtrace, whatever `RUST_BACKTRACE` says.
    pub fn backtrace(mut self) -> Self {
        self.backtrace = true;
        self
    }

    /// Logs the error at this level instead of its class's.
    pub fn level(mut self, level: Level) -> Self {
        self.level = Some(level);
        self
    }

    /// Sets the text that a client is shown instead of the class's message.
    pub fn public_message(mut self, message: impl Into<Cow<'static, str>>) -> Self {
        self.public_message = Some(message.into());
        self
    }

    /// Records the error on the span without marking the span as failed.
    pub fn keep_span_ok(mut self) -> Self {
        self.keep_span_ok = true;
        self
    }

    pub(crate) fn merge(&mut self, newer: Self) {
        self.attributes.merge(&newer.attributes);
        self.backtrace |= newer.backtrace;
        self.level = newer.level.or(self.level);
        self.public_message = newer.public_message.or(self.public_message.take());
        self.keep_span_ok |= newer.keep_span_ok;
    }
}

/// A source error with log fields of its own, for
/// [`Error::from_fields`](crate::Error::from_fields).
///
/// ```
/// use genproject_runtime::{Attributes, error::LogFields};
///
/// struct QueryFailed {
///     table: String,
/// }
///
/// impl LogFields for QueryFailed {
///     fn log_fields(&self, fields: &mut Attributes) {
///         fields.set("table", &self.table);
///     }
/// }
/// ```
pub trait LogFields {
    /// Sets the fields to log with this error.
    fn log_fields(&self, fields: &mut Attributes);
}
