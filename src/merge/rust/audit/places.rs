//! Code is in the block that it was written in, in its side's order, and beside its comments.

use std::collections::{HashMap, HashSet};

use super::reading::{Reading, Sort, Unit};
use crate::merge::rust::text::{Kind, Span};
use crate::merge::steps::{Doubt, Place};
use crate::merge::{Side, Three, quote};
use crate::model::rust_syntax::is_keyword;

/// Where a unit, or a word, is in one version.
#[derive(Clone, Copy, Default, PartialEq)]
enum Seen {
    #[default]
    Never,
    At(u32),
    Often,
}

impl Seen {
    fn add(&mut self, index: usize) {
        *self = if *self == Self::Never {
            Self::At(index as u32)
        } else {
            Self::Often
        };
    }

    fn at(self) -> Option<usize> {
        match self {
            Self::At(index) => Some(index as usize),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Trail {
    inputs: Three<Seen>,
    result: Seen,
}

impl Trail {
    fn is_unique(&self) -> bool {
        self.inputs.all().all(|seen| seen != Seen::Often)
    }

    /// Whether `side` has `self` above `below`, and the result has not, though the other side never asked for that.
    fn is_out_of_order(&self, below: &Self, side: Side) -> bool {
        let is_swapped = |a: Seen, b: Seen| a.at().zip(b.at()).is_some_and(|(a, b)| a > b);
        let other = side.other();
        let was_asked_for = is_swapped(self.inputs.take(other), below.inputs.take(other))
            && is_swapped(below.inputs.base, self.inputs.base);
        is_swapped(self.result, below.result) && !was_asked_for
    }
}

pub fn check<'a>(inputs: Three<&Reading<'a>>, result: &Reading<'a>) -> Vec<Doubt> {
    let mut trails: HashMap<u64, Trail> = HashMap::new();
    let mut follow = |reading: &Reading, seen: fn(&mut Trail) -> &mut Seen| {
        for (index, unit) in reading.units.iter().enumerate() {
            keys(unit)
                .into_iter()
                .for_each(|key| seen(trails.entry(key).or_default()).add(index));
        }
    };
    follow(inputs.base, |trail| &mut trail.inputs.base);
    follow(inputs.ours, |trail| &mut trail.inputs.ours);
    follow(inputs.theirs, |trail| &mut trail.inputs.theirs);
    follow(result, |trail| &mut trail.result);

    let audits = Side::BOTH.map(|side| Audit {
        side,
        base: &inputs.base.units,
        other: &inputs.take(side.other()).units,
        units: &inputs.take(side).units,
        result: &result.units,
        trails: &trails,
    });
    let doubts = audits.iter().flat_map(|audit| {
        [
            audit.moves(),
            audit.order(),
            audit.blocks(),
            audit.comments(),
            audit.order_of_words(),
        ]
    });
    doubts.flatten().collect()
}

/// A unit is known by its text if that is unique in the file, or else in its function.
fn keys(unit: &Unit) -> [u64; 2] {
    [unit.digest, unit.digest.rotate_left(1) ^ unit.block.owner]
}

/// One side against the result.
struct Audit<'r, 'a> {
    side: Side,
    units: &'r [Unit<'a>],
    base: &'r [Unit<'a>],
    other: &'r [Unit<'a>],
    result: &'r [Unit<'a>],
    trails: &'r HashMap<u64, Trail>,
}

impl<'r, 'a> Audit<'r, 'a> {
    fn trail(&self, unit: &Unit) -> Option<Trail> {
        keys(unit)
            .into_iter()
            .map(|key| self.trails[&key])
            .find(Trail::is_unique)
    }

    /// The side's units that the result has once, each with its index, its trail and its copy there.
    fn followed(&self) -> impl Iterator<Item = (usize, &'r Unit<'a>, Trail, &'r Unit<'a>)> {
        self.units.iter().enumerate().filter_map(|(index, unit)| {
            let trail = self.trail_through_edits(index)?;
            Some((index, unit, trail, &self.result[trail.result.at()?]))
        })
    }

    /// A new text in the place of a like one is that one edited, and takes over its trail.
    fn trail_through_edits(&self, index: usize) -> Option<Trail> {
        let mut trail = self.trail(&self.units[index])?;
        let beside = |step: isize| {
            let neighbour = self.trail(self.units.get(index.checked_add_signed(step)?)?)?;
            let old = self
                .base
                .get(neighbour.inputs.base.at()?.checked_add_signed(-step)?)?;
            let is_gone = |it: &Trail| it.inputs.take(self.side) == Seen::Never;
            self.trail(old)
                .filter(|it| is_gone(it) && old.resembles(&self.units[index]))
        };
        if trail.inputs.base == Seen::Never
            && let Some(old) = beside(-1).or_else(|| beside(1))
        {
            let own = trail.inputs.take(self.side);
            trail.inputs = old.inputs;
            *trail.inputs.as_mut().take(self.side) = own;
        }
        Some(trail)
    }

