//! Lining up three versions of a list: which nodes are the same one, and in what order they come.

use std::collections::BTreeMap;

use super::{placing, twins};
use crate::merge::rust::outline::pairing::pair;
use crate::merge::rust::outline::{List, Node, Role};
use crate::merge::{Side, Three};

/// One node, by its index in each version that has it.
pub type Row = Three<Option<usize>>;

impl Row {
    pub fn nodes<'l, 'a>(self, lists: Three<&'l List<'a>>) -> Three<Option<&'l Node<'a>>> {
        self.zip(lists)
            .map(|(index, list)| Some(&list.nodes[index?]))
    }

    /// The first list that has it, and its index there.
    pub fn origin<'l, 'a>(self, lists: Three<&'l List<'a>>) -> (&'l List<'a>, usize) {
        let mut found = self
            .zip(lists)
            .all()
            .filter_map(|(index, list)| Some((list, index?)));
        found.next().expect("some version has a row's node")
    }

    /// Its node in the first list that has it.
    pub fn node<'l, 'a>(self, lists: Three<&'l List<'a>>) -> &'l Node<'a> {
        let (list, index) = self.origin(lists);
        &list.nodes[index]
    }

    pub fn is_in_all(self) -> bool {
        self.all().all(|index| index.is_some())
    }

    pub fn is_added_only_by(self, side: Side) -> bool {
        self.base.is_none() && self.take(side.other()).is_none()
    }

    pub fn is_removed_by(self, side: Side) -> bool {
        self.base.is_some() && self.take(side).is_none()
    }
}

/// What the two sides added at one place, by their own indices.
#[derive(Default)]
pub struct Slot {
    pub added: Three<Vec<usize>>,
    /// The side whose additions stand for nodes that it removed just above.
    pub replacer: Option<Side>,
}

/// Every node of every version. If no order suits both sides, they are in `winner`'s.
pub fn align(lists: Three<&List>, winner: Side) -> Vec<Row> {
    let paired = pair(lists.base, lists.ours)
        .into_iter()
        .zip(pair(lists.base, lists.theirs));
    let old = paired.enumerate().map(|(base, (ours, theirs))| Three {
        base: Some(base),
        ours,
        theirs,
    });
    let old: Vec<_> = old.collect();
    let frame = frame(lists, &old, winner);
    let old = in_order_of(frame, old);

    let mut slots = BTreeMap::new();
    for side in Side::BOTH {
        add_to_slots(side, lists.take(side), &old, &mut slots);
    }
    let twins = twins::find(lists, &slots);

    let mut rows = Vec::new();
    for place in 0..=old.len() {
        if let Some(slot) = slots.get(&place) {
            rows.extend(placing::additions(lists, slot, &twins));
        }
        rows.extend(old.get(place));
    }
    rows
}

/// The side that reordered the nodes.
fn frame(lists: Three<&List>, old: &[Row], winner: Side) -> Side {
    let movers = |with_comments: bool| {
        let counts =
            |row: &&Row| row.is_in_all() && (with_comments || !row.node(lists).is_comment());
        Side::BOTH.map(|side| {
            !old.iter()
                .filter(counts)
                .is_sorted_by_key(|row| row.take(side))
        })
    };
    match (movers(false), movers(true)) {
        ([true, true], _) => winner,
        ([false, true], _) | (_, [false, true]) => Side::Theirs,
        _ => Side::Ours,
    }
}

/// A row that `side` removed stays behind the one that it followed.
fn in_order_of(side: Side, rows: Vec<Row>) -> Vec<Row> {
    let mut above = None;
    let keyed = rows.into_iter().map(|row| {
        above = row.take(side).or(above);
        (above, row)
    });
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_by_key(|(above, _)| *above);
    keyed.into_iter().map(|(_, row)| row).collect()
}

/// Each run of new nodes goes into the slot before one of the `old` rows.
fn add_to_slots(side: Side, list: &List, old: &[Row], slots: &mut BTreeMap<usize, Slot>) {
    let mut places = vec![None; list.nodes.len()];
    for (place, row) in old.iter().enumerate() {
        if let Some(index) = row.take(side) {
            places[index] = Some(place);
        }
    }
    let mut start = 0;
    for run in places.chunk_by(|a, b| a.is_none() && b.is_none()) {
        let indices = start..start + run.len();
        start = indices.end;
        if run[0].is_some() {
            continue;
        }
        let above = indices.start.checked_sub(1).and_then(|index| places[index]);
        let after_above = above.map_or(0, |place| place + 1);
        let removed = old[after_above..]
            .iter()
            .take_while(|row| row.take(side).is_none())
            .count();
        // A comment goes wherever the code below it has gone.
        let is_heading = list.is_heading(indices.end - 1)
            && list.nodes[indices.clone()]
                .iter()
                .all(|node| node.role == Role::Comment);
        let below = is_heading.then(|| places[indices.end]).flatten();

        let slot = slots
            .entry(below.unwrap_or(after_above + removed))
            .or_default();
        slot.added.as_mut().take(side).extend(indices);
        if removed > 0 && below.is_none() {
            slot.replacer.get_or_insert(side);
        }
    }
}
