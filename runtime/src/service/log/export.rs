//! Lines as OpenTelemetry log records.

use std::borrow::Cow;
use std::time::UNIX_EPOCH;

use opentelemetry::logs::{AnyValue, LogRecord, Logger, Severity};
use opentelemetry_sdk::logs::SdkLogger;
use tracing::Level;

use super::line::{Line, Text};
use super::noise;
use crate::core::Value;

/// Takes a line, and an empty buffer to use.
pub(crate) type Export = Box<dyn Fn(&Line<'_>, &mut Vec<u8>) + Send + Sync>;

/// Exporting what the exporters themselves log would never end.
pub(super) fn is_wanted(line: &Line<'_>) -> bool {
    !opentelemetry::Context::is_current_telemetry_suppressed() && !noise::is_sdk(&line.target)
}

pub(crate) fn severity(level: Level) -> Severity {
    match level {
        Level::ERROR => Severity::Error,
        Level::WARN => Severity::Warn,
        Level::INFO => Severity::Info,
        Level::DEBUG => Severity::Debug,
        Level::TRACE => Severity::Trace,
    }
}

pub(crate) fn attributes<'a>(line: &'a Line<'_>) -> impl Iterator<Item = (Text<'a>, Value<'a>)> {
    let place = line.place.into_iter().flat_map(|(file, number)| {
        [
            (Text::Own("code.file.path"), file.into()),
            (Text::Own("code.line.number"), number.into()),
        ]
    });
    place.chain(line.members())
}

pub(crate) fn through_sdk(logger: SdkLogger) -> Export {
    Box::new(move |line, _| {
        let mut record = logger.create_log_record();
        record.set_timestamp(UNIX_EPOCH + line.time);
        record.set_target(kept(&line.target));
        record.set_body(kept(&line.message).into());
        record.set_severity_text(line.level.as_str());
        record.set_severity_number(severity(line.level));
        if let Some((trace_id, span_id)) = line.span_ids {
            record.set_trace_context(trace_id, span_id, None);
        }
        for (key, value) in attributes(line) {
            let value: AnyValue = match value {
                Value::Int(number) if let Ok(number) = i64::try_from(number) => number.into(),
                Value::Float(number) => number.into(),
                Value::Bool(flag) => flag.into(),
                Value::Text(_) | Value::Int(_) => value.to_string().into(),
            };
            record.add_attribute(kept(&key), value);
        }
        logger.emit(record);
    })
}

fn kept(text: &Text<'_>) -> Cow<'static, str> {
    match text {
        Text::Own(text) => Cow::Borrowed(text),
        Text::Given(text) => Cow::Owned(text.to_string()),
    }
}
