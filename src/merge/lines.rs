//! Merging by lines, and writing conflict markers.

use std::ops::Range;

use diffy::{ConflictStyle, MergeOptions};
use imara_diff::{Algorithm, Diff, InternedInput};

use super::{BOTH_CHANGED, Merged, Three};
use crate::model::markers::{END, MIDDLE, START};

/// diffy's labels are fixed. Markers of this length are surely its own, and safe to replace.
const ODD_LENGTH: usize = 61;

pub fn merge(texts: Three<&str>) -> Merged {
    if let Some(side) = texts.settled() {
        return Merged::Clean(texts.take(side).to_owned());
    }
    let mut options = MergeOptions::new();
    options
        .set_conflict_style(ConflictStyle::Merge)
        .set_conflict_marker_length(ODD_LENGTH);
    match options.merge(texts.base, texts.ours, texts.theirs) {
        Ok(text) => Merged::Clean(text),
        Err(text) => Merged::Conflict {
            text: text
                .replace(&format!("{} ours\n", "<".repeat(ODD_LENGTH)), START)
                .replace(&format!("{}\n", "=".repeat(ODD_LENGTH)), MIDDLE)
                .replace(&format!("{} theirs\n", ">".repeat(ODD_LENGTH)), END),
            reason: BOTH_CHANGED.to_owned(),
        },
    }
}

/// `right`, with markers where it differs from `left` and `is_conflict` holds for those lines of
/// `right`, counted from 0. `None` if that is nowhere.
pub fn mark(left: &str, right: &str, is_conflict: impl Fn(Range<usize>) -> bool) -> Option<String> {
    let left_lines: Vec<_> = left.split_inclusive('\n').collect();
    let right_lines: Vec<_> = right.split_inclusive('\n').collect();
    let input = InternedInput::new(left, right);
    let mut diff = Diff::compute(Algorithm::Histogram, &input);
    diff.postprocess_lines(&input);
    let indices = |range: Range<u32>| range.start as usize..range.end as usize;

    let mut out = String::new();
    let mut done = 0;
    for hunk in diff.hunks() {
        let (old, new) = (indices(hunk.before), indices(hunk.after));
        if is_conflict(new.clone()) {
            out.extend(right_lines[done..new.start].iter().copied());
            done = new.end;
            for part in [
                &[START],
                &left_lines[old],
                &[MIDDLE],
                &right_lines[new],
                &[END],
            ] {
                out.extend(part.iter().copied());
            }
        }
    }
    (!out.is_empty()).then(|| [out, right_lines[done..].concat()].concat())
}
