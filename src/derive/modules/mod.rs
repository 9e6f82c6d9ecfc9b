//! A crate's modules, each read when a name first leads into it.

mod names;

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use syn::ext::IdentExt;
use syn::{Expr, Item, Lit};

use self::names::Binding;
pub use self::names::{Found, Import, segments};
use super::attributes;
use super::cfg::Cfg;
use crate::model::path::{TWINS, normalize};
use crate::model::problem::{Position, Problem};
use crate::model::rust_syntax;

/// Gives a file's text, or `None` if there is no such file.
pub type Read<'a> = &'a dyn Fn(&Path) -> Result<Option<String>, Problem>;

/// The names that lead from the crate's root to a module.
pub type ModulePath = Vec<String>;

pub struct Modules<'a> {
    pub read: Read<'a>,
    /// The file of the crate's root.
    library: PathBuf,
    loaded: RefCell<HashMap<ModulePath, Rc<Module>>>,
}

#[derive(Default)]
pub struct Module {
    /// Without those that no build has, and with those of the files that it includes.
    pub items: Vec<Rc<Definition>>,
    /// It has no item of any sort.
    pub is_empty: bool,
    names: HashMap<String, Vec<Binding>>,
    globs: Vec<Import>,
}

/// An item, and where it stands.
pub struct Definition {
    pub item: Item,
    pub home: Rc<Home>,
}

/// The part of a module that one file holds.
pub struct Home {
    pub module: ModulePath,
    pub file: PathBuf,
    pub text: Rc<str>,
    /// Where the file of a `mod x;` is.
    children: PathBuf,
    /// Where a `#[path]` starts.
    paths: PathBuf,
}

impl Home {
    /// `is_mod_rs`: the files of its modules stand beside it, not in a folder of its name.
    pub fn of_file(module: &[String], file: &Path, text: &str, is_mod_rs: bool) -> Self {
        let folder = file.parent().unwrap_or(file).to_owned();
        Self {
            module: module.to_vec(),
            file: file.to_owned(),
            text: text.into(),
            children: if is_mod_rs {
                folder.clone()
            } else {
                file.with_extension("")
            },
            paths: folder,
        }
    }

    /// The file that `include!` or `include_str!` means by `path`.
    pub fn beside(&self, path: &str) -> PathBuf {
        normalize(&self.file.with_file_name(path))
    }

    pub fn blame(&self, problem: Problem, position: impl Into<Position>) -> Problem {
        problem.in_file(&self.file).at(position)
    }
}

impl<'a> Modules<'a> {
    pub fn new(library: PathBuf, read: Read<'a>) -> Self {
        let loaded = RefCell::default();
        Self {
            read,
            library,
            loaded,
        }
    }

    /// Takes `items` for a module, so that the way to it from the root need not be read.
    pub fn insert(&self, home: Home, items: Vec<Item>) -> Result<Rc<Module>, Problem> {
        let (path, mut module) = (home.module.clone(), Module::default());
        module.is_empty = items.is_empty();
        self.fill(&mut module, home.into(), items, &mut HashSet::new())?;
        let module = Rc::new(module);
        self.loaded.borrow_mut().insert(path, Rc::clone(&module));
        Ok(module)
    }

    /// Keeps a module from being read.
    pub fn leave_out(&self, path: ModulePath) {
        self.loaded.borrow_mut().insert(path, Rc::default());
    }

    /// A module that is not there has no names, and is left for rustc to miss.
    pub fn get(&self, path: &[String]) -> Result<Rc<Module>, Problem> {
        if let Some(module) = self.loaded.borrow().get(path) {
            return Ok(Rc::clone(module));
        }
        let content = match path.split_last() {
            None => self.parse(path, &self.library, true)?,
            Some((name, parent)) => match self.get(parent)?.declaration(name) {
                Some((item, home)) => self.content_of(item, home, path)?,
                None => None,
            },
        };
        content.map_or(Ok(Rc::default()), |(home, items)| self.insert(home, items))
    }

