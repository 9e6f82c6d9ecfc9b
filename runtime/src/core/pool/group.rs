//! Jobs that are waited for together.

use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::{Arc, OnceLock};

use tokio::sync::Semaphore;
use tokio::task::{JoinError, JoinSet};
use tokio_util::sync::CancellationToken;

use super::{Caller, Pool, job};
use crate::core::context::{AnyContext, Canceller, Cause, Context};
use crate::core::error::{AnyError, Error};

/// Collects the result of each of its jobs, by the index at which the job was added. From
/// [`Pool::group`] or [`Limited::group`](super::Limited::group).
///
/// Dropping it aborts the jobs that are left. Their context ends with the group.
///
/// ```
/// use genproject_runtime::{Context, Error};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
/// let mut group = Context::background().pool().group().cancel_on_error();
/// for n in 1..=3 {
///     group.spawn(move |_ctx| async move { Ok::<_, Error>(n * n) }).await;
/// }
/// assert_eq!(group.try_join().await?, [1, 4, 9]);
/// # Ok(()) }
/// ```
#[must_use = "dropping a group aborts its jobs"]
pub struct Group<T, E = Error, C = Context> {
    pool: Pool<C>,
    slots: Option<Arc<Semaphore>>,
    running: JoinSet<(usize, Result<T, Error>)>,
    results: Vec<Option<Result<T, Error>>>,
    cancel_on_error: bool,
    fate: Arc<Fate>,
    error_type: PhantomData<fn() -> E>,
}

/// What the jobs of a group share.
struct Fate {
    first_failure: OnceLock<usize>,
    canceller: Canceller,
    /// Unlike the context, this is not cancelled from outside the group.
    abandoned: CancellationToken,
}

impl<C: AnyContext> Pool<C> {
    /// A group whose jobs all start at once.
    pub fn group<T: Send + 'static, E: AnyError>(&self) -> Group<T, E, C> {
        Group::new(self, None)
    }
}

impl<T: Send + 'static, E: AnyError, C: AnyContext> Group<T, E, C> {
    pub(super) fn new(pool: &Pool<C>, slots: Option<Arc<Semaphore>>) -> Self {
        let (ctx, canceller) = pool.ctx.with_cancel();
        Self {
            pool: pool.with_ctx(ctx),
            slots,
            running: JoinSet::new(),
            results: Vec::new(),
            cancel_on_error: false,
            fate: Arc::new(Fate {
                first_failure: OnceLock::new(),
                canceller,
                abandoned: CancellationToken::new(),
            }),
            error_type: PhantomData,
        }
    }

    /// At the first error, ends the context of the jobs added from here on, drops each at its next
    /// wait, and starts no more. Their errors are neither counted nor recorded on the span.
    pub fn cancel_on_error(mut self) -> Self {
        self.cancel_on_error = true;
        self
    }

    /// Starts `job`, after waiting for a slot if the pool is limited. If the group's context has
    /// ended, the job does not run, and its result is that error.
    #[track_caller]
    pub fn spawn<Fut>(
        &mut self,
        job: impl FnOnce(C) -> Fut + Send + 'static,
    ) -> impl Future<Output = ()>
    where
        Fut: Future<Output = Result<T, E>> + Send + 'static,
    {
        self.spawn_at(Location::caller(), job)
    }

    async fn spawn_at<Fut>(&mut self, at: Caller, job: impl FnOnce(C) -> Fut + Send + 'static)
    where
        Fut: Future<Output = Result<T, E>> + Send + 'static,
    {
        while let Some(joined) = self.running.try_join_next() {
            self.keep(joined);
        }
        let ctx = self.pool.ctx.clone();
        let slot = match (&self.slots, ctx.cause()) {
            (Some(slots), _) => self.pool.admit(slots, at).await,
            (None, Some(cause)) => Err(cause.into_error(&ctx, at)),
            (None, None) => Ok(None),
        };
        let index = self.results.len();
        let slot = match slot {
            Ok(slot) => slot,
            Err(error) => return self.results.push(Some(Err(error))),
        };
        self.results.push(None);

        let (fate, cancel_on_error) = (Arc::clone(&self.fate), self.cancel_on_error);
        let (job, workers) = (self.pool.prepare(at, (), job), ctx.shared().workers());
        let supervised = async move {
            // The slot is held until the group is cancelled, so that no waiting job slips in.
            let _slot = slot;
            let result = fate.abandoned.run_until_cancelled(job).await;
            let abandoned = || Err(Cause::SiblingFailed.into_error(&ctx, at));
            let result = result.unwrap_or_else(abandoned);
            if result.is_err() && fate.first_failure.set(index).is_ok() && cancel_on_error {
                fate.canceller.cancel_with(Cause::SiblingFailed);
                fate.abandoned.cancel();
            }
            (index, result)
        };
        self.running.spawn_on(supervised, &workers);
    }

    /// Waits for all jobs, and returns every result and error in the order they were added.
    pub async fn join(mut self) -> Vec<Result<T, E>> {
        while let Some(joined) = self.running.join_next().await {
            self.keep(joined);
        }
        let results = std::mem::take(&mut self.results).into_iter();
        let results = results.map(|result| result.unwrap_or_else(job::aborted));
        results.map(|result| result.map_err(E::from)).collect()
    }

    /// Waits for all jobs, and returns their values, or the error that happened first.
    pub async fn try_join(self) -> Result<Vec<T>, E> {
        let fate = Arc::clone(&self.fate);
        let mut results = self.join().await;
        if let Some(&first) = fate.first_failure.get() {
            results.swap(0, first);
        }
        results.into_iter().collect()
    }

    fn keep(&mut self, joined: Result<(usize, Result<T, Error>), JoinError>) {
        if let Ok((index, result)) = joined {
            self.results[index] = Some(result);
        }
    }
}

impl<T, E, C> Drop for Group<T, E, C> {
    fn drop(&mut self) {
        self.fate.canceller.cancel();
    }
}

impl<T, E, C> fmt::Debug for Group<T, E, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group")
            .field("pool", &self.pool)
            .field("jobs", &self.results.len())
            .finish_non_exhaustive()
    }
}
