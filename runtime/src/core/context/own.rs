//! A service's own context, as the runtime sees it.

use super::Context;
use crate::core::error::{AnyError, Error};

/// [`Context`], or a service's own type made with [`service_context!`](crate::service_context).
pub trait AnyContext: From<Context> + Into<Context> + Send + Sync + 'static {}

impl<C: From<Context> + Into<Context> + Send + Sync + 'static> AnyContext for C {}

/// A context that knows which error goes with it, so that what it is passed to can use both.
/// [`service_context!`](crate::service_context) implements this.
pub trait OwnContext: AnyContext + AsRef<Context> {
    /// The error of the code that has this context.
    type Error: AnyError;
}

impl OwnContext for Context {
    type Error = Error;
}
