//! The twin's code.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::punctuated::Punctuated;
use syn::{Ident, ItemStruct};

use super::field::{Field, cfgs, named, standard_name};
use super::twin_name;
use crate::derive::attributes;

/// The derives that carry over, each with those that it can't do without.
const DERIVES: [(&str, &[&str]); 7] = [
    ("Debug", &[]),
    ("Default", &[]),
    ("PartialEq", &[]),
    ("Eq", &["PartialEq"]),
    ("PartialOrd", &["PartialEq"]),
    ("Ord", &["Eq", "PartialOrd"]),
    ("Hash", &[]),
];

pub fn twin(item: &ItemStruct) -> TokenStream {
    let item = &without_self(item);
    let ItemStruct { vis, generics, .. } = item;
    let (source, twin) = (&item.ident, twin_name(item));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let fields: Vec<_> = item.fields.iter().filter_map(Field::new).collect();

    let (cfgs, allowed) = (cfgs(&item.attrs), named(&item.attrs, "allow"));
    let inherited = quote!(#(#cfgs)* #(#allowed)*);
    // The names and types are the user's, who has heard any lint about them on the struct.
    let head = quote! {
        #inherited
        #[allow(dead_code, deprecated, non_snake_case, clippy::all, clippy::pedantic)]
    };
    let doc = format!(" An immutable [`{source}`], whose clones and copies share their fields.");
    let derives = derives(item);
    let derives = (!derives.is_empty()).then(|| quote!(#[derive(#(#derives),*)]));
    let declarations = fields.iter().map(Field::declaration);
    let methods = fields.iter().flat_map(|it| [it.getter(), it.setter()]);

    let each = |function: &'static str, from: TokenStream| {
        let entries = fields.iter().map(|field| {
            let name = field.name;
            let borrow = (function == "clone" && !field.is_copied).then(|| quote!(&));
            field.entry(field.through(function, quote!(#borrow #from.#name)))
        });
        quote!(Self { #(#entries),* })
    };
    let value = match fields.iter().all(|field| !field.cfgs.is_empty()) {
        true => quote!(_value),
        false => quote!(value),
    };
    let cloned = each("clone", quote!(self));
    let frozen = each("new", value.clone());
    let thawed = each("unwrap_or_clone", value.clone());
    let mut thawable = generics.clone();
    (thawable.make_where_clause().predicates).extend(clone_bounds(item, &fields));
    let thaw_bounds = &thawable.where_clause;

    quote! {
        #[doc = #doc]
        #head
        #derives
        #vis struct #twin #generics #bounds { #(#declarations),* }

        #head
        impl #parameters #twin #arguments #bounds { #(#methods)* }

        #head
        impl #parameters Clone for #twin #arguments #bounds {
            fn clone(&self) -> Self { #cloned }
        }

        #head
        impl #parameters From<#source #arguments> for #twin #arguments #bounds {
            fn from(#value: #source #arguments) -> Self { #frozen }
        }

        /// Clones only the fields that another twin still shares.
        #head
        impl #parameters From<#twin #arguments> for #source #arguments #thaw_bounds {
            fn from(#value: #twin #arguments) -> Self { #thawed }
        }
    }
}

/// Inside the twin, `Self` would be the twin.
fn without_self(item: &ItemStruct) -> ItemStruct {
    fn replace(tokens: TokenStream, name: &TokenStream) -> TokenStream {
        let replaced = tokens.into_iter().map(|token| match token {
            TokenTree::Ident(word) if word == "Self" => name.clone(),
            TokenTree::Group(group) => {
                Group::new(group.delimiter(), replace(group.stream(), name)).into_token_stream()
            }
            other => other.into(),
        });
        replaced.collect()
    }
    let (name, (_, arguments, _)) = (&item.ident, item.generics.split_for_impl());
    let arguments = arguments.as_turbofish();
    let tokens = replace(item.to_token_stream(), &quote!(#name #arguments));
    syn::parse2(tokens).unwrap_or_else(|_| item.clone())
}

fn is_derived(item: &ItemStruct, name: &str) -> bool {
    let list = Punctuated::<syn::Path, syn::Token![,]>::parse_terminated;
    let lists = named(&item.attrs, "derive").filter_map(|it| it.parse_args_with(list).ok());
    // A helper such as `#[debug(skip)]` belongs to another crate's derive, and may hide a secret.
    let helper = heck::ToSnakeCase::to_snake_case(name);
    let mut attributes = item.fields.iter().map(|it| &it.attrs).chain([&item.attrs]);
    !attributes.any(|attributes| !attributes::named(attributes, &helper).is_empty())
        && (lists.flatten()).any(|path| standard_name(&path).is_some_and(|it| it.ident == name))
}

fn derives(item: &ItemStruct) -> Vec<Ident> {
    let mut kept = Vec::new();
    for (name, needs) in DERIVES {
        if is_derived(item, name) && needs.iter().all(|need| kept.contains(need)) {
            kept.push(name);
        }
    }
    kept.iter().map(|name| format_ident!("{name}")).collect()
}

/// What the way back needs. With `for<'_any>`, a field that is not `Clone` costs the twin that one
/// conversion, where a plain bound would be a compile error.
fn clone_bounds(item: &ItemStruct, fields: &[Field]) -> Vec<syn::WherePredicate> {
    if item.generics.params.is_empty() && is_derived(item, "Clone") {
        return Vec::new();
    }
    let shared = || fields.iter().filter(|field| !field.is_copied);
    let mut bounded = Vec::new();
    for field in shared() {
        let own = words(field.ty.to_token_stream());
        // rustc can't choose between bounds that differ only in lifetimes, and a bound takes no `cfg`.
        let is_ambiguous = shared().any(|other| {
            let other = words(other.ty.to_token_stream());
            other != own && without_lifetimes(&other).eq(without_lifetimes(&own))
        });
        if field.cfgs.is_empty() && !is_ambiguous {
            bounded.push(field.ty.to_token_stream());
        } else {
            let parameters = item.generics.type_params().map(|it| &it.ident);
            let used = parameters.filter(|name| own.contains(&name.to_string()));
            bounded.extend(used.map(Ident::to_token_stream));
        }
    }
    let mut seen = std::collections::HashSet::new();
    bounded.retain(|ty| seen.insert(ty.to_string()));
    let bounds = bounded.iter().map(|ty| quote!(#ty: for<'_any> Clone));
    bounds.filter_map(|it| syn::parse2(it).ok()).collect()
}

fn words(tokens: TokenStream) -> Vec<String> {
    let words = tokens.into_iter().flat_map(|token| match token {
        TokenTree::Group(group) => words(group.stream()),
        other => vec![other.to_string()],
    });
    words.collect()
}

fn without_lifetimes(words: &[String]) -> impl Iterator<Item = &String> {
    let follows_quote = |index: usize| index > 0 && words[index - 1] == "'";
    (0..words.len())
        .filter(move |&index| words[index] != "'" && !follows_quote(index))
        .map(|index| &words[index])
}
