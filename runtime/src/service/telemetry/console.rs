//! `OTEL_TRACES_EXPORTER=console`: each span as one line of the log, so that it can't break up
//! the lines around it.

use std::time::UNIX_EPOCH;

use opentelemetry::trace::Status;
use opentelemetry::{KeyValue, SpanId};
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::trace::{SpanData, SpanExporter};
use tracing::Level;

use crate::core::context::shared::SERVICE;
use crate::service::log::{Line, Logger};

#[derive(Debug)]
pub(super) struct Exporter;

impl SpanExporter for Exporter {
    async fn export(&self, spans: Vec<SpanData>) -> OTelSdkResult {
        if let Some(logger) = SERVICE.get().and_then(|shared| shared.slots.get()) {
            spans.iter().for_each(|span| print(logger, span));
        }
        Ok(())
    }
}

fn print(logger: &Logger, span: &SpanData) {
    let mut line = Line::new(Level::INFO, "genproject_runtime::span", "span");
    line.time = span.end_time.duration_since(UNIX_EPOCH).unwrap_or_default();
    line.span_ids = Some((span.span_context.trace_id(), span.span_context.span_id()));
    line.reserve("name", &*span.name);
    if span.parent_span_id != SpanId::INVALID {
        line.reserve("parent_span_id", span.parent_span_id.to_string());
    }
    let duration = span.end_time.duration_since(span.start_time);
    let micros = duration.unwrap_or_default().as_micros();
    line.reserve("duration_ms", micros as f64 / 1000.0);
    if let Status::Error { description } = &span.status {
        line.reserve("failed", &**description);
    }
    if !span.events.is_empty() {
        let names: Vec<_> = span.events.iter().map(|event| &*event.name).collect();
        line.reserve("events", names.join("; "));
    }
    for KeyValue { key, value, .. } in span.attributes.iter().rev() {
        line.add(key.as_str(), value.as_str());
    }
    logger.write(&mut line);
}
