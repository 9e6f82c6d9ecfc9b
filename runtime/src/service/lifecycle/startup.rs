//! From the first init hook until the service is told to stop.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{self, JoinHandle};

use futures_util::FutureExt;

use super::Listener;
use super::component::{Part, Step};
use crate::core::error::Kind;
use crate::core::{Context, Error, Result, tasks};
use crate::service::admin::Admin;

const TARGET: &str = "genproject_runtime::service::lifecycle";

/// The service's own `run`, which blocks its thread until it returns.
pub(super) type Run = Box<dyn FnOnce(Context) -> Result<()> + Send>;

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
    pub(super) fn new(ctx: Context, parts: Vec<Part>) -> Self {
        Self {
            ctx,
            parts,
            run: None,
        }
    }

    /// Starts everything, and returns when it is time to shut down.
    pub(super) async fn serve(&mut self, admin: Arc<Admin>, listener: &Listener, run: Run) {
        match listener.bind(&self.ctx) {
            Ok(listener) => drop(tokio::spawn(Arc::clone(&admin).serve(listener))),
            Err(error) => return self.ctx.fail_service(error),
        }
        if self.take_all(Step::Init).await && self.take_all(Step::Start).await {
            admin.initialised.get_or_init(|| self.ctx.clone());
            (self.ctx.shared().health.starting).store(false, Ordering::Release);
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
            let given_up = self
                .ctx
                .shutdown_requested()
                .then(|()| tokio::time::sleep(super::shutdown::SETTLE));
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
        let thread = thread::Builder::new()
            .name("run".into())
            .stack_size(RUN_STACK);
        let spawned = thread.spawn(move || match tasks::failure(&ctx, run(ctx.clone())) {
            Some(error) => ctx.fail_service(error),
            None => ctx.request_shutdown(),
        });
        let failed = |error| {
            self.ctx
                .fail_service(Error::of_kind(&self.ctx, Kind::Internal, error))
        };
        self.run = spawned.map_err(failed).ok();
    }
}
