//! The values and types that an expression names.

use std::rc::Rc;

use syn::ext::IdentExt;
use syn::{Expr, ImplItem, Item};

use super::{Evaluator, Integer, Scope, Unknown, Value, known, representation};
use crate::derive::attributes;
use crate::derive::modules::{Definition, Found, segments};
use crate::model::problem::Problem;

impl Evaluator<'_> {
    pub(super) fn path(
        &mut self,
        path: &[String],
        expected: Integer,
        scope: Scope,
    ) -> Result<Value, Unknown> {
        let (name, owner) = known(path.split_last())?;
        let primitive = owner
            .last()
            .and_then(|ty| Integer::named(ty)?.constant(name));
        if let Some((value, ty)) = primitive {
            return Ok((value, Some(ty)));
        }
        let missing = || {
            Unknown(format!(
                "`{}` is no constant that this crate writes out; ",
                path.join("::")
            ))
        };
        if let Some(owner) = self.item(owner, scope)? {
            return self
                .member(&owner, name, expected, scope)?
                .ok_or_else(missing);
        }
        let definition = self.item(path, scope)?.ok_or_else(missing)?;
        match &definition.item {
            Item::Const(item) => {
                self.constant(&item.ty, &item.expr, expected, Scope::inside(&definition))
            }
            _ => Err(missing()),
        }
    }

    /// A variant of `owner`, or a constant in an `impl` beside it or in `scope`.
    fn member(
        &mut self,
        owner: &Rc<Definition>,
        name: &str,
        expected: Integer,
        scope: Scope,
    ) -> Result<Option<Value>, Unknown> {
        if let Item::Enum(item) = &owner.item
            && let Some(index) = item.variants.iter().position(|it| it.ident.unraw() == name)
        {
            return self.variant(owner, item, index).map(Some);
        }
        for module in [&owner.home.module[..], scope.module] {
            let scope = Scope {
                module,
                this: Some(owner),
            };
            for definition in &self.modules.get(module)?.items {
                let Item::Impl(block) = &definition.item else {
                    continue;
                };
                let syn::Type::Path(ty) = &*block.self_ty else {
                    continue;
                };
                let constant = block.items.iter().find_map(|member| match member {
                    ImplItem::Const(it) if it.ident.unraw() == name => Some(it),
                    _ => None,
                });
                if let Some(constant) = constant
                    && self
                        .item(&segments(&ty.path), scope)?
                        .is_some_and(|it| Rc::ptr_eq(&it, owner))
                {
                    check_is_fixed(name, [&block.attrs, &constant.attrs])?;
                    return self
                        .constant(&constant.ty, &constant.expr, expected, scope)
                        .map(Some);
                }
            }
        }
        Ok(None)
    }

    fn variant(
        &mut self,
        owner: &Rc<Definition>,
        item: &syn::ItemEnum,
        index: usize,
    ) -> Result<Value, Unknown> {
        let ty = representation(item);
        let earlier = item.variants.iter().take(index + 1).rev();
        for (distance, variant) in (0..).zip(earlier) {
            check_is_fixed(&item.variants[index].ident.to_string(), [&variant.attrs])?;
            if let Some((_, expression)) = &variant.discriminant {
                let value = self.exactly(expression, ty, Scope::inside(owner))?;
                return Ok((known(value.checked_add(distance))?, Some(ty)));
            }
        }
        Ok((index as i128, Some(ty)))
    }

    /// A type from another crate, such as `c_int`, is taken for the one that is expected.
    fn constant(
        &mut self,
        ty: &syn::Type,
        expression: &Expr,
        expected: Integer,
        scope: Scope,
    ) -> Result<Value, Unknown> {
        let ty = self.integer(ty, scope).unwrap_or(expected);
        Ok((self.exactly(expression, ty, scope)?, Some(ty)))
    }

    fn item(&self, path: &[String], scope: Scope) -> Result<Option<Rc<Definition>>, Problem> {
        if path == ["Self"] {
            return Ok(scope.this.cloned());
        }
        Ok(match self.modules.resolve(scope.module, path)? {
            Found::Item(definition) => Some(definition),
            _ => None,
        })
    }

    pub(super) fn integer(&self, ty: &syn::Type, scope: Scope) -> Option<Integer> {
        let syn::Type::Path(ty) = ty else { return None };
        let path = segments(&ty.path);
        Integer::named(path.last()?).or_else(|| match self.modules.resolve(scope.module, &path) {
            Ok(Found::Lost(alias)) => Integer::named(alias.path.last()?),
            _ => None,
        })
    }
}

fn check_is_fixed<const N: usize>(
    name: &str,
    lists: [&Vec<syn::Attribute>; N],
) -> Result<(), Unknown> {
    match lists.iter().all(|list| attributes::cfgs(list).is_empty()) {
        true => Ok(()),
        false => Err(Unknown(format!("`{name}` depends on a `cfg`; "))),
    }
}
