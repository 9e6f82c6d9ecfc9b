//! The metrics as Prometheus text.

use opentelemetry_sdk::metrics::{MeterProviderBuilder, SdkMeterProvider};
use prometheus::{Registry, TextEncoder};

use crate::core::context::shared::RUNTIME;
use crate::core::error::BoxError;

#[derive(Clone)]
pub(crate) struct Prometheus(Registry);

impl Prometheus {
    pub(super) fn attach(
        metrics: MeterProviderBuilder,
    ) -> Result<(Self, SdkMeterProvider), BoxError> {
        let registry = Registry::new();
        let exporter = opentelemetry_prometheus::exporter().with_registry(registry.clone());
        let provider = metrics.with_reader(exporter.build()?).build();
        Ok((Self(registry), provider))
    }

    pub(crate) fn render(&self) -> Result<String, BoxError> {
        let mut families = self.0.gather();
        for family in &mut families {
            // `promtool check metrics` refuses a metric without help.
            if family.help().is_empty() {
                family.set_help(family.name().replace('_', " "));
            }
            // The meter's name tells two modules' instruments apart. The runtime's need no telling.
            for metric in family.mut_metric() {
                let mut labels = metric.take_label();
                labels.retain(|it| {
                    it.name() != "otel_scope_name" || !it.value().starts_with(RUNTIME)
                });
                metric.set_label(labels);
            }
        }
        Ok(TextEncoder::new().encode_to_string(&families)?)
    }
}
