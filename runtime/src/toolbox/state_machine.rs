//! Async states that each name the next, and share data and a context.

use std::fmt;
use std::panic::Location;

use crate::core::context::{AnyContext, Cause, Context};
use crate::core::error::{AnyError, Error, Kind, panic};
use crate::core::pool::Pool;

const TARGET: &str = "genproject_runtime::state_machine";

/// The states of a machine, usually as an enum. A test can [`run`](Self::run) one alone.
///
/// ```
/// use genproject_runtime::state_machine::{Machine, Next, State};
/// use genproject_runtime::{Context, Error};
///
/// #[derive(Debug, PartialEq)]
/// enum Brew {
///     Heat,
///     Pour,
///     SwitchOff,
/// }
///
/// impl State for Brew {
///     type Context = Context;
///     type Data = u32;
///     type Error = Error;
///
///     async fn run(self, _ctx: Context, degrees: &mut u32) -> Result<Next<Self>, Error> {
///         match self {
///             Self::Heat if *degrees >= 90 => Ok(Next::To(Self::Pour)),
///             Self::Heat => {
///                 *degrees += 10;
///                 Ok(Next::To(Self::Heat))
///             }
///             Self::Pour | Self::SwitchOff => Ok(Next::Done),
///         }
///     }
/// }
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), Error> {
/// let ctx = Context::background();
/// let machine = Machine::new("brew", Brew::Heat).finally(Brew::SwitchOff);
/// assert_eq!(machine.run(&ctx, 20).await?, 90);
///
/// assert_eq!(Brew::Heat.run(ctx, &mut 95).await?, Next::To(Brew::Pour));
/// # Ok(()) }
/// ```
pub trait State: fmt::Debug + Send + Sized + 'static {
    /// The runtime's context, or the service's own.
    type Context: AnyContext;
    /// What the states share.
    type Data: Send + 'static;
    /// The runtime's error, or the service's own.
    type Error: AnyError;

    /// Does this state's work, and names the next.
    fn run(
        self,
        ctx: Self::Context,
        data: &mut Self::Data,
    ) -> impl Future<Output = Result<Next<Self>, Self::Error>> + Send;

    /// What spans, logs and errors call this state. By default it is the first word of its `Debug`
    /// form, which is a variant's name without what the variant holds.
    fn name(&self) -> String {
        let debug = format!("{self:?}");
        debug.split([' ', '(']).next().unwrap_or_default().into()
    }
}

/// What follows a [`State`].
///
/// ```
/// use genproject_runtime::state_machine::Next;
///
/// let after = |left: u8| if left > 0 { Next::To("Send") } else { Next::Done };
/// assert_eq!(after(0), Next::Done);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next<S> {
    /// This state.
    To(S),
    /// Nothing but the clean-up.
    Done,
}

/// One run through some states, each in a span of its own. See [`State`] for an example.
///
/// It stops at the first error or panic, or when the context ends, which drops the state in
/// progress at its next wait. The error names the state, in its message and as the attribute `state`.
#[derive(Debug)]
#[must_use = "a machine does nothing until it is run"]
pub struct Machine<S> {
    first: S,
    clean_ups: Vec<S>,
    driver: Driver,
}

impl<S: State> Machine<S> {
    /// A machine that starts at `first`. `name` is for its spans, errors and `pool` metrics.
    #[track_caller]
    pub fn new(name: &'static str, first: S) -> Self {
        Self {
            first,
            clean_ups: Vec::new(),
            driver: Driver {
                name,
                detects_cycles: false,
                at: Location::caller(),
            },
        }
    }

    /// Makes it an error to come to a state of the same [name](State::name) twice.
    pub fn detect_cycles(mut self) -> Self {
        self.driver.detects_cycles = true;
        self
    }

    /// Adds a clean-up, which starts at `state` however the run ends. Clean-ups run in the order
    /// added, with a [detached](Context::detached) context.
    ///
    /// The first error of the whole run is returned, and any later one is logged.
    pub fn finally(mut self, state: S) -> Self {
        self.clean_ups.push(state);
        self
    }

    /// Runs the states, then the clean-ups, and gives the data back.
    ///
    /// They run as a job. So dropping the future, as a server does when its client leaves, stops the
    /// states but not the clean-ups, and a shutdown waits for those.
    pub async fn run(self, ctx: &Context, data: S::Data) -> Result<S::Data, S::Error> {
        let (ctx, canceller) = ctx.with_cancel();
        let mut abandoned = canceller.on_drop(Cause::Cancelled);
        let pool = Pool::<Context>::new(&ctx).named(self.driver.name);
        let result = pool.spawn(|ctx| self.run_to_end(ctx, data)).await;
        abandoned.disarm();
        Ok(result?)
    }

    async fn run_to_end(self, ctx: Context, mut data: S::Data) -> Result<S::Data, Error> {
        let mut result = self.driver.follow(&ctx, self.first, &mut data).await;
        let ctx = ctx.detached();
        for state in self.clean_ups {
            match self.driver.follow(&ctx, state, &mut data).await {
                Err(error) if result.is_err() => error.log_as("clean-up failed"),
                cleaned => result = result.and(cleaned),
            }
        }
        result.map(|()| data)
    }
}

#[derive(Clone, Copy, Debug)]
struct Driver {
    name: &'static str,
    detects_cycles: bool,
    at: &'static Location<'static>,
}

impl Driver {
    async fn follow<S: State>(
        self,
        ctx: &Context,
        mut state: S,
        data: &mut S::Data,
    ) -> Result<(), Error> {
        let mut path = Vec::new();
        loop {
            let name = state.name();
            let ctx = ctx.with_attr("state", &name).with_span(|| {
                tracing::info_span!(
                    target: TARGET,
                    "state", otel.name = format!("{}::{name}", self.name)
                )
            });
            let next = match path.contains(&name) {
                true => Err(self.cycle(&ctx, &path, &name)),
                false => self.step(&ctx, state, data).await,
            };
            match next {
                Ok(Next::To(next)) => state = next,
                Ok(Next::Done) => return Ok(()),
                Err(error) => {
                    let place = format!("state {name} of {}", self.name);
                    return Err(error.with_attr("state", name).prefixed(place));
                }
            }
            path.extend(self.detects_cycles.then_some(name));
            // States that never wait must not keep the thread from whoever would cancel them.
            tokio::task::coop::consume_budget().await;
        }
    }

    async fn step<S: State>(
        self,
        ctx: &Context,
        state: S,
        data: &mut S::Data,
    ) -> Result<Next<S>, Error> {
        let work = panic::guard(ctx.clone(), self.at, |ctx| state.run(ctx, data));
        (ctx.race(work).await).unwrap_or_else(|cause| Err(cause.into_error(ctx, self.at)))
    }

    fn cycle(self, ctx: &Context, path: &[String], again: &str) -> Error {
        let message = format!("a cycle: {} -> {again}", path.join(" -> "));
        Error::of_kind_at(ctx, Kind::Internal, message.into(), self.at)
    }
}
