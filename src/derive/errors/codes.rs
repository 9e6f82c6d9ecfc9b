//! Working out the variants' numeric codes, as rustc will.

use std::collections::HashMap;

use syn::{BinOp, Expr, Lit, UnOp};

/// How far one constant may lead through others. It also ends a cycle.
const MAX_STEPS: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Code {
    /// With every `#[cfg]` on. `None` if it can't be worked out, or doesn't fit an `i64`.
    pub value: Option<i64>,
    /// It is one more than the variant's before it, since none is written.
    pub is_implicit: bool,
    /// A `#[cfg]` on an earlier variant may change it.
    pub may_shift: bool,
}

/// The enum called `name` at the top of `file`.
pub fn find_enum<'a>(file: &'a syn::File, name: &str) -> Option<&'a syn::ItemEnum> {
    file.items.iter().find_map(|item| match item {
        syn::Item::Enum(item) if item.ident == name => Some(item),
        _ => None,
    })
}

/// One code for each variant. They may use the file's integer constants.
pub fn of(file: &syn::File, item: &syn::ItemEnum) -> Vec<Code> {
    let constants = file.items.iter().filter_map(|item| match item {
        syn::Item::Const(constant) => Some((constant.ident.to_string(), &*constant.expr)),
        _ => None,
    });
    let constants = constants.collect();

    let mut next = Some(0);
    let mut may_shift = false;
    let code = |variant: &syn::Variant| {
        let code = match &variant.discriminant {
            Some((_, expression)) => Code {
                value: evaluate(expression, &constants, &mut { MAX_STEPS })
                    .and_then(|value| value.try_into().ok()),
                is_implicit: false,
                may_shift: false,
            },
            None => Code {
                value: next,
                is_implicit: true,
                may_shift,
            },
        };
        next = code.value.and_then(|value| value.checked_add(1));
        may_shift = code.may_shift || variant.attrs.iter().any(|attr| attr.path().is_ident("cfg"));
        code
    };
    item.variants.iter().map(code).collect()
}

fn evaluate(
    expression: &Expr,
    constants: &HashMap<String, &Expr>,
    steps: &mut usize,
) -> Option<i128> {
    *steps = steps.checked_sub(1)?;
    let mut value_of = |inner| evaluate(inner, constants, steps);
    match expression {
        Expr::Lit(literal) => match &literal.lit {
            Lit::Int(number) => number.base10_parse().ok(),
            Lit::Byte(byte) => Some(byte.value().into()),
            _ => None,
        },
        Expr::Paren(inner) => value_of(&inner.expr),
        Expr::Path(path) => value_of(constants.get(&path.path.get_ident()?.to_string())?),
        Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
            value_of(&unary.expr)?.checked_neg()
        }
        Expr::Binary(binary) => {
            let (left, right) = (value_of(&binary.left)?, value_of(&binary.right)?);
            match binary.op {
                BinOp::Add(_) => left.checked_add(right),
                BinOp::Sub(_) => left.checked_sub(right),
                BinOp::Mul(_) => left.checked_mul(right),
                BinOp::Div(_) => left.checked_div(right),
                BinOp::Shl(_) => left.checked_mul(2_i128.checked_pow(right.try_into().ok()?)?),
                BinOp::Shr(_) => left.checked_shr(right.try_into().ok()?),
                BinOp::BitOr(_) => Some(left | right),
                BinOp::BitAnd(_) => Some(left & right),
                _ => None,
            }
        }
        _ => None,
    }
}
