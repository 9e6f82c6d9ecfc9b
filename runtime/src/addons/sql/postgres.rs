//! PostgreSQL: one pool, and serialisable transactions.

use std::time::Duration;

use sqlx::migrate::Migrator;
use sqlx::postgres::{PgConnectOptions, PgDatabaseError};
use sqlx::{ConnectOptions, Connection, Executor, PgConnection, Pool, Postgres};

use super::{Database, Dialect, Driver, Settings};
use crate::core::error::{BoxError, Kind};
use crate::service::config::Env;

const A_URL: &str = "postgres://USER:PASSWORD@HOST:PORT/DATABASE";
const PROBE_TIMEOUT: Duration = Duration::from_secs(3);
/// Without this, the server finishes a statement, and keeps its locks, after its client has left.
const WATCH_CLIENT: &str = "SET client_connection_check_interval = 500";
/// The key of the advisory lock that a replica holds while it migrates. Every release shares it.
const MIGRATING: i64 = i64::from_be_bytes(*b"migrates");
const LOCK_POLL: Duration = Duration::from_millis(100);

impl Driver for Postgres {}

impl Dialect for Postgres {
    const BEGIN: &'static str = "BEGIN ISOLATION LEVEL SERIALIZABLE";

    fn options(env: &mut Env) -> Option<PgConnectOptions> {
        env.require("DATABASE_URL", A_URL);
        env.secret_with("DATABASE_URL", A_URL, |url| {
            let is_ours = matches!(url.split_once("://")?.0, "postgres" | "postgresql");
            is_ours.then(|| url.parse().ok())?
        })
    }

    async fn open(
        settings: Settings<Self>,
        migrator: Migrator,
    ) -> Result<Database<Self>, BoxError> {
        // A pool would keep trying, and then say only that it had run out of time.
        let first = tokio::time::timeout(settings.timeout, settings.options.connect()).await;
        let mut first = first.map_err(|_| format!("no answer within {:?}", settings.timeout))??;
        // Servers before version 14, and those on Windows, refuse it.
        let can_watch = first.execute(WATCH_CLIENT).await.is_ok();
        first.close().await?;
        migrate(&settings, migrator).await?;

        let mut pool = settings.pool(settings.connections);
        if can_watch {
            pool = pool.after_connect(|connection, _| {
                Box::pin(async move { connection.execute(WATCH_CLIENT).await.map(drop) })
            });
        }
        let pool = pool.connect_lazy_with(settings.options.clone());
        let probe = settings.pool(1).acquire_timeout(PROBE_TIMEOUT);
        Ok(Database {
            writers: pool.clone(),
            pool,
            probe: probe.connect_lazy_with(settings.options),
        })
    }

    async fn ping(pool: &Pool<Self>) -> sqlx::Result<()> {
        pool.execute("SELECT 1").await.map(drop)
    }

    async fn is_aborted(connection: &mut PgConnection) -> sqlx::Result<bool> {
        match connection.execute("SELECT 1").await {
            Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some("25P02") => {
                Ok(true)
            }
            outcome => outcome.map(|_| false),
        }
    }
}

/// Waits its turn between statements. sqlx would wait inside one, whose snapshot deadlocks with
/// another replica's `CREATE INDEX CONCURRENTLY`.
async fn migrate(settings: &Settings<Postgres>, mut migrator: Migrator) -> Result<(), BoxError> {
    // A pool of one, since a future that migrates over a bare connection is not `Send`.
    let session = settings.pool(1).idle_timeout(None).max_lifetime(None);
    let session = session.connect_lazy_with(settings.options.clone());
    let ask = |sql| {
        sqlx::query_scalar::<_, bool>(sql)
            .bind(MIGRATING)
            .fetch_one(&session)
    };
    while !ask("SELECT pg_try_advisory_lock($1)").await? {
        tokio::time::sleep(LOCK_POLL).await;
    }
    migrator.set_locking(false).run(&session).await?;
    ask("SELECT pg_advisory_unlock($1)").await?;
    session.close().await;
    Ok(())
}

/// By SQLSTATE, as listed in appendix A of PostgreSQL's manual.
pub(super) fn classify(error: &PgDatabaseError) -> Kind {
    match error.code() {
        // Restrict and exclusion violations, serialisation failure, deadlock.
        "23001" | "23P01" | "40001" | "40P01" => Kind::Conflict,
        // Statement, lock and transaction timeouts.
        "57014" | "55P03" | "25P03" | "25P04" => Kind::Timeout,
        // Lost connection, lack of resources, shutdown.
        code if ["08", "53", "57P"].iter().any(|it| code.starts_with(it)) => Kind::Unavailable,
        _ => Kind::Internal,
    }
}
