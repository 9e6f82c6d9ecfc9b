//! Following a unit through the versions by its text alone, which works where that is unique.

use std::collections::HashMap;
use std::fmt::Display;

use super::reading::{Reading, Unit};
use crate::merge::doubt::{Doubt, Place};
use crate::merge::reason::quote;
use crate::merge::{Side, Three};

/// Where a unit, or a word, is in one version.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Seen {
    #[default]
    Never,
    At(u32),
    Often,
}

impl Seen {
    pub fn add(&mut self, index: usize) {
        *self = match self {
            Self::Never => Self::At(index as u32),
            _ => Self::Often,
        };
    }

    pub fn at(self) -> Option<usize> {
        match self {
            Self::At(index) => Some(index as usize),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Trail {
    pub inputs: Three<Seen>,
    pub result: Seen,
}

impl Trail {
    pub fn is_unique(&self) -> bool {
        self.inputs.all().all(|seen| seen != Seen::Often)
    }

    pub fn is_new(&self) -> bool {
        self.inputs.base == Seen::Never
    }
}

/// Of every unit, by its text in the whole file and by its text in its function.
pub struct Trails(HashMap<u64, Trail>);

impl Trails {
    pub fn of(inputs: Three<&Reading>, result: &Reading) -> Self {
        let mut trails: HashMap<u64, Trail> = HashMap::new();
        let mut follow = |reading: &Reading, seen: fn(&mut Trail) -> &mut Seen| {
            for (index, unit) in reading.units.iter().enumerate() {
                for key in [unit.digest, key_in_function(unit)] {
                    seen(trails.entry(key).or_default()).add(index);
                }
            }
        };
        follow(inputs.base, |trail| &mut trail.inputs.base);
        follow(inputs.ours, |trail| &mut trail.inputs.ours);
        follow(inputs.theirs, |trail| &mut trail.inputs.theirs);
        follow(result, |trail| &mut trail.result);
        Self(trails)
    }

    pub fn in_file(&self, unit: &Unit) -> Trail {
        self.0[&unit.digest]
    }

    pub fn in_function(&self, unit: &Unit) -> Trail {
        self.0[&key_in_function(unit)]
    }

    pub fn unique(&self, unit: &Unit) -> Option<Trail> {
        let in_file = Some(self.in_file(unit)).filter(Trail::is_unique);
        in_file.or_else(|| Some(self.in_function(unit)).filter(Trail::is_unique))
    }
}

fn key_in_function(unit: &Unit) -> u64 {
    unit.digest.rotate_left(1) ^ unit.block.owner
}

/// One side, to be held against the result.
pub struct Audit<'r, 'a> {
    pub side: Side,
    pub inputs: Three<&'r [Unit<'a>]>,
    pub result: &'r [Unit<'a>],
    pub trails: &'r Trails,
}

/// A unit of the side that the result has once.
#[derive(Clone, Copy)]
pub struct Followed<'r, 'a> {
    pub index: usize,
    pub unit: &'r Unit<'a>,
    pub trail: Trail,
    pub in_result: &'r Unit<'a>,
}

impl<'r, 'a> Audit<'r, 'a> {
    pub fn units(&self) -> &'r [Unit<'a>] {
        self.inputs.take(self.side)
    }

    pub fn all_followed(&self) -> impl Iterator<Item = Followed<'r, 'a>> {
        (0..self.units().len()).filter_map(|index| self.follow(index))
    }

    pub fn follow(&self, index: usize) -> Option<Followed<'r, 'a>> {
        let unit = &self.units()[index];
        let mut trail = self.trails.unique(unit)?;
        let in_result = &self.result[trail.result.at()?];
        if trail.is_new()
            && let Some(old) = self.before_edit(index)
        {
            let other = self.side.other();
            trail.inputs.base = old.inputs.base;
            *trail.inputs.as_mut().take(other) = old.inputs.take(other);
        }
        Some(Followed {
            index,
            unit,
            trail,
            in_result,
        })
    }

    /// A new text in the place of a like one is that one, edited.
    fn before_edit(&self, index: usize) -> Option<Trail> {
        let units = self.units();
        [-1, 1].into_iter().find_map(|step| {
            let neighbour = self
                .trails
                .unique(units.get(index.checked_add_signed(step)?)?)?;
            let place = neighbour.inputs.base.at()?.checked_add_signed(-step)?;
            let old = self.inputs.base.get(place)?;
            let trail = self.trails.unique(old)?;
            let is_gone = trail.inputs.take(self.side) == Seen::Never;
            (is_gone && old.resembles(&units[index])).then_some(trail)
        })
    }

    pub fn doubt(&self, unit: &Unit, fault: impl Display) -> Doubt {
        let what = quote(unit.tokens.text());
        Doubt {
            reason: format!("with both changes, {what} would {fault}"),
            places: vec![Place::Side(self.side, unit.tokens.bytes())],
        }
    }

    /// A doubt about how `unit` stands to `other`.
    pub fn doubt_beside(&self, unit: &Unit, relation: &str, other: &Unit) -> Doubt {
        let mut doubt = self.doubt(unit, format!("{relation} {}", quote(other.tokens.text())));
        doubt
            .places
            .push(Place::Side(self.side, other.tokens.bytes()));
        doubt
    }
}
