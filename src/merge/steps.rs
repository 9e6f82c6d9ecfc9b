//! The order of a merge: lines, then structure where they fail, and an audit of whatever results.

use std::collections::HashSet;
use std::ops::Range;

use super::lines::{self, Change, Changes};
use super::marking::mark;
use super::{BOTH_CHANGED, Merged, Side, Three};

/// How often more changes are held back for new doubts, before all are.
const MAX_ROUNDS: usize = 4;
/// How many reasons one message gives.
const MAX_REASONS: usize = 3;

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

/// A sign that a merge without conflicts is wrong.
#[derive(Clone, Debug)]
pub struct Doubt {
    pub reason: String,
    pub places: Vec<Place>,
}

/// Bytes of a text.
#[derive(Clone, Debug)]
pub enum Place {
    Side(Side, Range<usize>),
    Result(Range<usize>),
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
    let changes = Changes::of(texts);
    let lines_first = |held: &[bool]| {
        Attempt::new(structure, |winner| {
            lines_then_structure(&changes, held, structure, winner)
        })
    };
    let mut held = vec![false; changes.all.len()];
    let mut attempt = lines_first(&held).expect("lines always give a result");
    if attempt.is_clean() {
        return Merged::Clean(attempt.ours_win);
    }

    // Lines can mislead, where code has moved or one thing was added in two places.
    let structure_alone = Attempt::new(structure, |winner| structure.combine(texts, winner));
    let structure_alone = match structure_alone.filter(|it| it.doubts.is_empty()) {
        Some(it) if it.is_clean() => return Merged::Clean(it.ours_win),
        other => other.and_then(|it| it.marked(Vec::new())),
    };

    let mut reasons = Vec::new();
    for _ in 0..MAX_ROUNDS {
        if !hold_back(&attempt, texts, &changes.all, &mut held, &mut reasons) {
            break;
        }
        attempt = lines_first(&held).expect("lines always give a result");
    }
    let lines_first = (attempt.doubts.is_empty())
        .then(|| attempt.marked(reasons.clone()))
        .flatten();

    let smallest = [structure_alone, lines_first].into_iter().flatten();
    let (text, reasons) = smallest
        .min_by_key(|(text, _)| text.len())
        .unwrap_or_else(|| {
            let every_difference = mark(texts.ours, texts.theirs, |_| true);
            (
                every_difference.unwrap_or_else(|| texts.ours.to_owned()),
                reasons,
            )
        });
    Merged::Conflict {
        text,
        reason: summary(&reasons),
    }
}

/// Structure sees only the changes whose lines conflict. Those that are `held` go to `winner`.
fn lines_then_structure(
    changes: &Changes,
    held: &[bool],
    structure: &impl Structure,
    winner: Side,
) -> Option<Combined> {
    let side_of = |index: usize| match held[index] {
        true => Some(winner),
        false => changes.all[index].settled,
    };
    let made = changes.made(side_of);
    let mut combined =
        match (0..held.len()).all(|index| side_of(index).is_some()) {
            true => Combined {
                text: made.ours,
                conflicts: Vec::new(),
            },
            false => (structure.combine(made.as_ref().map(String::as_str), winner)).unwrap_or_else(
                || Combined {
                    text: made.take(winner),
                    conflicts: vec![super::both_changed("these lines")],
                },
            ),
        };
    // The caller knows why.
    combined
        .conflicts
        .extend(held.contains(&true).then(String::new));
    Some(combined)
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
    fn new(structure: &impl Structure, merge: impl Fn(Side) -> Option<Combined>) -> Option<Self> {
        let Combined { text, conflicts } = merge(Side::Ours)?;
        let theirs_win = match conflicts.is_empty() {
            true => None,
            false => Some(merge(Side::Theirs)?.text).filter(|other| *other != text),
        };
        let mut doubts = structure.doubts(&text);
        if let Some(other) = theirs_win.as_ref().filter(|_| !doubts.is_empty()) {
            let others = structure.doubts(other).into_iter();
            let others: HashSet<_> = others.map(|doubt| doubt.reason).collect();
            doubts.retain(|doubt| others.contains(&doubt.reason));
        }
        Some(Self {
            ours_win: text,
            theirs_win,
            conflicts,
            doubts,
        })
    }

    fn is_clean(&self) -> bool {
        self.theirs_win.is_none() && self.doubts.is_empty()
    }

    fn marked(self, mut reasons: Vec<String>) -> Option<(String, Vec<String>)> {
        let text = mark(&self.ours_win, &self.theirs_win?, |_| true)?;
        reasons.extend(self.conflicts);
        Some((text, reasons))
    }
}

