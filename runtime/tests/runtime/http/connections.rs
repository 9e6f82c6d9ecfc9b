//! Ports, protocols and the limits on connections.

use std::net::TcpListener;

use super::*;

#[test]
#[ignore = "needs curl"]
fn curl_speaks_both_protocols() {
    let service = start(&[]);
    let url = format!("http://{}/hello/ada", service.addr("http"));
    for (flag, answer) in [
        ("--http1.1", "ada 1.1"),
        ("--http2-prior-knowledge", "ada 2"),
    ] {
        assert_eq!(
            curl(&[flag, "--write-out", " %{http_version}", &url]),
            answer
        );
    }
}

#[test]
fn a_port_in_use_and_bad_settings_are_named() {
    let base = command(Options::new());
    let fails_with = |variables: &[(&str, &str)]| {
        let service = Process::spawn(with_env(&base, variables));
        assert!(!service.wait().success());
        format!("{:?}", service.logs())
    };

    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    let output = fails_with(&[("HTTP_ADDR", &address)]);
    assert!(
        output.contains(&address) && output.contains("set HTTP_ADDR"),
        "{output}"
    );

    let bad = [
        ("CORS_ORIGINS", "https://a.test/"),
        ("HTTP_BODY_LIMIT", "big"),
        ("HTTP_HEADER_TIMEOUT", "0s"),
        ("HTTP_MAX_CONNECTIONS", "0"),
        ("HTTP_TLS_CERT", "missing.pem"),
    ];
    let output = fails_with(&bad);
    for (name, _) in bad {
        assert!(output.contains(&format!("{name} is ")), "{output}");
    }
}

#[test]
fn slow_heads_are_cut_and_idle_connections_are_not() {
    let service = start(&[("HTTP_HEADER_TIMEOUT", "1s"), ("HTTP_IDLE_TIMEOUT", "1h")]);
    let mut idle = send_get(&service, "/hello/ada");
    read_until(&mut idle, "ada");
    let mut working = send_get(&service, "/sleep/1500");
    let silent = send(&service, "http", "");
    let half = send(&service, "http", "GET /hello/ada HTTP/1.1\r\nho");
    assert_eq!([read_rest(silent), read_rest(half)], ["", ""]);
    read_until(&mut working, "slept");

    idle.write_all(b"GET /hello/bob HTTP/1.1\r\n\r\n").unwrap();
    read_until(&mut idle, "bob");
    idle.write_all(b"GET /hel").unwrap();
    assert_eq!(read_rest(idle), "");
}

#[test]
fn an_idle_connection_gives_its_place_to_the_next() {
    let service = start(&[
        ("HTTP_MAX_CONNECTIONS", "1"),
        ("HTTP_IDLE_TIMEOUT", "500ms"),
    ]);
    let mut first = send_get(&service, "/hello/ada");
    read_until(&mut first, "ada");
    assert_eq!(service.get("http", "/hello/bob").body(), "bob");
    // The second was served only after the first was closed, so this does not have to wait.
    first.set_nonblocking(true).unwrap();
    assert_eq!(read_rest(first), "");
}

#[test]
fn a_client_that_stops_reading_a_stream_is_cut() {
    let service = start(&[("HTTP_IDLE_TIMEOUT", "500ms")]);
    let mut quiet = send_get(&service, "/events/polite");
    read_until(&mut quiet, "first");
    let _deaf = send_get(&service, "/endless");
    request_line(&service, "/endless");

    // A stream that has nothing to say is not blocked.
    assert!(service.stop().success());
    assert!(read_rest(quiet).contains("goodbye"));
}

#[test]
#[cfg(unix)]
fn running_out_of_file_descriptors_passes() {
    let base = command(Options::new());
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -n 40 && exec "$0" "$@""#]);
    limited.arg(base.get_program()).args(base.get_args());
    limited.envs(
        base.get_envs()
            .filter_map(|(name, value)| Some((name, value?))),
    );
    let service = Process::start_command(limited);

    let crowd: Vec<_> = (0..60).map(|_| send(&service, "http", "")).collect();
    service.wait_for_log(|line| line.message().starts_with("cannot accept"));
    drop(crowd);
    assert_eq!(service.get("http", "/hello/ada").body(), "ada");
    assert!(service.stop().success());
}
