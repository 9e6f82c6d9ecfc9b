//! From the first init hook until the service is told to stop.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use futures_util::FutureExt;

use super::Listener;
use super::component::{Part, Step};
use crate::core::error::Kind;
use crate::core::{Context, Error, Result, tasks};
use crate::service::admin::Admin;
use crate::service::health;

const TARGET: &str = "genproject_runtime::service::lifecycle";

/// The service's own `run`, which blocks its thread until it returns.
pub(super) type Run = Box<dyn FnOnce(Context) -> Result<()> + Send>;

/// Time for what is all but finished, such as a step that was under way when the signal came.
pub(super) const SETTLE: Duration = Duration::from_millis(100);
/// What a main thread has on Linux.
const RUN_STACK: usize = 8 << 20;

pub(super) struct Lifecycle {
    /// With the values of the init hooks so far.
    pub ctx: Context,
    pub parts: Vec<Part>,
    /// `None` if the service never got as far as being ready.
    pub run: Option<JoinHandle<()>>,
}

impl Lifecycle {
    /// Starts everything, and returns when it is time to shut down.
    pub(super) async fn serve(&mut self, admin: Arc<Admin>, listener: &Listener, run: Run) {
        let health: &health::Registry = admin.root.shared().slots.get_or_default();
        health.starting.store(true, Ordering::Release);
        match listener.bind(&self.ctx) {
            Ok(listener) => drop(tokio::spawn(Arc::clone(&admin).serve(listener))),
            Err(error) => return self.ctx.fail_service(error),
        }
        if self.take_all(Step::Init).await && self.take_all(Step::Start).await {
            admin.initialised.get_or_init(|| self.ctx.clone());
            health.starting.store(false, Ordering::Release);
            tracing::info!(target: TARGET, "ready");
            self.spawn(run);
            self.ctx.shutdown_requested().await;
        }
    }

    /// Takes `step` for each part in turn. Says whether all succeeded before any shutdown.
    async fn take_all(&mut self, step: Step) -> bool {
        for part in &mut self.parts {
            if self.ctx.is_shutting_down() {
                return false;
            }
            let given_up = (self.ctx.shutdown_requested()).then(|()| tokio::time::sleep(SETTLE));
            let next = tokio::select! {
                biased;
                next = part.take(step, &self.ctx) => next,
                () = given_up => None,
            };
            let Some(next) = next else { return false };
            self.ctx = next;
            part.is_live |= part.live_after == step;
        }
        !self.ctx.is_shutting_down()
    }

    /// `run` gets a thread of its own, so it may block, and its future need not be `Send`.
    fn spawn(&mut self, run: Run) {
        let ctx = self.ctx.clone();
        let thread = (thread::Builder::new().name("run".into())).stack_size(RUN_STACK);
        let spawned = thread.spawn(move || match tasks::failure(&ctx, run(ctx.clone())) {
            Some(error) => ctx.fail_service(error),
            None => ctx.request_shutdown(),
        });
        match spawned {
            Ok(thread) => self.run = Some(thread),
            Err(error) => (self.ctx).fail_service(Error::of_kind(&self.ctx, Kind::Internal, error)),
        }
    }
}
