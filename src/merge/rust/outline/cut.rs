//! Cutting tokens into the nodes of a list. A cut in the wrong place costs a merge, and no more.

use super::entry::{Entry, prelude_line};
use super::{List, ListKind, MAX_NODES, Node, Owner, names};
use crate::merge::rust::text::{Span, is_blank};

/// What `group` holds. `None` for braces that could be a block or a struct's fields.
pub fn kind_of(group: Span, owner: Owner) -> Option<ListKind> {
    let inside = group.inside();
    let has = |symbol| inside.outermost().any(|tree| tree.is(symbol));
    Some(match (group.head(), owner) {
        (_, Owner::Attribute) | ("{", Owner::Record) => ListKind::Members,
        ("{", Owner::Container) => ListKind::Items,
        ("{", Owner::Function) => ListKind::Statements,
        ("[", _) if !has(";") => ListKind::Elements,
        ("(", _) if takes_any_number(group) && !has(";") => ListKind::Elements,
        ("(" | "[", _) => ListKind::Arguments,
        _ if has(";") || Entry::of(inside).item().is_some() => ListKind::Statements,
        _ if has("=>") => ListKind::Arms,
        _ if has(",") || inside.code().nth(1).is_some_and(|it| it.is(":")) => ListKind::Members,
        _ => return None,
    })
}

/// Whether `group` has the arguments of a macro, and not of one that tells them by their position.
fn takes_any_number(group: Span) -> bool {
    let name = group
        .token_before()
        .filter(|it| it.is("!"))
        .and_then(Span::token_before);
    let has_format = group
        .inside()
        .trees()
        .any(|it| it.is_string() && it.head().contains('{'));
    !has_format
        && name.is_some_and(|name| {
            name.is_word() && !name.head().contains("assert") && !name.is("matches")
        })
}

