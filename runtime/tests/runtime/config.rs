use std::net::SocketAddr;
use std::num::NonZeroU8;
use std::time::Duration;

use genproject_runtime::config::{Env, Secret};
use genproject_runtime::testing::Process;
use genproject_runtime::{Environment, tracing};
use serde::Deserialize;

use crate::support::{Context, Result, only_line, program, service, with_env};

#[derive(Debug, Deserialize)]
#[expect(dead_code, reason = "read through Debug")]
struct Config {
    peer: SocketAddr,
    mode: Mode,
    pin: Secret<u16>,
    workers: NonZeroU8,
    db: Database,
    cache: Option<Database>,
    log: Option<String>,
    #[serde(default)]
    verbose: bool,
    #[serde(default, rename = "PORT_LIST")]
    ports: Vec<u16>,
}

#[derive(Debug, Deserialize)]
#[expect(dead_code, reason = "read through Debug")]
struct Database {
    url: Secret,
    timeout: Duration,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Mode {
    Fast,
    Safe,
}

const VALID: [(&str, &str); 10] = [
    ("PEER", " 127.0.0.1:9 "),
    ("MODE", " SAFE"),
    ("PIN", "1234"),
    ("WORKERS", "4"),
    ("DB_URL", "postgres://ada:hunter2@db"),
    ("DB_TIMEOUT", "1m 30s"),
    ("PORT_LIST", "80, 443,"),
    ("VERBOSE", ""),
    ("LOG_REQUESTS", "true"),
    ("CACHE_OF_ANOTHER_PROGRAM", "1"),
];

fn faults<T: serde::de::DeserializeOwned>(variables: &[(&str, &str)]) -> Vec<String> {
    let mut env = Env::from_iter(variables.iter().copied());
    assert!(env.load::<T>().is_none());
    let mut faults: Vec<_> = env
        .finish()
        .unwrap_err()
        .to_string()
        .lines()
        .map(String::from)
        .collect();
    faults.sort();
    faults
}

#[test]
fn a_service_gets_its_struct_before_any_hook_and_secrets_do_not_print() {
    let command = program(|| {
        let mut service = service();
        service.on_init(async |ctx: Context| {
            tracing::info!(config = ?ctx.value::<Config>().unwrap(), "configured");
            Result::<_>::Ok(ctx)
        });
        service.config::<Config>();
        service.run(async |_: Context| Result::<_>::Ok(()))
    });
    let process = Process::spawn(with_env(&command, &VALID));
    assert!(process.wait().success());
    assert_eq!(
        only_line(&process, "configured")["config"],
        "Config { peer: 127.0.0.1:9, mode: Safe, pin: [redacted], workers: 4, \
         db: Database { url: [redacted], timeout: 90s }, cache: None, log: None, \
         verbose: false, ports: [80, 443] }"
    );
}

#[test]
fn every_missing_variable_is_listed() {
    assert_eq!(
        faults::<Config>(&[("CACHE_URL", "x")]),
        [
            "CACHE_TIMEOUT is not set: expected a duration with a unit, such as 500ms, 25s or 2m",
            "DB_TIMEOUT is not set: expected a duration with a unit, such as 500ms, 25s or 2m",
            "DB_URL is not set: expected a string",
            "MODE is not set: expected fast or safe",
            "PEER is not set: expected socket address",
            "PIN is not set: expected a whole number from 0 to 65535",
            "WORKERS is not set: expected a whole number from 0 to 255",
        ]
    );
}

#[test]
fn every_unusable_value_is_listed_but_a_secret_is_not_shown() {
    let mut variables = VALID.to_vec();
    variables.extend([
        ("PEER", "nowhere"),
        ("MODE", "reck\nless"),
        ("PIN", "hunter2"),
        ("WORKERS", "0"),
        ("DB_URL", " "),
        ("VERBOSE", "maybe"),
        ("PORT_LIST", "80,x"),
    ]);
    assert_eq!(
        faults::<Config>(&variables),
        [
            "DB_URL is not set: expected a string",
            r#"MODE is "reck\nless": expected fast or safe"#,
            r#"PEER is "nowhere": expected socket address (invalid socket address syntax)"#,
            "PIN is unusable: expected a whole number from 0 to 65535",
            r#"PORT_LIST is "80,x": expected a whole number from 0 to 65535"#,
            r#"VERBOSE is "maybe": expected true or false"#,
            r#"WORKERS is "0": expected a whole number from 0 to 255 (invalid value: integer `0`, expected a nonzero u8)"#,
        ]
    );
}

#[test]
fn a_type_that_accepts_nothing_hides_no_other_value_and_leaks_no_secret() {
    #[derive(Deserialize)]
    #[serde(try_from = "Secret")]
    struct Key;
    impl TryFrom<Secret> for Key {
        type Error = String;
        fn try_from(key: Secret) -> Result<Self, String> {
            Err(format!("{} is too weak", key.expose()))
        }
    }
    #[derive(Deserialize)]
    #[expect(dead_code, reason = "it never loads")]
    struct Strict {
        key: Key,
        ratio: f32,
    }

    assert_eq!(
        faults::<Strict>(&[("KEY", "hunter2"), ("RATIO", "NaN")]),
        [
            "KEY is unusable: expected a valid value",
            r#"RATIO is "NaN": expected a number"#
        ]
    );
    assert!(
        faults::<Vec<u8>>(&[])[0]
            .ends_with("it must be a struct with named fields, and no `flatten`")
    );
}

#[test]
fn the_environment_decides_where_listeners_go() {
    let resolve = |variables: &[(&str, &str)]| {
        let mut env = Env::from_iter(variables.iter().copied());
        (
            env.environment(),
            env.address("HTTP_ADDR", 8080).to_string(),
        )
    };
    let kubernetes = ("KUBERNETES_SERVICE_HOST", "set");
    let (dev, prod) = (Environment::Dev, Environment::Prod);

    assert_eq!(
        resolve(&[]).0,
        if cfg!(debug_assertions) { dev } else { prod }
    );
    assert_eq!(
        resolve(&[kubernetes, ("APP_ENV", "")]),
        (prod, "0.0.0.0:8080".into())
    );
    assert_eq!(
        resolve(&[kubernetes, ("APP_ENV", " Dev ")]),
        (dev, "127.0.0.1:8080".into())
    );
    assert_eq!(resolve(&[kubernetes, ("HTTP_ADDR", ":0")]).1, "0.0.0.0:0");
    assert_eq!(
        resolve(&[kubernetes, ("HTTP_ADDR", "localhost:1")]).1,
        "127.0.0.1:1"
    );
    assert_eq!(resolve(&[("HTTP_ADDR", "[::1]:2")]).1, "[::1]:2");
}
