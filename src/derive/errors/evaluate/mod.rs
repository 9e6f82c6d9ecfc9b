//! The value of a constant expression, with Rust's rules for the types of its parts.

use std::rc::Rc;

use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{BinOp, Expr, ImplItem, Item, Lit, Stmt, UnOp};

use super::integer::Integer;
use crate::derive::attributes;
use crate::derive::modules::{Definition, Found, Modules, segments};
use crate::model::problem::Problem;

/// How far one constant may lead through others. It also ends a cycle.
const MAX_STEPS: usize = 1024;

/// Why there is no value, as the start of a sentence. It is empty if the expression shows why.
#[derive(Default)]
pub struct Unknown(pub String);

impl From<Problem> for Unknown {
    fn from(problem: Problem) -> Self {
        let file = problem.file.as_deref().and_then(|file| file.file_name());
        let place = file.zip(problem.position);
        let place = place.map(|(file, at)| format!(" ({}:{})", file.display(), at.line));
        Self(format!("{problem}{}; ", place.unwrap_or_default()))
    }
}

/// A number, with its type unless it is made of plain literals, which fit in anywhere.
type Value = (i128, Option<Integer>);

/// The code that `expression` gives a variant of `item`, the enum in `definition`.
pub fn discriminant(
    modules: &Modules,
    definition: &Rc<Definition>,
    item: &syn::ItemEnum,
    expression: &Expr,
) -> Result<i128, Unknown> {
    let mut evaluator = Evaluator {
        modules,
        steps: MAX_STEPS,
    };
    evaluator.exactly(expression, representation(item), Scope::inside(definition))
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    module: &'a [String],
    /// What `Self` is.
    this: Option<&'a Rc<Definition>>,
}

impl<'a> Scope<'a> {
    fn inside(definition: &'a Rc<Definition>) -> Self {
        Self {
            module: &definition.home.module,
            this: Some(definition),
        }
    }
}

struct Evaluator<'a> {
    modules: &'a Modules<'a>,
    steps: usize,
}

impl Evaluator<'_> {
    fn exactly(&mut self, expression: &Expr, ty: Integer, scope: Scope) -> Result<i128, Unknown> {
        let (value, _) = self.value(expression, ty, scope)?;
        known(ty.wrap(value).filter(|wrapped| *wrapped == value))
    }

    /// `expected` is the type that plain literals take.
    fn value(
        &mut self,
        expression: &Expr,
        expected: Integer,
        scope: Scope,
    ) -> Result<Value, Unknown> {
        self.steps = known(self.steps.checked_sub(1))?;
        match bare(expression) {
            Expr::Lit(literal) => known(literal_value(&literal.lit)),
            Expr::Path(path) if path.qself.is_none() => {
                self.path(&segments(&path.path), expected, scope)
            }
            Expr::Unary(unary) => {
                let (value, ty) = self.value(&unary.expr, expected, scope)?;
                let value = match unary.op {
                    UnOp::Neg(_) => value.checked_neg(),
                    UnOp::Not(_) => ty.unwrap_or(expected).wrap(!value),
                    _ => None,
                };
                Ok((known(value)?, ty))
            }
            Expr::Binary(binary) => self.binary(binary, expected, scope),
            Expr::Cast(cast) => {
                let ty = match &*cast.ty {
                    syn::Type::Infer(_) => expected,
                    ty => known(self.integer(ty, scope))?,
                };
                let inner = if is_literal(&cast.expr) {
                    ty
                } else {
                    Integer::I32
                };
                let (value, _) = self.value(&cast.expr, inner, scope)?;
                Ok((known(ty.wrap(value))?, Some(ty)))
            }
            other => {
                let text = other.span().source_text().filter(|text| text.len() < 60);
                let reason = text.map(|text| format!("only rustc can work out `{text}`; "));
                Err(Unknown(reason.unwrap_or_default()))
            }
        }
    }

    fn binary(
        &mut self,
        binary: &syn::ExprBinary,
        expected: Integer,
        scope: Scope,
    ) -> Result<Value, Unknown> {
        let is_shift = matches!(binary.op, BinOp::Shl(_) | BinOp::Shr(_));
        let (mut left, mut ty) = self.value(&binary.left, expected, scope)?;
        let of_right = if is_shift {
            Integer::I32
        } else {
            ty.unwrap_or(expected)
        };
        let (right, right_ty) = self.value(&binary.right, of_right, scope)?;
        if let (None, Some(actual), false) = (ty, right_ty, is_shift) {
            (left, ty) = (self.value(&binary.left, actual, scope)?.0, right_ty);
        }
        Ok((
            known(ty.unwrap_or(expected).apply(left, binary.op, right))?,
            ty,
        ))
    }

    fn path(&mut self, path: &[String], expected: Integer, scope: Scope) -> Result<Value, Unknown> {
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

    fn integer(&self, ty: &syn::Type, scope: Scope) -> Option<Integer> {
        let syn::Type::Path(ty) = ty else { return None };
        let path = segments(&ty.path);
        Integer::named(path.last()?).or_else(|| match self.modules.resolve(scope.module, &path) {
            Ok(Found::Lost(alias)) => Integer::named(alias.path.last()?),
            _ => None,
        })
    }
}

fn known<T>(value: Option<T>) -> Result<T, Unknown> {
    value.ok_or_else(Unknown::default)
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

fn literal_value(literal: &Lit) -> Option<Value> {
    Some(match literal {
        Lit::Int(number) => (number.base10_parse().ok()?, Integer::named(number.suffix())),
        Lit::Byte(byte) => (byte.value().into(), Some(Integer::U8)),
        Lit::Char(c) => (u32::from(c.value()).into(), Some(Integer::U32)),
        _ => return None,
    })
}

/// The type that `#[repr]` gives the codes.
fn representation(item: &syn::ItemEnum) -> Integer {
    let lists = attributes::named(&item.attrs, "repr").into_iter();
    let lists = lists.filter_map(|it| Some(it.meta.require_list().ok()?.tokens.clone()));
    let mut named = lists
        .flatten()
        .filter_map(|word| Integer::named(&word.to_string()));
    named.next().unwrap_or(Integer::ISIZE)
}

/// The expression without the brackets around it.
fn bare(expression: &Expr) -> &Expr {
    match expression {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Block(syn::ExprBlock { block, .. }) | Expr::Const(syn::ExprConst { block, .. }) => {
            match &block.stmts[..] {
                [Stmt::Expr(inner, None)] => bare(inner),
                _ => expression,
            }
        }
        _ => expression,
    }
}

/// Such a one takes the type that it is cast to, where a sum of literals is an `i32`.
fn is_literal(expression: &Expr) -> bool {
    match bare(expression) {
        Expr::Unary(unary) => is_literal(&unary.expr),
        other => matches!(other, Expr::Lit(_)),
    }
}
