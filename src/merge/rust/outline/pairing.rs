//! Finding out which node of another version each node of a list has become.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use imara_diff::{Algorithm, Diff, InternedInput};

use super::names::{UNDER, VALUE};
use super::{List, ListKind, Node, Owner, Role};
use crate::merge::rust::text::{Kind, Span};
use crate::model::rust_syntax::is_keyword;

/// Beyond this many candidate pairs in one place, nodes are compared in order.
const MAX_COMPARISONS: usize = 10_000;

/// The least likeness of an item in another place and under another name.
const MOVED_AND_RENAMED: f64 = 0.75;

/// For each node of `old`, its index in `new`, or `None` if it is gone.
pub fn pair(old: &List, new: &List) -> Vec<Option<usize>> {
    let mut pairs = Pairs {
        old,
        new,
        in_new: vec![None; old.nodes.len()],
        in_old: vec![None; new.nodes.len()],
    };
    pairs.by_unique_key(|node| node.name.as_deref().filter(|name| *name != VALUE));
    pairs.by_unique_key(|node| Some(node.digest));
    // What is left repeats itself, was edited, or is new. The first two stay between their neighbours.
    for (old, new) in pairs.unpaired_runs() {
        pairs.by_equality(&old, &new);
    }
    for (old, new) in pairs.unpaired_runs() {
        pairs.by_likeness(&old, &new, 0.0);
    }
    if old.kind == ListKind::Items {
        let unpaired = |paired: &[Option<usize>]| {
            Vec::from_iter((0..paired.len()).filter(|&index| paired[index].is_none()))
        };
        pairs.by_likeness(
            &unpaired(&pairs.in_new),
            &unpaired(&pairs.in_old),
            MOVED_AND_RENAMED,
        );
    }
    pairs.by_unique_key(|node| node.name.as_deref());
    pairs.in_new
}

struct Pairs<'l, 'a> {
    old: &'l List<'a>,
    new: &'l List<'a>,
    in_new: Vec<Option<usize>>,
    in_old: Vec<Option<usize>>,
}

impl<'l, 'a> Pairs<'l, 'a> {
    fn join(&mut self, old: usize, new: usize) {
        if self.in_new[old].is_none() && self.in_old[new].is_none() {
            (self.in_new[old], self.in_old[new]) = (Some(new), Some(old));
        }
    }

    fn by_unique_key<K: Eq + Hash>(&mut self, key: impl Fn(&'l Node<'a>) -> Option<K>) {
        let unique = |list: &'l List<'a>| {
            let mut indices = HashMap::with_capacity(list.nodes.len());
            for (index, node) in list.nodes.iter().enumerate() {
                if let Some(key) = key(node) {
                    indices
                        .entry(key)
                        .and_modify(|only| *only = None)
                        .or_insert(Some(index));
                }
            }
            indices
        };
        let in_new = unique(self.new);
        for (key, old) in unique(self.old) {
            if let (Some(old), Some(&Some(new))) = (old, in_new.get(&key)) {
                self.join(old, new);
            }
        }
    }

    /// The unpaired nodes of each list that follow the same paired one.
    fn unpaired_runs(&self) -> Vec<(Vec<usize>, Vec<usize>)> {
        let mut runs: HashMap<Option<usize>, (Vec<_>, Vec<_>)> = HashMap::new();
        let mut after = None;
        for (index, paired) in self.in_new.iter().enumerate() {
            match paired {
                Some(_) => after = Some(index),
                None => runs.entry(after).or_default().0.push(index),
            }
        }
        after = None;
        for (index, paired) in self.in_old.iter().enumerate() {
            match paired {
                Some(_) => after = *paired,
                None => runs.entry(after).or_default().1.push(index),
            }
        }
        let runs = runs.into_values();
        runs.filter(|(old, new)| !old.is_empty() && !new.is_empty())
            .collect()
    }

    fn by_equality(&mut self, old: &[usize], new: &[usize]) {
        let mut input = InternedInput::default();
        input.update_before(old.iter().map(|&index| self.old.nodes[index].digest));
        input.update_after(new.iter().map(|&index| self.new.nodes[index].digest));
        let diff = Diff::compute(Algorithm::Myers, &input);
        let old = (0..).zip(old).filter(|(at, _)| !diff.is_removed(*at));
        let new = (0..).zip(new).filter(|(at, _)| !diff.is_added(*at));
        old.zip(new)
            .for_each(|((_, &old), (_, &new))| self.join(old, new));
    }

