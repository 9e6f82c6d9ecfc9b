//! Finding a project in an earlier commit, where it may have had another folder or name.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::disk;
use super::repository::{Commit, Repository};
use crate::model::answers::Answers;
use crate::model::path::{ANSWERS, normalize, relative};
use crate::model::problem::Problem;
use crate::model::text::Text;

/// A project as a commit has it.
#[derive(Debug)]
pub struct Earlier<'a> {
    commit: Commit<'a>,
    /// From the top of the repository.
    pub folder: PathBuf,
    pub answers: Answers,
}

impl<'a> Earlier<'a> {
    /// The project in `root` at `revision`. `None` only if it surely began later.
    pub fn find(
        repository: &'a Repository,
        revision: &str,
        root: &Path,
        answers: &Answers,
    ) -> Result<Option<Self>, Problem> {
        let commit = repository.commit(revision)?;
        let here = root.strip_prefix(&repository.top).unwrap_or(root);
        let search = Search {
            repository,
            commit: &commit,
            revision,
            here,
        };
        let Some(folder) = search.folder_of(&answers.name)? else {
            search.check_is_tracked_here()?;
            return Ok(None);
        };
        let (name, text) = search.answers_in(folder)?;
        Ok(Some(Self {
            answers: Answers::parse(&name, &text)?,
            folder: folder.to_owned(),
            commit,
        }))
    }

    /// The file at `path` in the project, or `None` if it had none.
    pub fn file(&self, path: &Path) -> Result<Option<Vec<u8>>, Problem> {
        self.commit.file(&normalize(&self.folder.join(path)))
    }
}

struct Search<'a> {
    repository: &'a Repository,
    commit: &'a Commit<'a>,
    revision: &'a str,
    /// Where the project is today, from the top.
    here: &'a Path,
}

impl<'a> Search<'a> {
    /// A name is a surer sign than a folder, which may have passed to another service.
    fn folder_of(&self, name: &str) -> Result<Option<&'a Path>, Problem> {
        let name_then = |folder| Ok::<_, Problem>(name_in(&self.answers_in(folder)?.1));
        let mut folders = projects(self.commit);
        let same_place = folders.take(self.here);
        if let Some(folder) = same_place
            && name_then(folder)?.as_deref() == Some(name)
        {
            return Ok(same_place);
        }

        let (mut gone, mut namesakes) = (Vec::new(), Vec::new());
        for folder in folders {
            let then = name_then(folder)?;
            let now = disk::text(&self.repository.top.join(folder).join(ANSWERS));
            let now = now.ok().flatten().map(|text| name_in(&text));
            if then.as_deref() == Some(name) && now.as_ref() != Some(&then) {
                namesakes.push(folder);
            } else if now.is_none() {
                gone.push((folder, then));
            }
        }
        if !namesakes.is_empty() {
            return self.only(&namesakes);
        }
        if same_place.is_some() || gone.is_empty() || self.began_from_nothing() {
            return Ok(same_place);
        }
        // It may have been moved and renamed, unlike those that live on under their names.
        let living = super::fleet::find_all(&self.repository.top).into_iter();
        let living = living.filter_map(|root| disk::text(&root.ok()?.join(ANSWERS)).ok()?);
        let living: Vec<_> = living.map(|text| name_in(&text)).collect();
        gone.retain(|(_, name)| !living.contains(name));
        self.only(&gone.iter().map(|(folder, _)| *folder).collect::<Vec<_>>())
    }

    fn only(&self, folders: &[&'a Path]) -> Result<Option<&'a Path>, Problem> {
        if folders.len() <= 1 {
            return Ok(folders.first().copied());
        }
        let top = &self.repository.top;
        let shown = folders.iter().map(|it| relative(top, &top.join(it)));
        Err(Problem::new(
            format!(
                "at {}, this service may have been in any of: {}",
                self.revision,
                shown.collect::<Vec<_>>().join(", ")
            ),
            "compare with a revision from after its move",
        ))
    }

    /// Whether history shows that no project went away as this one came.
    fn began_from_nothing(&self) -> bool {
        let repository = self.repository;
        let Some(id) = repository.commit_that_added(&self.here.join(ANSWERS)) else {
            let is_there = |folder: &&Path| repository.top.join(folder).join(ANSWERS).exists();
            let head = repository.commit("HEAD");
            return head.is_ok_and(|head| projects(&head).iter().all(is_there));
        };
        match (repository.commit(&format!("{id}^")), repository.commit(&id)) {
            (Ok(before), Ok(after)) => projects(&before).is_subset(&projects(&after)),
            _ => false,
        }
    }

    /// Finding nothing means nothing if this repository would not have had the project anyway.
    fn check_is_tracked_here(&self) -> Result<(), Problem> {
        let (top, revision) = (&self.repository.top, self.revision);
        let fault = if !self
            .repository
            .ignored(&[&top.join(self.here).join(ANSWERS)])
            .is_empty()
        {
            format!("the repository in {} ignores this service", top.display())
        } else if self.commit.paths().any(|path| self.here.starts_with(path)) {
            format!("at {revision}, this folder was a submodule or a link")
        } else {
            return Ok(());
        };
        let help = "run this in the repository that holds the service's history";
        Err(Problem::new(fault, help))
    }

    /// The name to blame, and the text.
    fn answers_in(&self, folder: &Path) -> Result<(PathBuf, String), Problem> {
        let path = folder.join(ANSWERS);
        let name = PathBuf::from(format!("{}:{}", self.revision, path.display()));
        let bytes = self.commit.file(&path)?.unwrap_or_default();
        let text = Text::decode(&name, &bytes)?.body.into_owned();
        Ok((name, text))
    }
}

fn projects<'a>(commit: &'a Commit) -> BTreeSet<&'a Path> {
    let answers = commit.paths().filter(|path| path.ends_with(ANSWERS));
    answers.filter_map(Path::parent).collect()
}

/// Other projects' answers need not be valid.
fn name_in(answers: &str) -> Option<String> {
    let document: toml_edit::DocumentMut = answers.parse().ok()?;
    document.get("name")?.as_str().map(str::to_owned)
}
