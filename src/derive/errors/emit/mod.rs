//! The code of `errors/generated.rs`.
//!
//! A newer genproject derives this file for a project that has an older runtime, so it may only
//! use what the first runtime offered, unless the project's templates are newer. It asks no trait
//! of the enums or their data, not even `Copy`.

mod constructors;
mod data;
pub mod raises;
#[cfg(test)]
mod tests;
mod variants;

use heck::ToUpperCamelCase;
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};

use super::{CATEGORY, Enums, TYPE, Variant};
use crate::derive::print::{Printer, list, loose};
use crate::model::rust_syntax::is_keyword;

pub fn module(enums: &Enums) -> String {
    let present = [(CATEGORY, &enums.categories), (TYPE, &enums.types)];
    let present = present
        .into_iter()
        .filter(|(_, variants)| variants.is_some());
    let names = match String::from_iter(present.map(|(name, _)| format!("{name}, "))) {
        enums if enums.is_empty() => "Error".to_owned(),
        enums => format!("{{{enums}Error}}"),
    };
    let mut out = Printer::default();
    out.item(&format!(
        "#![allow(deprecated, unreachable_code, unreachable_patterns, unused, clippy::all)]
use genproject_runtime::error::{{self as rt, BoxError, Class, Definition}};
use genproject_runtime::Context;
use super::{names};
"
    ));
    variants::categories(&mut out, enums);
    variants::types(&mut out, enums);
    constructors::all(&mut out, enums);
    out.item(&catalog(enums));
    if enums.has_openapi {
        out.tokens(raises::module(enums));
    }
    out.finish()
}

fn catalog(enums: &Enums) -> String {
    let categories = optional_slice(&enums.categories, |it| {
        Some(format!("Category::{}.definition()", it.ident))
    });
    let kinds = optional_slice(&enums.types, |it| {
        let kind = camel_case(it.directives.kind.as_ref()?.value);
        Some(format!("(rt::Kind::{kind}, Type::{}.class())", it.ident))
    });
    let (shapes, with_shapes) = data::shapes(enums);
    let (shapes, with_shapes) = (loose(shapes), loose(with_shapes));
    format!(
        "{shapes}/// Tells the runtime which variants stand for the errors that it raises itself.
pub static CATALOG: rt::Catalog = rt::Catalog::new(
{categories}{kinds}){with_shapes};
"
    )
}

/// An argument that lists the variants' entries. Only a long one has a layout that is sure.
fn optional_slice(
    variants: &Option<Vec<Variant>>,
    entry: fn(&Variant) -> Option<String>,
) -> String {
    let Some(variants) = variants else {
        return loose(quote!(None,));
    };
    let entry = |it| Some(format!("{}{}", loose(cfg(it)), entry(it)?));
    let entries = Vec::from_iter(variants.iter().filter_map(entry));
    match list("        &[", &entries, "],") {
        lines if lines.contains('\n') => format!("    Some(\n{lines}\n    ),\n"),
        line => format!("{}({line}),", loose(quote!(Some))),
    }
}

/// The variant's `#[cfg]` attributes, for whatever mentions it.
fn cfg(variant: &Variant) -> TokenStream {
    let predicates = &variant.cfgs;
    quote!(#(#[cfg(#predicates)])*)
}

/// A name in a path, with `r#` if it needs that.
fn ident(name: &str) -> syn::Ident {
    match is_keyword(name) && !matches!(name, "crate" | "super") {
        true => syn::Ident::new_raw(name, Span::call_site()),
        false => syn::Ident::new(name, Span::call_site()),
    }
}

fn camel_case(word: &str) -> syn::Ident {
    format_ident!("{}", word.to_upper_camel_case())
}
