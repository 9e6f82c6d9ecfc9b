//! Lines as OpenTelemetry log records.

use opentelemetry::logs::{AnyValue, LogRecord, Logger, Severity};
use opentelemetry_sdk::logs::SdkLogger;
use tracing::Level;

use super::Line;
use crate::Value;
use crate::telemetry::noise;

pub(super) fn emit(exporter: &SdkLogger, line: &Line<'_>) {
    // Exporting what the exporters themselves log would never end.
    if opentelemetry::Context::is_current_telemetry_suppressed() || noise::is_sdk(line.target) {
        return;
    }
    let mut record = exporter.create_log_record();
    record.set_timestamp(line.time);
    record.set_target(line.target.to_owned());
    record.set_body(line.message.to_owned().into());
    record.set_severity_text(line.level.as_str());
    record.set_severity_number(match line.level {
        Level::ERROR => Severity::Error,
        Level::WARN => Severity::Warn,
        Level::INFO => Severity::Info,
        Level::DEBUG => Severity::Debug,
        Level::TRACE => Severity::Trace,
    });
    if let Some((trace_id, span_id)) = line.span_ids {
        record.set_trace_context(trace_id, span_id, None);
    }
    if let Some((file, number)) = line.place {
        record.add_attribute("code.file.path", file.to_owned());
        record.add_attribute("code.line.number", number);
    }
    for (key, value) in &line.fields {
        let value: AnyValue = match *value {
            Value::Int(number) if let Ok(number) = i64::try_from(number) => number.into(),
            Value::Float(number) => number.into(),
            Value::Bool(flag) => flag.into(),
            Value::Text(_) | Value::Int(_) => value.to_string().into(),
        };
        record.add_attribute(key.to_string(), value);
    }
    exporter.emit(record);
}
