//! A part of a service with a life of its own.

use std::marker::PhantomData;
use std::panic::Location;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use tokio::sync::Mutex;

use crate::core::context::OwnContext;
use crate::core::error::{Caller, Kind, panic};
use crate::core::{Context, Error, Result};
use crate::service::config::Env;
use crate::service::health::Check;

/// A server, a connection pool, or anything else that starts and stops with the service.
///
/// `impl Component<Context>`, with a service's own context, has that and the service's error in
/// each method. Without the parameter, as in a library, they are the runtime's.
///
/// The methods are called in the order in which they are declared. `drain` and `stop` are called
/// only if `start` succeeded. To report that it has died, a component runs its work as an
/// [essential task](crate::tasks::Tasks::essential), or calls [`Context::fail_service`].
///
/// ```
/// use genproject_runtime::{Component, Context, Result, Service, config::Env};
///
/// #[derive(Clone, Default)]
/// struct Mailer {
///     host: String,
/// }
///
/// impl Component for Mailer {
///     fn name(&self) -> &'static str {
///         "mailer"
///     }
///
///     fn configure(&mut self, env: &mut Env) {
///         env.require("SMTP_HOST", "the mail server's name");
///         self.host = env.get("SMTP_HOST").unwrap_or_default();
///     }
///
///     async fn init(&mut self, ctx: Context) -> Result<Context> {
///         Ok(ctx.with_value(self.clone()))
///     }
/// }
///
/// Service::new("shop", "0.1.0").component(Mailer::default());
/// ```
#[allow(unused_variables)]
pub trait Component<C: OwnContext = Context>: Send + 'static {
    /// What logs call this component.
    fn name(&self) -> &'static str;

    /// Reads variables. The faults of all components are listed together, before any `init`.
    fn configure(&mut self, env: &mut Env) {}

    /// Prepares, and returns `ctx` with any values for what comes after.
    fn init(&mut self, ctx: C) -> impl Future<Output = Result<C, C::Error>> + Send {
        async { Ok(ctx) }
    }

    /// Begins to work, and returns. `ctx` has the values of every `init`.
    fn start(&mut self, ctx: C) -> impl Future<Output = Result<(), C::Error>> + Send {
        async { Ok(()) }
    }

    /// The component's health check, asked for once it has started.
    fn check(&self) -> Option<Check> {
        None
    }

    /// Stops accepting work, and waits for the work in flight. All components drain at once,
    /// before any context is cancelled. `ctx` has the deadline.
    fn drain(&mut self, ctx: C) -> impl Future<Output = Result<(), C::Error>> + Send {
        async { Ok(()) }
    }

    /// Lets go of everything, after tasks and jobs have ended. `ctx` has the deadline.
    fn stop(&mut self, ctx: C) -> impl Future<Output = Result<(), C::Error>> + Send {
        async { Ok(()) }
    }
}

impl Context {
    /// The value that the component called `name` attaches.
    #[allow(dead_code, reason = "only add-ons call it")]
    #[track_caller]
    pub(crate) fn component_value<T: 'static>(&self, name: &str) -> Result<&T> {
        let Some(value) = self.value() else {
            let fault = format!("this context has no {name}: register that component first");
            return Err(Error::of_kind(self, Kind::Internal, fault));
        };
        Ok(value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Step {
    Init,
    Start,
    Drain,
    Stop,
}

impl Step {
    pub(super) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// A [`Component`] or a hook, as a trait object.
pub(super) trait Steps: Send {
    fn configure(&mut self, _: &mut Env) {}
    fn take(&mut self, step: Step, ctx: Context) -> BoxFuture<'_, Result<Context>>;
}

/// A component, and the context that it takes.
pub(super) struct Typed<T, C>(pub T, pub PhantomData<C>);

impl<T: Component<C>, C: OwnContext> Steps for Typed<T, C> {
    fn configure(&mut self, env: &mut Env) {
        self.0.configure(env);
    }

    fn take(&mut self, step: Step, ctx: Context) -> BoxFuture<'_, Result<Context>> {
        let (component, own) = (&mut self.0, C::from(ctx.clone()));
        Box::pin(async move {
            let taken = match step {
                Step::Init => return component.init(own).await.map(C::into).map_err(Into::into),
                Step::Start => component.start(own).await,
                Step::Drain => component.drain(own).await,
                Step::Stop => component.stop(own).await,
            };
            taken.map_err(Into::into)?;
            if step == Step::Start {
                (component.check().into_iter()).for_each(|it| ctx.add_health_check(it));
            }
            Ok(ctx)
        })
    }
}

/// A component or hook in the service's list.
pub(super) struct Part {
    pub name: &'static str,
    /// The step after which it has to be stopped.
    pub live_after: Step,
    pub is_live: bool,
    pub at: Caller,
    component: Arc<Mutex<dyn Steps>>,
}

impl Part {
    #[track_caller]
    pub(super) fn new(name: &'static str, component: impl Steps + 'static) -> Self {
        Self {
            name,
            live_after: Step::Start,
            is_live: false,
            at: Location::caller(),
            component: Arc::new(Mutex::new(component)),
        }
    }

    pub(super) fn configure(&mut self, env: &mut Env) {
        if let Some(component) = Arc::get_mut(&mut self.component) {
            component.get_mut().configure(env);
        }
    }

    /// Takes `step` on the workers, where it can't hold up the lifecycle. A failure is logged, and
    /// fails the service. Dropping the future abandons the step.
    pub(super) async fn take(&self, step: Step, ctx: &Context) -> Option<Context> {
        let component = Arc::clone(&self.component);
        let work = async move |ctx| component.lock().await.take(step, ctx).await;
        let (work, result) = panic::guard(ctx.clone(), self.at, work).remote_handle();
        ctx.shared().spawn(work);
        let failed = |error: Error| {
            let error = error.with_attr("component", self.name);
            (error.with_level(tracing::Level::ERROR))
                .log_as(format_args!("{} failed", step.name()));
            ctx.shared().fail();
        };
        result.await.map_err(failed).ok()
    }
}
