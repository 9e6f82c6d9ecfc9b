//! The `todo` starter, built and run.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use genproject_runtime::testing::{Process, Response};
use serde_json::{Value, json};

use crate::support::{Dir, Run};

fn peer(variable: &str) -> String {
    std::env::var(variable).unwrap_or_else(|_| panic!("tests/run sets {variable}"))
}

#[test]
fn the_todo_starter_needs_no_set_up_and_opens_a_released_database() {
    let project = Dir::service("todo-plain", "--starter todo");
    project.assert_clean_and_passing();

    let binary = project.build("todo-plain");
    let service = Process::start_command(project.command(&binary));
    let user = json!({ "username": "ada", "password": "correct horse" });
    assert_eq!(post(&service, "/users", &Value::Null, &user).status(), 201);
    assert!(service.stop().success());
    let stored = String::from_utf8_lossy(&project.bytes("data.db")).into_owned();
    assert!(stored.contains("$argon2id$") && !stored.contains("horse"));
    project.run("check").ok();

    for released in [
        include_str!("../../released/0.1.0/data.db.sql"),
        include_str!("../../released/0.2.0/data.db.sql"),
    ] {
        let work = Dir::temporary();
        work.restore_sqlite("old.db", released);
        let mut command = work.command(&binary);
        command.env("DATABASE_URL", "sqlite://old.db");
        assert_serves_a_released_database(command);
    }
}

fn assert_serves_a_released_database(command: Command) {
    let service = Process::start_command(command);
    let user = json!({ "username": "ada", "password": "correct horse" });
    let pair = post(&service, "/login", &Value::Null, &user).json();
    let list = |path| send(&service, "GET", path, &pair, "").json()["items"][0].clone();
    assert_eq!(list("/todos")["title"], "buy milk");
    assert_eq!(list("/users")["username"], "ada");
}

/// Gives its URL.
fn postgres_database() -> String {
    let server = peer("TEST_POSTGRES_URL");
    let database = format!("todo_{}", fastrand::u64(..));
    let create = format!("CREATE DATABASE {database}");
    Run::of(Command::new("psql").args([&format!("{server}/postgres"), "-c", &create])).ok();
    format!("{server}/{database}")
}

fn post(service: &Process, path: &str, pair: &Value, body: &Value) -> Response {
    send(service, "POST", path, pair, &body.to_string())
}

fn send(service: &Process, method: &str, path: &str, pair: &Value, body: &str) -> Response {
    let bearer = format!("Bearer {}", pair["access_token"].as_str().unwrap_or("none"));
    let headers = [
        ("content-type", "application/json"),
        ("authorization", &bearer),
    ];
    service.request("http", method, path, &headers, body)
}

#[test]
#[ignore = "needs PostgreSQL and Valkey, which tests/run starts"]
fn the_todo_starter_runs_as_two_replicas_and_opens_a_released_database() {
    let project = Dir::service(
        "todo-replicas",
        "--starter todo --with postgres,valkey --under app",
    );
    let variables = [
        ("DATABASE_URL", postgres_database()),
        ("VALKEY_URL", peer("TEST_VALKEY_URL")),
        ("VALKEY_TIMEOUT", "20s".to_owned()),
        ("JWT_SECRET", "s".repeat(32)),
    ];
    let binary = project.build("todo-replicas");
    let [one, other] = [(); 2].map(|()| {
        let mut command = project.command(&binary);
        command.envs(variables.clone()).env("APP_ENV", "prod");
        Process::spawn(command)
    });
    let (nobody, user) = (
        Value::Null,
        json!({ "username": "ada", "password": "correct horse" }),
    );
    assert_eq!(post(&one, "/users", &nobody, &user).status(), 201);
    let first = post(&one, "/login", &nobody, &user).json();
    assert_eq!(send(&other, "GET", "/todos", &first, "").status(), 200);
    let second = post(&one, "/refresh", &nobody, &first).json();
    assert_eq!(post(&other, "/refresh", &nobody, &first).status(), 401);

    let has_stopped = AtomicBool::new(false);
    let add = || {
        assert_eq!(
            post(&other, "/todos", &second, &json!({ "title": "x" })).status(),
            201
        )
    };
    let write = || {
        let during = (0..500).take_while(|_| !has_stopped.load(Ordering::Relaxed));
        during.chain(0..3).map(|_| add()).count()
    };
    let added: usize = std::thread::scope(|scope| {
        let writers = [(); 4].map(|()| scope.spawn(write));
        other.wait_for_log(|line| line["status"] == 201);
        assert!(one.stop().success());
        has_stopped.store(true, Ordering::Relaxed);
        writers.into_iter().map(|it| it.join().unwrap()).sum()
    });
    let (mut found, mut after) = (0, json!(0));
    while !after.is_null() {
        let page = send(&other, "GET", &format!("/todos?after={after}"), &second, "").json();
        found += page["items"].as_array().unwrap().len();
        after = page["next"].clone();
    }
    assert_eq!(found, added);
    assert_eq!(post(&other, "/refresh", &nobody, &second).status(), 200);

    let health = other.get("admin", "/health");
    assert_eq!(health.json()["status"], "UP");
    let shown = format!("{:?} {:?} {}", one.logs(), other.logs(), health.body());
    for secret in ["-secret", "horse", "eyJ"] {
        assert!(!shown.contains(secret), "{shown}");
    }
    let mut own_tests = project.cargo_command("test --test api -- --include-ignored");
    Run::of(own_tests.envs(variables.clone()))
        .ok()
        .says("3 passed");

    let url = postgres_database();
    let released = include_str!("../../released/0.2.0/postgres.db.sql");
    Run::of(Command::new("psql").args([&url, "-c", released])).ok();
    let mut command = project.command(&binary);
    command.envs(variables).env("DATABASE_URL", url);
    assert_serves_a_released_database(command);
}
