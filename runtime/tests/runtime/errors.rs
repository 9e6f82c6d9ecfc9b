use std::error::Error as _;
use std::time::SystemTime;
use std::{fmt, io};

use genproject_runtime::error::{
    Catalog, Class, Definition, GrpcCode, Kind, Level, LogFields, Options,
};
use genproject_runtime::testing::Recorder;
use genproject_runtime::{Attributes, span, tracing};

use crate::support::{CATALOG, Context, Error, FLAKY, MISSING, Result};

/// The error of another crate made with genproject.
struct LibraryError(genproject_runtime::Error);
genproject_runtime::service_error!(LibraryError);

#[derive(Debug)]
struct QueryFailed(io::Error);

impl fmt::Display for QueryFailed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("query failed")
    }
}

impl std::error::Error for QueryFailed {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.0)
    }
}

impl LogFields for QueryFailed {
    fn log_fields(&self, fields: &mut Attributes) {
        fields.set("table", "orders");
    }
}

#[test]
fn is_one_pointer_wide_and_crosses_threads() {
    fn size_of_error<E: std::error::Error + Send + Sync + 'static>() -> usize {
        size_of::<Result<(), E>>()
    }
    assert_eq!(size_of_error::<Error>(), size_of::<usize>());
}

#[test]
fn is_counted_and_recorded_when_created_and_logged_only_when_asked() {
    let recorder = Recorder::new();
    let ctx = recorder
        .context::<Context>()
        .with_request_id("r1")
        .with_attr("user", "ada");
    let ctx = span!(ctx, "load");
    let before = SystemTime::now();
    let (error, line) = (Error::new(&ctx, MISSING, "no such order"), line!());
    let trace_id = ctx.trace_id().unwrap().to_string();
    drop(ctx);

    assert!((before..=SystemTime::now()).contains(&error.time()));
    assert!(
        recorder
            .metrics()
            .contains("errors_total{category=\"Client\",type=\"Missing\"} 1\n")
    );
    let [span] = &recorder.spans()[..] else {
        panic!("the error holds its span open")
    };
    assert!(span.failed);
    assert_eq!(span.events[0].1["exception.message"], "no such order");
    assert_eq!(recorder.logs().len(), 0);

    error.log();
    let [logged] = &recorder.logs()[..] else {
        panic!("{recorder:?}")
    };
    for (key, value) in [
        ("level", "WARN"),
        ("error.message", "no such order"),
        ("error.category", "Client"),
        ("error.type", "Missing"),
        ("error.file", file!()),
        ("request_id", "r1"),
        ("trace_id", &trace_id),
        ("user", "ada"),
    ] {
        assert_eq!(logged[key], value, "{key}");
    }
    assert_eq!(logged["error.line"], line);
}

#[test]
fn an_error_as_the_source_is_returned_whatever_wraps_it() {
    let recorder = Recorder::new();
    let ctx: Context = recorder.context();
    let (library, line) = (LibraryError::new(&ctx, MISSING, "origin"), line!());
    let own = Error::new(&ctx, FLAKY, library);
    let own = Error::new(&ctx, FLAKY, own);
    let plain = genproject_runtime::Error::of_kind(&ctx, Kind::Internal, own);
    let error = Error::new_with(&ctx, FLAKY, plain, Options::new().attr("hop", 4));

    assert_eq!(
        (error.class(), error.line(), error.kind()),
        (MISSING, line, None)
    );
    assert_eq!(error.attr("hop"), Some(&4.into()));
    assert!(error.source().unwrap().source().is_none());

    let error = error.with_public_message("old").with_level(Level::TRACE);
    let error = error.with_class(FLAKY);
    assert_eq!(
        (error.public_message(), error.level()),
        (FLAKY.message(), FLAKY.level())
    );
    assert_eq!((error.class().status(), error.line()), (502, line));
    assert_eq!(recorder.metric("errors_total", &[]), 1.0);
}

#[test]
fn the_cause_can_be_reached_and_brings_its_fields() {
    let recorder = Recorder::new();
    let source = QueryFailed(io::Error::other("disk full"));
    let error = Error::from_fields(&recorder.context(), FLAKY, source);

    assert!(error.source().unwrap().is::<QueryFailed>());
    assert_eq!(
        error.downcast_ref::<io::Error>().unwrap().to_string(),
        "disk full"
    );
    assert_eq!(error.to_string(), "query failed");
    assert_eq!(error.public_message(), "Bad Gateway");
    tracing::warn!(error = &error as &dyn std::error::Error, "giving up");
    let logged = &recorder.logs()[0];
    assert_eq!(logged["error.message"], "query failed: disk full");
    assert_eq!(logged["table"], "orders");
}

