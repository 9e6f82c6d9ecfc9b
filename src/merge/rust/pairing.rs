//! Finding out which node of a side each node of the base has become.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use super::outline::{Node, Role};
use crate::model::rust_syntax::is_keyword;

/// Beyond this many candidate pairs in one gap, nodes are paired in order.
const MAX_COMPARISONS: usize = 10_000;

/// For each node of `base`, its index in `side`, or `None` if that side deleted it.
pub fn pair(base: &[Node], side: &[Node]) -> Vec<Option<usize>> {
    let mut pairs = Pairs {
        in_side: vec![None; base.len()],
        in_base: vec![None; side.len()],
    };
    pairs.by_unique_key(base, side, |node| node.name.clone());
    pairs.by_unique_key(base, side, |node| Some(node.whole.digest));

    // What is left was edited, repeats itself, or is new. An edited node stays between its neighbours.
    let new_by_gap = gaps(pairs.in_base.iter().copied());
    let paired = pairs
        .in_side
        .iter()
        .enumerate()
        .map(|(index, found)| found.map(|_| index));
    for (gap, old) in gaps(paired) {
        if let Some(new) = new_by_gap.get(&gap) {
            pairs.by_likeness(base, side, &old, new);
        }
    }
    pairs.in_side
}

struct Pairs {
    in_side: Vec<Option<usize>>,
    in_base: Vec<Option<usize>>,
}

impl Pairs {
    fn join(&mut self, old: usize, new: usize) {
        if self.in_side[old].is_none() && self.in_base[new].is_none() {
            (self.in_side[old], self.in_base[new]) = (Some(new), Some(old));
        }
    }

    fn by_unique_key<K: Eq + Hash>(
        &mut self,
        base: &[Node],
        side: &[Node],
        key: impl Fn(&Node) -> Option<K>,
    ) {
        let unique = |nodes: &[Node]| {
            let mut indices = HashMap::new();
            for (index, key) in nodes
                .iter()
                .enumerate()
                .filter_map(|(index, node)| Some((index, key(node)?)))
            {
                indices
                    .entry(key)
                    .and_modify(|only| *only = None)
                    .or_insert(Some(index));
            }
            indices
        };
        let in_side = unique(side);
        for (key, old) in unique(base) {
            if let (Some(old), Some(&Some(new))) = (old, in_side.get(&key)) {
                self.join(old, new);
            }
        }
    }

    fn by_likeness(&mut self, base: &[Node], side: &[Node], old: &[usize], new: &[usize]) {
        let candidates: Vec<(usize, usize)> = match old.len() * new.len() > MAX_COMPARISONS {
            true => old.iter().copied().zip(new.iter().copied()).collect(),
            false => old
                .iter()
                .flat_map(|&old| new.iter().map(move |&new| (old, new)))
                .collect(),
        };
        let score = |(old, new)| Some((likeness(&base[old], &side[new])?, old, new));
        let mut scored: Vec<_> = candidates.into_iter().filter_map(score).collect();
        // A declaration that became two, as under opposite `#[cfg]`s, is neither of them.
        let mut heirs = HashMap::new();
        for &(_, old, _) in scored
            .iter()
            .filter(|(_, old, _)| base[*old].role == Role::Declaration)
        {
            *heirs.entry(old).or_insert(0) += 1;
        }
        scored.retain(|(_, old, _)| heirs.get(old).is_none_or(|&count| count == 1));
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, old, new) in scored {
            self.join(old, new);
        }
    }
}

/// The unpaired indices, by the base's index of the paired node before them.
fn gaps(in_base: impl Iterator<Item = Option<usize>>) -> HashMap<Option<usize>, Vec<usize>> {
    let mut gaps: HashMap<_, Vec<_>> = HashMap::new();
    let mut after = None;
    for (index, paired) in in_base.enumerate() {
        match paired {
            Some(_) => after = paired,
            None => gaps.entry(after).or_default().push(index),
        }
    }
    gaps
}

/// How likely `new` is an edit of `old`. `None` if it can't be.
fn likeness(old: &Node, new: &Node) -> Option<f64> {
    if old.whole.digest == new.whole.digest {
        return Some(2.0);
    }
    let (old_words, new_words) = (words(old), words(new));
    let shared = old_words.intersection(&new_words).count();
    let likeness = 2.0 * shared as f64 / (old_words.len() + new_words.len()).max(1) as f64;
    let is_edit = match (old.role, new.role) {
        _ if old.name.is_some() && old.bare_name() == new.bare_name() => true,
        // However unlike: if both sides replace one statement, that has to conflict.
        (Role::Code | Role::Last, Role::Code | Role::Last) => true,
        (Role::Comment, Role::Comment) | (Role::Inner, Role::Inner) => true,
        // A declaration of another name is a rename only if most of it is the same.
        (old, new) => old == new && old != Role::Use && likeness > 0.5,
    };
    is_edit.then_some(likeness)
}

fn words<'a>(node: &'a Node) -> HashSet<&'a str> {
    let words = node
        .whole
        .text
        .split(|c: char| !c.is_alphanumeric() && c != '_');
    words
        .filter(|word| !word.is_empty() && !is_keyword(word))
        .collect()
}
