//! Merging `use` items by the names that they bring in, however each side groups those.

use std::collections::{HashMap, HashSet};

use super::tree::{Leaf, Tree};
use super::{Style, leaves, print};
use crate::merge::rust::combine::Row;
use crate::merge::rust::outline::entry::Entry;
use crate::merge::rust::outline::{List, Node, Role};
use crate::merge::{Side, Three};

/// A leaf, with a digest of the attributes and visibility that it is under.
type Import = (u64, Leaf);

/// The text of each row that is a `use` item, or `None` if it goes. A row that is left out changed
/// in more than its names, and is merged like any other code.
pub fn merge(
    lists: Three<&List>,
    rows: &[Row],
    needed: &HashSet<String>,
) -> HashMap<usize, Option<String>> {
    let rows = rows.iter().map(|row| row.nodes(lists)).enumerate();
    let rows = rows.filter(|(_, nodes)| nodes.all().flatten().all(|node| node.role == Role::Use));
    let (mut plain, others): (Vec<_>, Vec<_>) =
        rows.partition(|(_, nodes)| differ_only_in_names(*nodes));
    if plain.is_empty() {
        return HashMap::new();
    }
    let mut wanted = wanted(lists, needed);
    for node in others
        .iter()
        .flat_map(|(_, nodes)| [nodes.ours, nodes.theirs])
        .flatten()
    {
        imports(node).for_each(|import| _ = wanted.remove(&import));
    }

    // Each name stays in the first item that has it. The user's new items go before the template's.
    plain.sort_by_key(|(_, nodes)| (nodes.ours.is_none(), nodes.theirs.is_none()));
    let mut merged = Merged {
        wanted,
        homes: HashMap::new(),
        items: HashMap::new(),
    };
    for (row, nodes) in &plain {
        let is_removed = nodes.base.is_some() && (nodes.ours.is_none() || nodes.theirs.is_none());
        let side = nodes
            .map(|node| node.map(|it| it.span.text()))
            .settled()
            .unwrap_or(Side::Ours);
        if let Some(node) = nodes.take(side).filter(|_| !is_removed) {
            merged.start(*row, node);
        }
    }
    let style = Style::of(lists);
    for (row, nodes) in &plain {
        for node in [nodes.ours, nodes.theirs].into_iter().flatten() {
            merged.add_the_rest(*row, node, style);
        }
    }
    let text = |row| {
        merged
            .items
            .get(&row)
            .map(|(node, tree)| print::item(node, tree))
    };
    plain.iter().map(|(row, _)| (*row, text(*row))).collect()
}

struct Merged<'l, 'a> {
    /// Those that no item has yet.
    wanted: HashSet<Import>,
    /// The row that has each of the others.
    homes: HashMap<Import, usize>,
    items: HashMap<usize, (&'l Node<'a>, Tree<'a>)>,
}

impl<'l, 'a> Merged<'l, 'a> {
    /// Gives `row` the item `node`, with those of its names that are still wanted.
    fn start(&mut self, row: usize, node: &'l Node<'a>) {
        let head = head(node);
        let mut claim = |leaf: &Leaf| {
            let import = self.wanted.take(&(head, leaf.clone()));
            import
                .map(|import| self.homes.insert(import, row))
                .is_some()
        };
        if let Some(tree) = Tree::of_item(node.span).and_then(|tree| tree.retain(&mut claim)) {
            self.items.insert(row, (node, tree));
        }
    }

    /// Puts the names that only `node` has into its row's item, or where its other names went.
    fn add_the_rest(&mut self, row: usize, node: &'l Node<'a>, style: Style) {
        let own = self.items.contains_key(&row).then_some(row);
        let Some(home) = own.or_else(|| imports(node).find_map(|it| self.homes.get(&it).copied()))
        else {
            return self.start(row, node);
        };
        for import in imports(node).filter_map(|import| self.wanted.take(&import)) {
            self.items
                .entry(home)
                .and_modify(|(_, tree)| tree.insert(&import.1.0, style));
            self.homes.insert(import, home);
        }
    }
}

fn wanted(lists: Three<&List>, needed: &HashSet<String>) -> HashSet<Import> {
    let sets = lists.map(|list| list.nodes.iter().flat_map(imports).collect::<HashSet<_>>());
    let stays = |import: &&Import| {
        let is_in = sets.as_ref().map(|set| set.contains(*import));
        !is_in.base || is_in.ours && is_in.theirs || needed.contains(import.1.name())
    };
    let mut wanted: HashSet<_> = sets
        .ours
        .union(&sets.theirs)
        .filter(stays)
        .cloned()
        .collect();
    // One side's `Name as _` is needless beside the other's `Name`.
    let named = wanted.iter().filter(|(_, leaf)| !leaf.is_anonymous());
    let named: HashSet<_> = named.map(|(head, leaf)| (*head, leaf.path())).collect();
    wanted.retain(|(head, leaf)| !leaf.is_anonymous() || !named.contains(&(*head, leaf.path())));
    wanted
}

fn differ_only_in_names(nodes: Three<Option<&Node>>) -> bool {
    let present = || nodes.all().flatten();
    let Some(first) = nodes.base.or(nodes.ours).or(nodes.theirs) else {
        return false;
    };
    let is_plain = |node: &Node| {
        !leaves(node.span).is_empty() && !node.body().tokens().any(|it| it.is_comment())
    };
    // A side that took the same names from another module may have renamed it.
    let modules = |node: &Node| -> HashSet<_> {
        leaves(node.span)
            .into_iter()
            .map(|leaf| leaf.0[..leaf.0.len().saturating_sub(1).max(1)].to_vec())
            .collect()
    };
    let is_from_elsewhere =
        |node: &Node| node.digest != first.digest && modules(node).is_disjoint(&modules(first));
    let keeps_remark = nodes.ours.is_some() && nodes.theirs.is_some()
        || present().all(|node| node.remark == first.remark);
    keeps_remark
        && present()
            .all(|node| is_plain(node) && head(node) == head(first) && !is_from_elsewhere(node))
}

fn head(node: &Node) -> u64 {
    node.span.before(Entry::of(node.span).rest).digest()
}

fn imports(node: &Node) -> impl Iterator<Item = Import> + use<> {
    let leaves = if node.role == Role::Use {
        leaves(node.span)
    } else {
        Vec::new()
    };
    let head = if leaves.is_empty() { 0 } else { head(node) };
    leaves.into_iter().map(move |leaf| (head, leaf))
}
