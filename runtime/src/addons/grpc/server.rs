//! The component that serves tonic's services.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::fmt;
use std::mem::{replace, take};
use std::sync::Arc;

use axum::Router;
use axum::http::Request;
use axum::response::IntoResponse;
use axum::routing::Route;
use prost::Message;
use prost_types::FileDescriptorSet;
use tonic::Status;
use tonic::server::NamedService;
use tonic::service::{Interceptor, InterceptorLayer, Routes};
use tonic_health::pb::health_server::HealthServer;
use tonic_reflection::pb::{v1, v1alpha};
use tower_layer::{Layer, layer_fn};
use tower_service::Service;

use super::flight::{Converter, Setup};
use super::health::Health;
use super::layer::Calls;
use super::to_status;
use crate::addons::hops::metrics::{Metrics, OTHER};
use crate::addons::servers::Endpoint;
use crate::addons::servers::id::Ids;
use crate::core::error::{BoxError, Kind};
use crate::core::{Context, Error, Result};
use crate::service::Component;
use crate::service::config::Env;

/// Serves gRPC on `GRPC_ADDR`. Each call, streams included, gets a context, an id, a span, panic
/// recovery, metrics and one log line.
///
/// ```
/// use genproject_runtime::tonic::{Request, Status};
/// use genproject_runtime::{Service, grpc::Server};
///
/// let server = Server::new().interceptor(|request: Request<()>| {
///     match request.metadata().contains_key("authorization") {
///         true => Ok(request),
///         false => Err(Status::unauthenticated("no token")),
///     }
/// });
/// Service::new("shop", "0.1.0").component(server);
/// ```
#[must_use = "pass it to `Service::component`"]
pub struct Server {
    routes: Routes,
    services: BTreeSet<&'static str>,
    descriptors: Vec<&'static [u8]>,
    has_reflection: bool,
    layers: Vec<Box<dyn FnOnce(Router) -> Router + Send>>,
    convert: Converter,
    ids: Ids,
    endpoint: Endpoint,
}

impl Server {
    /// A server with only health and reflection.
    pub fn new() -> Self {
        Self {
            routes: Routes::default(),
            services: BTreeSet::new(),
            descriptors: vec![
                tonic_health::pb::FILE_DESCRIPTOR_SET,
                v1::FILE_DESCRIPTOR_SET,
                v1alpha::FILE_DESCRIPTOR_SET,
            ],
            has_reflection: true,
            layers: Vec::new(),
            convert: Box::new(to_status),
            ids: Ids::default(),
            // A proxy may bring all its clients' long streams over one connection.
            endpoint: Endpoint::new("grpc", 50051).streams(1000),
        }
    }

    /// Adds a service that tonic generated.
    pub fn service<S>(mut self, service: S) -> Self
    where
        S: Service<Request<tonic::body::Body>, Error = Infallible> + NamedService,
        S: Service<Request<tonic::body::Body>, Response: IntoResponse, Future: Send + 'static>,
        S: Clone + Send + Sync + 'static,
    {
        self.services.insert(S::NAME);
        self.routes = self.routes.add_service(service);
        self
    }

    /// Adds an encoded `FileDescriptorSet`. Reflection serves it, and metrics and spans name only
    /// the methods that are in one.
    pub fn descriptors(mut self, encoded: &'static [u8]) -> Self {
        self.descriptors.push(encoded);
        self
    }

    /// Adds an interceptor, as [`layer`](Self::layer) does a layer.
    pub fn interceptor(
        self,
        interceptor: impl Interceptor + Clone + Send + Sync + 'static,
    ) -> Self {
        self.layer(InterceptorLayer::new(interceptor))
    }

    /// Adds a tower layer around every service but health, so that probes need no credentials.
    /// The first one added sees a call first, and already has its context. An [`Error`] that a
    /// layer answers with becomes a status, so `auth`'s layers work here as they do on routes.
    pub fn layer<L>(mut self, layer: L) -> Self
    where
        L: Layer<Route, Service: Clone + Send + Sync + 'static> + Clone + Send + Sync + 'static,
        L::Service: Service<axum::extract::Request, Error = Infallible>,
        L::Service: Service<axum::extract::Request, Response: IntoResponse, Future: Send + 'static>,
    {
        self.layers.push(Box::new(|router| router.layer(layer)));
        self
    }

