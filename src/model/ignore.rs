//! Which paths git ignores, by the rules of gitignore(5).

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use glob::{MatchOptions, Pattern};

use super::output::File;
use super::path::relative;
use super::text::Text;

pub const GITIGNORE: &str = ".gitignore";
pub const GITATTRIBUTES: &str = ".gitattributes";

/// What decides on ignoring, apart from the `.gitignore` files.
#[derive(Debug, Default)]
pub struct Settings {
    /// The top of the work tree, if there is a repository yet.
    pub repository: Option<PathBuf>,
    /// The user's global files and then the repository's `info/exclude`: a later one wins.
    pub excludes: Vec<Rules>,
    pub ignores_case: bool,
}

/// The lines of one file.
#[derive(Debug, Default)]
pub struct Rules(Vec<Rule>);

#[derive(Clone, Debug)]
pub struct Rule {
    pub file: PathBuf,
    line: usize,
    text: String,
    pattern: Pattern,
    is_negated: bool,
    /// It is matched against the whole path, not the last name.
    is_anchored: bool,
    only_folders: bool,
}

/// The topmost ignored folder on the way to a file, or else the file itself.
#[derive(Debug)]
pub struct Hidden {
    pub path: PathBuf,
    pub rule: Rule,
}

struct Gitignore {
    folder: PathBuf,
    rules: Rules,
}

/// Answers for many files, and looks for each `.gitignore` once.
pub struct Matcher<'a, F> {
    settings: &'a Settings,
    read: F,
    /// By folder, the `.gitignore`s that have a say in it, the nearest first.
    in_force: HashMap<PathBuf, Rc<[Rc<Gitignore>]>>,
    /// The last `from` and file that nothing hid. The next file is mostly in the same folders.
    in_sight: (PathBuf, PathBuf),
}

impl Rules {
    pub fn parse(file: &Path, bytes: &[u8]) -> Self {
        let text = String::from_utf8_lossy(bytes);
        let text = Text::new(&text).body;
        let rule = |(index, line)| Rule::parse(file, index + 1, line);
        Self(text.lines().enumerate().filter_map(rule).collect())
    }

    /// The last line that matches `path`, which starts at the folder that the rules are for.
    fn decide(&self, path: &str, is_folder: bool, ignores_case: bool) -> Option<&Rule> {
        let options = MatchOptions {
            case_sensitive: !ignores_case,
            require_literal_separator: true,
            require_literal_leading_dot: false,
        };
        let name = path.rsplit('/').next().unwrap_or(path);
        self.0.iter().rfind(|rule| {
            let subject = if rule.is_anchored { path } else { name };
            (is_folder || !rule.only_folders) && rule.pattern.matches_with(subject, options)
        })
    }
}

impl Rule {
    /// `None` for a blank line, a comment, or a pattern that can match nothing.
    fn parse(file: &Path, line: usize, text: &str) -> Option<Self> {
        let trimmed = text.trim_end_matches(' ');
        let text = match trimmed.ends_with('\\') {
            true => text.get(..=trimmed.len())?,
            false => trimmed,
        };
        if text.is_empty() || text.starts_with('#') {
            return None;
        }
        let signless = text.strip_prefix('!').unwrap_or(text);
        let path = signless.strip_suffix('/').unwrap_or(signless);
        Some(Self {
            file: file.to_owned(),
            line,
            text: text.to_owned(),
            pattern: Pattern::new(&as_glob(path.strip_prefix('/').unwrap_or(path))).ok()?,
            is_negated: signless != text,
            is_anchored: path.contains('/'),
            only_folders: path != signless,
        })
    }

    /// Whether it spells out a name, with no wildcard.
    pub fn is_literal(&self) -> bool {
        !self.text.contains(['*', '?', '['])
    }

    /// The line and its place, as someone in `folder` would look for it.
    pub fn seen_from(&self, folder: &Path) -> String {
        let (text, file, line) = (&self.text, relative(folder, &self.file), self.line);
        format!("`{text}` in {file}:{line}")
    }
}

