//! Finding `/// @immutable`. It is looked for among the tokens, so that one in a place where it
//! can't work, such as a macro, is reported and not passed over.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};

use crate::model::invisible::is_blank;
use crate::model::path::TWINS as WORD;
use crate::model::problem::Problem;

pub struct Directive {
    /// Of the attribute's brackets, which for a doc comment is the comment.
    span: Span,
    has_value: bool,
    /// It is not a plain doc line, but stands in `cfg_attr` or `concat!`.
    is_indirect: bool,
}

impl Directive {
    pub fn is_among(&self, attributes: &[syn::Attribute]) -> bool {
        let mut starts = attributes
            .iter()
            .map(|it| it.bracket_token.span.join().start());
        starts.any(|start| start == self.span.start())
    }

    pub fn fault(&self) -> Option<Problem> {
        let message = match self {
            Self {
                is_indirect: true, ..
            } => "`@immutable` can't stand in `cfg_attr` or a macro",
            Self {
                has_value: true, ..
            } => "`@immutable` takes no value",
            _ => return None,
        };
        Some(Problem::new(message, "put it on a `///` line of its own").at(self.span))
    }

    pub fn misplaced(&self) -> Problem {
        Problem::new(
            "`@immutable` works only on a struct that stands directly in a module",
            "move the struct out of any function or macro, wrap an enum in a struct, \
             or remove the directive",
        )
        .at(self.span)
    }
}

pub fn find(tokens: TokenStream) -> Vec<Directive> {
    let mut found = Vec::new();
    for token in tokens {
        let TokenTree::Group(group) = token else {
            continue;
        };
        let meta = (group.delimiter() == Delimiter::Bracket).then(|| syn::parse2(group.stream()));
        let meta: Option<syn::Meta> = meta.and_then(Result::ok);
        let is_doc = |it: &&syn::Meta| it.path().is_ident("doc") || it.path().is_ident("cfg_attr");
        let Some(meta) = meta.as_ref().filter(is_doc) else {
            found.extend(find(group.stream()));
            continue;
        };
        let plain = doc_text(meta);
        let is_indirect = plain.is_none();
        let doc = plain.unwrap_or_else(|| strings(group.stream()));
        found.extend(doc.lines().filter_map(value).map(|value| Directive {
            is_indirect,
            span: group.span(),
            has_value: !value.is_empty(),
        }));
    }
    found
}

/// The string literals among the tokens, a line each.
fn strings(tokens: TokenStream) -> String {
    let text = |token| match token {
        TokenTree::Group(group) => strings(group.stream()),
        other => {
            syn::parse2(other.into()).map_or(String::new(), |it: syn::LitStr| it.value() + "\n")
        }
    };
    tokens.into_iter().map(text).collect()
}

/// Whether text that could not be parsed seems to hold a directive, or the `include!` of a twin.
pub fn is_in(text: &str) -> bool {
    let docs = |line: &str| {
        line.trim_start()
            .strip_prefix("///")
            .and_then(value)
            .is_some()
    };
    text.lines().any(docs) || text.contains(&format!("include!(\"{WORD}/"))
}

pub fn doc_text(meta: &syn::Meta) -> Option<String> {
    let meta = meta.require_name_value().ok()?;
    match &meta.value {
        syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Str(text),
            ..
        }) if meta.path.is_ident("doc") => Some(text.value()),
        _ => None,
    }
}

/// What follows the directive, if this doc line is one.
fn value(line: &str) -> Option<&str> {
    let rest = line
        .trim_start_matches(|c| is_blank(c) || c == '*')
        .strip_prefix(WORD)?;
    (!rest.starts_with(|c: char| c.is_alphanumeric() || c == '/'))
        .then(|| rest.trim_matches(is_blank))
}
