//! Working out the variants' numeric codes, as rustc will.

use std::rc::Rc;

use super::evaluate;
use crate::derive::attributes;
use crate::derive::modules::{Definition, Found, Home, Modules};
use crate::model::problem::Problem;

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

/// One code for each variant of an enum of `file`, as far as that file alone tells.
pub fn of(file: &syn::File, item: &syn::ItemEnum) -> Vec<Code> {
    let modules = Modules::new("".into(), &|_| Ok(None));
    let module = ["errors".to_owned()];
    let found = modules
        .insert(
            Home::of_file(&module, "".as_ref(), "", true),
            file.items.clone(),
        )
        .and_then(|_| modules.resolve(&module, &[item.ident.to_string()]));
    match found {
        Ok(Found::Item(definition)) => in_crate(&modules, &definition, item, &mut Vec::new()),
        _ => Vec::new(),
    }
}

/// One code for each variant of `item`, which is the enum that `definition` holds.
pub(super) fn in_crate(
    modules: &Modules,
    definition: &Rc<Definition>,
    item: &syn::ItemEnum,
    problems: &mut Vec<Problem>,
) -> Vec<Code> {
    // `None` after a code that is unknown, which is then the only one to report.
    let mut next = Some(0);
    let mut may_shift = false;
    let code = |variant: &syn::Variant| {
        let mut help =
            "write an integer that fits an `i64`, or arithmetic on such and the crate's constants"
                .to_owned();
        let is_implicit = variant.discriminant.is_none();
        let wide = match &variant.discriminant {
            None => next,
            Some((_, expression)) => evaluate::discriminant(modules, definition, item, expression)
                .inspect_err(|unknown| help.insert_str(0, &unknown.0))
                .ok(),
        };
        let value = wide.and_then(|value| i64::try_from(value).ok());
        if value.is_none() && !(is_implicit && next.is_none()) {
            let message = format!("cannot work out the code of `{}`", variant.ident);
            problems.push(
                definition
                    .home
                    .blame(Problem::new(message, help), variant.ident.span()),
            );
        }
        let code = Code {
            value,
            is_implicit,
            may_shift: may_shift && is_implicit,
        };
        next = value.map(|value| i128::from(value) + 1);
        may_shift = code.may_shift || !attributes::cfgs(&variant.attrs).is_empty();
        code
    };
    item.variants.iter().map(code).collect()
}
