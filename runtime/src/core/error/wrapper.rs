//! Recognises an [`Error`] behind a boxed error, also inside any service's own error type.
//!
//! `dyn Error` can be downcast only to a type that the caller names, so each wrapper type
//! registers itself when its first value is made.

use std::any::TypeId;
use std::error::Error as StdError;

use super::{BoxError, Error};
use crate::core::sync::Chain;

struct Wrapper {
    id: TypeId,
    by_value: fn(BoxError) -> Result<Error, BoxError>,
    by_ref: for<'a> fn(&'a (dyn StdError + 'static)) -> Option<&'a Error>,
}

static WRAPPERS: Chain<Wrapper> = Chain::new();

/// Makes `W` known as a wrapper. Calling it again costs a look-up.
#[inline]
pub fn register_wrapper<W: StdError + Into<Error> + AsRef<Error> + 'static>() {
    let id = TypeId::of::<W>();
    WRAPPERS.find_or_push(
        |wrapper| wrapper.id == id,
        || Wrapper {
            id,
            by_value: |source| source.downcast::<W>().map(|wrapper| (*wrapper).into()),
            by_ref: |source| source.downcast_ref::<W>().map(W::as_ref),
        },
    );
}

/// The error that `source` is, or else `source`.
#[inline]
pub(super) fn recover(source: BoxError) -> Result<Error, BoxError> {
    let direct = source.downcast::<Error>().map(|error| *error);
    WRAPPERS
        .iter()
        .fold(direct, |found, wrapper| found.or_else(wrapper.by_value))
}

/// The error that `source` is, if it is one.
pub(crate) fn recognise<'a>(source: &'a (dyn StdError + 'static)) -> Option<&'a Error> {
    let wrapped = || WRAPPERS.iter().find_map(|it| (it.by_ref)(source));
    source.downcast_ref().or_else(wrapped)
}
