//! The runtime's own metrics. All are read when collected, so that the work they count pays for
//! no more than an atomic.

use std::sync::{Arc, Weak};

use opentelemetry::KeyValue;
use opentelemetry::metrics::{AsyncInstrument, Meter};

use super::process;
use crate::core::error::Kind;
use crate::core::pool::Outcome;
use crate::core::shared::{RUNTIME, Shared};
use crate::core::sync::lock;
use crate::service::health::Status;
use crate::service::log::Sink;

/// Name, unit and help.
type About = (&'static str, &'static str, &'static str);
/// Takes one series: its value and its labels.
pub(super) type Report<'a> = &'a dyn Fn(f64, &[KeyValue]);

pub(super) struct Instruments {
    meter: Meter,
    /// Weak, because the meter provider that holds the callbacks is held by `Shared`.
    shared: Weak<Shared>,
}

impl Instruments {
    pub(super) fn gauge(
        &self,
        about: About,
        read: impl Fn(&Shared, Report<'_>) + Send + Sync + 'static,
    ) {
        let (name, unit, help) = about;
        let gauge = self.meter.f64_observable_gauge(name).with_unit(unit);
        (gauge
            .with_description(help)
            .with_callback(self.callback(read)))
        .build();
    }

    pub(super) fn counter(
        &self,
        about: About,
        read: impl Fn(&Shared, Report<'_>) + Send + Sync + 'static,
    ) {
        let (name, unit, help) = about;
        let counter = self.meter.f64_observable_counter(name).with_unit(unit);
        (counter
            .with_description(help)
            .with_callback(self.callback(read)))
        .build();
    }

    fn callback<F: Fn(&Shared, Report<'_>)>(
        &self,
        read: F,
    ) -> impl Fn(&dyn AsyncInstrument<f64>) + use<F> {
        let shared = self.shared.clone();
        move |instrument| {
            if let Some(shared) = shared.upgrade() {
                read(&shared, &|value, labels| instrument.observe(value, labels));
            }
        }
    }
}

/// Registers the metrics. Those of the process need its log `sink`; a test has none.
pub(crate) fn observe(shared: &Arc<Shared>, sink: Option<Arc<Sink>>) {
    let instruments = Instruments {
        meter: shared.meters.meter(RUNTIME),
        shared: Arc::downgrade(shared),
    };
    errors(&instruments);
    pools(&instruments);
    tasks(&instruments);
    retries(&instruments);
    health(&instruments);
    if let Some(sink) = sink {
        // So that `errors_total` exists before the first error.
        (shared.error_counts).add(shared.catalog.class_of(Kind::Internal), 0);
        let about = (
            "log.lines.dropped",
            "",
            "Log lines lost because the output took none",
        );
        instruments.counter(about, move |_, report| report(sink.dropped() as f64, &[]));
        process::observe(&instruments);
    }
}

fn errors(instruments: &Instruments) {
    instruments.counter(("errors", "", "Errors created"), |shared, report| {
        for (labels, count) in shared.error_counts.totals() {
            let named = ["category", "type"].into_iter().zip(labels);
            let labels = named.filter_map(|(key, label)| Some(KeyValue::new(key, label?)));
            report(count as f64, &labels.collect::<Vec<_>>());
        }
    });
}

fn pools(instruments: &Instruments) {
    let about = ("pool.jobs", "", "Jobs that have ended");
    instruments.counter(about, |shared, report| {
        for pool in shared.pools.all() {
            for (outcome, label) in Outcome::LABELS {
                let labels = [pool.label(), KeyValue::new("outcome", label)];
                report(pool.ended(outcome) as f64, &labels);
            }
        }
    });
    let about = ("pool.jobs.active", "", "Jobs that are running or queued");
    instruments.gauge(about, |shared, report| {
        for pool in shared.pools.all() {
            report(pool.active() as f64, &[pool.label()]);
        }
    });
    let about = ("pool.jobs.waiting", "", "Jobs that are waiting for a slot");
    instruments.gauge(about, |shared, report| {
        for pool in shared.pools.all() {
            report(pool.waiting() as f64, &[pool.label()]);
        }
    });
}

fn retries(instruments: &Instruments) {
    let about = ("retry.attempts", "", "Attempts made under a retry policy");
    instruments.counter(about, |shared, report| {
        for (policy, outcome, count) in shared.retries.totals() {
            let labels = [("policy", policy), ("outcome", outcome)];
            report(
                count as f64,
                &labels.map(|(key, value)| KeyValue::new(key, value)),
            );
        }
    });
}

fn tasks(instruments: &Instruments) {
    let per_task = |read: fn(&crate::core::tasks::Summary) -> u64| {
        move |shared: &Shared, report: Report<'_>| {
            for task in shared.tasks.list() {
                report(read(&task) as f64, &[KeyValue::new("task", task.name)]);
            }
        }
    };
    let about = (
        "task.runs.active",
        "",
        "Runs of a background task that are under way",
    );
    instruments.gauge(about, per_task(|task| task.running));
    let about = (
        "task.failures",
        "",
        "Runs that ended in an error or a panic",
    );
    instruments.counter(about, per_task(|task| task.failures));
    let about = ("task.restarts", "", "Restarts after a failure");
    instruments.counter(about, per_task(|task| task.restarts));
}

fn health(instruments: &Instruments) {
    let per_check = |read: fn(&crate::service::health::Outcome) -> f64| {
        move |shared: &Shared, report: Report<'_>| {
            for (&name, outcome) in &*lock(&shared.health.latest) {
                report(read(outcome), &[KeyValue::new("check", name)]);
            }
        }
    };
    let about = (
        "health.check.up",
        "",
        "1 if the check passed when it last ran",
    );
    instruments.gauge(about, per_check(|it| f64::from(it.status == Status::Up)));
    let about = (
        "health.check.latency",
        "s",
        "How long the check took when it last ran",
    );
    instruments.gauge(about, per_check(|it| it.latency.as_secs_f64()));
}
