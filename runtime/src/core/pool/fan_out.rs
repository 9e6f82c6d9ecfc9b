//! One job for each item of a stream, so many at a time.

use std::panic::Location;
use std::sync::Arc;

use futures_util::future::{self, Either};
use futures_util::{Stream, StreamExt, TryFutureExt, TryStreamExt, stream};
use tokio::task::JoinHandle;

use super::{Caller, Pool, job};
use crate::core::context::AnyContext;
use crate::core::error::{AnyError, Error};

impl<C: AnyContext> Pool<C> {
    /// Runs `job` on each item, at most `workers` at once, and yields the results in the items'
    /// order. Items are taken only as results are.
    ///
    /// If the context ends, no more are taken, and the last result is that error. Dropping the
    /// stream aborts the jobs in flight.
    ///
    /// ```
    /// use genproject_runtime::futures_util::{StreamExt, stream};
    /// use genproject_runtime::{Context, Error};
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
    /// let square = |_ctx, n: u32| async move { Ok::<_, Error>(n * n) };
    /// let mut squares = Context::background().pool().fan_out(stream::iter(3..), 8, square);
    /// assert_eq!(squares.next().await.unwrap()?, 9);
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn fan_out<S, F, Fut, T, E>(
        &self,
        items: S,
        workers: usize,
        job: F,
    ) -> impl Stream<Item = Result<T, E>> + Unpin + use<C, S, F, Fut, T, E>
    where
        S: Stream<Item: Send + 'static>,
        F: Fn(C, S::Item) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
        T: Send + 'static,
        E: AnyError,
    {
        let jobs = self.clone().spawn_each(items, job, Location::caller());
        Box::pin(jobs.buffered(workers.max(1)).map_err(E::from))
    }

    /// As [`fan_out`](Self::fan_out), but yields each result as soon as it is there.
    #[track_caller]
    pub fn fan_out_unordered<S, F, Fut, T, E>(
        &self,
        items: S,
        workers: usize,
        job: F,
    ) -> impl Stream<Item = Result<T, E>> + Unpin + use<C, S, F, Fut, T, E>
    where
        S: Stream<Item: Send + 'static>,
        F: Fn(C, S::Item) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
        T: Send + 'static,
        E: AnyError,
    {
        let jobs = self.clone().spawn_each(items, job, Location::caller());
        Box::pin(jobs.buffer_unordered(workers.max(1)).map_err(E::from))
    }

    /// Runs `job` on each item of a collection, at most `workers` at once, and returns the values
    /// in the items' order. The first error aborts the rest.
    ///
    /// ```
    /// use genproject_runtime::{Context, Error};
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
    /// let length = |_ctx, word: &'static str| async move { Ok::<_, Error>(word.len()) };
    /// let lengths = Context::background().pool().map(["a", "bcd"], 8, length).await?;
    /// assert_eq!(lengths, [1, 3]);
    /// # Ok(()) }
    /// ```
    #[track_caller]
    pub fn map<I, F, Fut, T, E>(
        &self,
        items: I,
        workers: usize,
        job: F,
    ) -> impl Future<Output = Result<Vec<T>, E>> + use<C, I, F, Fut, T, E>
    where
        I: IntoIterator<Item: Send + 'static>,
        F: Fn(C, I::Item) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
        T: Send + 'static,
        E: AnyError,
    {
        // Unordered, so that one slow item leaves no worker idle.
        let numbered = move |ctx, (index, item)| {
            let result = job(ctx, item);
            async move { Ok::<_, E>((index, result.await?)) }
        };
        let items = stream::iter(items.into_iter().enumerate());
        let values = self.fan_out_unordered(items, workers, numbered);
        values.try_collect().map_ok(|mut values: Vec<(usize, T)>| {
            values.sort_unstable_by_key(|(index, _)| *index);
            values.into_iter().map(|(_, value)| value).collect()
        })
    }

    /// Starts a job each time that an item is taken.
    fn spawn_each<S, F, Fut, T, E>(
        self,
        items: S,
        job: F,
        at: Caller,
    ) -> impl Stream<Item = impl Future<Output = Result<T, Error>>>
    where
        S: Stream<Item: Send + 'static>,
        F: Fn(C, S::Item) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
        T: Send + 'static,
        E: AnyError,
    {
        let start = Some((self, Box::pin(items), Arc::new(job)));
        stream::unfold(start, move |state| async move {
            let (pool, mut items, job) = state?;
            let item = match pool.ctx.race(items.next()).await {
                Ok(item) => item?,
                Err(cause) => {
                    let error = future::err(cause.into_error(&pool.ctx, at));
                    return Some((Either::Left(error), None));
                }
            };
            let own = Arc::clone(&job);
            let prepared = pool.prepare(at, (), move |ctx| own(ctx, item));
            let running = AbortOnDrop(pool.ctx.shared().spawn(prepared));
            Some((Either::Right(running.join()), Some((pool, items, job))))
        })
    }
}

/// tokio-util's own would add a procedural macro to every service's build.
struct AbortOnDrop<T>(JoinHandle<Result<T, Error>>);

impl<T> AbortOnDrop<T> {
    async fn join(mut self) -> Result<T, Error> {
        (&mut self.0).await.unwrap_or_else(|_| job::aborted())
    }
}

impl<T> Drop for AbortOnDrop<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}
