//! Jobs that run on tokio with their context, are counted, and are waited for at shutdown.

mod fan_out;
mod group;
mod job;
mod limited;
mod queue;
pub(crate) mod registry;

use std::fmt;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::Arc;

pub use group::Group;
pub use job::Job;
pub use limited::Limited;
pub use queue::Queue;
use registry::State;

use crate::core::context::{AnyContext, Context};
use crate::core::error::{AnyError, Caller, Error, panic};

/// Spawns jobs with the context that it came from. This one has no limit.
///
/// A job is handed that context, and runs in its scope, so it keeps the attributes and the trace.
/// Its panic becomes an error.
///
/// ```
/// use genproject_runtime::{Context, Error};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
/// let ctx = Context::background();
/// let fetched = ctx.pool().spawn(|_ctx| async { Ok::<_, Error>(20) });
/// let hashed = ctx.pool().named("hash").spawn_blocking(|_ctx| Ok::<_, Error>(22));
/// assert_eq!(fetched.await? + hashed.await?, 42);
/// # Ok(()) }
/// ```
pub struct Pool<C = Context> {
    ctx: Context,
    /// `None` for the default pool, which saves `ctx.pool()` a reference count.
    named: Option<Arc<State>>,
    context_type: PhantomData<fn(C)>,
}

impl Context {
    /// The default pool, whose jobs run with this context.
    pub fn pool(&self) -> Pool {
        Pool::new(self)
    }
}

impl<C: AnyContext> Pool<C> {
    #[inline]
    pub(crate) fn new(ctx: &Context) -> Self {
        Self {
            ctx: ctx.clone(),
            named: None,
            context_type: PhantomData,
        }
    }

    /// The sub-pool called `name`, which has its own metrics.
    #[must_use]
    pub fn named(&self, name: &'static str) -> Self {
        Self {
            named: Some(self.state().child(name)),
            ..self.clone()
        }
    }

    /// Starts `job` at once.
    #[track_caller]
    pub fn spawn<T, E, Fut>(&self, job: impl FnOnce(C) -> Fut + Send + 'static) -> Job<T, E>
    where
        T: Send + 'static,
        E: AnyError,
        Fut: Future<Output = Result<T, E>> + Send + 'static,
    {
        Job::spawn(&self.ctx, self.prepare(Location::caller(), (), job))
    }

    /// Starts `job` on a thread where it may block.
    #[track_caller]
    pub fn spawn_blocking<T, E>(
        &self,
        job: impl FnOnce(C) -> Result<T, E> + Send + 'static,
    ) -> Job<T, E>
    where
        T: Send + 'static,
        E: AnyError,
    {
        self.start_blocking(Location::caller(), (), job)
    }

    /// The job as a future, counted from now on. `slot` is held until the job has ended.
    #[inline]
    fn prepare<T, E, Fut, F, S>(
        &self,
        at: Caller,
        slot: S,
        job: F,
    ) -> impl Future<Output = Result<T, Error>> + use<C, T, E, Fut, F, S>
    where
        E: AnyError,
        F: FnOnce(C) -> Fut,
        Fut: Future<Output = Result<T, E>>,
    {
        let ticket = self.state().ticket(at);
        let job = panic::guard(self.ctx.under_current_span().into_owned(), at, job);
        futures_util::FutureExt::map(job, move |result| {
            drop(slot);
            ticket.end(result)
        })
    }

    fn start_blocking<T: Send + 'static, E: AnyError>(
        &self,
        at: Caller,
        slot: impl Send + 'static,
        job: impl FnOnce(C) -> Result<T, E> + Send + 'static,
    ) -> Job<T, E> {
        let ticket = self.state().ticket(at);
        let ctx = self.ctx.under_current_span().into_owned();
        Job::spawn_blocking(&self.ctx, move || {
            let job = || job(ctx.clone().into()).map_err(Into::into);
            let result = ctx.in_scope(|| panic::catch(at, job)).flatten();
            drop((ctx, slot));
            ticket.end(result)
        })
    }
}

impl<C> Pool<C> {
    fn with_ctx(&self, ctx: Context) -> Self {
        Self {
            ctx,
            named: self.named.clone(),
            context_type: PhantomData,
        }
    }

    #[inline]
    fn state(&self) -> &State {
        (self.named.as_deref()).unwrap_or_else(|| self.ctx.shared().slots.get_or_default())
    }
}

impl<C> Clone for Pool<C> {
    fn clone(&self) -> Self {
        self.with_ctx(self.ctx.clone())
    }
}

impl<C> fmt::Debug for Pool<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Pool").field(&self.state().name()).finish()
    }
}