#[test]
fn options_come_from_the_context_and_then_the_error() {
    let recorder = Recorder::new();
    let shared = Options::new()
        .level(Level::INFO)
        .attr("a", 1)
        .attr("b", 1)
        .keep_span_ok();
    let ctx = recorder.context::<Context>().with_error_options(shared);
    let ctx = span!(ctx.with_error_options(Options::new().public_message("try later")));
    let error = Error::new_with(&ctx, FLAKY, "busy", Options::new().attr("b", 2).backtrace());
    assert_eq!(
        (error.level(), error.public_message()),
        (Level::INFO, "try later")
    );
    ctx.in_scope(|| error.with_level(Level::ERROR).log());
    drop(ctx);

    let logged = &recorder.logs()[0];
    assert_eq!((&logged["a"], &logged["b"]), (&1.into(), &2.into()));
    assert_eq!(logged["level"], "ERROR");
    assert!(
        logged["error.backtrace"]
            .as_str()
            .unwrap()
            .contains("options_come_from")
    );
    let span = &recorder.spans()[0];
    assert_eq!((span.failed, span.events.len()), (false, 1));
}

#[test]
fn is_recorded_on_the_innermost_span() {
    #[tracing::instrument(skip_all)]
    fn inner(ctx: &Context) -> Error {
        Error::new(ctx, MISSING, "gone")
    }
    let recorder = Recorder::new();
    let ctx = span!(recorder.context::<Context>(), "outer");
    ctx.in_scope(|| inner(&ctx));
    drop(ctx);

    let spans = recorder.spans();
    let failed: Vec<_> = spans
        .iter()
        .map(|span| (&*span.name, span.failed))
        .collect();
    assert_eq!(failed, [("inner", true), ("runtime::errors::outer", false)]);
}

#[test]
fn a_types_directive_wins_over_its_categorys() {
    static CATEGORY: Definition = Definition::new("C", 1)
        .status(503)
        .retry(true)
        .level(Level::INFO)
        .message("of C");
    static BARE: Definition = Definition::new("Bare", 1);
    static FULL: Definition = Definition::new("Full", 2)
        .status(409)
        .grpc(GrpcCode::Aborted)
        .level(Level::DEBUG)
        .retry(false)
        .message("of Full");
    let answer = |category, r#type| {
        let class = Class::new(category, r#type);
        (
            class.status(),
            class.grpc(),
            class.level(),
            class.retry(),
            class.message(),
        )
    };

    assert_eq!(
        answer(Some(&CATEGORY), Some(&FULL)),
        (409, GrpcCode::Aborted, Level::DEBUG, false, "of Full")
    );
    assert_eq!(
        answer(Some(&CATEGORY), Some(&BARE)),
        (503, GrpcCode::Unavailable, Level::INFO, true, "of C")
    );
    assert_eq!(
        answer(None, Some(&BARE)),
        (
            500,
            GrpcCode::Internal,
            Level::ERROR,
            false,
            "Internal Server Error"
        )
    );
}

#[test]
fn a_kind_takes_its_claim_or_else_its_built_in_class() {
    static GONE: Definition = Definition::new("Gone", 7).status(410);
    static NO_CATEGORY: Catalog = Catalog::new(
        None,
        Some(&[(Kind::NotFound, Class::new(None, Some(&GONE)))]),
    );
    static NO_TYPE: Catalog = Catalog::new(Some(&[]), None);
    let labels = |catalog: &Catalog, kind| {
        let class = catalog.class_of(kind);
        (class.category(), class.r#type(), class.status())
    };

    assert_eq!(
        labels(&CATALOG, Kind::NotFound),
        (Some("Client"), Some("Missing"), 404)
    );
    assert_eq!(
        labels(&CATALOG, Kind::Denied),
        (Some("Client"), Some("Denied"), 403)
    );
    assert_eq!(CATALOG.class_of(Kind::Denied).category_code(), Some(2));
    assert_eq!(
        labels(&NO_CATEGORY, Kind::NotFound),
        (None, Some("Gone"), 410)
    );
    assert_eq!(
        labels(&NO_TYPE, Kind::Conflict),
        (Some("Client"), None, 409)
    );

    let recorder = Recorder::with_errors(&NO_TYPE);
    Error::of_kind(&recorder.context(), Kind::Conflict, "taken").log();
    assert!(
        recorder
            .metrics()
            .contains("errors_total{category=\"Client\"} 1\n")
    );
    assert!(!recorder.logs()[0].text().contains("error.type"));
}
