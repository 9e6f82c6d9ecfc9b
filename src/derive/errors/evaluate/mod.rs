//! The value of a constant expression, with Rust's rules for the types of its parts.

mod integer;
mod names;

use std::rc::Rc;

use syn::spanned::Spanned;
use syn::{BinOp, Expr, Lit, Stmt, UnOp};

use self::integer::Integer;
use crate::derive::attributes;
use crate::derive::modules::{Definition, Modules, segments};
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
}

fn known<T>(value: Option<T>) -> Result<T, Unknown> {
    value.ok_or_else(Unknown::default)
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
