//! A pool that runs at most so many jobs at once.

use std::panic::Location;
use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Caller, Group, Job, Pool};
use crate::core::context::{AnyContext, Context};
use crate::core::error::{AnyError, Error};

/// A pool whose submitters wait for a free slot, in the order they came, so that memory stays flat
/// however many jobs there are. From [`Pool::limited`].
///
/// If the context ends during that wait, the job never runs. A job that waits for another of the
/// same pool can deadlock, as with any semaphore.
///
/// ```
/// use genproject_runtime::{Context, Error};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
/// let uploads = Context::background().pool().limited("uploads", 4);
/// for _ in 0..100 {
///     uploads.submit(|_ctx| async { Ok::<_, Error>(()) }).await?;
/// }
/// assert_eq!(uploads.run(|_ctx| async { Ok::<_, Error>(42) }).await?, 42);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Limited<C = Context> {
    pool: Pool<C>,
    slots: Arc<Semaphore>,
}

impl<C: AnyContext> Pool<C> {
    /// The sub-pool called `name`, which runs at most `limit` jobs at once, and at least one.
    ///
    /// Every call on this pool with that name shares it, and the first call sets the limit.
    pub fn limited(&self, name: &'static str, limit: usize) -> Limited<C> {
        let pool = self.named(name);
        let slots = Arc::clone(pool.state().slots.get_or_init(|| semaphore(limit)));
        Limited { pool, slots }
    }

    /// Waits for one of `slots`, unless the context ends first.
    pub(super) async fn admit(
        &self,
        slots: &Arc<Semaphore>,
        at: Caller,
    ) -> Result<Option<OwnedSemaphorePermit>, Error> {
        let slot = self.wait_for(Arc::clone(slots).acquire_owned(), at).await;
        (slot.map(Result::ok)).inspect_err(|_| drop(self.state().ticket(at)))
    }

    pub(super) async fn wait_for<F: Future>(
        &self,
        turn: F,
        at: Caller,
    ) -> Result<F::Output, Error> {
        let _waiting = self.state().count_as_waiting();
        // The turn and the end may both have come since the last poll.
        let still_wanted = |turn| self.ctx.cause().map_or(Ok(turn), Err);
        let turn = self.ctx.race(turn).await.and_then(still_wanted);
        turn.map_err(|cause| cause.into_error(&self.ctx, at))
    }
}

pub(super) fn semaphore(permits: usize) -> Arc<Semaphore> {
    Arc::new(Semaphore::new(permits.clamp(1, Semaphore::MAX_PERMITS)))
}

impl<C: AnyContext> Limited<C> {
    /// Waits for a slot, and starts `job` in it.
    #[track_caller]
    pub fn submit<T, E, Fut>(
        &self,
        job: impl FnOnce(C) -> Fut + Send + 'static,
    ) -> impl Future<Output = Result<Job<T, E>, E>>
    where
        T: Send + 'static,
        E: AnyError,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
    {
        let at = Location::caller();
        async move {
            let slot = self.pool.admit(&self.slots, at).await?;
            Ok(Job::spawn(&self.pool.ctx, self.pool.prepare(at, slot, job)))
        }
    }

    /// Waits for a slot, and starts `job` in it on a thread where it may block.
    #[track_caller]
    pub fn submit_blocking<T: Send + 'static, E: AnyError>(
        &self,
        job: impl FnOnce(C) -> Result<T, E> + Send + 'static,
    ) -> impl Future<Output = Result<Job<T, E>, E>> {
        let at = Location::caller();
        async move {
            let slot = self.pool.admit(&self.slots, at).await?;
            Ok(self.pool.start_blocking(at, slot, job))
        }
    }

    /// Submits `job`, and waits for its result.
    #[track_caller]
    pub fn run<T, E, Fut>(
        &self,
        job: impl FnOnce(C) -> Fut + Send + 'static,
    ) -> impl Future<Output = Result<T, E>>
    where
        T: Send + 'static,
        E: AnyError,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
    {
        let submitted = self.submit(job);
        async { submitted.await?.await }
    }

    /// A group whose jobs take this pool's slots.
    pub fn group<T: Send + 'static, E: AnyError>(&self) -> Group<T, E, C> {
        Group::new(&self.pool, Some(Arc::clone(&self.slots)))
    }
}