    fn doubt(&self, unit: &Unit, fault: impl std::fmt::Display) -> Doubt {
        Doubt {
            reason: format!(
                "with both changes, {} would {fault}",
                quote(unit.tokens.text())
            ),
            places: vec![Place::Side(self.side, unit.tokens.bytes())],
        }
    }

    /// Lines take a move for a removal and an addition, and so undo what the other side did to that code.
    fn moves(&self) -> Vec<Doubt> {
        let is_telling = |token: Span| match token.kind() {
            Some(Kind::Word) => {
                !is_keyword(token.head()) && !matches!(token.head(), "Ok" | "None" | "unwrap")
            }
            kind => kind == Some(Kind::Literal),
        };
        let units = self
            .units
            .iter()
            .filter(|unit| unit.sort == Sort::Code && unit.tokens.tokens().any(is_telling))
            .filter(|unit| !unit.tokens.is(".") || unit.tokens.starts_line());
        let doubts = units.filter_map(|unit| {
            let trail = self
                .trail(unit)
                .filter(|trail| trail.inputs.base != Seen::Never)?;
            let other = self.side.other();
            match (trail.inputs.take(other), trail.result) {
                (Seen::Never, Seen::At(_)) => Some(self.doubt(
                    unit,
                    format!(
                        "stay, since {} moved it, though {other} removed it",
                        self.side
                    ),
                )),
                (_, Seen::Often) => {
                    Some(self.doubt(unit, "be in both places that it was moved to"))
                }
                _ => None,
            }
        });
        doubts.collect()
    }

