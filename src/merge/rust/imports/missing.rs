//! Imports that one side dropped, and that the other side's code needs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use heck::ToSnakeCase;

use super::uses::Uses;
use super::{Leaf, leaves};
use crate::merge::rust::outline::{List, ListKind, Node, Owner, Role};
use crate::merge::rust::text::Span;
use crate::merge::{Side, Three};

pub struct Missing {
    pub name: String,
    /// The side that still has it, and where.
    pub keeper: Side,
    pub bytes: Range<usize>,
    /// The other side imports a like name in its place, so this one may not exist any more.
    pub may_be_renamed: bool,
}

/// For the items of a file, and the modules and functions among them.
pub fn missing(inputs: Three<&List>, result: &List) -> Vec<Missing> {
    let mut found = dropped(inputs, result);
    if !found.is_empty() {
        let (before, after) = (inputs.map(Uses::of), Uses::of(result));
        found.retain(|it| {
            after.needs(
                &it.name,
                &before.base,
                before.as_ref().take(it.keeper.other()),
            )
        });
        found.sort_by_key(|it| (it.bytes.start, it.name.clone()));
    }

    let scopes = inputs.map(|list| {
        list.nodes
            .iter()
            .filter_map(scope)
            .collect::<HashMap<_, _>>()
    });
    let entries = |braces| List::inside(braces, ListKind::Statements, Owner::Other);
    for (name, braces) in result.nodes.iter().filter_map(scope) {
        let versions = scopes.as_ref().try_map(|scopes| scopes.get(name).copied());
        let versions = versions.filter(|it| it.base.text().contains("use "));
        if let Some(inputs) = versions.and_then(|it| it.try_map(entries))
            && let Some(result) = entries(braces)
        {
            found.extend(missing(inputs.as_ref(), &result));
        }
    }
    found
}

/// The name and the braces of an item that can have imports of its own.
fn scope<'l, 'a>(node: &'l Node<'a>) -> Option<(&'l str, Span<'a>)> {
    let has_scope = matches!(node.owner, Owner::Container | Owner::Function);
    let braces = has_scope.then(|| node.span.trees().find(|tree| tree.is("{")))??;
    Some((node.name.as_deref()?, braces))
}

/// Those that the base and one side have, and for which the result has nothing of that name.
fn dropped(inputs: Three<&List>, result: &List) -> Vec<Missing> {
    let (imports, bound) = (inputs.map(imports), bound(result));
    let is_old = |name: &String| imports.base.contains_key(name);
    let mut dropped = Vec::new();
    for keeper in Side::BOTH {
        let [kept, others] = [keeper, keeper.other()].map(|side| imports.as_ref().take(side));
        let new = || others.iter().filter(|(name, _)| !is_old(name));
        let gone = kept
            .iter()
            .filter(|(name, _)| is_old(name) && !bound.contains(*name));
        dropped.extend(gone.map(|(name, (leaf, bytes))| Missing {
            name: name.clone(),
            keeper,
            bytes: bytes.clone(),
            may_be_renamed: new().any(|(_, (other, _))| may_be_renaming(leaf, other)),
        }));
    }
    dropped
}

/// Two names of one module that share a word. The standard library renames nothing.
fn may_be_renaming(Leaf(old): &Leaf, Leaf(new): &Leaf) -> bool {
    let Some(((old, module), (new, new_module))) = old.split_last().zip(new.split_last()) else {
        return false;
    };
    let is_standard = module
        .first()
        .is_some_and(|it| matches!(&**it, "std" | "core" | "alloc"));
    let (old, new) = (old.to_snake_case(), new.to_snake_case());
    let is_shared = |word| new.split('_').any(|other| other == word);
    module == new_module && !is_standard && old.split('_').any(is_shared)
}

/// By name, each with the bytes of its item.
fn imports(list: &List) -> HashMap<String, (Leaf, Range<usize>)> {
    let mut imports = HashMap::new();
    for node in list.nodes.iter().filter(|node| node.role == Role::Use) {
        for leaf in leaves(node.span).into_iter().filter(|leaf| !leaf.is_glob()) {
            imports.insert(leaf.name().to_owned(), (leaf, node.span.bytes()));
        }
    }
    imports
}

/// The names that a scope imports or declares.
fn bound(list: &List) -> HashSet<String> {
    let names = list.nodes.iter().filter_map(|node| node.name.as_deref());
    let items = names.filter(|name| !name.starts_with("impl ") && !name.starts_with("let "));
    let declared = items.filter_map(|name| name.split(' ').nth(1).map(str::to_owned));
    declared.chain(imports(list).into_keys()).collect()
}
