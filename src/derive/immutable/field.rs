//! How a twin keeps one field, and how it lends it.
//!
//! Types are known only by their spelling. So a field is kept as the very type that it was
//! declared with, and a spelling decides no more than whether it is copied and what the getter gives.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::ext::IdentExt;
use syn::{Attribute, GenericArgument, Ident, PathArguments, Type};

use super::directive::doc_text;
use crate::derive::attributes;

const PRIMITIVES: &str = "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";

pub struct Field<'a> {
    pub name: &'a Ident,
    pub ty: &'a Type,
    pub cfgs: Vec<TokenStream>,
    /// Otherwise it is behind an `Arc`.
    pub is_copied: bool,
    source: &'a syn::Field,
}

impl<'a> Field<'a> {
    pub fn new(source: &'a syn::Field) -> Option<Self> {
        Some(Self {
            name: source.ident.as_ref()?,
            ty: &source.ty,
            cfgs: cfgs(&source.attrs),
            is_copied: is_copy(&source.ty),
            source,
        })
    }

    /// `name: value`, under the field's `cfg`.
    pub fn entry(&self, value: TokenStream) -> TokenStream {
        let Self { name, cfgs, .. } = self;
        quote!(#(#cfgs)* #name: #value)
    }

    pub fn declaration(&self) -> TokenStream {
        let ty = self.ty;
        self.entry(match self.is_copied {
            true => quote!(#ty),
            false => quote!(::std::sync::Arc<#ty>),
        })
    }

    /// `value`, through the function of `Arc` called `function` if the field is behind one.
    pub fn through(&self, function: &str, value: TokenStream) -> TokenStream {
        let function = format_ident!("{function}");
        match self.is_copied {
            true => value,
            false => quote!(::std::sync::Arc::#function(#value)),
        }
    }

    pub fn getter(&self) -> TokenStream {
        let Self { name, ty, .. } = self;
        let (returned, body) = match standard(ty) {
            _ if self.is_copied => (quote!(#ty), quote!(self.#name)),
            Some((word, Some(inner))) if word == "Option" => match view(inner) {
                Some(view) => (quote!(Option<&#view>), quote!(self.#name.as_deref())),
                None => (quote!(Option<&#inner>), quote!((*self.#name).as_ref())),
            },
            _ => {
                let view = view(ty).unwrap_or_else(|| quote!(#ty));
                (quote!(&#view), quote!(&self.#name))
            }
        };
        // A path in `#[doc = include_str!(…)]` would start from the wrong folder.
        let docs = self.source.attrs.iter().filter_map(|it| doc_text(&it.meta));
        let mut docs: Vec<_> = docs.collect();
        if docs.is_empty() {
            docs.push(format!(" The `{}` field.", name.unraw()));
        }
        let head = self.method_head();
        quote! {
            #(#[doc = #docs])*
            #head fn #name(&self) -> #returned { #body }
        }
    }

    pub fn setter(&self) -> TokenStream {
        let Self { name, ty, .. } = self;
        let setter = format_ident!("with_{}", name.unraw());
        let doc = format!(
            " A copy with another `{}`. It shares the other fields.",
            name.unraw()
        );
        let (accepted, value) = match standard(ty) {
            Some((word, None)) if word == "String" || word == "PathBuf" => {
                (quote!(impl Into<#ty>), quote!(value.into()))
            }
            _ => (quote!(#ty), quote!(value)),
        };
        let (head, value) = (self.method_head(), self.through("new", value));
        quote! {
            #[doc = #doc]
            #[must_use]
            #head fn #setter(&self, value: #accepted) -> Self {
                Self { #name: #value, ..Clone::clone(self) }
            }
        }
    }

    fn method_head(&self) -> TokenStream {
        let (cfgs, vis) = (&self.cfgs, &self.source.vis);
        let deprecated = named(&self.source.attrs, "deprecated");
        quote!(#(#cfgs)* #(#deprecated)* #vis)
    }
}

/// The `#[cfg]` attributes that an item has, plainly or under `cfg_attr`.
pub fn cfgs(all: &[Attribute]) -> Vec<TokenStream> {
    let predicates = attributes::cfgs(all).into_iter();
    predicates.map(|it| quote!(#[cfg(#it)])).collect()
}

pub fn named<'a>(all: &'a [Attribute], name: &str) -> impl Iterator<Item = &'a Attribute> {
    all.iter().filter(move |it| it.path().is_ident(name))
}

/// The last word of a path that is one word, or that leads into the standard library.
pub fn standard_name(path: &syn::Path) -> Option<&syn::PathSegment> {
    let first = &path.segments.first()?.ident;
    let is_standard =
        path.segments.len() == 1 || ["std", "core", "alloc"].iter().any(|it| first == it);
    path.segments.last().filter(|_| is_standard)
}

/// The name of what may be a standard type, and its argument if it has exactly one.
fn standard(ty: &Type) -> Option<(&Ident, Option<&Type>)> {
    let last = match ty {
        Type::Path(ty) if ty.qself.is_none() => standard_name(&ty.path)?,
        _ => return None,
    };
    match &last.arguments {
        PathArguments::None => Some((&last.ident, None)),
        PathArguments::AngleBracketed(list) if list.args.len() == 1 => match &list.args[0] {
            GenericArgument::Type(argument) => Some((&last.ident, Some(argument))),
            _ => None,
        },
        _ => None,
    }
}

fn is_copy(ty: &Type) -> bool {
    match (ty, standard(ty)) {
        (Type::Reference(reference), _) => reference.mutability.is_none(),
        (Type::FnPtr(_) | Type::Ptr(_), _) => true,
        (_, Some((word, None))) => PRIMITIVES.split(' ').any(|it| word == it),
        (_, Some((word, Some(inner)))) => word == "Option" && is_copy(inner),
        _ => false,
    }
}

/// The read-only form of an owning type.
fn view(ty: &Type) -> Option<TokenStream> {
    match standard(ty)? {
        (word, None) if word == "String" => Some(quote!(str)),
        (word, None) if word == "PathBuf" => Some(quote!(::std::path::Path)),
        (word, Some(item)) if word == "Vec" => Some(quote!([#item])),
        _ => None,
    }
}
