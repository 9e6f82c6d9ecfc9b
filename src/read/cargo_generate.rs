//! Expanding a cargo-generate template. That library can only write to disk, so it gets a
//! temporary folder.

use std::path::{Path, PathBuf};

use cargo_generate::{GenerateArgs, TemplatePath, Vcs};
use tempfile::TempDir;
use walkdir::WalkDir;

use super::disk;
use crate::model::output::Tree;
use crate::model::path::{RelPath, relative};
use crate::model::problem::Problem;

pub struct Expansion {
    /// Holds `files` for as long as this lives.
    pub dir: PathBuf,
    pub files: Tree,
    _temporary: TempDir,
}

pub fn expand(
    template: &Path,
    name: &str,
    values: &[(String, String)],
) -> Result<Expansion, Problem> {
    let failed = |error| Problem::io("write to", &std::env::temp_dir(), &error);
    let temporary = tempfile::tempdir().map_err(failed)?;
    let (dir, config) = (
        temporary.path().join(name),
        temporary.path().join("config.toml"),
    );
    // The user's own configuration could turn commands on, or name another destination.
    std::fs::create_dir(&dir)
        .and_then(|()| std::fs::write(&config, ""))
        .map_err(failed)?;

    cargo_generate::generate(GenerateArgs {
        template_path: TemplatePath {
            path: Some(template.to_string_lossy().into_owned()),
            ..TemplatePath::default()
        },
        name: Some(name.to_owned()),
        // Keeps the name as it was typed.
        force: true,
        define: values
            .iter()
            .map(|(key, value)| format!("{key}={value}"))
            .collect(),
        config: Some(config),
        destination: Some(dir.clone()),
        init: true,
        // Unless it is silent, it offers to run a template's commands after all.
        silent: true,
        allow_commands: false,
        vcs: Some(Vcs::None),
        no_workspace: true,
        no_fmt: true,
        ..GenerateArgs::default()
    })
    .map_err(|error| {
        let help = "give each placeholder that has no default with `--set KEY=VALUE`; \
                    a template that runs commands can't be used";
        Problem::new(
            format!("cargo-generate cannot expand the template: {error:#}"),
            help,
        )
        .in_file(template)
    })?;

    let mut files = Tree::new();
    for entry in WalkDir::new(&dir)
        .into_iter()
        .filter_entry(|entry| entry.file_name() != ".git")
    {
        let entry = entry.map_err(|error| Problem::io("list", &dir, &error.into()))?;
        if entry.file_type().is_file() {
            let path = RelPath::new(relative(&dir, entry.path()));
            let path = path.map_err(|fault| Problem::new(fault, "rename it in the template"))?;
            files.extend(disk::file(entry.path())?.map(|file| (path, file)));
        }
    }
    Ok(Expansion {
        dir,
        files,
        _temporary: temporary,
    })
}
