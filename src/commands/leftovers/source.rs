//! The files that may use an add-on, and whether one does.

use std::path::{Path, PathBuf};

use super::text_after;
use crate::model::answers::Answers;
use crate::model::cargo::Package;
use crate::model::mentions::{self, Mention};
use crate::model::path::MANIFEST;
use crate::plan::Plan;
use crate::read::project::Project;
use crate::read::{disk, sources};

pub struct Source {
    pub path: PathBuf,
    mentions: Vec<Mention>,
    /// The name that it knows the service's library by.
    library: String,
    pub is_of_this_package: bool,
    /// It is beside the library's root file or below it, and no binary's root.
    pub is_in_library: bool,
}

/// The package's files, and those of the workspace's members that depend on it.
pub fn all(
    project: &Project,
    answers: &Answers,
    plan: &Plan,
    is_compiled: impl Fn(&PathBuf) -> bool,
) -> Vec<Source> {
    let folder = project.root.join(answers.lib_file()).with_file_name("");
    let files_of = |project: &Project, library: String| {
        let script = project.package().and_then(Package::build_script);
        let mut files = sources::paths(project).unwrap_or_default();
        files.extend(script.map(|it| project.root.join(it)));
        let source = |path: PathBuf| {
            Some(Source {
                mentions: mentions::of(&text_after(plan, &path)?),
                is_in_library: project.root == plan.root
                    && path.starts_with(&folder)
                    && !path.starts_with(folder.join("bin")),
                path,
                library: library.clone(),
                is_of_this_package: project.root == plan.root,
            })
        };
        let files = files.into_iter().filter(&is_compiled);
        files.filter_map(source).collect::<Vec<_>>()
    };
    let mut sources = files_of(project, answers.crate_name());
    let Some(workspace) = &project.workspace else {
        return sources;
    };
    for dir in workspace.members(&project.root) {
        let mut member = Project::imagined(dir);
        member.manifest = disk::toml(&member.root.join(MANIFEST)).ok().flatten();
        let package = member.manifest.as_ref().map(|manifest| Package {
            manifest,
            workspace: Some(&workspace.manifest),
        });
        let dependencies = package.map(Package::dependencies).unwrap_or_default();
        if let Some(service) = dependencies.iter().find(|it| it.package == answers.name) {
            let is_renamed = service.key != service.package;
            let library = if is_renamed {
                service.crate_name()
            } else {
                answers.crate_name()
            };
            sources.extend(files_of(&member, library));
        }
    }
    sources
}

impl Source {
    fn has(&self, name: &str, is_it: impl Fn(&Mention) -> bool) -> bool {
        self.mentions.iter().any(|it| it.name == name && is_it(it))
    }

    /// Whether the file has a meaning of its own for `name`.
    fn shadows(&self, name: &str) -> bool {
        self.has(name, |it| {
            matches!(&*it.before, "mod" | "as") || it.is_imported() && it.parent.is_some()
        })
    }

    pub fn defines_function(&self, name: &str) -> bool {
        self.has(name, |it| it.before == "fn")
    }

    /// `root` is the file that declares our modules, and `under` its module's name.
    pub fn uses_module(&self, name: &str, root: &Path, under: Option<&str>) -> bool {
        let neighbours = [format!("{name}.rs"), format!("{name}/mod.rs")];
        let has_neighbour = self.path.parent() != root.parent()
            && !self.path.ends_with("mod.rs")
            && neighbours
                .iter()
                .any(|it| self.path.with_file_name(it).exists());
        let sees_root = (self.path == root || self.has("*", |_| true)) && !self.shadows(name);
        self.has(name, |it| match (it.parent.as_deref(), under) {
            (None | Some("self"), _) => sees_root && (it.leads_on() || it.is_in_use),
            (Some("super"), _) => self.is_in_library && !has_neighbour,
            (Some(parent), Some(under)) => parent == under,
            (Some("crate"), None) => self.is_in_library,
            (Some(parent), None) => parent == self.library,
        })
    }

    pub fn uses_crate(&self, name: &str) -> bool {
        !self.shadows(name) && self.has(name, |it| it.starts_path() || it.before == "crate")
    }

    /// Without types, a call is taken for `owner`'s by its receiver's name, by the file naming the
    /// owner, or by `is_unique`: no function of the user's is called that.
    pub fn uses_member(&self, owner: &str, name: &str, is_unique: bool) -> bool {
        let variable = owner.to_lowercase();
        let is_owner =
            |word: &str| word.ends_with(&variable) || owner == "Context" && word.ends_with("ctx");
        let names_owner = self.has(owner, |_| true) && !self.defines_function(name);
        let is_call = |it: &Mention| {
            let receiver = it.receiver.as_deref().filter(|_| it.after.starts_with('('));
            receiver
                .is_some_and(|word| is_owner(word) || names_owner || is_unique && it.after == "()")
        };
        let is_type = owner != variable;
        self.has(name, |it| it.is_below(owner) || is_type && is_call(it))
    }
}
