//! What a node declares, so that a second one in its list may not.

use super::chains;
use crate::merge::rust::imports;
use crate::merge::rust::outline::entry::Entry;
use crate::merge::rust::outline::names::{UNDER, VALUE};
use crate::merge::rust::outline::{List, ListKind, Node, Owner, Role};
use crate::merge::rust::text::Span;

pub struct Declared {
    /// As a message shows it.
    pub name: String,
    /// Its `#[cfg]`s. Two of one name get along if each has other ones.
    pub conditions: String,
    /// A step or a setting. Where the base has it too, it is evidently meant to be repeated.
    pub may_repeat: bool,
}

pub fn of(node: &Node, within: ListKind, with_codes: bool) -> Vec<Declared> {
    let entry = Entry::of(node.span);
    let conditions = entry
        .attributes()
        .filter(|it| it.is("cfg") && within != ListKind::Prelude);
    let conditions: String = conditions.map(Span::compact).collect();
    let declared = |name: String, may_repeat| Declared {
        name,
        conditions: conditions.clone(),
        may_repeat,
    };
    let once = |names: Vec<String>| {
        names
            .into_iter()
            .map(|name| declared(name, false))
            .collect()
    };
    let name = node
        .name
        .as_deref()
        .and_then(|name| name.split(UNDER).next());

    match (within, node.role, name) {
        (ListKind::Clauses, ..) | (ListKind::Arguments, _, None) => Vec::new(),
        (_, Role::Use, _) => once(imported(node.span)),
        (ListKind::Prelude, ..) | (_, Role::Inner, _) if !node.is_comment() => {
            once(attributes(node.span))
        }
        (ListKind::Prelude, Role::Comment, _)
            if node.span.is_doc() && node.span.text().split_whitespace().count() > 4 =>
        {
            vec![declared(node.span.text().to_owned(), true)]
        }
        (_, Role::Comment | Role::Inner, _) => Vec::new(),
        (ListKind::Chain, _, None) => Vec::from_iter(
            chains::setter(node).map(|method| declared(format!(".{method}(…)"), true)),
        ),
        (ListKind::Arms, Role::Declaration, Some(pattern))
            if !pattern.contains(['(', '{', '[', '"', '\'']) && !pattern.contains(" if") =>
        {
            once(
                pattern
                    .trim_end_matches(" =>")
                    .split('|')
                    .map(|it| format!("{it} =>"))
                    .collect(),
            )
        }
        (ListKind::Members, _, Some(name)) => {
            let code = entry
                .rest
                .trees()
                .find(|tree| tree.is("=") && with_codes && node.owner != Owner::Attribute);
            let code = code.map(|equals| format!("= {}", entry.rest.after(equals).compact()));
            once([name.to_owned()].into_iter().chain(code).collect())
        }
        (_, Role::Impl, Some(name)) => {
            let owner = name.trim_start_matches("impl ");
            let members = inside(node, ListKind::Items).into_iter();
            members
                .map(|it| Declared {
                    name: format!("{owner}::{}", it.name.trim_start_matches("fn ")),
                    conditions: it.conditions + conditions.as_str(),
                    ..it
                })
                .collect()
        }
        (_, _, Some(VALUE)) => Vec::new(),
        // Shadowing is legal, so only the whole statement counts.
        (_, _, Some(name)) if name.starts_with("let ") => {
            vec![declared(entry.rest.compact(), true)]
        }
        (_, Role::Code, Some(name)) => vec![declared(name.to_owned(), true)],
        (_, _, Some(name)) => {
            let name = without_keyword(name);
            let derives = entry.attributes().filter(|it| it.is("derive"));
            let traits = derives.flat_map(|it| it.tokens().skip(1));
            let traits = traits
                .filter(|it| it.is_word() && !it.token_after().is_some_and(|next| next.is("::")));
            let impls = traits.map(|it| format!("impl {} for {name}", it.head()));
            once([name.to_owned()].into_iter().chain(impls).collect())
        }
        (_, _, None) => {
            let is_macro = entry
                .rest
                .trees()
                .take_while(|tree| !tree.is_group())
                .last()
                .is_some_and(|it| it.is("!"));
            let mut names = if is_macro {
                inside(node, ListKind::Items)
            } else {
                Vec::new()
            };
            names.retain(|it| !it.may_repeat);
            names.push(declared(entry.rest.compact(), true));
            names
        }
    }
}

/// Types, modules and crates share their names. Functions and constants keep their keyword.
fn without_keyword(name: &str) -> &str {
    let mut keywords = ["type ", "mod ", "crate "].into_iter();
    keywords
        .find_map(|keyword| name.strip_prefix(keyword))
        .unwrap_or(name)
}

/// What is declared in the node's braces.
fn inside(node: &Node, kind: ListKind) -> Vec<Declared> {
    let braces = node.body().trees().find(|tree| tree.is("{"));
    let list = braces.and_then(|braces| List::inside(braces, kind, Owner::Container));
    // A macro's imports are its own affair.
    list.iter()
        .flat_map(|list| &list.nodes)
        .filter(|node| node.role != Role::Use)
        .flat_map(|node| of(node, kind, false))
        .collect()
}

/// An import may be an item of any kind.
fn imported(item: Span) -> Vec<String> {
    let names = imports::leaves(item).into_iter().flat_map(|leaf| {
        let is_named = !leaf.is_glob() && !leaf.is_anonymous();
        let names = ["", "fn ", "const "].map(|keyword| format!("{keyword}{}", leaf.name()));
        names
            .into_iter()
            .filter(move |_| is_named)
            .chain([format!("use {}", leaf.path())])
    });
    names.collect()
}

/// `#[serde(default, rename = "a")]` has two, and `#[inline(always)]` one.
fn attributes(line: Span) -> Vec<String> {
    let Some(attribute) = line.trees().find(|tree| tree.is("[")).map(Span::inside) else {
        return Vec::new();
    };
    let arguments = attribute.trees().find(|tree| tree.is("("));
    let path = attribute
        .trees()
        .take_while(|tree| tree.is_word() || tree.is("::"));
    let path: String = path.map(Span::head).collect();
    let is_one = matches!(
        path.as_str(),
        "cfg" | "repr" | "inline" | "deprecated" | "error" | "should_panic"
    ) || path.ends_with("test");
    let members = arguments
        .filter(|_| !is_one)
        .and_then(|group| List::inside(group, ListKind::Members, Owner::Attribute));
    match members {
        Some(list) if path != "cfg_attr" && list.nodes.iter().all(|node| node.name.is_some()) => {
            let names = list.nodes.iter().filter_map(|node| node.name.as_deref());
            names.map(|name| format!("#[{path}({name})]")).collect()
        }
        None if path != "doc" => vec![format!("#[{path}]")],
        _ => vec![line.compact()],
    }
}
