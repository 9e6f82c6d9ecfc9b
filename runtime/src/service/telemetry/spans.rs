//! Which `tracing` spans become OpenTelemetry spans. `RUST_LOG` has no say in that.

use std::sync::Arc;

use opentelemetry::trace::{Link, SpanKind, TraceContextExt, TraceId, TracerProvider};
use opentelemetry::{Context as OtelContext, KeyValue};
use opentelemetry_sdk::trace::{SamplingDecision, SamplingResult, SdkTracerProvider, ShouldSample};
use tracing::level_filters::LevelFilter;
use tracing::subscriber::Interest;
use tracing::{Level, Metadata, Subscriber};
use tracing_subscriber::layer::{self, Layer};
use tracing_subscriber::registry::LookupSpan;

use crate::core::Context;
use crate::core::sampling::{self, Forced};
use crate::core::shared::RUNTIME;

pub(crate) fn layer<S>(provider: &SdkTracerProvider) -> impl Layer<S> + use<S>
where
    S: Subscriber + for<'a> LookupSpan<'a>,
{
    tracing_opentelemetry::layer()
        .with_tracer(provider.tracer(RUNTIME))
        .with_threads(false)
        .with_tracked_inactivity(false)
        .with_filter(Exported)
}

/// Spans from `info` up, and the events in them, except under a request that is not sampled.
struct Exported;

fn may_export(what: &Metadata<'_>) -> bool {
    // The error behind such a line is on the span already, and has decided whether it failed.
    let repeats_error = [
        crate::core::error::LOG_TARGET,
        crate::service::log::REQUEST_TARGET,
    ];
    *what.level() <= Level::INFO && (what.is_span() || !repeats_error.contains(&what.target()))
}

impl<S> layer::Filter<S> for Exported {
    fn enabled(&self, what: &Metadata<'_>, _: &layer::Context<'_, S>) -> bool {
        let forced = || OtelContext::map_current(|otel| otel.get::<Forced>().is_some());
        may_export(what) && (Context::with_current(Context::is_traced) != Some(false) || forced())
    }

    fn callsite_enabled(&self, what: &'static Metadata<'static>) -> Interest {
        match may_export(what) {
            true => Interest::sometimes(),
            false => Interest::never(),
        }
    }

    fn max_level_hint(&self) -> Option<LevelFilter> {
        Some(LevelFilter::INFO)
    }
}

/// Decides for spans that no request has decided for: a child follows its parent, and a root the
/// rate and filters.
#[derive(Clone, Debug)]
pub(crate) struct Sampler(pub Arc<sampling::Sampler>);

impl ShouldSample for Sampler {
    fn should_sample(
        &self,
        otel: Option<&OtelContext>,
        _: TraceId,
        _: &str,
        _: &SpanKind,
        attributes: &[KeyValue],
        _: &[Link],
    ) -> SamplingResult {
        let span = otel.map(TraceContextExt::span);
        let parent = span.as_ref().map(|span| span.span_context());
        let sampled = match parent.filter(|parent| parent.is_valid()) {
            _ if otel.is_some_and(|otel| otel.get::<Forced>().is_some()) => true,
            Some(parent) if !parent.is_remote() => parent.is_sampled(),
            caller => self
                .0
                .decide(caller.map(|it| it.is_sampled()), |key, value| {
                    let matches =
                        |it: &KeyValue| it.key.as_str() == key && it.value.as_str() == value;
                    attributes.iter().any(matches)
                }),
        };
        SamplingResult {
            decision: match sampled {
                true => SamplingDecision::RecordAndSample,
                false => SamplingDecision::Drop,
            },
            attributes: Vec::new(),
            trace_state: parent
                .map(|it| it.trace_state().clone())
                .unwrap_or_default(),
        }
    }
}
