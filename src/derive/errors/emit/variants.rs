//! What each enum gains: names, codes and the directives' mappings.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::{camel_case, cfg};
use crate::derive::errors::{CATEGORY, Enums, TYPE, Variant};

pub fn categories(enums: &Enums) -> Option<TokenStream> {
    let class = quote! {
        const fn class(&self) -> Class {
            Class::new(Some(self.definition()), None)
        }
    };
    Some(impls(
        CATEGORY,
        enums.categories.as_ref()?,
        class,
        quote!(self.class()),
    ))
}

pub fn types(enums: &Enums) -> Option<TokenStream> {
    let types = enums.types.as_ref()?;
    let pairs =
        (types.iter()).flat_map(|it| enums.categories_of(it).map(move |category| (it, category)));
    let arms = pairs.map(|(variant, category)| {
        let (own_cfg, category_cfg) = (cfg(variant), cfg(category));
        let (ident, category) = (&variant.ident, &category.ident);
        quote!(#own_cfg #category_cfg Self::#ident => Some(&Category::#category),)
    });
    let class = match enums.categories {
        Some(_) => quote! {
            /// The category that `@category` names.
            pub const fn category(&self) -> Option<&'static Category> {
                match self {
                    #(#arms)*
                    _ => None,
                }
            }
            const fn class(&self) -> Class {
                let category = match self.category() {
                    Some(category) => Some(category.definition()),
                    None => None,
                };
                Class::new(category, Some(self.definition()))
            }
        },
        None => quote! {
            const fn class(&self) -> Class {
                Class::new(None, Some(self.definition()))
            }
        },
    };
    let claims = types.iter().filter_map(|variant| {
        let (cfg, ident, kind) = (
            cfg(variant),
            &variant.ident,
            camel_case(variant.bare_kind()?.name),
        );
        Some(quote!(#cfg Self::#ident => CATALOG.class_of(rt::Kind::#kind),))
    });
    let claims: TokenStream = claims.collect();
    if claims.is_empty() || enums.has_first_form {
        return Some(impls(TYPE, types, class, quote!(self.class())));
    }
    let class = quote! {
        #class
        /// Without a category, a variant that claims a kind is answered as that kind is.
        fn answer(&self) -> Class {
            match self { #claims _ => self.class(), }
        }
    };
    Some(impls(TYPE, types, class, quote!(self.answer())))
}

/// `class` holds the enum's own methods, and `answer` gives the class that has its directives.
fn impls(name: &str, variants: &[Variant], class: TokenStream, answer: TokenStream) -> TokenStream {
    let ty = format_ident!("{name}");
    let each = |row: &dyn Fn(&Variant, TokenStream) -> TokenStream| -> TokenStream {
        let rows = variants.iter().map(|variant| {
            let (cfg, ident) = (cfg(variant), &variant.ident);
            let row = row(variant, quote!(Self::#ident));
            quote!(#cfg #row,)
        });
        rows.collect()
    };
    let all = each(&|_, path| path);
    let names = each(&|variant, path| {
        let label = variant.label();
        quote!(#path => #label)
    });
    let from_names = each(&|variant, path| {
        let label = variant.label();
        quote!(#label => Ok(#path))
    });
    let codes = each(&|variant, path| {
        let code = code(variant);
        quote!(#path => #code)
    });
    let from_codes = each(
        &|variant, path| match (code(variant), variant.code.may_shift) {
            (code, true) => quote!(_ if code == #code => Some(#path)),
            (code, false) => quote!(#code => Some(#path)),
        },
    );
    let definitions = each(&|variant, path| {
        let definition = definition(variant);
        quote!(#path => &const { #definition })
    });

    quote! {
        impl #ty {
            /// Every variant, in the order written.
            pub const ALL: &'static [Self] = &[#all];
            /// The label in logs, metrics and responses.
            pub const fn name(&self) -> &'static str {
                match *self { #names }
            }
            /// The numeric code.
            pub const fn code(&self) -> i64 {
                match *self { #codes }
            }
            /// The variant that has this code.
            pub const fn from_code(code: i64) -> Option<Self> {
                match code { #from_codes _ => None, }
            }
            /// The HTTP status.
            pub fn status(&self) -> u16 { #answer.status() }
            /// The gRPC code.
            pub fn grpc(&self) -> rt::GrpcCode { #answer.grpc() }
            /// The level that it is logged at.
            pub fn level(&self) -> rt::Level { #answer.level() }
            /// Whether a retry may succeed.
            pub fn retry(&self) -> bool { #answer.retry() }
            /// Text that is safe to show a client.
            pub fn message(&self) -> &'static str { #answer.message() }
            #class
            const fn definition(&self) -> &'static Definition {
                match *self { #definitions }
            }
        }

        impl std::fmt::Display for #ty {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for #ty {
            type Err = rt::ParseError;
            fn from_str(name: &str) -> Result<Self, rt::ParseError> {
                match name { #from_names _ => Err(rt::ParseError::new(#name, name)), }
            }
        }
    }
}

/// A number, so that `check` sees a changed code; but only rustc knows one that follows a `#[cfg]`.
fn code(variant: &Variant) -> TokenStream {
    let ident = &variant.ident;
    match variant.code.value.filter(|_| !variant.code.may_shift) {
        Some(code) => {
            let sign = (code < 0).then(|| quote!(-));
            let digits = Literal::u64_unsuffixed(code.unsigned_abs());
            quote!(#sign #digits)
        }
        None => quote!(Self::#ident as i64),
    }
}

fn definition(variant: &Variant) -> TokenStream {
    let given = &variant.directives;
    let (label, code) = (variant.label(), code(variant));
    let status = given
        .status
        .iter()
        .map(|status| Literal::u16_unsuffixed(status.value));
    let grpc = given.grpc.iter().map(|grpc| camel_case(grpc.value));
    let level = given
        .level
        .iter()
        .map(|level| format_ident!("{}", level.value.to_uppercase()));
    let retry = given.retry.iter().map(|retry| retry.value);
    let message = given.message.iter().map(|message| &message.value);
    quote! {
        Definition::new(#label, #code)
            #(.status(#status))*
            #(.grpc(rt::GrpcCode::#grpc))*
            #(.level(rt::Level::#level))*
            #(.retry(#retry))*
            #(.message(#message))*
    }
}
