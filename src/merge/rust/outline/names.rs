//! What identifies each kind of node.

use super::cut::{called_method, is_inner};
use super::entry::Entry;
use super::{ListKind, Owner, Role};
use crate::merge::rust::text::Span;

/// Stands between a name and its conditions. Under different ones, two declarations are different.
pub const UNDER: &str = " under ";
/// The name of the node that nothing may follow.
pub const VALUE: &str = "a value for the block";

/// Modules whose traits and types people name with or without them.
const USUAL_MODULES: &str =
    "cmp convert crate default error fmt hash iter ops self serde str super";

pub type Identity = (Role, Option<String>);

const UNNAMED: Identity = (Role::Code, None);

pub fn identity(kind: ListKind, span: Span, owner: Owner, is_last: bool) -> Identity {
    let entry = Entry::of(span);
    let (role, name) = match kind {
        ListKind::Prelude => return prelude_line(span),
        _ if is_inner(span) => return (Role::Inner, None),
        _ if span.code().next().is_none() => return (Role::Comment, None),
        ListKind::Items => item(entry).unwrap_or(UNNAMED),
        ListKind::Statements => item(entry).unwrap_or_else(|| statement(entry.rest, is_last)),
        ListKind::Members => member(entry.rest, owner),
        ListKind::Arms => arm(entry.rest),
        ListKind::Arguments if owner == Owner::Function => parameter(entry.rest),
        ListKind::Chain => (Role::Code, keyed_call(span)),
        ListKind::Elements | ListKind::Arguments | ListKind::Clauses => UNNAMED,
    };
    let conditions = entry.attributes().filter(|it| it.is("cfg"));
    let under =
        |name: String| conditions.fold(name, |name, it| format!("{name}{UNDER}{}", it.compact()));
    (role, name.map(under))
}

fn declaration(name: String) -> Identity {
    (Role::Declaration, Some(name))
}

fn item(entry: Entry) -> Option<Identity> {
    let (keyword, rest) = entry.item()?;
    let is_name = |it: &Span| it.is_word() && !matches!(it.head(), "mut" | "ref" | "crate");
    let name = rest.trees().find(is_name).map_or("_", Span::head);
    Some(match keyword {
        "use" => (Role::Use, None),
        "impl" => implementation(rest),
        "extern" if !rest.is("crate") => UNNAMED,
        _ if name == "_" => UNNAMED,
        "mod" => {
            let role = match rest.trees().any(|tree| tree.is("{")) {
                false => Role::Module,
                true if matches!(name, "tests" | "test") => Role::Last,
                true => Role::Declaration,
            };
            (role, Some(format!("mod {name}")))
        }
        "const" | "static" => declaration(format!("const {name}")),
        "struct" | "enum" | "union" | "trait" | "type" => declaration(format!("type {name}")),
        "extern" => {
            let alias = rest.trees().filter(is_name).last()?;
            declaration(format!("crate {}", alias.head()))
        }
        _ => declaration(format!("{keyword} {name}")),
    })
}

/// `impl<'a> fmt::Display for Name<'a>` and `impl Display for Name<'_>` have one name.
fn implementation(rest: Span) -> Identity {
    let end = rest.outermost().find(|it| it.is("{") || it.is("where"));
    let mut header = end.map_or(rest, |end| rest.before(end));
    if let Some(close) = header.outermost().nth(1).filter(|_| header.is("<")) {
        header = header.after(close);
    }
    let short = |path: Span| {
        let module = path.outermost().filter(|tree| tree.is("::")).last();
        let is_usual = |it: Span| USUAL_MODULES.split(' ').any(|name| it.is(name));
        let module = module.filter(|it| it.token_before().is_some_and(is_usual));
        let tokens = module.map_or(path, |module| path.after(module)).tokens();
        let tokens = tokens.map(Span::head).filter(|it| !it.starts_with('\''));
        let is_parameter = |it: &str| it.len() == 1 && it.starts_with(char::is_uppercase);
        let tokens = tokens
            .enumerate()
            .map(|(at, it)| if at > 0 && is_parameter(it) { "T" } else { it });
        tokens.collect::<String>().replace("<>", "")
    };
    match header.outermost().find(|tree| tree.is("for")) {
        Some(word) => {
            let (name, target) = (short(header.before(word)), short(header.after(word)));
            declaration(format!("impl {name} for {target}"))
        }
        None => (Role::Impl, Some(format!("impl {}", short(header)))),
    }
}

