//! What a result declares twice, or counts wrongly, because each side did its own part.

use std::collections::{HashMap, HashSet};

use super::declared::{self, Declared};
use super::origins::Origins;
use crate::merge::Side;
use crate::merge::doubt::{Doubt, Place};
use crate::merge::reason::{both_changed, quote};
use crate::merge::rust::outline::names::UNDER;
use crate::merge::rust::outline::{List, ListKind, Node};

/// The declarations of one name, each with the index of its node.
type Namesakes = Vec<(Declared, usize)>;

/// `with_codes`: two variants with one discriminant count too.
pub fn declared_twice(list: &Origins, with_codes: bool) -> Vec<Doubt> {
    let by_name = |list: &List| {
        let mut found: HashMap<String, Namesakes> = HashMap::new();
        for (index, node) in list.nodes.iter().enumerate() {
            for it in declared::of(node, list.kind, with_codes) {
                found.entry(it.name.clone()).or_default().push((it, index));
            }
        }
        found
    };
    let mut repeated: Vec<_> = by_name(list.result)
        .into_iter()
        .filter(|(_, all)| collide(all))
        .collect();
    if repeated.is_empty() {
        return Vec::new();
    }
    let before = list.inputs.map(by_name);
    repeated.retain(|(name, all)| {
        let counts = before.as_ref().map(|it| it.get(name).map_or(0, Vec::len));
        let in_one_side = counts.ours.max(counts.theirs);
        let are_edits = all.iter().all(|(_, index)| list.of(*index).base.is_some());
        let is_meant = all[0].0.may_repeat && (counts.base > 0 || in_one_side > 1 || are_edits);
        all.len() > in_one_side && !is_meant
    });
    repeated.sort_by_key(|(name, all)| (all[0].1, name.len(), name.clone()));
    repeated.dedup_by_key(|(_, all)| all.iter().map(|(_, index)| *index).collect::<Vec<_>>());

    let place =
        |(_, index): (Declared, usize)| Place::Result(list.result.nodes[index].span.bytes());
    let doubts = repeated.into_iter().map(|(name, all)| Doubt {
        reason: both_changed(format!("each added {}", quote(&name))),
        places: all.into_iter().map(place).collect(),
    });
    doubts.collect()
}

/// Whether any two of them are compiled at once.
fn collide(all: &Namesakes) -> bool {
    let conditions = || all.iter().map(|(it, _)| it.conditions.as_str());
    all.len() > 1
        && (conditions().any(str::is_empty)
            || conditions().collect::<HashSet<_>>().len() < all.len())
}

/// `side` made two declarations of one, under `#[cfg]`s, and the other's edit reaches at most one.
pub fn split_and_edited(list: &Origins, side: Side) -> Vec<Doubt> {
    let (inputs, other) = (list.inputs, side.other());
    let mut conditional: HashMap<&str, usize> = HashMap::new();
    let names = inputs
        .take(side)
        .nodes
        .iter()
        .filter_map(|node| node.name.as_deref()?.split_once(UNDER));
    names.for_each(|(name, _)| *conditional.entry(name).or_default() += 1);

    let doubts = inputs.base.nodes.iter().filter_map(|old| {
        conditional
            .get(old.name.as_deref()?)
            .filter(|count| **count > 1)?;
        let is_namesake = |node: &Node| node.name == old.name;
        if inputs.take(side).nodes.iter().any(is_namesake) {
            return None;
        }
        let is_edit = |node: &&Node| is_namesake(node) && node.digest != old.digest;
        let edited = inputs.take(other).nodes.iter().find(is_edit)?;
        let what = quote(old.body().text());
        Some(Doubt {
            reason: both_changed(format!("{other} edited {what}, which {side} split in two")),
            places: vec![Place::Side(other, edited.span.bytes())],
        })
    });
    doubts.collect()
}

/// In `: [T; N] = […]`, each side made `N` the number of its own elements.
pub fn miscounted(list: &Origins) -> Option<Doubt> {
    let array = list
        .parent
        .filter(|_| list.result.kind == ListKind::Elements)?
        .span;
    let before = std::iter::successors(array.token_before(), |token| token.token_before());
    let ["=", "]", length, ";"] = before.take(4).map(|token| token.head()).collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let count = |list: &List| list.nodes.iter().filter(|node| !node.is_comment()).count();
    let (length, found) = (length.parse::<usize>().ok()?, count(list.result));
    let is_one_sides = Side::BOTH
        .into_iter()
        .any(|side| count(list.inputs.take(side)) == length);
    (found != length && is_one_sides).then(|| Doubt {
        reason: both_changed(format!("an array of {length} would have {found} elements")),
        places: vec![Place::Result(array.bytes())],
    })
}
