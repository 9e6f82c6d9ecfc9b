use std::collections::HashMap;
use std::time::Duration;

use genproject_runtime::log::Request;
use genproject_runtime::opentelemetry_sdk::error::OTelSdkResult;
use genproject_runtime::opentelemetry_sdk::trace::{SpanData, SpanExporter};
use genproject_runtime::sampling::Sampling;
use genproject_runtime::testing::{Process, Recorder};
use genproject_runtime::tracing::{Event, Subscriber};
use genproject_runtime::tracing_subscriber::{Layer, layer};
use genproject_runtime::{meter, span, tracing};

use crate::support::{Context, Result, lines, only_line, program, service, with_env};

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const SAMPLED: (&str, &str) = (
    "traceparent",
    "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01",
);
const UNSAMPLED: (&str, &str) = (
    "traceparent",
    "00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-00",
);

fn request(ctx: &Context, headers: &[(&str, &str)]) -> Context {
    let headers: HashMap<String, String> =
        headers.iter().map(|&(k, v)| (k.into(), v.into())).collect();
    let builder = ctx.request("r1").attr("tenant", 42);
    builder.begin(&headers, || tracing::info_span!("request")).0
}

fn outgoing(ctx: &Context) -> HashMap<String, String> {
    let mut headers = HashMap::new();
    ctx.inject(&mut headers);
    headers
}

#[test]
fn a_request_continues_the_callers_trace_and_passes_it_on_with_the_baggage() {
    let recorder = Recorder::new();
    let ctx = request(&recorder.context(), &[SAMPLED, ("baggage", "plan=gold")]);
    assert_eq!(ctx.baggage("plan"), Some("gold"));
    let headers = outgoing(&span!(
        ctx.with_baggage("who", "a b"),
        "call",
        peer = "billing"
    ));
    drop(ctx);

    let [call, request] = &recorder.spans()[..] else {
        panic!("{recorder:?}")
    };
    assert_eq!(
        (&*call.name, &*call.attributes["peer"]),
        ("runtime::telemetry::call", "billing")
    );
    assert_eq!(request.parent_id.unwrap().to_string(), "00f067aa0ba902b7");
    assert_eq!(
        (
            &*request.attributes["request_id"],
            &*request.attributes["tenant"]
        ),
        ("r1", "42")
    );
    assert_eq!(call.parent_id, Some(request.id));
    assert_eq!(headers["traceparent"], format!("00-{TRACE}-{}-01", call.id));
    let mut baggage: Vec<_> = headers["baggage"].split(',').collect();
    baggage.sort_unstable();
    assert_eq!(baggage, ["plan=gold", "who=a%20b"]);
}

#[test]
fn an_unsampled_request_has_no_spans_but_keeps_the_trace_id_unless_it_asks_to_be_traced() {
    let recorder = Recorder::new();
    let ctx = request(&recorder.context(), &[UNSAMPLED]);
    span!(ctx, "quiet")
        .in_scope(|| tracing::info_span!("inner").in_scope(|| tracing::info!("hello")));
    assert!(ctx.span().is_disabled() && recorder.spans().is_empty());
    assert_eq!(recorder.logs()[0]["trace_id"], TRACE);
    assert_eq!(outgoing(&ctx)["traceparent"], UNSAMPLED.1);

    ctx.in_scope(|| span!(ctx.traced(), "loud").in_scope(|| drop(tracing::info_span!("inner"))));
    let spans = recorder.spans();
    assert_eq!(
        spans
            .iter()
            .map(|it| it.trace_id.to_string())
            .collect::<Vec<_>>(),
        [TRACE; 2]
    );
}

#[test]
fn an_unsampled_root_tells_its_callees_not_to_sample() {
    let recorder = Recorder::new();
    let root: Context = recorder.context();
    root.set_sampling(Sampling::new(0.0));
    let sent = outgoing(&request(&root, &[("baggage", "plan=gold")]));
    assert_eq!(sent["baggage"], "plan=gold");

    root.set_sampling(Sampling::new(1.0));
    let callee = request(&root, &[("traceparent", &sent["traceparent"])]);
    assert!(callee.trace_id().is_some() && callee.span().is_disabled());
}

#[test]
fn filters_win_over_the_caller_who_wins_over_the_rate() {
    let recorder = Recorder::new();
    let ctx: Context = recorder.context();
    let is_sampled = |headers: &[(&str, &str)]| !request(&ctx, headers).span().is_disabled();

    ctx.set_sampling(
        Sampling::new(0.0)
            .filter("x-debug", "1", 1.0)
            .filter("x-probe", "1", 0.0),
    );
    assert!(
        !is_sampled(&[])
            && !is_sampled(&[("x-debug", "2")])
            && !is_sampled(&[("traceparent", "junk")])
    );
    assert!(is_sampled(&[SAMPLED]) && is_sampled(&[UNSAMPLED, ("x-debug", "1")]));
    assert!(!is_sampled(&[SAMPLED, ("x-probe", "1")]));
    drop((span!(ctx, "passed over"), span!(ctx.traced(), "forced")));
    assert_eq!(
        recorder.spans()[2..]
            .iter()
            .map(|it| &it.name)
            .collect::<Vec<_>>(),
        ["runtime::telemetry::forced"]
    );

    ctx.set_sampling(Sampling::new(0.0).filter("tenant", "42", 1.0));
    assert!(is_sampled(&[]));
    ctx.set_sampling(Sampling::new(0.25));
    // Eight standard deviations either way.
    let sampled = (0..2000).filter(|_| is_sampled(&[])).count();
    assert!((340..660).contains(&sampled), "{sampled}");
}