    fn content_of(
        &self,
        item: &syn::ItemMod,
        outer: &Home,
        module: &[String],
    ) -> Result<Option<(Home, Vec<Item>)>, Problem> {
        let name = item.ident.unraw().to_string();
        match (path_attribute(item, outer)?, &item.content) {
            (path, Some((_, items))) => {
                let folder = path.unwrap_or_else(|| outer.children.join(name));
                let home = Home {
                    module: module.to_vec(),
                    file: outer.file.clone(),
                    text: Rc::clone(&outer.text),
                    children: folder.clone(),
                    paths: folder,
                };
                Ok(Some((home, items.clone())))
            }
            (Some(file), None) => self.parse(module, &file, true),
            (None, None) => {
                match self.parse(module, &outer.children.join(format!("{name}.rs")), false)? {
                    None => self.parse(module, &outer.children.join(name).join("mod.rs"), true),
                    found => Ok(found),
                }
            }
        }
    }

    fn parse(
        &self,
        module: &[String],
        file: &Path,
        is_mod_rs: bool,
    ) -> Result<Option<(Home, Vec<Item>)>, Problem> {
        let Some(text) = (self.read)(file)? else {
            return Ok(None);
        };
        let items = rust_syntax::parse(file, &text)?.items;
        Ok(Some((Home::of_file(module, file, &text, is_mod_rs), items)))
    }

    fn fill(
        &self,
        module: &mut Module,
        home: Rc<Home>,
        items: Vec<Item>,
        included: &mut HashSet<PathBuf>,
    ) -> Result<(), Problem> {
        for item in items.into_iter().filter(is_of_use) {
            let file = included_file(&item, &home).filter(|file| included.insert(file.clone()));
            let content = file.map(|file| self.parse(&home.module, &file, true));
            match content.transpose()?.flatten() {
                Some((home, items)) => self.fill(module, home.into(), items, included)?,
                None => module.add(Definition {
                    item,
                    home: Rc::clone(&home),
                }),
            }
        }
        Ok(())
    }
}

impl Module {
    fn declaration(&self, name: &str) -> Option<(&syn::ItemMod, &Home)> {
        self.items.iter().find_map(|it| match &it.item {
            Item::Mod(item) if item.ident.unraw() == name => Some((item, &*it.home)),
            _ => None,
        })
    }
}

/// Whether it can have to do with a type or a constant, in some build.
fn is_of_use(item: &Item) -> bool {
    let attrs = match item {
        Item::Const(item) => &item.attrs,
        Item::Enum(item) => &item.attrs,
        Item::Impl(item) => &item.attrs,
        Item::Macro(item) => &item.attrs,
        Item::Mod(item) => &item.attrs,
        Item::Struct(item) => &item.attrs,
        Item::Type(item) => &item.attrs,
        Item::Use(item) => &item.attrs,
        _ => return false,
    };
    Cfg::all(&attributes::cfgs(attrs)).is_possible()
}

fn included_file(item: &Item, home: &Home) -> Option<PathBuf> {
    let Item::Macro(syn::ItemMacro { mac, .. }) = item else {
        return None;
    };
    let path = mac.parse_body::<syn::LitStr>().ok()?.value();
    let is_include = mac.path.segments.last()?.ident == "include";
    (is_include && !path.starts_with(TWINS)).then(|| home.beside(&path))
}

fn path_attribute(item: &syn::ItemMod, home: &Home) -> Result<Option<PathBuf>, Problem> {
    let Some(attribute) = attributes::named(&item.attrs, "path").into_iter().next() else {
        return Ok(None);
    };
    match attribute.meta.require_name_value().map(|it| &it.value) {
        Ok(Expr::Lit(syn::ExprLit {
            lit: Lit::Str(path),
            ..
        })) if attribute.condition().is_certain() => {
            Ok(Some(normalize(&home.paths.join(path.value()))))
        }
        _ => {
            let message = format!("the file of `mod {}` depends on the build", item.ident);
            let help = "keep the error enums and their constants in a module with one file";
            Err(home.blame(Problem::new(message, help), attribute.span))
        }
    }
}
