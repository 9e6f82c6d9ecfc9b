//! A zero where the field's type has none.

use std::num::{NonZeroI64, NonZeroU8};

use garde::Validate;
use genproject_runtime::Context;
use genproject_runtime::axum::body::{Body, to_bytes};
use genproject_runtime::axum::http::Request;
use genproject_runtime::axum::{Router, routing::post};
use genproject_runtime::http::{Options, RequestLayer};
use genproject_runtime::validate::{Json, Query};
use serde::Deserialize;
use serde_json::{Value, json};
use tower_service::Service;

#[derive(Debug, Deserialize, Validate)]
#[garde(allow_unvalidated)]
struct Move {
    count: NonZeroU8,
    step: Option<NonZeroI64>,
}

#[tokio::test]
async fn a_zero_is_told_what_is_wrong_with_it() {
    let mut router = Router::new()
        .route("/json", post(async |Json(it): Json<Move>| Json(it.count)))
        .route("/query", post(async |Query(it): Query<Move>| Json(it.step)))
        .layer(RequestLayer::new(&Context::background(), Options::new()));
    let count = json!({"field": "count", "rule": "range", "message": "must be at least 1"});
    let step = json!({"field": "step", "rule": "range", "message": "must not be zero"});
    for (uri, body, expected) in [
        ("/json", r#"{"count": 0, "step": 0}"#, json!([count, step])),
        ("/json", r#"{"count": -4, "step": -4}"#, json!([count])),
        ("/query?count=0&step=0", "", json!([count, step])),
    ] {
        let request = Request::post(uri).header("content-type", "application/json");
        let response = router.call(request.body(Body::from(body)).unwrap()).await;
        let bytes = to_bytes(response.unwrap().into_body(), usize::MAX).await;
        let problem: Value = serde_json::from_slice(&bytes.unwrap()).unwrap();
        assert_eq!(problem["errors"], expected, "{uri} {body}");
    }
}
