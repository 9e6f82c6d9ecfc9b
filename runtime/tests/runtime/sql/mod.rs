//! The same promises, kept by SQLite and by a real PostgreSQL server.

#[cfg(feature = "postgres")]
mod failover;
#[cfg(feature = "postgres")]
mod pgbouncer;

use std::time::Duration;

use genproject_runtime::config::Env;
use genproject_runtime::error::Kind;
use genproject_runtime::futures_util::future::join_all;
use genproject_runtime::sql::{Database, Migrations, Within};
use genproject_runtime::sqlx::Connection;
use genproject_runtime::testing::Process;
use genproject_runtime::{Component, Context, Error, Result, sqlx};
use tokio::sync::Notify;

use crate::support::{initialise, program, service, until_signal, with_env};

const COUNTER: (&str, &str) = (
    "0001_counter.sql",
    "CREATE TABLE counter (id BIGINT PRIMARY KEY, n BIGINT NOT NULL);
     INSERT INTO counter VALUES (1, 0);",
);
const SCHEMA: Migrations =
    Migrations::new(&[COUNTER, ("0002_more.sql", "UPDATE counter SET n = n")]);
const READ: &str = "SELECT n FROM counter WHERE id = 1";
const INCREMENT: &str = "UPDATE counter SET n = n + 1";

#[cfg(feature = "postgres")]
fn sqlstate(error: &Error) -> String {
    let cause: &sqlx::Error = error.downcast_ref().unwrap();
    cause.as_database_error().unwrap().code().unwrap().into()
}

