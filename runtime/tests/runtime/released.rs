//! The tokens, revocation lists and leases that a service of 0.2.0 left in PostgreSQL and Valkey.

use std::process::ExitCode;

use genproject_runtime::error::Kind;
use genproject_runtime::jwt::{Jwt, Setup};
use genproject_runtime::schedule::{Schedule, Task};
use genproject_runtime::sql::{Database, Migrations};
use genproject_runtime::sqlx::{self, Connection, PgConnection, Postgres};
use genproject_runtime::testing::Process;
use genproject_runtime::valkey::Valkey;
use genproject_runtime::{Component, Context, tracing};
use serde_json::{Value, json};
use tokio::runtime::Runtime;

use crate::sql::postgres::empty_database;
use crate::support::{self, initialise, program, service, until_signal, with_env};
use crate::valkey::Server;

const POSTGRES: &str = include_str!("../../../tests/released/0.2.0/postgres.db.sql");
const VALKEY: &str = include_str!("../../../tests/released/0.2.0/valkey.txt");
/// For each list. They last for a century.
const TOKENS: &str = include_str!("../../../tests/released/0.2.0/tokens.json");
const SECRET: &str = "0123456789abcdef0123456789abcdef";

async fn postgres() -> (String, PgConnection) {
    let (url, _) = empty_database().await;
    let mut connection = PgConnection::connect(&url).await.unwrap();
    let restore = sqlx::raw_sql(POSTGRES).execute(&mut connection);
    restore.await.unwrap();
    (url, connection)
}

async fn valkey() -> Server {
    let server = Server::new().await;
    VALKEY.lines().for_each(|command| server.ask(command));
    server
}

fn database() -> impl Component {
    Database::<Postgres>::component(Migrations::new(&[]))
}

async fn open(mut store: impl Component, url: (&str, &str), mut jwt: Setup) -> Context {
    let variables = [url, ("VALKEY_TIMEOUT", "20s"), ("JWT_SECRET", SECRET)];
    let ctx = initialise(&mut store, &Context::background(), &variables).await;
    let ctx = initialise(&mut jwt, &ctx.unwrap(), &variables).await;
    ctx.unwrap()
}

#[tokio::test]
#[ignore = "needs PostgreSQL and valkey-server, from tests/run"]
async fn sessions_go_on_and_revoked_tokens_stay_so() {
    let ((url, _), server) = (postgres().await, valkey().await);
    let list = Jwt::component("shop").revocations_in_postgres();
    let in_postgres = open(database(), ("DATABASE_URL", &url), list).await;
    let list = Jwt::component("shop").revocations_in_valkey();
    let in_valkey = open(Valkey::component(), ("VALKEY_URL", &server.url()), list).await;

    let tokens: Value = serde_json::from_str(TOKENS).unwrap();
    for (list, ctx) in [("postgres", in_postgres), ("valkey", in_valkey)] {
        let jwt = Jwt::of(&ctx).unwrap();
        let token = |name| tokens[list][name].as_str().unwrap();
        let identity = jwt.verify(&ctx, token("access")).unwrap();
        assert_eq!(identity.claims()["sub"], "1");

        let claims = async |_| genproject_runtime::Result::<_>::Ok(json!({}));
        jwt.refresh(&ctx, token("live"), claims).await.unwrap();
        for name in ["spent", "ended"] {
            let error = jwt.refresh(&ctx, token(name), claims).await.unwrap_err();
            assert_eq!(error.kind(), Some(Kind::Unauthenticated), "{list} {name}");
        }
    }
}

fn replica() -> ExitCode {
    async fn sweep(_: support::Context) -> support::Result<()> {
        tracing::info!("swept");
        Ok(())
    }
    let task = Task::new("sweep", Schedule::every("200ms"), sweep);
    let mut service = service();
    if std::env::var_os("VALKEY_URL").is_some() {
        service.component(Valkey::component());
        service.component(task.once_per_fleet_in_valkey());
    } else {
        service.component(database());
        service.component(task.once_per_fleet_in_postgres());
    }
    service.run(until_signal)
}

/// With a record of its own, a replica would run beside the older ones during a rollout.
#[test]
#[ignore = "needs PostgreSQL and valkey-server, from tests/run"]
fn a_task_takes_over_the_very_lease_that_was_stored() {
    let command = program(replica);
    let run_once = |variable: &str, url: &str| {
        let process = Process::spawn(with_env(&command, &[(variable, url)]));
        process.wait_for_log(|line| line.message() == "swept");
        assert!(process.stop().success());
    };
    Runtime::new().unwrap().block_on(async {
        let ((url, mut connection), server) = (postgres().await, valkey().await);

        // It has lapsed, whatever this machine's clock says.
        let lapse = sqlx::raw_sql("UPDATE _genproject_tasks SET lapses = tick");
        lapse.execute(&mut connection).await.unwrap();
        run_once("DATABASE_URL", &url);
        let holders = sqlx::query_scalar("SELECT holder FROM _genproject_tasks");
        let holders: Vec<String> = holders.fetch_all(&mut connection).await.unwrap();
        assert!(matches!(&holders[..], [only] if !POSTGRES.contains(only)));

        server.ask::<()>("HSET genproject:task:shop:sweep lapses 0");
        run_once("VALKEY_URL", &server.url());
        let holder: String = server.ask("HGET genproject:task:shop:sweep holder");
        assert!(!VALKEY.contains(&holder));
    });
}
