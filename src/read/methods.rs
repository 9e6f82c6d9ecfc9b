//! Whether the user's crate has a method of its own that a template would add.

use syn::visit::Visit;

use super::project::Project;
use super::sources;
use crate::model::rust_syntax;
use crate::model::text::{Text, has_word};

const ERROR: &str = "Error";

/// Whether a type called `Error` has the method `name`, also under an alias, or a trait that it may
/// implement. A file that can't be read is left for *plan* or rustc to report.
pub fn is_on_error(project: &Project, name: &str) -> bool {
    let search = |words: &str| {
        let mut search = Search {
            name,
            ..Search::default()
        };
        for (path, bytes) in sources::all(project).into_iter().flatten() {
            if let Ok(bytes) = bytes
                && has_word(bytes, words)
                && let Some(text) = Text::from_bytes(bytes)
                && let Ok(file) = rust_syntax::parse(path, &text.body)
            {
                search.visit_file(&file);
            }
        }
        search
    };
    let found = search(&format!("fn {name}"));
    let is_error = |owner: &String| owner == ERROR || search(owner).aliases.contains(owner);
    found.is_in_a_trait || found.owners.iter().any(is_error)
}

#[derive(Default)]
struct Search<'a> {
    name: &'a str,
    is_in_a_trait: bool,
    /// The types that have the method.
    owners: Vec<String>,
    /// The other names of `Error`.
    aliases: Vec<String>,
}

impl Visit<'_> for Search<'_> {
    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        let is_it = |it: &_| matches!(it, syn::ImplItem::Fn(it) if it.sig.ident == self.name);
        if item.items.iter().any(is_it) {
            self.owners.extend(name_of(&item.self_ty));
        }
    }

    fn visit_trait_item_fn(&mut self, method: &syn::TraitItemFn) {
        self.is_in_a_trait |= method.sig.ident == self.name;
    }

    fn visit_use_rename(&mut self, import: &syn::UseRename) {
        if import.ident == ERROR {
            self.aliases.push(import.rename.to_string());
        }
    }

    fn visit_item_type(&mut self, alias: &syn::ItemType) {
        if name_of(&alias.ty).is_some_and(|it| it == ERROR) {
            self.aliases.push(alias.ident.to_string());
        }
    }
}

fn name_of(ty: &syn::Type) -> Option<String> {
    match ty {
        syn::Type::Path(ty) => Some(ty.path.segments.last()?.ident.to_string()),
        _ => None,
    }
}
