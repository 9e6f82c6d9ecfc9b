//! What the project's surroundings mean for its output.

use std::collections::BTreeMap;
use std::rc::Rc;

use toml_edit::DocumentMut;

use crate::model::answers::Answers;
use crate::model::cargo::Package;
use crate::model::generator::Fresh;
use crate::model::installation::Installation;
use crate::model::path::RelPath;

#[derive(Debug, Default)]
pub struct Surroundings<'a> {
    /// The way up to the root of the workspace that the project is a member of.
    pub workspace_root: Option<String>,
    /// The manifest that the project can inherit from, which may be its own.
    pub workspace: Option<&'a DocumentMut>,
    /// The project's manifest.
    pub own: Option<&'a DocumentMut>,
    /// The manifest that the templates made last time.
    pub last: Rc<DocumentMut>,
    /// The source of genproject that a company has put in its `pack.toml` by hand.
    pub edited_source: Option<&'a Installation>,
    /// The project is being scaffolded.
    pub is_first: bool,
    pub fresh: Option<&'a Fresh>,
    /// The crate gives its `Error` a `with_retry_after` itself.
    pub has_own_retry_after: bool,
    /// The files that add-ons have optional changes for, unless they are new.
    pub tracked: BTreeMap<RelPath, Tracked<'a>>,
}

/// Two versions of a file.
#[derive(Debug)]
pub struct Tracked<'a> {
    /// As the templates made it last time.
    pub base: &'a str,
    /// As the user has it; empty if they deleted it.
    pub own: String,
}

impl Surroundings<'_> {
    pub(super) fn own(&self) -> Option<Package<'_>> {
        let workspace = self.workspace;
        self.own.map(|manifest| Package {
            manifest,
            workspace,
        })
    }

    pub(super) fn last(&self) -> Package<'_> {
        Package {
            manifest: &self.last,
            workspace: self.workspace,
        }
    }

    /// The library's name: the one that the user gave it in the manifest, or else the answers'.
    pub(super) fn crate_name(&self, answers: &Answers) -> String {
        let [own, last] = [self.own(), Some(self.last())].map(|it| it?.lib("name")?.as_str());
        (own.filter(|_| own != last)).map_or_else(|| answers.crate_name(), str::to_owned)
    }

    /// The name of the binary that starts the service.
    pub(super) fn binary<'a>(&'a self, answers: &'a Answers) -> &'a str {
        let own = self.own();
        let adopted = own.filter(|_| answers.existing.is_some());
        let chosen = adopted.and_then(|own| own.setting("default-run")?.as_str());
        let main = chosen.or_else(|| own?.main_binary());
        main.unwrap_or(&answers.name)
    }
}
