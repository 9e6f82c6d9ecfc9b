//! The place of a project's copy of the runtime, and the crates that may use it.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::{fs, mem};

use toml_edit::{DocumentMut, Item};

use super::builtin::RUNTIME_COPY;
use super::disk;
use super::project::Project;
use super::snapshot::Snapshot;
use super::workspace::Workspace;
use crate::model::answers::Answers;
use crate::model::cargo::Package;
use crate::model::demand::{Address, Demand};
use crate::model::output::{File, Tree};
use crate::model::path::{ANSWERS, MANIFEST, RUNTIME, STATE, normalize};
use crate::model::problem::Problem;
use crate::model::runtime_copy::{Form, Found};
use crate::model::runtime_source::RuntimeSource;
use crate::model::text::Text;
use crate::model::toml_syntax::strings;

/// Reads a workspace's manifests and its copy once for all the projects of a run.
#[derive(Default)]
pub struct Sites(HashMap<PathBuf, Site>);

#[derive(Debug)]
pub struct Site {
    pub address: Address,
    /// The copy that is there.
    pub found: Option<Found>,
    /// Whether that copy is what this binary would write.
    pub is_ours: bool,
    /// Its files, if they are that byte for byte too. No plan changes them and not the manifest.
    intact: Option<Cow<'static, Tree>>,
    /// The folders of the crates that builds start from, unless they can have no say.
    pub starts: BTreeSet<PathBuf>,
    /// Those and all that they lead to. `None` for one that can't be read.
    pub crates: HashMap<PathBuf, Option<Crate>>,
    /// The starts, in groups that ask the same of the copy.
    alike: Vec<Vec<PathBuf>>,
    /// A run that changes what the copy holds changes this too.
    manifest: Option<File>,
    /// The project that may have been written to since.
    last: Option<PathBuf>,
}

#[derive(Debug, PartialEq)]
pub struct Crate {
    pub demand: Demand,
    /// Its `runtime`, if it is a project and uses the copy.
    pub source: Option<RuntimeSource>,
}

impl Sites {
    /// Also loads the files of the copy, if the plan may change them.
    pub fn load(
        &mut self,
        project: &Project,
        answers: &Answers,
        templates: Option<&Tree>,
        snapshot: &mut Snapshot,
    ) -> Result<&Site, Problem> {
        let holder = project.outer_workspace(answers).unwrap_or(&project.root);
        let workspace = project.workspace.as_ref().filter(|it| it.root == holder);
        let copy = holder.join(RUNTIME);
        snapshot.load(copy.join(MANIFEST))?;
        let manifest = snapshot.get(&copy.join(MANIFEST));

        let top = workspace.map_or(project.manifest.as_deref(), |it| Some(&*it.manifest));
        let known = self.0.remove(holder);
        let known = known.filter(|site| site.manifest.as_ref() == manifest);
        let mut site = known.unwrap_or_else(|| Site::new(holder, top, manifest));

        // The others have no say in a whole copy that this project keeps as it is.
        let stays_whole = answers.runtime == RuntimeSource::Copy
            && site.found.as_ref().is_some_and(|it| it.form == Form::Whole)
            && (site.is_ours || templates.is_none());
        let mut next = Vec::from_iter(site.last.replace(project.root.clone()));
        next.push(project.root.clone());
        let stale = Vec::from_iter(next.iter().filter_map(|dir| site.crates.remove_entry(dir)));
        if site.starts.is_empty() && !stays_whole {
            site.find_starts(holder, top, workspace);
            next.extend(site.starts.iter().cloned());
        }
        // A pack's manifests may bring crates that none on disk leads to yet.
        let rendered = templates.filter(|_| answers.pack.is_some());
        for (key, file) in rendered.into_iter().flatten() {
            let dir = project.root.join(key).with_file_name("");
            let demand =
                (key.file_name() == MANIFEST).then(|| site.demand_of(file, &dir, workspace));
            next.extend(demand.flatten().into_iter().flat_map(|it| it.crates));
        }
        site.read(next, workspace);
        let has_changed = |(dir, old): &(PathBuf, _)| site.crates.get(dir) != Some(old);
        if site.alike.is_empty() || stale.iter().any(has_changed) {
            site.alike = site.group_starts();
        }

        let own = project.root.join(RUNTIME);
        if templates.is_some() && own != copy {
            snapshot.load_crate(&own)?;
        }
        if let Some(files) = &site.intact {
            snapshot.take_as_read(&copy, files);
        } else if templates.is_some() || site.is_ours {
            snapshot.load_crate(&copy)?;
        }
        Ok(self.0.entry(holder.to_owned()).or_insert(site))
    }
}

impl Site {
    fn new(holder: &Path, top: Option<&DocumentMut>, manifest: Option<&File>) -> Self {
        let found = manifest.and_then(Found::parse);
        let ours = found.as_ref().and_then(|it| RUNTIME_COPY.made(it));
        let copy = holder.join(RUNTIME);
        Self {
            is_ours: ours.is_some(),
            intact: ours.filter(|files| holds_exactly(&copy, files)),
            address: Address::new(copy, holder, top),
            found,
            starts: BTreeSet::new(),
            crates: HashMap::new(),
            alike: Vec::new(),
            manifest: manifest.cloned(),
            last: None,
        }
    }

