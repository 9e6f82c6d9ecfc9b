//! Merging Rust.
//!
//! [`combine`] is the merge by structure. Any result, of lines or of structure, then has to pass
//! the [`checks`], which know Rust's rules, and the [`audit`], which knows nothing of how it was made.

mod audit;
mod checks;
mod combine;
mod imports;
mod outline;
#[cfg(test)]
mod tests;
mod text;

use std::collections::HashSet;

use self::outline::List;
use self::text::{Source, Span, indent};
use super::doubt::Doubt;
use super::steps::{self, Combined, Structure};
use super::{Merged, Side, Three};
use crate::model::rust_syntax::MAX_BYTES;

/// `has_error_codes`: this is the file of the service's error enums.
pub fn merge(texts: Three<&str>, has_error_codes: bool) -> Merged {
    if texts.settled() == Some(Side::Ours) {
        return Merged::Clean(texts.ours.to_owned());
    }
    // A file at the limit may still grow by its edits.
    if texts
        .all()
        .any(|text| text.len() > MAX_BYTES + MAX_BYTES / 8)
    {
        return steps::by_lines(texts);
    }
    let indented = indent::as_ours(texts);
    let texts = indented.as_ref().map(|text| &**text);
    let merged = match texts.settled() {
        Some(side) => Merged::Clean(texts.take(side).to_owned()),
        None => match texts.try_map(Source::read) {
            Some(sources) => {
                let inputs = sources.as_ref().map(Source::all);
                steps::merge(
                    texts,
                    &Rust {
                        inputs,
                        has_error_codes,
                    },
                )
            }
            None => steps::by_lines(texts),
        },
    };
    match merged {
        Merged::Clean(text) if has_error_codes => checks::error_codes(texts, text),
        merged => merged,
    }
}

/// Whether two files differ only in how they are formatted.
pub fn same_code(a: &str, b: &str) -> bool {
    let digest = |text| Source::read(text).map(|source| source.all().digest());
    digest(a).is_some_and(|a| Some(a) == digest(b))
}

struct Rust<'a> {
    inputs: Three<Span<'a>>,
    has_error_codes: bool,
}

impl Structure for Rust<'_> {
    fn combine(&self, texts: Three<&str>, winner: Side) -> Option<Combined> {
        let sources = texts.try_map(Source::read)?;
        let files = sources
            .as_ref()
            .try_map(|source| List::of_file(source.all()))?;
        let files = files.as_ref();
        let combined = combine::file(files, winner, &HashSet::new());
        // Only the result shows which imports that one side dropped the other still needs.
        let missing = imports::missing(files, &List::of_file(Source::read(&combined.text)?.all())?);
        let needed: HashSet<_> = missing
            .into_iter()
            .filter(|it| !it.may_be_renamed)
            .map(|it| it.name)
            .collect();
        Some(match needed.is_empty() {
            true => combined,
            false => combine::file(files, winner, &needed),
        })
    }

    fn doubts(&self, result: &str) -> Vec<Doubt> {
        let Some(result) = Source::read(result) else {
            return vec![checks::does_not_parse(Vec::new())];
        };
        let mut doubts = checks::doubts(self.inputs, result.all(), self.has_error_codes);
        doubts.extend(audit::doubts(self.inputs, result.all()));
        doubts
    }
}