/// Makes conflicts of the changes that `attempt`'s doubts point at. `false` if there are no more.
fn hold_back(
    attempt: &Attempt,
    texts: Three<&str>,
    changes: &[Change],
    held: &mut [bool],
    reasons: &mut Vec<String>,
) -> bool {
    // A common word's doubt points everywhere, and mostly goes with the rare one's beside it.
    let Some(fewest) = attempt.doubts.iter().map(|it| it.places.len()).min() else {
        return false;
    };
    let doubts = attempt.doubts.iter();
    let doubts: Vec<_> = doubts
        .filter(|it| it.places.len() <= fewest.max(4))
        .collect();
    reasons.extend(doubts.iter().map(|doubt| doubt.reason.clone()));

    let to_result = texts.map(|text| lines::diff(text, &attempt.ours_win));
    let touch = |a: &Range<usize>, b: &Range<usize>| a.start <= b.end && b.start <= a.end;
    let is_at = |change: &Change, place: &Place| match place {
        Place::Side(side, bytes) => touch(change.bytes.as_ref().take(*side), bytes),
        Place::Result(bytes) => Side::BOTH.into_iter().any(|side| {
            let hunks = to_result.as_ref().take(side);
            let first = hunks.partition_point(|hunk| hunk.new.end < bytes.start);
            let mut hunks = hunks[first..].iter().take_while(|it| touch(&it.new, bytes));
            hunks.any(|hunk| touch(&hunk.old, change.bytes.as_ref().take(side)))
        }),
    };
    let differs = |change: &Change| {
        texts.ours[change.bytes.ours.clone()] != texts.theirs[change.bytes.theirs.clone()]
    };
    let open = (0..changes.len()).filter(|&index| !held[index] && differs(&changes[index]));
    let places = || doubts.iter().flat_map(|doubt| &doubt.places);
    let (near, far): (Vec<_>, Vec<_>) =
        open.partition(|&index| places().any(|place| is_at(&changes[index], place)));

    // The user's own lines get markers only if none of the template's is to blame.
    let such = |indices: &[usize], is_such: fn(Option<Side>) -> bool| -> Vec<usize> {
        let indices = indices.iter().copied();
        indices
            .filter(|&index| is_such(changes[index].settled))
            .collect()
    };
    let choices = [
        such(&near, |side| side != Some(Side::Ours)),
        such(&near, |_| true),
        such(&far, |side| side.is_none()),
    ];
    let chosen = choices.into_iter().find(|it| !it.is_empty());
    chosen
        .iter()
        .flatten()
        .for_each(|&index| held[index] = true);
    chosen.is_some()
}

/// One line for all the reasons. Those that start alike say their start once.
fn summary(reasons: &[String]) -> String {
    let mut seen = HashSet::new();
    let reasons = reasons
        .iter()
        .filter(|it| !it.is_empty() && seen.insert(*it));
    let (details, others): (Vec<_>, Vec<_>) = reasons.partition(|it| it.starts_with(BOTH_CHANGED));
    let count = details.len() + others.len();
    let details = details
        .into_iter()
        .enumerate()
        .map(|(index, it)| match index {
            0 => it.as_str(),
            _ => it[BOTH_CHANGED.len()..].trim_start_matches([':', ' ']),
        });
    let shown = details.chain(others.into_iter().map(String::as_str));
    let shown = shown.take(MAX_REASONS).collect::<Vec<_>>().join("; ");
    match count {
        0 => BOTH_CHANGED.to_owned(),
        1..=MAX_REASONS => shown,
        _ => format!("{shown}; and {} more", count - MAX_REASONS),
    }
}
