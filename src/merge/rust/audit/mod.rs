//! The audit: the three inputs and a result, read as tokens.
//!
//! It shares no outline and no pairing with the merge, so a mistake in those can't hide itself. It
//! counts tokens, and follows the statements that are unique, which need no matching.

mod counts;
mod order;
mod places;
mod reading;
mod trails;

use self::reading::Reading;
use self::trails::{Audit, Trails};
use super::text::Span;
use crate::merge::doubt::Doubt;
use crate::merge::{Side, Three};

/// What has to hold for each side.
const RULES: [fn(&Audit) -> Vec<Doubt>; 6] = [
    places::moves,
    places::blocks,
    places::comments,
    order::in_bodies,
    order::in_statements,
    order::around_macros,
];

pub fn doubts(inputs: Three<Span>, result: Span) -> Vec<Doubt> {
    let (inputs, result) = (inputs.map(Reading::of), Reading::of(result));
    let trails = Trails::of(inputs.as_ref(), &result);
    let mut doubts = Vec::new();
    for side in Side::BOTH {
        let audit = Audit {
            side,
            inputs: inputs.as_ref().map(|it| it.units.as_slice()),
            result: &result.units,
            trails: &trails,
        };
        doubts.extend(RULES.iter().flat_map(|rule| rule(&audit)));
    }
    doubts.extend(counts::of_code(inputs.as_ref(), &result));
    doubts.extend(counts::of_imports(inputs.as_ref(), &result));
    doubts
}
