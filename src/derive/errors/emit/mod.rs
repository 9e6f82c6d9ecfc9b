//! The code of `errors/generated.rs`.
//!
//! A newer genproject derives this file for a project that has an older runtime, so it may only
//! use what the first runtime offered. It asks no trait of the enums, not even `Copy`.

mod constructors;
mod variants;

use heck::ToUpperCamelCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::{CATEGORY, Enums, TYPE, Variant};

pub fn module(enums: &Enums) -> TokenStream {
    let present = [(CATEGORY, &enums.categories), (TYPE, &enums.types)];
    let present = present
        .into_iter()
        .filter(|(_, variants)| variants.is_some());
    let names = present.map(|(name, _)| format_ident!("{name}"));
    let categories = variants::categories(enums);
    let types = variants::types(enums);
    let constructors = constructors::all(enums);
    let catalog = catalog(enums);
    quote! {
        #![allow(deprecated, unreachable_code, unreachable_patterns, unused, clippy::all)]

        use genproject_runtime::error::{self as rt, BoxError, Class, Definition};
        use genproject_runtime::Context;
        use super::{#(#names,)* Error};

        #categories
        #types
        #constructors
        #catalog
    }
}

fn catalog(enums: &Enums) -> TokenStream {
    let categories = optional(enums.categories.as_ref().map(|categories| {
        let entries = categories.iter().map(|category| {
            let (cfg, ident) = (cfg(category), &category.ident);
            quote!(#cfg Category::#ident.definition())
        });
        quote!(&[#(#entries),*])
    }));
    let kinds = optional(enums.types.as_ref().map(|types| {
        let claims = types.iter().filter_map(|variant| {
            let kind = camel_case(variant.directives.kind.as_ref()?.value);
            let (cfg, ident) = (cfg(variant), &variant.ident);
            Some(quote!(#cfg (rt::Kind::#kind, Type::#ident.class())))
        });
        quote!(&[#(#claims),*])
    }));
    quote! {
        /// Tells the runtime which variants stand for the errors that it raises itself.
        pub static CATALOG: rt::Catalog = rt::Catalog::new(#categories, #kinds);
    }
}

fn optional(tokens: Option<TokenStream>) -> TokenStream {
    tokens.map_or(quote!(None), |tokens| quote!(Some(#tokens)))
}

/// The variant's `#[cfg]` attributes, for whatever mentions it.
fn cfg(variant: &Variant) -> TokenStream {
    let predicates = &variant.cfgs;
    quote!(#(#[cfg(#predicates)])*)
}

fn camel_case(word: &str) -> syn::Ident {
    format_ident!("{}", word.to_upper_camel_case())
}