fn statement(body: Span, is_last: bool) -> Identity {
    let has = |symbol| body.trees().any(|tree| tree.is(symbol));
    let ends_the_block = match body.head() {
        "let" => {
            return (
                Role::Code,
                bound_name(body).map(|name| format!("let {name}")),
            );
        }
        "return" | "break" | "continue" => true,
        // These have no semicolon either, but give no value.
        "for" | "while" => false,
        "if" => has("else") && !has(";"),
        _ => !has(";"),
    };
    match is_last && ends_the_block {
        true => (Role::Last, Some(VALUE.to_owned())),
        false => UNNAMED,
    }
}

fn bound_name(statement: Span<'_>) -> Option<&str> {
    let mut words = statement.trees().skip(1).filter(|it| !it.is("mut"));
    let name = words
        .next()
        .filter(|name| name.is_word() && !name.is("_"))?;
    words
        .next()
        .filter(|next| matches!(next.head(), "=" | ":" | ";"))
        .map(|_| name.head())
}

fn member(body: Span, owner: Owner) -> Identity {
    match body.head() {
        ".." => (Role::Last, Some("..".to_owned())),
        // `derive(…)` and `rename = "…"` go by their first word, and `serde::Serialize` by its last.
        _ if owner == Owner::Attribute => {
            let path = body.trees().take_while(|it| it.is_word() || it.is("::"));
            path.last()
                .map_or(UNNAMED, |it| declaration(it.head().to_owned()))
        }
        _ if !body.is_word() && !body.is_string() => UNNAMED,
        name => match body.trees().nth(1).map(Span::head) {
            None | Some(":" | "(" | "{" | "=") => declaration(name.to_owned()),
            Some(_) => UNNAMED,
        },
    }
}

fn arm(body: Span) -> Identity {
    let Some(arrow) = body.trees().find(|tree| tree.is("=>")) else {
        return UNNAMED;
    };
    let pattern = body.before(arrow);
    let is_one_name = pattern.is_word() && pattern.trees().count() == 1;
    match is_one_name && !pattern.head().starts_with(char::is_uppercase) {
        true => (Role::Last, Some("_ =>".to_owned())),
        false => declaration(format!("{} =>", pattern.compact())),
    }
}

fn parameter(body: Span) -> Identity {
    let colon = body.trees().find(|tree| tree.is(":"));
    let name = colon.and_then(|colon| body.before(colon).trees().last());
    let name = name.filter(|name| name.is_word() && !name.is("_"));
    name.map_or(UNNAMED, |name| declaration(name.head().to_owned()))
}

/// A call such as `.route("/", …)` goes by its key.
fn keyed_call(link: Span) -> Option<String> {
    let method = called_method(link)?;
    let mut arguments = link.trees().last().filter(|it| it.is("("))?.inside().code();
    let key = arguments.next().filter(|key| key.is_literal())?;
    let has_value = arguments.next()?.is(",") && arguments.next().is_some();
    (key.is_string() && has_value).then(|| format!(".{method}({}, …)", key.head()))
}

/// A directive such as `/// @status 404` is named, so that two values for it conflict.
fn prelude_line(line: Span) -> Identity {
    if let Some(brackets) = line.trees().find(|tree| tree.is("[")) {
        return match brackets.inside().head() {
            "derive" => (Role::Impl, Some("#[derive]".to_owned())),
            _ => UNNAMED,
        };
    }
    let doc = line.head().strip_prefix("///");
    match doc.and_then(|doc| doc.split_whitespace().next()) {
        Some(directive) if directive.starts_with('@') => declaration(directive.to_owned()),
        _ => (Role::Comment, None),
    }
}
