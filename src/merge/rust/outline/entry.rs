//! The start of an entry: its docs, attributes, visibility and keyword.

use crate::merge::rust::text::Span;

const ITEM_KEYWORDS: [&str; 13] = [
    "fn",
    "const",
    "static",
    "struct",
    "enum",
    "union",
    "trait",
    "type",
    "mod",
    "impl",
    "use",
    "extern",
    "macro_rules",
];

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// Its docs and attributes, and the comments among them.
    pub prelude: Span<'a>,
    /// All after the prelude.
    pub with_visibility: Span<'a>,
    /// All after the visibility.
    pub rest: Span<'a>,
}

impl<'a> Entry<'a> {
    pub fn of(span: Span<'a>) -> Self {
        let mut body = span;
        while let Some(line) = prelude_line(body) {
            body = body.after(line);
        }
        let mut trees = body.trees();
        let visibility = trees.next().filter(|first| first.is("pub")).map(|word| {
            let is_scope = |next: &Span| next.is("(") && next.gap_before().is_empty();
            trees.next().filter(is_scope).unwrap_or(word)
        });
        Self {
            prelude: span.before(body),
            with_visibility: body,
            rest: visibility.map_or(body, |visibility| body.after(visibility)),
        }
    }

    /// What each attribute has between its brackets.
    pub fn attributes(self) -> impl Iterator<Item = Span<'a>> {
        self.prelude
            .trees()
            .filter(|tree| tree.is("["))
            .map(Span::inside)
    }

    /// If it is an item: its keyword, past `async` and the like, and what follows that.
    pub fn item(self) -> Option<(&'a str, Span<'a>)> {
        let mut rest = self.rest;
        loop {
            let word = rest.first()?;
            rest = rest.after(word);
            let is_qualifier = match word.head() {
                "async" | "unsafe" | "default" | "safe" | "auto" => true,
                "const" => matches!(rest.head(), "fn" | "async" | "unsafe" | "extern"),
                "extern" => rest.trees().take(2).any(|next| next.is("fn")),
                _ => word.is_string(),
            };
            if !is_qualifier {
                let is_item = match word.head() {
                    "impl" | "use" | "extern" => true,
                    "macro_rules" => rest.is("!"),
                    other => ITEM_KEYWORDS.contains(&other) && rest.is_word(),
                };
                return is_item.then_some((word.head(), rest));
            }
        }
    }

    /// Whether the items below it can use macros that those above can't.
    pub fn defines_macros(self) -> bool {
        self.attributes()
            .any(|it| it.tokens().any(|token| token.is("macro_use")))
            || self
                .item()
                .is_some_and(|(keyword, _)| keyword == "macro_rules")
    }
}

/// The comment or attribute that `span` starts with.
pub fn prelude_line(span: Span<'_>) -> Option<Span<'_>> {
    let first = span.first()?;
    match first.is("#") {
        true => {
            let brackets = span.after(first).trees().find(|tree| !tree.is("!"))?;
            brackets.is("[").then(|| first.through(brackets))
        }
        false => first.is_comment().then_some(first),
    }
}
