//! Merges that go through without a conflict, and are wrong all the same.

use std::collections::HashMap;
use std::ops::Range;

use syn::spanned::Spanned;

use super::outline::{List, ListKind, Outline, Role};
use crate::derive::errors::{CATEGORY, Enums, TYPE, codes};
use crate::merge::{Merged, Three, lines};

pub struct Veto {
    reason: String,
    /// The lines of the merged file, counted from 0, whose changes are held back.
    lines: Range<usize>,
}

impl Veto {
    fn everywhere(reason: String) -> Self {
        Self {
            reason,
            lines: 0..usize::MAX,
        }
    }

    /// Puts markers around what the merge would have changed there.
    pub fn into_conflict(self, ours: &str, merged: &str) -> Merged {
        let overlaps =
            |hunk: Range<usize>| hunk.start < self.lines.end && self.lines.start <= hunk.end;
        match lines::mark(ours, merged, overlaps).or_else(|| lines::mark(ours, merged, |_| true)) {
            Some(text) => Merged::Conflict {
                text,
                reason: self.reason,
            },
            None => Merged::Clean(ours.to_owned()),
        }
    }
}

pub fn check(sides: Three<&Outline>, merged: &str) -> Option<Veto> {
    let Some(merged) = Outline::parse(merged) else {
        return Some(Veto::everywhere(
            "your changes and the template's don't parse together".to_owned(),
        ));
    };
    let codes = [CATEGORY, TYPE]
        .into_iter()
        .find_map(|name| check_codes(name, sides, &merged));
    codes
        .or_else(|| check_directives(sides, &merged))
        .or_else(|| check_repeats(sides, &merged))
        .or_else(|| check_nothing_is_lost(sides, &merged))
}

/// Each side's error enums may be valid alone, and clash in a label, kind or category together.
fn check_directives(sides: Three<&Outline>, merged: &Outline) -> Option<Veto> {
    codes::find_enum(&merged.syntax, TYPE).or(codes::find_enum(&merged.syntax, CATEGORY))?;
    let faults = |outline: &Outline| Enums::parse("".as_ref(), outline.text).err();
    let problems =
        faults(merged).filter(|_| faults(sides.ours).or(faults(sides.theirs)).is_none())?;
    Some(Veto::everywhere(format!(
        "with the template's change, {problems}"
    )))
}

/// The last line of defence: whatever the user wrote anew is in the result.
fn check_nothing_is_lost(sides: Three<&Outline>, merged: &Outline) -> Option<Veto> {
    let lost = sides
        .ours
        .words()
        .filter(|word| sides.base.count(word) == 0 && merged.count(word) == 0);
    Some(Veto::everywhere(format!(
        "the template's change would drop your `{}`",
        lost.min()?
    )))
}

/// Error codes are an API: a merge may neither give two variants one code nor move one.
fn check_codes(name: &str, sides: Three<&Outline>, merged: &Outline) -> Option<Veto> {
    let codes_in = |outline: &Outline| -> Vec<(String, codes::Code)> {
        let Some(item) = codes::find_enum(&outline.syntax, name) else {
            return Vec::new();
        };
        let names = item
            .variants
            .iter()
            .map(|variant| variant.ident.to_string());
        names.zip(codes::of(&outline.syntax, item)).collect()
    };
    let before = sides.map(|outline| codes_in(outline).into_iter().collect::<HashMap<_, _>>());
    let after = codes_in(merged);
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
    let reason = same_code.or_else(shifted)?;
    let span = codes::find_enum(&merged.syntax, name)?.span();
    Some(Veto {
        reason,
        lines: span.start().line - 1..span.end().line,
    })
}

/// Each side added the same thing, in another place.
fn check_repeats(sides: Three<&Outline>, merged: &Outline) -> Option<Veto> {
    let count = |outline: &Outline| {
        let mut counts = HashMap::new();
        count_names(&outline.items, "", &mut counts);
        counts
    };
    let (ours, theirs) = (count(sides.ours), count(sides.theirs));
    let repeated = count(merged).into_iter().filter(|(key, count)| {
        let most = |side: &HashMap<_, usize>| side.get(key).copied().unwrap_or(1);
        *count > most(&ours).max(most(&theirs))
    });
    let (_, name) = repeated.map(|(key, _)| key).min()?;
    Some(Veto::everywhere(format!(
        "you and the template each added `{name}`"
    )))
}

/// Counts what is declared or done in each scope.
fn count_names(list: &List, scope: &str, counts: &mut HashMap<(String, String), usize>) {
    for node in &list.nodes {
        let names: Vec<String> = match (&node.import, &node.name) {
            (Some(import), _) => import.names().collect(),
            _ if node.role == Role::Impl => Vec::new(),
            // An import and a type of one name collide.
            (_, Some(name)) => vec![name.strip_prefix("type ").unwrap_or(name).to_owned()],
            _ if node.role == Role::Code && list.kind != ListKind::Attributes => {
                vec![
                    node.whole
                        .text
                        .split_whitespace()
                        .collect::<Vec<_>>()
                        .join(" "),
                ]
            }
            _ => Vec::new(),
        };
        for name in names {
            *counts.entry((scope.to_owned(), name)).or_default() += 1;
        }
        if let Some(name) = &node.name {
            for (index, inner) in node.lists().enumerate() {
                count_names(inner, &format!("{scope}/{name}/{index}"), counts);
            }
        }
    }
}
