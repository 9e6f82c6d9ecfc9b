//! A context's handles, for a service's own context type `C`.

use std::sync::Arc;

use crate::core::Context;
use crate::core::context::{AnyContext, RequestBuilder};
use crate::core::pool::Pool;
use crate::core::tasks::Tasks;

/// [`Context::pool`].
#[inline]
pub fn pool<C: AnyContext>(ctx: &Context) -> Pool<C> {
    Pool::new(ctx)
}

/// [`Context::tasks`].
pub fn tasks<C: AnyContext>(ctx: &Context) -> Tasks<C> {
    Tasks::new(ctx)
}

/// [`Context::request`].
pub fn request<C: AnyContext>(ctx: &Context, id: Arc<str>) -> RequestBuilder<C> {
    RequestBuilder::new(ctx, id)
}
