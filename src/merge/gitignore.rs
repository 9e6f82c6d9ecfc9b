//! Merging `.gitignore` by lines, or else as a set of entries.

use std::collections::HashSet;

use super::{Three, lines};

pub fn merge(texts: Three<&str>) -> String {
    let repeats = |text: &str| {
        let mut seen = HashSet::new();
        let entries = text
            .lines()
            .map(entry)
            .filter(|it| !it.is_empty() && !it.starts_with('#'));
        entries.filter(|entry| !seen.insert(*entry)).count()
    };
    let by_lines = lines::merge(texts);
    let by_lines =
        by_lines.filter(|text| repeats(text) <= repeats(texts.ours).max(repeats(texts.theirs)));
    by_lines.unwrap_or_else(|| by_entries(texts))
}

fn by_entries(texts: Three<&str>) -> String {
    let exact = texts.map(|text| text.lines().map(str::trim_end).collect::<HashSet<_>>());
    let was_dropped =
        |line: &str| !line.is_empty() && exact.base.contains(line) && !exact.theirs.contains(line);
    let mut lines: Vec<_> = texts
        .ours
        .lines()
        .filter(|line| !was_dropped(line.trim_end()))
        .collect();

    let mut present: HashSet<_> = lines.iter().map(|line| entry(line)).collect();
    for line in texts.theirs.lines().map(str::trim_end) {
        if !line.is_empty() && !exact.base.contains(line) && present.insert(entry(line)) {
            lines.push(line);
        }
    }
    lines.into_iter().flat_map(|line| [line, "\n"]).collect()
}

/// `/target`, `target/` and `**/target` are one entry to the person who wrote them.
fn entry(line: &str) -> &str {
    let line = line.trim_end();
    line.strip_prefix("**/").unwrap_or(line).trim_matches('/')
}
