//! Whether a result parses.
//!
//! A syntax tree takes a hundred times the memory of its text. So syn gets one item at a time, and
//! of each only the parts that are new, with their neighbours.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::merge::doubt::{Doubt, Place};
use crate::merge::rust::outline::{List, ListKind, Node, Owner, Part, Role};
use crate::merge::{Side, Three};
use crate::model::rust_syntax;

/// A smaller node is parsed whole.
const WHOLE_BYTES: usize = 16 << 10;

pub fn does_not_parse(places: Vec<Place>) -> Doubt {
    let reason = "your changes and the template's don't parse together".to_owned();
    Doubt { reason, places }
}

pub fn check(inputs: Three<&List>, result: &List) -> Option<Doubt> {
    let broken = first_broken(result, &[inputs.ours, inputs.theirs])?;
    // syn also refuses old editions' code, which then is in both sides.
    let is_broken = |side| first_broken(inputs.take(side), &[]).is_some();
    let places = vec![Place::Result(broken.span.bytes())];
    (!Side::BOTH.into_iter().any(is_broken)).then(|| does_not_parse(places))
}

/// The first item that doesn't parse, among those that no `known` file has in that place.
fn first_broken<'l, 'a>(file: &'l List<'a>, known: &[&List]) -> Option<&'l Node<'a>> {
    let mut seen = HashSet::new();
    known.iter().for_each(|list| note(list, &mut seen));
    let mut has_had_item = false;
    file.nodes.iter().enumerate().find_map(|(index, node)| {
        let is_inner = node.role == Role::Inner;
        let is_misplaced = is_inner && has_had_item;
        has_had_item |= !is_inner && !node.is_comment();
        let parses = || {
            let text = skeleton(node, file.kind, &seen);
            text.len() > rust_syntax::MAX_BYTES / 4
                || rust_syntax::parse("".as_ref(), &text).is_ok()
        };
        (is_misplaced || !seen.contains(&in_context(file, index)) && !parses()).then_some(node)
    })
}

/// A node's text, and that of the one below, which may be what it can't stand before.
fn in_context(list: &List, index: usize) -> u64 {
    let mut hasher = DefaultHasher::new();
    for node in list.nodes[index..]
        .iter()
        .take(if list.kind == ListKind::Items { 1 } else { 2 })
    {
        (node.span.text(), node.has_comma).hash(&mut hasher);
    }
    hasher.finish()
}

fn note(list: &List, seen: &mut HashSet<u64>) {
    for (index, node) in list.nodes.iter().enumerate() {
        seen.insert(in_context(list, index));
        let parts = node
            .parts(list.kind)
            .into_iter()
            .filter(|_| node.span.text().len() > WHOLE_BYTES);
        parts
            .filter_map(|part| list_of(node, part))
            .for_each(|inner| note(&inner, seen));
    }
}

fn list_of<'a>(node: &Node<'a>, part: Part<'a>) -> Option<List<'a>> {
    node.list(Part::common_kind([part].into_iter())?, part)
}

/// The node's text, without the entries inside it that are `seen`.
fn skeleton(node: &Node, within: ListKind, seen: &HashSet<u64>) -> String {
    let whole = node.span.text();
    if whole.len() <= WHOLE_BYTES || node.owner == Owner::Attribute || node.parts(within).is_empty()
    {
        return whole.to_owned();
    }
    let mut text = String::new();
    for part in node.parts(within) {
        let Some(list) = list_of(node, part) else {
            text += part.text().unwrap_or_default();
            continue;
        };
        let can_shrink = !matches!(
            list.kind,
            ListKind::Prelude | ListKind::Clauses | ListKind::Chain | ListKind::Arguments
        );
        let is_new = |index: usize| !seen.contains(&in_context(&list, index));
        for (index, inner) in list.nodes.iter().enumerate() {
            if !can_shrink || is_new(index) || index.checked_sub(1).is_some_and(is_new) {
                let comma = if inner.has_comma { "," } else { "" };
                text.extend([
                    inner.gap,
                    &skeleton(inner, list.kind, seen),
                    comma,
                    inner.remark,
                ]);
            }
        }
        text += list.end_gap;
    }
    text
}