    fn by_likeness(&mut self, old: &[usize], new: &[usize], least: f64) {
        let words_of = |list: &List<'a>, indices: &[usize]| -> Vec<_> {
            indices
                .iter()
                .map(|&index| words(&list.nodes[index]))
                .collect()
        };
        let (old_words, new_words) = (words_of(self.old, old), words_of(self.new, new));
        let candidates: Vec<_> = match old.len() * new.len() > MAX_COMPARISONS {
            true => (0..old.len()).zip(0..new.len()).collect(),
            false => (0..old.len())
                .flat_map(|a| (0..new.len()).map(move |b| (a, b)))
                .collect(),
        };
        let scored = candidates.into_iter().filter_map(|(a, b)| {
            let shared = old_words[a].intersection(&new_words[b]).count();
            let likeness =
                2.0 * shared as f64 / (old_words[a].len() + new_words[b].len()).max(1) as f64;
            let (from, to) = (&self.old.nodes[old[a]], &self.new.nodes[new[b]]);
            let is_in_its_place = old.len() == new.len() && a == b;
            (likeness >= least && may_be_edit(self.old.kind, from, to, likeness, is_in_its_place))
                .then_some((likeness, old[a], new[b]))
        });
        let mut scored: Vec<_> = scored.collect();

        // A declaration that became two, as under opposite `#[cfg]`s, is neither of them.
        let mut heirs = HashMap::new();
        for &(_, old, new) in &scored {
            if self.old.nodes[old].role == Role::Declaration
                && has_one_name(&self.old.nodes[old], &self.new.nodes[new])
            {
                *heirs.entry(old).or_insert(0) += 1;
            }
        }
        scored.retain(|(_, old, _)| heirs.get(old).is_none_or(|&count| count == 1));
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored
            .into_iter()
            .for_each(|(_, old, new)| self.join(old, new));
    }
}

/// An unlike node took the other's place, and must not get the edits that were meant for that.
fn may_be_edit(
    kind: ListKind,
    old: &Node,
    new: &Node,
    likeness: f64,
    is_in_its_place: bool,
) -> bool {
    if old.is_comment() || new.is_comment() {
        return old.role == new.role
            && old.is_comment() == new.is_comment()
            && old.name == new.name
            && (is_in_its_place || likeness >= 0.4);
    }
    match kind {
        // Arguments mean something else to another function.
        ListKind::Chain => {
            let is_signature = old.owner == Owner::Function && is_in_its_place;
            is_signature
                || callee(old.span) == callee(new.span) && (old.name == new.name || likeness > 0.5)
        }
        ListKind::Clauses => {
            let shape = |node: &Node| {
                Some(node.span.head().to_owned())
                    .filter(|_| !node.span.is_word() && node.span.kind() != Some(Kind::Literal))
            };
            old.span.is("{") == new.span.is("{")
                && (likeness >= 0.3 || is_in_its_place && shape(old) == shape(new))
        }
        ListKind::Arguments => is_in_its_place || likeness >= 0.5,
        _ if has_one_name(old, new) && (old.role != Role::Last || likeness >= 0.5) => true,
        _ => match (old.role, new.role) {
            (Role::Code | Role::Last, Role::Code | Role::Last) => {
                likeness >= 0.5 && control_word(old) == control_word(new)
            }
            (Role::Use, Role::Use) => likeness >= 0.5,
            (from, to) => from == to && likeness > 0.5,
        },
    }
}

/// A statement is no edit of the `if` or the loop that it stood in.
fn control_word<'a>(node: &Node<'a>) -> Option<&'a str> {
    Some(node.body().head()).filter(|word| matches!(*word, "if" | "for" | "while" | "loop" | "{"))
}

fn has_one_name(a: &Node, b: &Node) -> bool {
    let bare = |node: &Node| Some(node.name.as_deref()?.split(UNDER).next()?.to_owned());
    a.name.is_some() && bare(a) == bare(b)
}

/// A link without what its brackets hold.
fn callee(link: Span) -> u64 {
    let brackets = link.trees().last().filter(|tree| tree.is_group());
    let open = brackets.and_then(|brackets| brackets.tokens().next());
    open.map_or(link, |open| link.through(open)).digest()
}

fn words<'a>(node: &Node<'a>) -> HashSet<&'a str> {
    let text = if node.role == Role::Use {
        node.body().text()
    } else {
        node.span.text()
    };
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words
        .filter(|word| !word.is_empty() && !is_keyword(word))
        .collect()
}
