//! The merge by structure: lists node by node, and nodes part by part.

mod disputes;
mod layout;
mod placing;
mod rows;
mod twins;

use std::collections::HashSet;

use self::layout::Kept;
pub use self::rows::Row;
use super::imports;
use super::outline::entry::Entry;
use super::outline::names::VALUE;
use super::outline::{List, ListKind, Node, Owner, Part, Role};
use super::text::Span;
use crate::merge::reason::{both_changed, quote};
use crate::merge::steps::Combined;
use crate::merge::{Side, Three};

/// Imports of the `needed` names stay, even if a side dropped them.
pub fn file(files: Three<&List>, winner: Side, needed: &HashSet<String>) -> Combined {
    let mut combiner = Combiner {
        winner,
        needed,
        conflicts: Vec::new(),
    };
    let text = combiner.list(files);
    Combined {
        text,
        conflicts: combiner.conflicts,
    }
}

struct Combiner<'n> {
    winner: Side,
    needed: &'n HashSet<String>,
    conflicts: Vec<String>,
}

impl Combiner<'_> {
    fn conflict(&mut self, detail: String) -> Side {
        self.conflicts.push(both_changed(detail));
        self.winner
    }

    fn each_wrote(&mut self, ours: &str, theirs: &str) -> Side {
        let mut lines = ours.lines().zip(theirs.lines());
        let (ours, theirs) = lines
            .find(|(a, b)| a.trim() != b.trim())
            .unwrap_or((ours, theirs));
        self.conflict(format!(
            "you wrote {} and the template {}",
            quote(ours),
            quote(theirs)
        ))
    }

    fn list(&mut self, lists: Three<&List>) -> String {
        let rows = rows::align(lists, self.winner);
        let mut is_disputed = vec![false; rows.len()];
        for (place, detail) in disputes::find(lists, &rows) {
            self.conflict(detail);
            is_disputed[place].fill(true);
        }
        let mut imports = imports::merge(lists, &rows, self.needed);

        let mut kept = Vec::new();
        for (index, &row) in rows.iter().enumerate() {
            let nodes = row.nodes(lists);
            let merged = match imports.remove(&index) {
                _ if is_disputed[index] => nodes.take(self.winner).map(whole),
                Some(text) => text.map(|text| (text, self.remark(nodes))),
                None => self.row(lists.ours.kind, nodes),
            };
            kept.extend(merged.map(|(text, remark)| Kept { row, text, remark }));
        }
        layout::write(lists, &kept)
    }

    /// The node's text and remark. `None` if it is deleted.
    fn row<'a>(
        &mut self,
        within: ListKind,
        nodes: Three<Option<&Node<'a>>>,
    ) -> Option<(String, &'a str)> {
        match (nodes.base, nodes.ours, nodes.theirs) {
            (Some(base), Some(ours), Some(theirs)) => Some((
                self.node(within, Three { base, ours, theirs }),
                self.remark(nodes),
            )),
            (None, Some(ours), Some(theirs)) => {
                Some((self.twins(within, ours, theirs), self.remark(nodes)))
            }
            (None, ours, theirs) => ours.or(theirs).map(whole),
            (Some(base), ours, theirs) if ours.or(theirs)?.same_as(base) => None,
            (Some(base), ours, _) => {
                let editor = if ours.is_some() {
                    Side::Ours
                } else {
                    Side::Theirs
                };
                let (deleter, what) = (editor.other(), quote(base.body().text()));
                let side =
                    self.conflict(format!("{editor} edited {what}, which {deleter} removed"));
                nodes.take(side).map(whole)
            }
        }
    }

    fn remark<'a>(&mut self, nodes: Three<Option<&Node<'a>>>) -> &'a str {
        let remarks = nodes.map(|node| node.or(nodes.base).map_or("", |node| node.remark));
        let settled = remarks.map(str::trim).settled();
        remarks.take(settled.unwrap_or_else(|| self.each_wrote(remarks.ours, remarks.theirs)))
    }

    fn node(&mut self, within: ListKind, nodes: Three<&Node>) -> String {
        let texts = nodes.map(|node| node.span.text());
        if let Some(side) = texts.settled() {
            return texts.take(side).to_owned();
        }
        // Even if one side only reformatted it, going part by part keeps more of that.
        let before = self.conflicts.len();
        let merged = self.parts(within, nodes);
        let side = match (merged, nodes.map(|node| node.digest).settled()) {
            (Some(text), None) => return text,
            (Some(text), _) if self.conflicts.len() == before => return text,
            (_, settled) => {
                self.conflicts.truncate(before);
                settled.unwrap_or_else(|| self.each_wrote(texts.ours, texts.theirs))
            }
        };
        texts.take(side).to_owned()
    }

    /// `None` unless the three have parts, and the same kinds of them.
    fn parts(&mut self, within: ListKind, nodes: Three<&Node>) -> Option<String> {
        let parts = nodes.map(|node| node.parts(within));
        let count = parts.base.len();
        let brackets = nodes.map(|node| node.span.text().chars().next_back());
        let is_link = within == ListKind::Chain;
        if count == 0
            || parts.as_ref().all().any(|parts| parts.len() != count)
            || is_link && brackets.all().any(|bracket| bracket != brackets.base)
        {
            return None;
        }
        let mut merged = String::new();
        for index in 0..count {
            let part = parts.as_ref().map(|parts| parts[index]);
            if let Some(texts) = part.try_map(Part::text) {
                let settled = texts.settled().or(texts.map(str::trim).settled());
                merged += texts
                    .take(settled.unwrap_or_else(|| self.each_wrote(texts.ours, texts.theirs)));
            } else {
                let kind = Part::common_kind(part.all())?;
                let lists = nodes
                    .zip(part)
                    .try_map(|(node, part)| node.list(kind, part))?;
                merged += &self.list(lists.as_ref());
            }
        }
        Some(merged)
    }

    /// Each side added a node of one name.
    fn twins(&mut self, within: ListKind, ours: &Node, theirs: &Node) -> String {
        let side = twins::fuller(within, ours, theirs);
        if let Some(text) = side.is_none().then(|| self.join(ours, theirs)).flatten() {
            return text;
        }
        let side =
            side.unwrap_or_else(
                || match ours.name.as_deref().filter(|name| *name != VALUE) {
                    Some(name) => self.conflict(format!("each added {}, differently", quote(name))),
                    None => self.each_wrote(ours.span.text(), theirs.span.text()),
                },
            );
        if side == Side::Ours { ours } else { theirs }
            .span
            .text()
            .to_owned()
    }

    /// Two new modules, `impl` blocks or derives of one name become one, with the contents of both.
    fn join(&mut self, ours: &Node, theirs: &Node) -> Option<String> {
        fn contents<'a>(node: &Node<'a>) -> Option<(ListKind, Span<'a>)> {
            let last = node.span.trees().last().filter(|tree| tree.is_group())?;
            let is_module = Entry::of(node.span)
                .item()
                .is_some_and(|(word, _)| word == "mod");
            match (node.owner, node.role) {
                (Owner::Attribute, Role::Impl) => Some((
                    ListKind::Members,
                    last.inside().trees().find(|it| it.is("("))?,
                )),
                (_, role) => (is_module || role == Role::Impl).then_some((ListKind::Items, last)),
            }
        }
        let ((kind, our_group), (_, their_group)) = (contents(ours)?, contents(theirs)?);
        let head = ours.span.before(our_group);
        if head.digest() != theirs.span.before(their_group).digest() {
            return None;
        }
        let lists = Three {
            base: List::empty(kind),
            ours: List::inside(our_group, kind, ours.owner)?,
            theirs: List::inside(their_group, kind, ours.owner)?,
        };
        // A module's own docs and attributes would hold for the other's items too.
        let inner = lists.as_ref().map(|list| {
            let nodes = list.nodes.iter().filter(|node| node.role == Role::Inner);
            nodes.map(|node| node.digest).collect::<Vec<_>>()
        });
        inner.settled()?;
        let close = ours.span.after(our_group.inside()).text();
        Some(
            [
                head.text_and_gap(),
                our_group.head(),
                &self.list(lists.as_ref()),
                close,
            ]
            .concat(),
        )
    }
}

fn whole<'a>(node: &Node<'a>) -> (String, &'a str) {
    (node.span.text().to_owned(), node.remark)
}
