//! The audit: the three inputs and a result, read as tokens.
//!
//! It shares no outline and no pairing with the merge, so a mistake in those can't hide itself. It
//! counts tokens, and follows the statements that are unique, which need no matching.

mod counts;
mod places;
mod reading;

use self::reading::Reading;
use super::text::Span;
use crate::merge::Three;
use crate::merge::steps::Doubt;

pub fn doubts(inputs: Three<Span>, result: Span) -> Vec<Doubt> {
    let (inputs, result) = (inputs.map(Reading::of), Reading::of(result));
    let mut doubts = places::check(inputs.as_ref(), &result);
    doubts.extend(counts::of_code(inputs.as_ref(), &result));
    doubts.extend(counts::of_imports(inputs.as_ref(), &result));
    doubts
}
