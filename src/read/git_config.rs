//! What git's configuration says on ignoring, read without starting git. A file that can't be read
//! has no say, as with git.

use std::env;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::disk;
use super::repository::Repository;
use crate::model::ignore::{Rules, Settings};

/// Git's own limit, which also ends a loop.
const MAX_INCLUDE_DEPTH: usize = 10;

/// The settings that hold in `dir`.
pub fn settings(dir: &Path) -> Settings {
    static USERS: LazyLock<Config> = LazyLock::new(Config::of_user);
    let mut config = USERS.clone();
    let top = Repository::around(dir).map(|repository| repository.top);
    if let Some(git_dir) = top.as_deref().map(common_git_dir) {
        config.read(&git_dir.join("config"), 0);
        config.excludes.push(git_dir.join("info/exclude"));
    }
    let rules = |file: &PathBuf| {
        let file = top.as_deref().unwrap_or(dir).join(file);
        Some(Rules::parse(&file, &disk::file(&file).ok()??.bytes))
    };
    Settings {
        excludes: config.excludes.iter().filter_map(rules).collect(),
        ignores_case: config.ignores_case,
        repository: top,
    }
}

/// In a linked worktree or a submodule, `.git` is a file that leads to it.
fn common_git_dir(top: &Path) -> PathBuf {
    let follow = |file: &Path, prefix| {
        let text = disk::text(file).ok()??;
        Some(file.parent()?.join(text.strip_prefix(prefix)?.trim()))
    };
    let own = top.join(".git");
    let own = follow(&own, "gitdir:").unwrap_or(own);
    follow(&own.join("commondir"), "").unwrap_or(own)
}

/// Every file of excludes that is named counts, whichever wins and whatever an `includeIf` asks
/// for: one too many costs no more than a needless `!` line.
#[derive(Clone, Default)]
struct Config {
    excludes: Vec<PathBuf>,
    ignores_case: bool,
}

impl Config {
    fn of_user() -> Self {
        let variable = |name: &str| env::var_os(name).filter(|value| !value.is_empty());
        let path = |name| variable(name).map(PathBuf::from);
        let in_home = |name| Some(env::home_dir()?.join(name));
        let folder = path("XDG_CONFIG_HOME").or_else(|| in_home(".config"));
        let in_folder = |name| Some(folder.as_ref()?.join(name));

        let system = path("GIT_CONFIG_SYSTEM").unwrap_or("/etc/gitconfig".into());
        let system = variable("GIT_CONFIG_NOSYSTEM").is_none().then_some(system);
        let files = match path("GIT_CONFIG_GLOBAL") {
            Some(global) => [system, Some(global), None],
            None => [system, in_folder("git/config"), in_home(".gitconfig")],
        };
        let mut config = Self::default();
        config.excludes.extend(in_folder("git/ignore"));
        for file in files.iter().flatten() {
            config.read(file, 0);
        }
        let pair = |n| ["KEY", "VALUE"].map(|part| env::var(format!("GIT_CONFIG_{part}_{n}")));
        for pair in (0..).map(pair) {
            let [Ok(key), Ok(value)] = pair else { break };
            config.set(&key, &value);
        }
        config
    }

    fn read(&mut self, file: &Path, depth: usize) {
        let bytes = disk::file(file).ok().flatten().map(|file| file.bytes);
        let text = String::from_utf8_lossy(bytes.as_deref().unwrap_or_default());
        let mut section = String::new();
        for mut line in text.lines().map(str::trim) {
            if let Some((header, rest)) = line.strip_prefix('[').and_then(|it| it.split_once(']')) {
                (section, line) = (header.trim().to_lowercase(), rest);
            }
            let (key, value) = line.split_once('=').unwrap_or((line, "true"));
            let (key, value) = (key.trim(), unquote(value));
            if !(section.starts_with("include") && key.eq_ignore_ascii_case("path")) {
                self.set(&format!("{section}.{key}"), &value);
            } else if depth < MAX_INCLUDE_DEPTH {
                self.read(&file.with_file_name("").join(expand(&value)), depth + 1);
            }
        }
    }

    fn set(&mut self, key: &str, value: &str) {
        match key.to_lowercase().as_str() {
            "core.excludesfile" => self.excludes.push(expand(value)),
            "core.ignorecase" => self.ignores_case = matches!(value, "true" | "yes" | "on" | "1"),
            _ => {}
        }
    }
}

/// A value without its quotes, escapes and comment.
fn unquote(value: &str) -> String {
    let (mut plain, mut is_quoted) = (String::new(), false);
    let mut chars = value.chars();
    while let Some(c) = chars.next() {
        match c {
            '"' => is_quoted = !is_quoted,
            '#' | ';' if !is_quoted => break,
            '\\' => plain.extend(chars.next()),
            c => plain.push(c),
        }
    }
    plain.trim().to_owned()
}

fn expand(path: &str) -> PathBuf {
    let in_home = || Some(env::home_dir()?.join(path.strip_prefix("~/")?));
    in_home().unwrap_or_else(|| path.into())
}
