//! SIGTERM, SIGINT and SIGQUIT; on Windows, Ctrl-C.

use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{self, Poll};
use std::time::{Duration, Instant};

#[cfg(unix)]
use tokio::signal::unix::{SignalKind, signal};

use crate::core::Context;
use crate::service::log::Sink;

const TARGET: &str = "genproject_runtime::service::signals";

/// Handles signals from now on: the first starts the shutdown, and the second ends the process.
pub(super) fn watch(ctx: Context, sink: Arc<Sink>) -> io::Result<()> {
    #[cfg(unix)]
    let mut signals = [
        (signal(SignalKind::terminate())?, ("SIGTERM", 15)),
        (signal(SignalKind::interrupt())?, ("SIGINT", 2)),
        (signal(SignalKind::quit())?, ("SIGQUIT", 3)),
    ];
    #[cfg(windows)]
    let mut signals = [(tokio::signal::windows::ctrl_c()?, ("Ctrl-C", 2))];
    let mut next = move |cx: &mut task::Context<'_>| {
        let mut heard = signals.iter_mut();
        let heard = heard.find_map(|(it, named)| it.poll_recv(cx).is_ready().then_some(*named));
        heard.map_or(Poll::Pending, Poll::Ready)
    };
    tokio::spawn(async move {
        let (signal, _) = poll_fn(&mut next).await;
        tracing::info!(target: TARGET, signal, "shutting down");
        ctx.request_shutdown();

        let (signal, number) = poll_fn(&mut next).await;
        tracing::warn!(target: TARGET, signal, "second signal; exiting now");
        sink.flush(Instant::now() + Duration::from_millis(100));
        std::process::exit(128 + number);
    });
    Ok(())
}
