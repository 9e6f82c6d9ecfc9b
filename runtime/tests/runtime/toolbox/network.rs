use std::time::Duration;

use genproject_runtime::Context;
use genproject_runtime::context::Cause;
use genproject_runtime::error::Kind;
use genproject_runtime::network::{Probe, wait_for};
use genproject_runtime::testing::Recorder;
use tokio::net::TcpSocket;

/// A port that is ours, and that refuses connections until it is told to listen.
fn closed_port() -> (TcpSocket, Probe) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let probe = format!("tcp:{}", socket.local_addr().unwrap());
    (socket, probe.parse().unwrap())
}

async fn failed_attempts(recorder: &Recorder, count: usize) {
    while recorder.logs().len() < count {
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
}

fn patient(recorder: &Recorder) -> Context {
    (recorder.context::<Context>()).with_timeout(Duration::from_secs(60))
}

#[tokio::test]
async fn it_tries_until_any_probe_succeeds() {
    let recorder = Recorder::new();
    let ((_never, first), (later, second)) = (closed_port(), closed_port());
    let (ctx, probes) = (patient(&recorder), [first, second]);
    let (found, _listener) = tokio::join!(wait_for(&ctx, &probes), async {
        failed_attempts(&recorder, 4).await;
        later.listen(1).unwrap()
    });
    assert_eq!(found.unwrap(), &probes[1]);
}

#[tokio::test]
async fn a_name_that_resolves_is_enough() {
    let (_never, closed) = closed_port();
    let probes = [closed, "dns:localhost".parse().unwrap()];
    let ctx = patient(&Recorder::new());
    assert_eq!(wait_for(&ctx, &probes).await.unwrap(), &probes[1]);
}

#[tokio::test]
async fn the_end_of_the_context_says_how_each_probe_failed() {
    let recorder = Recorder::new();
    let (_never, closed) = closed_port();
    let ((ctx, canceller), probes) = (patient(&recorder).with_cancel(), [closed]);
    let (result, ()) = tokio::join!(wait_for(&ctx, &probes), async {
        failed_attempts(&recorder, 1).await;
        canceller.cancel();
    });
    let error = result.unwrap_err();
    assert_eq!(error.kind(), Some(Kind::Cancelled));
    assert_eq!(error.downcast_ref(), Some(&Cause::Cancelled));
    let failure = format!("{}: Connection refused", probes[0]);
    assert!(error.to_string().contains(&failure), "{error}");
}

#[tokio::test]
async fn there_is_no_default_target() {
    let error = wait_for(&Context::background(), &[]).await.unwrap_err();
    assert!(error.to_string().contains("no probe"), "{error}");
}

#[test]
fn only_whole_probes_parse() {
    for text in ["tcp:localhost:1", "tcp:[::1]:65535", "dns:localhost."] {
        assert_eq!(text.parse::<Probe>().unwrap().to_string(), text);
    }
    let bad = "|localhost:80|udp:localhost:53|tcp:localhost|tcp::80|tcp:localhost:0|tcp:::1:80|\
        tcp:localhost:65536|tcp://localhost:80|tcp:[x]:80|dns:|dns:127.0.0.1|dns:localhost:53|dns:a b";
    for text in bad.split('|') {
        let error = text.parse::<Probe>().unwrap_err().to_string();
        assert!(error.starts_with(&format!("{text:?} is not a probe")));
    }
}
