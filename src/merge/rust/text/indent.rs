//! Giving the template the indentation of the user's file.

use std::borrow::Cow;

use super::Source;
use crate::merge::Three;

/// The three, indented as the user indents. A template that changes its own indentation keeps it.
pub fn as_ours(texts: Three<&str>) -> Three<Cow<'_, str>> {
    let units = texts.map(unit);
    texts
        .zip(units)
        .map(|(text, from)| match (from, units.ours) {
            (Some(from), Some(to)) if from != to && units.base != units.ours => {
                reindent(text, from, to).map_or(text.into(), Cow::Owned)
            }
            _ => text.into(),
        })
}

/// The indentation inside most of the first brackets that open at the margin.
pub fn unit(text: &str) -> Option<&str> {
    const SAMPLE: usize = 50;
    let pairs = text.lines().zip(text.lines().skip(1));
    let indents = pairs.filter_map(|(line, next)| {
        let opens = line.ends_with(['{', '(', '[']) && !line.starts_with([' ', '\t', '/']);
        let indent = &next[..next.len() - next.trim_start_matches([' ', '\t']).len()];
        (opens && !indent.is_empty()).then_some(indent)
    });
    let indents: Vec<_> = indents.take(SAMPLE).collect();
    let count = |indent: &&str| indents.iter().filter(|other| *other == indent).count();
    indents.iter().copied().max_by_key(count)
}

fn reindent(text: &str, from: &str, to: &str) -> Option<String> {
    let source = Source::read(text)?;
    let mut out = String::new();
    // Only the space between tokens changes, so a string that spans lines stays as it is.
    for token in source.all().tokens() {
        let gap = token.gap_before();
        match gap.rsplit_once('\n') {
            Some((above, indent)) => {
                let rest = indent.trim_start_matches(from);
                let levels = (indent.len() - rest.len()) / from.len();
                out.extend([above, "\n", &to.repeat(levels), rest]);
            }
            None => out += gap,
        }
        out += token.text();
    }
    Some(out + source.all().gap_after())
}
