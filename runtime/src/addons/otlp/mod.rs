//! Export of traces, metrics and logs over OTLP.

mod dial;
mod exporter;
mod logs;
mod target;
mod tls;

use opentelemetry_otlp::{Compression, LogExporter, MetricExporter, Protocol, SpanExporter};
use opentelemetry_otlp::{WithExportConfig, WithHttpConfig, WithTonicConfig};
use tokio::runtime::{Builder, Runtime};
use tonic::metadata::MetadataMap;

use exporter::Link;
use logs::Batching;
use target::Target;

use crate::core::error::BoxError;
use crate::service::Service;
use crate::service::config::Env;
use crate::service::telemetry::{self, Extensions};

impl Service {
    /// Exports traces, metrics and logs to a collector, as the standard `OTEL_*` variables say.
    ///
    /// ```
    /// genproject_runtime::Service::new("shop", "0.1.0").otlp();
    /// ```
    pub fn otlp(&mut self) -> &mut Self {
        self.exporter = Some(|env, settings| {
            let targets = Targets::read(env, settings);
            Box::new(|telemetry| targets.extend(telemetry))
        });
        self
    }
}

/// Where traces, metrics and logs go, for those that are exported.
struct Targets([Option<Target>; 3], Batching);

/// The builders of the three exporters have the same methods, but no trait in common.
macro_rules! exporter {
    ($builder:expr, $target:expr, $runtime:expr) => {{
        let (target, _tokio) = ($target, $runtime.enter());
        let link = Link::new(&target, $runtime.handle());
        let (url, builder) = (target.url.to_string(), $builder);
        let exporter = if target.protocol == Protocol::Grpc {
            let channel = dial::grpc(&target, &link);
            let mut builder = builder.with_tonic().with_channel(channel);
            if target.gzip {
                builder = builder.with_compression(Compression::Gzip);
            }
            let builder = builder.with_metadata(MetadataMap::from_headers(target.headers));
            builder.with_timeout(target.timeout).build()
        } else {
            let mut builder = builder
                .with_http()
                .with_http_client(dial::http(&target, &link))
                .with_headers(target.encoded_headers());
            if target.gzip {
                builder = builder.with_compression(Compression::Gzip);
            }
            let builder = builder.with_endpoint(url).with_protocol(target.protocol);
            builder.with_timeout(target.timeout).build()
        };
        link.carry(exporter?)
    }};
}

impl Targets {
    fn read(env: &mut Env, settings: &telemetry::Settings) -> Self {
        let mut wanted = settings.otlp.into_iter();
        let targets = ["traces", "metrics", "logs"].map(|signal| {
            wanted
                .next()
                .filter(|&wanted| wanted && !settings.disabled)?;
            Target::read(env, signal)
        });
        Self(targets, Batching::read(env))
    }

    fn extend(self, telemetry: &mut Extensions) -> Result<(), BoxError> {
        if self.0.iter().all(Option::is_none) {
            return Ok(());
        }
        let runtime = runtime()?;
        let Self([traces, metrics, logs], batching) = self;
        if let Some(target) = traces {
            telemetry.traces.push(Box::new(move |provider| {
                let exporter = exporter!(SpanExporter::builder(), target, runtime);
                Ok(provider.with_batch_exporter(exporter))
            }));
        }
        if let Some(target) = metrics {
            telemetry.metrics.push(Box::new(move |provider| {
                let builder = MetricExporter::builder().with_temporality(target.temporality);
                Ok(provider.with_periodic_exporter(exporter!(builder, target, runtime)))
            }));
        }
        let Some(target) = logs else { return Ok(()) };
        // A service that changes the logger provider expects the export to go through it.
        if telemetry.logs.is_empty() && target.protocol != Protocol::HttpJson {
            let start = move |resource: &_| logs::start(target, batching, runtime, resource);
            telemetry.own_logs = Some(Box::new(start));
        } else {
            telemetry.logs.push(Box::new(move |provider| {
                let exporter = exporter!(LogExporter::builder(), target, runtime);
                Ok(provider.with_batch_exporter(exporter))
            }));
        }
        Ok(())
    }
}

/// The connections get a thread of their own, so that they work while the workers are stuck, and
/// after those are gone. It lasts as long as the process.
fn runtime() -> std::io::Result<&'static Runtime> {
    // What hyper logs about an export must not be exported in turn.
    let suppress = || std::mem::forget(opentelemetry::Context::enter_telemetry_suppressed_scope());
    let mut builder = Builder::new_multi_thread();
    builder
        .worker_threads(1)
        .thread_name("otlp")
        .on_thread_start(suppress);
    Ok(Box::leak(Box::new(builder.enable_all().build()?)))
}
