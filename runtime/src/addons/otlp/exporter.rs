//! Runs an exporter on the export runtime, bounds its time, and reports on it in few lines.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use opentelemetry::KeyValue;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::{OTelSdkError, OTelSdkResult};
use opentelemetry_sdk::logs::{LogBatch, LogExporter};
use opentelemetry_sdk::metrics::exporter::PushMetricExporter;
use opentelemetry_sdk::metrics::{Temporality, data::ResourceMetrics};
use opentelemetry_sdk::trace::{SpanData, SpanExporter};
use tokio::runtime::Handle;

use super::target::Target;
use crate::core::context::shared::{RUNTIME, SERVICE};
use crate::core::error::describe;
use crate::core::sync::lock;
use crate::service::log::noise::QUIET_FOR;

const TARGET: &str = "genproject_runtime::otlp::exporter";

/// How one signal's way to the collector is doing.
#[derive(Debug)]
pub(super) struct Link {
    signal: &'static str,
    /// Without the path and query, where some vendors put a key.
    collector: String,
    timeout: Duration,
    runtime: Handle,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    connect_error: Option<String>,
    /// Batches lost since the last export that worked.
    lost: u64,
    last_warning: Option<Instant>,
    /// The log says that this link is failing.
    reported_down: bool,
}

impl Link {
    pub(super) fn new(target: &Target, runtime: &Handle) -> Arc<Self> {
        Arc::new(Self {
            signal: target.signal,
            collector: (target.url.authority().map(ToString::to_string)).unwrap_or_default(),
            timeout: target.timeout,
            runtime: runtime.clone(),
            state: Mutex::default(),
        })
    }

    pub(super) fn carry<E>(self: Arc<Self>, inner: E) -> Exporter<E> {
        Exporter { inner, link: self }
    }

    pub(super) fn cannot_connect(&self, error: &(dyn std::error::Error + 'static)) {
        lock(&self.state).connect_error = Some(describe(error));
    }

    /// Blocks the SDK's thread for this signal, which is there for that. A failure is reported
    /// here, so the SDK, which would log one error for every batch, is not told.
    pub(super) fn send(&self, export: impl Future<Output = OTelSdkResult>) -> OTelSdkResult {
        let bounded = async { tokio::time::timeout(self.timeout, export).await };
        let result = self.runtime.block_on(bounded);
        let result = result.unwrap_or(Err(OTelSdkError::Timeout(self.timeout)));
        self.count(if result.is_ok() { "ok" } else { "error" });
        self.report(result);
        Ok(())
    }

    fn count(&self, outcome: &'static str) {
        let Some(shared) = SERVICE.get() else { return };
        let meter = shared.meters.meter(RUNTIME);
        let exports = meter.u64_counter("otlp.exports");
        let labels = [("signal", self.signal), ("outcome", outcome)];
        let exports = exports
            .with_description("Batches sent to the collector, or lost")
            .build();
        exports.add(1, &labels.map(|(key, value)| KeyValue::new(key, value)));
    }

    fn report(&self, result: OTelSdkResult) {
        let Self {
            signal, collector, ..
        } = self;
        let mut state = lock(&self.state);
        let connect_error = state.connect_error.take();
        let Err(error) = result else {
            let lost_batches = std::mem::take(&mut state.lost);
            if std::mem::take(&mut state.reported_down) {
                tracing::info!(target: TARGET, signal, collector, lost_batches, "export resumed");
            }
            return;
        };
        state.lost += 1;
        if state
            .last_warning
            .is_none_or(|at| at.elapsed() >= QUIET_FOR)
        {
            (state.last_warning, state.reported_down) = (Some(Instant::now()), true);
            let reason = connect_error.unwrap_or_else(|| error.to_string());
            tracing::warn!(
                target: TARGET,
                signal,
                collector,
                lost_batches = state.lost,
                reason,
                "export failed"
            );
        }
    }
}

#[derive(Debug)]
pub(super) struct Exporter<E> {
    inner: E,
    link: Arc<Link>,
}

impl<E: SpanExporter> SpanExporter for Exporter<E> {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        self.link.send(self.inner.export(batch))
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.inner.shutdown_with_timeout(timeout)
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.inner.set_resource(resource);
    }
}

impl<E: LogExporter> LogExporter for Exporter<E> {
    async fn export(&self, batch: LogBatch<'_>) -> OTelSdkResult {
        self.link.send(self.inner.export(batch))
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.inner.shutdown_with_timeout(timeout)
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.inner.set_resource(resource);
    }
}

impl<E: PushMetricExporter> PushMetricExporter for Exporter<E> {
    async fn export(&self, metrics: &ResourceMetrics) -> OTelSdkResult {
        self.link.send(self.inner.export(metrics))
    }

    fn force_flush(&self) -> OTelSdkResult {
        self.inner.force_flush()
    }

    fn shutdown_with_timeout(&self, timeout: Duration) -> OTelSdkResult {
        self.inner.shutdown_with_timeout(timeout)
    }

    fn temporality(&self) -> Temporality {
        self.inner.temporality()
    }
}
