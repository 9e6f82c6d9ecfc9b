//! Imports that one side dropped, and that the other side's code needs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use heck::ToSnakeCase;

use super::{Leaf, leaves};
use crate::merge::rust::outline::entry::Entry;
use crate::merge::rust::outline::{List, ListKind, Owner, Role, called_method};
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

/// For the items of a file or a module, and the modules inside it.
pub fn missing(inputs: Three<&List>, result: &List) -> Vec<Missing> {
    let (imported, bound) = (inputs.map(imported), bound(result));
    let mut dropped = Vec::new();
    for keeper in Side::BOTH {
        let kept = imported.as_ref().take(keeper).iter();
        let gone =
            kept.filter(|(name, _)| imported.base.contains_key(*name) && !bound.contains(*name));
        let others = imported.as_ref().take(keeper.other());
        let new = || {
            others
                .iter()
                .filter(|(name, _)| !imported.base.contains_key(*name))
        };
        dropped.extend(gone.map(|(name, (leaf, bytes))| Missing {
            name: name.clone(),
            keeper,
            bytes: bytes.clone(),
            may_be_renamed: new().any(|(_, (other, _))| may_be_renaming(leaf, other)),
        }));
    }
    if !dropped.is_empty() {
        let (before, after) = (inputs.map(Uses::of), Uses::of(result));
        dropped.retain(|it| {
            after.needs(
                &it.name,
                &before.base,
                before.as_ref().take(it.keeper.other()),
            )
        });
        dropped.sort_by_key(|it| it.bytes.start);
    }

    let inner = inputs.map(|list| modules(list).collect::<HashMap<_, _>>());
    for (name, body) in modules(result) {
        let items = |body| List::inside(body, ListKind::Items, Owner::Container);
        let inputs = inner.as_ref().try_map(|modules| items(*modules.get(name)?));
        if let Some((inputs, result)) = inputs.zip(items(body)) {
            dropped.extend(missing(inputs.as_ref(), &result));
        }
    }
    dropped
}

/// Two names of one module that share a word. The standard library renames nothing.
fn may_be_renaming(Leaf(old): &Leaf, Leaf(new): &Leaf) -> bool {
    let (Some((old, module)), Some((new, new_module))) = (old.split_last(), new.split_last())
    else {
        return false;
    };
    let (old, new) = (old.to_snake_case(), new.to_snake_case());
    module == new_module
        && !module
            .first()
            .is_some_and(|it| matches!(it.as_str(), "std" | "core" | "alloc"))
        && old
            .split('_')
            .any(|word| new.split('_').any(|other| other == word))
}

/// The name and the braces of each module that is written out.
fn modules<'a>(list: &List<'a>) -> impl Iterator<Item = (&'a str, Span<'a>)> {
    list.nodes
        .iter()
        .filter_map(|node| match Entry::of(node.span).item()? {
            ("mod", rest) => Some((rest.head(), rest.trees().find(|tree| tree.is("{"))?)),
            _ => None,
        })
}

fn imported(list: &List) -> HashMap<String, (Leaf, Range<usize>)> {
    let items = list.nodes.iter().filter(|node| node.role == Role::Use);
    let leaves = items.flat_map(|node| {
        leaves(node.span)
            .into_iter()
            .map(|leaf| (leaf, node.span.bytes()))
    });
    leaves
        .filter(|(leaf, _)| !leaf.is_glob())
        .map(|(leaf, bytes)| (leaf.name().to_owned(), (leaf, bytes)))
        .collect()
}

/// The names that a module imports or declares.
fn bound(list: &List) -> HashSet<String> {
    let declared = list
        .nodes
        .iter()
        .filter(|node| !matches!(node.role, Role::Impl | Role::Code));
    let declared = declared.filter_map(|node| {
        node.name
            .as_deref()
            .filter(|it| !it.starts_with("impl"))?
            .split(' ')
            .nth(1)
    });
    declared
        .map(str::to_owned)
        .chain(imported(list).into_keys())
        .collect()
}

/// What the code of a module refers to. Comments and strings are not code.
#[derive(Default)]
struct Uses<'a> {
    names: HashMap<&'a str, usize>,
    /// Methods and macros, which may need a trait without naming it.
    calls: HashSet<&'a str>,
    globs: usize,
}

impl<'a> Uses<'a> {
    fn of(list: &List<'a>) -> Self {
        let mut uses = Self::default();
        for node in &list.nodes {
            match Entry::of(node.span).item() {
                Some(("use", _)) => {
                    uses.globs += leaves(node.span).iter().filter(|it| it.is_glob()).count()
                }
                Some(("mod", _)) if !node.span.compact().contains("super::*") => {}
                _ => uses.add(node.span),
            }
        }
        uses
    }

    fn add(&mut self, item: Span<'a>) {
        let inner_imports = item
            .tokens()
            .filter(|token| token.is("use"))
            .flat_map(|word| {
                let rest = item.from(word).tokens();
                rest.take_while(|token| !token.is(";")).map(Span::head)
            });
        let own: HashSet<_> = inner_imports.collect();
        for word in item.tokens().filter(|token| token.is_word()) {
            let (before, after) = (
                word.token_before(),
                word.token_after().map_or("", Span::head),
            );
            if after == "!" || before.is_some_and(|dot| called_method(item.from(dot)).is_some()) {
                self.calls.insert(word.head());
            }
            let is_local = matches!(
                before.map_or("", Span::head),
                "." | "::" | "fn" | "let" | "mut" | "mod"
            );
            let is_type = word.head().starts_with(char::is_uppercase)
                && before.is_some_and(|it| it.is("mut"));
            if (!is_local || is_type) && after != ":" && !own.contains(word.head()) {
                *self.names.entry(word.head()).or_default() += 1;
            }
        }
    }

    /// Whether this code needs an import of `name`, which the `base` had and the `dropper` has not.
    fn needs(&self, name: &str, base: &Self, dropper: &Self) -> bool {
        let count = |uses: &Self| uses.names.get(name).copied().unwrap_or(0);
        if dropper.globs > base.globs {
            return false;
        }
        let is_unnamed_trait = count(base) == 0 && name.starts_with(char::is_uppercase);
        let mut given_up = base.calls.difference(&dropper.calls);
        count(self) > count(dropper) && (count(dropper) == 0 || dropper.globs == 0)
            || is_unnamed_trait && given_up.any(|call| self.calls.contains(call))
    }
}
