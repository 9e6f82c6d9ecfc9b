/// Makes a newtype of [`Context`](crate::Context) a service's own context.
///
/// The type derefs to the runtime's and converts both ways. Every method that derives a context,
/// or hands one to a closure, uses the service's type.
///
/// With the path of the service's `errors` module after the name, the type knows that module's
/// `Error` and `CATALOG`. As an [`OwnContext`](crate::context::OwnContext), it then gets
/// that error from components and queries, and `@kind` holds in a unit test too.
///
/// The methods that this puts on the type are a closed set, since a new one could clash with one of
/// yours. Whatever the runtime gains later is reached through `Deref`.
///
/// ```
/// #[derive(Clone, Debug)]
/// pub struct Context(genproject_runtime::Context);
/// genproject_runtime::service_context!(Context);
///
/// let ctx: Context = Context::background().with_attr("user", "ada");
/// assert!(!ctx.is_cancelled());
/// ```
#[macro_export]
macro_rules! service_context {
    ($name:ident) => {
        $crate::service_context!(@ $name, $crate::Error, Self);
    };
    ($name:ident, $($errors:ident)::+) => {
        $crate::service_context!(@ $name, $($errors)::+::Error, |ctx| {
            Self($crate::__private::with_catalog(ctx, &$($errors)::+::CATALOG))
        });
    };
    (@ $name:ident, $error:ty, $wrap:expr) => {
        $crate::__newtype!($name, $crate::Context, $wrap);

        impl $crate::context::OwnContext for $name {
            type Error = $error;
        }

        #[allow(dead_code)]
        impl $name {
            /// An empty context that never ends.
            pub fn background() -> Self {
                $crate::Context::background().into()
            }

            /// The context of the enclosing request, job or task, or else an empty one.
            pub fn current() -> Self {
                $crate::Context::current().into()
            }

            /// A child that also holds `value`, in place of any other of its type.
            #[must_use]
            pub fn with_value<T: ::core::any::Any + Send + Sync>(&self, value: T) -> Self {
                Self(self.0.with_value(value))
            }

            /// A child whose log lines, errors and spans carry this attribute.
            #[must_use]
            pub fn with_attr<'v>(
                &self,
                key: impl Into<::std::borrow::Cow<'static, str>>,
                value: impl Into<$crate::Value<'v>>,
            ) -> Self {
                Self(self.0.with_attr(key, value))
            }

            /// A child with this request id.
            #[must_use]
            pub fn with_request_id(&self, id: impl Into<::std::sync::Arc<str>>) -> Self {
                Self(self.0.with_request_id(id))
            }

            /// A child whose errors get these options.
            #[must_use]
            pub fn with_error_options(&self, options: $crate::error::Options) -> Self {
                Self(self.0.with_error_options(options))
            }

            /// A child, and the means to end it.
            #[must_use]
            pub fn with_cancel(&self) -> (Self, $crate::context::Canceller) {
                let (child, canceller) = self.0.with_cancel();
                (Self(child), canceller)
            }

            /// A child that ends after `timeout`, or with its parent if that is sooner.
            #[must_use]
            pub fn with_timeout(&self, timeout: ::core::time::Duration) -> Self {
                Self(self.0.with_timeout(timeout))
            }

            /// A child that ends at `deadline`, or with its parent if that is sooner.
            #[must_use]
            pub fn with_deadline(&self, deadline: impl Into<$crate::tokio::time::Instant>) -> Self {
                Self(self.0.with_deadline(deadline))
            }

            /// A child in the span that `make` creates.
            #[must_use]
            pub fn with_span(&self, make: impl FnOnce() -> $crate::tracing::Span) -> Self {
                Self(self.0.with_span(make))
            }

            /// A child with one more entry of W3C baggage.
            #[must_use]
            pub fn with_baggage(&self, key: impl Into<String>, value: impl Into<String>) -> Self {
                Self(self.0.with_baggage(key, value))
            }

            /// A child whose spans are exported, whatever the sampling rate.
            #[must_use]
            pub fn traced(&self) -> Self {
                Self(self.0.traced())
            }

            /// A copy that outlives its request: nothing cancels it, and it has no deadline.
            #[must_use]
            pub fn detached(&self) -> Self {
                Self(self.0.detached())
            }

            /// Starts on a child for an incoming request, call or message with this id.
            pub fn request(
                &self,
                id: impl Into<::std::sync::Arc<str>>,
            ) -> $crate::context::RequestBuilder<Self> {
                $crate::__private::request(&self.0, id.into())
            }

            /// The default pool, whose jobs run with this context.
            pub fn pool(&self) -> $crate::pool::Pool<Self> {
                $crate::__private::pool(&self.0)
            }

            /// Background work that outlives this context.
            pub fn tasks(&self) -> $crate::tasks::Tasks<Self> {
                $crate::__private::tasks(&self.0)
            }
        }

        $crate::__http_context!($name);
        $crate::__grpc_context!($name);
    };
}

/// `Deref`, `AsRef` and `From` both ways; `$wrap` makes the newtype from the inner value.
#[doc(hidden)]
#[macro_export]
macro_rules! __newtype {
    ($name:ident, $inner:ty, $wrap:expr) => {
        impl ::core::ops::Deref for $name {
            type Target = $inner;

            fn deref(&self) -> &$inner {
                &self.0
            }
        }

        impl ::core::convert::AsRef<$inner> for $name {
            fn as_ref(&self) -> &$inner {
                &self.0
            }
        }

        impl ::core::convert::From<$inner> for $name {
            #[inline]
            fn from(inner: $inner) -> Self {
                $wrap(inner)
            }
        }

        impl ::core::convert::From<$name> for $inner {
            #[inline]
            fn from(outer: $name) -> Self {
                outer.0
            }
        }
    };
}
