//! Ordering and writing a `use` item as rustfmt does by default.

use std::collections::BTreeMap;

use super::Import;

const MAX_WIDTH: usize = 100;

/// Orders one segment of a path, or a module's name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SortKey(u8, String);

impl SortKey {
    const LIST: Self = Self(u8::MAX, String::new());

    /// Numbers go by their value, and `_` comes before any letter.
    pub fn of(segment: &str) -> Self {
        let rank = match segment.split(' ').next().unwrap_or_default() {
            "self" => 0,
            "super" => 1,
            "crate" => 2,
            "*" => 4,
            _ => 3,
        };
        let runs = segment
            .as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let runs = runs.map(|run| match String::from_utf8_lossy(run) {
            number if run[0].is_ascii_digit() => format!("{number:0>20}"),
            word => word.replace('_', "!"),
        });
        Self(rank, runs.collect())
    }
}

impl Import {
    /// A list in braces sorts after any single name beside it.
    pub fn sort_key(&self) -> Vec<SortKey> {
        let first = self
            .leaves
            .first()
            .into_iter()
            .flat_map(|leaf| leaf.path.iter().enumerate());
        let shared = first.take_while(|(index, segment)| {
            self.leaves
                .iter()
                .all(|leaf| leaf.path.get(*index) == Some(segment))
        });
        let list = (self.leaves.len() > 1).then_some(SortKey::LIST);
        shared
            .map(|(_, segment)| SortKey::of(segment))
            .chain(list)
            .collect()
    }

    /// The item, for a line that starts with `indent`. `unit` is one level more.
    pub(super) fn text(&self, indent: &str, unit: &str) -> String {
        let paths: Vec<_> = self
            .leaves
            .iter()
            .map(|leaf| leaf.path.as_slice())
            .collect();
        let head = self.head.lines().last().unwrap_or_default().trim_start();
        let tree = Printer { unit }.tree(&paths, indent, indent.len() + head.len() + " ;".len());
        format!("{} {tree};", self.head)
    }
}

struct Printer<'a> {
    unit: &'a str,
}

impl Printer<'_> {
    /// `taken` is the width of whatever else stands on the tree's line.
    fn tree(&self, paths: &[&[String]], indent: &str, taken: usize) -> String {
        let mut branches: BTreeMap<_, Vec<&[String]>> = BTreeMap::new();
        for path in paths {
            let (first, rest) = path
                .split_first()
                .map_or(("self", *path), |(first, rest)| (first, rest));
            branches
                .entry((SortKey::of(first), first))
                .or_default()
                .push(rest);
        }
        let inner = format!("{indent}{}", self.unit);
        let (branch_indent, branch_taken) = match branches.len() {
            1 => (indent, taken),
            _ => (inner.as_str(), inner.len() + ",".len()),
        };
        let branches = branches.into_iter().map(|((_, segment), rests)| {
            match rests.iter().all(|rest| rest.is_empty()) {
                true => segment.to_owned(),
                false => format!(
                    "{segment}::{}",
                    self.tree(
                        &rests,
                        branch_indent,
                        branch_taken + segment.len() + "::".len()
                    )
                ),
            }
        });
        let branches: Vec<_> = branches.collect();

        let one_line = format!("{{{}}}", branches.join(", "));
        match branches.as_slice() {
            [only] => only.clone(),
            _ if taken + one_line.len() <= MAX_WIDTH && !one_line[1..].contains('{') => one_line,
            _ => format!("{{\n{}{indent}}}", filled(&branches, &inner)),
        }
    }
}

/// Plain names share lines, and each longer path has its own.
fn filled(branches: &[String], indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for branch in branches {
        let is_plain = |text: &str| !text.contains("::");
        let has_room = |line: &&mut String| {
            is_plain(line) && is_plain(branch) && line.len() + branch.len() + 2 < MAX_WIDTH
        };
        match lines.last_mut().filter(has_room) {
            Some(line) => *line += &format!(" {branch},"),
            None => lines.push(format!("{indent}{branch},")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}
