//! Signs that a merge is wrong, and the changes that are to blame for them.

use std::ops::Range;

use super::Side;
use super::lines::{self, Change, Changes, Hunk};

pub struct Doubt {
    pub reason: String,
    pub places: Vec<Place>,
}

/// Bytes of a text.
pub enum Place {
    Side(Side, Range<usize>),
    Result(Range<usize>),
}

/// A doubt about a common word points everywhere, and mostly goes with a rare one's beside it.
pub fn most_telling(doubts: &[Doubt]) -> Vec<&Doubt> {
    const FEW_PLACES: usize = 4;
    let fewest = doubts.iter().map(|doubt| doubt.places.len()).min();
    let most = fewest.unwrap_or(0).max(FEW_PLACES);
    doubts
        .iter()
        .filter(|doubt| doubt.places.len() <= most)
        .collect()
}

/// Makes conflicts of the changes that `doubts` about `result` point at. `false` if there are none.
pub fn hold_back(doubts: &[&Doubt], result: &str, changes: &mut Changes) -> bool {
    if doubts.is_empty() {
        return false;
    }
    let texts = changes.texts;
    let mut is_near = vec![false; changes.all.len()];
    for side in Side::BOTH {
        let to_result = lines::diff(texts.take(side), result);
        for place in doubts.iter().flat_map(|doubt| &doubt.places) {
            for bytes in place.in_side(side, &to_result) {
                let near = touching(
                    &changes.all,
                    |change| change.bytes.as_ref().take(side),
                    &bytes,
                );
                is_near[near].fill(true);
            }
        }
    }

    // The user's own lines get markers only if none of the template's is to blame.
    let suspects: [fn(&Change, bool) -> bool; 3] = [
        |change, is_near| is_near && change.settled != Some(Side::Ours),
        |_, is_near| is_near,
        |change, _| change.settled.is_none(),
    ];
    suspects.into_iter().any(|is_suspect| {
        let mut has_held = false;
        for (change, &is_near) in changes.all.iter_mut().zip(&is_near) {
            let lines = texts
                .zip(change.bytes.clone())
                .map(|(text, bytes)| &text[bytes]);
            if !change.is_held && lines.ours != lines.theirs && is_suspect(change, is_near) {
                (change.is_held, has_held) = (true, true);
            }
        }
        has_held
    })
}

impl Place {
    /// For a place in the result, that is wherever it differs from `side` there.
    fn in_side(&self, side: Side, to_result: &[Hunk]) -> Vec<Range<usize>> {
        match self {
            Self::Side(own, bytes) => Vec::from_iter((*own == side).then(|| bytes.clone())),
            Self::Result(bytes) => {
                let hunks = &to_result[touching(to_result, |hunk| &hunk.new, bytes)];
                hunks.iter().map(|hunk| hunk.old.clone()).collect()
            }
        }
    }
}

/// The indices of the `sorted` things that overlap `bytes` or border on them.
fn touching<T>(
    sorted: &[T],
    range: impl Fn(&T) -> &Range<usize>,
    bytes: &Range<usize>,
) -> Range<usize> {
    let start = sorted.partition_point(|it| range(it).end < bytes.start);
    start..sorted.partition_point(|it| range(it).start <= bytes.end)
}
