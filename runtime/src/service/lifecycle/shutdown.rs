//! The shutdown, and how its time is shared out.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::runtime::Runtime;
use tokio::time::{Instant, sleep, timeout_at};

use super::component::{Part, Step};
use super::startup::{Lifecycle, SETTLE};
use crate::core::context::Cause;
use crate::core::pool::registry::State as Pool;
use crate::core::tasks::State;
use crate::service::config::Env;
use crate::service::telemetry::Telemetry;

const TARGET: &str = "genproject_runtime::service::shutdown";

const POLL: Duration = Duration::from_millis(5);
/// A collector that does not answer gets no more than this, however much time is left.
const LONGEST_EXPORT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub(super) struct Timing {
    delay: Duration,
    timeout: Duration,
}

impl Timing {
    pub(super) fn read(env: &mut Env) -> Self {
        let default_delay = Duration::from_secs(if env.under_kubernetes() { 5 } else { 0 });
        Self {
            delay: env.duration("SHUTDOWN_DELAY").unwrap_or(default_delay),
            timeout: (env.duration("SHUTDOWN_TIMEOUT")).unwrap_or(Duration::from_secs(25)),
        }
    }
}

/// When each phase must be over. The last fifth of the time, up to 2 s, is kept for the later
/// phases, so that one that overruns doesn't cost the service its clean-up and its last lines.
struct Deadlines {
    drain: Instant,
    work: Instant,
    stop: Instant,
    telemetry: Instant,
    exit: Instant,
}

impl Deadlines {
    fn from_now(timeout: Duration) -> Self {
        // Even a service with nothing to do needs a moment to find that out.
        let timeout = timeout.max(SETTLE);
        let exit = Instant::now() + timeout;
        let tenth = (timeout / 5).min(Duration::from_secs(2)) / 10;
        Self {
            drain: exit - 10 * tenth,
            work: exit - 8 * tenth,
            stop: exit - 5 * tenth,
            telemetry: exit - 2 * tenth,
            exit,
        }
    }
}

impl Lifecycle {
    /// Returns the deadline for flushing the log, which is all that is left to do.
    pub(super) async fn shut_down(
        self,
        timing: Timing,
        workers: Runtime,
        telemetry: Telemetry,
    ) -> std::time::Instant {
        // A service that was never ready has no traffic to wait out.
        if self.run.is_some() {
            sleep(timing.delay).await;
        }
        let deadlines = Deadlines::from_now(timing.timeout);
        let live = || self.parts.iter().filter(|part| part.is_live);

        join_all(live().map(|part| self.take_by(part, Step::Drain, deadlines.drain))).await;
        self.ctx.shared().lifetime.cancel(Cause::Shutdown);
        let all_ended = self.wait_for_work(deadlines.work).await;
        let mut deadline = deadlines.stop;
        for part in live().rev() {
            if !self.take_by(part, Step::Stop, deadline).await {
                // One that hangs must not keep the others from stopping.
                deadline += deadlines.telemetry.saturating_duration_since(deadline) / 3;
            }
        }
        if all_ended {
            // For whatever the components and hooks spawned as they stopped.
            self.wait_for_work(deadline).await;
        }

        // Dropping the tasks that are left ends their spans, in time to be exported.
        let left = || (deadlines.telemetry).saturating_duration_since(Instant::now());
        let patience = SETTLE.min(left() / 4);
        let _ = tokio::task::spawn_blocking(move || workers.shutdown_timeout(patience)).await;
        tracing::info!(target: TARGET, "stopped");
        let unsent = telemetry.shut_down(left().min(LONGEST_EXPORT)).await;
        if !unsent.is_empty() {
            tracing::warn!(
                target: TARGET,
                signals = unsent.join(", "),
                "telemetry was not flushed"
            );
        }
        deadlines.exit.into_std()
    }

    /// Says whether the step ended in time.
    async fn take_by(&self, part: &Part, step: Step, deadline: Instant) -> bool {
        let ctx = self.ctx.detached().with_deadline(deadline);
        let in_time = timeout_at(deadline, part.take(step, &ctx)).await.is_ok();
        if !in_time {
            let (step, name, file, line) = (step.name(), part.name, part.at.file(), part.at.line());
            self.out_of_time(&[format!("{step} of {name} from {file}:{line}")]);
        }
        in_time
    }

    /// Waits for `run`, the tasks and the pools' jobs. Says whether they all ended in time.
    async fn wait_for_work(&self, deadline: Instant) -> bool {
        loop {
            // Twice, because a job may hand its work to a task between the looks at the two.
            let first_look = Some(self.unfinished()).filter(|it| !it.is_empty());
            let names = first_look.unwrap_or_else(|| self.unfinished());
            if names.is_empty() {
                return true;
            }
            if Instant::now() >= deadline {
                self.out_of_time(&names);
                return false;
            }
            sleep(POLL).await;
        }
    }

    fn unfinished(&self) -> Vec<String> {
        let run = self.run.iter().filter(|thread| !thread.is_finished());
        let tasks = self.ctx.tasks().list().into_iter();
        let tasks = tasks.filter(|task| matches!(task.state, State::Running | State::Restarting));
        let pools = self.ctx.shared().slots.get_or_default::<Pool>().all();
        (run.map(|_| String::from("run")))
            .chain(tasks.map(|task| format!("task {}", task.name)))
            .chain(pools.into_iter().flat_map(Pool::unfinished))
            .collect()
    }

    fn out_of_time(&self, names: &[String]) {
        tracing::error!(
            target: TARGET,
            still_running = names.join(", "),
            "shutdown ran out of time"
        );
        self.ctx.shared().fail();
    }
}
