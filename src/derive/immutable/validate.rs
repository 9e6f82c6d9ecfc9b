//! The shapes of struct that can have no twin.

use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Fields, GenericParam, Item, ItemStruct, Type};

use super::twin_name;
use crate::derive::attributes;
use crate::model::problem::Problem;

/// `module` holds the items around the struct.
pub fn check(item: &ItemStruct, module: &[Item]) -> Vec<Problem> {
    let mut problems = Vec::new();
    let Fields::Named(fields) = &item.fields else {
        let message = format!("`{}` has no named fields to make getters of", item.ident);
        let help = "give it named fields, or remove `@immutable`";
        return vec![Problem::new(message, help).at(item.ident.span())];
    };
    let names = fields.named.iter().flat_map(|field| &field.ident);
    let names: Vec<_> = names.map(|ident| ident.unraw()).collect();
    problems.extend(names.iter().filter_map(|name| clash(name, &names)));

    let last = fields.named.last().map(|field| &field.ty);
    if let Some(ty) = last.filter(|ty| is_unsized(ty, &item.generics)) {
        let message = "a field without a known size can't be moved into a twin";
        problems.push(Problem::new(message, "put it in a `Box`").at(ty.span()));
    }
    problems.extend(item.generics.params.iter().filter_map(conditional));
    problems.extend(module.iter().filter_map(|other| obstacle(item, other)));

    let mut unprintable = Unprintable(&mut problems);
    unprintable.visit_item_struct(item);
    problems
}

fn clash(name: &syn::Ident, names: &[syn::Ident]) -> Option<Problem> {
    let text = name.to_string();
    let taken_by = match text.strip_prefix("with_") {
        Some(other) if names.iter().any(|it| it == other) => format!("the setter of `{other}`"),
        _ if text == "clone" => "`Clone::clone`".to_owned(),
        _ => return None,
    };
    let message = format!("the getter `{name}` would clash with {taken_by}");
    Some(Problem::new(message, "rename the field").at(name.span()))
}

fn is_unsized(ty: &Type, generics: &syn::Generics) -> bool {
    let name = match ty {
        Type::Slice(_) | Type::TraitObject(_) => return true,
        Type::Path(ty) => ty.path.get_ident(),
        _ => None,
    };
    let Some(name) = name else { return false };
    let inline = generics.type_params().filter(|it| it.ident == *name);
    let predicates = generics.where_clause.iter().flat_map(|it| &it.predicates);
    let in_where = predicates.filter_map(|predicate| match predicate {
        syn::WherePredicate::Type(it) if is_named(&it.bounded_ty, name) => Some(&it.bounds),
        _ => None,
    });
    let mut bounds = inline.map(|it| &it.bounds).chain(in_where).flatten();
    name == "str" || bounds.any(|bound| quote::quote!(#bound).to_string().starts_with('?'))
}

fn is_named(ty: &Type, name: &syn::Ident) -> bool {
    matches!(ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|it| it.ident == *name))
}

/// Rust has no way to put a `cfg` on the arguments in `impl ImConfig<T>`.
fn conditional(param: &GenericParam) -> Option<Problem> {
    let attributes = match param {
        GenericParam::Lifetime(param) => &param.attrs,
        GenericParam::Type(param) => &param.attrs,
        GenericParam::Const(param) => &param.attrs,
    };
    let cfg = attributes::named(attributes, "cfg").pop()?;
    let message = "a twin can't have a generic parameter under `cfg`";
    Some(Problem::new(message, "write the struct once for each `cfg`").at(cfg.span))
}

fn obstacle(item: &ItemStruct, other: &Item) -> Option<Problem> {
    let name = match other {
        Item::Struct(other) => &other.ident,
        Item::Enum(other) => &other.ident,
        Item::Union(other) => &other.ident,
        Item::Type(other) => &other.ident,
        Item::Trait(other) => &other.ident,
        Item::Impl(other) if is_named(&other.self_ty, &item.ident) => {
            let (implemented, _) = other.trait_.as_ref()?;
            let drop = implemented
                .segments
                .last()
                .filter(|it| it.ident == "Drop")?;
            let message = format!(
                "`{}` implements `Drop`, so its fields can't be moved into a twin",
                item.ident
            );
            return Some(
                Problem::new(message, "move the `Drop` to a field's type").at(drop.span()),
            );
        }
        _ => return None,
    };
    (*name == twin_name(item)).then(|| {
        let message = format!("`{name}` is the name of the twin of `{}`", item.ident);
        Problem::new(message, "rename one of the two").at(name.span())
    })
}

/// Finds syntax that syn takes in without understanding it, and that prettyplease panics on.
struct Unprintable<'a>(&'a mut Vec<Problem>);

impl Unprintable<'_> {
    fn refuse(&mut self, node: &impl Spanned) {
        let help = "give it a name with `type` or `const`, and use that";
        (self.0).push(Problem::new("this syntax can't be copied to a twin", help).at(node.span()));
    }
}

impl Visit<'_> for Unprintable<'_> {
    fn visit_type(&mut self, ty: &Type) {
        match ty {
            Type::Verbatim(_) | Type::Infer(_) | Type::ImplTrait(_) => self.refuse(ty),
            _ => visit::visit_type(self, ty),
        }
    }

    fn visit_type_param_bound(&mut self, bound: &syn::TypeParamBound) {
        match bound {
            syn::TypeParamBound::Verbatim(_) => self.refuse(bound),
            _ => visit::visit_type_param_bound(self, bound),
        }
    }

    fn visit_expr(&mut self, expr: &syn::Expr) {
        match expr {
            syn::Expr::Verbatim(_) => self.refuse(expr),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_pat(&mut self, pattern: &syn::Pat) {
        self.refuse(pattern);
    }

    fn visit_item(&mut self, item: &Item) {
        self.refuse(item);
    }
}
