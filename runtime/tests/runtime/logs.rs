use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{ExitCode, Stdio};
use std::time::{Duration, SystemTime};

use genproject_runtime::log::Request;
use genproject_runtime::testing::{Process, Recorder};
use genproject_runtime::{Service, tracing};
use serde_json::Value;

use crate::support::{
    Context, Error, FLAKY, Result, lines, only_line, program, service, until_signal, with_env,
};

const NASTY: &str = "a\"b\\c\nd\u{1b}[31m\u{7f}\u{9b}\u{2028}\u{202e}é";

/// Runs a service that does only this.
fn once(service: Service, work: fn(&Context)) -> ExitCode {
    service.run(async move |ctx: Context| {
        work(&ctx);
        Result::<_>::Ok(())
    })
}

fn numbered(count: u64) {
    (0..count).for_each(|number| tracing::info!(number, "numbered"));
}

#[tokio::test]
async fn any_crates_lines_carry_the_current_context_but_not_through_a_bare_spawn() {
    let recorder = Recorder::new();
    let ctx = recorder
        .context::<Context>()
        .with_request_id("r1")
        .with_attr("user", "ada");
    let work = async {
        tokio::task::yield_now().await;
        tracing::info_span!("step", sku = 7).in_scope(|| log::warn!(target: "other", "from log"));
        tokio::spawn(async { tracing::info!("bare") })
            .await
            .unwrap();
    };
    ctx.scope(work).await;

    let [scoped, bare] = &recorder.logs()[..] else {
        panic!("{recorder:?}")
    };
    for (key, value) in [
        ("request_id", "r1"),
        ("user", "ada"),
        ("target", "other"),
        ("file", file!()),
    ] {
        assert_eq!(scoped[key], value, "{scoped:?}");
    }
    assert_eq!(scoped["sku"], 7);
    assert!(!scoped.text().contains("log."));
    assert!(bare["user"].is_null() && bare["request_id"].is_null());
}