pub fn list(kind: ListKind, tokens: Span<'_>, owner: Owner) -> Option<List<'_>> {
    let is_in_brackets = !matches!(
        kind,
        ListKind::Prelude | ListKind::Clauses | ListKind::Chain
    );
    let mut nodes = Vec::new();
    let mut rest = tokens;
    while !rest.is_empty() {
        let span = next_node(kind, rest)?;
        rest = rest.after(span);
        let comma = rest.first().filter(|it| it.is(",") && kind.has_commas());
        rest = comma.map_or(rest, |comma| rest.after(comma));

        // A comment before more code on its line is about that code.
        let on_its_line = |it: &Span| it.is_comment() && !it.is_doc() && !it.starts_line();
        let remarks = rest.trees().take_while(on_its_line).last();
        let remarks = remarks.filter(|last| last.gap_after().contains('\n'));
        let remark = remarks.map_or("", |last| rest.through(last).gap_and_text());
        rest = remarks.map_or(rest, |last| rest.after(last));

        let is_last = rest.code().next().is_none();
        let (role, name) = names::identity(kind, span, owner, is_last);
        nodes.push(Node {
            span,
            digest: span.digest(),
            gap: if is_in_brackets || !nodes.is_empty() {
                span.gap_before()
            } else {
                ""
            },
            has_comma: comma.is_some(),
            remark,
            role,
            owner: owner_of(kind, span, owner),
            name: name.map(String::into_boxed_str),
        });
        if nodes.len() > MAX_NODES {
            return None;
        }
    }
    let ends_before_code = kind == ListKind::Prelude && !nodes.is_empty();
    Some(List {
        kind,
        nodes,
        end_gap: if is_in_brackets || ends_before_code {
            tokens.gap_after()
        } else {
            ""
        },
    })
}

fn owner_of(kind: ListKind, span: Span, outer: Owner) -> Owner {
    let keyword = || Entry::of(span).item().map(|(keyword, _)| keyword);
    match kind {
        ListKind::Clauses | ListKind::Chain => outer,
        _ if kind == ListKind::Prelude || outer == Owner::Attribute || is_inner(span) => {
            Owner::Attribute
        }
        _ => match keyword() {
            Some("mod" | "impl" | "trait" | "extern") => Owner::Container,
            Some("fn") => Owner::Function,
            Some("struct" | "enum" | "union" | "use") => Owner::Record,
            _ => Owner::Other,
        },
    }
}

pub fn is_inner(span: Span) -> bool {
    let is_attribute = span.is("#") && span.tokens().nth(1).is_some_and(|it| it.is("!"));
    is_attribute || span.head().starts_with("//!") || span.head().starts_with("/*!")
}

/// The node that `rest` starts with.
fn next_node(kind: ListKind, rest: Span<'_>) -> Option<Span<'_>> {
    let first = rest.first()?;
    let last = match kind {
        ListKind::Prelude => prelude_line(rest)?,
        _ if first.is_comment() && !first.is_doc() => comment_end(rest)?,
        ListKind::Clauses => clause_end(rest)?,
        ListKind::Chain => link_end(rest)?,
        _ if is_inner(first.through(rest)) => prelude_line(rest).unwrap_or(first),
        _ => entry_end(kind, rest)?,
    };
    Some(first.through(last))
}

fn comment_end(rest: Span<'_>) -> Option<Span<'_>> {
    let goes_on = |next: &Span| {
        next.is_comment()
            && !next.is_doc()
            && !is_blank(next.gap_before())
            && is_inner(*next) == is_inner(rest)
    };
    let first = rest.first()?;
    rest.after(first)
        .trees()
        .take_while(goes_on)
        .last()
        .or(Some(first))
}

fn entry_end(kind: ListKind, rest: Span<'_>) -> Option<Span<'_>> {
    let body = Entry::of(rest).rest;
    let mut may_end_in_block = !kind.has_commas() && !body.is("let");
    for tree in body.outermost() {
        match tree.head() {
            "," if kind.has_commas() => return rest.before(tree).trees().last().or(Some(tree)),
            ";" if !kind.has_commas() => return Some(tree),
            "=>" if kind == ListKind::Arms => may_end_in_block = true,
            "{" if may_end_in_block && ends_entry(body, tree) => return Some(tree),
            _ => {}
        }
    }
    rest.code().last().or(rest.trees().last())
}

/// Whether what follows `block` starts another entry. `body` starts with the one that has it.
fn ends_entry(body: Span, block: Span) -> bool {
    body.after(block)
        .code()
        .next()
        .is_none_or(|next| match next.head() {
            "else" | "as" | "in" | "." | "?" | ";" | "," | "=" | "=>" | "&&" | "||" => false,
            "{" => !matches!(body.head(), "if" | "while" | "for" | "match"),
            _ => next.starts_line() || next.is_word() || next.is("#"),
        })
}

fn clause_end(rest: Span<'_>) -> Option<Span<'_>> {
    let is_break = |it: &Span| matches!(it.head(), "{" | "=" | "=>" | "->" | "where" | ";");
    match rest.outermost().find(is_break) {
        Some(found) => rest.before(found).code().last().or(Some(found)),
        None => rest.code().last().or(rest.first()),
    }
}

/// A link ends with its brackets, or before a call or a comment.
fn link_end(rest: Span<'_>) -> Option<Span<'_>> {
    let mut last = None;
    for tree in rest.outermost() {
        let starts_another = tree.is_comment() || called_method(rest.from(tree)).is_some();
        match last {
            Some(_) if starts_another => return rest.before(tree).trees().last(),
            _ if tree.is_group() => return Some(tree),
            _ => last = Some(tree),
        }
    }
    rest.trees().last()
}

/// The name in `.name(…)`, if `span` starts with that.
pub fn called_method(span: Span<'_>) -> Option<&str> {
    let mut trees = span.trees();
    trees.next().filter(|dot| dot.is("."))?;
    let name = trees.next().filter(|name| name.is_word())?;
    trees
        .next()
        .filter(|next| next.is("(") || next.is("::"))
        .map(|_| name.head())
}
