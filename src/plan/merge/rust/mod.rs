//! Merging Rust: by lines, and where that conflicts or goes wrong, by structure.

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
    let by_lines = lines::merge(texts);
    let Some(outlines) = texts.try_map(Outline::parse) else {
        return by_lines;
    };
    let outlines = outlines.as_ref();

    if let Merged::Clean(text) = &by_lines
        && veto::check(outlines, text).is_none()
    {
        return by_lines;
    }
    let by_structure = by_structure(|winner| {
        let (text, has_conflict) = tree::merge(outlines.map(|outline| &outline.items), winner);
        Outline::parse(&text)
            .is_some()
            .then_some((text, has_conflict))
    });
    match by_structure.unwrap_or(by_lines) {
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