/// The `glob` crate has no `\`, `[^…]` or named classes, and takes `**` only as a whole name.
fn as_glob(pattern: &str) -> String {
    const CLASSES: [(&str, &str); 6] = [
        ("[:alnum:]", "a-zA-Z0-9"),
        ("[:alpha:]", "a-zA-Z"),
        ("[:digit:]", "0-9"),
        ("[:lower:]", "a-z"),
        ("[:upper:]", "A-Z"),
        ("[:xdigit:]", "a-fA-F0-9"),
    ];
    let spell_out = |text: String, (class, range): &(&str, &str)| text.replace(class, range);
    let pattern = match pattern.contains("[:") {
        true => &CLASSES.iter().fold(pattern.to_owned(), spell_out),
        false => pattern,
    };
    let name_as_glob = |name: &str| {
        if name.len() > 1 && name.chars().all(|c| c == '*') {
            return "**".to_owned();
        }
        let mut glob = String::new();
        let mut chars = name.chars();
        while let Some(c) = chars.next() {
            match c {
                '\\' => glob += &Pattern::escape(&String::from_iter(chars.next())),
                '^' if glob.ends_with('[') => glob.push('!'),
                '*' if glob.ends_with('*') => {}
                c => glob.push(c),
            }
        }
        glob
    };
    let names: Vec<_> = pattern.split('/').map(name_as_glob).collect();
    names.join("/")
}

/// The pattern that matches `path` alone, in the `.gitignore` of `folder`.
pub fn pattern_for(folder: &Path, path: &Path) -> String {
    let escape = |c| {
        let is_special = matches!(c, '\\' | '*' | '?' | '[' | ' ');
        is_special.then_some('\\').into_iter().chain([c])
    };
    let path = format!("/{}", relative(folder, path));
    path.chars().flat_map(escape).collect()
}

impl<'a, 'f, F: Fn(&Path) -> Option<&'f File>> Matcher<'a, F> {
    /// `read` gives the `.gitignore` at a path, if there is one.
    pub fn new(settings: &'a Settings, read: F) -> Self {
        Self {
            settings,
            read,
            in_force: HashMap::new(),
            in_sight: Default::default(),
        }
    }

    /// What hides `file`, leaving aside whether the folder `from` is hidden itself.
    pub fn hidden_below(&mut self, from: &Path, file: &Path) -> Option<Hidden> {
        let (last_from, last_file) = &self.in_sight;
        let is_known = |it: &&Path| *it != file && file.starts_with(it) && it.starts_with(from);
        let known = last_file.ancestors().skip(1).find(is_known);
        let mut path = known
            .filter(|_| last_from == from)
            .unwrap_or(from)
            .to_owned();
        for name in file.strip_prefix(&path).ok()? {
            path.push(name);
            let rule = self.decide(&path, path != file, from);
            if let Some(rule) = rule.filter(|rule| !rule.is_negated) {
                return Some(Hidden { path, rule });
            }
        }
        self.in_sight = (from.to_owned(), path);
        None
    }

    /// The nearest `.gitignore` with a word on `path` has the last one. A repository that is not
    /// there yet may come to start at any folder above, and most likely at `likely_top`.
    fn decide(&mut self, path: &Path, is_folder: bool, likely_top: &Path) -> Option<Rule> {
        let Settings {
            repository,
            excludes,
            ignores_case,
        } = self.settings;
        let decide = |rules: &Rules, folder: &Path| {
            let rule = rules.decide(&relative(folder, path), is_folder, *ignores_case);
            rule.cloned()
        };
        let top = repository.as_deref().unwrap_or(likely_top);
        (self.in_force_at(path).iter())
            .find_map(|it| decide(&it.rules, &it.folder))
            .or_else(|| excludes.iter().rev().find_map(|rules| decide(rules, top)))
    }

    fn in_force_at(&mut self, path: &Path) -> Rc<[Rc<Gitignore>]> {
        let Some(folder) = self.settings.folders_above(path).next() else {
            return Rc::default();
        };
        if let Some(known) = self.in_force.get(folder) {
            return Rc::clone(known);
        }
        let file = folder.join(GITIGNORE);
        let own = (self.read)(&file).map(|it| Gitignore {
            folder: folder.to_owned(),
            rules: Rules::parse(&file, &it.bytes),
        });
        let outer = self.in_force_at(folder);
        let all = own.map(Rc::new).into_iter().chain(outer.iter().cloned());
        Rc::clone(
            self.in_force
                .entry(folder.to_owned())
                .or_insert(all.collect()),
        )
    }
}

impl Settings {
    /// The folders whose `.gitignore` has a say on `path`, the nearest first.
    pub fn folders_above<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = &'a Path> {
        let is_inside = |folder: &&Path| self.repository.iter().all(|top| folder.starts_with(top));
        path.ancestors().skip(1).take_while(is_inside)
    }
}
