//! What a type with `@data` gains. Nothing here is derived for a project that has none.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::Ident;

use super::{cfg, ident};
use crate::derive::errors::data::{Arity, Data, Field, Part, Template};
use crate::derive::errors::{Enums, Variant};

/// In bytes, of one value in a message.
const LONGEST_SHOWN: usize = 256;

/// The constructor's last parameter, and its body.
pub fn constructor(variant: &Variant, data: &Data) -> (TokenStream, TokenStream) {
    let path = data.path.iter().map(|name| ident(name));
    let path = quote!(#(#path)::*);
    let names = data.fields.iter().map(|field| &field.ident);
    let fields = data.fields.iter().map(|field| {
        let (key, datum) = (format!("error.data.{}", field.name), datum(field));
        quote!((#key, #datum))
    });
    let message = data.message.iter().map(message);
    let (r#type, shape) = (&variant.ident, shape_name(variant));
    let body = quote! {
        use genproject_runtime::{Value, __private::{Carried, Datum}};
        let #path { #(#names: _),* } = data;
        let fields = Vec::from([#(#fields),*]);
        let options = rt::Options::new()#(.public_message(#message))*;
        let carried = Carried { whole: Box::new(data), shape: &#shape, fields };
        carried.raise(ctx, Type::#r#type.class(), source.into(), options).into()
    };
    (quote!(data: #path), body)
}

fn datum(field: &Field) -> TokenStream {
    let value = |it: TokenStream| match field.r#type.scalar {
        // By way of its digits, or 0.1 would become 0.10000000149.
        "f32" => quote!(Value::from(#it.to_string().parse().unwrap_or(f64::NAN))),
        "u128" => {
            quote!(i128::try_from(#it.clone()).map_or(Value::from(#it.to_string()), Value::from))
        }
        _ => quote!(Value::from(#it.clone())),
    };
    let name = &field.ident;
    let (own, each) = (value(quote!(data.#name)), value(quote!(it)));
    match field.r#type.arity {
        Arity::One => quote!(Datum::One(Some(#own))),
        Arity::Optional => quote!(Datum::One(data.#name.as_ref().map(|it| #each))),
        Arity::List => quote!(Datum::List(data.#name.iter().map(|it| #each).collect())),
    }
}

fn message(template: &Template) -> TokenStream {
    let (mut pattern, mut values) = (String::new(), Vec::new());
    for part in &template.parts {
        match part {
            Part::Text(text) => pattern += &text.replace('{', "{{").replace('}', "}}"),
            Part::Field(index) => {
                pattern += "{}";
                values.push(Literal::usize_unsuffixed(*index));
            }
        }
    }
    let longest = Literal::usize_unsuffixed(LONGEST_SHOWN);
    quote!(format!(#pattern, #(fields[#values].1.shown(#longest)),*))
}

/// A static for each type, and the call that tells the catalog of them.
pub fn shapes(enums: &Enums) -> (TokenStream, Option<TokenStream>) {
    let types = enums.types.iter().flatten();
    let (statics, entries): (TokenStream, Vec<_>) = types
        .filter_map(|variant| {
            let (cfg, name) = (cfg(variant), shape_name(variant));
            let shape = shape(variant, variant.data.as_ref()?);
            let doc = format!(" What clients get of the data of `{}`.", variant.name());
            let item = quote!(#[doc = #doc] #cfg static #name: rt::Shape = #shape;);
            Some((item, quote!(#cfg &#name)))
        })
        .unzip();
    let call = (!entries.is_empty()).then(|| quote!(.with_shapes(&[#(#entries),*])));
    (statics, call)
}

fn shape(variant: &Variant, data: &Data) -> TokenStream {
    let (label, name) = (variant.label(), &data.name);
    let message = data.message.as_ref().map(|it| &it.text);
    let message = optional(message.map(|text| quote!(#text)));
    let fields = data.public().map(|field| {
        let (name, key, description) = (&field.name, field.key(), &field.description);
        let (scalar, arity) = (field.r#type.scalar, field.r#type.arity);
        let (optional, list) = (arity == Arity::Optional, arity == Arity::List);
        quote! {
            rt::Field {
                name: #name,
                key: #key,
                scalar: #scalar,
                optional: #optional,
                list: #list,
                description: #description,
            }
        }
    });
    quote!(rt::Shape { label: #label, name: #name, message: #message, fields: &[#(#fields),*] })
}

fn shape_name(variant: &Variant) -> Ident {
    let name = variant.constructor().unwrap_or_default();
    format_ident!("SHAPE_OF_{}", name.to_uppercase())
}

fn optional(tokens: Option<TokenStream>) -> TokenStream {
    tokens.map_or(quote!(None), |tokens| quote!(Some(#tokens)))
}