#[test]
fn a_span_lasts_as_long_as_its_context_even_if_never_entered() {
    let recorder = Recorder::new();
    let ctx = span!(recorder.context::<Context>());
    std::thread::sleep(Duration::from_millis(5));
    drop(ctx);
    assert_eq!(recorder.spans()[0].name, "runtime::telemetry");
    assert!(recorder.spans()[0].duration >= Duration::from_millis(5));
}

#[test]
fn a_recorder_sees_spans_whose_context_ends_on_another_thread() {
    let recorder = Recorder::new();
    let ctx = span!(span!(recorder.context::<Context>(), "outer"), "inner");
    std::thread::spawn(|| drop(ctx)).join().unwrap();
    assert_eq!(recorder.spans().len(), 2);
}

#[test]
fn parallel_recorders_see_only_their_own() {
    let together = std::sync::Barrier::new(4);
    let record = |own: u32| {
        let recorder = Recorder::new();
        let ctx: Context = recorder.context();
        together.wait();
        std::thread::scope(|threads| {
            threads.spawn(|| span!(ctx).in_scope(|| tracing::info!(own)));
        });
        meter!(ctx)
            .u64_counter("things")
            .build()
            .add(own.into(), &[]);
        together.wait();
        assert_eq!((recorder.logs().len(), recorder.spans().len()), (1, 1));
        assert_eq!(recorder.logs()[0]["own"], own);
        assert_eq!(recorder.metric("things_total", &[]), f64::from(own));
    };
    std::thread::scope(|threads| (1..=4).for_each(|own| drop(threads.spawn(move || record(own)))));
}

#[test]
fn the_console_exporter_prints_spans_whatever_the_level() {
    let command = program(|| {
        service().run(async |ctx: Context| {
            drop(span!(request(&ctx, &[SAMPLED]), "work", items = 3));
            Result::<_>::Ok(())
        })
    });
    let command = with_env(&command, &[("OTEL_TRACES_EXPORTER", "Console")]);
    for (variable, expected) in [
        (("RUST_LOG", "error"), 2),
        (("OTEL_TRACES_SAMPLER", "parentbased_always_off"), 2),
        (("OTEL_TRACES_SAMPLER", "always_off"), 0),
        (("OTEL_SDK_DISABLED", "true"), 0),
    ] {
        let process = Process::spawn(with_env(&command, &[variable]));
        assert!(process.wait().success());
        let spans = lines(&process, "span");
        assert_eq!(spans.len(), expected, "{variable:?}");
        let is_work = |line: &genproject_runtime::testing::LogLine| {
            line["name"] == "runtime::telemetry::work" && line["items"] == "3"
        };
        assert!(spans.iter().all(|line| line["trace_id"] == TRACE));
        assert_eq!(spans.iter().any(is_work), expected > 0);
    }
}

/// A service's own layer and exporter, which print what they are given.
#[derive(Debug)]
struct Own;

impl<S: Subscriber> Layer<S> for Own {
    fn on_event(&self, event: &Event<'_>, _: layer::Context<'_, S>) {
        println!("event of {}", event.metadata().target());
    }
}

impl SpanExporter for Own {
    async fn export(&self, spans: Vec<SpanData>) -> OTelSdkResult {
        spans.iter().for_each(|span| println!("span {}", span.name));
        Ok(())
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        println!("exporter shut down");
        Ok(())
    }
}

#[test]
fn a_service_can_bring_a_layer_and_providers_which_are_shut_down_if_a_later_one_fails() {
    let command = program(|| {
        let mut service = service();
        service.tracing_layer(Own);
        service.tracer_provider(|provider| Ok(provider.with_batch_exporter(Own)));
        service.logger_provider(|provider| match std::env::var("BROKEN") {
            Ok(reason) => Err(reason.into()),
            Err(_) => Ok(provider),
        });
        service.run(async |ctx: Context| {
            tracing::debug!("below the level");
            Request::new("GET", "/", 200, Duration::ZERO).log(&span!(ctx));
            Result::<_>::Ok(())
        })
    });

    let process = Process::spawn(with_env(&command, &[]));
    assert!(process.wait().success());
    for message in [
        "event of runtime::telemetry",
        "event of genproject_runtime::request",
        "request",
        "span runtime::telemetry",
        "exporter shut down",
    ] {
        only_line(&process, message);
    }
    assert_eq!(lines(&process, "below the level").len(), 0);

    let process = Process::spawn(with_env(&command, &[("BROKEN", "no route")]));
    assert_eq!(process.wait().code(), Some(1));
    only_line(&process, "exporter shut down");
    only_line(&process, "  no route");
}
