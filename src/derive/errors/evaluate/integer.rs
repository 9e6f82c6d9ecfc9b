//! Rust's integer types and their operators. `isize` and `usize` have 64 bits, as on a server.

use syn::BinOp;

#[derive(Clone, Copy, PartialEq)]
pub struct Integer {
    pub bits: u32,
    is_signed: bool,
}

impl Integer {
    pub const U8: Self = Self::new(8, false);
    pub const U32: Self = Self::new(32, false);
    pub const I32: Self = Self::new(32, true);
    pub const ISIZE: Self = Self::new(64, true);

    const fn new(bits: u32, is_signed: bool) -> Self {
        Self { bits, is_signed }
    }

    pub fn named(name: &str) -> Option<Self> {
        let bits = match name.strip_prefix(['i', 'u'])? {
            "size" => 64,
            bits @ ("8" | "16" | "32" | "64" | "128") => bits.parse().ok()?,
            _ => return None,
        };
        Some(Self::new(bits, name.starts_with('i')))
    }

    /// `value as Self`. `None` in the upper half of `u128`.
    pub fn wrap(self, value: i128) -> Option<i128> {
        let raised = value << (128 - self.bits);
        match self.is_signed {
            true => Some(raised >> (128 - self.bits)),
            false => (raised.cast_unsigned() >> (128 - self.bits))
                .try_into()
                .ok(),
        }
    }

    /// The constant `name` of this type, with its own type.
    pub fn constant(self, name: &str) -> Option<(i128, Self)> {
        let max =
            || i128::try_from(u128::MAX >> (128 - self.bits + u32::from(self.is_signed))).ok();
        Some(match name {
            "BITS" => (self.bits.into(), Self::U32),
            "MAX" => (max()?, self),
            "MIN" if self.is_signed => (!max()?, self),
            "MIN" => (0, self),
            _ => return None,
        })
    }

    /// Only a shift can lose bits: rustc refuses any other overflow.
    pub fn apply(self, left: i128, operator: BinOp, right: i128) -> Option<i128> {
        match operator {
            BinOp::Add(_) => left.checked_add(right),
            BinOp::Sub(_) => left.checked_sub(right),
            BinOp::Mul(_) => left.checked_mul(right),
            BinOp::Div(_) => left.checked_div(right),
            BinOp::Rem(_) => left.checked_rem(right),
            BinOp::Shl(_) => self.wrap(left.checked_shl(right.try_into().ok()?)?),
            BinOp::Shr(_) => left.checked_shr(right.try_into().ok()?),
            BinOp::BitOr(_) => Some(left | right),
            BinOp::BitAnd(_) => Some(left & right),
            BinOp::BitXor(_) => Some(left ^ right),
            _ => None,
        }
    }
}
