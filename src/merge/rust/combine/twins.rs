//! What both sides added, and has to be there once.

use std::collections::{BTreeMap, HashMap};

use super::rows::Slot;
use crate::merge::rust::outline::{List, ListKind, Node, Owner, Role};
use crate::merge::{Side, Three};

/// Indices of one node in the two sides' lists.
#[derive(Default)]
pub struct Twins {
    pub of_ours: HashMap<usize, usize>,
    pub of_theirs: HashMap<usize, usize>,
}

impl Twins {
    fn join(&mut self, ours: usize, theirs: usize) {
        if !self.of_ours.contains_key(&ours) && !self.of_theirs.contains_key(&theirs) {
            self.of_ours.insert(ours, theirs);
            self.of_theirs.insert(theirs, ours);
        }
    }
}

pub fn find(lists: Three<&List>, slots: &BTreeMap<usize, Slot>) -> Twins {
    let mut twins = Twins::default();
    let everywhere = Side::BOTH.map(|side| -> Vec<_> {
        slots
            .values()
            .flat_map(|slot| slot.added.as_ref().take(side))
            .copied()
            .collect()
    });
    let is_declared = |node: &Node| match node.role {
        Role::Declaration | Role::Module | Role::Last => true,
        role => role == Role::Impl && node.owner == Owner::Attribute,
    };
    by_key(
        lists,
        [&everywhere[0], &everywhere[1]],
        &mut twins,
        |node| node.name.clone().filter(|_| is_declared(node)),
    );
    if lists.ours.kind == ListKind::Prelude {
        by_key(lists, [&everywhere[0], &everywhere[1]], &mut twins, code);
    }

    for Slot { added, .. } in slots.values() {
        let digests = |side| -> Vec<_> {
            let indices = added.as_ref().take(side).iter();
            indices
                .map(|&index| lists.take(side).nodes[index].digest)
                .collect()
        };
        let [ours, theirs] = Side::BOTH.map(digests);
        if let Some(found) = find_within(&ours, &theirs) {
            added
                .ours
                .iter()
                .zip(found)
                .for_each(|(&ours, at)| twins.join(ours, added.theirs[at]));
        } else if let Some(found) = find_within(&theirs, &ours) {
            added
                .theirs
                .iter()
                .zip(found)
                .for_each(|(&theirs, at)| twins.join(added.ours[at], theirs));
        } else if !matches!(
            lists.ours.kind,
            ListKind::Statements | ListKind::Arguments | ListKind::Clauses
        ) {
            // A statement among different others is part of two different steps.
            let here = [&added.ours, &added.theirs];
            by_key(lists, here, &mut twins, code);
            by_key(lists, here, &mut twins, |node| {
                node.name.clone().filter(|_| node.role == Role::Impl)
            });
        }
        join_last_comments(lists, added, &mut twins);
    }
    // Comments are one if they head one new node.
    for &ours in everywhere[0]
        .iter()
        .filter(|&&index| lists.ours.is_heading(index))
    {
        let theirs = twins
            .of_ours
            .get(&(ours + 1))
            .and_then(|below| below.checked_sub(1));
        let is_new_heading =
            |index: &usize| lists.theirs.is_heading(*index) && everywhere[1].contains(index);
        theirs
            .filter(is_new_heading)
            .inspect(|&theirs| twins.join(ours, theirs));
    }
    twins
}

fn code(node: &Node) -> Option<u64> {
    (!node.is_comment()).then_some(node.digest)
}

fn by_key<K: Eq + std::hash::Hash>(
    lists: Three<&List>,
    [ours, theirs]: [&Vec<usize>; 2],
    twins: &mut Twins,
    key: impl Fn(&Node) -> Option<K>,
) {
    let ours = ours
        .iter()
        .filter_map(|&index| Some((key(&lists.ours.nodes[index])?, index)));
    let mut waiting: HashMap<_, Vec<_>> = HashMap::new();
    ours.rev()
        .for_each(|(key, index)| waiting.entry(key).or_default().push(index));
    for &index in theirs {
        let twin = key(&lists.theirs.nodes[index]).and_then(|key| waiting.get_mut(&key)?.pop());
        twin.inspect(|&ours| twins.join(ours, index));
    }
}

/// The same words at the end of a slot are about the same code.
fn join_last_comments(lists: Three<&List>, added: &Three<Vec<usize>>, twins: &mut Twins) {
    if let Some((&ours, &theirs)) = added.ours.last().zip(added.theirs.last()) {
        let (a, b) = (&lists.ours.nodes[ours], &lists.theirs.nodes[theirs]);
        if a.role == Role::Comment && a.digest == b.digest && lists.ours.kind != ListKind::Prelude {
            twins.join(ours, theirs);
        }
    }
}

/// Where each of `part` is in `whole`, if they are all there in that order.
fn find_within(part: &[u64], whole: &[u64]) -> Option<Vec<usize>> {
    let mut rest = whole.iter().enumerate();
    let found = part
        .iter()
        .map(|digest| rest.find(|(_, other)| *other == digest));
    found.map(|found| Some(found?.0)).collect()
}

/// The side whose node says all that the other's does, and perhaps has more docs or attributes.
pub fn fuller(within: ListKind, ours: &Node, theirs: &Node) -> Option<Side> {
    if ours.digest == theirs.digest {
        return Some(Side::Ours);
    }
    if ours.body().digest() != theirs.body().digest() {
        return None;
    }
    let lines = |node: &Node| -> Option<Vec<_>> {
        let prelude = node.list(ListKind::Prelude, *node.parts(within).first()?)?;
        Some(prelude.nodes.iter().map(|line| line.digest).collect())
    };
    let (ours, theirs) = (lines(ours)?, lines(theirs)?);
    match find_within(&theirs, &ours) {
        Some(_) => Some(Side::Ours),
        None => find_within(&ours, &theirs).map(|_| Side::Theirs),
    }
}
