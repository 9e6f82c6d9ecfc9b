//! What the work under a request leaves for the request's log line.

use std::borrow::Cow;
use std::sync::{Arc, Mutex};

use super::{Context, Tags};
use crate::core::sync::lock;

/// Shared by a request's context and all its children.
#[derive(Default)]
pub(super) struct Notes {
    payload: Mutex<Option<String>>,
    /// Those of the context that middleware last passed on.
    tags: Mutex<Option<Arc<Tags>>>,
}

impl Context {
    /// Outside a request, `payload` is not called.
    pub(crate) fn note_payload(&self, payload: impl FnOnce() -> String) {
        if let Some(notes) = &self.0.notes {
            let payload = payload();
            *lock(&notes.payload) = Some(payload);
        }
    }

    pub(crate) fn take_payload(&self) -> Option<String> {
        lock(&self.0.notes.as_ref()?.payload).take()
    }

    pub(crate) fn note_attrs(&self) {
        if let Some(notes) = &self.0.notes {
            *lock(&notes.tags) = Some(Arc::clone(self.tags()));
        }
    }

    /// This context, with the attributes that [`note_attrs`](Self::note_attrs) saw under it.
    pub(crate) fn with_noted_attrs(&self) -> Cow<'_, Self> {
        let noted = self.0.notes.as_ref().and_then(|it| lock(&it.tags).take());
        noted.map_or(Cow::Borrowed(self), |noted| {
            Cow::Owned(self.derive(|it| it.tags_mut().attributes.merge(&noted.attributes)))
        })
    }
}
