//! Writing a merged list: the whitespace and commas between its nodes.

use super::list::Row;
use super::outline::{List, ListKind, Node, Role};
use crate::merge::{Side, Three};

/// A node of the merged list.
pub struct Kept<'n, 'a> {
    pub row: Row<'n, 'a>,
    /// The version that stands for it, where they differ.
    pub node: &'n Node<'a>,
    pub text: String,
    pub remark: &'a str,
}

pub fn write(lists: Three<&List>, kept: &[Kept]) -> String {
    let kind = lists.ours.kind;
    if kept.is_empty() {
        let empty = [lists.ours, lists.theirs]
            .into_iter()
            .find(|list| list.nodes.is_empty());
        return empty.map_or("", |list| list.end_gap).to_owned();
    }
    // The list keeps the user's shape, unless only the template's has grown to several lines.
    let has_grown = line_break(lists.ours).is_none() && line_break(lists.theirs).is_some();
    let model = if lists.ours.nodes.is_empty() || has_grown {
        lists.theirs
    } else {
        lists.ours
    };
    let line_break = line_break(model);
    let last_code = kept
        .iter()
        .rposition(|kept| kept.node.role != Role::Comment);

    let mut out = String::new();
    for (index, this) in kept.iter().enumerate() {
        let previous = index.checked_sub(1).map(|index| &kept[index]);
        match (previous, line_break) {
            (None, _) => out += model.nodes.first().map_or("", |first| first.gap),
            (Some(previous), Some(line_break)) => out += &gap(lists, previous, this, line_break),
            (Some(_), None) if kind == ListKind::Chain => {}
            (Some(_), None) => out.push(' '),
        }
        out += &this.text;
        if wants_comma(model, this, Some(index) == last_code) {
            out.push(',');
        }
        out += this.remark;
    }
    out + model.end_gap
}

/// A newline and the indentation of the list's nodes. `None` if it stands on one line.
fn line_break<'a>(list: &List<'a>) -> Option<&'a str> {
    let gaps = list.nodes.iter().map(|node| node.gap).chain([list.end_gap]);
    gaps.into_iter()
        .find_map(|gap| Some(&gap[gap.rfind('\n')?..]))
}

/// The whitespace between two nodes of a list that has a line for each.
fn gap(lists: Three<&List>, previous: &Kept, this: &Kept, line_break: &str) -> String {
    let ends_in_comment = previous.remark.contains("//") || previous.text.starts_with("//");
    // What each version has between these two, if they are neighbours there.
    let between = |list: &List, a: Option<&Node>, b: Option<&Node>| {
        let (a, b) = (
            list.nodes.element_offset(a?)?,
            list.nodes.element_offset(b?)?,
        );
        (a + 1 == b)
            .then(|| list.nodes[b].gap.to_owned())
            .filter(|gap| gap.contains('\n') || !ends_in_comment)
    };
    let gaps = Three {
        base: between(lists.base, previous.row.base, this.row.base),
        ours: between(lists.ours, previous.row.ours, this.row.ours),
        theirs: between(lists.theirs, previous.row.theirs, this.row.theirs),
    };
    let is_sorted_kind =
        matches!(this.node.role, Role::Module | Role::Use) && previous.node.role == this.node.role;
    if let Some(gap) = match gaps.settled() {
        Some(Side::Theirs) => gaps.theirs.or(gaps.ours),
        _ => gaps.ours.or(gaps.theirs),
    } {
        return gap;
    }

    let wants_blank_line = match (previous.node.role, lists.ours.kind) {
        (Role::Comment, _) if previous.row.ours.is_none() => this.node.has_blank_line_above(),
        (Role::Comment, _) => {
            let below = previous.row.ours.and_then(|comment| {
                lists
                    .ours
                    .nodes
                    .get(lists.ours.nodes.element_offset(comment)? + 1)
            });
            below.is_some_and(Node::has_blank_line_above)
        }
        _ if is_sorted_kind => {
            this.node.has_blank_line_above() && !this.node.is_same_block_as(previous.node)
        }
        (_, ListKind::Items) => {
            !(previous.node.role == Role::Inner && this.node.role == Role::Inner)
        }
        _ => this.node.has_blank_line_above(),
    };
    format!("{}{line_break}", if wants_blank_line { "\n" } else { "" })
}

fn wants_comma(model: &List, this: &Kept, is_last: bool) -> bool {
    match model.kind {
        _ if this.node.role == Role::Comment => false,
        ListKind::Members if is_last => {
            let last = model.nodes.iter().rfind(|node| node.role != Role::Comment);
            last.map_or(line_break(model).is_some(), |last| last.has_comma)
        }
        ListKind::Members => true,
        ListKind::Arms if this.text == this.node.whole.text && (is_last || this.node.has_comma) => {
            this.node.has_comma
        }
        ListKind::Arms => !(this.text.contains("=> {") && this.text.ends_with('}')),
        _ => false,
    }
}
