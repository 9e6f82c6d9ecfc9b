//! Valkey or Redis, through the redis crate.

mod component;
mod settings;

use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io, slice};

use redis::aio::{ConnectionLike, ConnectionManager};
use redis::cluster::ClusterClient;
use redis::cluster_async::ClusterConnection;
use redis::{Client, Cmd, ErrorKind, Pipeline, RedisError, RedisFuture, RedisResult, Value};

use self::settings::Target;
use crate::addons::datastores::DriverError;
pub use crate::addons::datastores::Within;
use crate::core::error::Kind;
use crate::core::sync::lock;
use crate::core::{Context, Result};
use crate::service::Component;

/// The service's connection to one server or a cluster. It takes the redis crate's commands, and
/// each fails after `VALKEY_TIMEOUT` at the latest.
///
/// Clones share the connection, so a command that blocks it or changes its state, such as `BLPOP`,
/// `WATCH` or `SELECT`, needs another from the [`client`](Self::client).
///
/// ```
/// use genproject_runtime::redis::AsyncTypedCommands;
/// use genproject_runtime::valkey::{Valkey, Within};
/// use genproject_runtime::{Context, Result, Service};
///
/// Service::new("shop", "0.1.0").component(Valkey::component());
///
/// async fn count_visit(ctx: &Context) -> Result<isize> {
///     Valkey::of(ctx)?.incr("visits", 1).within(ctx).await
/// }
/// ```
#[derive(Clone)]
pub struct Valkey(Arc<Link>);

struct Link {
    target: Target,
    timeout: Duration,
    /// `None` once the component has stopped.
    current: Mutex<Option<Arc<Native>>>,
}

/// The redis crate's own connection, from [`Valkey::native`].
#[derive(Clone)]
#[non_exhaustive]
pub enum Native {
    /// To one server.
    Single(ConnectionManager),
    /// To a cluster.
    Cluster(ClusterConnection),
}

impl Valkey {
    /// Connects to `VALKEY_URL`, and attaches the connection to the context.
    pub fn component() -> impl Component {
        component::Connector::default()
    }

    /// The connection that the component attached to `ctx`.
    #[track_caller]
    pub fn of(ctx: &Context) -> Result<Self> {
        ctx.component_value("valkey").cloned()
    }

    /// For what only one kind of connection has, such as routing a command to a cluster's node.
    /// `None` once the service has stopped.
    pub fn native(&self) -> Option<Native> {
        lock(&self.0.current).as_deref().cloned()
    }

    /// Opens connections of the caller's own, with the service's address, password and database.
    /// `None` for a cluster, which has a [`cluster_client`](Self::cluster_client).
    ///
    /// ```
    /// use genproject_runtime::redis::{AsyncConnectionConfig, AsyncTypedCommands, Client};
    /// use genproject_runtime::{Context, Result, valkey::Within};
    ///
    /// async fn next_job(ctx: &Context, client: &Client) -> Result<Option<[String; 2]>> {
    ///     let patient = AsyncConnectionConfig::new().set_response_timeout(None);
    ///     let connect = client.get_multiplexed_async_connection_with_config(&patient);
    ///     connect.within(ctx).await?.blpop("jobs", 30.0).within(ctx).await
    /// }
    /// ```
    pub fn client(&self) -> Option<&Client> {
        match &self.0.target {
            Target::Single(client, _) => Some(client),
            Target::Cluster(..) => None,
        }
    }

    /// What [`client`](Self::client) is to one server. `None` unless this is a cluster.
    pub fn cluster_client(&self) -> Option<&ClusterClient> {
        match &self.0.target {
            Target::Cluster(client, _) => Some(client),
            Target::Single(..) => None,
        }
    }

    fn new(target: Target, timeout: Duration) -> RedisResult<Self> {
        Ok(Self(Arc::new(Link {
            current: Mutex::new(Some(Arc::new(target.connect_lazily()?))),
            target,
            timeout,
        })))
    }

