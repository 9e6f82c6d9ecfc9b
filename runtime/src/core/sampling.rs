//! Which requests are traced.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use serde::{Deserialize, Serialize};

/// A rate, and filters on request metadata that override it.
///
/// A request is decided by the first of these that applies: a matching filter, the decision of
/// the caller's `traceparent`, the rate.
///
/// ```
/// use genproject_runtime::{Context, sampling::Sampling};
///
/// let ctx = Context::background();
/// ctx.set_sampling(Sampling::new(0.01).filter("x-customer-id", "42", 1.0));
/// assert_eq!(ctx.sampling().rate(), 0.01);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Sampling {
    rate: f64,
    #[serde(default)]
    filters: Vec<Filter>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Filter {
    key: String,
    value: String,
    rate: f64,
}

impl Sampling {
    /// Traces the given share of requests: none at 0, all at 1.
    pub fn new(rate: f64) -> Self {
        let filters = Vec::new();
        Self { rate, filters }
    }

    /// Traces `rate` of the requests whose header or attribute `key` equals `value`.
    #[must_use]
    pub fn filter(mut self, key: impl Into<String>, value: impl Into<String>, rate: f64) -> Self {
        let (key, value) = (key.into(), value.into());
        self.filters.push(Filter { key, value, rate });
        self
    }

    /// The rate for requests that match no filter.
    pub fn rate(&self) -> f64 {
        self.rate
    }

    pub(crate) fn rates(&self) -> impl Iterator<Item = f64> {
        let filters = self.filters.iter().map(|filter| filter.rate);
        filters.chain([self.rate])
    }
}

impl Default for Sampling {
    fn default() -> Self {
        Self::new(1.0)
    }
}

/// The sampling in force.
#[derive(Debug, Default)]
pub(crate) struct Sampler {
    sampling: RwLock<Sampling>,
    /// Set by the values of `OTEL_TRACES_SAMPLER` that are not `parentbased_…`.
    pub ignores_caller: AtomicBool,
}

impl Sampler {
    pub(crate) fn get(&self) -> RwLockReadGuard<'_, Sampling> {
        self.sampling.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn set(&self, sampling: Sampling) {
        let mut current = (self.sampling.write()).unwrap_or_else(PoisonError::into_inner);
        *current = sampling;
    }

    /// Decides on a trace that enters this service. `has` says whether a key has a value.
    pub(crate) fn decide(&self, caller: Option<bool>, has: impl Fn(&str, &str) -> bool) -> bool {
        let sampling = self.get();
        let mut filters = sampling.filters.iter();
        let rate = match (filters.find(|it| has(&it.key, &it.value)), caller) {
            (Some(filter), _) => filter.rate,
            (None, Some(sampled)) if !self.ignores_caller.load(Ordering::Relaxed) => {
                return sampled;
            }
            (None, _) => sampling.rate,
        };
        fastrand::f64() < rate
    }
}

/// In an OpenTelemetry context: spans under it are sampled, whatever the rate.
#[derive(Debug)]
pub(crate) struct Forced;
