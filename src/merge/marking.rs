//! Writing conflict markers.

use std::ops::Range;

use super::lines::{self, Hunk};
use crate::model::markers::{END, MIDDLE, START};

/// `theirs`, with markers where it differs from `ours` and `is_conflict` holds for those bytes of
/// it. `None` if that is nowhere.
pub fn mark(
    ours: &str,
    theirs: &str,
    is_conflict: impl Fn(Range<usize>) -> bool,
) -> Option<String> {
    let mut conflicts: Vec<Hunk> = Vec::new();
    for hunk in lines::diff(ours, theirs) {
        match conflicts.last_mut() {
            _ if !is_conflict(hunk.new.clone()) => {}
            // A brace or an empty line that the two happen to share is no agreement.
            Some(last) if !theirs[last.new.end..hunk.new.start].contains(char::is_alphanumeric) => {
                (last.old.end, last.new.end) = (hunk.old.end, hunk.new.end);
            }
            _ => conflicts.push(hunk),
        }
    }
    let rest = &theirs[conflicts.last()?.new.end..];

    let mut text = String::new();
    let mut done = 0;
    for Hunk { old, new } in conflicts {
        text += &theirs[done..new.start];
        done = new.end;
        text.extend([START, &ours[old], MIDDLE, &theirs[new], END]);
    }
    Some(text + rest)
}
