//! Merging `use` items by the names that they bring in, however each side groups those.
//!
//! Items that share a path, in any of the three versions, are a family. Where both sides changed a
//! family, the template's changes are made in the user's items, and the other two lists are
//! rewritten to agree. What is left for the merge of the lists is whole lines.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::{Import, Leaf};
use crate::merge::Three;
use crate::merge::rust::indent;
use crate::merge::rust::outline::{List, Node, Part, Piece, Role};

/// `is_needed` says whether the user's own code mentions a name. `None` if there is nothing to do.
pub fn reconcile<'a>(
    lists: Three<&List<'a>>,
    is_needed: &dyn Fn(&str) -> bool,
) -> Option<Three<List<'a>>> {
    let families = families(lists);
    if families.is_empty() {
        return None;
    }
    let still_declared: HashSet<_> = lists
        .theirs
        .nodes
        .iter()
        .flat_map(leaves_of)
        .filter_map(Leaf::name)
        .collect();
    let must_stay = |leaf: &Leaf| {
        leaf.name()
            .is_some_and(|name| is_needed(name) && !still_declared.contains(name))
    };

    let mut nodes = lists.map(|list| list.nodes.iter().cloned().map(Some).collect::<Vec<_>>());
    for (number, family) in families.iter().enumerate() {
        let items = Three {
            base: pick(lists.base, &family.base),
            ours: pick(lists.ours, &family.ours),
            theirs: pick(lists.theirs, &family.theirs),
        };
        let all = || {
            [&items.base, &items.ours, &items.theirs]
                .into_iter()
                .flatten()
        };
        let is_unchanged = |side: &[&Node]| {
            side.len() == items.base.len()
                && side.iter().zip(&items.base).all(|(a, b)| a.same_as(b))
        };
        let is_contested = !is_unchanged(&items.ours)
            || items
                .ours
                .iter()
                .copied()
                .flat_map(leaves_of)
                .any(must_stay);
        let can_rewrite = all()
            .filter_map(|node| node.import.as_ref())
            .all(|import| !import.has_comments);

        let mut merged = match is_contested && can_rewrite && !is_unchanged(&items.theirs) {
            true => merge_names(items.as_ref().map(Vec::as_slice), &must_stay),
            false => items
                .as_ref()
                .map(|items| items.iter().map(|&node| Some(node.clone())).collect()),
        };
        // With one item a side, a name lets the three be merged part by part.
        let sides = [&mut merged.base, &mut merged.ours, &mut merged.theirs];
        if sides.iter().all(|side| side.len() <= 1) && !(is_contested && can_rewrite) {
            sides
                .into_iter()
                .flatten()
                .flatten()
                .for_each(|node| node.name = Some(format!("use {number}")));
        }
        for (nodes, indices, merged) in [
            (&mut nodes.base, &family.base, merged.base),
            (&mut nodes.ours, &family.ours, merged.ours),
            (&mut nodes.theirs, &family.theirs, merged.theirs),
        ] {
            indices
                .iter()
                .zip(merged)
                .for_each(|(&index, node)| nodes[index] = node);
        }
    }
    let list = |list: &List<'a>, nodes: Vec<_>| List {
        nodes: nodes.into_iter().flatten().collect(),
        ..*list
    };
    Some(Three {
        base: list(lists.base, nodes.base),
        ours: list(lists.ours, nodes.ours),
        theirs: list(lists.theirs, nodes.theirs),
    })
}

/// Each family's items, by their indices in the three lists.
fn families(lists: Three<&List>) -> Vec<Three<Vec<usize>>> {
    let sides = [lists.base, lists.ours, lists.theirs]
        .into_iter()
        .enumerate();
    let items = sides.flat_map(|(side, list)| {
        list.nodes
            .iter()
            .enumerate()
            .map(move |(index, node)| (side, index, node))
    });
    let items: Vec<_> = items.filter(|(.., node)| node.import.is_some()).collect();
    let mut by_path: HashMap<&[String], Vec<usize>> = HashMap::new();
    for (item, (.., node)) in items.iter().enumerate() {
        leaves_of(node).for_each(|leaf| by_path.entry(&leaf.path).or_default().push(item));
    }

    let mut seen = HashSet::new();
    let mut families = Vec::new();
    for first in 0..items.len() {
        let mut members = [Vec::new(), Vec::new(), Vec::new()];
        let mut waiting = vec![first];
        while let Some(item) = waiting.pop() {
            if seen.insert(item) {
                let (side, index, node) = items[item];
                members[side].push(index);
                waiting.extend(
                    leaves_of(node)
                        .filter_map(|leaf| by_path.remove(leaf.path.as_slice()))
                        .flatten(),
                );
            }
        }
        members
            .iter_mut()
            .for_each(|indices| indices.sort_unstable());
        if members.iter().any(|indices| !indices.is_empty()) {
            let [base, ours, theirs] = members;
            families.push(Three { base, ours, theirs });
        }
    }
    families
}