    /// Replaces [`to_status`] as what turns an error into the status that the client gets.
    pub fn convert_errors(
        mut self,
        convert: impl Fn(&Error) -> Status + Send + Sync + 'static,
    ) -> Self {
        self.convert = Box::new(convert);
        self
    }

    /// As [`Options::request_ids`](crate::http::Options::request_ids), for call ids.
    pub fn request_ids(mut self, generate: impl Fn() -> String + Send + Sync + 'static) -> Self {
        self.ids.generator = Some(Arc::new(generate));
        self
    }

    /// As [`Options::trust_request_id`](crate::http::Options::trust_request_id), for call ids.
    pub fn trust_request_id(mut self) -> Self {
        self.ids.trusts_caller = true;
        self
    }

    /// Serves TLS with these settings, in place of `GRPC_TLS_CERT` and `GRPC_TLS_KEY`.
    #[cfg(feature = "tls")]
    pub fn tls(mut self, config: tokio_rustls::rustls::ServerConfig) -> Self {
        self.endpoint.tls.set(config);
        self
    }

    fn router(&mut self, ctx: &Context) -> Result<Router, BoxError> {
        let mut routes = take(&mut self.routes);
        if self.has_reflection {
            let reflection = || {
                let builder = tonic_reflection::server::Builder::configure();
                (self.descriptors.iter())
                    .fold(builder, |it, set| {
                        it.register_encoded_file_descriptor_set(set)
                    })
                    .include_reflection_service(false)
            };
            routes = routes.add_service(reflection().build_v1()?);
            routes = routes.add_service(reflection().build_v1alpha()?);
        }
        let layers = self.layers.drain(..).rev();
        let layered = layers.fold(routes.into_axum_router(), |router, wrap| wrap(router));

        let named = |method: &str| ctx.with_attr("rpc.method", method);
        let methods = methods(&self.descriptors)?.into_iter();
        let setup = Arc::new(Setup {
            roots: methods.map(|it| (it.clone(), named(&it))).collect(),
            other_root: named(OTHER),
            ids: take(&mut self.ids),
            convert: replace(&mut self.convert, Box::new(to_status)),
            metrics: Metrics::new(
                ctx,
                "rpc.server.call.duration",
                "rpc.server.active_requests",
            ),
            draining: self.endpoint.draining.clone(),
        });
        let health = HealthServer::new(Health::start(ctx, take(&mut self.services)));
        let router = Routes::from(layered).add_service(health).into_axum_router();
        Ok(router.layer(layer_fn(move |route| {
            let setup = Arc::clone(&setup);
            Calls { setup, route }
        })))
    }
}

fn methods(descriptors: &[&[u8]]) -> Result<BTreeSet<String>, prost::DecodeError> {
    let mut methods = BTreeSet::new();
    for &encoded in descriptors {
        for file in FileDescriptorSet::decode(encoded)?.file {
            for service in &file.service {
                let service_name = format!("{}.{}", file.package(), service.name());
                let service_name = service_name.trim_start_matches('.');
                let names = service.method.iter().map(|method| method.name());
                methods.extend(names.map(|name| format!("{service_name}/{name}")));
            }
        }
    }
    Ok(methods)
}

impl Component for Server {
    fn name(&self) -> &'static str {
        "grpc"
    }

    fn configure(&mut self, env: &mut Env) {
        self.endpoint.configure(env);
        self.has_reflection = env.flag("GRPC_REFLECTION").unwrap_or(true);
    }

    async fn start(&mut self, ctx: Context) -> Result<()> {
        let router = self.router(&ctx);
        let router = router.map_err(|error| Error::of_kind(&ctx, Kind::Internal, error))?;
        self.endpoint.start(&ctx, router).map(drop)
    }

    async fn drain(&mut self, _: Context) -> Result<()> {
        self.endpoint.drain().await;
        Ok(())
    }
}

impl Default for Server {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("services", &self.services)
            .finish_non_exhaustive()
    }
}
