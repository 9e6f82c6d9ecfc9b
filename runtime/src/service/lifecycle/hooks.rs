//! Hooks and configuration, as components with a single step.

use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;

use super::component::{Component, Part, Step};
use crate::core::context::{AnyContext, Context};
use crate::core::error::{AnyError, Result};
use crate::service::config::Env;

type Hook<T> = Box<dyn FnOnce(Context) -> BoxFuture<'static, Result<T>> + Send>;

pub(super) struct Config<T>(pub Option<T>);

impl<T: DeserializeOwned + Send + Sync + 'static> Component for Config<T> {
    fn name(&self) -> &'static str {
        "config"
    }

    fn configure(&mut self, env: &mut Env) {
        self.0 = env.load();
    }

    async fn init(&mut self, ctx: Context) -> Result<Context> {
        Ok(self
            .0
            .take()
            .map(|config| ctx.with_value(config))
            .unwrap_or(ctx))
    }
}

struct Init(Option<Hook<Context>>);

impl Component for Init {
    fn name(&self) -> &'static str {
        "init hook"
    }

    async fn init(&mut self, ctx: Context) -> Result<Context> {
        match self.0.take() {
            Some(hook) => hook(ctx).await,
            None => Ok(ctx),
        }
    }
}

struct Close(Option<Hook<()>>);

impl Component for Close {
    fn name(&self) -> &'static str {
        "close hook"
    }

    async fn stop(&mut self, ctx: Context) -> Result<()> {
        match self.0.take() {
            Some(hook) => hook(ctx).await,
            None => Ok(()),
        }
    }
}

#[track_caller]
pub(super) fn init<C: AnyContext, E: AnyError, Fut>(
    hook: impl FnOnce(C) -> Fut + Send + 'static,
) -> Part
where
    Fut: Future<Output = Result<C, E>> + Send + 'static,
{
    Part::new(Init(Some(erase(hook))))
}

#[track_caller]
pub(super) fn close<C: AnyContext, E: AnyError, Fut>(
    hook: impl FnOnce(C) -> Fut + Send + 'static,
) -> Part
where
    Fut: Future<Output = Result<(), E>> + Send + 'static,
{
    let mut part = Part::new(Close(Some(erase(hook))));
    // It undoes what the init hooks before it did, whether or not the service then started.
    part.live_after = Step::Init;
    part
}

fn erase<C: AnyContext, T, U: Into<T>, E: AnyError, Fut>(
    hook: impl FnOnce(C) -> Fut + Send + 'static,
) -> Hook<T>
where
    Fut: Future<Output = Result<U, E>> + Send + 'static,
{
    Box::new(|ctx| Box::pin(async { hook(ctx.into()).await.map(U::into).map_err(E::into) }))
}
