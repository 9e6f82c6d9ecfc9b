//! The context of one incoming request, built in a single step.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use opentelemetry::Context as OtelContext;
use opentelemetry::propagation::Extractor;
use opentelemetry::trace::TraceContextExt;
use tokio::time::Instant;
use tracing::Span;

use super::{AnyContext, Canceller, Context, Inner, Lifetime};
use crate::core::Value;
use crate::core::sampling::{Forced, draw_of};

/// Builds the context of a request, call or message, from [`Context::request`].
///
/// ```
/// use std::collections::HashMap;
/// use genproject_runtime::{Context, tracing::info_span};
///
/// let headers = HashMap::<String, String>::new();
/// let (ctx, _canceller) = Context::background()
///     .request("r1")
///     .attr("queue", "orders")
///     .begin(&headers, || info_span!("consume"));
/// assert_eq!(ctx.request_id(), Some("r1"));
/// ```
#[must_use = "call `begin` to get the context"]
pub struct RequestBuilder<C = Context> {
    inner: Inner,
    deadline: Option<Instant>,
    is_served: bool,
    context_type: PhantomData<fn() -> C>,
}

impl Context {
    /// Starts on a child for an incoming request with this id. It has a trace of its own, or
    /// continues the caller's.
    pub fn request(&self, id: impl Into<Arc<str>>) -> RequestBuilder {
        RequestBuilder::new(self, id.into())
    }

    /// Room for one value that all contexts of a [served](RequestBuilder::served) request share.
    #[allow(dead_code, reason = "only add-ons call it")]
    pub(crate) fn server_value(&self) -> Option<&OnceLock<Box<dyn Any + Send + Sync>>> {
        Some(&self.0.served.as_ref()?.of_server)
    }
}

impl<C: AnyContext> RequestBuilder<C> {
    pub(crate) fn new(parent: &Context, id: Arc<str>) -> Self {
        let mut inner = Inner::clone(&parent.0);
        (inner.trace, inner.served) = (None, None);
        inner.is_attempt = false;
        let tags = inner.tags_mut();
        tags.request_id = Some(id);
        (tags.span_ids, tags.server_span) = (None, None);
        Self {
            inner,
            deadline: None,
            is_served: false,
            context_type: PhantomData,
        }
    }

    /// Ends the context at `deadline`. Of several, the earliest holds.
    pub fn deadline(mut self, deadline: impl Into<Instant>) -> Self {
        self.deadline = self.deadline.into_iter().chain([deadline.into()]).min();
        self
    }

    /// As [`Context::with_attr`].
    pub fn attr<'v>(
        mut self,
        key: impl Into<Cow<'static, str>>,
        value: impl Into<Value<'v>>,
    ) -> Self {
        self.inner.tags_mut().attributes.set(key, value);
        self
    }

    /// As [`Context::with_value`].
    pub fn value<T: Any + Send + Sync>(mut self, value: T) -> Self {
        self.inner.set_value(value);
        self
    }

    /// Says that a server will answer the request, and fail its span or not by that answer.
    #[allow(dead_code, reason = "only add-ons call it")]
    pub(crate) fn served(mut self) -> Self {
        self.is_served = true;
        self
    }

    /// Reads the caller's trace and baggage from `headers`, and decides whether to sample.
    /// `span` is called only if so; sampling filters see the headers and the attributes.
    pub fn begin(self, headers: &dyn Extractor, span: impl FnOnce() -> Span) -> (C, Canceller) {
        let mut inner = self.inner;
        let lifetime = Lifetime::new(inner.lifetime.take(), self.deadline);
        inner.lifetime = Some(Arc::clone(&lifetime));
        inner.served = self.is_served.then(|| Arc::clone(&lifetime));

        let caller = inner.caller(headers);
        let won = inner.sample(caller.as_ref(), headers);
        inner.unsampled = won.is_none();
        if won.is_some() {
            let _parent = caller.unwrap_or_default().with_value(Forced(won)).attach();
            inner.start_span(span());
            let served = inner.tags.span_ids.filter(|_| self.is_served);
            inner.tags_mut().server_span = served.map(|(_, span_id)| span_id);
        } else if let Some(caller) = caller {
            inner.set_trace(Span::none(), caller);
        }

        let ctx = Context(Arc::new(inner));
        ctx.copy_tags_to_span();
        (ctx.into(), Canceller(lifetime))
    }
}

impl Inner {
    fn caller(&self, headers: &dyn Extractor) -> Option<OtelContext> {
        let propagator = self.shared.propagator.as_ref()?;
        // Extracting allocates, and most requests bring nothing to extract.
        headers.get("traceparent").or(headers.get("baggage"))?;
        Some(propagator.extract_with_context(&OtelContext::new(), headers))
    }

    /// `None` if the request is passed over.
    fn sample(&self, caller: Option<&OtelContext>, headers: &dyn Extractor) -> Option<u64> {
        if !self.shared.traces {
            return None;
        }
        let span = caller.map(TraceContextExt::span);
        let parent = (span.as_ref().map(|it| it.span_context())).filter(|it| it.is_valid());
        let draw = parent.map_or_else(|| fastrand::u64(..), |it| draw_of(it.trace_id()));
        let has = |key: &str, wanted: &str| {
            let attribute = self.tags.attributes.get(key);
            headers.get(key) == Some(wanted) || attribute.is_some_and(|it| it.to_string() == wanted)
        };
        let caller = parent.map(|it| it.is_sampled());
        (self.shared.sampler.decide(draw, caller, &has)).then_some(draw)
    }
}

impl<C> fmt::Debug for RequestBuilder<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestBuilder")
            .field("id", &self.inner.tags.request_id)
            .finish_non_exhaustive()
    }
}
