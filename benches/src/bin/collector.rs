//! Takes OTLP over HTTP as cheaply as it can, and prints each batch's signal and size.

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path};
use axum::routing::post;
use tokio::net::TcpListener;

async fn receive(Path(signal): Path<String>, batch: Bytes) {
    println!("{signal} {}", batch.len());
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> anyhow::Result<()> {
    let listener = TcpListener::bind(std::env::var("HTTP_ADDR")?).await?;
    let router = Router::new()
        .route("/v1/{signal}", post(receive))
        .layer(DefaultBodyLimit::disable());
    Ok(axum::serve(listener, router).await?)
}
