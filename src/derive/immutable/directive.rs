//! Finding `/// @immutable`. It is looked for among the tokens, so that one in a place where it
//! can't work, such as a macro, is reported and not passed over.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};

use crate::model::path::TWINS as WORD;
use crate::model::problem::Problem;

pub struct Directive {
    /// Of the attribute's brackets, which for a doc comment is the comment.
    span: Span,
    has_value: bool,
}

impl Directive {
    pub fn is_among(&self, attributes: &[syn::Attribute]) -> bool {
        let mut starts = attributes
            .iter()
            .map(|it| it.bracket_token.span.join().start());
        starts.any(|start| start == self.span.start())
    }

    pub fn fault(&self) -> Option<Problem> {
        let problem = Problem::new("`@immutable` takes no value", "put it on a line of its own");
        self.has_value.then(|| problem.at(self.span))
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
        let Some(doc) = meta.and_then(|meta| doc_text(&meta.ok()?)) else {
            found.extend(find(group.stream()));
            continue;
        };
        found.extend(doc.lines().filter_map(value).map(|value| Directive {
            span: group.span(),
            has_value: !value.is_empty(),
        }));
    }
    found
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
        .trim_start_matches([' ', '\t', '*'])
        .strip_prefix(WORD)?;
    (!rest.starts_with(|c: char| c.is_alphanumeric() || c == '/')).then(|| rest.trim())
}
