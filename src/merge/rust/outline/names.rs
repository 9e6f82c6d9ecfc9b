//! What identifies each kind of node.

use quote::ToTokens;
use syn::{Attribute, Expr, ImplItem, Item, Pat, Stmt, TraitItem};

use super::Role;

pub type Identity = (Role, Option<String>);

pub const UNNAMED: Identity = (Role::Code, None);

/// Builder methods that are meant to be called many times, so that two calls are two things.
const REPEATABLE: [&str; 9] = [
    "route",
    "layer",
    "route_layer",
    "nest",
    "merge",
    "add_service",
    "with",
    "with_attr",
    "with_value",
];

/// Two declarations under different `#[cfg]`s are different declarations.
pub fn declaration(kind: &str, name: &impl ToTokens, attrs: &[Attribute]) -> Identity {
    let cfgs = attrs.iter().filter(|attr| attr.path().is_ident("cfg"));
    let cfgs: String = cfgs.map(|attr| format!(" {}", text(&attr.meta))).collect();
    (
        Role::Declaration,
        Some(format!("{kind} {}{cfgs}", text(name))),
    )
}

pub fn item(item: &Item) -> Identity {
    match item {
        Item::Const(item) if item.ident != "_" => declaration("const", &item.ident, &item.attrs),
        Item::Static(item) => declaration("const", &item.ident, &item.attrs),
        Item::Fn(item) => declaration("fn", &item.sig.ident, &item.attrs),
        Item::Enum(item) => declaration("type", &item.ident, &item.attrs),
        Item::Struct(item) => declaration("type", &item.ident, &item.attrs),
        Item::Union(item) => declaration("type", &item.ident, &item.attrs),
        Item::Trait(item) => declaration("type", &item.ident, &item.attrs),
        Item::Type(item) => declaration("type", &item.ident, &item.attrs),
        Item::ExternCrate(item) => declaration("crate", &item.ident, &item.attrs),
        Item::Macro(syn::ItemMacro {
            ident: Some(name),
            attrs,
            ..
        }) => declaration("macro", name, attrs),
        Item::Use(_) => (Role::Use, None),
        Item::Mod(item) => {
            let role = match item.content {
                None => Role::Module,
                Some(_) if item.ident == "tests" => Role::Last,
                Some(_) => Role::Declaration,
            };
            (role, declaration("mod", &item.ident, &item.attrs).1)
        }
        Item::Impl(item) => match &item.trait_ {
            Some((name, _)) => declaration(
                &format!("impl {} for", text(name)),
                &item.self_ty,
                &item.attrs,
            ),
            None => (
                Role::Impl,
                declaration("impl", &item.self_ty, &item.attrs).1,
            ),
        },
        _ => UNNAMED,
    }
}

pub fn impl_item(item: &ImplItem) -> Identity {
    match item {
        ImplItem::Const(item) => declaration("const", &item.ident, &item.attrs),
        ImplItem::Fn(item) => declaration("fn", &item.sig.ident, &item.attrs),
        ImplItem::Type(item) => declaration("type", &item.ident, &item.attrs),
        _ => UNNAMED,
    }
}

pub fn trait_item(item: &TraitItem) -> Identity {
    match item {
        TraitItem::Const(item) => declaration("const", &item.ident, &item.attrs),
        TraitItem::Fn(item) => declaration("fn", &item.sig.ident, &item.attrs),
        TraitItem::Type(item) => declaration("type", &item.ident, &item.attrs),
        _ => UNNAMED,
    }
}

pub fn statement(statement: &Stmt, is_last: bool) -> Identity {
    match statement {
        Stmt::Item(inner) => item(inner),
        Stmt::Local(local) => (
            Role::Code,
            bound_name(&local.pat).map(|name| format!("let {name}")),
        ),
        // An `if` or a loop at the end has no semicolon either, but gives no value.
        Stmt::Expr(
            Expr::If(syn::ExprIf {
                else_branch: None, ..
            })
            | Expr::ForLoop(_)
            | Expr::While(_),
            _,
        ) => UNNAMED,
        Stmt::Expr(_, None) if is_last => (Role::Last, Some("the block's value".to_owned())),
        Stmt::Expr(Expr::Return(_), _) if is_last => {
            (Role::Last, Some("the block's value".to_owned()))
        }
        _ => UNNAMED,
    }
}

fn bound_name(pattern: &Pat) -> Option<&syn::Ident> {
    match pattern {
        Pat::Ident(binding) => Some(&binding.ident),
        Pat::Type(typed) => bound_name(&typed.pat),
        _ => None,
    }
}

pub fn arm(arm: &syn::Arm) -> Identity {
    let (role, name) = declaration("arm", &arm.pat, &arm.attrs);
    (
        if matches!(arm.pat, Pat::Wild(_)) {
            Role::Last
        } else {
            role
        },
        name,
    )
}

pub fn call(call: &syn::ExprMethodCall) -> Identity {
    let name = match call.args.first() {
        Some(Expr::Lit(key)) if call.args.len() > 1 => {
            Some(format!(".{}({})", call.method, text(key)))
        }
        _ if REPEATABLE.iter().any(|method| call.method == method) => None,
        _ => Some(format!(".{}", call.method)),
    };
    (Role::Code, name)
}

/// A directive such as `/// @status 404` is named, so that two values for it conflict.
pub fn comment(text: &str) -> Identity {
    let directive = text
        .strip_prefix("///")
        .and_then(|doc| doc.split_whitespace().next());
    match directive.filter(|word| word.starts_with('@')) {
        Some(directive) => (Role::Declaration, Some(directive.to_owned())),
        None if text.starts_with("//!") || text.starts_with("/*!") => (Role::Inner, None),
        None => (Role::Comment, None),
    }
}

fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string()
}
