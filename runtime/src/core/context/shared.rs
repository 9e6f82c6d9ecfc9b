//! What all the contexts of one service have in common.

use std::any::Any;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use opentelemetry::metrics::{MeterProvider, noop::NoopMeterProvider};
use opentelemetry::propagation::TextMapPropagator;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use super::Lifetime;
use crate::core::error::{Catalog, Class, Counts, Kind};
use crate::core::sampling::Sampler;
use crate::core::sync::Slots;

/// The target of the runtime's own log lines starts with this, and its meter is named so.
pub(crate) const RUNTIME: &str = "genproject_runtime";

/// The running service, for code that was handed no context.
pub(crate) static SERVICE: OnceLock<Arc<Shared>> = OnceLock::new();

/// Where the service runs, from `APP_ENV`.
///
/// ```
/// use genproject_runtime::Environment;
///
/// assert_eq!(Environment::Prod.to_string(), "prod");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Environment {
    /// A developer's machine: text logs, listeners on loopback.
    Dev,
    /// Deployed: JSON logs, listeners on all interfaces.
    Prod,
}

impl Environment {
    pub(crate) const OF_BUILD: Self = if cfg!(debug_assertions) {
        Self::Dev
    } else {
        Self::Prod
    };
}

impl fmt::Display for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dev => "dev",
            Self::Prod => "prod",
        })
    }
}

/// Thread-local state that follows a context's work from thread to thread.
pub(crate) trait Ambience: fmt::Debug + Send + Sync {
    /// Sets it on this thread, until the result is dropped.
    fn enter(&self) -> Box<dyn Any>;
}

/// The default has no telemetry, and is what a library's unit test gets.
pub(crate) struct Shared {
    /// The service's, or nothing outside one.
    pub name: &'static str,
    pub environment: Environment,
    /// Outside a service, the first of a service's own contexts sets it.
    pub catalog: OnceLock<&'static Catalog>,
    pub error_counts: Counts,
    /// Where jobs and tasks run; the caller's runtime if there is none.
    pub workers: Option<Handle>,

    pub meters: Arc<dyn MeterProvider + Send + Sync>,
    pub propagator: Option<Box<dyn TextMapPropagator + Send + Sync>>,
    pub sampler: Arc<Sampler>,
    /// Whether spans are exported at all.
    pub traces: bool,

    pub shutdown_requested: CancellationToken,
    /// Ends when the shutdown cancels tasks.
    pub lifetime: Arc<Lifetime>,
    pub failed: AtomicBool,

    pub ambience: Option<Arc<dyn Ambience>>,
    /// What the modules above this one keep for the whole service, each under a type of its own.
    pub slots: Slots,
}

impl Default for Shared {
    fn default() -> Self {
        Self {
            name: "",
            environment: Environment::OF_BUILD,
            catalog: OnceLock::new(),
            error_counts: Counts::default(),
            workers: None,
            meters: Arc::new(NoopMeterProvider::new()),
            propagator: None,
            sampler: Arc::default(),
            traces: false,
            shutdown_requested: CancellationToken::new(),
            lifetime: Lifetime::new(None, None),
            failed: AtomicBool::new(false),
            ambience: None,
            slots: Slots::default(),
        }
    }
}

impl Shared {
    pub(crate) fn class_of(&self, kind: Kind) -> Class {
        (self.catalog.get())
            .map_or(&Catalog::BUILT_IN, |it| it)
            .class_of(kind)
    }

    #[inline]
    pub(crate) fn spawn<F>(&self, future: F) -> JoinHandle<F::Output>
    where
        F: Future<Output: Send> + Send + 'static,
    {
        match &self.workers {
            Some(workers) => workers.spawn(future),
            None => tokio::spawn(future),
        }
    }

    pub(crate) fn workers(&self) -> Handle {
        self.workers.clone().unwrap_or_else(Handle::current)
    }

    /// Starts the shutdown, and makes the exit code non-zero.
    pub(crate) fn fail(&self) {
        self.failed.store(true, Ordering::Release);
        self.shutdown_requested.cancel();
    }
}
