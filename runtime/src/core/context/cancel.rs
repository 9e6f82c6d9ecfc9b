//! How a context ends: cancellation with a cause, and deadlines.

use std::any::Any;
use std::panic::{AssertUnwindSafe, Location};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::Context;
use crate::core::error::{Error, Kind};

/// Why a context ended.
///
/// ```
/// use std::time::Duration;
/// use genproject_runtime::context::{Cause, Context};
///
/// let ctx = Context::background().with_timeout(Duration::ZERO);
/// assert_eq!(ctx.cause(), Some(Cause::DeadlineExceeded));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// [`Canceller::cancel`] was called.
    #[error("cancelled")]
    Cancelled,
    /// [`Canceller::cancel_with`] was called with this text.
    #[error("{0}")]
    Reason(Arc<str>),
    /// The deadline passed.
    #[error("deadline exceeded")]
    DeadlineExceeded,
    /// The service is shutting down.
    #[error("the service is shutting down")]
    Shutdown,
    /// The client left before its request was answered in full.
    #[error("the client left")]
    ClientLeft,
    /// Another job failed in a group that [cancels on error](crate::pool::Group::cancel_on_error).
    #[error("another job of the group failed")]
    SiblingFailed,
}

impl Cause {
    pub(crate) fn into_error(self, ctx: &Context, at: &'static Location<'static>) -> Error {
        let kind = match self {
            Self::Cancelled | Self::Reason(_) | Self::ClientLeft => Kind::Cancelled,
            // That job's error is the one failure, however many others it stops.
            Self::SiblingFailed => return Error::echo(ctx, Kind::Cancelled, self.into(), at),
            Self::DeadlineExceeded => Kind::Timeout,
            Self::Shutdown => Kind::Unavailable,
        };
        Error::of_kind_at(ctx, kind, self.into(), at)
    }
}

impl From<&str> for Cause {
    fn from(reason: &str) -> Self {
        Self::Reason(reason.into())
    }
}

impl From<String> for Cause {
    fn from(reason: String) -> Self {
        Self::Reason(reason.into())
    }
}

/// One node in the tree of cancellation. A deadline costs no timer until someone waits for it.
#[derive(Debug)]
pub(crate) struct Lifetime {
    parent: Option<Arc<Lifetime>>,
    /// Made on demand, since joining the parent's takes a lock that all requests would share.
    token: OnceLock<CancellationToken>,
    cancelled: OnceLock<(Instant, Cause)>,
    /// The earliest deadline of this node and its ancestors.
    deadline: Option<Instant>,
    has_canceller: bool,
    /// Here, and made on demand, so that it costs most requests no allocation.
    pub(super) of_server: AssertUnwindSafe<OnceLock<Box<dyn Any + Send + Sync>>>,
}

impl Lifetime {
    pub(crate) fn new(parent: Option<Arc<Self>>, deadline: Option<Instant>) -> Arc<Self> {
        Self::node(parent, deadline, true)
    }

    fn node(
        parent: Option<Arc<Self>>,
        deadline: Option<Instant>,
        has_canceller: bool,
    ) -> Arc<Self> {
        let inherited = parent.as_ref().and_then(|parent| parent.deadline);
        // So that making this node's token never has to climb further.
        parent.as_deref().map(Self::token);
        Arc::new(Self {
            token: OnceLock::new(),
            cancelled: OnceLock::new(),
            deadline: deadline.into_iter().chain(inherited).min(),
            parent,
            has_canceller,
            of_server: AssertUnwindSafe::default(),
        })
    }

    fn token(&self) -> &CancellationToken {
        self.token.get_or_init(|| match &self.parent {
            Some(parent) => parent.token().child_token(),
            None => CancellationToken::new(),
        })
    }

    /// A node that is only a deadline is cancelled with its parent, so waiting needs no new token.
    fn nearest_token(&self) -> &CancellationToken {
        let parent = self.parent.as_deref().filter(|_| !self.has_canceller);
        parent.unwrap_or(self).token()
    }

    pub(crate) fn cancel(&self, cause: Cause) {
        self.cancelled.get_or_init(|| (Instant::now(), cause));
        self.token().cancel();
    }

    /// Whatever ended this node first, so that the answer never changes.
    pub(crate) fn cause(&self) -> Option<Cause> {
        self.cause_by(Instant::now)
    }

    pub(crate) fn cause_by(&self, now: impl FnOnce() -> Instant) -> Option<Cause> {
        let first = std::iter::successors(Some(self), |node| node.parent.as_deref())
            .filter_map(|node| node.cancelled.get())
            .min_by_key(|(when, _)| *when);
        let when = || first.map_or_else(now, |(when, _)| *when);
        match self.deadline {
            Some(deadline) if deadline <= when() => Some(Cause::DeadlineExceeded),
            _ => first.map(|(_, cause)| cause.clone()),
        }
    }
}

impl Drop for Lifetime {
    /// Unlinks ancestors in a loop, since a long line of them would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut node) = next.and_then(Arc::into_inner) {
            next = node.parent.take();
        }
    }
}

