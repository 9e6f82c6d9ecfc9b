//! Health checks, behind `/health` and `/readyz`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::future::{BoxFuture, FutureExt, TryFutureExt, join_all};
use serde::{Serialize, Serializer};
use tokio::sync::Semaphore;

use crate::core::context::{AnyContext, Context};
use crate::core::error::{BoxError, Caller, describe, panic::CatchPanic};
use crate::core::sync::lock;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);
/// The most threads that one check can hold by blocking them.
const RUNS_AT_ONCE: usize = 8;

type Probe = dyn Fn(Context) -> BoxFuture<'static, Result<(), BoxError>> + Send + Sync;

/// A named test of something that the service depends on. The text of its error is shown on the
/// admin port, so keep secrets out of it.
///
/// ```
/// use std::time::Duration;
/// use genproject_runtime::{Context, health::Check};
///
/// let check = Check::degraded("cache", |_: Context| async { Err("connection refused") })
///     .timeout(Duration::from_secs(1));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Check {
    name: &'static str,
    when_failing: Status,
    timeout: Duration,
    probe: Arc<Probe>,
    runs: Arc<Semaphore>,
    at: Caller,
}

impl Check {
    /// While this check fails, the service is `DOWN` and not ready.
    #[track_caller]
    pub fn critical<C, E, Fut>(
        name: &'static str,
        probe: impl Fn(C) -> Fut + Send + Sync + 'static,
    ) -> Self
    where
        C: AnyContext,
        E: Into<BoxError>,
        Fut: Future<Output = Result<(), E>> + Send + 'static,
    {
        Self {
            name,
            when_failing: Status::Down,
            timeout: DEFAULT_TIMEOUT,
            probe: Arc::new(move |ctx| probe(ctx.into()).map_err(|error| error.into()).boxed()),
            runs: Arc::new(Semaphore::new(RUNS_AT_ONCE)),
            at: Location::caller(),
        }
    }

    /// While this check fails, the service is `DEGRADED`, and stays ready.
    #[track_caller]
    pub fn degraded<C, E, Fut>(
        name: &'static str,
        probe: impl Fn(C) -> Fut + Send + Sync + 'static,
    ) -> Self
    where
        C: AnyContext,
        E: Into<BoxError>,
        Fut: Future<Output = Result<(), E>> + Send + 'static,
    {
        Self {
            when_failing: Status::Degraded,
            ..Self::critical(name, probe)
        }
    }

    /// Sets how long the check may take; 5 s unless set.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    async fn run(&self, ctx: &Context) -> Outcome {
        let started = Instant::now();
        let ctx = ctx.detached().with_attr("check", self.name);
        let ctx = ctx.with_timeout(self.timeout);
        let result = ctx.race(self.on_own_thread(ctx.clone())).await;
        let late = || Err(format!("no answer within {:?}", self.timeout));
        let error = result.ok().flatten().unwrap_or_else(late).err();
        Outcome {
            status: error.as_ref().map_or(Status::Up, |_| self.when_failing),
            latency: started.elapsed(),
            error,
        }
    }

    /// On a worker, a probe that blocks would take other checks and requests down with it.
    async fn on_own_thread(&self, ctx: Context) -> Option<Result<(), String>> {
        let permit = Arc::clone(&self.runs).acquire_owned().await.ok()?;
        let (probe, at, workers) = (Arc::clone(&self.probe), self.at, ctx.shared().workers());
        let thread = workers.clone().spawn_blocking(move || {
            let _permit = permit;
            let probe = CatchPanic::new(async { probe(ctx.clone()).await }, at);
            let result = workers.block_on(ctx.race(ctx.scope(probe))).ok()?;
            let result = result.inspect_err(|panic| panic.log_as("health check panicked"));
            let result = result.map_err(BoxError::from).flatten();
            Some(result.map_err(|error| describe(&*error)))
        });
        thread.await.ok()?
    }
}

impl fmt::Debug for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Check").field(&self.name).finish()
    }
}

/// How a check, or the whole service, is doing; from best to worst.
///
/// ```
/// use genproject_runtime::health::Status;
///
/// assert_eq!(Status::Degraded.max(Status::Down), Status::Down);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Status {
    /// All is well.
    Up,
    /// Something has failed that the service can do without.
    Degraded,
    /// A critical check has failed, or the service is starting or stopping.
    Down,
}

/// The answer of `/health`, from [`Context::health`].
///
/// ```
/// use genproject_runtime::Context;
/// use genproject_runtime::health::{Check, Status};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let ctx = Context::background();
/// ctx.add_health_check(Check::degraded("cache", |_: Context| async { Err("connection refused") }));
///
/// let report = ctx.health().await;
/// assert_eq!(report.status, Status::Degraded);
/// assert_eq!(report.components["cache"].error.as_deref(), Some("connection refused"));
/// # }
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The worst status among the checks.
    pub status: Status,
    /// Each check's outcome, by name.
    pub components: BTreeMap<Cow<'static, str>, Outcome>,
}

/// What one check found; part of a [`Report`].
///
/// ```
/// # async fn example(ctx: genproject_runtime::Context) {
/// for (name, outcome) in ctx.health().await.components {
///     println!("{name}: {:?} in {:?}", outcome.status, outcome.latency);
/// }
/// # }
/// ```
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// `Up`, or what the check's failure means for the service.
    pub status: Status,
    /// How long it took.
    #[serde(serialize_with = "in_milliseconds")]
    pub latency: Duration,
    /// Why it failed.
    pub error: Option<String>,
}

fn in_milliseconds<S: Serializer>(latency: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{:.3}ms", latency.as_secs_f64() * 1000.0))
}

#[derive(Default)]
pub(crate) struct Registry {
    pub checks: Mutex<Vec<Check>>,
    /// The latest outcome of each check, for metrics.
    pub latest: Mutex<BTreeMap<&'static str, Outcome>>,
    pub starting: AtomicBool,
}

impl Context {
    /// Adds a health check to the service. Checks that share a name count as one, which fails if
    /// any of them does.
    pub fn add_health_check(&self, check: Check) {
        let registry: &Registry = self.shared().slots.get_or_default();
        lock(&registry.checks).push(check);
    }

    /// Runs all checks at once, with this context's values.
    pub async fn health(&self) -> Report {
        self.run_checks(Status::Degraded).await
    }

    /// Whether the service has started, is not shutting down, and passes its critical checks.
    pub async fn is_ready(&self) -> bool {
        self.run_checks(Status::Down).await.status != Status::Down
    }

    async fn run_checks(&self, least_severe: Status) -> Report {
        let registry: &Registry = self.shared().slots.get_or_default();
        let is_serving = || !registry.starting.load(Ordering::Acquire) && !self.is_shutting_down();
        let mut checks = lock(&registry.checks).clone();
        // What a check looks at may not have started yet, or may have stopped.
        checks.retain(|check| check.when_failing >= least_severe && is_serving());

        let outcomes = join_all(checks.iter().map(|check| check.run(self))).await;
        let mut named: Vec<_> = checks.iter().map(|it| it.name).zip(outcomes).collect();
        named.sort_by_key(|(_, outcome)| outcome.status);
        let worst = named.last().map_or(Status::Up, |(_, it)| it.status);
        lock(&registry.latest).extend(named.iter().cloned());
        let components = named.into_iter().map(|(name, it)| (name.into(), it));
        Report {
            status: if is_serving() { worst } else { Status::Down },
            components: components.collect(),
        }
    }
}
