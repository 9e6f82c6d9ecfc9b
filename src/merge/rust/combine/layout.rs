//! Writing a merged list: the whitespace and commas between its nodes.

use std::borrow::Cow;

use super::rows::Row;
use crate::merge::rust::imports;
use crate::merge::rust::outline::{List, ListKind, Node, Role};
use crate::merge::rust::text::is_blank;
use crate::merge::{Side, Three};

/// A node of the merged list.
pub struct Kept<'a> {
    pub row: Row,
    pub text: String,
    pub remark: &'a str,
}

pub fn write(lists: Three<&List>, kept: &[Kept]) -> String {
    if kept.is_empty() {
        let empty = lists.all().find(|list| list.nodes.is_empty());
        return empty.map_or("", |list| list.end_gap).to_owned();
    }
    let layout = Layout::of(lists, kept);
    let last_code = kept.iter().rposition(|it| !it.row.node(lists).is_comment());

    let mut out = layout.edge(|list| list.nodes[0].gap).to_owned();
    for (index, this) in kept.iter().enumerate() {
        if index > 0 {
            out += &layout.gap(&kept[index - 1], &kept[index..]);
        }
        out += &this.text;
        if layout.wants_comma(this, Some(index) == last_code) {
            out.push(',');
        }
        out += this.remark;
    }
    out + layout.edge(|list| list.end_gap)
}

struct Layout<'l, 'a> {
    lists: Three<&'l List<'a>>,
    /// What each version has before a node that starts a line.
    line_breaks: Three<Option<&'a str>>,
    /// The side whose shape the result takes: one line, or several.
    model: Side,
}

impl<'l, 'a> Layout<'l, 'a> {
    fn of(lists: Three<&'l List<'a>>, kept: &[Kept]) -> Self {
        let line_breaks = lists.map(|list| {
            let mut gaps = (0..list.nodes.len()).map(|index| list.nodes[index].gap);
            let found = gaps.find_map(|gap| Some(&gap[gap.rfind('\n')?..]));
            let last = || Some(&list.end_gap[list.end_gap.rfind('\n')?..]);
            found.or_else(|| last().filter(|_| !list.nodes.is_empty()))
        });
        let is_tall = line_breaks.map(|it| it.is_some());
        let tall = if is_tall.ours {
            Side::Ours
        } else {
            Side::Theirs
        };
        let has_grown = kept
            .iter()
            .any(|it| it.row.is_added_only_by(tall) || ends_in_comment(it));
        let margins = lists.map(|list| list.nodes.first().map(|first| first.span.margin_before()));
        let model = match (line_breaks.settled(), margins.settled()) {
            _ if lists.ours.nodes.is_empty() => Side::Theirs,
            _ if lists.theirs.nodes.is_empty() => Side::Ours,
            _ if is_tall.ours != is_tall.theirs && has_grown => tall,
            // The other side's line breaks are for another depth.
            (_, Some(side)) if margins.ours != margins.theirs => side,
            (side, _) => side.unwrap_or(Side::Ours),
        };
        Self {
            lists,
            line_breaks,
            model,
        }
    }

    /// The whitespace at one end of the list.
    fn edge(&self, of: impl Fn(&List<'a>) -> &'a str) -> &'a str {
        let gaps = self
            .lists
            .try_map(|list| (!list.nodes.is_empty()).then(|| of(list)));
        let have_one_shape = self.line_breaks.ours == self.line_breaks.theirs;
        let side = gaps
            .filter(|_| have_one_shape)
            .and_then(|gaps| gaps.settled());
        let model = self.lists.take(side.unwrap_or(self.model));
        if model.nodes.is_empty() {
            ""
        } else {
            of(model)
        }
    }

