//! What a name or a path means in a module.

use std::collections::HashSet;
use std::rc::Rc;

use proc_macro2::Span;
use syn::ext::IdentExt;
use syn::{Item, UseTree, Visibility};

use super::{Definition, Home, Module, ModulePath, Modules};
use crate::model::problem::Problem;

/// How many imports one name may lead through. It also ends a circle.
const MAX_HOPS: usize = 32;

pub enum Found {
    Item(Rc<Definition>),
    Module(ModulePath),
    /// A name that is imported from another crate, or from where it can't be seen.
    Lost(Import),
    Nothing,
}

pub(super) struct Binding {
    target: Target,
    is_private: bool,
    span: Span,
    home: Rc<Home>,
}

enum Target {
    Item(Rc<Definition>),
    Import(Import),
}

/// A `use` of one name or glob, or a type alias.
#[derive(Clone)]
pub struct Import {
    pub path: Vec<String>,
    pub span: Span,
    pub home: Rc<Home>,
    is_private: bool,
}

impl Module {
    /// Whether it defines the name itself, and does not just import it.
    pub fn defines(&self, name: &str) -> bool {
        let mut bindings = self.names.get(name).into_iter().flatten();
        bindings.any(|it| matches!(it.target, Target::Item(_)))
    }

    pub(super) fn add(&mut self, definition: Definition) {
        let definition = Rc::new(definition);
        self.items.push(Rc::clone(&definition));
        let import = |path, span, visibility: &Visibility| Import {
            path,
            span,
            home: Rc::clone(&definition.home),
            is_private: matches!(visibility, Visibility::Inherited),
        };
        let (name, visibility) = match &definition.item {
            Item::Const(item) => (&item.ident, &item.vis),
            Item::Enum(item) => (&item.ident, &item.vis),
            Item::Mod(item) => (&item.ident, &item.vis),
            Item::Struct(item) => (&item.ident, &item.vis),
            Item::Type(item) => match &*item.ty {
                syn::Type::Path(ty) => {
                    let alias = import(segments(&ty.path), item.ident.span(), &item.vis);
                    return self.import(&item.ident.unraw().to_string(), alias);
                }
                _ => (&item.ident, &item.vis),
            },
            Item::Use(item) => {
                let start = item.leading_colon.map(|_| String::new()).into_iter();
                let whole = import(start.collect(), item.use_token.span, &item.vis);
                return self.add_tree(&item.tree, whole);
            }
            _ => return,
        };
        let bindings = self.names.entry(name.unraw().to_string()).or_default();
        bindings.push(Binding {
            target: Target::Item(Rc::clone(&definition)),
            is_private: matches!(visibility, Visibility::Inherited),
            span: name.span(),
            home: Rc::clone(&definition.home),
        });
    }

    fn add_tree(&mut self, tree: &UseTree, mut import: Import) {
        let (last, rename) = match tree {
            UseTree::Path(path) => {
                import.path.push(path.ident.unraw().to_string());
                return self.add_tree(&path.tree, import);
            }
            UseTree::Group(group) => {
                return (group.items.iter()).for_each(|tree| self.add_tree(tree, import.clone()));
            }
            UseTree::Glob(_) => return self.globs.push(import),
            UseTree::Name(name) => (&name.ident, None),
            UseTree::Rename(rename) => (&rename.ident, Some(&rename.rename)),
        };
        import.span = last.span();
        import
            .path
            .extend((last != "self").then(|| last.unraw().to_string()));
        let name = rename.map(|name| name.unraw().to_string());
        if let Some(name) = name.or(import.path.last().cloned()) {
            self.import(&name, import);
        }
    }

    fn import(&mut self, name: &str, import: Import) {
        // `use tracing;` names a crate, and `use codes::codes;` no type or constant.
        let mut before = import.path.iter().rev().skip(1);
        if import.path == [name] || before.any(|it| it == name) {
            return;
        }
        self.names
            .entry(name.to_owned())
            .or_default()
            .push(Binding {
                is_private: import.is_private,
                span: import.span,
                home: Rc::clone(&import.home),
                target: Target::Import(import),
            });
    }
}

