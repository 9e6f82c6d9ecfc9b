//! What a request asked for, kept in case it fails.

use std::fmt::{self, Debug, Write};

use crate::core::{Context, Value};

/// In bytes.
const LONGEST: usize = 2048;

/// The log field, if a payload was attached.
pub(crate) fn take(ctx: &Context) -> Option<(&'static str, Value<'static>)> {
    Some(("payload", ctx.take_payload()?.into()))
}

impl Context {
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
        self.note_payload(|| cut(format_args!("{payload:?}")));
    }
}

/// Stops formatting at the bound, so that a large value costs no more than a small one.
pub(crate) fn cut(text: fmt::Arguments<'_>) -> String {
    cut_at::<LONGEST>(text)
}

pub(crate) fn cut_at<const BYTES: usize>(text: fmt::Arguments<'_>) -> String {
    struct Bounded<const BYTES: usize>(String);

    impl<const BYTES: usize> Write for Bounded<BYTES> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fits = text.floor_char_boundary(BYTES - self.0.len());
            self.0.push_str(&text[..fits]);
            (fits == text.len()).then_some(()).ok_or(fmt::Error)
        }
    }

    let mut bounded = Bounded::<BYTES>(String::new());
    if bounded.write_fmt(text).is_err() {
        bounded.0.push('…');
    }
    bounded.0
}