    fn close(&self) {
        lock(&self.0.current).take();
    }

    async fn call<T, Fut>(
        &self,
        values: fn(&T) -> &[Value],
        send: impl FnOnce(Native) -> Fut,
    ) -> RedisResult<T>
    where
        Fut: Future<Output = RedisResult<T>>,
    {
        let used = lock(&self.0.current).clone();
        let used = used.ok_or_else(|| io::Error::from(io::ErrorKind::NotConnected))?;
        let reply = tokio::time::timeout(self.0.timeout, send(Native::clone(&used))).await;
        let reply = reply.unwrap_or_else(|_| Err(io::Error::from(io::ErrorKind::TimedOut).into()));
        // A manager never retries a refused handshake, and stays with a peer that has gone silent
        // or become a replica, though the address may lead to a new primary.
        let is_usable = |reply: &T| !values(reply).iter().any(is_from_a_replica);
        if matches!(*used, Native::Single(_)) && !reply.as_ref().is_ok_and(is_usable) {
            self.replace(&used);
        }
        reply
    }

    fn replace(&self, failed: &Arc<Native>) {
        if let Some(current) = &mut *lock(&self.0.current)
            && Arc::ptr_eq(current, failed)
            && let Ok(fresh) = self.0.target.connect_lazily()
        {
            *current = Arc::new(fresh);
        }
    }
}

/// How a replica refuses what only a primary can do.
const NOT_THE_PRIMARY: [&str; 2] = ["MASTERDOWN", "READONLY"];

fn is_from_a_replica(reply: &Value) -> bool {
    match reply {
        Value::ServerError(error) => NOT_THE_PRIMARY.contains(&error.code()),
        // A transaction's replies.
        Value::Array(replies) => replies.iter().any(is_from_a_replica),
        _ => false,
    }
}

impl ConnectionLike for Valkey {
    fn req_packed_command<'a>(&'a mut self, command: &'a Cmd) -> RedisFuture<'a, Value> {
        Box::pin(self.call(slice::from_ref, move |native| async move {
            match native {
                Native::Single(mut it) => it.req_packed_command(command).await,
                Native::Cluster(mut it) => it.req_packed_command(command).await,
            }
        }))
    }

    fn req_packed_commands<'a>(
        &'a mut self,
        pipeline: &'a Pipeline,
        offset: usize,
        count: usize,
    ) -> RedisFuture<'a, Vec<Value>> {
        Box::pin(self.call(Vec::as_slice, move |native| async move {
            match native {
                Native::Single(mut it) => it.req_packed_commands(pipeline, offset, count).await,
                Native::Cluster(mut it) => it.req_packed_commands(pipeline, offset, count).await,
            }
        }))
    }

    fn get_db(&self) -> i64 {
        match self.native() {
            Some(Native::Single(it)) => it.get_db(),
            Some(Native::Cluster(it)) => it.get_db(),
            None => 0,
        }
    }
}

impl fmt::Debug for Valkey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Valkey").field(&self.native()).finish()
    }
}

impl fmt::Debug for Native {
    /// Leaves out the settings, which hold the password.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Single(_) => "Single",
            Self::Cluster(_) => "Cluster",
        })
    }
}

impl DriverError for RedisError {
    fn classify(&self) -> Kind {
        // A pipeline has an error for each command that failed.
        let refusals = self.clone().into_server_errors().unwrap_or_default();
        let mut codes = refusals.iter().map(|(_, error)| error.code());
        let is_down = self.is_io_error()
            || self.is_cluster_error()
            || self.kind() == ErrorKind::ClusterConnectionNotFound
            || codes.any(|code| code == "LOADING" || NOT_THE_PRIMARY.contains(&code));
        match self.is_timeout() {
            true => Kind::Timeout,
            false if is_down => Kind::Unavailable,
            false => Kind::Internal,
        }
    }
}
