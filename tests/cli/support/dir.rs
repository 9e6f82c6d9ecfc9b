use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;
use walkdir::WalkDir;

use super::{CHECKOUT, GENPROJECT, Run};

/// A folder in a temporary tree outside the checkout. The tree goes with its last `Dir`.
#[derive(Clone)]
pub struct Dir {
    pub path: PathBuf,
    tree: Arc<TempDir>,
}

impl Dir {
    pub fn temporary() -> Self {
        let tree = Arc::new(TempDir::with_prefix("genproject-test-").unwrap());
        let path = tree.path().canonicalize().unwrap().join("work");
        fs::create_dir(&path).unwrap();
        Self { path, tree }
    }

    /// A new service in a tree of its own. See [`Self::new_service`].
    #[track_caller]
    pub fn service(name: &str, flags: &str) -> Self {
        Self::temporary().new_service(name, flags)
    }

    /// Runs `new` with the checkout's runtime, which then compiles once for all tests. Projects
    /// that are built share a target folder, so each needs a name of its own.
    #[track_caller]
    pub fn new_service(&self, name: &str, flags: &str) -> Self {
        Run::of(
            self.genproject(&format!("new {name} {flags}"))
                .arg(Self::shared_runtime()),
        )
        .ok();
        self.join(name)
    }

    pub fn shared_runtime() -> String {
        format!("--runtime=path={CHECKOUT}/runtime")
    }

    pub fn join(&self, path: &str) -> Self {
        Self {
            path: self.path.join(path),
            tree: Arc::clone(&self.tree),
        }
    }

    pub fn create(&self, path: &str) -> Self {
        fs::create_dir_all(self.path.join(path)).unwrap();
        self.join(path)
    }

