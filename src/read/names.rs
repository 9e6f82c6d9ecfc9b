//! Whether a new module would clash with something in the user's crate.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use super::project::Project;
use super::{disk, sources};
use crate::model::answers::Answers;
use crate::model::mentions::{self, Mention};

/// What defines a name that a module can't share.
const DEFINERS: [&str; 8] = [
    "mod", "crate", "as", "struct", "enum", "union", "trait", "type",
];

/// The module that is to hold ours. A file that can't be read is left for *plan* to report.
pub struct Scope<'a> {
    project: &'a Project,
    /// Where its modules' files are.
    folder: PathBuf,
    mentions: Vec<Mention>,
    /// Those of each of the package's files, which few names need a look at.
    everywhere: OnceCell<Vec<Vec<Mention>>>,
}

impl<'a> Scope<'a> {
    pub fn of(project: &'a Project, answers: &Answers) -> Self {
        let file = project.root.join(answers.modules_file());
        Self {
            project,
            folder: file.with_file_name(""),
            mentions: mentions_in(&file),
            everywhere: OnceCell::new(),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        let is_defined = |it: &Mention| {
            let is_foreign = !it.is_below("crate") && !it.is_below("self");
            it.name == name
                && !it.is_nested
                && (DEFINERS.contains(&&*it.before) || it.is_imported() && is_foreign)
        };
        let files = [format!("{name}.rs"), format!("{name}/mod.rs")];
        files.iter().any(|file| self.folder.join(file).exists())
            || self.mentions.iter().any(is_defined)
            || self.may_import_by_glob(name)
            || self.would_hide_crate(name)
    }

    fn may_import_by_glob(&self, name: &str) -> bool {
        let is_declared = |it: &Mention| it.name == name && it.before == "mod";
        (self.mentions.iter()).any(|it| it.name == "*" && !it.is_nested)
            && (starts_a_path(name, &self.mentions) || self.files().flatten().any(is_declared))
    }

    /// A module hides a dependency of its name here, and in each file that imports all that is here.
    fn would_hide_crate(&self, name: &str) -> bool {
        let may_import_all =
            |it: &Mention| it.name == "*" && !(it.is_nested && it.is_below("super"));
        let is_exposed =
            |file: &Vec<_>| file.iter().any(may_import_all) && starts_a_path(name, file);
        self.project.package().is_some_and(|it| it.depends_on(name))
            && (starts_a_path(name, &self.mentions) || self.files().any(is_exposed))
    }

    fn files(&self) -> impl Iterator<Item = &Vec<Mention>> {
        let read = || {
            let files = sources::paths(self.project).unwrap_or_default();
            files.iter().map(|file| mentions_in(file)).collect()
        };
        self.everywhere.get_or_init(read).iter()
    }
}

fn starts_a_path(name: &str, mentions: &[Mention]) -> bool {
    mentions
        .iter()
        .any(|it| it.name == name && it.starts_path())
}

pub fn mentions_in(file: &Path) -> Vec<Mention> {
    mentions::of(&disk::text(file).ok().flatten().unwrap_or_default())
}
