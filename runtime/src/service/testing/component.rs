//! Components without a service around them.

use crate::core::Error;
use crate::core::context::{AnyContext, OwnContext};
use crate::service::Component;
use crate::service::config::Env;

/// Configures `component` from `variables` alone, initialises it, and returns `ctx` with what it
/// attaches, such as a migrated database. It is neither started nor stopped.
///
/// # Panics
///
/// If a variable is unusable, or the component fails.
///
/// ```
/// use genproject_runtime::{Component, Context, testing};
///
/// async fn with_mailer(mailer: impl Component) -> Context {
///     testing::init(Context::background(), mailer, &[("SMTP_HOST", "localhost")]).await
/// }
/// ```
pub async fn init<C: AnyContext>(
    ctx: C,
    component: impl Component,
    variables: &[(&str, &str)],
) -> C {
    init_own(ctx.into(), component, variables).await.into()
}

/// Like [`init`], for a component that takes the service's own context.
///
/// # Panics
///
/// As [`init`] does.
pub async fn init_own<C: OwnContext>(
    ctx: C,
    mut component: impl Component<C>,
    variables: &[(&str, &str)],
) -> C {
    let (name, mut env) = (component.name(), Env::from_iter(variables.iter().copied()));
    component.configure(&mut env);
    if let Err(faults) = env.finish() {
        panic!("{name} cannot start: {faults}");
    }
    let initialised = component.init(ctx).await.map_err(Into::<Error>::into);
    initialised.unwrap_or_else(|error| panic!("{name} cannot start: {error:#}"))
}
