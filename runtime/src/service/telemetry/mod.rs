//! The OpenTelemetry SDK, and the `tracing` subscriber that feeds it.

mod console;
mod instruments;
pub(crate) mod noise;
mod process;
mod prometheus;
mod settings;
pub(crate) mod spans;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use opentelemetry::logs::LoggerProvider;
use opentelemetry::{KeyValue, global};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::logs::{LoggerProviderBuilder, SdkLoggerProvider};
use opentelemetry_sdk::metrics::{MeterProviderBuilder, SdkMeterProvider};
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};
use opentelemetry_sdk::trace::{SdkTracerProvider, TracerProviderBuilder};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::{Layer, Registry};

pub(crate) use instruments::observe;
pub(crate) use prometheus::Prometheus;
pub(crate) use settings::Settings;

use crate::core::error::BoxError;
use crate::core::shared::{RUNTIME, Shared};
use crate::service::log::{self, Levels, Logger};

type Step<B> = Box<dyn FnOnce(B) -> Result<B, BoxError>>;

/// What a service and its add-ons add to the telemetry.
#[derive(Default)]
pub(crate) struct Extensions {
    pub layers: Vec<Box<dyn Layer<Registry> + Send + Sync>>,
    pub traces: Vec<Step<TracerProviderBuilder>>,
    pub metrics: Vec<Step<MeterProviderBuilder>>,
    pub logs: Vec<Step<LoggerProviderBuilder>>,
    /// In place of a logger provider.
    pub own_logs: Option<StartExport>,
}

type StartExport = Box<dyn FnOnce(&Resource) -> io::Result<LogExport>>;
type Flush = Box<dyn FnOnce(Duration) -> OTelSdkResult + Send>;

pub(crate) struct LogExport {
    pub export: log::export::Export,
    pub flush: Flush,
}

impl From<SdkLoggerProvider> for LogExport {
    fn from(provider: SdkLoggerProvider) -> Self {
        Self {
            export: log::export::through_sdk(provider.logger(RUNTIME)),
            flush: Box::new(move |timeout| provider.shutdown_with_timeout(timeout)),
        }
    }
}

/// The SDK's providers. Dropping the last handle to one shuts it down, which is what happens to
/// those that have started if a later one fails to.
pub(crate) struct Telemetry {
    traces: Option<SdkTracerProvider>,
    metrics: SdkMeterProvider,
    logs: Option<Flush>,
    pub prometheus: Prometheus,
}

impl Telemetry {
    /// Starts the providers, connects `shared` and `logger` to them, and installs the globals.
    pub(crate) fn start(
        settings: &Settings,
        mut extensions: Extensions,
        mut logger: Logger,
        shared: &mut Shared,
    ) -> Result<Self, BoxError> {
        if settings.console {
            let console = |it: TracerProviderBuilder| Ok(it.with_batch_exporter(console::Exporter));
            extensions.traces.push(Box::new(console));
        }
        if settings.disabled {
            extensions = Extensions {
                layers: extensions.layers,
                ..Extensions::default()
            };
        }
        settings.configure(&shared.sampler);
        let resource = resource(settings, shared);

        let traces = SdkTracerProvider::builder()
            .with_resource(resource.clone())
            .with_sampler(spans::Sampler(Arc::clone(&shared.sampler)));
        let traces = (!extensions.traces.is_empty())
            .then(|| apply(extensions.traces, traces).map(|it| it.build()))
            .transpose()?;
        let metrics = SdkMeterProvider::builder().with_resource(resource.clone());
        let (prometheus, metrics) = Prometheus::attach(apply(extensions.metrics, metrics)?)?;
        let logs = if extensions.logs.is_empty() {
            extensions
                .own_logs
                .map(|start| start(&resource))
                .transpose()?
        } else {
            let logs = SdkLoggerProvider::builder().with_resource(resource);
            Some(apply(extensions.logs, logs)?.build().into())
        };
        let (export, logs) = logs.map(|it| (it.export, it.flush)).unzip();

        logger.exporter = export;
        logger.has_other_layers = !extensions.layers.is_empty();
        let logger = Arc::new(logger);
        let mut layers = extensions.layers;
        layers.push(log::layer(&logger).boxed());
        layers.extend(traces.as_ref().map(|it| spans::layer(it).boxed()));
        tracing::subscriber::set_global_default(Registry::default().with(layers)).map_err(|_| {
            "a tracing subscriber is installed already; add layers with `Service::tracing_layer` instead"
        })?;
        // A service that has installed a `log` logger of its own keeps it.
        let _ = tracing_log::LogTracer::init();
        Levels::tell_log_crate();

        // For libraries that use the OpenTelemetry API directly.
        global::set_text_map_propagator(settings.propagator());
        global::set_meter_provider(metrics.clone());
        if let Some(traces) = &traces {
            global::set_tracer_provider(traces.clone());
        }

        shared.logger = Some(logger);
        shared.traces = traces.is_some();
        shared.meters = Arc::new(metrics.clone());
        shared.propagator = Some(Box::new(settings.propagator()));
        Ok(Self {
            traces,
            metrics,
            logs,
            prometheus,
        })
    }

    /// Exports what is left, all signals at once. Returns those that failed or ran out of time.
    pub(crate) async fn shut_down(self, timeout: Duration) -> Vec<&'static str> {
        // Threads, because these calls block, and the meter provider ignores its timeout.
        let flush = async |signal, shut_down: Box<dyn FnOnce() -> OTelSdkResult + Send>| {
            let done = tokio::time::timeout(timeout, tokio::task::spawn_blocking(shut_down)).await;
            (!matches!(done, Ok(Ok(Ok(()))))).then_some(signal)
        };
        let Self {
            traces,
            metrics,
            logs,
            ..
        } = self;
        let traces = move || traces.map_or(Ok(()), |it| it.shutdown_with_timeout(timeout));
        let logs = move || logs.map_or(Ok(()), |flush| flush(timeout));
        let failed = tokio::join!(
            flush("traces", Box::new(traces)),
            flush("metrics", Box::new(move || metrics.shutdown())),
            flush("logs", Box::new(logs)),
        );
        <[_; 3]>::from(failed).into_iter().flatten().collect()
    }
}

fn apply<B>(steps: Vec<Step<B>>, builder: B) -> Result<B, BoxError> {
    steps
        .into_iter()
        .try_fold(builder, |builder, step| step(builder))
}

/// Later attributes win, which gives the order of precedence that OpenTelemetry specifies.
fn resource(settings: &Settings, shared: &Shared) -> Resource {
    let named = settings.service_name.clone();
    Resource::builder_empty()
        .with_detector(Box::new(TelemetryResourceDetector))
        .with_attributes([
            KeyValue::new("service.name", settings.name),
            KeyValue::new("service.version", settings.build),
            KeyValue::new(
                "deployment.environment.name",
                shared.environment.to_string(),
            ),
        ])
        .with_detector(Box::new(EnvResourceDetector::new()))
        .with_attributes(named.map(|name| KeyValue::new("service.name", name)))
        .build()
}
