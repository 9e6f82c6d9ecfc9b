//! A context's handles, for a service's own context type `C`.

use std::sync::Arc;

use crate::core::Context;
use crate::core::context::{AnyContext, RequestBuilder};
use crate::core::error::Catalog;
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

/// `ctx`, whose runtime errors get their classes from `catalog` unless they have another already.
#[inline]
pub fn with_catalog(ctx: Context, catalog: &'static Catalog) -> Context {
    ctx.shared().catalog.get_or_init(|| catalog);
    ctx
}
