//! Hooks and configuration, as parts with a single step.

use futures_util::future::{self, BoxFuture};
use serde::de::DeserializeOwned;

use super::component::{Step, Steps};
use crate::core::{Context, Result};
use crate::service::config::Env;

pub(super) struct Config<T>(pub Option<T>);

impl<T: DeserializeOwned + Send + Sync + 'static> Steps for Config<T> {
    fn configure(&mut self, env: &mut Env) {
        self.0 = env.load();
    }

    fn take(&mut self, _: Step, ctx: Context) -> BoxFuture<'_, Result<Context>> {
        let with_config = self.0.take().map(|config| ctx.with_value(config));
        Box::pin(future::ok(with_config.unwrap_or(ctx)))
    }
}

pub(super) struct Hook<F>(pub Step, pub Option<F>);

impl<F, Fut> Steps for Hook<F>
where
    F: FnOnce(Context) -> Fut + Send,
    Fut: Future<Output = Result<Context>> + Send + 'static,
{
    fn take(&mut self, step: Step, ctx: Context) -> BoxFuture<'_, Result<Context>> {
        match self.1.take_if(|_| step == self.0) {
            Some(hook) => Box::pin(hook(ctx)),
            None => Box::pin(future::ok(ctx)),
        }
    }
}
