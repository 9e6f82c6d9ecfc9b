//! What a result has twice, because each side added it or something much like it.

use std::collections::{HashMap, HashSet};

use super::declared::{self, Declared};
use super::near_copies::Gist;
use crate::merge::rust::outline::names::UNDER;
use crate::merge::rust::outline::pairing::pair;
use crate::merge::rust::outline::{List, ListKind, Node, Part, Role};
use crate::merge::steps::{Doubt, Place};
use crate::merge::{Side, Three, both_changed, quote};

/// Beyond this many pairs of additions to one list, they are doubted unseen.
const MAX_COMPARISONS: usize = 1_000_000;

pub fn find(inputs: Three<&List>, result: &List, has_error_codes: bool) -> Vec<Doubt> {
    let origins = inputs.map(|list| pair(result, list));
    let merged = Merged {
        inputs,
        result,
        origins,
    };
    let mut doubts = merged.declared_twice(!has_error_codes);
    doubts.extend(merged.near_copies());
    doubts.extend(
        Side::BOTH
            .into_iter()
            .flat_map(|side| split_and_edited(inputs, side)),
    );

    for (index, node) in result.nodes.iter().enumerate() {
        let versions = merged.versions(index);
        let Some((ours, theirs)) = versions.ours.zip(versions.theirs) else {
            continue;
        };
        if ours.digest == node.digest || theirs.digest == node.digest {
            continue;
        }
        let parts = versions.map(|version| version.map(|it| (it, it.parts(result.kind))));
        for (at, part) in node.parts(result.kind).into_iter().enumerate() {
            let old = parts.as_ref().map(|it| {
                it.as_ref()
                    .and_then(|(node, parts)| Some((*node, *parts.get(at)?)))
            });
            let Some(kind) =
                Part::common_kind(old.all().flatten().map(|(_, part)| part).chain([part]))
            else {
                continue;
            };
            let lists = old.try_map(|it| {
                it.map_or(Some(List::empty(kind)), |(node, part)| {
                    node.list(kind, part)
                })
            });
            if let Some((lists, inner)) = lists.zip(node.list(kind, part)) {
                doubts.extend(find(lists.as_ref(), &inner, has_error_codes));
                doubts.extend(miscounted(node, &inner, lists.as_ref()));
            }
        }
    }
    doubts
}

/// `side` made two declarations of one, under `#[cfg]`s, and the other's edit reaches at most one.
fn split_and_edited(inputs: Three<&List>, side: Side) -> Vec<Doubt> {
    let (own, other) = (inputs.take(side), side.other());
    let mut conditional: HashMap<&str, Vec<&Node>> = HashMap::new();
    for node in &own.nodes {
        if let Some((name, _)) = node.name.as_deref().and_then(|name| name.split_once(UNDER)) {
            conditional.entry(name).or_default().push(node);
        }
    }
    let split = inputs.base.nodes.iter().filter_map(|old| {
        let heirs = conditional
            .get(old.name.as_deref()?)
            .filter(|heirs| heirs.len() > 1)?;
        let edited = inputs
            .take(other)
            .nodes
            .iter()
            .find(|it| it.name == old.name && it.digest != old.digest)?;
        let what = quote(heirs[0].body().text());
        Some(Doubt {
            reason: both_changed(format!("{other} edited {what}, which {side} split in two")),
            places: vec![Place::Side(other, edited.span.bytes())],
        })
    });
    split.collect()
}

/// Each side gave an array's type the length of its own elements.
fn miscounted(link: &Node, elements: &List, inputs: Three<&List>) -> Option<Doubt> {
    let count = |list: &List| list.nodes.iter().filter(|node| !node.is_comment()).count();
    let mut before = std::iter::successors(link.span.token_before(), |it| it.token_before());
    let typed: Vec<_> = before.by_ref().take(4).map(|token| token.head()).collect();
    let ["=", "]", length, ";"] = typed[..] else {
        return None;
    };
    let length: usize = length.parse().ok()?;
    let is_wrong =
        elements.kind == ListKind::Elements && count(elements) != length && count(inputs.base) > 0;
    is_wrong.then(|| Doubt {
        reason: both_changed(format!(
            "an array of {length} would have {} elements",
            count(elements)
        )),
        places: vec![Place::Result(link.span.bytes())],
    })
}

struct Merged<'l, 'a> {
    inputs: Three<&'l List<'a>>,
    result: &'l List<'a>,
    /// For each node of the result, its index in each input.
    origins: Three<Vec<Option<usize>>>,
}

impl<'l, 'a> Merged<'l, 'a> {
    fn versions(&self, index: usize) -> Three<Option<&'l Node<'a>>> {
        let versions = self.origins.as_ref().zip(self.inputs);
        versions.map(|(origins, list)| Some(&list.nodes[origins[index]?]))
    }

