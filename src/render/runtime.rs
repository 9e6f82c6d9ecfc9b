//! The runtime's copy, as it is written into a project.

use std::collections::BTreeMap;

use crate::model::output::{File, Tree};
use crate::model::path::RelPath;
use crate::model::seal::seal;
use crate::model::text::Text;

/// `sources` are the runtime crate's files, by their path in it.
pub fn copy(mut sources: BTreeMap<String, File>) -> Tree {
    // `cargo fmt --all` follows path dependencies, and would apply the user's style.
    sources.insert(
        "rustfmt.toml".to_owned(),
        File::new("disable_all_formatting = true\n"),
    );
    let sealed = sources.into_iter().map(|(path, file)| {
        let path = RelPath::trusted(path);
        let text = Text::from_bytes(&file.bytes).expect("the build script read it as text");
        let file = File::new(seal(&path, &text.body));
        (path, file)
    });
    sealed.collect()
}
