//! Writing a changed `use` item: a name a line if it was so, and else as rustfmt does by default.

use super::tree::Tree;
use crate::merge::rust::outline::Node;
use crate::merge::rust::outline::entry::Entry;
use crate::merge::rust::text::indent;

/// rustfmt's default, and the one other that is common.
const WIDTHS: [usize; 2] = [100, 80];

/// `node`, with `tree` after its `use`.
pub fn item(node: &Node, tree: &Tree) -> String {
    let path = Entry::of(node.span).item().filter(|_| tree.is_changed);
    let Some((_, path)) = path else {
        return node.span.text().to_owned();
    };
    let head = node.span.before(path).text_and_gap();
    let margin = node.gap.rsplit('\n').next().unwrap_or_default();
    let unit = indent::unit(node.body().text()).and_then(|inner| inner.strip_prefix(margin));
    let taken = margin.len()
        + head
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .trim_start()
            .len()
        + ";".len();
    let is_narrow = unit.is_some()
        && node
            .span
            .file()
            .lines()
            .take(200)
            .filter(|it| !it.contains("//"))
            .all(|it| it.len() <= WIDTHS[1]);
    let page = Page {
        unit: unit.unwrap_or("    "),
        width: WIDTHS[usize::from(is_narrow)],
    };
    format!("{head}{};", print(tree, page, margin, taken))
}

#[derive(Clone, Copy)]
struct Page<'a> {
    /// One level of indentation.
    unit: &'a str,
    width: usize,
}

/// `taken` is the width of whatever else stands on the tree's line.
fn print(tree: &Tree, page: Page, margin: &str, taken: usize) -> String {
    let path = tree.path.join("::");
    let Some(branches) = tree.branches.as_ref().filter(|_| tree.is_changed) else {
        return if tree.is_changed {
            path
        } else {
            tree.written.to_owned()
        };
    };
    let open = if tree.path.is_empty() {
        "{".to_owned()
    } else {
        path + "::{"
    };
    let inner = format!("{margin}{}", page.unit);
    let texts = branches
        .iter()
        .map(|it| print(it, page, &inner, inner.len() + ",".len()));
    let texts: Vec<_> = texts.collect();

    let is_vertical = has_a_name_a_line(tree.written);
    let one_line = format!("{open}{}}}", texts.join(", "));
    let is_flat = branches.iter().all(|it| it.branches.is_none());
    if is_flat && !is_vertical && taken + one_line.len() <= page.width {
        return one_line;
    }
    // Plain names share lines. Beside a nested list, each longer path has its own.
    let shares = |text: &str| !is_vertical && (is_flat || !text.contains("::"));
    let mut lines: Vec<String> = Vec::new();
    for text in texts {
        let has_room = |line: &&mut String| {
            shares(line) && shares(&text) && line.len() + text.len() + 2 < page.width
        };
        match lines.last_mut().filter(has_room) {
            Some(line) => *line += &format!(" {text},"),
            None => lines.push(format!("{inner}{text},")),
        }
    }
    format!("{open}\n{}\n{margin}}}", lines.join("\n"))
}

/// Whether plain names that could share a line each have their own.
fn has_a_name_a_line(written: &str) -> bool {
    let is_one_name = |line: &str| !line.trim_end_matches(',').contains([',', '{', '}']);
    let inner: Vec<_> = written.lines().skip(1).collect();
    let is_nested = inner.iter().any(|line| line.contains('{'));
    let could_share = |line: &str| is_one_name(line) && !(is_nested && line.contains("::"));
    !inner
        .iter()
        .any(|line| line.contains(", ") && !line.contains('{'))
        && (inner.len() == 2 && !is_nested
            || inner
                .windows(2)
                .any(|pair| pair.iter().all(|line| could_share(line))))
}
