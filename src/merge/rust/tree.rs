//! The structural merge: lists node by node, and nodes part by part.

use super::imports;
use super::layout::{self, Kept};
use super::list::{Row, align};
use super::outline::{List, ListKind, Node, Outline, Part, Piece};
use crate::merge::{Merged, Side, Three, lines};

/// The merged file, with `winner`'s side of each conflict, and whether there was one.
pub fn merge(files: Three<&Outline>, winner: Side) -> (String, bool) {
    let mut merger = Merger {
        files,
        winner,
        has_conflict: false,
    };
    (
        merger.list(files.map(|file| &file.items)),
        merger.has_conflict,
    )
}

struct Merger<'f> {
    files: Three<&'f Outline<'f>>,
    winner: Side,
    has_conflict: bool,
}

impl Merger<'_> {
    fn conflict(&mut self) -> Side {
        self.has_conflict = true;
        self.winner
    }

    fn list(&mut self, lists: Three<&List>) -> String {
        let is_needed = |name: &str| self.files.ours.count(name) > self.files.base.count(name);
        let reconciled = imports::reconcile(lists, &is_needed);
        let lists = reconciled.as_ref().map_or(lists, Three::as_ref);
        let alignment = align(
            lists.ours.kind,
            lists.map(|list| list.nodes.as_slice()),
            self.winner,
        );
        self.has_conflict |= alignment.has_conflict;

        let only = changes_value_twice(lists, &alignment.rows).then(|| self.conflict());
        let rows = alignment
            .rows
            .iter()
            .filter(|row| row.base.is_some() || only.is_none_or(|side| row.take(side).is_some()));
        let kept: Vec<_> = rows.filter_map(|&row| self.row(row)).collect();
        layout::write(lists, &kept)
    }

    /// `None` if the node is deleted.
    fn row<'n, 'a>(&mut self, row: Row<'n, 'a>) -> Option<Kept<'n, 'a>> {
        let whole = |node: &'n Node<'a>| Kept {
            row,
            node,
            text: node.whole.text.to_string(),
            remark: node.remark,
        };
        match (row.base, row.ours, row.theirs) {
            (base, Some(ours), Some(theirs)) => {
                let remarks = Three {
                    base: base.map_or("", |base| base.remark),
                    ours: ours.remark,
                    theirs: theirs.remark,
                };
                let side = remarks
                    .map(str::trim)
                    .settled()
                    .unwrap_or_else(|| self.conflict());
                let text = self.node(base, ours, theirs);
                let node = if text == theirs.whole.text && text != ours.whole.text {
                    theirs
                } else {
                    ours
                };
                Some(Kept {
                    row,
                    node,
                    text,
                    remark: remarks.take(side),
                })
            }
            (None, ours, theirs) => ours.or(theirs).map(whole),
            (Some(base), ours, theirs) => match ours.or(theirs)?.same_as(base) {
                true => None,
                false => row.take(self.conflict()).map(whole),
            },
        }
    }

    fn node(&mut self, base: Option<&Node>, ours: &Node, theirs: &Node) -> String {
        let Some(base) = base else {
            return self.added_twice(ours, theirs);
        };
        let nodes = Three { base, ours, theirs };
        let wholes = nodes.map(|node| &node.whole);
        let settled = wholes.map(|whole| whole.digest).settled();
        if settled == Some(Side::Ours) || base.whole.text == ours.whole.text {
            return wholes
                .take(settled.unwrap_or(Side::Theirs))
                .text
                .to_string();
        }
        // Even if the user only reformatted, going part by part keeps more of their formatting.
        let mut inner = Self {
            has_conflict: false,
            ..*self
        };
        let merged = inner.parts(nodes.map(|node| node.parts.as_slice()));
        if inner.has_conflict && settled.is_some() {
            return theirs.whole.text.to_string();
        }
        self.has_conflict |= inner.has_conflict;
        merged
    }

    /// Each side added a node of one name.
    fn added_twice(&mut self, ours: &Node, theirs: &Node) -> String {
        if ours.whole.digest == theirs.whole.digest {
            return ours.whole.text.to_string();
        }
        // They are one node if only their docs differ, or if they only hold other things.
        let hollow = |part: &Part<'_>| match part {
            Part::List(list)
                if matches!(list.kind, ListKind::Attributes | ListKind::Items)
                    || ours.name.as_deref() == Some("derive") =>
            {
                Some(List {
                    kind: list.kind,
                    nodes: Vec::new(),
                    end_gap: "",
                })
            }
            _ => None,
        };
        let base: Vec<_> = ours
            .parts
            .iter()
            .map(|part| hollow(part).map_or_else(|| part.clone(), Part::List))
            .collect();
        let is_same = ours.parts.len() == theirs.parts.len()
            && ours
                .parts
                .iter()
                .zip(&theirs.parts)
                .all(|(a, b)| hollow(a).is_some() || digest(a) == digest(b));
        match is_same {
            true => self.parts(Three {
                base: &base,
                ours: &ours.parts,
                theirs: &theirs.parts,
            }),
            false => Three {
                base: ours,
                ours,
                theirs,
            }
            .take(self.conflict())
            .whole
            .text
            .to_string(),
        }
    }

    /// Parts are merged one by one while the three have the same shape, and the rest as text.
    fn parts(&mut self, parts: Three<&[Part]>) -> String {
        let shapes = parts.map(|parts| parts.iter().map(shape).collect::<Vec<_>>());
        let same_shape = shapes.base == shapes.ours && shapes.base == shapes.theirs;
        let has_attributes = parts
            .try_map(|parts| (shape(parts.first()?) == Some(ListKind::Attributes)).then_some(()));
        let count = if same_shape {
            parts.base.len()
        } else {
            // The attributes and the visibility.
            has_attributes.map_or(0, |_| 2)
        };

        let mut out = String::new();
        for index in 0..count {
            let part = parts.map(|parts| &parts[index]);
            out += &match (part.base, part.ours, part.theirs) {
                (Part::List(base), Part::List(ours), Part::List(theirs)) => {
                    self.list(Three { base, ours, theirs })
                }
                _ => self.text(part.map(std::slice::from_ref)),
            };
        }
        out += &self.text(parts.map(|parts| &parts[count..]));
        out
    }

    fn text(&mut self, parts: Three<&[Part]>) -> String {
        let texts = parts.map(|parts| parts.iter().map(text).collect::<String>());
        let settled = parts
            .map(|parts| parts.iter().flat_map(digest).collect::<Vec<_>>())
            .settled();
        if settled.is_none()
            && let Merged::Clean(text) = lines::merge(texts.as_ref().map(String::as_str))
        {
            return text;
        }
        texts.take(settled.unwrap_or_else(|| self.conflict()))
    }
}

