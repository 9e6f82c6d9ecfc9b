//! The first snapshots of a company's pack, so that its test passes untouched.

use std::path::Path;

use anyhow::Result;

use super::addons::Library;
use super::{Output, Surroundings, variables};
use crate::model::answers::{Answers, PackSource};
use crate::model::layer::{BuiltIn, Origin};
use crate::model::output::File;
use crate::model::pack::Pack;
use crate::model::path::RelPath;

/// Renders the pack in `output` as its `tests/pack.rs` will, and adds what that test expects.
pub fn add_snapshots(output: &mut Output, built_in: &BuiltIn) -> Result<()> {
    let files = output
        .files
        .iter()
        .map(|(path, file)| (path.to_string(), file.clone()));
    let pack = Pack::new(Path::new("company"), files.collect())?;

    let mut example = Answers::new("example".to_owned());
    example.pack = Some(PackSource {
        path: Some("..".to_owned()),
        ..PackSource::default()
    });
    variables::settle(&mut example, Some(&pack), &[], &mut |_, _| Ok(None))?;
    let library = Library {
        built_in,
        pack: Some(&pack),
    };

    let files = super::render(&example, library, &Surroundings::default())?.files;
    let list: String = files.keys().map(|path| format!("{path}\n")).collect();
    let name = |path: RelPath| path.as_str().replace('/', "__").replace('.', "_");
    let files = files.into_iter().map(|(path, file)| (name(path), file));
    // A new pack does nothing of its own to any add-on.
    let others = [("list", list), ("addons", String::new())];
    for (name, file) in files.chain(others.map(|(name, text)| (name.to_owned(), File::new(text)))) {
        let path = RelPath::trusted(format!("tests/snapshots/{name}.snap"));
        let file = File::new([b"---\nsource: tests/pack.rs\n---\n", &*file.bytes].concat());
        output.origins.insert(path.clone(), Origin::Core);
        output.files.insert(path, file);
    }
    Ok(())
}
