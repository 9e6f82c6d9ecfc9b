//! Immutable twins: their files, and the lines that include them.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::derived::replace;
use super::draft::Draft;
use super::{Inputs, Role};
use crate::derive::immutable::{self, Derived};
use crate::model::output::File;
use crate::model::path::{STATE, TWINS};
use crate::model::problem::Problems;
use crate::model::rust_syntax;
use crate::model::seal::{is_sealed, seal};
use crate::model::text::{Text, has_word};

/// Derives from the sources as they will be after the merge, and deletes the twins that are left.
pub fn settle(draft: &mut Draft) -> Result<(), Problems> {
    let (mut orphans, sources): (BTreeSet<_>, BTreeSet<_>) = rust_files(draft)
        .partition(|path| path.parent().and_then(Path::file_name) == Some(OsStr::new(TWINS)));
    let mut problems = Vec::new();
    for source in sources {
        let Some(file) = draft.file(&source) else {
            continue;
        };
        if !has_word(&file.bytes, TWINS) {
            continue;
        }
        match derive(draft, &source, file) {
            Ok(Some(derived)) => {
                for twin in derived.twins {
                    let path = source.with_file_name(twin.path.as_str());
                    orphans.remove(&path);
                    let file = File::new(seal(&twin.path, &twin.body));
                    replace(draft, path, Role::Derived, Some(&file));
                }
                draft.write_text(source, Role::Source, &derived.source);
            }
            Ok(None) => orphans.retain(|twin| !belongs_to(twin, &source)),
            Err(found) => problems.extend(found.0),
        }
    }
    for path in orphans {
        let text = draft.file(&path).and_then(|it| Text::from_bytes(&it.bytes));
        if text.is_some_and(|text| is_sealed(&text.body)) {
            replace(draft, path, Role::Derived, None);
        }
    }
    Problems::check(problems)
}

/// Those that were loaded, and those that the templates are about to bring.
fn rust_files(draft: &Draft) -> impl Iterator<Item = PathBuf> {
    let Inputs {
        project,
        snapshot,
        templates,
        ..
    } = draft.inputs;
    let state = project.root.join(STATE);
    let loaded = snapshot.below(&project.root).map(|(it, _)| it.to_owned());
    let coming = templates.into_iter().flat_map(|tree| tree.keys());
    (loaded.chain(coming.map(|key| draft.locate(key))))
        .filter(move |path| path.extension() == Some("rs".as_ref()) && !path.starts_with(&state))
}

/// `None` for a file that can't be read as Rust, if that is reported elsewhere or not our business.
fn derive(draft: &Draft, source: &Path, file: &File) -> Result<Option<Derived>, Problems> {
    let parsed = Text::decode(source, &file.bytes)
        .and_then(|text| Ok((rust_syntax::parse(source, &text.body)?, text)));
    match parsed {
        Ok((syntax, text)) => immutable::derive(source, &text.body, &syntax).map(Some),
        Err(_) if draft.has_conflict_in(source) => Ok(None),
        Err(problem) if immutable::is_in(&String::from_utf8_lossy(&file.bytes)) => {
            Err(problem.into())
        }
        Err(_) => Ok(None),
    }
}

fn belongs_to(twin: &Path, source: &Path) -> bool {
    let name = twin.file_name().unwrap_or_default().to_string_lossy();
    twin.starts_with(source.with_file_name(TWINS)) && name.starts_with(&immutable::prefix(source))
}
