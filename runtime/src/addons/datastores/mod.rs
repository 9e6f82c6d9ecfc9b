//! Calls to a database's or a cache's own client, on a context's terms.

use std::panic::Location;

use futures_util::TryFutureExt;

use crate::core::context::OwnContext;
use crate::core::error::Kind;
use crate::core::{Context, Error, Result};

/// An error of a client library, which the runtime can sort into one of its kinds.
pub trait DriverError: std::error::Error + Send + Sync + 'static {
    fn classify(&self) -> Kind;
}

/// Ends a call to sqlx or redis when the context ends, and makes its error one of ours: not found,
/// conflict, timeout, unavailable or internal. The library's error stays as the cause.
pub trait Within<T>: Sealed<T> {
    /// Runs the call.
    #[track_caller]
    fn within(self, ctx: &Context) -> impl Future<Output = Result<T>>;

    /// Like [`within`](Self::within), with the error of the service that `ctx` belongs to.
    #[track_caller]
    fn during<C: OwnContext>(self, ctx: &C) -> impl Future<Output = Result<T, C::Error>> {
        self.within(ctx.as_ref()).map_err(C::Error::from)
    }
}

/// Cannot be named outside the crate, so [`Within`] may gain methods.
pub trait Sealed<T>: Sized {}

impl<T, E: DriverError, F: Future<Output = Result<T, E>>> Sealed<T> for F {}

impl<T, E: DriverError, F: Future<Output = Result<T, E>>> Within<T> for F {
    #[track_caller]
    fn within(self, ctx: &Context) -> impl Future<Output = Result<T>> {
        within_at(ctx, Location::caller(), self)
    }
}

pub(crate) async fn within_at<T, E: DriverError>(
    ctx: &Context,
    at: &'static Location<'static>,
    call: impl Future<Output = Result<T, E>>,
) -> Result<T> {
    let result = ctx.race(call).await;
    let result = result.map_err(|cause| cause.into_error(ctx, at))?;
    result.map_err(|error| Error::of_kind_at(ctx, error.classify(), error.into(), at))
}
