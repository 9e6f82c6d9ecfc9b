//! What git left unmerged, because two branches changed neighbouring lines.

use std::path::Path;
use std::rc::Rc;

use toml_edit::DocumentMut;

use super::disk;
use super::repository::Repository;
use crate::model::answers::Answers;
use crate::model::text::body_of;
use crate::model::{markers, rejoin, toml_syntax};

/// The answers of both sides of the conflict in `text`, if they don't contradict each other.
pub fn answers(file: &Path, text: &str) -> Option<Answers> {
    let [ours, theirs] = markers::sides(text)?;
    // Our side's text is the one that stays.
    let mut comments = theirs.lines().filter_map(|it| Some(&it[it.find('#')?..]));
    if !comments.all(|comment| ours.contains(comment)) {
        return None;
    }
    // Only the ancestor tells what one side generated from what the other destroyed.
    let ancestor = Repository::around(file)?.ancestor_of_unmerged(file)?;
    let texts = [body_of(file, &ancestor).ok()?, ours, theirs];
    let [ancestor, ours, theirs] = texts.map(|text| Answers::parse(file, &text).ok());
    rejoin::answers(&ancestor?, [&ours?, &theirs?])
}

/// Our side of a manifest that has conflicts.
pub fn manifest(file: &Path) -> Option<Rc<DocumentMut>> {
    let [ours, _] = markers::sides(&disk::text(file).ok()??)?;
    toml_syntax::manifest(&ours)
}
