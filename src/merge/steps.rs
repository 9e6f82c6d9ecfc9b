//! The order of a merge: lines, then structure where they fail, and an audit of whatever results.

use std::collections::HashSet;

use super::doubt::{self, Doubt};
use super::lines::Changes;
use super::marking::mark;
use super::reason::{self, both_changed};
use super::{Merged, Side, Three};

/// How often more changes are held back for new doubts, before all are.
const MAX_ROUNDS: usize = 4;

/// What a format knows beyond lines, about the three versions of one file.
pub trait Structure {
    /// Merges `texts`, which are those versions with some changes made in all three, taking
    /// `winner`'s side of each conflict. `None` if one can't be read.
    fn combine(&self, texts: Three<&str>, winner: Side) -> Option<Combined>;

    /// Whatever speaks against `result` as the merge of the three versions.
    fn doubts(&self, result: &str) -> Vec<Doubt>;
}

pub struct Combined {
    pub text: String,
    /// Why each is one.
    pub conflicts: Vec<String>,
}

/// Text of which nothing is known but its lines.
struct Plain;

impl Structure for Plain {
    fn combine(&self, _: Three<&str>, _: Side) -> Option<Combined> {
        None
    }

    fn doubts(&self, _: &str) -> Vec<Doubt> {
        Vec::new()
    }
}

pub fn by_lines(texts: Three<&str>) -> Merged {
    merge(texts, &Plain)
}

pub fn merge(texts: Three<&str>, structure: &impl Structure) -> Merged {
    let mut changes = Changes::of(texts);
    let mut attempt = Attempt::lines_first(structure, &changes, &[]);
    if attempt.is_clean() {
        return Merged::Clean(attempt.ours_win);
    }

    // Lines can mislead, where code has moved or one thing was added in two places.
    let has_clean_changes = changes.all.iter().any(|change| change.settled.is_some());
    let by_structure = has_clean_changes.then(|| Attempt::structure_alone(structure, texts));
    let by_structure = match by_structure.flatten() {
        Some(attempt) if attempt.is_clean() => return Merged::Clean(attempt.ours_win),
        other => other.and_then(Attempt::into_conflict),
    };

    let mut reasons = Vec::new();
    for _ in 0..MAX_ROUNDS {
        let doubts = doubt::most_telling(&attempt.doubts);
        reasons.extend(doubts.iter().map(|doubt| doubt.reason.clone()));
        if !doubt::hold_back(&doubts, &attempt.ours_win, &mut changes) {
            break;
        }
        attempt = Attempt::lines_first(structure, &changes, &reasons);
    }

    let conflicts = by_structure.into_iter().chain(attempt.into_conflict());
    let smallest = conflicts.min_by_key(|(text, _)| text.len());
    let (text, reasons) = smallest.unwrap_or_else(|| {
        let everywhere = mark(texts.ours, texts.theirs, |_| true);
        (everywhere.unwrap_or_else(|| texts.ours.to_owned()), reasons)
    });
    let reason = reason::summary(&reasons);
    Merged::Conflict { text, reason }
}

/// A merge that ran once for each side as the winner of conflicts. Markers go where the two
/// results differ, so that either side of them is valid.
struct Attempt {
    ours_win: String,
    /// `None` without conflicts.
    theirs_win: Option<String>,
    conflicts: Vec<String>,
    /// Those that stand whoever wins, and so are about the text outside the markers.
    doubts: Vec<Doubt>,
}

impl Attempt {
    /// Structure sees only the changes whose lines conflict. Those that are held back, for these
    /// `reasons`, go to the winner.
    fn lines_first(structure: &impl Structure, changes: &Changes, reasons: &[String]) -> Self {
        let merge = |winner| {
            let texts = changes.made(winner);
            let mut combined = match changes.have_conflicts() {
                false => Combined {
                    text: texts.ours,
                    conflicts: Vec::new(),
                },
                true => structure
                    .combine(texts.as_ref().map(String::as_str), winner)
                    .unwrap_or_else(|| Combined {
                        text: texts.take(winner),
                        conflicts: vec![both_changed("the lines between the markers")],
                    }),
            };
            combined.conflicts.extend_from_slice(reasons);
            combined
        };
        Self::new(structure, merge(Side::Ours), || Some(merge(Side::Theirs)))
    }

    fn structure_alone(structure: &impl Structure, texts: Three<&str>) -> Option<Self> {
        let merge = |winner| structure.combine(texts, winner);
        let ours_win = merge(Side::Ours)?;
        let has_conflicts = !ours_win.conflicts.is_empty();
        let theirs_win = if has_conflicts {
            Some(merge(Side::Theirs)?)
        } else {
            None
        };
        Some(Self::new(structure, ours_win, || theirs_win))
    }

    fn new(
        structure: &impl Structure,
        ours_win: Combined,
        theirs_win: impl FnOnce() -> Option<Combined>,
    ) -> Self {
        let Combined { text, conflicts } = ours_win;
        let theirs_win = (!conflicts.is_empty()).then(theirs_win).flatten();
        let theirs_win = theirs_win.map(|it| it.text).filter(|other| *other != text);

        let mut doubts = structure.doubts(&text);
        if let Some(other) = theirs_win.as_ref().filter(|_| !doubts.is_empty()) {
            let others = structure.doubts(other).into_iter();
            let others: HashSet<_> = others.map(|doubt| doubt.reason).collect();
            doubts.retain(|doubt| others.contains(&doubt.reason));
        }
        Self {
            ours_win: text,
            theirs_win,
            conflicts,
            doubts,
        }
    }

    fn is_clean(&self) -> bool {
        self.theirs_win.is_none() && self.doubts.is_empty()
    }

    /// The text with markers, and why it has them. `None` if the rest of it is in doubt.
    fn into_conflict(self) -> Option<(String, Vec<String>)> {
        let theirs_win = self.theirs_win.filter(|_| self.doubts.is_empty())?;
        Some((mark(&self.ours_win, &theirs_win, |_| true)?, self.conflicts))
    }
}
