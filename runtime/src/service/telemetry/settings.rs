//! The `OTEL_*` variables that don't belong to one exporter.

use std::sync::atomic::Ordering;

use opentelemetry::KeyValue;
use opentelemetry::propagation::{TextMapCompositePropagator, TextMapPropagator};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::propagation::{BaggagePropagator, TraceContextPropagator};
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};

use crate::core::context::shared::Shared;
use crate::core::sampling::{Sampler, Sampling};
use crate::service::config::Env;

const NO_OTLP: &str = "no otlp until the service has it: `genproject add otlp`";
/// The SDK would pass over an unusable value of these in silence.
const READ_BY_THE_SDK: [&str; 10] = [
    "OTEL_BLRP_MAX_EXPORT_BATCH_SIZE",
    "OTEL_BLRP_MAX_QUEUE_SIZE",
    "OTEL_BLRP_SCHEDULE_DELAY",
    "OTEL_BSP_MAX_EXPORT_BATCH_SIZE",
    "OTEL_BSP_MAX_QUEUE_SIZE",
    "OTEL_BSP_SCHEDULE_DELAY",
    "OTEL_METRIC_EXPORT_INTERVAL",
    "OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT",
    "OTEL_SPAN_EVENT_COUNT_LIMIT",
    "OTEL_SPAN_LINK_COUNT_LIMIT",
];

pub(crate) struct Settings {
    service_name: Option<String>,
    pub disabled: bool,
    /// Spans are printed.
    pub console: bool,
    /// Whether traces, metrics and logs go to OTLP.
    #[allow(dead_code, reason = "only an add-on reads it")]
    pub otlp: [bool; 3],
    propagators: Vec<&'static str>,
    /// `None` leaves the sampling that the service has set.
    rate: Option<f64>,
    ignores_caller: bool,
}

impl Settings {
    pub(crate) fn read(env: &mut Env, otlp: bool) -> Self {
        let exporters = [
            ("OTEL_TRACES_EXPORTER", &["otlp", "console", "none"][..]),
            ("OTEL_METRICS_EXPORTER", &["otlp", "prometheus", "none"]),
            ("OTEL_LOGS_EXPORTER", &["otlp", "console", "none"]),
        ]
        .map(|(variable, known)| {
            let exporters = env.choices(variable, known);
            if !otlp && exporters.as_ref().is_some_and(|it| it.contains(&"otlp")) {
                env.reject(variable, NO_OTLP);
            }
            exporters.unwrap_or(if otlp { vec!["otlp"] } else { vec![] })
        });
        let propagators = env.choices("OTEL_PROPAGATORS", &["tracecontext", "baggage", "none"]);

        let samplers = [
            ("always_on", (true, Some(1.0))),
            ("always_off", (true, Some(0.0))),
            ("traceidratio", (true, None)),
            ("parentbased_always_on", (false, Some(1.0))),
            ("parentbased_always_off", (false, Some(0.0))),
            ("parentbased_traceidratio", (false, None)),
        ];
        let sampler = env.choice("OTEL_TRACES_SAMPLER", &samplers);
        let mut ratio = || {
            let parse = |text: &str| text.parse().ok().filter(|it| (0.0..=1.0).contains(it));
            env.parse_with("OTEL_TRACES_SAMPLER_ARG", "a number from 0 to 1", parse)
        };
        let rate = sampler.map(|(_, rate)| rate.or_else(&mut ratio).unwrap_or(1.0));

        for variable in READ_BY_THE_SDK {
            // A queue is allocated whole, and a delay or batch of 0 would spin.
            let least = u32::from(!variable.ends_with("_LIMIT"));
            let most = match variable.ends_with("_SIZE") {
                true => 1 << 22,
                false => u32::MAX,
            };
            let expected = format!("a whole number from {least} to {most}");
            let parse = |text: &str| text.parse().ok().filter(|it| (least..=most).contains(it));
            env.parse_with(variable, &expected, parse);
        }
        let expected = "a list such as team=shop,zone=a";
        env.parse_with("OTEL_RESOURCE_ATTRIBUTES", expected, |list| {
            let mut pairs = list.split(',').filter(|it| !it.trim().is_empty());
            pairs.all(|pair| pair.contains('=')).then_some(())
        });

        Self {
            service_name: env.get("OTEL_SERVICE_NAME"),
            disabled: env.flag("OTEL_SDK_DISABLED").unwrap_or(false),
            console: exporters[0].contains(&"console"),
            otlp: exporters.map(|exporters| exporters.contains(&"otlp")),
            propagators: propagators.unwrap_or(vec!["tracecontext", "baggage"]),
            rate,
            ignores_caller: sampler.is_some_and(|(ignores_caller, _)| ignores_caller),
        }
    }

    pub(super) fn configure(&self, sampler: &Sampler) {
        (sampler.ignores_caller).store(self.ignores_caller, Ordering::Relaxed);
        if let Some(rate) = self.rate {
            sampler.set(Sampling::new(rate));
        }
    }

    /// Later attributes win, which gives the order of precedence that OpenTelemetry specifies.
    pub(crate) fn resource(&self, shared: &Shared, build: &'static str) -> Resource {
        let (named, environment) = (self.service_name.clone(), shared.environment.to_string());
        Resource::builder_empty()
            .with_detector(Box::new(TelemetryResourceDetector))
            .with_service_name(shared.name)
            .with_attribute(KeyValue::new("service.version", build))
            .with_attribute(KeyValue::new("deployment.environment.name", environment))
            .with_detector(Box::new(EnvResourceDetector::new()))
            .with_attributes(named.map(|name| KeyValue::new("service.name", name)))
            .build()
    }

    pub(super) fn propagator(&self) -> TextMapCompositePropagator {
        let mut propagators: Vec<Box<dyn TextMapPropagator + Send + Sync>> = Vec::new();
        if self.propagators.contains(&"tracecontext") {
            propagators.push(Box::new(TraceContextPropagator::new()));
        }
        if self.propagators.contains(&"baggage") {
            propagators.push(Box::new(BaggagePropagator::new()));
        }
        TextMapCompositePropagator::new(propagators)
    }
}