/// A path's names. That of another crate, as in `::std`, starts with an empty one.
pub fn segments(path: &syn::Path) -> Vec<String> {
    let start = path.leading_colon.map(|_| String::new()).into_iter();
    let names = path.segments.iter().map(|it| it.ident.unraw().to_string());
    start.chain(names).collect()
}

impl Modules<'_> {
    /// What `path` means where it is written in `module`.
    pub fn resolve(&self, module: &[String], path: &[String]) -> Result<Found, Problem> {
        self.follow(module, path, true, 0)
    }

    /// What `module` has under `name` for the rest of the crate.
    pub fn exported(&self, module: &[String], name: &str) -> Result<Found, Problem> {
        self.look_up(module, name, &[], true, 0)
    }

    /// `by_glob`: globs count. They don't in a glob's own path, where each would try all the others.
    fn follow(
        &self,
        from: &[String],
        path: &[String],
        by_glob: bool,
        hops: usize,
    ) -> Result<Found, Problem> {
        let mut found = Found::Module(from.to_vec());
        for name in path {
            let Found::Module(module) = found else {
                return Ok(Found::Nothing);
            };
            found = match (name.as_str(), module.split_last()) {
                ("", _) => Found::Nothing,
                ("crate", _) => Found::Module(Vec::new()),
                ("self", _) => Found::Module(module),
                ("super", Some((_, parent))) => Found::Module(parent.to_vec()),
                _ => self.look_up(&module, name, from, by_glob, hops)?,
            };
        }
        Ok(found)
    }

    /// `name` in `module`, as the module `viewer` sees it.
    fn look_up(
        &self,
        module: &[String],
        name: &str,
        viewer: &[String],
        by_glob: bool,
        hops: usize,
    ) -> Result<Found, Problem> {
        let mut pending = vec![(module.to_vec(), viewer.starts_with(module))];
        let mut seen = HashSet::new();
        while let Some((path, sees_private)) = pending.pop() {
            if !seen.insert(path.clone()) {
                continue;
            }
            let module = self.get(&path)?;
            let bindings = module.names.get(name).into_iter().flatten();
            let mut bindings = bindings.filter(|it| sees_private || !it.is_private);
            match (bindings.next(), bindings.next()) {
                (Some(only), None) if hops < MAX_HOPS => {
                    return self.meaning(only, name, by_glob, hops + 1);
                }
                (Some(only), None) => return Err(only.blame(name, "is imported in a circle")),
                (_, Some(second)) => return Err(second.blame(name, "is declared more than once")),
                (None, None) => {}
            }
            let globs = module.globs.iter().filter(|_| by_glob);
            for glob in globs.filter(|it| sees_private || !it.is_private) {
                if let Found::Module(source) = self.follow(&path, &glob.path, false, hops + 1)? {
                    let sees_private = sees_private && path.starts_with(&source);
                    pending.push((source, sees_private));
                }
            }
        }
        Ok(Found::Nothing)
    }

    fn meaning(
        &self,
        binding: &Binding,
        name: &str,
        by_glob: bool,
        hops: usize,
    ) -> Result<Found, Problem> {
        let module = &binding.home.module;
        Ok(match &binding.target {
            Target::Item(definition) if matches!(definition.item, Item::Mod(_)) => {
                Found::Module([&module[..], &[name.to_owned()]].concat())
            }
            Target::Item(definition) => Found::Item(Rc::clone(definition)),
            Target::Import(import) => match self.follow(module, &import.path, by_glob, hops)? {
                Found::Nothing => Found::Lost(import.clone()),
                found => found,
            },
        })
    }
}

impl Binding {
    fn blame(&self, name: &str, fault: &str) -> Problem {
        let help = "declare it once, for every build; a `#[cfg]` can stand on single variants";
        (self.home).blame(Problem::new(format!("`{name}` {fault}"), help), self.span)
    }
}
