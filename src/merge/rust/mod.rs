//! Merging Rust: by structure, and by lines if a version doesn't parse.

mod atoms;
mod imports;
mod indent;
mod layout;
mod list;
mod outline;
mod pairing;
mod tree;
mod veto;

use self::atoms::Atoms;
use self::outline::Outline;
use super::{Merged, Side, Three, by_structure, lines};
use crate::model::rust_syntax;

pub fn merge(texts: Three<&str>) -> Merged {
    if texts.settled() == Some(Side::Ours) {
        return Merged::Clean(texts.ours.to_owned());
    }
    // What comes in from the template is indented as the user indents.
    let (base, theirs) = indent::like(texts.ours, texts.base, texts.theirs);
    let texts = Three {
        base: &*base,
        ours: texts.ours,
        theirs: &*theirs,
    };
    let Some(outlines) = texts.try_map(Outline::parse) else {
        return lines::merge(texts);
    };
    let outlines = outlines.as_ref();

    // Lines can merge and be wrong: moved code misses its edit, or both sides' copy of a thing stays.
    let merge_for = |winner| {
        let (text, has_conflict) = tree::merge(outlines, winner);
        let parses = rust_syntax::parse("".as_ref(), &text).is_ok();
        parses.then_some((text, has_conflict))
    };
    let merged = match texts.settled() {
        Some(side) => Merged::Clean(texts.take(side).to_owned()),
        None => by_structure(merge_for).unwrap_or_else(|| lines::merge(texts)),
    };
    match merged {
        Merged::Clean(text) => match veto::check(outlines, &text) {
            Some(veto) => veto.into_conflict(texts.ours, &text),
            None => Merged::Clean(text),
        },
        conflict => conflict,
    }
}

/// Whether two files differ only in how they are formatted.
pub fn same_code(a: &str, b: &str) -> bool {
    let digest = |text| Atoms::scan(text).map(|(atoms, _)| atoms.digest(0..text.len()));
    digest(a).is_some_and(|a| Some(a) == digest(b))
}
