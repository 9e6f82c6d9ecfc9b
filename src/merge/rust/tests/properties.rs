//! The audit's rules, checked once more by lines and their indentation.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::edits::RENAMED;
use super::{Trial, merge_cleanly};
use crate::merge::{Side, Three, lines};

const SEEDS: u64 = 300;

/// A line that says something, under its names from before any renaming.
#[derive(PartialEq)]
struct Line {
    text: String,
    indent: usize,
}

fn lines_of(text: &str) -> Vec<Line> {
    static SUFFIX: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(&format!(r"{RENAMED}\d+")).unwrap());
    let lines = text
        .lines()
        .filter(|line| line.contains(char::is_alphanumeric));
    let line = |line: &str| Line {
        text: if line.contains(RENAMED) {
            SUFFIX.replace_all(line.trim(), "").into_owned()
        } else {
            line.trim().to_owned()
        },
        indent: line.len() - line.trim_start().len(),
    };
    lines.map(line).collect()
}

fn count(lines: &[Line], text: &str) -> usize {
    lines.iter().filter(|line| line.text == text).count()
}

fn position(lines: &[Line], text: &str) -> Option<usize> {
    lines
        .iter()
        .position(|line| line.text == text)
        .filter(|_| count(lines, text) == 1)
}

/// The lines that open the blocks around the one at `index`, innermost first.
fn openers(lines: &[Line], index: usize) -> Vec<&str> {
    let mut indent = lines[index].indent;
    let above = lines[..index].iter().rev().filter(|line| {
        let opens = line.indent < indent;
        indent = indent.min(line.indent);
        opens
    });
    above.map(|line| line.text.as_str()).collect()
}

fn broken_rule(trial: &Trial, merged: &str) -> Option<String> {
    let (inputs, result) = (trial.texts().map(lines_of), lines_of(merged));
    for Line { text, .. } in inputs.as_ref().all().flatten().chain(&result) {
        let counts = inputs.as_ref().map(|lines| count(lines, text));
        let expected = counts.settled().map(|side| counts.take(side));
        if counts.all().all(|count| count <= 1) && expected != Some(count(&result, text)) {
            return Some(format!("{text:?} is there {} times", count(&result, text)));
        }
    }
    for side in Side::BOTH {
        let (own, other) = (
            inputs.as_ref().take(side),
            inputs.as_ref().take(side.other()),
        );
        let other_moves = [&trial.theirs, &trial.ours][usize::from(side == Side::Theirs)].has_moves;
        for (index, line) in own
            .iter()
            .enumerate()
            .filter(|(_, it)| count(&inputs.base, &it.text) == 0)
        {
            let Some(now) = position(&result, &line.text) else {
                continue;
            };
            let mut around = openers(&result, now);
            around.retain(|opener| !(opener.starts_with("if guard") && count(other, opener) > 0));
            if around != openers(own, index) {
                return Some(format!("{:?} is in another block", line.text));
            }
            let code_below = |lines: &[Line], at: usize| {
                lines[at..]
                    .iter()
                    .find(|it| !it.text.starts_with("//"))
                    .map(|it| it.text.clone())
            };
            if line.text.starts_with("// note")
                && code_below(own, index) != code_below(&result, now)
            {
                return Some(format!("{:?} is above other code", line.text));
            }
            let is_misplaced = |(at, it): (usize, &Line)| {
                let in_result = position(&result, &it.text).filter(|_| count(own, &it.text) == 1);
                openers(own, at).last() == openers(own, index).last()
                    && in_result.is_some_and(|there| (at < index) != (there < now))
            };
            if line.text.starts_with("step")
                && !other_moves
                && own.iter().enumerate().any(is_misplaced)
            {
                return Some(format!("{:?} is out of order", line.text));
            }
        }
        let text = trial.texts().take(side);
        let renamed = text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .find(|word| word.contains(RENAMED) && !merged.contains(word));
        if let Some(name) = renamed {
            return Some(format!("{name} has its old name"));
        }
    }
    syn::parse_file(merged).err().map(|error| error.to_string())
}

#[test]
fn a_clean_merge_has_each_sides_edits_where_it_made_them() {
    let (mut clean, mut beyond_lines) = (0, 0);
    for trial in (0..SEEDS).map(Trial::new) {
        let Some(merged) = merge_cleanly(trial.texts()) else {
            continue;
        };
        if let Some(rule) = broken_rule(&trial, &merged) {
            panic!("{rule}: {}", trial.show(&merged));
        }
        clean += 1;
        beyond_lines += u64::from(lines::merge(trial.texts()).is_none());
    }
    // A merge that always gave up would break no rule.
    assert!(
        clean > SEEDS / 2 && beyond_lines > SEEDS / 10,
        "{clean} clean, {beyond_lines} beyond lines"
    );
}

#[test]
fn one_changed_side_gives_that_sides_bytes() {
    for trial in (0..SEEDS / 4).map(Trial::new) {
        let (base, changed) = (trial.base, trial.ours.text.as_str());
        for (ours, theirs) in [(changed, base), (base, changed), (changed, changed)] {
            let merged = merge_cleanly(Three { base, ours, theirs });
            assert_eq!(merged.as_deref(), Some(changed), "seed {}", trial.seed);
        }
    }
}

#[test]
fn swapping_the_sides_changes_no_more_than_the_order_of_additions() {
    for trial in (0..SEEDS).map(Trial::new) {
        let Three { base, ours, theirs } = trial.texts();
        let old = lines_of(base);
        let view = |merged: &String| {
            let (old, mut new): (Vec<_>, Vec<_>) = lines_of(merged)
                .into_iter()
                .map(|it| (it.text, it.indent))
                .partition(|(text, _)| count(&old, text) > 0);
            new.sort();
            (old, new)
        };
        let merged = merge_cleanly(trial.texts());
        let swapped = merge_cleanly(Three {
            base,
            ours: theirs,
            theirs: ours,
        });
        let shown = merged
            .as_ref()
            .or(swapped.as_ref())
            .map_or(base, String::as_str);
        assert!(
            merged.as_ref().map(view) == swapped.as_ref().map(view),
            "{}== swapped\n{swapped:?}",
            trial.show(shown)
        );
    }
}
