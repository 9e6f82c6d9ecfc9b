//! Changes to different nodes of a list that can't both hold.

use std::ops::Range;

use super::rows::Row;
use crate::merge::reason::quote;
use crate::merge::rust::checks::chains;
use crate::merge::rust::outline::{List, ListKind, Node, Role};
use crate::merge::{Side, Three};

/// The rows of each dispute, and what it is about.
pub fn find(lists: Three<&List>, rows: &[Row]) -> Vec<(Range<usize>, String)> {
    let mut disputes = Vec::from_iter(reordered_twice(lists, rows).map(|detail| (0..0, detail)));
    let whole_list = changed_twice(lists, rows);

    let mut start = 0;
    for run in rows.chunk_by(|a, b| !a.is_in_all() && !b.is_in_all()) {
        let place = start..start + run.len();
        start = place.end;
        if !run[0].is_in_all() {
            let hole = Hole { lists, rows: run };
            let detail = hole.dispute().or_else(|| whole_list.clone());
            disputes.extend(detail.map(|detail| (place, detail)));
        }
    }
    disputes
}

/// The rows are in the winner's order already.
fn reordered_twice(lists: Three<&List>, rows: &[Row]) -> Option<String> {
    let kept = || {
        rows.iter()
            .filter(|row| row.is_in_all() && !row.node(lists).is_comment())
    };
    let orders: [Vec<_>; 2] = Side::BOTH.map(|side| {
        let mut rows: Vec<_> = kept().collect();
        rows.sort_by_key(|row| row.take(side));
        rows
    });
    let both_moved = orders
        .iter()
        .all(|rows| !rows.is_sorted_by_key(|row| row.base));
    let (row, _) = orders[0].iter().zip(&orders[1]).find(|(a, b)| a != b)?;
    both_moved.then(|| format!("each gave {} another place", shown(row.node(lists))))
}

/// Some lists are one value, so that a change by each side makes a third that nobody meant.
fn changed_twice(lists: Three<&List>, rows: &[Row]) -> Option<String> {
    let changed_by = |side: Side| {
        let is_its_own = move |row: &&Row| {
            row.is_added_only_by(side)
                || row.is_removed_by(side) && !row.is_removed_by(side.other())
        };
        let nodes = rows
            .iter()
            .filter(is_its_own)
            .map(move |row| row.node(lists));
        nodes.filter(|node| !node.is_comment())
    };
    let (ours, theirs) = (
        changed_by(Side::Ours).next()?,
        changed_by(Side::Theirs).next()?,
    );
    let (a, b) = (shown(ours), shown(theirs));
    match lists.ours.kind {
        ListKind::Chain => {
            let changed = changed_by(Side::Ours).chain(changed_by(Side::Theirs));
            (!chains::only_configure(lists, changed))
                .then(|| format!("your {a} and the template's {b} both change one value"))
        }
        ListKind::Arguments
            if ours.role != Role::Declaration && rows.iter().any(|row| row.base.is_none()) =>
        {
            Some(format!(
                "your {a} and the template's {b} both move the arguments of one call"
            ))
        }
        _ => None,
    }
}

/// The rows between two that all versions have.
struct Hole<'r, 'l, 'a> {
    lists: Three<&'l List<'a>>,
    rows: &'r [Row],
}

impl<'l, 'a> Hole<'_, 'l, 'a> {
    /// The first node whose row `is_such`, leaving out comments, `use` and `mod` lines.
    fn first(&self, is_such: impl Fn(Row) -> bool) -> Option<&'l Node<'a>> {
        let nodes = self.rows.iter().filter(|row| is_such(**row));
        let mut nodes = nodes.map(|row| row.node(self.lists));
        nodes.find(|node| {
            !matches!(
                node.role,
                Role::Comment | Role::Use | Role::Module | Role::Inner
            )
        })
    }

    fn dispute(&self) -> Option<String> {
        let kind = self.lists.ours.kind;
        let added = Side::BOTH.map(|side| self.first(|row| row.is_added_only_by(side)));
        let gone = self.first(|row| row.ours.or(row.theirs).is_none());
        match (added, gone) {
            ([Some(ours), Some(theirs)], Some(_)) => Some(format!(
                "you wrote {} and the template {}",
                shown(ours),
                shown(theirs)
            )),
            ([Some(_), None] | [None, Some(_)], Some(gone))
                if !matches!(kind, ListKind::Items | ListKind::Prelude) =>
            {
                let side = if added[0].is_some() {
                    Side::Ours
                } else {
                    Side::Theirs
                };
                Some(format!(
                    "{side} replaced {}, which {} removed",
                    shown(gone),
                    side.other()
                ))
            }
            ([Some(ours), Some(theirs)], None)
                if matches!(kind, ListKind::Clauses | ListKind::Arguments) =>
            {
                Some(format!(
                    "you added {} and the template {}",
                    shown(ours),
                    shown(theirs)
                ))
            }
            _ if matches!(
                kind,
                ListKind::Statements | ListKind::Chain | ListKind::Clauses
            ) =>
            {
                Side::BOTH
                    .into_iter()
                    .find_map(|side| self.replaced_an_edit(side).or_else(|| self.stranded(side)))
            }
            _ => None,
        }
    }

    /// `side` put something in the place of a node that the other side edited.
    fn replaced_an_edit(&self, side: Side) -> Option<String> {
        let other = side.other();
        self.first(|row| row.is_added_only_by(side))?;
        let edited = self.first(|row| {
            let nodes = row.nodes(self.lists);
            row.is_removed_by(side)
                && nodes
                    .base
                    .zip(nodes.take(other))
                    .is_some_and(|(old, new)| !old.same_as(new))
        })?;
        Some(format!(
            "{other} edited {}, which {side} replaced",
            shown(edited)
        ))
    }

    /// `side` added a step in the midst of some that the other side removed, moved or rewrote.
    fn stranded(&self, side: Side) -> Option<String> {
        let other = side.other();
        let new = self.first(|row| row.is_added_only_by(side))?;
        self.first(|row| row.is_removed_by(other))?;
        let own: Vec<_> = self
            .rows
            .iter()
            .filter(|row| row.take(side).is_some())
            .collect();
        let is_old = |row: &&Row| row.base.is_some() && !row.node(self.lists).is_comment();
        let (first, last) = (own.iter().position(is_old)?, own.iter().rposition(is_old)?);
        let is_between = own[first..last]
            .iter()
            .any(|row| row.is_added_only_by(side));
        let is_rewritten = own.len() == self.lists.take(side).nodes.len()
            && self.first(|row| row.is_added_only_by(other)).is_some();
        (is_between || is_rewritten).then(|| {
            format!(
                "{side} added {} to code that {other} moved or removed",
                shown(new)
            )
        })
    }
}

fn shown(node: &Node) -> String {
    quote(node.body().text())
}