    fn declared_twice(&self, with_codes: bool) -> Vec<Doubt> {
        let by_name = |list: &'l List<'a>| {
            let mut found: HashMap<String, Vec<(Declared, &Node)>> = HashMap::new();
            for node in &list.nodes {
                for it in declared::of(node, list.kind, with_codes) {
                    found.entry(it.name.clone()).or_default().push((it, node));
                }
            }
            found
        };
        let mut repeated: Vec<_> = by_name(self.result)
            .into_values()
            .filter(|all| collide(all))
            .collect();
        if !repeated.is_empty() {
            let before = self.inputs.map(by_name);
            repeated.retain(|all| {
                let counts = before
                    .as_ref()
                    .map(|it| it.get(&all[0].0.name).map_or(0, Vec::len));
                let is_repeated_anyway = counts.base > 0 || counts.ours.max(counts.theirs) > 1;
                let is_edit = |node: &Node| {
                    self.result
                        .nodes
                        .element_offset(node)
                        .is_some_and(|index| self.origins.base[index].is_some())
                };
                let are_edits = all.iter().all(|(_, node)| is_edit(node));
                all.len() > counts.ours.max(counts.theirs)
                    && !(all[0].0.may_repeat && (is_repeated_anyway || are_edits))
            });
            repeated.sort_by_key(|all| (all[0].1.span.index(), all[0].0.name.len()));
        }
        let doubt = |all: Vec<(Declared, &Node)>| Doubt {
            reason: both_changed(format!("each added {}", quote(&all[0].0.name))),
            places: all
                .iter()
                .map(|(_, node)| Place::Result(node.span.bytes()))
                .collect(),
        };
        repeated.into_iter().map(doubt).collect()
    }

    /// The indices of the nodes that only `side` has.
    fn own(&self, side: Side) -> Vec<usize> {
        let is_own = |index: &usize| {
            let origins = self.origins.as_ref().map(|origins| origins[*index]);
            origins.base.is_none()
                && origins.take(side).is_some()
                && origins.take(side.other()).is_none()
        };
        (0..self.result.nodes.len()).filter(is_own).collect()
    }

    fn near_copies(&self) -> Vec<Doubt> {
        let (kind, nodes) = (self.result.kind, &self.result.nodes);
        let old: HashSet<_> = self
            .inputs
            .base
            .nodes
            .iter()
            .map(|node| node.digest)
            .collect();
        let [ours, theirs] = Side::BOTH.map(|side| -> Vec<_> {
            let own = self
                .own(side)
                .into_iter()
                .filter(|&index| !old.contains(&nodes[index].digest));
            own.filter_map(|index| Some((index, Gist::of(&nodes[index], kind)?)))
                .collect()
        });
        if ours.is_empty() || theirs.is_empty() {
            return Vec::new();
        }
        let old_nodes_above: Vec<_> = (self.origins.base.iter())
            .scan(0, |count, origin| {
                *count += usize::from(origin.is_some());
                Some(*count)
            })
            .collect();
        let old_actions = self
            .inputs
            .base
            .nodes
            .iter()
            .filter_map(|node| Gist::of(node, kind)?.action);
        let old_actions: HashSet<_> = old_actions.collect();
        let is_undocumented = !self
            .inputs
            .base
            .nodes
            .iter()
            .any(|node| node.role == Role::Comment && node.span.is_doc());

        let clash = |(a, ours): &(usize, Gist), (b, theirs): &(usize, Gist)| {
            let is_one_place = old_nodes_above[*a] == old_nodes_above[*b];
            match (nodes[*a].is_comment(), nodes[*b].is_comment()) {
                (true, true) if kind == ListKind::Prelude => {
                    is_undocumented && nodes[*a].span.is_doc() && nodes[*b].span.is_doc()
                        || ours.is_near_copy(theirs)
                }
                (true, true) => a.abs_diff(*b) == 1 && ours.is_near_copy(theirs),
                (false, false) if self.shadows(*a, *b, is_one_place) => true,
                (false, false) => {
                    let is_new_action = ours
                        .action
                        .is_some_and(|action| !old_actions.contains(action));
                    (is_one_place || is_new_action) && ours.is_near_copy(theirs)
                }
                _ => false,
            }
        };
        let is_too_many = ours.len() * theirs.len() > MAX_COMPARISONS;
        let pairs = ours
            .iter()
            .filter_map(|a| Some((a.0, theirs.iter().find(|b| is_too_many || clash(a, b))?.0)));
        let doubt = |(a, b): (usize, usize)| {
            let [ours, theirs] = [a, b].map(|index| quote(nodes[index].body().text()));
            Doubt {
                reason: both_changed(format!(
                    "you added {ours} and the template {theirs}, which may be meant as one"
                )),
                places: [a, b]
                    .map(|index| Place::Result(nodes[index].span.bytes()))
                    .to_vec(),
            }
        };
        pairs.map(doubt).collect()
    }

    /// Whether the two bind one name, and the second takes it from code that was written for the first.
    fn shadows(&self, ours: usize, theirs: usize, is_one_place: bool) -> bool {
        let nodes = &self.result.nodes;
        let name = nodes[ours]
            .name
            .as_deref()
            .filter(|name| Some(*name) == nodes[theirs].name.as_deref());
        let Some(name) = name.and_then(|name| name.strip_prefix("let ")) else {
            return false;
        };
        let (second, side) = if ours > theirs {
            (ours, Side::Ours)
        } else {
            (theirs, Side::Theirs)
        };
        let count = |node: Option<&Node>| {
            node.map_or(0, |it| it.span.tokens().filter(|it| it.is(name)).count())
        };
        let is_written_for_first =
            |index: usize| count(Some(&nodes[index])) > count(self.versions(index).take(side));
        is_one_place || (second + 1..nodes.len()).any(is_written_for_first)
    }
}

/// Whether any two of these declarations of one name are there at once.
fn collide(all: &[(Declared, &Node)]) -> bool {
    let conditions: HashSet<_> = all.iter().map(|(it, _)| it.conditions.as_str()).collect();
    all.len() > 1 && (conditions.len() < all.len() || conditions.contains(""))
}
