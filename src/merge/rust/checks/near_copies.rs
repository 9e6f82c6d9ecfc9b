//! An addition of each side that may be meant as the same one.

use std::collections::HashSet;

use super::gist::Gist;
use super::origins::Origins;
use crate::merge::Side;
use crate::merge::doubt::{Doubt, Place};
use crate::merge::reason::{both_changed, quote};
use crate::merge::rust::outline::{ListKind, Node, Role};

/// Beyond this many pairs of additions to one list, they are doubted unseen.
const MAX_COMPARISONS: usize = 1_000_000;

/// A node of the result that only one side has, and whose text the base has nowhere in this list.
struct Addition<'l, 'a> {
    index: usize,
    /// How many of the base's nodes are above it.
    place: usize,
    node: &'l Node<'a>,
    gist: Gist<'a>,
}

pub fn find(list: &Origins) -> Vec<Doubt> {
    let [ours, theirs] = Side::BOTH.map(|side| additions(list, side));
    if ours.is_empty() || theirs.is_empty() {
        return Vec::new();
    }
    let (kind, base) = (list.result.kind, &list.inputs.base.nodes);
    let old_actions: HashSet<_> = base
        .iter()
        .filter_map(|node| Gist::of(node, kind)?.action)
        .collect();
    let has_docs = base
        .iter()
        .any(|node| node.role == Role::Comment && node.span.is_doc());

    let clash = |a: &Addition, b: &Addition| {
        let is_near_copy = || a.gist.is_near_copy(&b.gist);
        match (a.node.is_comment(), kind) {
            (true, ListKind::Prelude) => {
                a.node.span.is_doc() && b.node.span.is_doc() && (!has_docs || is_near_copy())
            }
            (true, _) => a.index.abs_diff(b.index) == 1 && is_near_copy(),
            // Far apart, calls of a function that the list has anyway are just more of them.
            (false, _) => {
                let is_new_action = a.gist.action.is_some_and(|it| !old_actions.contains(it));
                (a.place == b.place || is_new_action) && is_near_copy() || shadows(list, a, b)
            }
        }
    };
    let is_too_many = ours.len() * theirs.len() > MAX_COMPARISONS;
    let doubts = ours.iter().filter_map(|a| {
        let b = theirs.iter().find(|b| is_too_many || clash(a, b))?;
        let [ours, theirs] = [a, b].map(|it| quote(it.node.body().text()));
        Some(Doubt {
            reason: both_changed(format!(
                "your {ours} and the template's {theirs} may be meant as one"
            )),
            places: [a, b].map(|it| Place::Result(it.node.span.bytes())).into(),
        })
    });
    doubts.collect()
}

fn additions<'l, 'a>(list: &Origins<'l, 'a>, side: Side) -> Vec<Addition<'l, 'a>> {
    let old: HashSet<_> = list
        .inputs
        .base
        .nodes
        .iter()
        .map(|node| node.digest)
        .collect();
    let mut place = 0;
    let additions = list
        .result
        .nodes
        .iter()
        .enumerate()
        .filter_map(|(index, node)| {
            let is_in = list.of(index).map(|version| version.is_some());
            place += usize::from(is_in.base);
            let is_own = !is_in.base && is_in.take(side) && !is_in.take(side.other());
            let gist = (is_own && !old.contains(&node.digest))
                .then(|| Gist::of(node, list.result.kind))??;
            Some(Addition {
                index,
                place,
                node,
                gist,
            })
        });
    additions.collect()
}

/// Whether the two bind one name, and the second takes it from code that was written for the first.
fn shadows(list: &Origins, ours: &Addition, theirs: &Addition) -> bool {
    let name = ours
        .node
        .name
        .as_deref()
        .filter(|_| ours.node.name == theirs.node.name);
    let Some(name) = name.and_then(|name| name.strip_prefix("let ")) else {
        return false;
    };
    let second = if ours.index > theirs.index {
        Side::Ours
    } else {
        Side::Theirs
    };
    let uses = |node: &Node| node.span.tokens().filter(|token| token.is(name)).count();
    let mut below = list
        .result
        .nodes
        .iter()
        .enumerate()
        .skip(ours.index.max(theirs.index) + 1);
    ours.place == theirs.place
        || below.any(|(index, node)| uses(node) > list.of(index).take(second).map_or(0, uses))
}