    /// Within a function, and among items on either side of a macro's definition.
    fn order(&self) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        let mut compare = |(above, first): (&Unit, Trail), (below, second): (&Unit, Trail)| {
            if first.is_out_of_order(&second, self.side) {
                let mut doubt =
                    self.doubt(below, format!("come above {}", quote(above.tokens.text())));
                doubt
                    .places
                    .push(Place::Side(self.side, above.tokens.bytes()));
                doubts.push(doubt);
            }
        };
        let mut last_in_body = HashMap::new();
        let mut since_macro: HashMap<u32, (Option<_>, Vec<_>)> = HashMap::new();
        for (index, unit, trail, copy) in self.followed() {
            let this = (unit, trail);
            if let Some(bodies) = unit
                .block
                .body
                .zip(copy.block.body)
                .filter(|_| unit.sort != Sort::Import)
            {
                last_in_body
                    .insert(bodies, this)
                    .inspect(|above| compare(*above, this));
            } else if unit.block.body.is_none() && unit.is_code() {
                let (last_macro, items) = since_macro.entry(unit.block.start).or_default();
                last_macro.inspect(|above| compare(*above, this));
                if self.defines_macros(index) {
                    items.drain(..).for_each(|above| compare(above, this));
                    *last_macro = Some(this);
                } else {
                    items.push(this);
                }
            }
        }
        doubts
    }

    fn defines_macros(&self, index: usize) -> bool {
        let above = self.units[..index]
            .iter()
            .rev()
            .take_while(|unit| !unit.is_code());
        let mut tokens = above.flat_map(|unit| unit.tokens.tokens());
        self.units[index].tokens.is("macro_rules") || tokens.any(|token| token.is("macro_use"))
    }

    /// A new statement is in its function, and shares its block with those next to it.
    fn blocks(&self) -> Vec<Doubt> {
        let mut doubts = Vec::new();
        let mut last_in_block = HashMap::new();
        let found = |index: usize| {
            let trail = self.trail_through_edits(index)?;
            Some((
                trail.inputs.base == Seen::Never,
                self.result[trail.result.at()?].block,
            ))
        };
        let owners: HashSet<_> = self.units.iter().map(|unit| unit.block.owner).collect();
        for (index, unit) in self.units.iter().enumerate() {
            if unit.sort != Sort::Code || unit.block.body.is_none() {
                continue;
            }
            let above = last_in_block.insert(unit.block.start, index);
            let Some((is_new, block)) = found(index) else {
                continue;
            };
            if is_new && block.owner != unit.block.owner && owners.contains(&block.owner) {
                doubts.push(self.doubt(unit, "be in another function"));
            } else if let Some((above, (above_is_new, above_block))) =
                above.and_then(|it| Some((&self.units[it], found(it)?)))
                && (is_new || above_is_new)
                && above_block.start != block.start
            {
                let (new, neighbour) = if is_new { (unit, above) } else { (above, unit) };
                doubts.push(self.doubt(
                    new,
                    format!(
                        "be in another block than {}",
                        quote(neighbour.tokens.text())
                    ),
                ));
            }
        }
        doubts
    }

    /// A comment or an attribute is with the code that a side has it with, or with an edit of that.
    fn comments(&self) -> Vec<Doubt> {
        let doubts = self.followed().filter_map(|(index, unit, trail, _)| {
            let written = subject(self.units, index).filter(|_| !unit.is_code())?;
            let now = subject(self.result, trail.result.at()?);
            let in_other = trail
                .inputs
                .take(self.side.other())
                .at()
                .map(|index| subject(self.other, index));
            let is_now = |unit: Option<&Unit>| unit.map(|it| it.digest) == now.map(|it| it.digest);
            if is_now(Some(written)) || in_other.is_some_and(is_now) {
                return None;
            }
            let in_side =
                |unit: &Unit| self.trails[&keys(unit)[1]].inputs.take(self.side) != Seen::Never;
            let is_other_sides = now.is_some_and(|now| !in_side(now));
            let is_still_there = self
                .trail(written)
                .is_some_and(|trail| trail.result != Seen::Never);
            // Where the base has a comment, the other side may have put code between it and its own.
            let had_comment = self
                .trail(written)
                .and_then(|trail| trail.inputs.base.at()?.checked_sub(1));
            let had_comment =
                had_comment.is_some_and(|above| self.base[above].sort == Sort::Comment);
            let is_edit = !is_still_there && now.is_some_and(|now| now.resembles(written));
            let is_fine = is_other_sides && (is_edit || had_comment && unit.sort == Sort::Comment);
            (!is_fine).then(|| {
                self.doubt(
                    unit,
                    format!("be parted from {}", quote(written.tokens.text())),
                )
            })
        });
        doubts.collect()
    }

    /// Inside a statement that both sides changed, as between arguments or calls on one line.
    fn order_of_words(&self) -> Vec<Doubt> {
        let is_in = |unit: &Unit, seen: &dyn Fn(&Trail) -> bool| {
            unit.sort != Sort::Code || seen(&self.trails[&unit.digest])
        };
        let merged = self.result.iter().filter(|it| {
            !is_in(it, &|trail| {
                trail.inputs.all().any(|seen| seen != Seen::Never)
            })
        });
        let merged: Vec<_> = merged.collect();
        let starts: HashSet<_> = merged.iter().map(|unit| unit.block.owner).collect();
        let gone = |units: &'r [Unit<'a>]| -> Vec<_> {
            let units = units
                .iter()
                .filter(|unit| starts.contains(&unit.block.owner));
            units
                .filter(|it| !is_in(it, &|trail| trail.result != Seen::Never))
                .collect()
        };

        let mut trails: HashMap<_, Trail> = HashMap::new();
        let mut follow = |units: &[&Unit<'a>], seen: &dyn Fn(&mut Trail) -> &mut Seen| {
            for (unit, word) in units
                .iter()
                .flat_map(|unit| unit.tokens.tokens().map(move |word| (unit, word)))
            {
                seen(trails.entry((unit.block.owner, word.head())).or_default()).add(word.index());
            }
        };
        let own = gone(self.units);
        follow(&gone(self.base), &|trail| &mut trail.inputs.base);
        follow(&gone(self.other), &|trail| {
            trail.inputs.as_mut().take(self.side.other())
        });
        follow(&own, &|trail| trail.inputs.as_mut().take(self.side));
        follow(&merged, &|trail| &mut trail.result);

        let is_scrambled = |unit: &&&Unit| {
            let words = unit
                .tokens
                .tokens()
                .filter(|token| token.kind() != Some(Kind::Punct) && !token.is_group());
            let words = words.map(|word| trails[&(unit.block.owner, word.head())]);
            let words: Vec<_> = words
                .filter(|it| it.is_unique() && it.result.at().is_some())
                .collect();
            words
                .windows(2)
                .any(|pair| pair[0].is_out_of_order(&pair[1], self.side))
        };
        own.iter()
            .filter(is_scrambled)
            .map(|unit| self.doubt(unit, "have its parts in another order"))
            .collect()
    }
}

/// The code that the comment or attribute at `index` is about. `None` if it stands alone.
fn subject<'r, 'a>(units: &'r [Unit<'a>], index: usize) -> Option<&'r Unit<'a>> {
    let unit = &units[index];
    if unit.sort == Sort::Remark {
        return units[..index].iter().rfind(|it| it.sort != Sort::Remark);
    }
    let is_inner = unit.tokens.head().starts_with("//!") || unit.tokens.text().starts_with("#!");
    let goes_on = |it: &&Unit| {
        it.block.start == unit.block.start && it.tokens.gap_before().matches('\n').count() < 2
    };
    units[index + 1..]
        .iter()
        .take_while(goes_on)
        .find(|it| it.is_code() && !is_inner)
}
