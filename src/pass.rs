//! One pass over one project, from its answers to a plan. Commands differ only in the answers.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use anyhow::Result;

use crate::derive::errors::{Enums, may_lead_elsewhere};
use crate::model::answers::Answers;
use crate::model::generator::Fresh;
use crate::model::generator::noun::Noun;
use crate::model::ignore::{GITATTRIBUTES, GITIGNORE};
use crate::model::installation::Installation;
use crate::model::journal::Intent;
use crate::model::migration::LIST_FILE;
use crate::model::moved::{self, Module};
use crate::model::output::Tree;
use crate::model::pack::Pack;
use crate::model::path::{ANSWERS, BASE, CONTRACT_SNAPSHOT, MANIFEST, RelPath, STATE, relative};
use crate::model::problem::{Problem, Problems};
use crate::model::rust_syntax;
use crate::model::text::{self, Text};
use crate::plan::{self, Documents, Inputs, Migrations, Plan};
use crate::read::builtin::{BUILT_IN, RUNTIME_COPY};
use crate::read::documents::{self, Source};
use crate::read::pack::Packs;
use crate::read::project::Project;
use crate::read::sites::Sites;
use crate::read::snapshot::Snapshot;
use crate::read::{disk, ignored, installed, methods, migrations, twins};
use crate::render::addons::Library;
use crate::render::{self, Output, Surroundings, Tracked, changes};

pub struct Pass {
    pub project: Project,
    pub answers: Answers,
    pub intent: Intent,
    pub pack: Option<Rc<Pack>>,
    /// What a company has put in its `pack.toml` by hand, which its own CI follows too.
    pub edited_source: Option<Installation>,
    /// Its plan is never applied, and may leave derived code out.
    pub is_forecast: bool,
    pub restore: Vec<RelPath>,
    pub fresh: Option<Fresh>,
    pub reread: Reread,
    /// On answers that were settled for the user.
    pub notices: Vec<String>,
}

/// The uses whose documents are copied again.
pub enum Reread {
    Nothing,
    /// By its kind and name. Its document has to be there.
    One(String, Noun),
    /// Each one whose document is there.
    All,
}

impl Pass {
    /// Loads the pack, unless the project has templates of another version and so won't be rendered.
    pub fn new(
        project: Project,
        mut answers: Answers,
        intent: Intent,
        packs: &mut Packs,
    ) -> Result<Self> {
        let is_current = answers.is_current();
        let source = answers.pack.as_mut().filter(|_| is_current);
        Ok(Self {
            pack: source
                .map(|source| packs.load(&project.root, source))
                .transpose()?,
            edited_source: match answers.company {
                Some(_) => installed::edited_source(&project)?,
                None => None,
            },
            intent: intent.max(project.interrupted.unwrap_or(intent)),
            project,
            answers,
            is_forecast: false,
            restore: Vec::new(),
            fresh: None,
            reread: Reread::Nothing,
            notices: Vec::new(),
        })
    }

