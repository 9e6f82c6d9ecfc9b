//! SIGTERM, SIGINT and SIGQUIT; on Windows, Ctrl-C.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::core::Context;
use crate::service::log::Sink;

const TARGET: &str = "genproject_runtime::service::signals";

/// Handles signals from now on: the first starts the shutdown, and the second ends the process.
pub(super) fn watch(ctx: Context, sink: Arc<Sink>) -> io::Result<()> {
    let mut signals = Signals::new()?;
    tokio::spawn(async move {
        let (signal, _) = signals.next().await;
        tracing::info!(target: TARGET, signal, "shutting down");
        ctx.request_shutdown();

        let (signal, number) = signals.next().await;
        tracing::warn!(target: TARGET, signal, "second signal; exiting now");
        sink.flush(Instant::now() + Duration::from_millis(100));
        std::process::exit(128 + number);
    });
    Ok(())
}

#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 3]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        Ok(Self([
            signal(SignalKind::terminate())?,
            signal(SignalKind::interrupt())?,
            signal(SignalKind::quit())?,
        ]))
    }

    /// The signal's name and number.
    async fn next(&mut self) -> (&'static str, i32) {
        let [terminate, interrupt, quit] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => ("SIGTERM", 15),
            _ = interrupt.recv() => ("SIGINT", 2),
            _ = quit.recv() => ("SIGQUIT", 3),
        }
    }
}

#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) -> (&'static str, i32) {
        self.0.recv().await;
        ("Ctrl-C", 2)
    }
}
