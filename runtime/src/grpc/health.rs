//! `grpc.health.v1.Health`, which says what `/readyz` says, of the server and of each service.

use std::collections::BTreeSet;
use std::future::ready;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::watch;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse, health_server};

use crate::{Context, Error};

/// How often the checks run while anyone is watching.
const INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Health {
    root: Context,
    services: BTreeSet<&'static str>,
    is_ready: watch::Sender<bool>,
}

impl Health {
    pub(super) fn start(root: &Context, services: BTreeSet<&'static str>) -> Self {
        let is_ready = watch::Sender::new(false);
        let watchers = is_ready.clone();
        root.tasks().spawn("grpc health", async move |ctx| {
            let publish = async {
                loop {
                    tokio::time::sleep(INTERVAL).await;
                    if watchers.receiver_count() > 0 {
                        watchers.send_replace(ctx.is_ready().await);
                    }
                }
            };
            tokio::select! {
                () = ctx.shutdown_requested() => watchers.send_replace(false),
                never = publish => never,
            };
            Ok::<_, Error>(())
        });
        Self {
            root: root.clone(),
            services,
            is_ready,
        }
    }

    /// `None` for a service that is not served here.
    async fn is_serving(&self, request: &HealthCheckRequest) -> Option<bool> {
        let is_known = request.service.is_empty() || self.services.contains(&*request.service);
        match is_known {
            true => Some(self.root.is_ready().await),
            false => None,
        }
    }
}

fn answer(is_serving: Option<bool>) -> HealthCheckResponse {
    let status = match is_serving {
        Some(true) => ServingStatus::Serving,
        Some(false) => ServingStatus::NotServing,
        None => ServingStatus::ServiceUnknown,
    };
    HealthCheckResponse {
        status: status.into(),
    }
}

#[tonic::async_trait]
impl health_server::Health for Health {
    type WatchStream = BoxStream<'static, Result<HealthCheckResponse, Status>>;

    async fn check(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<HealthCheckResponse>, Status> {
        match self.is_serving(request.get_ref()).await {
            None => Err(Status::not_found("unknown service")),
            known => Ok(Response::new(answer(known))),
        }
    }

    async fn watch(
        &self,
        request: Request<HealthCheckRequest>,
    ) -> Result<Response<Self::WatchStream>, Status> {
        let (ctx, updates) = (Context::from(&request), self.is_ready.subscribe());
        let first = self.is_serving(request.get_ref()).await;
        let updates = stream::unfold(updates, async |mut updates| {
            updates.changed().await.ok()?;
            let is_ready = *updates.borrow_and_update();
            Some((is_ready, updates))
        });
        // The shutdown ends the context. However soon it does, NOT_SERVING is the last word.
        let updates = updates
            .take_until(async move { ctx.cancelled().await })
            .chain(stream::iter([false]))
            .map(move |is_ready| first.and(Some(is_ready)));
        let mut last = None;
        let changes = (stream::iter([first]).chain(updates))
            .filter(move |&now| ready(last.replace(now) != Some(now)));
        Ok(Response::new(changes.map(answer).map(Ok).boxed()))
    }
}
