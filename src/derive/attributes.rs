//! Attributes as rustc sees them, with each `cfg_attr` opened.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::Meta;

use super::cfg::Cfg;

/// One attribute, which may have stood inside `cfg_attr`s.
pub struct Attribute {
    pub meta: Meta,
    /// The predicates of those `cfg_attr`s, from the outside in.
    conditions: Vec<TokenStream>,
    /// Of the outermost `#`.
    pub span: Span,
}

impl Attribute {
    /// When the attribute applies.
    pub fn condition(&self) -> Cfg {
        Cfg::all(&self.conditions)
    }
}

/// The attributes called `name` that apply in some build.
pub fn named(attributes: &[syn::Attribute], name: &str) -> Vec<Attribute> {
    let mut found = Vec::new();
    let wanted = |it: &&syn::Attribute| it.path().is_ident(name) || it.path().is_ident("cfg_attr");
    for attribute in attributes.iter().filter(wanted) {
        let span = attribute.pound_token.span;
        open(attribute.meta.clone(), Vec::new(), span, &mut found);
    }
    found.retain(|it| it.meta.path().is_ident(name) && it.condition().is_possible());
    found
}

/// The predicates that all have to hold for the item to exist.
pub fn cfgs(attributes: &[syn::Attribute]) -> Vec<TokenStream> {
    let predicate = |Attribute {
                         meta, conditions, ..
                     }| {
        let own = &meta.require_list().ok()?.tokens;
        Some(match conditions.is_empty() {
            true => own.clone(),
            false => quote!(any(#(not(#conditions),)* #own)),
        })
    };
    let found = named(attributes, "cfg").into_iter();
    found.filter_map(predicate).collect()
}

fn open(meta: Meta, mut conditions: Vec<TokenStream>, span: Span, found: &mut Vec<Attribute>) {
    match meta {
        Meta::List(list) if list.path.is_ident("cfg_attr") => {
            let mut parts = split_at_commas(list.tokens).into_iter();
            conditions.extend(parts.next());
            for inner in parts.filter_map(|part| syn::parse2(part).ok()) {
                open(inner, conditions.clone(), span, found);
            }
        }
        meta => found.push(Attribute {
            meta,
            conditions,
            span,
        }),
    }
}

/// The elements of a list, which may have a trailing comma.
pub fn split_at_commas(tokens: TokenStream) -> Vec<TokenStream> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let parts = tokens.split(|it| matches!(it, TokenTree::Punct(it) if it.as_char() == ','));
    let parts = parts.filter(|part| !part.is_empty());
    parts.map(|part| part.iter().cloned().collect()).collect()
}
