//! Right merges, broken on purpose in each way that a merge could go wrong. The audit alone has to notice.

use super::{Trial, merge_cleanly};
use crate::merge::Three;
use crate::merge::rust::audit;
use crate::merge::rust::text::Source;

const SEEDS: u64 = 300;

/// Breaks the lines of a merge. `None` if they give it nothing to break.
type Sabotage = fn(&Trial, &mut Vec<String>) -> Option<()>;

const SABOTAGES: [(&str, Sabotage); 9] = [
    ("lose an addition", |_, lines| {
        find(lines, "step").map(|at| drop(lines.remove(at)))
    }),
    ("double an addition", |_, lines| {
        find(lines, "step").map(|at| lines.insert(at, lines[at].clone()))
    }),
    ("lose a comment", |_, lines| {
        find(lines, "// note").map(|at| drop(lines.remove(at)))
    }),
    ("lose an import", |_, lines| {
        find(lines, "use crate1").map(|at| drop(lines.remove(at)))
    }),
    ("lose what both kept", |trial, lines| {
        let at = lines
            .iter()
            .position(|line| is_kept_statement(trial, line))?;
        lines.remove(at);
        Some(())
    }),
    ("bring back what one side removed", |trial, lines| {
        let is_removed = |line: &&str| {
            is_statement(line)
                && is_once_in(trial.base, line)
                && is_once_in(&trial.ours.text, line)
                && !trial.theirs.text.contains(line.trim())
        };
        let line = trial.base.lines().find(is_removed)?;
        let at = lines
            .iter()
            .position(|line| is_kept_statement(trial, line))?;
        lines.insert(at, line.to_owned());
        Some(())
    }),
    (
        "swap an addition with the statement below",
        |trial, lines| {
            let at = find(lines, "step").filter(|at| is_its_neighbour(trial, lines, *at))?;
            lines.swap(at, at + 1);
            Some(())
        },
    ),
    ("put an addition into another block", |trial, lines| {
        let at = find(lines, "step").filter(|at| is_its_neighbour(trial, lines, *at))?;
        let line = lines.remove(at);
        let other = lines
            .iter()
            .enumerate()
            .position(|(index, it)| it.ends_with('{') && it.contains("fn ") && index > at)?;
        lines.insert(other + 1, line);
        Some(())
    }),
    ("part a comment from its code", |trial, lines| {
        let at = find(lines, "// note").filter(|at| is_its_neighbour(trial, lines, *at))?;
        lines.swap(at, at + 1);
        Some(())
    }),
];

fn find(lines: &[String], start: &str) -> Option<usize> {
    lines
        .iter()
        .position(|line| line.trim_start().starts_with(start))
}

fn is_statement(line: &str) -> bool {
    line.starts_with(' ')
        && line.ends_with(");")
        && line.matches('(').count() == line.matches(')').count()
}

fn is_once_in(text: &str, line: &str) -> bool {
    text.matches(line.trim()).count() == 1
}

fn is_kept_statement(trial: &Trial, line: &str) -> bool {
    is_statement(line) && trial.texts().all().all(|text| is_once_in(text, line))
}

/// Whether an old statement is below the new line at `at`, as in the side that wrote that.
fn is_its_neighbour(trial: &Trial, lines: &[String], at: usize) -> bool {
    let pair = lines[at..]
        .iter()
        .take(2)
        .cloned()
        .collect::<Vec<_>>()
        .join("\n");
    lines
        .get(at + 1)
        .is_some_and(|below| is_kept_statement(trial, below))
        && trial.texts().all().any(|text| text.contains(&pair))
}

fn is_doubted(texts: Three<&str>, result: &str) -> bool {
    let sources = texts.map(|text| Source::read(text).unwrap());
    let result = Source::read(result).unwrap();
    !audit::doubts(sources.as_ref().map(Source::all), result.all()).is_empty()
}

#[test]
fn the_audit_catches_each_way_of_breaking_a_merge() {
    let mut tried = SABOTAGES.map(|_| 0);
    for trial in (0..SEEDS).map(Trial::new) {
        let Some(merged) = merge_cleanly(trial.texts()) else {
            continue;
        };
        for ((name, sabotage), tried) in SABOTAGES.iter().zip(&mut tried) {
            let mut lines = merged.lines().map(str::to_owned).collect();
            if sabotage(&trial, &mut lines).is_some() {
                let broken = lines.join("\n") + "\n";
                assert!(
                    is_doubted(trial.texts(), &broken),
                    "{name}: {}",
                    trial.show(&broken)
                );
                *tried += 1;
            }
        }
    }
    assert!(tried.iter().all(|count| *count > 0), "{tried:?}");
}

#[test]
fn the_audit_catches_a_wrong_order_inside_a_statement_and_around_a_macro() {
    let chain = |calls: &str| format!("fn f() {{\n    let a = B::new(){calls};\n}}\n");
    let items = |order: &[&str]| order.iter().map(|it| format!("{it}\n")).collect::<String>();
    let (shorthand, old, new) = ("#[macro_use]\nmod shorthand;", "mod orders;", "mod audit;");
    for ([base, ours, theirs], right, wrong) in [
        (
            [".x()", ".w().x()", ".x().y()"].map(chain),
            chain(".w().x().y()"),
            chain(".w().y().x()"),
        ),
        (
            [&[old][..], &[old, new], &[shorthand, old]].map(items),
            items(&[shorthand, new, old]),
            items(&[new, old, shorthand]),
        ),
    ] {
        let texts = Three {
            base: &*base,
            ours: &*ours,
            theirs: &*theirs,
        };
        assert!(!is_doubted(texts, &right), "{right}");
        assert!(is_doubted(texts, &wrong), "{wrong}");
    }
}
