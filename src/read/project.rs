//! A project's folder, answers and merge base.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use toml_edit::DocumentMut;

use super::lock::{Access, Lock};
use super::sources::Sources;
use super::workspace::Workspace;
use super::{disk, unmerged};
use crate::model::answers::Answers;
use crate::model::base::{self, Found};
use crate::model::cargo::Package;
use crate::model::journal::{Intent, Journal};
use crate::model::path::{ANSWERS, BASE, JOURNAL, MANIFEST, PENDING, RelPath};
use crate::model::problem::Problem;
use crate::model::{markers, toml_syntax};

/// A folder that is a project, or is about to become one. It is locked for as long as this lives.
#[derive(Debug)]
pub struct Project {
    /// Absolute, with no symlink in it.
    pub root: PathBuf,
    /// The folder is not there yet.
    pub is_new: bool,
    /// `None` before the first scaffold.
    pub answers: Option<Answers>,
    pub base: Found,
    /// What a run that was killed part-way had set out to do.
    pub interrupted: Option<Intent>,
    /// `None` if there is no `Cargo.toml`, or while it has conflict markers and the base has none.
    pub manifest: Option<Rc<DocumentMut>>,
    pub workspace: Option<Workspace>,
    pub lock: Option<Lock>,
    pub(super) sources: OnceCell<Result<Sources, Problem>>,
}

impl Project {
    /// Opens a folder that is to be written to.
    pub fn open(dir: &Path) -> Result<Self, Problem> {
        Self::open_for(dir, Access::Write)
    }

    fn open_for(dir: &Path, access: Access) -> Result<Self, Problem> {
        let root = disk::resolve(dir)?;
        let manifests = || -> Result<_, Problem> {
            let manifest = read_manifest(&root.join(MANIFEST))?;
            Ok((Workspace::around(&root, manifest.as_ref())?, manifest))
        };
        // They say which folder to lock, and may have changed by the time the lock is ours.
        let guarded = manifests()?
            .0
            .map_or(root.clone(), |workspace| workspace.root);
        let is_guarded = guarded.is_dir();
        let lock = is_guarded
            .then(|| Lock::acquire(&guarded, access))
            .flatten();
        let is_new = !is_guarded || !root.exists();
        let (workspace, manifest) = manifests()?;

        let file = root.join(ANSWERS);
        let answers = disk::text(&file)?
            .map(|text| {
                Answers::parse(&file, &text).or_else(|it| unmerged::answers(&file, &text).ok_or(it))
            })
            .transpose()?;
        let (base, interrupted) = match &answers {
            // Deriving needs no base.
            Some(answers) if answers.is_newer() => {
                read_base(&root).unwrap_or((Found::Missing, None))
            }
            Some(_) => read_base(&root)?,
            None => (Found::Whole(base::Base::new()), None),
        };
        let manifest = manifest.or_else(|| match base {
            Found::Conflicted(Some(_)) => unmerged::manifest(&root.join(MANIFEST)),
            _ => None,
        });
        Ok(Self {
            root,
            is_new,
            answers,
            base,
            interrupted,
            manifest,
            workspace,
            lock,
            sources: OnceCell::new(),
        })
    }

    /// An empty folder with nothing around it, whatever the disk has there.
    pub fn imagined(root: PathBuf) -> Self {
        Self {
            root,
            is_new: true,
            answers: None,
            base: Found::Whole(base::Base::new()),
            interrupted: None,
            manifest: None,
            workspace: None,
            lock: None,
            sources: OnceCell::new(),
        }
    }

    /// Opens the project at `dir`, which has to be one already.
    pub fn open_with_answers(dir: &Path, access: Access) -> Result<(Self, Answers), Problem> {
        let project = Self::open_for(dir, access)?;
        let answers = project
            .answers
            .clone()
            .ok_or_else(|| not_found("in this folder"))?;
        Ok((project, answers))
    }

    /// The folder that no write leaves: the workspace's, or else the project's.
    pub fn boundary(&self) -> &Path {
        self.workspace.as_ref().map_or(&self.root, |it| &it.root)
    }

    /// The package as Cargo sees it, if there is a manifest to read.
    pub fn package(&self) -> Option<Package<'_>> {
        Some(Package {
            manifest: self.manifest.as_ref()?,
            workspace: self.workspace.as_ref().map(|it| &*it.manifest),
        })
    }

    /// The `Cargo.toml` that the templates made last time. It is empty if that is not known.
    pub fn last_manifest(&self) -> Rc<DocumentMut> {
        let entry = (self.base.sides()).and_then(|[ours, _]| ours.get(&RelPath::trusted(MANIFEST)));
        let manifest = entry.and_then(|entry| toml_syntax::manifest(entry.text()?));
        manifest.unwrap_or_default()
    }

    /// The root of the workspace that this project is a member of, and not the root of.
    pub fn outer_workspace(&self, answers: &Answers) -> Option<&Path> {
        let root = self.workspace.as_ref()?.root.as_path();
        (root != self.root && !answers.no_workspace).then_some(root)
    }
}

/// The nearest project at or above `dir`.
pub fn find(dir: &Path) -> Result<PathBuf, Problem> {
    let root = dir.ancestors().find(|dir| dir.join(ANSWERS).exists());
    root.map(Path::to_owned)
        .ok_or_else(|| not_found("in this folder or above it"))
}

pub fn not_found(place: &str) -> Problem {
    Problem::new(
        format!("there is no `{ANSWERS}` {place}"),
        "go to a project, or make one with `genproject new NAME` or `genproject init`",
    )
}

fn read_manifest(file: &Path) -> Result<Option<Rc<DocumentMut>>, Problem> {
    let parse = |text: String| match toml_syntax::shared(file, &text) {
        Err(_) if markers::find(&text).is_some() => None,
        parsed => Some(parsed),
    };
    disk::text(file)?.and_then(parse).transpose()
}

/// The base that the files on disk have, which after a kill lies between two versions.
fn read_base(root: &Path) -> Result<(Found, Option<Intent>), Problem> {
    let file = root.join(JOURNAL);
    if let Some(text) = disk::text(&file)? {
        let journal: Journal = toml_syntax::deserialize(&file, &text)?;
        let Some(mut base) = journal.base else {
            return Ok((Found::Missing, Some(journal.intent)));
        };
        for staged in journal.staged {
            if !root.join(PENDING).join(&staged.name).exists() {
                base.insert(staged.path, staged.entry);
            }
        }
        return Ok((Found::Whole(base), Some(journal.intent)));
    }
    let file = root.join(BASE);
    let found = disk::text(&file)?
        .map(|text| base::parse(&file, &text))
        .transpose()?;
    Ok((found.unwrap_or(Found::Missing), None))
}
