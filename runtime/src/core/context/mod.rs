//! The [`Context`] that is passed down every call.

mod cancel;
mod own;
mod request;
mod scope;
pub(crate) mod shared;
mod trace;

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use opentelemetry::metrics::Meter;
use opentelemetry::{SpanId, TraceId};

pub(crate) use cancel::Lifetime;
pub use cancel::{CancelOnDrop, Canceller, Cause};
pub use own::{AnyContext, OwnContext};
pub use request::RequestBuilder;
pub use scope::Scoped;
use shared::{SERVICE, Shared};
use trace::Trace;

use crate::core::error::{AnyError, Options};
use crate::core::{Attributes, Environment, Value};

/// Carries a deadline, attributes, typed values and a trace through a piece of work.
///
/// A context never changes: each `with_…` returns a child. Cloning one copies a pointer.
///
/// ```
/// use std::time::Duration;
/// use genproject_runtime::Context;
///
/// struct Greeting(&'static str);
///
/// let parent = Context::background().with_value(Greeting("hello"));
/// let child = parent.with_attr("user", "ada").with_timeout(Duration::from_secs(5));
///
/// assert_eq!(child.value::<Greeting>().unwrap().0, "hello");
/// assert_eq!(child.attr("user"), Some(&"ada".into()));
/// assert_eq!(parent.attr("user"), None);
/// ```
#[derive(Clone)]
pub struct Context(Arc<Inner>);

type Values = Arc<[Arc<dyn Any + Send + Sync>]>;

#[derive(Clone)]
struct Inner {
    shared: Arc<Shared>,
    tags: Arc<Tags>,
    values: Option<Values>,
    lifetime: Option<Arc<Lifetime>>,
    trace: Option<Arc<Trace>>,
    /// The lifetime that a server began the request with, which has room for a value of its own.
    served: Option<Arc<Lifetime>>,
    /// The request was passed over by the sampler, so no span under it is exported.
    unsampled: bool,
    /// This is an attempt that may be retried, so its errors don't fail a span yet.
    is_attempt: bool,
}

/// The part of a context that an error keeps. It holds no span or value open.
#[derive(Clone, Default)]
pub(crate) struct Tags {
    pub request_id: Option<Arc<str>>,
    pub span_ids: Option<(TraceId, SpanId)>,
    /// The span that a server fails or not by its answer, whatever errors were made in it.
    pub server_span: Option<SpanId>,
    pub attributes: Attributes,
    pub error_options: Option<Arc<Options>>,
}

impl Inner {
    fn set_value<T: Any + Send + Sync>(&mut self, value: T) {
        let old = self.values.as_deref().unwrap_or_default().iter();
        let others = old.filter(|old| !old.is::<T>()).cloned();
        self.values = Some(others.chain([Arc::new(value) as _]).collect());
    }

    fn tags_mut(&mut self) -> &mut Tags {
        Arc::make_mut(&mut self.tags)
    }
}

impl Context {
    /// An empty context that never ends.
    ///
    /// In a running service it uses that service's pools and telemetry. Elsewhere, as in a unit
    /// test, it has pools of its own and its telemetry goes nowhere.
    pub fn background() -> Self {
        let shared = Self::with_current(|current| Arc::clone(current.shared()));
        let shared = shared.or_else(|| SERVICE.get().cloned());
        Self::empty(shared.unwrap_or_default())
    }

    fn empty(shared: Arc<Shared>) -> Self {
        Self(Arc::new(Inner {
            shared,
            tags: Arc::default(),
            values: None,
            lifetime: None,
            trace: None,
            served: None,
            unsampled: false,
            is_attempt: false,
        }))
    }

    /// The context that a service starts from, which ends when its shutdown cancels tasks.
    pub(crate) fn root(shared: Arc<Shared>) -> Self {
        Self::empty(shared).until_shutdown()
    }

    fn derive(&self, change: impl FnOnce(&mut Inner)) -> Self {
        let mut inner = Inner::clone(&self.0);
        change(&mut inner);
        Self(Arc::new(inner))
    }

    /// A child that also holds `value`, in place of any other of its type.
    #[must_use]
    pub fn with_value<T: Any + Send + Sync>(&self, value: T) -> Self {
        self.derive(|child| child.set_value(value))
    }