/// Expects `Db`, `ENDLESS` and `empty_database` in scope.
macro_rules! common_tests {
    ($(#[$attribute:meta])*) => {
        pub async fn open(url: &str, migrations: Migrations) -> Result<(Context, Db), String> {
            let variables = [("DATABASE_URL", url), ("DATABASE_TIMEOUT", "60s")];
            let mut component = Db::component(migrations);
            let ctx = initialise(&mut component, &Context::background(), &variables).await?;
            Ok((ctx.clone(), Db::of(&ctx).unwrap().clone()))
        }

        async fn total(db: &Db) -> i64 {
            sqlx::query_scalar(READ).fetch_one(db.pool()).await.unwrap()
        }

        async fn increment(ctx: Context, db: Db) -> Result<()> {
            db.transaction(&ctx, async |tx| {
                let n: i64 = sqlx::query_scalar(READ).fetch_one(&mut *tx).within(&ctx).await?;
                let write = sqlx::query("UPDATE counter SET n = $1").bind(n + 1);
                write.execute(tx).within(&ctx).await.map(drop)
            })
            .await
        }

        #[tokio::test]
        $(#[$attribute])*
        async fn a_migration_that_fails_is_the_services_own_fault() {
            let (url, _dir) = empty_database().await;
            let mut component = Db::component(Migrations::new(&[("0001_typo.sql", "SELEKT 1")]));
            component.configure(&mut Env::from_iter([("DATABASE_URL", &*url)]));
            let error = component.init(Context::background()).await.unwrap_err();
            assert_eq!(error.kind(), Some(Kind::Internal), "{error}");
        }

        #[tokio::test(flavor = "multi_thread")]
        $(#[$attribute])*
        async fn fifty_read_modify_writes_over_two_replicas_add_up() {
            let (url, _keep) = empty_database().await;
            let replicas = [open(&url, SCHEMA).await.unwrap(), open(&url, SCHEMA).await.unwrap()];
            let writes = replicas.iter().cycle().take(50).cloned();
            for outcome in join_all(writes.map(|(ctx, db)| tokio::spawn(increment(ctx, db)))).await {
                outcome.unwrap().unwrap();
            }
            assert_eq!(total(&replicas[0].1).await, 50);
        }

        #[tokio::test]
        $(#[$attribute])*
        async fn a_client_that_leaves_mid_write_blocks_nobody() {
            let (url, _keep) = empty_database().await;
            let (ctx, db) = open(&url, SCHEMA).await.unwrap();
            for in_a_statement in [false, true] {
                let has_written = Notify::new();
                let write = db.transaction(&ctx, async |tx| {
                    sqlx::query("UPDATE counter SET n = 100").execute(&mut *tx).within(&ctx).await?;
                    has_written.notify_one();
                    match in_a_statement {
                        true => sqlx::query(ENDLESS).execute(tx).within(&ctx).await.map(drop),
                        false => std::future::pending().await,
                    }
                });
                let leave = async {
                    has_written.notified().await;
                    tokio::time::sleep(Duration::from_millis(200)).await;
                };
                tokio::select! {
                    outcome = write => panic!("{outcome:?}"),
                    () = leave => {}
                }
                increment(ctx.with_timeout(Duration::from_secs(30)), db.clone()).await.unwrap();
            }
            assert_eq!(total(&db).await, 2);
        }

        #[tokio::test]
        $(#[$attribute])*
        async fn driver_errors_become_ours_and_roll_back() {
            let (url, _keep) = empty_database().await;
            let (ctx, db) = open(&url, SCHEMA).await.unwrap();
            for (statement, patience, kind) in [
                ("SELECT n FROM counter WHERE id = 2", 60_000, Kind::NotFound),
                ("INSERT INTO counter VALUES (1, 0)", 60_000, Kind::Conflict),
                ("SELECT * FROM nowhere", 60_000, Kind::Internal),
                (ENDLESS, 100, Kind::Timeout),
            ] {
                let work = db.transaction(&ctx, async |tx| {
                    sqlx::query(INCREMENT).execute(&mut *tx).within(&ctx).await?;
                    let ctx = ctx.with_timeout(Duration::from_millis(patience));
                    sqlx::query(statement).fetch_one(tx).within(&ctx).await.map(drop)
                });
                let error: Error = work.await.unwrap_err();
                assert_eq!((error.kind(), error.file()), (Some(kind), file!()), "{error}");
            }
            increment(ctx, db.clone()).await.unwrap();
            assert_eq!(total(&db).await, 1);
        }

        #[tokio::test]
        $(#[$attribute])*
        async fn a_foreign_key_is_a_conflict_whatever_its_action() {
            let (url, _keep) = empty_database().await;
            let (ctx, db) = open(&url, SCHEMA).await.unwrap();
            for action in ["RESTRICT", "NO ACTION"] {
                let statements = format!(
                    "CREATE TABLE child (id BIGINT REFERENCES counter ON DELETE {action});
                     INSERT INTO child VALUES (1);
                     DELETE FROM counter"
                );
                let work = db.transaction(&ctx, async |tx| {
                    sqlx::raw_sql(sqlx::AssertSqlSafe(&*statements)).execute(tx).within(&ctx).await
                });
                assert_eq!(work.await.unwrap_err().kind(), Some(Kind::Conflict), "{action}");
            }
        }

        #[tokio::test]
        $(#[$attribute])*
        async fn a_caught_error_loses_no_write_in_silence() {
            const DUPLICATE: &str = "INSERT INTO counter VALUES (1, 0)";
            let (url, _keep) = empty_database().await;
            let (ctx, db) = open(&url, SCHEMA).await.unwrap();
            for in_a_savepoint in [false, true] {
                let before = total(&db).await;
                let work = db.transaction(&ctx, async |tx| {
                    sqlx::query(INCREMENT).execute(&mut *tx).within(&ctx).await?;
                    if in_a_savepoint {
                        let mut savepoint = tx.begin().within(&ctx).await?;
                        sqlx::query(DUPLICATE).execute(&mut *savepoint).await.unwrap_err();
                        return savepoint.rollback().within(&ctx).await;
                    }
                    sqlx::query(DUPLICATE).execute(tx).await.unwrap_err();
                    Ok(())
                });
                let (outcome, gain) = (work.await, total(&db).await - before);
                if in_a_savepoint || url.starts_with("sqlite") {
                    assert_eq!((outcome.unwrap(), gain), ((), 1));
                } else {
                    assert!(outcome.unwrap_err().to_string().contains("savepoint"));
                    assert_eq!(gain, 0);
                }
            }
        }

        #[test]
        $(#[$attribute])*
        fn replicas_that_start_together_migrate_once() {
            let command = program(|| {
                let mut service = service();
                service.component(Db::component(SCHEMA));
                service.run(until_signal)
            });
            let tokio = tokio::runtime::Runtime::new().unwrap();
            let (url, _keep) = tokio.block_on(empty_database());
            let variables = [("DATABASE_URL", &*url), ("RUST_LOG", "trace")];
            let replicas = [(); 4].map(|()| Process::spawn(with_env(&command, &variables)));
            for replica in &replicas {
                replica.wait_for_log(|line| line.message() == "ready");
                let health = replica.get("admin", "/health").json();
                assert_eq!(health["components"]["database"]["status"], "UP");
                assert!(replica.stop().success());
                assert!(!format!("{:?}", replica.logs()).contains("pg-secret"));
            }

            // An older build starts on the newer schema, but not one whose migration has changed.
            let _inside = tokio.enter();
            let (_, older) = tokio.block_on(open(&url, Migrations::new(&[COUNTER]))).unwrap();
            assert_eq!(tokio.block_on(total(&older)), 0);
            let edited = Migrations::new(&[("0001_counter.sql", "SELECT 1")]);
            let edited = tokio.block_on(open(&url, edited));
            assert!(edited.unwrap_err().contains("has been modified"));
        }

        #[tokio::test]
        async fn unusable_settings_are_named_without_the_password() {
            let variables = [
                ("DATABASE_URL", "mysql://ada:hunter2@127.0.0.1/shop"),
                ("DATABASE_MAX_CONNECTIONS", "0"),
                ("DATABASE_TIMEOUT", "0s"),
            ];
            let (mut component, ctx) = (Db::component(SCHEMA), Context::background());
            let faults = initialise(&mut component, &ctx, &variables).await.unwrap_err();
            assert!(variables.iter().all(|(name, _)| faults.contains(name)), "{faults}");
            assert!(!faults.contains("hunter2"));
            assert!(Db::of(&ctx).unwrap_err().to_string().contains("has no database"));
        }
    };
}

#[cfg(feature = "sqlite")]
mod sqlite {
    use super::*;

    type Db = Database<sqlx::Sqlite>;
    const ENDLESS: &str =
        "WITH RECURSIVE c(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM c) SELECT max(x) FROM c";

    async fn empty_database() -> (String, tempfile::TempDir) {
        let dir = tempfile::tempdir().unwrap();
        (format!("sqlite://{}/test.db", dir.path().display()), dir)
    }

    common_tests!();

    #[tokio::test]
    async fn a_database_in_memory_is_shared_until_it_is_closed() {
        let mut component = Db::component(SCHEMA);
        let variables = [("DATABASE_URL", "sqlite::memory:")];
        let ctx = initialise(&mut component, &Context::background(), &variables).await;
        let ctx = ctx.unwrap();
        let db = Db::of(&ctx).unwrap();
        increment(ctx.clone(), db.clone()).await.unwrap();
        assert_eq!(total(db).await, 1);

        component.stop(ctx.clone()).await.unwrap();
        assert!(!ctx.is_ready().await);
        let error = increment(ctx.clone(), db.clone()).await.unwrap_err();
        assert_eq!(error.kind(), Some(Kind::Unavailable));
    }

    #[tokio::test]
    async fn a_misnamed_or_forgotten_migration_stops_start_up() {
        let (url, dir) = empty_database().await;
        std::fs::write(dir.path().join("0003_forgotten.sql"), "").unwrap();
        let folder = dir.path().display().to_string().leak();
        for (migrations, advice) in [
            (Migrations::new(&[("counter.sql", "")]), "rename"),
            (Migrations::new(&[COUNTER, ("1_too.sql", "")]), "renumber"),
            (SCHEMA.all_of(folder), r#"add "0003_forgotten.sql""#),
        ] {
            let fault = open(&url, migrations).await.unwrap_err();
            assert!(fault.starts_with(advice), "{fault}");
        }
    }
}

#[cfg(feature = "postgres")]
pub mod postgres {
    use genproject_runtime::span;
    use genproject_runtime::testing::Recorder;

    use super::*;
    use crate::support::{eventually, tls_file};

    type Db = Database<sqlx::Postgres>;
    const ENDLESS: &str = "SELECT pg_sleep(600)";

    pub fn server() -> String {
        std::env::var("TEST_POSTGRES_URL").expect("tests/run sets TEST_POSTGRES_URL")
    }

    pub async fn administer(statement: String) {
        let url = format!("{}/postgres", server());
        let mut connection = sqlx::PgConnection::connect(&url).await.unwrap();
        let statement = sqlx::raw_sql(sqlx::AssertSqlSafe(statement));
        statement.execute(&mut connection).await.unwrap();
    }

    /// The URL of the database `name` through PgBouncer.
    pub fn pooled(name: &str) -> String {
        let pooler = std::env::var("TEST_PGBOUNCER_URL").expect("tests/run sets it");
        format!("{pooler}/{name}")
    }

    /// Its URL and name.
    pub async fn empty_database() -> (String, String) {
        let name = format!("test_{}", fastrand::u64(..));
        administer(format!("CREATE DATABASE {name}")).await;
        (format!("{}/{name}", server()), name)
    }

    common_tests!(#[ignore = "needs PostgreSQL, which tests/run starts"]);

    #[tokio::test]
    #[ignore = "needs PostgreSQL, which tests/run starts"]
    async fn replicas_wait_for_an_index_that_is_built_concurrently() {
        const INDEXED: Migrations = Migrations::new(&[
            COUNTER,
            ("0002_let_the_others_queue.sql", "SELECT pg_sleep(1)"),
            (
                "0003_index.sql",
                "-- no-transaction\nCREATE INDEX CONCURRENTLY ON counter (n)",
            ),
        ]);
        let (url, _) = empty_database().await;
        for replica in join_all((0..3).map(|_| open(&url, INDEXED))).await {
            replica.unwrap();
        }
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL, which tests/run starts"]
    async fn a_collision_that_is_retried_does_not_fail_the_span() {
        let (url, _) = empty_database().await;
        let (_, db) = open(&url, SCHEMA).await.unwrap();
        let recorder = Recorder::new();
        for (count, last) in [(0, INCREMENT), (2, "SELECT * FROM nowhere")] {
            let ctx = &span!(recorder.context::<Context>());
            let work = db.transaction(ctx, async |tx| {
                let n: i64 = sqlx::query_scalar(READ)
                    .fetch_one(&mut *tx)
                    .within(ctx)
                    .await?;
                if n == count {
                    sqlx::query(INCREMENT).execute(db.pool()).await.unwrap();
                    sqlx::query(INCREMENT).execute(&mut *tx).within(ctx).await?;
                }
                sqlx::query(last).execute(tx).within(ctx).await
            });
            assert_eq!(work.await.is_ok(), last == INCREMENT);
        }
        let spans = recorder.spans();
        let spans: Vec<_> = spans
            .iter()
            .map(|it| (it.failed, it.events.len()))
            .collect();
        assert_eq!(spans, [(false, 1), (true, 2)]);
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL, which tests/run starts"]
    async fn a_private_authority_is_trusted_and_a_wrong_name_is_refused() {
        let (named, _) = empty_database().await;
        let misnamed = named.replace("127.0.0.1", "localhost");
        let with = |url: &str, mode: &str, authority: &str| {
            format!("{url}?sslmode={mode}&sslrootcert={}", tls_file(authority))
        };
        for url in [
            with(&named, "verify-full", "ca.pem"),
            with(&misnamed, "verify-ca", "ca.pem"),
            with(&misnamed, "require", "other-ca.pem"),
        ] {
            let (_, db) = open(&url, SCHEMA).await.unwrap();
            let has_tls = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
            let has_tls = sqlx::query_scalar::<_, bool>(has_tls).fetch_one(db.pool());
            assert!(has_tls.await.unwrap());
        }
        for (url, why) in [
            (
                with(&misnamed, "verify-full", "ca.pem"),
                "not valid for name",
            ),
            (with(&named, "verify-full", "other-ca.pem"), "UnknownIssuer"),
            (with(&named, "verify-ca", "other-ca.pem"), "UnknownIssuer"),
            (format!("{named}?sslmode=verify-full"), "UnknownIssuer"),
            (with(&named, "verify-full", "missing.pem"), "sslrootcert"),
        ] {
            let fault = open(&url, SCHEMA).await.unwrap_err();
            assert!(
                fault.contains(why) && !fault.contains("pg-secret"),
                "{fault}"
            );
        }
    }

    #[tokio::test]
    async fn a_stopped_server_is_unavailable() {
        // Bound and not listening, so the port refuses, and nobody else can take it.
        let socket = tokio::net::TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let url = format!("postgres://test@{}/test", socket.local_addr().unwrap());
        let pool = sqlx::postgres::PgPoolOptions::new().acquire_timeout(Duration::from_millis(100));
        let (pool, ctx) = (pool.connect_lazy(&url).unwrap(), Context::background());
        let outcome = sqlx::query(READ).execute(&pool).within(&ctx).await;
        assert_eq!(outcome.unwrap_err().kind(), Some(Kind::Unavailable));
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL, which tests/run starts"]
    async fn the_service_is_unready_during_an_outage_only() {
        let (url, name) = empty_database().await;
        let (ctx, db) = open(&url, SCHEMA).await.unwrap();
        let busy = join_all((0..10).map(|_| db.pool().acquire())).await;
        eventually("a busy pool to pass", async || ctx.is_ready().await).await;
        drop(busy);

        administer(format!("ALTER DATABASE {name} ALLOW_CONNECTIONS false")).await;
        let sessions = format!("pg_stat_activity WHERE datname = '{name}'");
        administer(format!("SELECT pg_terminate_backend(pid) FROM {sessions}")).await;
        eventually("the outage", async || !ctx.is_ready().await).await;
        assert!(!format!("{:?}", ctx.health().await).contains("pg-secret"));

        administer(format!("ALTER DATABASE {name} ALLOW_CONNECTIONS true")).await;
        eventually("the recovery", async || ctx.is_ready().await).await;
        increment(ctx, db).await.unwrap();
    }

    #[tokio::test]
    #[ignore = "needs PostgreSQL, which tests/run starts"]
    async fn a_wrong_password_is_reported_but_not_shown() {
        let url = server().replace("pg-secret", "hunter2") + "/postgres";
        let fault = open(&url, SCHEMA).await.unwrap_err();
        assert!(fault.contains("password authentication failed"), "{fault}");
        assert!(!fault.contains("hunter2"));
    }
}
