//! The runtime's own metrics. All are read when collected, so that the work they count pays for
//! no more than an atomic.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use opentelemetry::KeyValue;
use opentelemetry::metrics::AsyncInstrument;

use self::Form::{Counter, Gauge};
use crate::core::context::shared::{RUNTIME, Shared};
use crate::core::pool::registry::State as Pool;
use crate::core::sync::lock;
use crate::core::{retry, tasks};
use crate::service::health::{self, Status};

pub(super) enum Form {
    Counter,
    Gauge,
}

/// Takes one series: its labels and its value.
pub(super) type Report<'a> = &'a dyn Fn(&[(&'static str, &str)], f64);
/// Form, name, unit and help, and how to read it.
pub(super) type Metric = (Form, Text, Text, Text, fn(&Shared, Report<'_>));
type Text = &'static str;

#[rustfmt::skip]
const WORK: &[Metric] = &[
    (Counter, "errors", "", "Errors created", errors),
    (Counter, "pool.jobs", "", "Jobs that have ended", jobs),
    (Gauge, "pool.jobs.active", "", "Jobs that are running or queued",
        |shared, report| per_pool(shared, report, Pool::active)),
    (Gauge, "pool.jobs.waiting", "", "Jobs that are waiting for a slot",
        |shared, report| per_pool(shared, report, Pool::waiting)),
    (Counter, "retry.attempts", "", "Attempts made under a retry policy", attempts),
    (Gauge, "task.runs.active", "", "Runs of a background task that are under way",
        |shared, report| per_task(shared, report, |task| task.running)),
    (Counter, "task.failures", "", "Runs that ended in an error or a panic",
        |shared, report| per_task(shared, report, |task| task.failures)),
    (Counter, "task.restarts", "", "Restarts after a failure",
        |shared, report| per_task(shared, report, |task| task.restarts)),
    (Gauge, "health.check.up", "", "1 if the check passed when it last ran",
        |shared, report| per_check(shared, report, |it| f64::from(it.status == Status::Up))),
    (Gauge, "health.check.latency", "s", "How long the check took when it last ran",
        |shared, report| per_check(shared, report, |it| it.latency.as_secs_f64())),
];

/// Registers the metrics of what a service's code does.
pub(crate) fn observe_work(shared: &Arc<Shared>) {
    register(shared, WORK);
}

pub(super) fn register(shared: &Arc<Shared>, metrics: &'static [Metric]) {
    let meter = shared.meters.meter(RUNTIME);
    for &(ref form, name, unit, help, read) in metrics {
        // Weak, because the meter provider that holds the callbacks is held by `Shared`.
        let shared = Arc::downgrade(shared);
        let observe = move |instrument: &dyn AsyncInstrument<f64>| {
            let Some(shared) = shared.upgrade() else {
                return;
            };
            read(&shared, &|labels, value| {
                let labels = (labels.iter()).map(|&(key, it)| KeyValue::new(key, it.to_owned()));
                instrument.observe(value, &labels.collect::<Vec<_>>());
            });
        };
        match form {
            Counter => {
                let counter = meter.f64_observable_counter(name).with_unit(unit);
                (counter.with_description(help).with_callback(observe)).build();
            }
            Gauge => {
                let gauge = meter.f64_observable_gauge(name).with_unit(unit);
                gauge.with_description(help).with_callback(observe).build();
            }
        }
    }
}

fn errors(shared: &Shared, report: Report<'_>) {
    for (labels, count) in shared.error_counts.totals() {
        let named = ["category", "type"].into_iter().zip(labels);
        let labels = named.filter_map(|(key, label)| Some((key, label?)));
        report(&labels.collect::<Vec<_>>(), count as f64);
    }
}

fn jobs(shared: &Shared, report: Report<'_>) {
    for pool in shared.slots.get_or_default::<Pool>().all() {
        for (outcome, count) in pool.ended() {
            report(&[("pool", pool.name()), ("outcome", outcome)], count as f64);
        }
    }
}

fn attempts(shared: &Shared, report: Report<'_>) {
    for (policy, counts) in shared.slots.get_or_default::<retry::Counts>().0.iter() {
        for (outcome, count) in retry::OUTCOMES.into_iter().zip(counts) {
            let count = count.load(Ordering::Relaxed);
            report(&[("policy", policy), ("outcome", outcome)], count as f64);
        }
    }
}

fn per_pool(shared: &Shared, report: Report<'_>, read: fn(&Pool) -> u64) {
    for pool in shared.slots.get_or_default::<Pool>().all() {
        report(&[("pool", pool.name())], read(pool) as f64);
    }
}

fn per_task(shared: &Shared, report: Report<'_>, read: fn(&tasks::Summary) -> u64) {
    for task in shared.slots.get_or_default::<tasks::Registry>().list() {
        report(&[("task", &task.name)], read(&task) as f64);
    }
}

fn per_check(shared: &Shared, report: Report<'_>, read: fn(&health::Outcome) -> f64) {
    for (name, outcome) in &*lock(&shared.slots.get_or_default::<health::Registry>().latest) {
        report(&[("check", name)], read(outcome));
    }
}
