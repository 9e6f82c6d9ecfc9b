//! What a side added is there once, what a side removed is gone, and what both kept is kept.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::reading::{Reading, Sort};
use crate::merge::doubt::{Doubt, Place};
use crate::merge::reason::quote;
use crate::merge::rust::imports;
use crate::merge::rust::text::{Kind, Span};
use crate::merge::{Side, Three, lines};

#[derive(Default)]
struct Tally {
    inputs: Three<i64>,
    result: i64,
    /// By each side, in any of its changes.
    added: Three<i64>,
    removed: Three<i64>,
}

impl Tally {
    /// How far the result is below or above what the inputs allow. A change that both sides made
    /// counts once, so there is some room.
    fn excess(&self) -> i64 {
        let sum = self.inputs.ours + self.inputs.theirs - self.inputs.base;
        let least = sum - self.added.ours.min(self.added.theirs);
        let most = sum + self.removed.ours.min(self.removed.theirs);
        self.result - self.result.clamp(least, most)
    }

    fn reason(&self, what: &str) -> String {
        let fault = if self.excess() < 0 {
            "lose"
        } else {
            "have an extra"
        };
        format!("with both changes, the file would {fault} {}", quote(what))
    }
}

pub fn of_code<'a>(inputs: Three<&Reading<'a>>, result: &Reading<'a>) -> Vec<Doubt> {
    let atoms = inputs.map(Atoms::of);
    let mut tallies: HashMap<&str, Tally> = HashMap::new();
    let everything = 0..usize::MAX;
    atoms.base.each(&everything, |it| {
        tallies.entry(it).or_default().inputs.base += 1
    });
    Atoms::of(result).each(&everything, |it| tallies.entry(it).or_default().result += 1);

    let mut changes = Vec::new();
    for side in Side::BOTH {
        let own = atoms.as_ref().take(side);
        own.each(&everything, |it| {
            *tallies.entry(it).or_default().inputs.as_mut().take(side) += 1
        });
        let texts = inputs.map(|reading| reading.all.file());
        for hunk in lines::diff(texts.base, texts.take(side)) {
            let mut growth: BTreeMap<&str, i64> = BTreeMap::new();
            atoms
                .base
                .each(&hunk.old, |it| *growth.entry(it).or_default() -= 1);
            own.each(&hunk.new, |it| *growth.entry(it).or_default() += 1);
            for (atom, growth) in growth.into_iter().filter(|(_, growth)| *growth != 0) {
                let tally = tallies.entry(atom).or_default();
                *tally.added.as_mut().take(side) += growth.max(0);
                *tally.removed.as_mut().take(side) += (-growth).max(0);
                changes.push((atom, Place::Side(side, hunk.new.clone())));
            }
        }
    }

    let wrong = tallies.iter().filter(|(_, tally)| tally.excess() != 0);
    let doubt = |tally: &Tally, atom| Doubt {
        reason: tally.reason(atom),
        places: Vec::new(),
    };
    let mut doubts: BTreeMap<_, _> = wrong
        .map(|(atom, tally)| (*atom, doubt(tally, atom)))
        .collect();
    for (atom, place) in changes {
        doubts
            .entry(atom)
            .and_modify(|doubt| doubt.places.push(place));
    }
    // A word says more in a message than a sign does.
    let (words, signs): (Vec<_>, Vec<_>) = doubts
        .into_iter()
        .partition(|(atom, _)| atom.contains(char::is_alphanumeric));
    words
        .into_iter()
        .chain(signs)
        .map(|(_, doubt)| doubt)
        .collect()
}

/// Imports count by the names that they bring in, however those are grouped.
pub fn of_imports(inputs: Three<&Reading>, result: &Reading) -> Vec<Doubt> {
    let mut tallies: BTreeMap<String, (Tally, Vec<Place>)> = BTreeMap::new();
    each_import(inputs.base, |path, _| {
        tallies.entry(path).or_default().0.inputs.base += 1
    });
    each_import(result, |path, _| {
        tallies.entry(path).or_default().0.result += 1
    });
    for side in Side::BOTH {
        each_import(inputs.take(side), |path, bytes| {
            let (tally, places) = tallies.entry(path).or_default();
            *tally.inputs.as_mut().take(side) += 1;
            places.push(Place::Side(side, bytes));
        });
    }
    let doubts = tallies
        .into_iter()
        .filter_map(|(path, (mut tally, places))| {
            tally.added = tally.inputs.map(|count| (count - tally.inputs.base).max(0));
            tally.removed = tally.inputs.map(|count| (tally.inputs.base - count).max(0));
            // One that a side removed may stay for the other's sake.
            let may_stay = tally.excess() > 0
                && tally.result <= tally.inputs.ours.max(tally.inputs.theirs)
                && may_be_used(&path, result);
            (tally.excess() != 0 && !may_stay).then(|| Doubt {
                reason: tally.reason(&path),
                places,
            })
        });
    doubts.collect()
}

fn each_import(reading: &Reading, mut visit: impl FnMut(String, Range<usize>)) {
    for unit in reading
        .units
        .iter()
        .filter(|unit| unit.sort == Sort::Import)
    {
        let head = if unit.tokens.is("pub") {
            "pub use"
        } else {
            "use"
        };
        for leaf in imports::leaves(unit.tokens) {
            visit(format!("{head} {}", leaf.path()), unit.tokens.bytes());
        }
    }
}

/// A trait is used without being named, so only a name in lower case is known to be unused.
fn may_be_used(import: &str, result: &Reading) -> bool {
    let name = import.rsplit([':', ' ']).next().unwrap_or_default();
    let code = result.units.iter().filter(|unit| unit.sort != Sort::Import);
    name.starts_with(char::is_uppercase)
        || code
            .flat_map(|unit| unit.tokens.tokens())
            .any(|token| token.is(name))
}

/// A file's tokens, less its imports and the punctuation that only joins them. Each line of a token counts alone.
struct Atoms<'a> {
    all: Span<'a>,
    /// The bytes of each `use` item, with the attributes above it.
    imports: Vec<Range<usize>>,
}

impl<'a> Atoms<'a> {
    fn of(reading: &Reading<'a>) -> Self {
        let entries = reading.units.split_inclusive(|unit| {
            unit.sort != Sort::Attribute || unit.tokens.text().starts_with("#!")
        });
        let imports = entries.filter_map(|units| {
            let item = units.last().filter(|unit| unit.sort == Sort::Import)?;
            Some(units[0].tokens.through(item.tokens).bytes())
        });
        Self {
            all: reading.all,
            imports: imports.collect(),
        }
    }

    fn each(&self, bytes: &Range<usize>, mut visit: impl FnMut(&'a str)) {
        let first = self
            .imports
            .partition_point(|import| import.end <= bytes.start);
        let mut imports = self.imports[first..].iter().peekable();
        for token in self.all.touching(bytes.clone()).tokens() {
            let (text, mut start) = (token.text(), token.bytes().start);
            while imports.next_if(|import| import.end <= start).is_some() {}
            let is_import =
                imports.peek().is_some_and(|import| import.start <= start) && !token.is_comment();
            if is_import
                || token.is_group()
                || token.kind() == Some(Kind::Close)
                || matches!(text, "," | "." | "::" | ":" | "|")
            {
                continue;
            }
            for line in text.split_inclusive('\n') {
                if bytes.contains(&start) {
                    visit(line.trim());
                }
                start += line.len();
            }
        }
    }
}