    /// `program`, here, apart from the machine's git settings and cache of packs.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.path);
        command.env("GENPROJECT_CACHE", self.tree.path().join("cache"));
        command
            .env("GIT_CONFIG_GLOBAL", self.tree.path().join("gitconfig"))
            .env("GIT_CONFIG_NOSYSTEM", "1");
        for name in ["NO_COLOR", "CLICOLOR_FORCE", "GIT_DIR"] {
            command.env_remove(name);
        }
        command
    }

    /// `arguments` are split at spaces.
    pub fn genproject(&self, arguments: &str) -> Command {
        let mut command = self.command(GENPROJECT);
        command.args(arguments.split_whitespace());
        command
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.genproject(arguments))
    }

    /// Expects exit 2, with the whole temporary tree as it was.
    #[track_caller]
    pub fn refuses(&self, arguments: &str) -> Run {
        self.refuses_command(&mut self.genproject(arguments))
    }

    #[track_caller]
    pub fn refuses_command(&self, command: &mut Command) -> Run {
        let top = Self {
            path: self.tree.path().join("work"),
            ..self.clone()
        };
        let before = top.contents();
        let run = Run::of(command);
        run.exits(2).never_says("panicked");
        top.assert_contents(&before);
        run
    }

    #[track_caller]
    pub fn git(&self, arguments: &str) -> Run {
        let mut git = self.command("git");
        git.args([
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.com",
            "-c",
            "init.defaultBranch=main",
        ]);
        Run::of(git.args(arguments.split_whitespace()))
    }

    /// Commits everything, in a new repository if need be, and gives the commit's id.
    #[track_caller]
    pub fn commit(&self) -> String {
        for step in ["init -q", "add -A", "commit -q --allow-empty -m change"] {
            self.git(step).ok();
        }
        self.git("rev-parse HEAD").ok().stdout.trim().to_owned()
    }

    /// Lints the workflows, and their steps with shellcheck.
    #[track_caller]
    pub fn actionlint(&self) -> Run {
        let workflows = fs::read_dir(self.path.join(".github/workflows")).unwrap();
        let files = workflows.map(|entry| entry.unwrap().path());
        Run::of(self.command("actionlint").args(files))
    }

    /// Makes the database `file` from a dump.
    #[track_caller]
    pub fn restore_sqlite(&self, file: &str, dump: &str) {
        let restore =
            "import sqlite3, sys; sqlite3.connect(sys.argv[1]).executescript(sys.argv[2])";
        Run::of(self.command("python3").args(["-c", restore, file, dump])).ok();
    }

    pub fn url(&self) -> String {
        format!("file://{}", self.path.display())
    }

    pub fn has(&self, file: &str) -> bool {
        self.path.join(file).exists()
    }

    #[track_caller]
    pub fn bytes(&self, file: &str) -> Vec<u8> {
        fs::read(self.path.join(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
    }

    #[track_caller]
    pub fn read(&self, file: &str) -> String {
        String::from_utf8(self.bytes(file)).unwrap()
    }

    #[track_caller]
    pub fn assert_has(&self, file: &str, text: &str) {
        let content = self.read(file);
        assert!(content.contains(text), "no {text:?} in {file}:\n{content}");
    }

    #[track_caller]
    pub fn assert_lacks(&self, file: &str, text: &str) {
        let content = self.read(file);
        assert!(!content.contains(text), "{text:?} in {file}:\n{content}");
    }

    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    /// Writes a shell script that stands in for a program.
    #[cfg(unix)]
    pub fn script(&self, file: &str, body: &str) -> &Self {
        // Another thread's child may hold a file open that this process wrote, and then it can't run.
        let source = format!("{file}.sh");
        self.write(&source, format!("#!/bin/sh\n{body}\n"));
        Run::of(self.command("install").args([&source, file])).ok();
        self
    }

    /// The `PATH`, with this subfolder first.
    #[cfg(unix)]
    pub fn path_with(&self, folder: &str) -> String {
        let rest = std::env::var("PATH").unwrap();
        format!("{}:{rest}", self.path.join(folder).display())
    }

    #[track_caller]
    pub fn append(&self, file: &str, text: &str) -> &Self {
        self.write(file, self.read(file) + text)
    }

    /// Replaces the first `from`, which has to be there.
    #[track_caller]
    pub fn edit(&self, file: &str, from: &str, to: &str) -> &Self {
        self.assert_has(file, from);
        self.write(file, self.read(file).replacen(from, to, 1))
    }

    #[track_caller]
    pub fn delete(&self, file: &str) -> &Self {
        let path = self.path.join(file);
        fs::remove_file(&path)
            .or_else(|_| fs::remove_dir_all(&path))
            .unwrap();
        self
    }

    /// Pretends that another genproject made the project.
    pub fn set_templates_version(&self, version: &str) {
        let answers = self.read("genproject.toml");
        let line = answers
            .lines()
            .find(|line| line.starts_with("templates = "))
            .unwrap();
        self.edit(
            "genproject.toml",
            line,
            &format!("templates = \"{version}\""),
        );
    }

    /// Every file's bytes and every folder, apart from `.git`.
    pub fn contents(&self) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
        let entries = WalkDir::new(&self.path).min_depth(1).into_iter();
        let entries = entries
            .filter_entry(|entry| entry.file_name() != ".git")
            .map(Result::unwrap);
        let content = |entry: &walkdir::DirEntry| {
            entry
                .file_type()
                .is_file()
                .then(|| fs::read(entry.path()).unwrap())
        };
        let name = |path: &Path| path.strip_prefix(&self.path).unwrap().to_owned();
        entries
            .map(|entry| (name(entry.path()), content(&entry)))
            .collect()
    }

    #[track_caller]
    pub fn assert_contents(&self, expected: &BTreeMap<PathBuf, Option<Vec<u8>>>) {
        let found = self.contents();
        let differing = found
            .keys()
            .chain(expected.keys())
            .filter(|path| found.get(*path) != expected.get(*path));
        let differing: Vec<_> = differing.collect();
        assert!(differing.is_empty(), "these differ: {differing:?}");
    }
}
