//! A service's own code, which the layers call.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::core::error::Kind;
use crate::core::{Context, Error, Result};

pub(super) type Hook<In, Out> =
    Arc<dyn Fn(Context, In) -> BoxFuture<'static, Result<Out>> + Send + Sync>;

/// A hook's failure is the service's fault, and tells the client nothing, whatever its class was.
pub(super) fn answered_as(ctx: &Context, kind: Kind, error: Error) -> Error {
    let class = ctx.shared().class_of(kind);
    let error = error.with_class(class).with_public_message(class.message());
    error.with_level(tracing::Level::ERROR)
}
