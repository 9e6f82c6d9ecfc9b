//! The current context of a task, from which log lines take their attributes.

use std::panic::Location;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use pin_project_lite::pin_project;
use tokio::task::futures::TaskLocalFuture;

use super::shared::Ambience;
use super::{Context, Trace};
use crate::core::Result;
use crate::core::error::panic::CatchPanic;

tokio::task_local! {
    static CURRENT: Context;
}

impl Context {
    /// The context of the enclosing request, job, task or [`scope`](Self::scope); without one,
    /// [`background`](Self::background).
    pub fn current() -> Self {
        Self::with_current(Self::clone).unwrap_or_else(Self::background)
    }

    #[inline]
    pub(crate) fn with_current<R>(read: impl FnOnce(&Self) -> R) -> Option<R> {
        CURRENT.try_with(read).ok()
    }

    /// Runs `future` inside this context's span, with this as the current context.
    #[inline]
    pub fn scope<F: Future>(&self, future: F) -> Scoped<F> {
        self.clone().into_scope(future)
    }

    #[inline]
    pub(crate) fn into_scope<F: Future>(self, future: F) -> Scoped<F> {
        Scoped {
            surroundings: Surroundings::of(&self),
            future: CURRENT.scope(self, future),
        }
    }

    /// [`scope`](Self::scope) for code that is not async.
    #[inline]
    pub fn in_scope<R>(&self, work: impl FnOnce() -> R) -> R {
        Surroundings::of(self).enter(|| CURRENT.sync_scope(self.clone(), work))
    }

    /// Like [`scope`](Self::scope), but a panic becomes an error that holds its message and
    /// place. Logging it is left to the caller.
    ///
    /// ```
    /// use genproject_runtime::{Context, error::Kind};
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let result = Context::background().catch_panic(async { panic!("oh no") }).await;
    /// assert_eq!(result.unwrap_err().kind(), Some(Kind::Panic));
    /// # }
    /// ```
    #[track_caller]
    pub fn catch_panic<F: Future>(
        &self,
        future: F,
    ) -> impl Future<Output = Result<F::Output>> + use<F> {
        self.scope(CatchPanic::new(future, Location::caller()))
    }
}

/// What is entered besides the task-local. Empty for an unsampled request.
#[derive(Debug)]
struct Surroundings {
    trace: Option<Arc<Trace>>,
    ambience: Option<Arc<dyn Ambience>>,
}

impl Surroundings {
    #[inline]
    fn of(ctx: &Context) -> Self {
        Self {
            trace: ctx.0.trace.clone(),
            ambience: ctx.shared().ambience.clone(),
        }
    }

    #[inline]
    fn enter<R>(&self, work: impl FnOnce() -> R) -> R {
        let _ambience = self.ambience.as_deref().map(Ambience::enter);
        let _span = self.trace.as_ref().map(|trace| trace.span.enter());
        let _otel = self.trace.as_ref().map(|trace| trace.otel.clone().attach());
        work()
    }
}

pin_project! {
    /// A future that runs with a current context, from [`Context::scope`].
    ///
    /// ```
    /// use genproject_runtime::Context;
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let ctx = Context::background().with_request_id("r1");
    /// let inner = ctx.scope(async { Context::current() }).await;
    /// assert_eq!(inner.request_id(), Some("r1"));
    /// # }
    /// ```
    #[derive(Debug)]
    #[must_use = "futures do nothing unless awaited"]
    pub struct Scoped<F> {
        #[pin]
        future: TaskLocalFuture<Context, F>,
        surroundings: Surroundings,
    }
}

impl<F: Future> Future for Scoped<F> {
    type Output = F::Output;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        this.surroundings.enter(|| this.future.poll(cx))
    }
}
