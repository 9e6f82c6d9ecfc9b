//! Small cases of each kind, in tables. Their outcomes are model-labelled.

mod items;
mod statements;

use crate::merge::rust::merge;
use crate::merge::{Merged, Three};

/// Checks each case with the sides as given and swapped. `None` is a conflict.
fn check<const N: usize>(cases: [([String; 3], Option<String>); N]) {
    let mut faults = Vec::new();
    for ([base, ours, theirs], expected) in &cases {
        let merged = merge(Three { base, ours, theirs }, false);
        let swapped = merge(
            Three {
                base,
                ours: theirs,
                theirs: ours,
            },
            false,
        );
        let is_right = match (&merged, &swapped, expected) {
            (Merged::Clean(text), Merged::Clean(_), Some(expected)) => text == expected,
            (Merged::Conflict { .. }, Merged::Conflict { .. }, None) => true,
            _ => false,
        };
        faults.extend((!is_right).then(|| format!("{ours}{theirs}{merged:?}\n{swapped:?}\n")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A function with these statements, which `¦` separates.
fn body(statements: &str) -> String {
    let lines = statements.split('¦').filter(|it| !it.is_empty());
    let lines: String = lines.map(|line| format!("    {line}\n")).collect();
    format!("fn run() {{\n{lines}}}\n")
}

/// A file with these lines, which `¦` separates.
fn file(lines: &str) -> String {
    lines.replace('¦', "\n") + "\n"
}
