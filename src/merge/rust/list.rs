//! Lining up three versions of a list: which nodes are the same one, and in what order they come.

use std::collections::{HashMap, HashSet};

use super::outline::{ListKind, Node, Role};
use super::pairing::pair;
use crate::merge::{Side, Three};

/// One node, as each version has it.
pub type Row<'n, 'a> = Three<Option<&'n Node<'a>>>;

type Indices = Three<Option<usize>>;

pub struct Alignment<'n, 'a> {
    /// Includes nodes that one side deleted.
    pub rows: Vec<Row<'n, 'a>>,
    /// No order suits both sides, and order matters. The rows are in `winner`'s.
    pub has_conflict: bool,
}

pub fn align<'n, 'a>(
    kind: ListKind,
    lists: Three<&'n [Node<'a>]>,
    winner: Side,
) -> Alignment<'n, 'a> {
    let rows = match_up(lists);
    let node = |row: &Indices| {
        row.ours.map_or_else(
            || &lists.theirs[row.theirs.unwrap_or_default()],
            |i| &lists.ours[i],
        )
    };

    // Nodes that all three have, in the base's order. Comments follow the code they stand with.
    let shared = rows
        .iter()
        .filter(|row| row.base.is_some() && node(row).role != Role::Comment);
    let shared: Vec<_> = shared.filter_map(|row| row.ours.zip(row.theirs)).collect();
    let mut by_ours = shared.clone();
    by_ours.sort_unstable();
    let ours_moved = by_ours != shared;
    let theirs_moved = !shared.is_sorted_by_key(|(_, theirs)| theirs);
    let disagree = ours_moved && theirs_moved && !by_ours.is_sorted_by_key(|(_, theirs)| theirs);
    let has_conflict = (disagree || is_stranded(&rows))
        && matches!(
            kind,
            ListKind::Statements | ListKind::Arms | ListKind::Chain
        );
    let frame = match (has_conflict, theirs_moved && !ours_moved) {
        (true, _) => winner,
        (false, true) => Side::Theirs,
        (false, false) => Side::Ours,
    };

    let ordered = order(&rows, frame, node);
    let rows = ordered.into_iter().map(|row| Three {
        base: row.base.map(|index| &lists.base[index]),
        ours: row.ours.map(|index| &lists.ours[index]),
        theirs: row.theirs.map(|index| &lists.theirs[index]),
    });
    Alignment {
        rows: rows.collect(),
        has_conflict,
    }
}

/// Whether both sides added one node, in different places, and the template put another beside it.
/// That one may depend on it, or on where it stood.
fn is_stranded(rows: &[Indices]) -> bool {
    let shared: Vec<_> = rows
        .iter()
        .filter_map(|row| row.base.and(row.ours.zip(row.theirs)))
        .collect();
    let only_theirs: HashSet<_> = rows
        .iter()
        .filter(|row| row.base.or(row.ours).is_none())
        .filter_map(|row| row.theirs)
        .collect();
    let added_twice = rows
        .iter()
        .filter(|row| row.base.is_none())
        .filter_map(|row| row.ours.zip(row.theirs));
    let has_company = |&(_, theirs): &(usize, usize)| {
        [theirs.wrapping_sub(1), theirs + 1]
            .iter()
            .any(|index| only_theirs.contains(index))
    };
    added_twice.filter(has_company).any(|(ours, theirs)| {
        shared
            .iter()
            .any(|other| (other.0 < ours) != (other.1 < theirs))
    })
}

/// The base's nodes in order, and then the new ones. Those that both sides deleted are left out.
fn match_up(lists: Three<&[Node]>) -> Vec<Indices> {
    let (in_ours, in_theirs) = (pair(lists.base, lists.ours), pair(lists.base, lists.theirs));
    let kept = in_ours.iter().zip(&in_theirs).enumerate();
    let kept = kept.map(|(base, (&ours, &theirs))| Three {
        base: Some(base),
        ours,
        theirs,
    });
    let mut rows: Vec<_> = kept
        .filter(|row| row.ours.or(row.theirs).is_some())
        .collect();

    // What both sides added is one node.
    let mut ours_added: HashMap<_, Vec<_>> = HashMap::new();
    for (index, key) in additions(lists.ours, &in_ours).into_iter().rev() {
        ours_added.entry(key).or_default().push(rows.len());
        rows.push(Three {
            base: None,
            ours: Some(index),
            theirs: None,
        });
    }
    for (index, key) in additions(lists.theirs, &in_theirs) {
        match ours_added.get_mut(&key).and_then(Vec::pop) {
            Some(row) => rows[row].theirs = Some(index),
            None => rows.push(Three {
                base: None,
                ours: None,
                theirs: Some(index),
            }),
        }
    }
    rows
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'n> {
    Name(&'n str),
    Code(u64),
    /// The same words in two places are two comments, so the base's node before it counts too.
    Comment(u64, Option<usize>),
}

fn additions<'n>(side: &'n [Node], from_base: &[Option<usize>]) -> Vec<(usize, Key<'n>)> {
    let in_base: HashMap<_, _> = from_base
        .iter()
        .enumerate()
        .filter_map(|(base, &i)| Some((i?, base)))
        .collect();
    let mut after = None;
    let mut found = Vec::new();
    for (index, node) in side.iter().enumerate() {
        match (in_base.get(&index), &node.name) {
            (Some(&base), _) => after = Some(base),
            (None, Some(name)) => found.push((index, Key::Name(name))),
            (None, None) if node.role == Role::Comment => {
                found.push((index, Key::Comment(node.whole.digest, after)))
            }
            (None, None) => found.push((index, Key::Code(node.whole.digest))),
        }
    }
    found
}