#[test]
fn a_json_line_is_flat_and_repeats_no_key() {
    let process = Process::spawn(program(|| {
        let mut service = service();
        service
            .log_field("region", "eu")
            .log_field("shared", "service");
        once(service, |ctx| {
            let ctx = ctx
                .with_request_id("r1")
                .with_attr("level", "mine")
                .with_attr("shared", "ctx");
            ctx.with_attr(NASTY, NASTY)
                .with_attr("request_id", "r1")
                .in_scope(|| {
                    tracing::info!(
                        shared = "event",
                        file = "a.csv",
                        big = u64::MAX,
                        odd = f64::NAN,
                        "hello"
                    );
                });
        })
    }));
    assert!(process.wait().success());
    let line = only_line(&process, "hello");

    let mut object: serde_json::Map<_, _> = serde_json::from_str(line.text()).unwrap();
    assert_eq!(line.text().matches("\":").count(), object.len(), "{line:?}");
    assert!(
        line.text().chars().all(|c| matches!(c, ' '..='~' | 'é')),
        "{line:?}"
    );
    let time = object
        .remove("time")
        .unwrap()
        .to_string()
        .replace(|c: char| c.is_ascii_digit(), "0");
    assert_eq!(time, r#""0000-00-00T00:00:00.000000Z""#);
    assert!(object.remove("line").unwrap().is_u64());
    assert_eq!(
        Value::Object(object),
        serde_json::json!({
            "level": "INFO", "message": "hello", "target": "runtime::logs", "file": file!(),
            "service": "shop", "build": "1.2.3", "request_id": "r1", "region": "eu",
            "shared": "event", "fields.file": "a.csv", "fields.level": "mine",
            "big": u64::MAX, "odd": "NaN", NASTY: NASTY,
        })
    );
}

#[test]
fn an_odd_character_is_escaped_wherever_it_stands() {
    let recorder = Recorder::new();
    let mut texts = Vec::new();
    for (length, odd) in
        (0..26).flat_map(|length| ['"', '\\', '\n', '\x7f', '\u{9b}'].map(|odd| (length, odd)))
    {
        for place in 0..=length {
            let mut text = "x".repeat(length);
            text.insert(place, odd);
            recorder
                .context::<Context>()
                .in_scope(|| tracing::info!("{text}"));
            texts.push(text);
        }
    }
    let logs = recorder.logs();
    assert!(logs.iter().map(|line| line.message()).eq(&texts));
    assert!(
        !logs
            .iter()
            .any(|line| line.text().contains(char::is_control))
    );
}

#[test]
fn a_lines_time_is_the_clocks_also_in_the_next_second() {
    let recorder = Recorder::new();
    for index in 0..3 {
        let before = SystemTime::now() - Duration::from_micros(1);
        recorder
            .context::<Context>()
            .in_scope(|| tracing::info!("now"));
        let line = &recorder.logs()[index];
        let time = humantime::parse_rfc3339(line["time"].as_str().unwrap()).unwrap();
        assert!((before..=SystemTime::now()).contains(&time), "{line:?}");
        std::thread::sleep(Duration::from_millis(510));
    }
}

#[test]
fn a_text_line_is_one_line_and_is_the_default_in_dev() {
    let command = program(|| {
        once(service(), |_| {
            tracing::warn!(plain = "x", path = NASTY, "{NASTY}")
        })
    });
    let process = Process::spawn(with_env(
        &command,
        &[("LOG_FORMAT", ""), ("APP_ENV", "dev")],
    ));
    assert!(process.wait().success());
    let line = process.wait_for_log(|line| line.text().contains("WARN"));
    assert_eq!(
        line.text().split_once("Z  ").unwrap().1,
        r#"WARN runtime::logs: a"b\c\nd\u001b[31m\u007f\u009b\u2028\u202eé plain=x path="a\"b\\c\nd\u001b[31m\u007f\u009b\u2028\u202eé""#
    );

    let process = Process::spawn(with_env(
        &command,
        &[("LOG_FORMAT", ""), ("APP_ENV", "prod")],
    ));
    assert_eq!(
        process.wait_for_log(|line| line["level"] == "WARN")["path"],
        NASTY
    );
}

#[test]
fn a_request_is_one_line_with_its_error_and_can_be_kept_to_failures() {
    let command = program(|| {
        once(service(), |ctx| {
            let ctx = ctx.with_request_id("r1").with_attr("path", "mine");
            Request::new("GET", "/ok", 200, Duration::from_micros(1500)).log(&ctx);
            let error = Error::new(&ctx.with_attr("order", 7), FLAKY, "refused");
            Request::new("PUT", "/bad", 502, Duration::ZERO)
                .error(&*error)
                .log(&ctx);
        })
    });
    for (variable, expected) in [
        (("RUST_LOG", "info"), 2),
        (("RUST_LOG", "warn"), 1),
        (("LOG_REQUESTS", "No"), 1),
    ] {
        let process = Process::spawn(with_env(&command, &[variable]));
        assert!(process.wait().success());
        let requests = lines(&process, "request");
        assert_eq!(requests.len(), expected, "{variable:?}");
        let fields = r#""method":"GET","path":"/ok","status":200,"latency_ms":1.500,"request_id":"r1","fields.path":"mine"}"#;
        assert_eq!(
            requests[0].text().ends_with(fields),
            expected == 2,
            "{requests:?}"
        );
        let failed = requests.last().unwrap();
        assert_eq!(
            (&failed["level"], &failed["order"]),
            (&"ERROR".into(), &7.into())
        );
        assert_eq!(failed["error.message"], "refused");
    }
}

#[test]
fn all_of_100_000_lines_logged_just_before_the_exit_come_out() {
    let process = Process::spawn(program(|| once(service(), |_| numbered(100_000))));
    assert!(process.wait().success());
    let numbers = lines(&process, "numbered")
        .into_iter()
        .map(|it| it["number"].as_u64().unwrap());
    assert!(numbers.eq(0..100_000));
}

#[test]
fn when_the_output_is_stuck_work_goes_on_and_the_loss_is_reported() {
    const COUNT: u64 = 30_000;
    let command = program(|| {
        once(service(), |_| {
            numbered(COUNT);
            eprintln!("done");
            std::io::stdin().lines().count();
        })
    });
    let mut command = with_env(
        &command,
        &[
            ("ADMIN_ADDR", "127.0.0.1:0"),
            ("LOG_FORMAT", "json"),
            ("RUST_LOG", "info"),
        ],
    );
    let command = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // Nothing reads stdout until the service has got through all its lines.
    let mut stderr = BufReader::new(child.stderr.take().unwrap()).lines();
    assert_eq!(stderr.next().unwrap().unwrap(), "done");

    let (mut written, mut dropped) = (0, 0);
    for line in BufReader::new(child.stdout.take().unwrap()).lines() {
        let line: Value = serde_json::from_str(&line.unwrap()).unwrap_or_default();
        written += u64::from(line["message"] == "numbered");
        if line["message"] == "log lines were dropped" {
            dropped += line["dropped"].as_u64().unwrap();
        }
        // Once the buffer is empty the service may stop, with room for its last lines.
        if written + dropped == COUNT {
            drop(child.stdin.take());
        }
    }
    assert!(child.wait().unwrap().success());
    assert_eq!(written + dropped, COUNT);
    assert!(
        written < COUNT / 2,
        "the buffer is bounded, but {written} lines were kept"
    );
}

/// The text of each file in `folder`, oldest first.
fn files(folder: &Path) -> Vec<String> {
    let paths: BTreeSet<_> = folder
        .read_dir()
        .unwrap()
        .map(|it| it.unwrap().path())
        .collect();
    paths
        .iter()
        .filter_map(|path| std::fs::read_to_string(path).ok())
        .collect()
}

#[test]
fn two_processes_share_a_log_folder_and_rotate_by_size() {
    let command = program(|| once(service(), |_| numbered(2000)));
    let folder = tempfile::tempdir().unwrap();
    let run = |kept| {
        let variables = [
            ("LOG_DIR", folder.path().to_str().unwrap()),
            ("LOG_FILE_SIZE", "32KiB"),
            ("LOG_FILES_KEPT", kept),
        ];
        Process::spawn(with_env(&command, &variables))
    };
    for process in [run("1000"), run("1000")] {
        assert!(process.wait().success());
    }
    let all = files(folder.path());
    assert!(all.len() > 10 && all.iter().all(|text| text.len() <= 32 << 10));
    let lines = all
        .iter()
        .flat_map(|text| text.lines())
        .map(|it| serde_json::from_str::<Value>(it).unwrap());
    let mut numbers: Vec<_> = lines.filter_map(|line| line["number"].as_u64()).collect();
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq((0..2000).flat_map(|it| [it, it])));

    std::fs::write(folder.path().join("shop.log"), "not ours").unwrap();
    assert!(run("3").wait().success());
    let kept = files(folder.path());
    assert_eq!((kept.len(), &*kept[3]), (4, "not ours"));
    assert!(kept.concat().contains(r#""number":1999"#));
}

#[test]
fn a_quiet_process_has_its_lines_flushed_and_keeps_its_open_file() {
    let command = program(|| match std::env::var_os("QUIET") {
        Some(_) => service().run(until_signal),
        None => once(service(), |_| numbered(100)),
    });
    let folder = tempfile::tempdir().unwrap();
    let command = with_env(
        &command,
        &[
            ("LOG_DIR", folder.path().to_str().unwrap()),
            ("LOG_FILES_KEPT", "1"),
        ],
    );
    let quiet = Process::spawn(with_env(&command, &[("QUIET", "1")]));
    let is_ready = || {
        std::thread::sleep(Duration::from_millis(10));
        files(folder.path())
            .concat()
            .contains(r#""message":"ready""#)
    };
    assert!((0..6000).any(|_| is_ready()));

    assert!(
        Process::spawn(with_env(&command, &[("LOG_FILE_SIZE", "1KB")]))
            .wait()
            .success()
    );
    assert!(quiet.stop().success());
    let kept = files(folder.path());
    assert!(kept.len() == 2 && kept[0].contains("SIGTERM"), "{kept:#?}");
}

#[test]
fn asking_whether_a_level_is_on_loses_no_line() {
    let command = program(|| {
        once(service(), |_| {
            for number in 0..3 {
                // As sqlx does before each query.
                let _ = log::log_enabled!(target: "sqlx", log::Level::Debug);
                tracing::info!(number, "numbered");
            }
        })
    });
    let process = Process::spawn(with_env(&command, &[("RUST_LOG", "info,shop=debug")]));
    assert!(process.wait().success());
    assert_eq!(lines(&process, "numbered").len(), 3);
}
