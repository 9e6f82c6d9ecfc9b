//! Takes connections until told to stop, then sees the last of them out.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout_at};
use tokio_util::sync::CancellationToken;

use super::connection::Connections;

const TARGET: &str = "genproject_runtime::transport::accept";
const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// No backlog is longer, so clients that keep coming can't keep the listener open.
const LONGEST_BACKLOG: usize = 4096;

/// Dropping the future closes every connection.
pub(super) async fn run(listener: TcpListener, connections: Connections, stop: CancellationToken) {
    let connections = Arc::new(connections);
    let limit = connections.limits.connections.min(1 << 28);
    let places = Arc::new(Semaphore::new(limit as usize));
    let mut open = JoinSet::new();

    let accepting = async {
        while let Ok(place) = Arc::clone(&places).acquire_owned().await {
            let (stream, peer) = accept(&listener).await;
            while open.try_join_next().is_some() {}
            open.spawn(Arc::clone(&connections).serve(stream, peer, Some(place)));
        }
    };
    stop.run_until_cancelled(accepting).await;

    for (stream, peer) in close(listener) {
        open.spawn(Arc::clone(&connections).serve(stream, peer, None));
    }
    connections.draining.cancel();
    let grace = Instant::now() + connections.limits.stream_grace;
    while open.join_next().await.is_some() {}
    // An upgraded connection, such as a WebSocket, has left its task but still holds its place.
    let _ = timeout_at(grace, places.acquire_many(limit)).await;
}

/// Outlasts every failure. The likely one, running out of file descriptors, passes.
async fn accept(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    let mut has_warned = false;
    loop {
        match listener.accept().await {
            Ok(accepted) => return accepted,
            Err(error) if is_about_one_client(&error) => {}
            Err(error) => {
                if !std::mem::replace(&mut has_warned, true) {
                    tracing::warn!(
                        target: TARGET,
                        %error,
                        "cannot accept connections; trying again"
                    );
                }
                sleep(RETRY_PAUSE).await;
            }
        }
    }
}

fn is_about_one_client(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionAborted, ConnectionReset};
    matches!(error.kind(), ConnectionAborted | ConnectionReset)
}

/// Returns the connections that the kernel had accepted already, which closing would reset.
fn close(listener: TcpListener) -> Vec<(TcpStream, SocketAddr)> {
    let Ok(listener) = listener.into_std() else {
        return Vec::new();
    };
    let waiting = std::iter::from_fn(|| listener.accept().ok()).take(LONGEST_BACKLOG);
    let adopt = |(stream, peer): (std::net::TcpStream, _)| {
        stream.set_nonblocking(true).ok()?;
        Some((TcpStream::from_std(stream).ok()?, peer))
    };
    waiting.filter_map(adopt).collect()
}