/// The rows in the order of the `frame` side. Each that only the other side has follows the row
/// that it follows there.
fn order<'n, 'a: 'n>(
    rows: &[Indices],
    frame: Side,
    node: impl Fn(&Indices) -> &'n Node<'a>,
) -> Vec<Indices> {
    let other = if frame == Side::Ours {
        Side::Theirs
    } else {
        Side::Ours
    };
    let in_order = |side| {
        let mut rows: Vec<_> = rows
            .iter()
            .copied()
            .filter(|row| row.take(side).is_some())
            .collect();
        rows.sort_by_key(|row| row.take(side));
        rows
    };
    let framed = in_order(frame);
    let nodes: Vec<_> = framed.iter().map(&node).collect();
    let is_own = |index: usize| framed[index].take(other).is_none();

    // `before[i]` goes in front of `framed[i]`.
    let mut before = vec![Vec::new(); framed.len() + 1];
    let mut next = 0;
    let mut is_fresh_gap = true;
    for row in in_order(other) {
        if let Some(index) = row.take(frame) {
            (next, is_fresh_gap) = (index + 1, true);
            continue;
        }
        // Where both sides add at one place, the user's come first, and so keep their implicit codes.
        if std::mem::take(&mut is_fresh_gap) && frame == Side::Ours && row.base.is_none() {
            next = past_own(&nodes, next, is_own);
        }
        let place = sorted_place(&nodes, next, node(&row)).filter(|_| row.base.is_none());
        before[place.unwrap_or(next)].push(row);
    }
    let framed = framed.into_iter().map(Some).chain([None]);
    before
        .into_iter()
        .zip(framed)
        .flat_map(|(before, row)| before.into_iter().chain(row))
        .collect()
}

/// The end of the run of the frame's own nodes that starts at `start`.
fn past_own(nodes: &[&Node], start: usize, is_own: impl Fn(usize) -> bool) -> usize {
    let mut end = start;
    while end < nodes.len() && is_own(end) && nodes[end].role != Role::Last {
        end += 1;
    }
    // A comment stays with the code below it.
    while end > start
        && nodes
            .get(end)
            .is_some_and(|below| !below.has_blank_line_above())
        && nodes[end - 1].role == Role::Comment
    {
        end -= 1;
    }
    end
}

/// Where rustfmt wants a `mod` or `use` line: in order, in the nearest block that suits it.
/// `None` leaves it where the template has it.
fn sorted_place(nodes: &[&Node], near: usize, new: &Node) -> Option<usize> {
    if !matches!(new.role, Role::Module | Role::Use) {
        return None;
    }
    let kin = (0..nodes.len()).filter(|&index| nodes[index].is_same_block_as(new));
    let Some(member) = kin.min_by_key(|&index| (index + 1).abs_diff(near)) else {
        // With nothing to join, it still belongs above the items.
        let is_item = |node: &&Node| {
            !matches!(
                node.role,
                Role::Inner | Role::Comment | Role::Module | Role::Use
            )
        };
        let first_item = nodes
            .iter()
            .position(is_item)
            .filter(|&first| first < near)?;
        return Some(past_own(nodes, 0, |index| index < first_item));
    };
    let continues = |index: usize| {
        nodes[index].role == new.role
            && nodes[index - 1].role == new.role
            && !nodes[index].has_blank_line_above()
    };
    let start = (1..=member)
        .rev()
        .find(|&index| !continues(index))
        .unwrap_or(0);
    let end = (member + 1..nodes.len())
        .find(|&index| !continues(index))
        .unwrap_or(nodes.len());
    let key = new.sort_key();
    Some(
        (start..end)
            .find(|&index| nodes[index].sort_key() > key)
            .unwrap_or(end),
    )
}