    /// The whitespace between `previous` and the first of the `rest`.
    fn gap(&self, previous: &Kept, rest: &[Kept]) -> Cow<'a, str> {
        let this = &rest[0];
        let line_break = self.line_breaks.take(self.model);
        let fits = |(side, gap): &(Side, &str)| {
            self.line_breaks.take(*side) == line_break
                && (gap.contains('\n') || !ends_in_comment(previous))
        };
        match (
            self.written_gap(previous.row, this.row).filter(fits),
            line_break,
        ) {
            (Some((_, gap)), _) => gap.into(),
            (None, Some(line_break)) if self.wants_blank_line(previous.row, rest) => {
                format!("\n{line_break}").into()
            }
            (None, line_break) => match (self.lists.ours.kind, this.text.chars().next()) {
                (ListKind::Clauses | ListKind::Chain, Some('?' | ';')) => "".into(),
                (ListKind::Clauses, _) if !ends_in_comment(previous) => " ".into(),
                (ListKind::Chain, Some('.')) => line_break.unwrap_or("").into(),
                _ => line_break.unwrap_or(" ").into(),
            },
        }
    }

    /// The gap that a side has between these two.
    fn written_gap(&self, previous: Row, this: Row) -> Option<(Side, &'a str)> {
        let gaps = this.nodes(self.lists).map(|node| node.map(|node| node.gap));
        let are_neighbours = previous
            .zip(this)
            .map(|(a, b)| a.zip(b).is_some_and(|(a, b)| a + 1 == b));
        let side = match (are_neighbours.ours, are_neighbours.theirs) {
            (true, true) => gaps.settled().unwrap_or(Side::Ours),
            (false, false) => return None,
            (is_ours, _) => {
                // A blank line that the other side put above `this` stays, whatever comes above it.
                let side = if is_ours { Side::Ours } else { Side::Theirs };
                let other = side.other();
                let is_blank_in = gaps.map(|gap| gap.is_some_and(is_blank));
                let is_respaced = is_blank_in.take(other)
                    && !is_blank_in.base
                    && self.follows_the_same(this, other);
                if is_respaced { other } else { side }
            }
        };
        Some((side, gaps.take(side)?))
    }

    /// Whether the node above `row` in `side` is the one above it in the base.
    fn follows_the_same(&self, row: Row, side: Side) -> bool {
        let above = row.zip(self.lists).map(|(index, list)| {
            let node = &list.nodes[index?.checked_sub(1)?];
            Some(node.digest)
        });
        above.base.is_some() && above.base == above.take(side)
    }

    /// For two nodes that no side has next to each other.
    fn wants_blank_line(&self, previous: Row, rest: &[Kept]) -> bool {
        let this = rest[0].row;
        let (above, below) = (previous.node(self.lists), this.node(self.lists));
        let mut versions = previous.zip(this).zip(self.lists).all();
        if let Some((list, a, b)) = versions.find_map(|((a, b), list)| Some((list, a?, b?))) {
            return is_blank(list.gap_after(a))
                || list.nodes[b].has_blank_line_above() && !list.is_heading(a);
        }
        let (list, index) = previous.origin(self.lists);
        let blank_after = list
            .nodes
            .get(index + 1)
            .map(|next| next.has_blank_line_above());
        let (list, index) = this.origin(self.lists);
        let blank_before = (index > 0).then(|| below.has_blank_line_above());
        match (above.role, list.kind) {
            (Role::Comment, _) => blank_after == Some(true),
            _ if imports::are_kin(above, below) => {
                blank_after == Some(true) && blank_before == Some(true)
            }
            (Role::Inner, _) => below.role != Role::Inner,
            (_, ListKind::Items) => {
                let is_short = |node: &Node| !node.span.text().contains('\n');
                let are_tight =
                    blank_after.or(blank_before) == Some(false) || blank_before == Some(false);
                !(are_tight && above.role == below.role && is_short(above) && is_short(below))
            }
            // If the base has a blank line there, both added to the paragraph below it.
            _ if blank_after == Some(false) => {
                let old = rest.iter().find_map(|it| it.row.nodes(self.lists).base);
                blank_before == Some(true) && !old.is_some_and(Node::has_blank_line_above)
            }
            _ => blank_before.or(blank_after) == Some(true),
        }
    }

    fn wants_comma(&self, this: &Kept, is_last: bool) -> bool {
        let (model, nodes) = (self.lists.take(self.model), this.row.nodes(self.lists));
        let node = this.row.node(self.lists);
        match model.kind {
            kind if !kind.has_commas() || node.is_comment() => false,
            ListKind::Arms => {
                let is_block = |node: &&Node| node.span.text().ends_with('}');
                let commas = nodes.map(|node| node.filter(is_block).map(|it| it.has_comma));
                let written = commas.settled().and_then(|side| commas.take(side));
                !this.text.ends_with('}')
                    || written.or(commas.all().flatten().next()) != Some(false)
            }
            _ if !is_last => true,
            _ if node.role == Role::Last => false,
            _ => {
                let commas = self.lists.map(|list| {
                    let last = list.nodes.iter().rfind(|node| !node.is_comment());
                    last.filter(|node| node.role != Role::Last)
                        .map(|node| node.has_comma)
                });
                let side = commas
                    .settled()
                    .filter(|_| self.line_breaks.ours == self.line_breaks.theirs);
                commas
                    .take(side.unwrap_or(self.model))
                    .unwrap_or(self.line_breaks.take(self.model).is_some())
            }
        }
    }
}

fn ends_in_comment(kept: &Kept) -> bool {
    let last_line = kept.text.rsplit('\n').next().unwrap_or_default();
    kept.remark.contains("//") || last_line.trim_start().starts_with("//")
}
