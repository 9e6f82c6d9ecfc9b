use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::net::UnixListener;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use genproject_runtime::audit::{self, Audit, Sink, Socket};
use genproject_runtime::error::{BoxError, Kind};
use genproject_runtime::testing::{Process, Recorder};
use genproject_runtime::{Component, Context, Result};
use serde_json::json;

use crate::support::{program, service, with_env};

/// A socket's path, which is removed at the end.
struct Collector(PathBuf);

impl Collector {
    fn new(name: &str) -> Self {
        Self(std::env::temp_dir().join(format!("audit-{}-{name}", std::process::id())))
    }

    fn listen(&self) -> UnixListener {
        let _ = std::fs::remove_file(&self.0);
        UnixListener::bind(&self.0).unwrap()
    }
}

impl Drop for Collector {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.0);
    }
}

/// All that the next connection brings.
fn received(listener: &UnixListener) -> String {
    let mut text = String::new();
    listener
        .accept()
        .unwrap()
        .0
        .read_to_string(&mut text)
        .unwrap();
    text
}

/// Takes a second for each record, and keeps them back until it is closed.
#[derive(Default)]
struct Buffered {
    held: String,
    flushed: Arc<Mutex<String>>,
}

impl Sink for Buffered {
    async fn send(&mut self, line: &str) -> Result<(), BoxError> {
        assert_ne!(line, "\"panic\"\n");
        tokio::time::sleep(Duration::from_secs(1)).await;
        self.held += line;
        Ok(())
    }

    async fn close(&mut self) -> Result<(), BoxError> {
        self.flushed.lock().unwrap().clone_from(&self.held);
        Ok(())
    }
}

#[test]
fn a_service_sends_in_prod_and_not_in_dev() {
    let command = program(|| {
        let mut service = service();
        service.component(Audit::from_env());
        service.on_close(|ctx: Context| async move {
            (0..3).for_each(|n| drop(audit::send(&ctx, &n)));
            Result::<()>::Ok(())
        });
        service.run(|ctx: Context| audit::send(&ctx, &json!({ "user": "a\nb" })))
    });
    let collector = Collector::new("service");
    let (listener, path) = (collector.listen(), collector.0.to_str().unwrap());
    let run = |environment, socket| {
        let variables = [("APP_ENV", environment), ("AUDIT_SOCKET", socket)];
        Process::spawn(with_env(&command, &variables))
    };

    assert!(run("prod", path).wait().success());
    assert_eq!(received(&listener), "{\"user\":\"a\\nb\"}\n0\n1\n2\n");

    assert!(run("dev", path).wait().success());
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());

    let too_long = "x".repeat(108);
    for socket in ["", &too_long] {
        let mut command = with_env(&command, &[("APP_ENV", "prod"), ("AUDIT_SOCKET", socket)]);
        let output = command.output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            !output.status.success() && said.contains("AUDIT_SOCKET is"),
            "{said}"
        );
    }
}

#[test]
fn in_a_service_a_context_without_the_client_is_an_error() {
    let command = program(|| {
        let mut service = service();
        service.component(Audit::to(Buffered::default()));
        service.run(|_: Context| audit::send(&Context::background(), &1))
    });
    for environment in ["dev", "prod"] {
        let service = Process::spawn(with_env(&command, &[("APP_ENV", environment)]));
        assert!(!service.wait().success());
        service.wait_for_log(|line| line.text().contains("no audit client"));
    }
}

#[tokio::test]
async fn it_reports_what_was_not_sent_and_reconnects() {
    let (recorder, collector) = (Recorder::new(), Collector::new("reconnect"));
    let mut component = Audit::to(Socket::new(&collector.0)).timeout(Duration::from_secs(60));
    let ctx = component.init(recorder.context()).await.unwrap();

    let error = audit::send(&ctx, &0).await.unwrap_err();
    assert_eq!(
        (error.kind(), error.file()),
        (Some(Kind::Unavailable), file!())
    );
    assert!(error.to_string().contains("was not sent"), "{error}");
    assert!(error.to_string().contains(collector.0.to_str().unwrap()));

    for n in 1..=3 {
        let listener = collector.listen();
        audit::send(&ctx, &n).await.unwrap();
        let (connection, _) = listener.accept().unwrap();
        let line = BufReader::new(&connection).lines().next().unwrap();
        assert_eq!(line.unwrap(), n.to_string());
        // A child that another test is starting may hold the connection open for a moment.
        connection.shutdown(std::net::Shutdown::Both).unwrap();
    }
    let count = |outcome| recorder.metric("audit_records_total", &[("outcome", outcome)]);
    assert_eq!((count("sent"), count("failed")), (3.0, 1.0));
    assert!(recorder.logs().is_empty(), "the caller has the error");
}

#[tokio::test]
async fn a_record_that_is_cut_short_does_not_spoil_the_next() {
    let collector = Collector::new("stalled");
    let (listener, mut socket) = (collector.listen(), Socket::new(&collector.0));
    socket.send("1\n").await.unwrap();
    let huge = "x".repeat(16 << 20) + "\n";
    let stalled = tokio::time::timeout(Duration::from_millis(20), socket.send(&huge));
    assert!(stalled.await.is_err());
    socket.send("2\n").await.unwrap();
    drop(socket);

    assert!(received(&listener).ends_with('x'));
    assert_eq!(received(&listener), "2\n");
}

#[tokio::test(start_paused = true)]
async fn what_is_queued_outlives_its_caller_and_is_flushed_at_close() {
    let (recorder, sink) = (Recorder::new(), Buffered::default());
    let flushed = Arc::clone(&sink.flushed);
    let mut component = Audit::to(sink).timeout(Duration::from_millis(2500));
    let ctx = component.init(recorder.context()).await.unwrap();
    assert!(audit::send(&ctx, "panic").await.is_err());

    let ended = ctx.with_timeout(Duration::ZERO);
    (1..=3).for_each(|n| drop(audit::send(&ended, &n)));
    component.stop(ctx.clone()).await.unwrap();

    assert_eq!(*flushed.lock().unwrap(), "1\n2\n");
    let [logged] = &recorder.logs()[..] else {
        panic!("{:?}", recorder.logs());
    };
    assert!(logged.message().contains("not taken within 2.5s"));
    let error = audit::send(&ctx, &4).await.unwrap_err();
    assert!(error.to_string().contains("closed"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_full_queue_and_a_record_that_is_no_json_fail_at_once() {
    let mut component = Audit::to(Buffered::default());
    let ctx = component.init(Context::background()).await.unwrap();
    let _queued: Vec<_> = (0..4096).map(|n| audit::send(&ctx, &n)).collect();
    let error = audit::send(&ctx, &0).await.unwrap_err();
    assert!(error.to_string().contains("the queue is full"), "{error}");

    let not_json = BTreeMap::from([((1, 2), 3)]);
    let error = audit::send(&Context::background(), &not_json).await;
    assert_eq!(error.unwrap_err().kind(), Some(Kind::Internal));
}