    pub fn library(&self) -> Library<'_> {
        Library {
            built_in: &BUILT_IN,
            pack: self.pack.as_deref(),
        }
    }

    pub fn render(&self) -> Result<Output> {
        self.render_for(&self.answers)
    }

    /// What other answers would make of this project.
    pub fn render_for(&self, answers: &Answers) -> Result<Output> {
        render::render(answers, self.library(), &self.surroundings(answers))
    }

    pub fn plan(&self, sites: &mut Sites) -> Result<Plan> {
        let output = self
            .answers
            .is_current()
            .then(|| self.render())
            .transpose()?;
        if let Some(output) = output.as_ref().filter(|_| self.pack.is_some()) {
            self.check_packs_rust(output)?;
        }
        let templates = output.as_ref().map(|output| &output.files);
        let mut snapshot = self.snapshot(templates)?;
        let site = sites.load(&self.project, &self.answers, templates, &mut snapshot)?;
        let (mut migrations, mut documents) = (Migrations::default(), Documents::default());
        if let Some(output) = &output {
            self.load_around_moves(output, &mut snapshot)?;
            migrations = self.migrations(output, &mut snapshot)?;
            documents = self.documents(output, &mut snapshot)?;
        }
        let git = ignored::load(&self.project, templates, &mut snapshot);
        plan::plan(Inputs {
            project: &self.project,
            answers: &self.answers,
            intent: self.intent,
            templates,
            moves: output.as_ref().map_or(&[], |output| &output.moves),
            runtime: &RUNTIME_COPY,
            site,
            snapshot: &snapshot,
            git: &git,
            migrations: &migrations,
            is_forecast: self.is_forecast,
            documents: &documents,
            restore: &self.restore,
        })
    }

    /// A project without a database may have a `migrations/` that is none of our business.
    fn migrations(&self, output: &Output, snapshot: &mut Snapshot) -> Result<Migrations> {
        let list_file = self.answers.place(RelPath::trusted(LIST_FILE));
        if !output.files.contains_key(&list_file) && output.migrations.is_empty() {
            return Ok(Migrations::default());
        }
        let history = migrations::load(&self.project.root, snapshot)?;
        Ok(Migrations {
            arrivals: migrations::arrivals(&self.project.root, &history),
            new: output.migrations.clone(),
        })
    }

    fn documents<'a>(&self, output: &'a Output, snapshot: &mut Snapshot) -> Result<Documents<'a>> {
        let root = &self.project.root;
        let mut documents = Documents::default();
        for it in &output.derivations {
            snapshot.load(root.join(&it.code))?;
            let has_copy = snapshot.load(root.join(&it.copy))?;
            let (is_read, is_needed) = match &self.reread {
                Reread::One(kind, name) if (kind, name) == (&it.kind, &it.name) => (true, true),
                reread => (!has_copy || matches!(reread, Reread::All), false),
            };
            match is_read.then(|| Source::read(root, it)).transpose()? {
                Some(source) if is_needed && source.document.is_none() => {
                    return Err(source.absence(it).into());
                }
                source => documents.uses.push((it, source)),
            }
        }
        documents.orphans = documents::orphans(&self.project, &output.files, snapshot)?;
        if !documents.orphans.is_empty()
            && let Some(stored) = &self.project.answers
            && let Ok(earlier) = self.render_for(stored)
        {
            let uses = &self.answers.generated;
            let all = earlier.derivations.iter();
            let dropped = all.filter(|it| uses.get(&it.kind, &it.name).is_none());
            (documents.dropped).extend(dropped.filter_map(|it| Source::read(root, it).ok()));
        }
        Ok(documents)
    }

    /// A slip in a pack's template must not be merged into working code.
    fn check_packs_rust(&self, output: &Output) -> Result<(), Problems> {
        let base = self.project.base.whole();
        for path in output.rendered.iter().filter(|path| path.is_rust()) {
            let bytes = &output.files[path].bytes;
            if base
                .and_then(|base| base.get(path))
                .is_some_and(|entry| entry.matches(bytes))
            {
                continue;
            }
            let text = Text::decode(path.as_ref(), bytes)?.body;
            let checked = match self.answers.errors_file().as_ref() == Some(path) {
                true => enums_in(&output.files, &self.answers).map(drop),
                false => rust_syntax::parse(path.as_ref(), &text)
                    .map(drop)
                    .map_err(Problems::from),
            };
            checked.map_err(|Problems(problems)| {
                let blame = |problem: Problem| Problem {
                    message: format!("in the text that the pack makes: {}", problem.message),
                    help: format!("correct the pack; `genproject render {path}` shows that text"),
                    ..problem
                };
                Problems(problems.into_iter().map(blame).collect())
            })?;
        }
        Ok(())
    }

    pub fn surroundings(&self, answers: &Answers) -> Surroundings<'_> {
        let project = &self.project;
        let outer = project.outer_workspace(&self.answers);
        let workspace = project.workspace.as_ref();
        let workspace = workspace.filter(|it| outer.is_some() || it.root == project.root);
        Surroundings {
            workspace_root: outer.map(|root| relative(&project.root, root)),
            workspace: workspace.map(|it| &*it.manifest),
            own: project.manifest.as_deref(),
            last: project.last_manifest(),
            edited_source: self.edited_source.as_ref(),
            is_first: self.intent == Intent::Scaffold,
            fresh: self.fresh.as_ref(),
            has_own_retry_after: methods::is_on_error(project, "with_retry_after"),
            tracked: self.tracked(answers),
        }
    }

    /// Loads what goes with a module that moves: its `mod` line, and the modules below it.
    fn load_around_moves(&self, output: &Output, snapshot: &mut Snapshot) -> Result<(), Problem> {
        let root = &self.project.root;
        for (from, _) in self.project.base.whole().into_iter().flatten() {
            for to in moved::destinations(&output.moves, from, |it| output.files.contains_key(it)) {
                for module in [from, &to].into_iter().filter_map(Module::of) {
                    snapshot.load_crate(&root.join(module.folder()))?;
                    for file in module.declarers() {
                        snapshot.load(root.join(file))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The plan meets any problem with these files again.
    fn tracked(&self, answers: &Answers) -> BTreeMap<RelPath, Tracked<'_>> {
        let layers = self.library().layers(answers).unwrap_or_default();
        let changes = layers.iter().flat_map(|it| it.manifest.changes.values());
        let read = |path: &RelPath| disk::text(&self.project.root.join(path)).ok()?;
        let versions = |change| {
            let path = changes::place(change, answers)?;
            let base = self.project.base.whole()?.get(&path)?.text()?;
            let own = read(&path).or_else(|| read(&path.as_mod_rs()?));
            let own = own.unwrap_or_default();
            Some((path, Tracked { base, own }))
        };
        changes.filter_map(versions).collect()
    }

    /// Loads every file that the plan may look at.
    fn snapshot(&self, templates: Option<&Tree>) -> Result<Snapshot> {
        let Self {
            project, answers, ..
        } = self;
        let mut snapshot = Snapshot::new(project.is_new.then(|| project.root.clone()));
        let errors = answers.errors_file();
        let in_base = project
            .base
            .whole()
            .into_iter()
            .flat_map(|base| base.keys());
        for key in templates
            .into_iter()
            .flat_map(Tree::keys)
            .chain(in_base)
            .chain(&errors)
        {
            let path = project.root.join(key);
            if snapshot.get(&path).is_some() {
                continue;
            }
            snapshot.load(plan::incoming(&path))?;
            if !snapshot.load(path)?
                && let Some(moved) = key.as_mod_rs()
            {
                snapshot.load(project.root.join(moved))?;
            }
        }

        let derived = answers.derived_errors_file();
        for path in [ANSWERS, BASE, derived.as_str(), CONTRACT_SNAPSHOT] {
            snapshot.load(project.root.join(path))?;
        }
        for folder in [&project.root, project.boundary()] {
            for name in [GITIGNORE, GITATTRIBUTES] {
                snapshot.load(folder.join(STATE).join(name))?;
            }
        }
        load_enums(&project.root, answers, &mut snapshot);
        twins::load(project, &mut snapshot)?;
        if let Some(workspace) = project.workspace.as_ref().filter(|_| templates.is_some()) {
            snapshot.load(workspace.root.join(MANIFEST))?;
        }
        Ok(snapshot)
    }
}

/// The error enums that the templates make.
pub fn enums_in(files: &Tree, answers: &Answers) -> Result<Option<Enums>, Problems> {
    Enums::read("".as_ref(), answers, &|path| {
        let key = RelPath::new(path.to_string_lossy().replace('\\', "/")).ok();
        let file = key.and_then(|key| files.get(&key));
        file.map(|file| text::body_of(path, &file.bytes))
            .transpose()
    })
}

/// Loads the files that the error enums lead to. The plan meets any problem again.
fn load_enums(root: &Path, answers: &Answers, snapshot: &mut Snapshot) {
    let usual = answers
        .errors_file()
        .and_then(|it| snapshot.get(&root.join(it)));
    if usual
        .and_then(|it| text::as_text(&it.bytes))
        .is_some_and(|it| !may_lead_elsewhere(it))
    {
        return;
    }
    let snapshot = RefCell::new(snapshot);
    let _ = Enums::read(root, answers, &|path| {
        let mut snapshot = snapshot.borrow_mut();
        snapshot.load(path.to_owned())?;
        let file = snapshot.get(path);
        file.map(|file| text::body_of(path, &file.bytes))
            .transpose()
    });
}
