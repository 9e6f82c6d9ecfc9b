//! The order in which rustfmt puts imports and modules.

use super::tree::Tree;
use crate::merge::Three;
use crate::merge::rust::outline::{List, Node};

/// The style edition. The earlier ones put `snake_case` first, and `SCREAMING_CASE` last.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Of2021,
    Of2024,
}

/// Orders one segment of a path, or a module's name.
#[derive(PartialEq, PartialOrd)]
pub struct Key(u8, String);

impl Style {
    /// The one that the imports in these lists follow better.
    pub fn of(lists: Three<&List>) -> Self {
        let nodes = lists.ours.nodes.iter().chain(&lists.theirs.nodes);
        let trees: Vec<_> = nodes.filter_map(|node| Tree::of_item(node.span)).collect();
        let faults = |style: Self| trees.iter().map(|tree| style.faults(tree)).sum::<usize>();
        if faults(Self::Of2021) < faults(Self::Of2024) {
            Self::Of2021
        } else {
            Self::Of2024
        }
    }

    fn faults(self, tree: &Tree) -> usize {
        let branches = tree.branches.as_deref().unwrap_or_default();
        let is_sorted = branches
            .iter()
            .is_sorted_by(|a, b| self.tree_key(a) <= self.tree_key(b));
        usize::from(!is_sorted) + branches.iter().map(|it| self.faults(it)).sum::<usize>()
    }

    /// Of a `use` or `mod` line.
    pub fn key(self, node: &Node) -> Vec<Key> {
        match Tree::of_item(node.span) {
            Some(tree) => self.tree_key(&tree),
            None => Vec::from_iter(node.name.as_deref().map(|name| self.segment_key(name))),
        }
    }

    /// A list in braces sorts after any single name beside it.
    pub(super) fn tree_key(self, tree: &Tree) -> Vec<Key> {
        let list = tree.branches.is_some().then(|| Key(u8::MAX, String::new()));
        tree.path
            .iter()
            .map(|it| self.segment_key(it))
            .chain(list)
            .collect()
    }

    fn segment_key(self, segment: &str) -> Key {
        let name = segment.split(" as ").next().unwrap_or_default();
        let rank = match name {
            "self" => 0,
            "super" => 1,
            "crate" => 2,
            "*" => 6,
            _ if self == Self::Of2024 || !name.starts_with(char::is_uppercase) => 3,
            _ if name.contains(char::is_lowercase) => 4,
            _ => 5,
        };
        if self == Self::Of2021 {
            return Key(rank, segment.to_owned());
        }
        // Numbers go by their value, and `_` comes before any letter.
        let runs = segment
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let runs = runs.map(|run| match String::from_utf8_lossy(run) {
            number if run[0].is_ascii_digit() => format!("{number:0>20}"),
            word => word.replace('_', "!"),
        });
        Key(rank, runs.collect())
    }
}
