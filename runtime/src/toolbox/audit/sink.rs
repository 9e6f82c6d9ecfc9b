//! Where audit records go.

use std::io;
use std::path::{Path, PathBuf};

use futures_util::future::BoxFuture;

use crate::core::error::BoxError;

/// Takes audit records, one at a time and in order.
///
/// ```
/// use genproject_runtime::audit::{Audit, Sink};
/// use genproject_runtime::error::BoxError;
///
/// struct Stderr;
///
/// impl Sink for Stderr {
///     async fn send(&mut self, line: &str) -> Result<(), BoxError> {
///         eprint!("{line}");
///         Ok(())
///     }
/// }
///
/// let audit = Audit::to(Stderr);
/// ```
pub trait Sink: Send + 'static {
    /// Sends one record: JSON and a newline. The future is dropped if the record's time runs out.
    fn send(&mut self, line: &str) -> impl Future<Output = Result<(), BoxError>> + Send;

    /// Flushes whatever is buffered, after the last record.
    fn close(&mut self) -> impl Future<Output = Result<(), BoxError>> + Send {
        async { Ok(()) }
    }
}

/// [`Sink`] as a trait object.
pub(super) trait AnySink: Send {
    fn send<'a>(&'a mut self, line: &'a str) -> BoxFuture<'a, Result<(), BoxError>>;
    fn close(&mut self) -> BoxFuture<'_, Result<(), BoxError>>;
}

impl<S: Sink> AnySink for S {
    fn send<'a>(&'a mut self, line: &'a str) -> BoxFuture<'a, Result<(), BoxError>> {
        Box::pin(async { Sink::send(self, line).await })
    }

    fn close(&mut self) -> BoxFuture<'_, Result<(), BoxError>> {
        Box::pin(Sink::close(self))
    }
}

/// A Unix stream socket. It connects for the first record, and again whenever it has to.
///
/// A record counts as sent once the system has all of it. One that is cut short is the last thing on
/// its connection, and has no newline.
///
/// ```
/// use genproject_runtime::audit::{Audit, Socket};
///
/// let audit = Audit::to(Socket::new("/run/audit.sock"));
/// ```
#[derive(Debug)]
pub struct Socket {
    path: PathBuf,
    /// Taken out during a write, so that it is closed if that fails or is given up on.
    stream: Option<Stream>,
}

impl Socket {
    /// The socket at `path`, which need not exist yet.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            stream: None,
        }
    }

    async fn write(&mut self, line: &[u8]) -> io::Result<Stream> {
        if let Some(stream) = self.stream.take()
            && write_all(&stream, line).await.is_ok()
        {
            return Ok(stream);
        }
        let stream = connect(&self.path).await?;
        write_all(&stream, line).await?;
        Ok(stream)
    }
}

impl Sink for Socket {
    async fn send(&mut self, line: &str) -> Result<(), BoxError> {
        let stream = self.write(line.as_bytes()).await;
        let at_path = |it: io::Error| io::Error::new(it.kind(), format!("{:?}: {it}", self.path));
        self.stream = Some(stream.map_err(at_path)?);
        Ok(())
    }
}

async fn write_all(stream: &Stream, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        stream.writable().await?;
        match stream.try_write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            written => bytes = &bytes[written?..],
        }
    }
    Ok(())
}

#[cfg(unix)]
type Stream = tokio::net::UnixStream;
/// Never connected.
#[cfg(not(unix))]
type Stream = tokio::net::TcpStream;

#[cfg(unix)]
async fn connect(path: &Path) -> io::Result<Stream> {
    Stream::connect(path).await
}

#[cfg(not(unix))]
async fn connect(_: &Path) -> io::Result<Stream> {
    Err(io::ErrorKind::Unsupported.into())
}