/// Ends a context and all its children. Dropping it does nothing.
///
/// ```
/// use genproject_runtime::Context;
///
/// let (ctx, canceller) = Context::background().with_cancel();
/// canceller.cancel_with("the order was withdrawn");
/// assert_eq!(ctx.cause().unwrap().to_string(), "the order was withdrawn");
/// ```
#[derive(Clone, Debug)]
pub struct Canceller(pub(crate) Arc<Lifetime>);

impl Canceller {
    /// Ends the context with [`Cause::Cancelled`].
    pub fn cancel(&self) {
        self.0.cancel(Cause::Cancelled);
    }

    /// Ends the context with a cause, or text. Only the first cause is kept.
    pub fn cancel_with(&self, cause: impl Into<Cause>) {
        self.0.cancel(cause.into());
    }

    /// A guard that ends the context with `cause` when dropped.
    pub fn on_drop(self, cause: impl Into<Cause>) -> CancelOnDrop {
        CancelOnDrop(Some((self, cause.into())))
    }
}

/// Ends a context when dropped, unless disarmed.
///
/// ```
/// use genproject_runtime::context::{Cause, Context};
///
/// let (ctx, canceller) = Context::background().with_cancel();
/// drop(canceller.on_drop(Cause::Cancelled));
/// assert!(ctx.is_cancelled());
/// ```
#[derive(Debug)]
#[must_use = "dropping this cancels the context"]
pub struct CancelOnDrop(Option<(Canceller, Cause)>);

impl CancelOnDrop {
    /// Leaves the context running when this guard is dropped.
    pub fn disarm(&mut self) {
        self.0 = None;
    }
}

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let Some((canceller, cause)) = self.0.take() {
            canceller.cancel_with(cause);
        }
    }
}

impl Context {
    /// A child, and the means to end it.
    #[must_use]
    pub fn with_cancel(&self) -> (Self, Canceller) {
        let lifetime = Lifetime::new(self.0.lifetime.clone(), None);
        let canceller = Canceller(Arc::clone(&lifetime));
        (self.derive(|it| it.lifetime = Some(lifetime)), canceller)
    }

    /// A child that ends after `timeout`, or with its parent if that is sooner.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        match Instant::now().checked_add(timeout) {
            Some(deadline) => self.with_deadline(deadline),
            None => self.clone(),
        }
    }

    /// A child that ends at `deadline`, or with its parent if that is sooner.
    #[must_use]
    pub fn with_deadline(&self, deadline: impl Into<Instant>) -> Self {
        let lifetime = Lifetime::node(self.0.lifetime.clone(), Some(deadline.into()), false);
        self.derive(|child| child.lifetime = Some(lifetime))
    }

    /// When this context times out.
    pub fn deadline(&self) -> Option<Instant> {
        self.0.lifetime.as_ref()?.deadline
    }

    /// The time left until the deadline.
    pub fn remaining(&self) -> Option<Duration> {
        Some(self.deadline()?.saturating_duration_since(Instant::now()))
    }

    /// Why this context ended, if it has.
    pub fn cause(&self) -> Option<Cause> {
        self.0.lifetime.as_ref()?.cause()
    }

    /// The means to ask for the cause later, without holding a span or a value open.
    #[inline]
    pub(crate) fn lifetime(&self) -> Option<Arc<Lifetime>> {
        self.0.lifetime.clone()
    }

    /// Whether this context has been cancelled or is past its deadline.
    pub fn is_cancelled(&self) -> bool {
        self.cause().is_some()
    }

    /// Fails if this context has ended, with the [`Cause`] as the error's source.
    #[track_caller]
    pub fn check(&self) -> Result<(), Error> {
        let at = Location::caller();
        self.cause()
            .map_or(Ok(()), |it| Err(it.into_error(self, at)))
    }

    /// Waits until this context ends.
    pub async fn cancelled(&self) -> Cause {
        let Some(lifetime) = &self.0.lifetime else {
            return std::future::pending().await;
        };
        let cancelled = lifetime.nearest_token().cancelled();
        match lifetime.deadline {
            Some(deadline) => drop(tokio::time::timeout_at(deadline, cancelled).await),
            None => cancelled.await,
        }
        lifetime.cause().unwrap_or(Cause::DeadlineExceeded)
    }

    /// Runs `future`, but drops it and fails as [`check`](Self::check) does if this context
    /// ends first.
    #[track_caller]
    pub fn until_cancelled<F: Future>(
        &self,
        future: F,
    ) -> impl Future<Output = Result<F::Output, Error>> {
        let at = Location::caller();
        async move { (self.race(future).await).map_err(|cause| cause.into_error(self, at)) }
    }

    /// Runs `future` until this context ends. It is never polled if that has happened already.
    pub(crate) async fn race<F: Future>(&self, future: F) -> Result<F::Output, Cause> {
        if let Some(cause) = self.cause() {
            return Err(cause);
        }
        tokio::select! {
            biased;
            output = future => Ok(output),
            cause = self.cancelled() => Err(cause),
        }
    }
}
