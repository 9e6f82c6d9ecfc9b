//! A context whose logs, spans and metrics stay in the test that made it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, LazyLock, Mutex};
use std::time::Duration;

use opentelemetry::trace::{SpanKind, Status};
use opentelemetry::{KeyValue, SpanId, TraceId};
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use opentelemetry_sdk::trace::{SdkTracerProvider, SpanData, SpanProcessor};
use tracing::Dispatch;
use tracing::dispatcher::DefaultGuard;
use tracing::subscriber::NoSubscriber;
use tracing_subscriber::layer::SubscriberExt;

use super::LogLine;
use crate::core::context::{AnyContext, Context};
use crate::core::error::{Catalog, panic::Panic};
use crate::core::shared::Shared;
use crate::core::sync::lock;
use crate::service::config::Env;
use crate::service::log::{self, Format, Logger};
use crate::service::telemetry::{self, Prometheus, spans};

/// Records what the code under test logs, traces and counts.
///
/// It sees the thread that made it, and any job, task or scope of its context on other threads.
/// Tests that run in parallel don't see each other's. Logs are kept from `debug` up, and every span
/// is sampled.
///
/// ```
/// use genproject_runtime::{Context, Error, error::Kind, span, testing::Recorder};
///
/// let recorder = Recorder::new();
/// let ctx: Context = recorder.context();
/// Error::of_kind(&span!(ctx, "load"), Kind::NotFound, "no such order").log();
///
/// assert_eq!(recorder.logs()[0]["error.type"], "NotFound");
/// assert!(recorder.spans()[0].failed);
/// assert_eq!(recorder.metric("errors_total", &[("type", "NotFound")]), 1.0);
/// ```
pub struct Recorder {
    ctx: Context,
    lines: Arc<Mutex<Vec<LogLine>>>,
    spans: Spans,
    prometheus: Prometheus,
    _this_thread: DefaultGuard,
}

impl Recorder {
    /// A recorder whose runtime errors have the built-in labels.
    pub fn new() -> Self {
        Self::with_errors(&Catalog::BUILT_IN)
    }

    /// A recorder whose runtime errors have a service's own categories and types.
    pub fn with_errors(catalog: &'static Catalog) -> Self {
        LazyLock::force(&PROCESS_WIDE);
        let mut shared = Shared::default();
        let (lines, spans) = (Arc::<Mutex<Vec<_>>>::default(), Spans::default());

        let kept = Arc::clone(&lines);
        let keep = move |line: &[u8]| lock(&kept).push(LogLine::parse(line));
        let filter = "debug,opentelemetry=warn".parse().expect("a valid filter");
        let logger = Arc::new(Logger::new(Format::json("test", "test"), filter, keep));
        let traces = SdkTracerProvider::builder()
            .with_sampler(spans::Sampler(Arc::clone(&shared.sampler)))
            .with_span_processor(spans.clone());
        let subscriber = tracing_subscriber::registry()
            .with(log::layer(&logger))
            .with(spans::layer(&traces.build()));
        let dispatch = Dispatch::new(subscriber);
        let (prometheus, metrics) =
            Prometheus::attach(SdkMeterProvider::builder()).expect("a fresh registry");
        let mut no_variables = Env::from_iter::<[(&str, &str); 0]>([]);
        let defaults = telemetry::Settings::read(&mut no_variables, "test", "test", false);

        shared.catalog = catalog;
        shared.logger = Some(logger);
        shared.traces = true;
        shared.meters = Arc::new(metrics);
        shared.propagator = Some(Box::new(defaults.propagator()));
        shared.dispatch = Some(dispatch.clone());
        let shared = Arc::new(shared);
        telemetry::observe(&shared, None);
        Self {
            ctx: Context::root(shared),
            lines,
            spans,
            prometheus,
            _this_thread: tracing::dispatcher::set_default(&dispatch),
        }
    }

    /// The context to pass to the code under test, as the runtime's type or the service's own.
    pub fn context<C: AnyContext>(&self) -> C {
        self.ctx.clone().into()
    }

    /// The lines logged so far.
    pub fn logs(&self) -> Vec<LogLine> {
        lock(&self.lines).clone()
    }