/// A builder has a call a line. In `a.b()`, a new call from each side makes a value that nobody meant.
fn changes_value_twice(lists: Three<&List>, rows: &[Row]) -> bool {
    let mut calls = lists.ours.nodes.iter().chain(&lists.theirs.nodes);
    let is_expression =
        lists.ours.kind == ListKind::Chain && !calls.any(|call| call.gap.contains('\n'));
    let is_repeatable = |call: &Node| call.name.as_ref().is_none_or(|name| name.contains('('));
    let adds = |side| {
        let mut added = rows
            .iter()
            .filter(|row| row.base.is_none())
            .filter_map(|row| row.take(side));
        added.any(|call| !is_repeatable(call))
    };
    is_expression && adds(Side::Ours) && adds(Side::Theirs)
}

fn shape(part: &Part) -> Option<ListKind> {
    match part {
        Part::Text(_) => None,
        Part::List(list) => Some(list.kind),
    }
}

fn digest(part: &Part) -> Vec<(u64, String)> {
    match part {
        Part::Text(Piece { digest, .. }) => vec![(*digest, String::new())],
        Part::List(list) => list
            .nodes
            .iter()
            .map(|node| (node.whole.digest, node.remark.trim().to_owned()))
            .collect(),
    }
}

fn text(part: &Part) -> String {
    match part {
        Part::Text(piece) => piece.text.to_string(),
        Part::List(list) => {
            let nodes = list.nodes.iter().flat_map(|node| {
                [
                    node.gap,
                    &node.whole.text,
                    if node.has_comma { "," } else { "" },
                    node.remark,
                ]
            });
            nodes.chain([list.end_gap]).collect()
        }
    }
}
