//! The order of what the two sides added at one place. Each side's own order stays.

use super::rows::{Row, Slot};
use super::twins::Twins;
use crate::merge::rust::imports::{self, Style};
use crate::merge::rust::outline::entry::Entry;
use crate::merge::rust::outline::{List, ListKind, Node, Role};
use crate::merge::rust::text::is_blank;
use crate::merge::{Side, Three};

pub fn additions(lists: Three<&List>, slot: &Slot, twins: &Twins) -> Vec<Row> {
    let row = |ours, theirs| Three {
        base: None,
        ours,
        theirs,
    };
    let ours = slot
        .added
        .ours
        .iter()
        .map(|index| row(Some(*index), twins.of_ours.get(index).copied()));
    // A twin that the user has elsewhere stays there.
    let theirs = slot
        .added
        .theirs
        .iter()
        .map(|index| row(twins.of_theirs.get(index).copied(), Some(*index)));
    let theirs = theirs.filter(|row| row.ours.is_none_or(|twin| slot.added.ours.contains(&twin)));
    let (mut first, mut second): (Vec<_>, Vec<_>) = (ours.collect(), theirs.collect());
    if first.is_empty() || second.is_empty() {
        return [first, second].concat();
    }
    if leader(lists, slot) == Side::Theirs {
        (first, second) = (second, first);
    }

    let style = Style::of(lists);
    let is_twin = |row: &Row| row.ours.is_some() && row.theirs.is_some();
    let mut rows = Vec::new();
    let mut waiting = first.as_slice();
    for run in second.split_inclusive(is_twin) {
        let twin = run.last().filter(|row| is_twin(row));
        let end = twin.map_or(Some(waiting.len()), |twin| {
            waiting.iter().position(|row| row == twin)
        });
        let (mut before, rest) = waiting.split_at(end.unwrap_or(0));
        for &row in run.iter().filter(|row| !is_twin(row)) {
            let is_glued = rows.last().is_some_and(|last: &Row| {
                last.ours.is_some() == row.ours.is_some() && is_heading(lists, *last)
            });
            let heads_old_code = second.last() == Some(&row) && is_heading(lists, row);
            let count = match (is_glued, heads_old_code) {
                (true, _) => 0,
                (_, true) => before.len(),
                _ => count_above(lists, before, row, style),
            };
            rows.extend(before.split_off(..count).unwrap_or_default());
            rows.push(row);
        }
        rows.extend(before);
        waiting = rest;
        if twin.is_some() && end.is_some() {
            rows.extend(waiting.split_off_first());
        }
    }
    rows.extend(waiting);
    rows
}

/// The user's come first, and so keep their implicit codes, unless the template's belong to what is above.
fn leader(lists: Three<&List>, slot: &Slot) -> Side {
    let blank_lines = |side| {
        let (list, added) = (lists.take(side), slot.added.as_ref().take(side));
        let above = added
            .first()
            .is_some_and(|&first| list.nodes[first].has_blank_line_above());
        (
            above,
            added
                .last()
                .is_some_and(|&last| is_blank(list.gap_after(last))),
        )
    };
    let is_item = |index: &usize| !is_in_header(&lists.theirs.nodes[*index]);
    let are_items = lists.ours.kind == ListKind::Items && slot.added.theirs.iter().any(is_item);
    match (slot.replacer, Side::BOTH.map(blank_lines)) {
        (Some(side), _) => side,
        (None, [(true, false), (_, true)]) if !are_items => Side::Theirs,
        (None, [(true, _), (false, true)]) => Side::Theirs,
        _ => Side::Ours,
    }
}

fn is_heading(lists: Three<&List>, row: Row) -> bool {
    let (list, index) = row.origin(lists);
    list.is_heading(index)
}

fn is_in_header(node: &Node) -> bool {
    matches!(
        node.role,
        Role::Inner | Role::Comment | Role::Module | Role::Use
    ) || node.body().is("extern") && node.role == Role::Declaration
}

/// How many of the other side's `rows` go above `new`.
fn count_above(lists: Three<&List>, rows: &[Row], new: Row, style: Style) -> usize {
    let (list, index) = new.origin(lists);
    let new = &list.nodes[index + usize::from(list.is_heading(index))];
    let nodes = || rows.iter().map(|row| row.node(lists));
    let first = |is_it: &dyn Fn(&Node) -> bool| nodes().position(is_it).unwrap_or(rows.len());
    let count = match new.role {
        Role::Inner => nodes()
            .rposition(|node| node.role == Role::Inner)
            .map_or(0, |last| last + 1),
        _ if list.kind == ListKind::Prelude && new.is_comment() => {
            first(&|node| !node.is_comment())
        }
        // Whatever is below may then use its macros.
        _ if is_in_header(new) && Entry::of(new.span).defines_macros() => first(&|node| {
            !matches!(node.role, Role::Inner | Role::Comment)
                && !Entry::of(node.span).defines_macros()
        }),
        Role::Module | Role::Use => {
            let header: Vec<_> = nodes().take_while(|node| is_in_header(node)).collect();
            sorted_place(&header, new, style)
        }
        _ => first(&|node| node.role == Role::Last),
    };
    // A comment stays with the code below it.
    let headings = rows[..count]
        .iter()
        .rev()
        .take_while(|row| is_heading(lists, **row));
    count - headings.count()
}

/// Where rustfmt wants a `mod` or `use` line, though never above a macro that it may need.
fn sorted_place(header: &[&Node], new: &Node, style: Style) -> usize {
    let macros = header
        .iter()
        .rposition(|node| Entry::of(node.span).defines_macros());
    let start = macros.map_or(0, |last| last + 1);
    // Without blank lines, imports of any origin are one block.
    let is_one_block =
        !new.has_blank_line_above() && !header.iter().any(|node| node.has_blank_line_above());
    let is_kin = |index: &usize| {
        imports::are_kin(header[*index], new) || is_one_block && header[*index].role == new.role
    };
    let Some(first) = (start..header.len()).find(is_kin) else {
        let follows = |index: &usize| {
            header[*index].role == new.role
                && imports::origin(header[*index]) > imports::origin(new)
        };
        return (start..header.len()).find(follows).unwrap_or(header.len());
    };
    let is_past = |index: &usize| {
        let node = header[*index];
        if *index > first
            && imports::is_from(node, header[*index - 1])
            && !node.has_blank_line_above()
        {
            return false;
        }
        let starts_another_block = *index > first && node.has_blank_line_above();
        starts_another_block
            || node.role != Role::Comment
                && (node.role != new.role || style.key(node) > style.key(new))
    };
    (first..header.len()).find(is_past).unwrap_or(header.len())
}
