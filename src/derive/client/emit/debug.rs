//! `Debug` for a type that holds a password. It prints what the derived one would, but for that.

use super::block;
use super::prose::literal;
use crate::derive::client::api::{Field, Payload, Shape, Variant};
use crate::derive::client::names::UNRECOGNIZED;

const REDACTED: &str = "&format_args!(\"[redacted]\")";

/// `None` if `Debug` can be derived.
pub fn redacting(name: &str, shape: &Shape) -> Option<String> {
    let body = match shape {
        Shape::Struct(all) | Shape::Parameters(all) if has_password(all) => {
            of_fields(name, all, |_, field| format!("&self.{}", field.name))
        }
        Shape::Enum(_, variants) if variants.iter().any(holds_password) => {
            let arms = variants.iter().map(arm).collect::<String>();
            block("match self", &(arms + &*of_one(UNRECOGNIZED, "it")))
        }
        _ => return None,
    };
    let head = "fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result";
    let head_of_impl = format!("impl std::fmt::Debug for {name}");
    Some(block(&head_of_impl, &block(head, &body)))
}

fn has_password(fields: &[Field]) -> bool {
    fields.iter().any(|it| it.is_password)
}

fn holds_password(variant: &Variant) -> bool {
    variant.is_password || matches!(&variant.payload, Payload::Fields(all) if has_password(all))
}

fn arm(variant: &Variant) -> String {
    let name = &variant.name;
    match &variant.payload {
        Payload::One(_) if variant.is_password => of_one(name, REDACTED),
        Payload::One(_) => of_one(name, "it"),
        Payload::Fields(all) if !all.is_empty() => {
            // Not by the fields' own names, which may be `f` or `out`.
            let bind = |(index, it): (_, &Field)| format!("{}: it{index},\n", it.name);
            let bindings: String = all.iter().enumerate().map(bind).collect();
            let pattern = block(&format!("Self::{name}"), &bindings);
            let body = of_fields(name, all, |index, _| format!("it{index}"));
            block(&format!("{} =>", pattern.trim_end()), &body)
        }
        _ => format!("Self::{name} => f.write_str({}),\n", label(name)),
    }
}

fn of_one(name: &str, value: &str) -> String {
    let label = label(name);
    format!("Self::{name}(it) => f.debug_tuple({label}).field({value}).finish(),\n")
}

/// A statement for each, since a long chain of calls overflows the compiler's stack.
fn of_fields(name: &str, all: &[Field], value: impl Fn(usize, &Field) -> String) -> String {
    let statement = |(index, field): (_, &Field)| {
        let value = match field.is_password {
            true => REDACTED.to_owned(),
            false => value(index, field),
        };
        format!("out.field({}, {value});\n", label(&field.name))
    };
    let statements: String = all.iter().enumerate().map(statement).collect();
    let label = label(name);
    format!("let mut out = f.debug_struct({label});\n{statements}out.finish()\n")
}

fn label(name: &str) -> String {
    literal(name.trim_start_matches("r#"))
}