/// What becomes of each item of a family that both sides changed.
fn merge_names<'a>(
    items: Three<&[&Node<'a>]>,
    must_stay: &dyn Fn(&Leaf) -> bool,
) -> Three<Vec<Option<Node<'a>>>> {
    let leaves = items.map(|items| {
        items
            .iter()
            .copied()
            .flat_map(leaves_of)
            .collect::<HashSet<_>>()
    });
    let stays = |leaf: &&Leaf| {
        !leaves.base.contains(leaf) || leaves.theirs.contains(leaf) || must_stay(leaf)
    };
    let is_added = |leaf: &&Leaf| !leaves.base.contains(leaf) && !leaves.ours.contains(leaf);
    let counterpart = |node: &Node| {
        let own: HashSet<_> = leaves_of(node).collect();
        items
            .ours
            .iter()
            .position(|other| leaves_of(other).any(|leaf| own.contains(leaf)))
    };

    let mut wanted: Vec<Vec<_>> = items
        .ours
        .iter()
        .map(|node| leaves_of(node).filter(stays).cloned().collect())
        .collect();
    for node in items.theirs {
        if let Some(index) = counterpart(node) {
            wanted[index].extend(leaves_of(node).filter(is_added).cloned());
        }
    }
    let ours: Vec<_> = items
        .ours
        .iter()
        .zip(wanted)
        .map(|(node, leaves)| with_leaves(node, leaves))
        .collect();

    // The base has only items that the template still has, so that none of the user's looks deleted.
    let mut in_theirs = HashSet::new();
    let mirror = |node: &Node<'a>, index: usize| {
        let ours = ours[index].clone().filter(|ours| ours.role == Role::Use)?;
        Some(Node {
            gap: node.gap,
            remark: node.remark,
            ..ours
        })
    };
    let theirs = items.theirs.iter().map(|node| match counterpart(node) {
        Some(index) if in_theirs.insert(index) => mirror(node, index),
        Some(_) => with_leaves(node, Vec::new()),
        None => with_leaves(node, leaves_of(node).filter(is_added).cloned().collect()),
    });
    let theirs = theirs.collect();
    let base = items.base.iter().map(|node| {
        mirror(
            node,
            counterpart(node).filter(|index| in_theirs.remove(index))?,
        )
    });
    Three {
        base: base.collect(),
        theirs,
        ours,
    }
}

fn pick<'n, 'a>(list: &'n List<'a>, indices: &[usize]) -> Vec<&'n Node<'a>> {
    indices.iter().map(|&index| &list.nodes[index]).collect()
}

fn leaves_of<'n>(node: &'n Node) -> impl Iterator<Item = &'n Leaf> {
    node.import.iter().flat_map(|import| &import.leaves)
}

/// `node`, bringing in `leaves`. With none it goes, but for a comment on its line.
fn with_leaves<'a>(node: &Node<'a>, leaves: Vec<Leaf>) -> Option<Node<'a>> {
    let Some(import) = node
        .import
        .as_ref()
        .filter(|import| import.leaves != leaves)
    else {
        return Some(node.clone());
    };
    let import = (!leaves.is_empty()).then(|| Import {
        leaves,
        ..import.clone()
    });
    let margin = node.gap.rsplit('\n').next().unwrap_or_default();
    let unit = indent::unit(&node.whole.text).and_then(|inner| inner.strip_prefix(margin));
    let (role, text, remark) = match &import {
        Some(import) => (
            Role::Use,
            import.text(margin, unit.unwrap_or("    ")),
            node.remark,
        ),
        None if node.remark.is_empty() => return None,
        None => (Role::Comment, node.remark.trim().to_owned(), ""),
    };
    let mut hasher = DefaultHasher::new();
    text.hash(&mut hasher);
    let whole = Piece {
        text: text.into(),
        digest: hasher.finish(),
    };
    Some(Node {
        role,
        parts: vec![Part::Text(whole.clone())],
        whole,
        remark,
        import,
        ..node.clone()
    })
}
