//! `grpc.health.v1.Health`, which says what `/readyz` says, of the server and of each service.

use std::collections::BTreeSet;
use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use tokio::sync::{Mutex, watch};
use tokio::time::Instant;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse, health_server};

use crate::core::{Context, Error};

/// How often the checks run while anyone is watching, and how long their result is used.
const INTERVAL: Duration = Duration::from_secs(1);

/// Anyone may ask on this port, so callers share the runs of the checks, which `/readyz` needs too.
#[derive(Clone)]
struct Readiness {
    root: Context,
    latest: Arc<Mutex<Option<(Instant, bool)>>>,
}

impl Readiness {
    async fn no_older_than(&self, age: Duration) -> bool {
        if self.root.is_shutting_down() {
            return false;
        }
        let mut latest = Arc::clone(&self.latest).lock_owned().await;
        if let Some((_, is_ready)) = latest.filter(|(when, _)| when.elapsed() < age) {
            return is_ready;
        }
        // A task, so that a caller who leaves does not make the next one start over.
        let root = self.root.clone();
        let run = self.root.shared().spawn(async move {
            let is_ready = root.is_ready().await;
            *latest = Some((Instant::now(), is_ready));
            is_ready
        });
        run.await.unwrap_or(false)
    }
}

pub(super) struct Health {
    readiness: Readiness,
    services: BTreeSet<&'static str>,
    is_ready: watch::Sender<bool>,
}

impl Health {
    pub(super) fn start(root: &Context, services: BTreeSet<&'static str>) -> Self {
        let is_ready = watch::Sender::new(false);
        let readiness = Readiness {
            root: root.clone(),
            latest: Arc::default(),
        };
        let (watchers, checks) = (is_ready.clone(), readiness.clone());
        root.tasks().spawn("grpc health", async move |ctx| {
            let publish = async {
                loop {
                    tokio::time::sleep(INTERVAL).await;
                    if watchers.receiver_count() > 0 {
                        watchers.send_replace(checks.no_older_than(Duration::ZERO).await);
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
            readiness,
            services,
            is_ready,
        }
    }

    /// `None` for a service that is not served here.
    async fn is_serving(&self, request: &HealthCheckRequest) -> Option<bool> {
        let is_known = request.service.is_empty() || self.services.contains(&*request.service);
        match is_known {
            true => Some(self.readiness.no_older_than(INTERVAL).await),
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
