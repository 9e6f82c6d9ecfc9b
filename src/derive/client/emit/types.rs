//! Structs and enums.

use super::prose::{docs, literal};
use super::{block, debug};
use crate::derive::client::api::{
    Definition, Field, Payload, Presence, Shape, Tagging, Type, Variant,
};
use crate::derive::client::names::UNRECOGNIZED;

pub fn definition(name: &str, definition: &Definition) -> String {
    let default = if definition.has_default {
        "Default, "
    } else {
        ""
    };
    let own_debug = debug::redacting(name, &definition.shape);
    let debug = if own_debug.is_some() { "" } else { "Debug, " };
    let derive = |more: &str| format!("#[derive(Clone, {debug}{default}PartialEq{more})]\n");
    let head = format!("pub struct {name}");
    let item = match &definition.shape {
        Shape::Struct(all) => {
            derive(", Serialize, Deserialize") + &*block(&head, &fields(all, "pub "))
        }
        Shape::Parameters(all) => {
            let field =
                |it: &Field| format!("{}pub {}: {},\n", docs(&it.docs), it.name, it.of_type);
            derive("") + &*block(&head, &all.iter().map(field).collect::<String>())
        }
        Shape::Enum(tagging, variants) => enumeration(name, debug, tagging, variants),
    };
    let items = [docs(&definition.docs) + &*item].into_iter();
    Vec::from_iter(items.chain(own_debug)).join("\n")
}

fn fields(all: &[Field], visibility: &str) -> String {
    let field = |field: &Field| {
        let options = match field.presence {
            Presence::Rest => vec!["flatten".to_owned()],
            Presence::Defaulted => vec!["default".to_owned()],
            Presence::Required => Vec::from_iter(rename(&field.name, &field.wire)),
            Presence::Optional => (rename(&field.name, &field.wire).into_iter())
                .chain(["skip_serializing_if = \"Option::is_none\"".to_owned()])
                .collect(),
        };
        let Field { name, of_type, .. } = field;
        format!(
            "{}{}{visibility}{name}: {of_type},\n",
            docs(&field.docs),
            serde(&options)
        )
    };
    all.iter().map(field).collect()
}

fn enumeration(name: &str, debug: &str, tagging: &Tagging, variants: &[Variant]) -> String {
    let are_words = variants
        .iter()
        .all(|it| matches!(it.payload, Payload::Nothing));
    let (more, other) = match are_words {
        true => ("Eq, Hash, ", Type::Text),
        false => ("", Type::Any),
    };
    let untagged = ["untagged".to_owned()];
    let (of_enum, of_other) = match tagging {
        Tagging::External => (String::new(), serde(&untagged)),
        Tagging::Internal(tag) => (
            serde(&[format!("tag = {}", literal(tag))]),
            serde(&untagged),
        ),
        Tagging::Untagged => (serde(&untagged), String::new()),
    };
    let mut body: String = variants.iter().map(|it| variant(it, tagging)).collect();
    body += &format!("/// One that this build doesn't know.\n{of_other}{UNRECOGNIZED}({other}),\n");
    format!(
        "#[derive(Clone, {debug}PartialEq, {more}Serialize, Deserialize)]\n{of_enum}{}",
        block(&format!("pub enum {name}"), &body)
    )
}

fn variant(variant: &Variant, tagging: &Tagging) -> String {
    let name = &variant.name;
    let rename = rename(name, &variant.wire).filter(|_| *tagging != Tagging::Untagged);
    let text = match &variant.payload {
        Payload::One(held) => format!("{name}({held})"),
        Payload::Fields(all) if !all.is_empty() => block(name, &fields(all, "")),
        _ => name.clone(),
    };
    let head = docs(&variant.docs) + &*serde(rename.as_slice());
    format!("{head}{},\n", text.trim_end())
}

fn rename(name: &str, wire: &str) -> Option<String> {
    (name.trim_start_matches("r#") != wire).then(|| format!("rename = {}", literal(wire)))
}

fn serde(options: &[String]) -> String {
    match options {
        [] => String::new(),
        _ => format!("#[serde({})]\n", options.join(", ")),
    }
}
