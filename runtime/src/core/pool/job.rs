//! The handle to a spawned job.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll, ready};

use futures_util::FutureExt;
use tokio::task::JoinHandle;

use crate::core::context::{Context, Lifetime};
use crate::core::error::{Error, Kind};

/// A running job; await it for its result.
///
/// Dropping it lets the job run on. Its error, which nobody is left to take, is then logged,
/// unless it only says that the job's context ended.
///
/// ```
/// use genproject_runtime::{Context, Error, error::Kind};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() {
/// let job = Context::background().pool().spawn(|_| std::future::pending::<Result<(), Error>>());
/// job.abort();
/// assert_eq!(job.await.unwrap_err().kind(), Some(Kind::Cancelled));
/// # }
/// ```
pub struct Job<T, E = Error> {
    handle: JoinHandle<Unclaimed<T>>,
    error_type: PhantomData<fn() -> E>,
}

/// A job's result, until someone takes it, and the lifetime of its context.
struct Unclaimed<T>(Option<Result<T, Error>>, Option<Arc<Lifetime>>);

impl<T> Drop for Unclaimed<T> {
    fn drop(&mut self) {
        let Some(Err(error)) = &self.0 else { return };
        // Whatever ended the context, such as a request, has a line of its own.
        let ended = self.1.as_deref().and_then(Lifetime::cause);
        if ended.is_none_or(|cause| error.downcast_ref() != Some(&cause)) {
            error.log_as("job failed");
        }
    }
}

impl<T: Send + 'static, E> Job<T, E> {
    #[inline]
    pub(super) fn spawn(
        ctx: &Context,
        job: impl Future<Output = Result<T, Error>> + Send + 'static,
    ) -> Self {
        let lifetime = ctx.lifetime();
        let job = job.map(|result| Unclaimed(Some(result), lifetime));
        Self {
            handle: ctx.shared().spawn(job),
            error_type: PhantomData,
        }
    }

    pub(super) fn spawn_blocking(
        ctx: &Context,
        job: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Self {
        let (workers, lifetime) = (ctx.shared().workers(), ctx.lifetime());
        Self {
            handle: workers.spawn_blocking(|| Unclaimed(Some(job()), lifetime)),
            error_type: PhantomData,
        }
    }
}

impl<T, E> Job<T, E> {
    /// Drops the job at its next `.await`. A blocking job that has started runs to its end.
    pub fn abort(&self) {
        self.handle.abort();
    }

    /// Whether the job has ended.
    pub fn is_finished(&self) -> bool {
        self.handle.is_finished()
    }
}

impl<T, E: From<Error>> Future for Job<T, E> {
    type Output = Result<T, E>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        let joined = ready!(self.handle.poll_unpin(cx));
        let result = joined.ok().and_then(|mut result| result.0.take());
        Poll::Ready(result.unwrap_or_else(aborted).map_err(E::from))
    }
}

#[cold]
pub(super) fn aborted<T>() -> Result<T, Error> {
    let ctx = Context::current();
    Err(Error::of_kind(&ctx, Kind::Cancelled, "the job was aborted"))
}

impl<T, E> fmt::Debug for Job<T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Job").field(&self.handle.id()).finish()
    }
}
