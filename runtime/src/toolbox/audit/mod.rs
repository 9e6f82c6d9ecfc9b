//! Audit records: JSON that must reach a collector, or else the caller must know.

mod queue;
mod sink;

use std::fmt;
use std::panic::Location;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use tokio::task::JoinHandle;

use self::queue::Queue;
use self::sink::AnySink;
pub use self::sink::{Sink, Socket};
use crate::core::context::shared::SERVICE;
use crate::core::error::{BoxError, Kind};
use crate::core::{Context, Environment, Error, Result};
use crate::service::Component;
use crate::service::config::Env;

const SOCKET: &str = "AUDIT_SOCKET";
/// What `sun_path` holds on Linux, less its NUL.
const LONGEST_PATH: usize = 107;

/// Sends `record` as one line of JSON. `Ok` means that the sink took it, and an error of
/// [`Kind::Unavailable`] that it didn't.
///
/// The record is queued by the call itself. Neither the end of the context nor dropping the future
/// takes it back, since what was done must be recorded even if the client has left. A failure
/// that nobody waits for is logged.
///
/// ```
/// use genproject_runtime::{Context, Result, audit};
///
/// #[derive(serde::Serialize)]
/// struct Refunded {
///     order: u64,
/// }
///
/// async fn refund(ctx: &Context, order: u64) -> Result<()> {
///     audit::send(ctx, &Refunded { order }).await
/// }
/// ```
#[track_caller]
pub fn send<T: Serialize + ?Sized>(
    ctx: &Context,
    record: &T,
) -> impl Future<Output = Result<()>> + use<T> {
    let at = Location::caller();
    let fault = |source: BoxError| Error::of_kind_at(ctx, Kind::Internal, source, at);
    // It is serialised in dev too, so that a record that can't be shows there.
    let line = to_line(record).map_err(|error| fault(error.into()));
    let receipt = line.and_then(|line| match ctx.value::<Queue>() {
        Some(queue) => Ok(Some(queue.push(ctx, line, at))),
        None if is_off(ctx) => Ok(None),
        None => Err(fault(
            "this context has no audit client: register `Audit`, and use the service's context"
                .into(),
        )),
    });
    async move {
        match receipt? {
            Some(receipt) => receipt.await,
            None => Ok(()),
        }
    }
}

/// On the context in place of a [`Queue`], where [`Audit::from_env`] sends nothing.
struct Off;

/// In a service, a context that would lose records in prod fails in dev too. A unit test has none.
fn is_off(ctx: &Context) -> bool {
    ctx.environment() == Environment::Dev
        && (ctx.value::<Off>().is_some() || SERVICE.get().is_none())
}

fn to_line<T: Serialize + ?Sized>(record: &T) -> serde_json::Result<String> {
    // Only a `RawValue` can bring a line break, and there it is mere spacing.
    Ok(serde_json::to_string(record)?.replace(['\n', '\r'], " ") + "\n")
}

/// The component behind [`send`]. At shutdown it sends what is queued, and closes its sink.
///
/// ```
/// use genproject_runtime::Service;
/// use genproject_runtime::audit::{Audit, Socket};
///
/// let mut service = Service::new("shop", "0.1.0");
/// service.component(Audit::from_env());
/// // Or, in dev as well:
/// service.component(Audit::to(Socket::new("/run/audit.sock")));
/// ```
pub struct Audit {
    sink: Option<Box<dyn AnySink>>,
    timeout: Duration,
    running: Option<(Queue, JoinHandle<Result<(), BoxError>>)>,
}

impl Audit {
    /// Sends to the Unix socket at `AUDIT_SOCKET` in prod, where that must be set, and nowhere in dev.
    pub fn from_env() -> Self {
        Self {
            sink: None,
            timeout: Duration::from_secs(5),
            running: None,
        }
    }

    /// Sends to `sink`, in dev and in prod.
    pub fn to(sink: impl Sink) -> Self {
        Self {
            sink: Some(Box::new(sink)),
            ..Self::from_env()
        }
    }

    /// Sets how long a record may take, its wait in the queue included. The default is 5 s.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }
}

impl Component for Audit {
    fn name(&self) -> &'static str {
        "audit"
    }

    fn configure(&mut self, env: &mut Env) {
        if self.sink.is_none() && env.environment() == Environment::Prod {
            let expected = format!("the path of a Unix socket, of at most {LONGEST_PATH} bytes");
            env.require(SOCKET, &expected);
            let fits = |path: &str| (path.len() <= LONGEST_PATH).then(|| PathBuf::from(path));
            let path = env.parse_with(SOCKET, &expected, fits);
            self.sink = path.map(|path| Box::new(Socket::new(path)) as _);
        }
    }

    /// The queue runs from here on, so that later hooks can send.
    async fn init(&mut self, ctx: Context) -> Result<Context> {
        let Some(sink) = self.sink.take() else {
            return Ok(ctx.with_value(Off));
        };
        let (queue, writer) = Queue::start(&ctx, sink, self.timeout);
        self.running = Some((queue.clone(), writer));
        Ok(ctx.with_value(queue))
    }

    async fn stop(&mut self, ctx: Context) -> Result<()> {
        let Some((queue, writer)) = self.running.take() else {
            return Ok(());
        };
        queue.close();
        let closed = writer.await.unwrap_or_else(|error| Err(error.into()));
        closed.map_err(|error| Error::of_kind(&ctx, Kind::Unavailable, error))
    }
}

impl fmt::Debug for Audit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Audit").field("timeout", &self.timeout)).finish_non_exhaustive()
    }
}
