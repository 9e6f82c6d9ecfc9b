//! What the shutdown waits for, and what it does not.

use std::process::Stdio;

use super::*;
use crate::support::{lines, only_line};

#[test]
#[ignore = "needs wrk"]
fn under_load_every_accepted_request_is_answered() {
    let service = start(&[]);
    let url = format!("http://{}/sleep/20", service.addr("http"));
    let mut wrk = Command::new("wrk");
    wrk.args(["-t1", "-c32", "-d60s", "--timeout", "60s", &url]);
    let wrk = wrk.stdout(Stdio::piped()).spawn().unwrap();
    service.wait_for_log(|line| line.message() == "request");
    std::thread::sleep(Duration::from_millis(500));
    let exit = service.stop();
    // wrk has to read its last answers before it is interrupted.
    std::thread::sleep(Duration::from_secs(1));
    let interrupt = ["-c", r#"kill -s INT "$0""#, &wrk.id().to_string()];
    Command::new("sh").args(interrupt).status().unwrap();
    let report = String::from_utf8(wrk.wait_with_output().unwrap().stdout).unwrap();

    assert!(exit.success());
    let accepted = lines(&service, "sleeping").len();
    assert!(
        report.contains(&format!(" {accepted} requests in")),
        "{accepted}: {report}"
    );
    assert!(!report.contains("Non-2xx"), "{report}");
}

#[test]
fn open_connections_do_not_hold_the_exit() {
    // With these, no limit of a running server can be what lets it go.
    let patient = [
        "HTTP_HEADER_TIMEOUT",
        "HTTP_IDLE_TIMEOUT",
        "HTTP_REQUEST_TIMEOUT",
    ];
    let service = start(&patient.map(|name| (name, "1h")));
    let _silent = send(&service, "http", "");
    let _half_head = send(&service, "http", "GET /hello/ada HTTP/1.1\r\nho");
    let _half_body = send(
        &service,
        "http",
        "POST /upload HTTP/1.1\r\ncontent-length: 9\r\n\r\nx",
    );
    let _deaf_http2 = send(&service, "http", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
    let mut never_read = send_get(&service, "/large");
    let mut idle = send_get(&service, "/hello/ada");
    let mut quiet = send_get(&service, "/events/quiet");
    let mut polite = send_get(&service, "/events/polite");
    read_until(&mut never_read, "200 OK");
    read_until(&mut idle, "ada");
    read_until(&mut quiet, "first");
    read_until(&mut polite, "first");

    assert!(service.stop().success(), "{:#?}", service.logs());
    assert!(read_rest(polite).ends_with("goodbye: the service is shutting down\r\n0\r\n\r\n"));
    assert_eq!(lines(&service, "request").len(), 5);
}

#[test]
fn a_stream_that_never_waits_is_told_to_end() {
    let service = start(&[("HTTP_STREAM_GRACE", "1h")]);
    let mut eager = send_get(&service, "/eager");
    read_until(&mut eager, "200 OK");
    let reader = std::thread::spawn(move || std::io::copy(&mut eager, &mut std::io::sink()));

    assert!(service.stop().success(), "{:#?}", service.logs());
    reader.join().unwrap().unwrap();
    assert_eq!(request_line(&service, "/eager")["status"], 200);
}

#[test]
fn work_that_outlasts_the_grace_is_finished() {
    let service = start(&[("HTTP_STREAM_GRACE", "1s")]);
    let slow = send_get(&service, "/sleep/2500");
    let mut downloads = ["/large", "/file"].map(|path| send_get(&service, path));
    for download in &mut downloads {
        read_until(download, "\r\n\r\n");
    }
    service.wait_for_log(|line| line.message() == "sleeping");
    service.signal("TERM");

    let mut piece = vec![0; LARGE / 48];
    for _ in 0..48 {
        for download in &mut downloads {
            download.read_exact(&mut piece).unwrap();
        }
        std::thread::sleep(Duration::from_millis(40));
    }
    let answer = read_rest(slow);
    assert!(
        answer.contains("connection: close") && answer.ends_with("slept"),
        "{answer}"
    );
    assert!(service.wait().success());
}

#[test]
fn a_handler_that_never_answers_is_named() {
    let service = start(&[("SHUTDOWN_TIMEOUT", "2s")]);
    let _stuck = send_get(&service, "/sleep/600000");
    service.wait_for_log(|line| line.message() == "sleeping");
    assert!(!service.stop().success());
    let late = &lines(&service, "shutdown ran out of time")[0];
    assert!(late.text().contains("drain of http"), "{late:?}");
    assert_eq!(only_line(&service, "request")["status"], 503);
}

#[test]
fn both_hooks_run_while_the_port_is_open() {
    static ADDRESS: std::sync::OnceLock<std::net::SocketAddr> = std::sync::OnceLock::new();
    async fn knock(hook: &str) -> Result<()> {
        let is_open = tokio::net::TcpStream::connect(ADDRESS.wait()).await.is_ok();
        tracing::info!(is_open, "{hook}");
        Ok(())
    }
    let server = Server::new(router)
        .on_listening(|_: Context, address| {
            ADDRESS.get_or_init(|| address);
            knock("after listening")
        })
        .on_shutdown(|_: Context| knock("before shutdown"));
    let service = Process::start_command(serving(server));
    assert!(service.stop().success());
    assert_eq!(only_line(&service, "after listening")["is_open"], true);
    assert_eq!(only_line(&service, "before shutdown")["is_open"], true);
}

#[test]
fn an_upgraded_connection_is_told_to_end_and_waited_for() {
    // The drain would run out of time if it waited out this grace.
    let service = start(&[("HTTP_STREAM_GRACE", "1h")]);
    let head = "GET /upgrade HTTP/1.1\r\nconnection: upgrade\r\nupgrade: chat\r\n\r\n";
    let mut client = send(&service, "http", head);
    assert!(read_until(&mut client, "hello").starts_with("HTTP/1.1 101"));
    assert!(service.stop().success(), "{:#?}", service.logs());
    assert_eq!(read_rest(client), "goodbye: the service is shutting down");
}

#[test]
fn a_hook_that_hangs_leaves_time_for_the_next_and_for_the_drain() {
    let server = Server::new(router)
        .on_shutdown(|_: Context| std::future::pending::<Result<()>>())
        .on_shutdown(async |_: Context| {
            tracing::info!("next hook");
            Result::<_>::Ok(())
        });
    let command = with_env(&serving(server), &[("SHUTDOWN_TIMEOUT", "6s")]);
    let service = Process::start_command(command);
    assert!(!service.stop().success());
    assert!(
        only_line(&service, "service failed")
            .text()
            .contains("on_shutdown")
    );
    only_line(&service, "next hook");
    assert!(lines(&service, "shutdown ran out of time").is_empty());
}