    /// The spans that have ended, in that order.
    pub fn spans(&self) -> Vec<Span> {
        lock(&self.spans.0).clone()
    }

    /// The metrics as `/metrics` would show them.
    pub fn metrics(&self) -> String {
        self.prometheus.render().expect("metrics that encode")
    }

    /// The sum of the series that have this Prometheus name and these labels; 0 if there are none.
    pub fn metric(&self, name: &str, labels: &[(&str, &str)]) -> f64 {
        let has_label = |series: &str, (key, value): &(&str, &str)| {
            (['{', ','].iter()).any(|before| series.contains(&format!("{before}{key}={value:?}")))
        };
        let metrics = self.metrics();
        let samples = metrics.lines().filter_map(|line| line.rsplit_once(' '));
        samples
            .filter(|(series, _)| series.split('{').next() == Some(name))
            .filter(|(series, _)| labels.iter().all(|label| has_label(series, label)))
            .filter_map(|(_, value)| value.parse::<f64>().ok())
            .fold(0.0, |sum, value| sum + value)
    }

    /// Cancels the context and its tasks, as a service's shutdown does.
    pub fn shut_down(&self) {
        self.ctx.request_shutdown();
        (self.ctx.shared().lifetime).cancel(crate::core::context::Cause::Shutdown);
    }
}

impl Default for Recorder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Recorder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorder")
            .field("logs", &self.logs())
            .field("spans", &self.spans())
            .finish_non_exhaustive()
    }
}

static PROCESS_WIDE: LazyLock<Dispatch> = LazyLock::new(|| {
    let _ = tracing_log::LogTracer::init();
    // So that a caught panic has its place, as it does in a service.
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        Panic::from_hook(info).hand_over();
        print(info);
    }));
    // While there is only one subscriber, `tracing` asks the first thread to reach a call site
    // whether it is of interest, and a test without a recorder would turn it off for all.
    Dispatch::new(NoSubscriber::new())
});

/// A span that has ended, from [`Recorder::spans`].
///
/// ```
/// use genproject_runtime::{testing::Recorder, tracing};
///
/// let recorder = Recorder::new();
/// drop(tracing::info_span!("pack", items = 3));
/// assert_eq!(recorder.spans()[0].attributes["items"], "3");
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// Its name.
    pub name: String,
    /// Its kind.
    pub kind: SpanKind,
    /// The trace that it belongs to.
    pub trace_id: TraceId,
    /// Its own id.
    pub id: SpanId,
    /// Its parent's id.
    pub parent_id: Option<SpanId>,
    /// How long it lasted.
    pub duration: Duration,
    /// Whether it was marked as failed.
    pub failed: bool,
    /// Its attributes, as text.
    pub attributes: BTreeMap<String, String>,
    /// The name and attributes of each event; an error's is called `exception`.
    pub events: Vec<(String, BTreeMap<String, String>)>,
}

#[derive(Clone, Debug, Default)]
struct Spans(Arc<Mutex<Vec<Span>>>);

impl SpanProcessor for Spans {
    fn on_start(&self, _: &mut opentelemetry_sdk::trace::Span, _: &opentelemetry::Context) {}

    fn on_end(&self, span: SpanData) {
        let as_text = |attributes: &[KeyValue]| {
            let pairs = attributes.iter();
            pairs
                .map(|it| (it.key.to_string(), it.value.to_string()))
                .collect()
        };
        let events = span.events.iter();
        lock(&self.0).push(Span {
            name: span.name.to_string(),
            kind: span.span_kind,
            trace_id: span.span_context.trace_id(),
            id: span.span_context.span_id(),
            parent_id: Some(span.parent_span_id).filter(|&id| id != SpanId::INVALID),
            duration: span
                .end_time
                .duration_since(span.start_time)
                .unwrap_or_default(),
            failed: matches!(span.status, Status::Error { .. }),
            attributes: as_text(&span.attributes),
            events: events
                .map(|it| (it.name.to_string(), as_text(&it.attributes)))
                .collect(),
        });
    }

    fn force_flush(&self) -> OTelSdkResult {
        Ok(())
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        Ok(())
    }
}
