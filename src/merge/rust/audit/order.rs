//! The result has each side's order, wherever Rust cares about order.

use std::collections::{HashMap, HashSet};

use super::reading::{Sort, Unit};
use super::trails::{Audit, Followed, Seen, Trail};
use crate::merge::Side;
use crate::merge::doubt::Doubt;

/// Whether the result has these two the other way round than `side`, which the other side never asked for.
fn are_swapped(above: Trail, below: Trail, side: Side) -> bool {
    let is_after = |a: Seen, b: Seen| a.at().zip(b.at()).is_some_and(|(a, b)| a > b);
    let other = side.other();
    let was_asked_for = is_after(above.inputs.take(other), below.inputs.take(other))
        && is_after(below.inputs.base, above.inputs.base);
    is_after(above.result, below.result) && !was_asked_for
}

fn compare(audit: &Audit, above: Followed, below: Followed) -> Option<Doubt> {
    are_swapped(above.trail, below.trail, audit.side)
        .then(|| audit.doubt_beside(below.unit, "come above", above.unit))
}

/// Statements, arms, fields and elements.
pub fn in_bodies(audit: &Audit) -> Vec<Doubt> {
    let mut last_in_body = HashMap::new();
    let units = audit
        .all_followed()
        .filter(|it| it.unit.sort != Sort::Import);
    let doubts = units.filter_map(|this| {
        let bodies = this.unit.block.body.zip(this.in_result.block.body)?;
        compare(audit, last_in_body.insert(bodies, this)?, this)
    });
    doubts.collect()
}

/// Items may come in any order, but stay on their side of a macro's definition.
pub fn around_macros(audit: &Audit) -> Vec<Doubt> {
    #[derive(Default)]
    struct Module<'r, 'a> {
        last_macro: Option<Followed<'r, 'a>>,
        items_since: Vec<Followed<'r, 'a>>,
    }
    let mut doubts = Vec::new();
    let mut modules: HashMap<u32, Module> = HashMap::new();
    for this in audit
        .all_followed()
        .filter(|it| it.unit.block.body.is_none() && it.unit.is_code())
    {
        let module = modules.entry(this.unit.block.start).or_default();
        doubts.extend(
            module
                .last_macro
                .and_then(|above| compare(audit, above, this)),
        );
        if defines_macros(audit.units(), this.index) {
            let above = module.items_since.drain(..);
            doubts.extend(above.filter_map(|above| compare(audit, above, this)));
            module.last_macro = Some(this);
        } else {
            module.items_since.push(this);
        }
    }
    doubts
}

fn defines_macros(units: &[Unit], index: usize) -> bool {
    let prelude = units[..index]
        .iter()
        .rev()
        .take_while(|unit| !unit.is_code());
    let mut tokens = prelude.flat_map(|unit| unit.tokens.tokens());
    units[index].tokens.is("macro_rules") || tokens.any(|token| token.is("macro_use"))
}

/// Arguments, and the like inside a statement that both sides changed.
pub fn in_statements<'a>(audit: &Audit<'_, 'a>) -> Vec<Doubt> {
    let is_merged = |unit: &&Unit| {
        audit
            .trails
            .in_file(unit)
            .inputs
            .all()
            .all(|it| it == Seen::Never)
    };
    let merged: Vec<_> = audit.result.iter().filter(is_merged).collect();
    let functions: HashSet<_> = merged.iter().map(|unit| unit.block.owner).collect();
    let is_replaced = |unit: &&Unit| {
        unit.sort == Sort::Code
            && functions.contains(&unit.block.owner)
            && audit.trails.in_file(unit).result == Seen::Never
    };
    let replaced = audit
        .inputs
        .map(|units| units.iter().filter(is_replaced).collect::<Vec<_>>());

    let words = |unit: &Unit<'a>| {
        let (owner, words) = (
            unit.block.owner,
            unit.tokens
                .tokens()
                .filter(|it| it.is_word() || it.is_literal()),
        );
        words.map(move |word| ((owner, word.head()), word.index()))
    };
    let mut trails: HashMap<_, Trail> = HashMap::new();
    let mut follow = |units: &[&Unit<'a>], seen: fn(&mut Trail) -> &mut Seen| {
        for (word, index) in units.iter().flat_map(|unit| words(unit)) {
            seen(trails.entry(word).or_default()).add(index);
        }
    };
    follow(&replaced.base, |trail| &mut trail.inputs.base);
    follow(&replaced.ours, |trail| &mut trail.inputs.ours);
    follow(&replaced.theirs, |trail| &mut trail.inputs.theirs);
    follow(&merged, |trail| &mut trail.result);

    let unit_of =
        |word: &Trail| merged.partition_point(|it| Some(it.tokens.index()) <= word.result.at());
    let is_scrambled = |unit: &&Unit<'a>| {
        let trails = words(unit).map(|(word, _)| trails[&word]);
        let trails: Vec<_> = trails
            .filter(|it| it.is_unique() && it.result.at().is_some())
            .collect();
        trails.array_windows().any(|[above, below]| {
            unit_of(above) == unit_of(below) && are_swapped(*above, *below, audit.side)
        })
    };
    let scrambled = replaced.take(audit.side).into_iter().filter(is_scrambled);
    scrambled
        .map(|unit| audit.doubt(unit, "have its parts in another order"))
        .collect()
}
