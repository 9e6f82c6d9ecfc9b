//! What the work under a request leaves for the request's log line and its reply.

use std::fmt::Debug;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use axum::http::header::{CACHE_CONTROL, PRAGMA};
use axum::http::{HeaderMap, HeaderValue};

use crate::addons::bounded::cut;
use crate::core::Context;
use crate::core::context::Tags;
use crate::core::sync::lock;

/// Shared by a request's context and all its children.
#[derive(Default)]
pub(super) struct Notes {
    pub payload: Mutex<Option<String>>,
    /// Those of the context that middleware last passed on.
    pub tags: Mutex<Option<Arc<Tags>>>,
    reply_is_secret: AtomicBool,
}

impl Context {
    /// `None` unless something was noted.
    pub(super) fn notes(&self) -> Option<&Notes> {
        self.server_value()?.get()?.downcast_ref()
    }

    /// `None` outside a request.
    fn notes_to_write(&self) -> Option<&Notes> {
        let room = self.server_value()?;
        room.get_or_init(|| Box::new(Notes::default()))
            .downcast_ref()
    }

    /// Keeps the first 2 KiB of `payload`'s debug form, to be logged as `payload` if this request
    /// or call fails. Outside one it does nothing.
    ///
    /// ```
    /// # use genproject_runtime::{Context, axum::Json};
    /// async fn create(ctx: Context, Json(order): Json<Vec<String>>) {
    ///     ctx.attach_payload(&order);
    /// }
    /// ```
    pub fn attach_payload(&self, payload: &(impl Debug + ?Sized)) {
        if let Some(notes) = self.notes_to_write() {
            *lock(&notes.payload) = Some(cut(format_args!("{payload:?}")));
        }
    }

    /// Has the request's line carry this context's attributes too.
    pub(crate) fn note_attrs(&self) {
        if let Some(notes) = self.notes_to_write() {
            *lock(&notes.tags) = Some(Arc::clone(self.tags()));
        }
    }

    /// Keeps the request's reply out of caches, whatever form the handler gives it.
    #[allow(dead_code, reason = "only another add-on makes secrets")]
    pub(crate) fn forbid_storing_the_reply(&self) {
        // The handler may have passed a context from before the request.
        for ctx in [self, &Self::current()] {
            if let Some(notes) = ctx.notes_to_write() {
                notes.reply_is_secret.store(true, Ordering::Relaxed);
            }
        }
    }

    /// With the headers of RFC 6749, 5.1.
    pub(crate) fn mark_reply_if_secret(&self, headers: &mut HeaderMap) {
        let notes = self.notes();
        if notes.is_some_and(|notes| notes.reply_is_secret.load(Ordering::Relaxed)) {
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
            headers.insert(PRAGMA, HeaderValue::from_static("no-cache"));
        }
    }
}
