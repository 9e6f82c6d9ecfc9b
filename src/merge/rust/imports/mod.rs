//! `use` items, as the names that they bring in.

mod print;
mod reconcile;

use quote::ToTokens;
use syn::UseTree;

pub use self::print::SortKey;
pub use self::reconcile::reconcile;

/// One `use` item.
#[derive(Clone, Debug)]
pub struct Import {
    /// Its attributes, visibility and `use`, as written.
    head: String,
    leaves: Vec<Leaf>,
    /// It has docs or comments, so it is never written anew.
    has_comments: bool,
}

/// One name that is brought in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Leaf {
    /// The item's visibility and attributes.
    scope: String,
    /// The last segment includes any `as NAME`.
    path: Vec<String>,
}

impl Leaf {
    /// What the code calls it. A glob and `as _` give no name.
    fn name(&self) -> Option<&str> {
        let name = self.path.last()?.rsplit(' ').next();
        name.filter(|name| !matches!(*name, "*" | "_"))
    }
}

impl Import {
    pub fn of(item: &syn::ItemUse, head: &str, has_comments: bool) -> Self {
        let attrs = item
            .attrs
            .iter()
            .filter(|attr| !attr.path().is_ident("doc"));
        let scope: String = attrs
            .map(|attr| attr.to_token_stream().to_string())
            .collect();
        let scope = format!("{scope}{}", item.vis.to_token_stream());
        let root = item.leading_colon.iter().map(|_| String::new()).collect();
        let leaves = flatten(&item.tree, root).into_iter().map(|path| Leaf {
            scope: scope.clone(),
            path,
        });
        Self {
            head: head.to_owned(),
            leaves: leaves.collect(),
            has_comments,
        }
    }

    /// The standard library, another crate, or this one.
    pub fn origin(&self) -> u8 {
        match self
            .leaves
            .first()
            .and_then(|leaf| leaf.path.first())
            .map(String::as_str)
        {
            Some("std" | "core" | "alloc") => 0,
            Some("crate" | "self" | "super") => 2,
            _ => 1,
        }
    }

    /// The names that it declares, with its conditions. No second item may declare them.
    pub fn names(&self) -> impl Iterator<Item = String> {
        self.leaves
            .iter()
            .filter_map(|leaf| match leaf.scope.contains("cfg") {
                true => Some(format!("{} {}", leaf.name()?, leaf.scope)),
                false => leaf.name().map(str::to_owned),
            })
    }
}

fn flatten(tree: &UseTree, mut path: Vec<String>) -> Vec<Vec<String>> {
    match tree {
        UseTree::Group(group) => {
            return group
                .items
                .iter()
                .flat_map(|tree| flatten(tree, path.clone()))
                .collect();
        }
        UseTree::Path(inner) => {
            path.push(inner.ident.to_string());
            return flatten(&inner.tree, path);
        }
        // `a::{self}` is `a`.
        UseTree::Name(name) if name.ident == "self" && !path.is_empty() => {}
        UseTree::Name(name) => path.push(name.ident.to_string()),
        UseTree::Rename(rename) => path.push(format!("{} as {}", rename.ident, rename.rename)),
        UseTree::Glob(_) => path.push("*".to_owned()),
    }
    vec![path]
}