    /// The value of type `T`, if one was attached.
    pub fn value<T: Any>(&self) -> Option<&T> {
        let mut values = self.0.values.as_deref()?.iter();
        values.find_map(|value| value.downcast_ref())
    }

    /// A child whose log lines, errors and spans carry this attribute. A key's last value wins.
    #[must_use]
    pub fn with_attr<'v>(
        &self,
        key: impl Into<Cow<'static, str>>,
        value: impl Into<Value<'v>>,
    ) -> Self {
        self.derive(|child| _ = child.tags_mut().attributes.set(key, value))
    }

    #[allow(dead_code, reason = "only add-ons call it")]
    pub(crate) fn with_attrs(&self, attributes: &Attributes) -> Self {
        self.derive(|child| child.tags_mut().attributes.merge(attributes))
    }

    /// The value of one attribute.
    pub fn attr(&self, key: &str) -> Option<&Value<'static>> {
        self.attrs().get(key)
    }

    /// All attributes.
    pub fn attrs(&self) -> &Attributes {
        &self.0.tags.attributes
    }

    /// A child with this request id.
    #[must_use]
    pub fn with_request_id(&self, id: impl Into<Arc<str>>) -> Self {
        self.derive(|child| child.tags_mut().request_id = Some(id.into()))
    }

    /// The id of the request that this work belongs to.
    pub fn request_id(&self) -> Option<&str> {
        self.0.tags.request_id.as_deref()
    }

    /// A child whose errors get these options, on top of any it has already.
    #[must_use]
    pub fn with_error_options(&self, options: Options) -> Self {
        let inherited = self.0.tags.error_options.as_deref();
        let mut merged = inherited.cloned().unwrap_or_default();
        merged.merge(options);
        self.derive(|child| child.tags_mut().error_options = Some(Arc::new(merged)))
    }

    /// A copy that outlives its request: the same attributes, values and trace, but no deadline,
    /// and nothing cancels it.
    #[must_use]
    pub fn detached(&self) -> Self {
        self.under_current_span().derive(|child| {
            child.lifetime = None;
            child.is_attempt = false;
            child.trace = child.trace.as_deref().map(Trace::without_span);
        })
    }

    /// A detached copy that ends when the shutdown cancels tasks.
    pub(crate) fn until_shutdown(&self) -> Self {
        let lifetime = Arc::clone(&self.shared().lifetime);
        self.detached()
            .derive(|child| child.lifetime = Some(lifetime))
    }

    /// A child for one attempt under a retry policy.
    pub(crate) fn for_attempt(&self, number: u64) -> Self {
        self.under_current_span().derive(|child| {
            child.is_attempt = true;
            child.tags_mut().attributes.set("attempt", number);
        })
    }

    pub(crate) fn is_attempt(&self) -> bool {
        self.0.is_attempt
    }

    /// The meter called `name`. [`meter!`](crate::meter) names it after the calling module.
    pub fn meter(&self, name: &'static str) -> Meter {
        self.shared().meters.meter(name)
    }

    /// Where the service runs.
    pub fn environment(&self) -> Environment {
        self.shared().environment
    }

    /// Waits until the service is told to stop, which is before any context is cancelled.
    pub async fn shutdown_requested(&self) {
        self.shared().shutdown_requested.cancelled().await;
    }

    /// Whether the service has been told to stop.
    pub fn is_shutting_down(&self) -> bool {
        self.shared().shutdown_requested.is_cancelled()
    }

    /// Starts the shutdown, as a signal would.
    pub fn request_shutdown(&self) {
        self.shared().shutdown_requested.cancel();
    }

    /// Reports that something the service can't do without has died: logs `error`, starts the
    /// shutdown, and makes the exit code non-zero.
    pub fn fail_service(&self, error: impl AnyError) {
        let error = error.into().with_level(tracing::Level::ERROR);
        error.log_as("service failed");
        self.shared().fail();
    }

    #[inline]
    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    #[inline]
    pub(crate) fn tags(&self) -> &Arc<Tags> {
        &self.0.tags
    }
}

impl AsRef<Self> for Context {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("request_id", &self.request_id())
            .field("attrs", self.attrs())
            .field("remaining", &self.remaining())
            .field("cause", &self.cause())
            .finish_non_exhaustive()
    }
}
