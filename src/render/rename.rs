//! Templates call a crate or a module by its usual name. Where the project has that name for
//! something else, their output is reworded.

use std::path::Path;

use super::{Alias, Output};
use crate::model::answers::Answers;
use crate::model::mentions::{self, Mention};
use crate::model::output::File;
use crate::model::path::{MANIFEST, RelPath};
use crate::model::text::as_text;

/// `library` is the name by which the crate's binaries and tests know it.
pub fn apply(output: &mut Output, answers: &Answers, library: &str) {
    let crates = &output.renamed;
    if crates.is_empty() && answers.modules.is_empty() {
        return;
    }
    let manifests = output.files.keys().filter(|it| it.file_name() == MANIFEST);
    let other_crates = manifests.filter_map(|it| it.as_str().strip_suffix(MANIFEST));
    let other_crates: Vec<_> = other_crates
        .filter(|it| !it.is_empty())
        .map(str::to_owned)
        .collect();

    for (path, file) in &mut output.files {
        let is_of_this_crate = !other_crates.iter().any(|it| path.as_str().starts_with(it));
        let text = match as_text(&file.bytes).filter(|_| is_of_this_crate) {
            Some(text) if path.is_rust() => in_code(text, path, answers, library, crates),
            Some(text) if path.as_str() == "README.md" => in_prose(text, answers),
            _ => continue,
        };
        file.bytes = File::new(text).bytes;
    }
}

fn in_code(
    text: &str,
    path: &RelPath,
    answers: &Answers,
    library: &str,
    crates: &[Alias],
) -> String {
    let root = answers.modules_file();
    let is_root = *path == root;
    let is_below_root = Path::new(path.as_str()).parent() == Path::new(root.as_str()).parent();
    let is_in_library = !["src/main.rs", "src/bin/", "tests/"]
        .iter()
        .any(|it| path.as_str().starts_with(it));
    let is_module = |mention: &Mention| match (mention.parent.as_deref(), &answers.under) {
        (None, _) => is_root && mention.starts_path(),
        (Some("self"), _) => is_root,
        (Some("super"), _) => is_below_root,
        (Some(parent), Some(under)) => parent == under.as_str(),
        (Some(parent), None) => parent == "crate" || parent == library,
    };

    let mut text = text.to_owned();
    for mention in mentions::of(&text).iter().rev() {
        let module = answers.module_name(&mention.name);
        let means_library = mention.name == library && !is_in_library;
        let renamed = crates
            .iter()
            .find(|it| it.to == mention.name && !means_library);
        let new = match renamed.filter(|_| mention.starts_path()) {
            _ if module != mention.name && is_module(mention) => module,
            Some(renamed) => &renamed.from,
            None => continue,
        };
        let new = match mention.is_imported() {
            true => format!("{new} as {}", mention.name),
            false => new.to_owned(),
        };
        text.replace_range(mention.bytes.clone(), &new);
    }
    text
}

fn in_prose(text: &str, answers: &Answers) -> String {
    let pairs = answers.modules.iter().flat_map(|(usual, new)| {
        ['/', '`'].map(|start| [usual, new].map(|name| format!("{start}{name}.rs")))
    });
    pairs.fold(text.to_owned(), |text, [usual, new]| {
        text.replace(&usual, &new)
    })
}
