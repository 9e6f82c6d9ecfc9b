//! Error codes are an API: a merge may neither give two variants one code nor move one.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};
use std::ops::Range;

use syn::spanned::Spanned;

use crate::derive::errors::{CATEGORY, Enums, TYPE, codes};
use crate::merge::marking::mark;
use crate::merge::{Merged, Three, lines};
use crate::model::markers::{END, MIDDLE, START};
use crate::model::problem::{Problem, Problems};
use crate::model::rust_syntax;

/// `merged`, with markers around the template's changes if the error enums can't take them.
pub fn error_codes(texts: Three<&str>, merged: String) -> Merged {
    let parse = |text| rust_syntax::parse("".as_ref(), text).ok();
    let syntax = rust_syntax::parse("".as_ref(), &merged);
    let fault = syntax.as_ref().ok().and_then(|file| {
        let sides = LazyCell::new(|| texts.try_map(parse));
        [CATEGORY, TYPE].into_iter().find_map(|name| {
            let after = codes_in(file, name);
            if are_written_and_distinct(&after) {
                return None;
            }
            let reason = check_codes(name, sides.as_ref()?.as_ref(), &after)?;
            Some((reason, codes::find_enum(file, name)?.span().byte_range()))
        })
    });
    let conflict = match fault {
        Some((reason, place)) => {
            let is_there = |hunk: Range<usize>| hunk.start < place.end && place.start <= hunk.end;
            let text =
                mark(texts.ours, &merged, is_there).or_else(|| mark(texts.ours, &merged, |_| true));
            text.map(|text| Merged::Conflict { text, reason })
        }
        None => check_directives(texts, &merged, syntax),
    };
    conflict.unwrap_or(Merged::Clean(merged))
}

/// Each side's enums may be valid alone, and clash in a label, kind or category together.
fn check_directives(
    texts: Three<&str>,
    merged: &str,
    syntax: Result<syn::File, Problem>,
) -> Option<Merged> {
    let enums = syntax
        .map_err(Problems::from)
        .and_then(|it| Enums::of_file("".as_ref(), merged, it));
    let faults = |text| Enums::parse("".as_ref(), text).err();
    let Problems(problems) = enums
        .err()
        .filter(|_| faults(texts.ours).or(faults(texts.theirs)).is_none())?;
    let text = mark_categories(texts.ours, merged, &problems)
        .or_else(|| mark(texts.ours, merged, |_| true))?;
    let Problem { message, help, .. } = problems.first()?;
    Some(Merged::Conflict {
        text,
        reason: format!("with both changes, {message} ({help})"),
    })
}

/// Where one side took a category away, each line that names it is the conflict.
fn mark_categories(ours: &str, merged: &str, problems: &[Problem]) -> Option<String> {
    let mut lines: Vec<_> = merged.split_inclusive('\n').map(str::to_owned).collect();
    let from_template = lines::diff(ours, merged);
    for problem in problems {
        let number = problem.position?.line.checked_sub(1)?;
        let start: usize = merged
            .split_inclusive('\n')
            .take(number)
            .map(str::len)
            .sum();
        let line = lines
            .get_mut(number)
            .filter(|line| line.contains("@category"))?;
        *line = match from_template.iter().any(|hunk| hunk.new.contains(&start)) {
            true => [START, MIDDLE, line, END].concat(),
            false => [START, line, MIDDLE, END].concat(),
        };
    }
    Some(lines.concat())
}

fn codes_in(file: &syn::File, name: &str) -> Vec<(String, codes::Code)> {
    let Some(item) = codes::find_enum(file, name) else {
        return Vec::new();
    };
    let names = item.variants.iter().map(|it| it.ident.to_string());
    names.zip(codes::of(file, item)).collect()
}

/// Then no code can have shifted or be shared, whatever the sides had.
fn are_written_and_distinct(codes: &[(String, codes::Code)]) -> bool {
    let mut seen = HashSet::new();
    (codes.iter()).all(|(_, code)| !code.is_implicit && seen.insert(code.value))
}

/// What is wrong with the codes that the enum `name` has `after` the merge.
fn check_codes(
    name: &str,
    sides: Three<&syn::File>,
    after: &[(String, codes::Code)],
) -> Option<String> {
    let before = sides.map(|file| HashMap::<_, _>::from_iter(codes_in(file, name)));
    let expected = |variant: &str, code: &codes::Code| match code.is_implicit {
        true => {
            before
                .ours
                .get(variant)
                .or(before.theirs.get(variant))?
                .value
        }
        false => code.value,
    };

    let mut owners = HashMap::new();
    let same_code = after.iter().find_map(|(variant, code)| {
        let value = expected(variant, code)?;
        let other = owners.insert(value, variant)?;
        // Under `#[cfg]`s, one side may have had both all along.
        let has_both = |side: &HashMap<String, codes::Code>| {
            [variant, other]
                .iter()
                .all(|v| side.get(*v).is_some_and(|c| c.value == Some(value)))
        };
        (!has_both(&before.ours) && !has_both(&before.theirs)).then(|| {
            format!("`{name}::{other}` and `{name}::{variant}` would have the same code, {value}")
        })
    });
    let shifted = || {
        after.iter().find_map(|(variant, code)| {
            let (from, to) = (expected(variant, code)?, code.value?);
            (from != to).then(|| {
                format!("the implicit code of `{name}::{variant}` would shift from {from} to {to}")
            })
        })
    };
    same_code.or_else(shifted)
}
