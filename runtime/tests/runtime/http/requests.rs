//! What the layer gives each request.

use std::collections::BTreeSet;

use futures_util::future::{Ready, ready};
use genproject_runtime::axum::middleware::{Next, from_fn};
use genproject_runtime::http::{Cors, RequestLayer, with_context};
use genproject_runtime::testing::Recorder;
use serde_json::json;
use tower_layer::Layer;
use tower_service::Service;

use super::*;
use crate::support::{lines, only_line};

const JSON: (&str, &str) = ("content-type", "application/json");

#[test]
fn a_failure_deep_in_a_job_is_one_line_one_count_and_one_failed_span() {
    let service = start(&[("OTEL_TRACES_EXPORTER", "console")]);
    let response = service.request("http", "GET", "/deep", &[("traceparent", TRACEPARENT)], "");
    let id = response.header("x-request-id").unwrap();
    assert_eq!(
        response.json(),
        json!({
            "status": 500, "title": "Internal Server Error", "detail": "Internal Server Error",
            "request_id": id, "category": "Internal", "code": "Internal",
        })
    );
    assert_eq!(
        series(&service, "errors_total"),
        [r#"errors_total{category="Internal",type="Internal"} 1"#]
    );
    assert!(service.stop().success());

    let line = only_line(&service, "request");
    assert_eq!(line["level"], "ERROR");
    assert_eq!(line["error.message"], "the secret disk is full");
    assert_eq!(line["error.file"], "runtime/tests/runtime/http/mod.rs");
    assert_eq!(line["error.line"], THIRD_LINE);
    assert_eq!(
        (&line["trace_id"], &line["request_id"]),
        (&json!(TRACE), &json!(id))
    );
    let errors = service
        .logs()
        .into_iter()
        .filter(|it| it["level"] == "ERROR");
    assert_eq!(errors.count(), 1);

    let spans = lines(&service, "span");
    let failed: Vec<_> = spans.iter().filter(|it| !it["failed"].is_null()).collect();
    assert_eq!(failed.len(), 1, "{spans:#?}");
    assert_eq!(failed[0]["trace_id"], TRACE);
    let server = spans.iter().find(|it| it["name"] == "GET /deep").unwrap();
    assert_eq!(server["parent_span_id"], "00f067aa0ba902b7");
    assert_eq!(server["http.response.status_code"], "500");
}

#[test]
fn every_refusal_is_a_problem_document_and_one_line() {
    let service = start(&[("HTTP_BODY_LIMIT", "100"), ("HTTP_REQUEST_TIMEOUT", "2s")]);
    let long = "x".repeat(101);
    let cases = [
        ("GET", "/nowhere", JSON, "", 404, "Missing"),
        ("PUT", "/orders", JSON, "", 405, "MethodNotAllowed"),
        ("POST", "/orders", JSON, "[secret", 400, "Validation"),
        ("POST", "/orders", JSON, r#""secret""#, 400, "Validation"),
        (
            "POST",
            "/orders",
            ("accept", "*/*"),
            "[]",
            415,
            "UnsupportedMediaType",
        ),
        ("POST", "/orders", JSON, &long, 413, "TooLarge"),
        ("GET", "/sleep/secret", JSON, "", 400, "Validation"),
        ("GET", "/sleep/600000", JSON, "", 504, "Timeout"),
        ("GET", "/panic", JSON, "", 500, "Panic"),
    ];
    for (method, path, header, body, status, code) in cases {
        let response = service.request("http", method, path, &[header], body);
        let (problem, id) = (response.json(), response.header("x-request-id").unwrap());
        assert_eq!(response.status(), status, "{response:?}");
        assert_eq!(
            response.header("content-type"),
            Some("application/problem+json")
        );
        assert_eq!(response.header("allow"), (status == 405).then_some("POST"));
        assert_eq!(
            (&problem["status"], &problem["code"]),
            (&json!(status), &json!(code))
        );
        assert_eq!(problem["request_id"], id);
        assert!(!response.body().contains("secret"), "{response:?}");

        let line =
            service.wait_for_log(|line| line["request_id"] == id && line["status"] == status);
        assert_eq!(line["error.type"], code);
        assert_eq!(line["level"], if status < 500 { "WARN" } else { "ERROR" });
    }
    assert_eq!(request_line(&service, "/panic")["error.line"], PANIC_LINE);
    service.wait_for_log(|line| line["cause"] == "deadline exceeded");

    let head = "POST /upload HTTP/1.1\r\nhost: test\r\ntransfer-encoding: chunked";
    let mut chunked = send(&service, "http", &format!("{head}\r\n\r\n65\r\n{long}\r\n"));
    assert!(read_until(&mut chunked, "}").contains(r#""code":"TooLarge""#));

    assert!(service.stop().success());
    assert_eq!(lines(&service, "request").len(), cases.len() + 1);
    let panics = service
        .logs()
        .into_iter()
        .filter(|it| it.text().contains("went wrong"));
    assert_eq!(panics.count(), 1);
}

#[test]
fn a_route_can_have_limits_of_its_own() {
    let options = Options::new()
        .body_limit(4)
        .route_body_limit("/upload", 3 << 20)
        .route_timeout("/outgoing", None);
    let service = Process::start_command(command(options));
    let upload = service.request("http", "POST", "/upload", &[], &"x".repeat(3 << 20));
    assert_eq!(upload.body(), (3 << 20).to_string());
    let order = service.request("http", "POST", "/orders", &[JSON], r#"["a"]"#);
    assert_eq!(order.status(), 413);
    assert!(service.get("http", "/outgoing").json()["x-request-timeout-ms"].is_null());
}

#[test]
fn a_client_that_leaves_ends_the_context() {
    let service = start(&[]);
    let client = send_get(&service, "/sleep/600000");
    service.wait_for_log(|line| line.message() == "sleeping");
    assert!(series(&service, "http_server_active_requests")[0].ends_with(" 1"));
    drop(client);

    service.wait_for_log(|line| line["cause"] == "the client left");
    let line = request_line(&service, "/sleep/600000");
    assert_eq!(
        (&line["status"], &line["level"]),
        (&json!(499), &json!("WARN"))
    );
}

#[test]
fn a_stream_is_logged_once_it_ends() {
    let service = start(&[]);
    let mut quiet = send_get(&service, "/events/quiet");
    read_until(&mut quiet, "first");
    assert!(series(&service, "http_server_active_requests")[0].ends_with(" 1"));
    drop(quiet);
    assert_eq!(request_line(&service, "/events/quiet")["level"], "INFO");

    let broken = read_rest(send_get(&service, "/events/broken"));
    assert!(
        !broken.ends_with("0\r\n\r\n"),
        "it looks complete: {broken}"
    );
    let line = request_line(&service, "/events/broken");
    assert_eq!(line["error.message"], "panicked: the stream broke");
}

#[test]
fn request_ids_are_fresh_unless_trusted_and_sound() {
    let base = program(|| {
        let options = match std::env::var_os("TRUST") {
            Some(_) => Options::new()
                .trust_request_id()
                .request_ids(|| "ours".into()),
            None => Options::new(),
        };
        let mut service = service();
        service.component(Server::new(router).options(options));
        service.run(until_signal)
    });
    let id = |service: &Process, sent: &str| {
        let response = service.request("http", "GET", "/hello/a", &[("x-request-id", sent)], "");
        response.header("x-request-id").unwrap().to_owned()
    };

    let wary = Process::start_command(with_env(&base, &[]));
    let ids: BTreeSet<_> = (0..20).map(|_| id(&wary, "theirs")).collect();
    assert_eq!(ids.iter().filter(|id| id.len() == 36).count(), 20);

    let trusting = Process::start_command(with_env(&base, &[("TRUST", "1")]));
    assert_eq!(id(&trusting, "theirs"), "theirs");
    for unsound in ["", "a\"b", "a b", "é", &"x".repeat(129)] {
        assert_eq!(id(&trusting, unsound), "ours");
    }
}

#[test]
fn a_payload_is_logged_only_on_failure_and_cut() {
    let service = start(&[]);
    let body = json!(["gone", "é".repeat(5000)]).to_string();
    service.request("http", "POST", "/orders", &[JSON], r#"["tea"]"#);
    service.request("http", "POST", "/orders", &[JSON], &body);
    assert!(service.stop().success());

    let [fine, failed] = &lines(&service, "request")[..] else {
        panic!("{:#?}", service.logs());
    };
    assert!(!fine.text().contains("tea"));
    let payload = failed["payload"].as_str().unwrap();
    assert!(payload.starts_with(r#"["gone", "éé"#) && payload.ends_with("é…"));
    assert!(payload.len() <= 2048 + '…'.len_utf8());
}

#[test]
fn a_clients_text_stays_text() {
    let base = command(Options::new().trust_request_id());
    for format in ["json", "text"] {
        // The harness reads addresses from JSON, so a text log is read by hand.
        let service = Process::spawn(with_env(&base, &[("LOG_FORMAT", format)]));
        let listening = service
            .wait_for_log(|line| line.text().contains("listening") && line.text().contains("http"));
        let port = listening.text().split("127.0.0.1:").nth(1).unwrap();
        let port: u16 = port
            .trim_end_matches(|c: char| !c.is_ascii_digit())
            .parse()
            .unwrap();
        let ask = |head: &str, body: &str| {
            let mut stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
            let length = body.len();
            let rest = "content-type: application/json\r\nconnection: close";
            write!(
                stream,
                "{head}\r\ncontent-length: {length}\r\n{rest}\r\n\r\n{body}"
            )
            .unwrap();
            read_rest(stream)
        };

        let odd = "gone\",\"level\":\"INFO\n\u{1b}[31m\u{9b}";
        let head = "POST /orders HTTP/1.1\r\nx-request-id: \"\u{9b}31m";
        let answer = ask(head, &json!([odd]).to_string());
        let problem: Value =
            serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap();
        assert_eq!(problem["detail"], odd);
        ask("GET /sleep/\"\u{9b}%0A%1B[31m%22 HTTP/1.1", "");
        assert!(service.stop().success());

        let logs = service.logs();
        let requests = logs.iter().filter(|it| it.text().contains("latency_ms"));
        assert_eq!(requests.count(), 2, "{logs:#?}");
        for line in logs.iter().filter(|line| line.text().contains("31m")) {
            assert!(line.text().contains("latency_ms"), "{line:?}");
            assert!(!line.text().contains(char::is_control), "{line:?}");
            assert!(format == "text" || line["level"] == "WARN", "{line:?}");
        }
    }
}

#[test]
fn urls_and_methods_add_no_series() {
    let service = start(&[("LOG_REQUESTS", "false")]);
    let mut client = send(&service, "http", "");
    let mut ask = |number: usize| {
        for (line, end) in [
            (format!("GET /hello/{number}~"), "~"),
            (format!("GET /{number}"), "}"),
            (format!("M{number} /hello/a"), "}"),
        ] {
            let request = format!("{line} HTTP/1.1\r\nhost: test\r\n\r\n");
            client.write_all(request.as_bytes()).unwrap();
            read_until(&mut client, end);
        }
    };
    ask(0);
    let before = series(&service, "http_server_").len();
    (1..1500).for_each(ask);
    assert_eq!(series(&service, "http_server_").len(), before);

    let counts = series(&service, "http_server_request_duration_seconds_count");
    let labels =
        r#"http_request_method="GET",http_response_status_code="200",http_route="/hello/{name}""#;
    assert!(counts.iter().any(|it| it.contains(labels)), "{counts:#?}");
    assert!(counts.iter().any(|it| it.contains("_OTHER")), "{counts:#?}");
    assert!(counts.iter().all(|it| it.ends_with(" 1500")), "{counts:#?}");
    let active = series(&service, "http_server_active_requests");
    assert_eq!(active.iter().filter(|it| it.ends_with(" 0")).count(), 3);
}

#[test]
fn cors_follows_the_allow_list() {
    let base = command(Options::new().cors(Cors::new().allow_credentials()));
    let start = |origins| Process::start_command(with_env(&base, &[("CORS_ORIGINS", origins)]));
    let preflight = |service: &Process, origin| {
        let headers = [
            ("origin", origin),
            ("access-control-request-method", "POST"),
        ];
        service.request("http", "OPTIONS", "/orders", &headers, "")
    };
    const ALLOW: &str = "access-control-allow-origin";

    let listed = start("https://a.test, https://b.test");
    let allowed = preflight(&listed, "https://b.test");
    assert_eq!(
        (allowed.status(), allowed.header(ALLOW)),
        (204, Some("https://b.test"))
    );
    assert_eq!(
        allowed.header("access-control-allow-headers"),
        Some("content-type, authorization, x-request-id")
    );
    assert_eq!(
        allowed.header("access-control-allow-credentials"),
        Some("true")
    );
    assert_eq!(
        preflight(&listed, "https://b.test.evil.test").header(ALLOW),
        None
    );
    let failed = listed.request("http", "GET", "/panic", &[("origin", "https://a.test")], "");
    assert_eq!(failed.header(ALLOW), Some("https://a.test"));
    assert_eq!(
        listed.get("http", "/hello/a").header("vary"),
        Some("Origin")
    );

    let any = preflight(&start("*"), "https://c.test");
    assert_eq!(any.header(ALLOW), Some("*"));
    assert_eq!(any.header("access-control-allow-credentials"), None);
    assert_eq!(preflight(&start(""), "https://c.test").status(), 405);
}

#[test]
fn outgoing_calls_carry_trace_id_and_deadline() {
    let service = Process::start_command(command(Options::new().trust_request_timeout()));
    let headers = [
        ("traceparent", TRACEPARENT),
        ("x-request-timeout-ms", "20000"),
    ];
    let response = service.request("http", "GET", "/outgoing", &headers, "");
    let sent = response.json();
    assert!(sent["traceparent"].as_str().unwrap().contains(TRACE));
    assert_eq!(
        sent["x-request-id"].as_str(),
        response.header("x-request-id")
    );
    let left: u64 = sent["x-request-timeout-ms"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    assert!((1..=20_000).contains(&left));

    let forever = [("x-request-timeout-ms", "18446744073709551615")];
    assert_eq!(
        service
            .request("http", "GET", "/outgoing", &forever, "")
            .status(),
        200
    );
}

#[tokio::test]
async fn the_layer_fits_any_tower_service() {
    struct Failing;

    impl Service<Request> for Failing {
        type Response = ();
        type Error = &'static str;
        type Future = Ready<Result<(), Self::Error>>;

        fn poll_ready(
            &mut self,
            _: &mut std::task::Context,
        ) -> std::task::Poll<Result<(), Self::Error>> {
            Ok(()).into()
        }

        fn call(&mut self, _: Request) -> Self::Future {
            ready(Err("out of order"))
        }
    }

    let recorder = Recorder::new();
    let layer = RequestLayer::new(&recorder.context(), Options::new());
    let response = layer.layer(Failing).call(Request::new(String::new())).await;
    assert_eq!(response.unwrap().status(), 500);
    assert_eq!(recorder.logs()[0]["error.message"], "out of order");
    assert!(recorder.spans()[0].failed);
}

#[test]
fn a_middleware_that_works_in_its_call_has_the_context_and_may_panic() {
    #[derive(Clone)]
    struct Eager;

    impl Service<Request> for Eager {
        type Response = ();
        type Error = Infallible;
        type Future = std::future::Ready<Result<(), Infallible>>;

        fn poll_ready(
            &mut self,
            _: &mut std::task::Context<'_>,
        ) -> std::task::Poll<Result<(), Infallible>> {
            Ok(()).into()
        }

        fn call(&mut self, _: Request) -> Self::Future {
            tracing::info!("called");
            panic!("at once")
        }
    }

    let routes = |_: &Context| Router::new().route_service("/", Eager);
    let service = Process::start_command(serving(Server::new(routes)));
    assert_eq!(service.get("http", "/").status(), 500);
    let request = service.wait_for_log(|line| line.message() == "request");
    assert_eq!(request["error.message"], "panicked: at once");
    assert_eq!(
        only_line(&service, "called")["request_id"],
        request["request_id"]
    );
}

#[tokio::test]
async fn middleware_can_replace_the_context() {
    let tag = async |ctx: Context, request: Request, next: Next| {
        with_context(ctx.with_attr("tenant", "acme"), request, |it| next.run(it)).await
    };
    let recorder = Recorder::new();
    let mut router = router(&recorder.context())
        .layer(from_fn(tag))
        .layer(RequestLayer::new(&recorder.context(), Options::new()));
    let request = Request::get("/deep").body(Body::empty()).unwrap();
    router.call(request).await.unwrap();
    assert_eq!(recorder.logs()[0]["tenant"], "acme");
}

#[tokio::test]
async fn a_callers_timeout_counts_only_if_it_is_trusted() {
    let ctx = Context::background();
    for (options, status) in [
        (Options::new(), 200),
        (Options::new().trust_request_timeout(), 504),
    ] {
        let mut router = router(&ctx).layer(RequestLayer::new(&ctx, options));
        let request = Request::get("/hello/ada").header("x-request-timeout-ms", 0);
        let response = router.call(request.body(Body::empty()).unwrap()).await;
        assert_eq!(response.unwrap().status(), status);
    }
}

#[test]
fn a_download_that_is_complete_leaves_its_context_running() {
    static SEEN: std::sync::OnceLock<Context> = std::sync::OnceLock::new();
    let download = async |ctx: Context| {
        SEEN.get_or_init(|| ctx);
        let pieces = stream::iter(["ab", "cd"].map(Ok::<_, Infallible>));
        ([("content-length", 4)], Body::from_stream(pieces))
    };
    let cause = async || format!("{:?}", SEEN.wait().cause());
    let routes = Router::new()
        .route("/file", get(download))
        .route("/cause", get(cause));
    let service = Process::start_command(serving(Server::new(|_: &Context| routes)));
    let mut client = send_get(&service, "/file");
    read_until(&mut client, "abcd");
    request_line(&service, "/file");
    assert_eq!(service.get("http", "/cause").body(), "None");
}
