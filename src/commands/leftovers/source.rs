//! The files that may use an add-on, and whether one does.

use std::path::{Path, PathBuf};

use super::{Gone, text_after};
use crate::model::answers::Answers;
use crate::model::cargo::Package;
use crate::model::mentions::{self, Mention};
use crate::model::path::MANIFEST;
use crate::plan::Plan;
use crate::read::project::Project;
use crate::read::{disk, twins};

pub struct Source {
    pub path: PathBuf,
    mentions: Vec<Mention>,
    /// The name that it knows the service's library by.
    library: String,
    is_of_this_package: bool,
}

/// The package's files, and those of the workspace's members that depend on it.
pub fn all(
    project: &Project,
    answers: &Answers,
    plan: &Plan,
    is_compiled: impl Fn(&PathBuf) -> bool,
) -> Vec<Source> {
    let files_of = |project: &Project, library: String| {
        let script = project.package().and_then(Package::build_script);
        let mut files = twins::rust_files(project).unwrap_or_default();
        files.extend(script.map(|it| project.root.join(it)));
        let source = |path: PathBuf| {
            Some(Source {
                mentions: mentions::of(&text_after(plan, &path)?),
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
    /// `root` is the file that declares our modules.
    pub(super) fn uses(&self, gone: &Gone, root: &Path, answers: &Answers) -> bool {
        let has = |is_it: &dyn Fn(&Mention) -> bool| self.mentions.iter().any(is_it);
        let is_in_library = self.is_of_this_package
            && self.path.starts_with(root.with_file_name(""))
            && !self.path.starts_with(root.with_file_name("bin"));
        let is_local = |name: &str| {
            let is_imported = |it: &Mention| it.is_imported() && it.parent.is_some();
            has(&|it| it.name == name && (matches!(&*it.before, "mod" | "as") || is_imported(it)))
        };
        match gone {
            Gone::Module(name) => {
                let neighbours = [format!("{name}.rs"), format!("{name}/mod.rs")];
                let has_neighbour = self.path.parent() != root.parent()
                    && !self.path.ends_with("mod.rs")
                    && neighbours
                        .iter()
                        .any(|it| self.path.with_file_name(it).exists());
                let sees_root = self.path == root || has(&|it| it.name == "*");
                has(&|it| {
                    it.name == *name
                        && match (it.parent.as_deref(), &answers.under) {
                            (None | Some("self"), _) => {
                                sees_root && (it.leads_on() || it.is_in_use) && !is_local(name)
                            }
                            (Some("super"), _) => is_in_library && !has_neighbour,
                            (Some(parent), Some(under)) => parent == under.as_str(),
                            (Some("crate"), None) => is_in_library,
                            (Some(parent), None) => parent == self.library,
                        }
                })
            }
            Gone::Crate(name, stays_for_tests) => {
                let is_named = |it: &Mention| it.starts_path() || it.before == "crate";
                self.is_of_this_package
                    && (is_in_library || !stays_for_tests)
                    && !is_local(name)
                    && has(&|it| it.name == *name && is_named(it))
            }
            Gone::Member(owner, name) => {
                // Without types, the best sign of whose method is called.
                let receiver = owner.to_lowercase();
                let knows_owner = has(&|it| [owner, &receiver, "ctx"].contains(&it.name.as_str()));
                let is_type = *owner != receiver;
                let is_call =
                    |it: &Mention| is_type && knows_owner && it.before == "." && it.after == "(";
                has(&|it| it.name == *name && (it.is_below(owner) || is_call(it)))
            }
        }
    }
}