    /// Whether the copy is just what this binary writes in that form.
    pub fn is_already(&self, form: &Form) -> bool {
        self.intact.is_some() && self.found.as_ref().is_some_and(|it| it.form == *form)
    }

    fn find_starts(
        &mut self,
        holder: &Path,
        top: Option<&DocumentMut>,
        workspace: Option<&Workspace>,
    ) {
        let members = workspace.into_iter().flat_map(|it| it.members(holder));
        let members = members.filter(|dir| dir.join(MANIFEST).exists());
        self.starts = members.chain([holder.to_owned()]).collect();

        // Crates such as `fuzz/` are built on their own, and nothing leads to them.
        let excluded = top.and_then(|top| top.get("workspace")?.get("exclude"));
        let excluded = strings(excluded).map(|dir| normalize(&holder.join(dir)));
        let outsiders: Vec<_> = (excluded.chain([holder.to_owned()]))
            .filter(|dir| !dir.ends_with(STATE))
            .flat_map(|dir| subfolders(&dir).chain([dir]))
            .filter(|dir| !self.starts.contains(dir))
            .filter(|dir| {
                self.crate_in(dir, None)
                    .is_some_and(|it| it.demand.uses_copy)
            })
            .collect();
        self.read(outsiders.clone(), None);
        self.starts.extend(outsiders);
    }

    fn group_starts(&self) -> Vec<Vec<PathBuf>> {
        let mut groups: HashMap<_, Vec<_>> = HashMap::new();
        for dir in &self.starts {
            let found = self.crates.get(dir).and_then(Option::as_ref);
            let key = found.map(|it| (&it.demand, it.source.as_ref().map(mem::discriminant)));
            groups.entry(key).or_default().push(dir.clone());
        }
        groups.into_values().collect()
    }

    /// Starts that together ask all that any does: those of `special`, and one of each other kind.
    /// Were each member to go over all the others, a run's time would grow with their square.
    pub fn representatives(&self, special: &[&Path]) -> BTreeSet<&PathBuf> {
        let is_usual = |dir: &&PathBuf| !special.contains(&dir.as_path());
        let usual = self.alike.iter().filter_map(|it| it.iter().find(is_usual));
        let special = special.iter().filter_map(|dir| self.starts.get(*dir));
        usual.chain(special).collect()
    }

    /// What the crate in `dir` asks for once it has this manifest. `None` if that is not TOML.
    pub fn demand_of(
        &self,
        manifest: &File,
        dir: &Path,
        workspace: Option<&Workspace>,
    ) -> Option<Demand> {
        let manifest = Text::from_bytes(&manifest.bytes)?.body.parse().ok()?;
        Some(self.demand(&manifest, dir, workspace))
    }

    fn demand(&self, manifest: &DocumentMut, dir: &Path, around: Option<&Workspace>) -> Demand {
        let around = around.filter(|_| !manifest.contains_key("workspace"));
        let package = Package {
            manifest,
            workspace: Some(around.map_or(manifest, |it| &*it.manifest)),
        };
        let root = around.map_or(dir, |it| &it.root);
        Demand::of(package, dir, root, &self.address)
    }

    /// Reads the crates in these folders and all that they lead to, unless they are known.
    fn read(&mut self, mut next: Vec<PathBuf>, workspace: Option<&Workspace>) {
        while let Some(dir) = next.pop() {
            if !self.crates.contains_key(&dir) {
                let found = self.crate_in(&dir, workspace.filter(|_| self.starts.contains(&dir)));
                next.extend(found.iter().flat_map(|it| &it.demand.crates).cloned());
                self.crates.insert(dir, found);
            }
        }
    }

    /// Unless `workspace` is given, the crate's own is looked for.
    fn crate_in(&self, dir: &Path, workspace: Option<&Workspace>) -> Option<Crate> {
        let manifest = disk::toml(&dir.join(MANIFEST)).ok()??;
        let own = match workspace {
            Some(_) => None,
            None => Workspace::around(dir, Some(&manifest)).ok()?,
        };
        let demand = self.demand(&manifest, dir, workspace.or(own.as_ref()));
        // Of any version, so only this one key is read.
        let answers = match demand.uses_copy {
            true => disk::toml(&dir.join(ANSWERS)).ok()?,
            false => None,
        };
        let source = answers.map(|it| {
            it.get("runtime")
                .and_then(Item::as_str)
                .map_or(Ok(RuntimeSource::default()), str::parse)
        });
        let source = source.transpose().ok()?;
        Some(Crate { demand, source })
    }
}

fn holds_exactly(dir: &Path, files: &Tree) -> bool {
    let is_there =
        |(key, file)| disk::file(&dir.join(key)).is_ok_and(|it| it.as_ref() == Some(file));
    disk::files_of_crate(dir).is_ok_and(|it| it.len() == files.len()) && files.iter().all(is_there)
}

fn subfolders(dir: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(dir).into_iter().flatten().flatten();
    let folders = entries.filter(|it| it.file_type().is_ok_and(|it| it.is_dir()));
    folders.map(|entry| entry.path())
}
