//! The runtime's source as tokens, which unlike a syntax tree reach inside macros.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use walkdir::WalkDir;

/// From the crate's root, such as `["core", "pool", "job"]`.
pub type Path = Vec<String>;

/// The text of each file, by its module.
pub struct Source(pub BTreeMap<Path, String>);

pub fn path(text: &str) -> Path {
    let segments = text.split("::").filter(|segment| !segment.is_empty());
    segments.map(String::from).collect()
}

impl Source {
    pub fn read() -> Self {
        let root = concat!(env!("CARGO_MANIFEST_DIR"), "/src");
        let entries = WalkDir::new(root).into_iter().map(Result::unwrap);
        let files = entries.filter(|entry| entry.file_type().is_file());
        let modules = files.map(|file| {
            let name = file.path().strip_prefix(root).unwrap().with_extension("");
            let segments = name.iter().map(|it| it.to_str().unwrap().to_owned());
            let module = segments.filter(|it| it != "mod" && it != "lib").collect();
            (module, fs::read_to_string(file.path()).unwrap())
        });
        Self(modules.collect())
    }

    /// The tokens of a file, and those inside each of its pairs of brackets.
    pub fn token_runs(&self, module: &Path) -> Vec<Vec<TokenTree>> {
        let mut runs = vec![tokens(self.0[module].parse().unwrap())];
        let mut next = 0;
        while let Some(run) = runs.get(next) {
            let inner: Vec<_> = run.iter().filter_map(inside).collect();
            runs.extend(inner);
            next += 1;
        }
        runs
    }

    /// Each file with each file whose items it names. A re-export counts as the item itself.
    pub fn imports(&self) -> BTreeSet<(Path, Path)> {
        let mut mentions = Vec::new();
        for (file, text) in &self.0 {
            let mut found = Vec::new();
            self.scan(file, &tokens(text.parse().unwrap()), &mut found);
            mentions.extend(found.into_iter().map(|mention| (file, mention)));
        }
        let bound = mentions.iter().filter_map(|(file, mention)| {
            let name = mention.bound_as.clone()?;
            Some(([&file[..], &[name]].concat(), &mention.path))
        });
        let bindings = bound.collect();
        let resolved = (mentions.iter())
            .map(|(file, mention)| (file.to_vec(), self.file_of(&mention.path, &bindings)));
        resolved.collect()
    }

    fn file_of(&self, path: &Path, bindings: &BTreeMap<Path, &Path>) -> Path {
        let Some(end) = (1..=path.len()).find(|&end| !self.0.contains_key(&path[..end])) else {
            return path.clone();
        };
        match bindings.get(&path[..end]) {
            Some(&to) if *to != path[..end] => self.file_of(&[to, &path[end..]].concat(), bindings),
            _ => path[..end - 1].to_vec(),
        }
    }

    /// Finds the paths that lead into this crate. `$crate` does not count: it is for its users.
    fn scan(&self, module: &Path, run: &[TokenTree], found: &mut Vec<Mention>) {
        let words = words(run);
        for (index, token) in run.iter().enumerate() {
            let before = |steps| index.checked_sub(steps).map_or("", |at| &*words[at]);
            let child = [&module[..], &words[index..=index]].concat();
            let is_ours = matches!(&*words[index], "crate" | "super" | "self");
            let continues_a_path = before(1) == ":" && before(2) == ":";
            if let Some(inner) = inside(token).filter(|_| !continues_a_path) {
                let inline = (before(2) == "mod").then(|| before(1).to_owned());
                self.scan(&[module, inline.as_slice()].concat(), &inner, found);
            } else if (is_ours || self.0.contains_key(&child))
                && words[index + 1..].starts_with(&[":".into(), ":".into()])
                && !continues_a_path
                && before(1) != "$"
            {
                read_tree(module.clone(), &run[index..], before(1) == "use", found);
            }
        }
    }
}

struct Mention {
    path: Path,
    /// The name that a `use` gives it.
    bound_as: Option<String>,
}

/// Reads `a::b`, `a::b as c` or `a::{…}` from the start of `run`.
fn read_tree(mut path: Path, run: &[TokenTree], is_use: bool, found: &mut Vec<Mention>) {
    let words = words(run);
    match &run[0] {
        TokenTree::Group(list) if list.delimiter() == Delimiter::Brace => {
            let list = tokens(list.stream());
            let trees = list.split(|it| matches!(it, TokenTree::Punct(it) if it.as_char() == ','));
            for tree in trees.filter(|tree| !tree.is_empty()) {
                read_tree(path.clone(), tree, is_use, found);
            }
            return;
        }
        TokenTree::Ident(name) if name == "crate" => path.clear(),
        TokenTree::Ident(name) if name == "super" => drop(path.pop()),
        TokenTree::Ident(name) if name != "self" => path.push(name.to_string()),
        _ => {}
    }
    let name = match &words[1..] {
        [a, b, _, ..] if a == ":" && b == ":" => return read_tree(path, &run[3..], is_use, found),
        [word, name, ..] if word == "as" => Some(name),
        _ => path.last(),
    };
    let bound_as = name.filter(|_| is_use).cloned();
    found.push(Mention { path, bound_as });
}

fn tokens(stream: TokenStream) -> Vec<TokenTree> {
    stream.into_iter().collect()
}

/// The tokens between a pair of brackets.
pub fn inside(token: &TokenTree) -> Option<Vec<TokenTree>> {
    match token {
        TokenTree::Group(group) => Some(tokens(group.stream())),
        _ => None,
    }
}

/// Each token as text, a string without its quotes, and a pair of brackets as nothing.
pub fn words(run: &[TokenTree]) -> Vec<String> {
    let word = |token: &TokenTree| match token {
        TokenTree::Group(_) => String::new(),
        other => other.to_string().trim_matches('"').to_owned(),
    };
    run.iter().map(word).collect()
}
