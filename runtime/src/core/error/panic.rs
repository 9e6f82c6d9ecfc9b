//! Turns a panic into an [`Error`].
//!
//! Only the panic hook learns where a panic happened. While one would be caught here, the hook
//! leaves that place for the error instead of logging, so that the panic is logged once.

use std::any::Any;
use std::backtrace::{Backtrace, BacktraceStatus};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, PanicHookInfo, catch_unwind};
use std::pin::Pin;
use std::task::{self, Poll};

use pin_project_lite::pin_project;

use super::{Caller, Error, Kind};
use crate::core::Context;

/// What the innermost [`catch`] of a thread is doing.
#[derive(Clone, Copy, PartialEq)]
enum Catch {
    Absent,
    Running,
    /// The hook has left it a panic.
    Handed,
}

thread_local! {
    static CATCH: Cell<Catch> = const { Cell::new(Catch::Absent) };
    static UNWINDING: Cell<Option<Panic>> = const { Cell::new(None) };
}

/// What is known about a panic.
pub(crate) struct Panic {
    message: String,
    place: Option<(String, u32)>,
    backtrace: Option<Backtrace>,
}

impl Panic {
    fn from_payload(payload: &(dyn Any + Send)) -> Self {
        let text = (payload.downcast_ref::<&str>().copied())
            .or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        let text = text.unwrap_or("with a value that is not text");
        Self {
            message: format!("panicked: {text}"),
            place: None,
            backtrace: None,
        }
    }

    pub(crate) fn from_hook(info: &PanicHookInfo<'_>) -> Self {
        let backtrace = Backtrace::capture();
        Self {
            place: info.location().map(|at| (at.file().to_owned(), at.line())),
            backtrace: (backtrace.status() == BacktraceStatus::Captured).then_some(backtrace),
            ..Self::from_payload(info.payload())
        }
    }

    /// Leaves this panic for [`catch`]. Returns one that nothing will catch, for the hook to log:
    /// this one, or an earlier one that never arrived, as when a destructor panics in turn.
    pub(crate) fn hand_over(self) -> Option<Self> {
        if cfg!(panic = "unwind") && CATCH.get() != Catch::Absent {
            CATCH.set(Catch::Handed);
            UNWINDING.replace(Some(self))
        } else {
            Some(self)
        }
    }

    pub(crate) fn into_error(self, ctx: &Context, at: Caller) -> Error {
        let mut error = Error::echo(ctx, Kind::Panic, self.message.into(), at);
        let extra = error.0.extra.get_or_insert_default();
        extra.place = self.place;
        extra.backtrace = self.backtrace.map(Into::into).or(extra.backtrace.take());
        error.recorded(ctx)
    }
}

/// Runs `work`. A panic becomes an error of the current context, placed `at` if no hook saw it.
#[inline]
pub(crate) fn catch<R>(at: Caller, work: impl FnOnce() -> R) -> Result<R, Error> {
    let outer = CATCH.replace(Catch::Running);
    let result = catch_unwind(AssertUnwindSafe(work));
    let was_handed = CATCH.replace(outer) == Catch::Handed;
    match result {
        Ok(value) => {
            if was_handed {
                log_stopped(UNWINDING.take(), at);
            }
            Ok(value)
        }
        Err(payload) => {
            let caught = Panic::from_payload(&*payload);
            let mut handed = UNWINDING.take();
            let seen = handed.take_if(|it| it.message == caught.message);
            log_stopped(handed, at);
            Err(seen.unwrap_or(caught).into_error(&Context::current(), at))
        }
    }
}

/// Logs a panic that the work's own `catch_unwind` stopped on its way here.
#[cold]
fn log_stopped(panic: Option<Panic>, at: Caller) {
    if let Some(panic) = panic {
        panic.into_error(&Context::current(), at).log_as("panic");
    }
}

pin_project! {
    /// A future whose panic becomes an error, from [`Context::catch_panic`].
    #[derive(Debug)]
    #[must_use = "futures do nothing unless awaited"]
    pub(crate) struct CatchPanic<F> {
        #[pin]
        future: F,
        at: Caller,
    }
}

impl<F> CatchPanic<F> {
    pub(crate) fn new(future: F, at: Caller) -> Self {
        Self { future, at }
    }
}

impl<F: Future> Future for CatchPanic<F> {
    type Output = Result<F::Output, Error>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        catch(this.at, || this.future.poll(cx))?.map(Ok)
    }
}

/// Runs a user's `work` in the scope of `ctx`, with its error or its panic as the runtime's error.
#[inline]
pub(crate) fn guard<C, T, E, Fut>(
    ctx: Context,
    at: Caller,
    work: impl FnOnce(C) -> Fut,
) -> impl Future<Output = Result<T, Error>>
where
    C: From<Context>,
    E: Into<Error>,
    Fut: Future<Output = Result<T, E>>,
{
    let own = ctx.clone();
    let work = async move { work(own.into()).await.map_err(Into::into) };
    futures_util::FutureExt::map(ctx.into_scope(CatchPanic::new(work, at)), Result::flatten)
}
