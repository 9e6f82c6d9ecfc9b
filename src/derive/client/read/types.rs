//! Schemas become types.

use std::collections::{HashMap, HashSet, VecDeque};

use super::node::{Id, Node};
use super::schema::{Kind, Object};
use super::unions::Union;
use crate::derive::client::api::{Definition, Field, Presence, Shape, Type, Types};
use crate::derive::client::names::{Scope, pascal, snake};

/// The names that derived code and its module use for something else.
#[rustfmt::skip]
const RESERVED: [&str; 30] = [
    "Answer", "AnyContext", "BTreeMap", "Box", "Client", "Context", "Default", "Deserialize", "Encode",
    "Err", "Error", "Failure", "From", "Into", "Method", "None", "Ok", "Option", "Refusal", "Result",
    "Self", "Send", "Serialize", "Some", "StandIn", "String", "Sync", "Typed", "Upstream", "Vec",
];
/// Of a type that has no name of its own, such as a list of lists.
const MAX_SIZE: usize = 16;
const MAX_DEPTH: usize = 64;
/// The standard library's traits end here.
const MAX_TUPLE: usize = 12;

pub struct Typer<'a> {
    pub types: Types,
    pub names: Scope,
    pub gaps: Vec<String>,
    /// The names of the document's own schemas, which no other type may take.
    components: HashMap<Id, String>,
    /// `None` while it is being worked out.
    known: HashMap<Id, Option<Type>>,
    /// Types that have a name and no definition yet. Putting that off lets them contain themselves.
    pending: VecDeque<(String, String, Pending<'a>)>,
    /// The schemas that are being worked out, each inside the one before.
    open: Vec<Id>,
    passwords: HashSet<Id>,
}

enum Pending<'a> {
    Struct(Object<'a>),
    Enum(Union<'a>),
}

impl<'a> Typer<'a> {
    pub fn new(components: &[(&str, Node<'a>)]) -> Self {
        let mut names = Scope::without(&RESERVED);
        let mut components: Vec<_> = components.iter().collect();
        // A name that needs no change keeps it, whatever comes to stand before it.
        components.sort_by_cached_key(|(key, _)| (pascal(key, "Schema") != *key, *key));
        let name = |(key, node): &(&str, Node)| {
            let name = pascal(key, "Schema");
            (node.id(), names.claim_either(name.clone(), name + "Schema"))
        };
        Self {
            components: components.into_iter().map(name).collect(),
            names,
            types: Types::new(),
            gaps: Vec::new(),
            known: HashMap::new(),
            pending: VecDeque::new(),
            open: Vec::new(),
            passwords: HashSet::new(),
        }
    }

    /// `hint` is its name, if it needs one and has none.
    pub fn type_of(&mut self, schema: &Node<'a>, hint: &str) -> Type {
        let is_new = !self.known.contains_key(&schema.id());
        if self.has_password(schema) || is_new && schema.is_password() {
            self.passwords.insert(schema.id());
            self.passwords.extend(&self.open);
        }
        match self.known.get(&schema.id()) {
            Some(Some(known)) => return known.clone(),
            Some(None) => return self.gap(schema, "contains itself with no object between"),
            None if self.open.len() == MAX_DEPTH => {
                return self.gap(schema, "is nested too deeply");
            }
            None => self.known.insert(schema.id(), None),
        };
        self.open.push(schema.id());
        let found = match self.work_out(schema, hint) {
            Ok(found) if found.size() > MAX_SIZE => self.gap(schema, "is nested too deeply"),
            Ok(found) if schema.allows_null() && found != Type::Any => found.optional(),
            Ok(found) => found,
            Err(why) => self.gap(schema, &why),
        };
        self.open.pop();
        self.known.insert(schema.id(), Some(found.clone()));
        found
    }

    /// Whether its type, once that is worked out, has a password that no struct or enum hides.
    pub fn has_password(&self, schema: &Node) -> bool {
        self.passwords.contains(&schema.id())
    }

    /// `why` goes on from "it".
    pub fn gap(&mut self, node: &Node, why: &str) -> Type {
        self.note(node, &format!("{why}, so it is a `{}`", Type::Any));
        Type::Any
    }

    pub fn note(&mut self, node: &Node, what: &str) {
        self.gaps.push(format!("{:.300} {what}", node.place));
    }

    fn work_out(&mut self, schema: &Node<'a>, hint: &str) -> Result<Type, String> {
        let hint = &(self.components.get(&schema.id()))
            .map_or(hint, |it| it)
            .to_owned();
        if let Some(inner) = schema.wrapped()? {
            if let Some(name) = self.components.remove(&schema.id()) {
                self.components.entry(inner.id()).or_insert(name);
            }
            return Ok(self.type_of(&inner, hint));
        }
        match Union::of(schema) {
            Some(Ok(union)) => return Ok(self.put_off(schema, hint, Pending::Enum(union))),
            Some(Err(why)) if !schema.has("properties") => {
                return self.of_kind(schema, schema.common_scalar().ok_or(why)?, hint);
            }
            _ => {}
        }
        let has_parts = schema.parts()?.iter().any(Node::is_shaping);
        match schema.kinds()[..] {
            [] if has_parts => self.of_kind(schema, Kind::Object, hint),
            [] if schema.is_null() => Ok(Type::Any),
            [] if schema.has("type") => Err("has a type that JSON lacks".to_owned()),
            [] => match ["not", "if", "$dynamicRef"]
                .iter()
                .find(|it| schema.has(it))
            {
                Some(keyword) => Err(format!("is defined by `{keyword}`")),
                None => Ok(Type::Any),
            },
            [kind] | [Kind::Integer, kind @ Kind::Number] => self.of_kind(schema, kind, hint),
            _ => Err("has several types".to_owned()),
        }
    }

    fn of_kind(&mut self, schema: &Node<'a>, kind: Kind, hint: &str) -> Result<Type, String> {
        let mut inner = |key, suffix| match schema.get(key) {
            Some(inner) => self.type_of(&inner, &format!("{hint}{suffix}")),
            None => Type::Any,
        };
        Ok(match kind {
            Kind::Boolean => Type::Scalar("bool"),
            Kind::Integer => Type::Scalar(integer(schema)),
            Kind::Number if schema.text("format") == Some("float") => Type::Scalar("f32"),
            Kind::Number => Type::Scalar("f64"),
            Kind::String => Type::Text,
            Kind::Array if schema.has("prefixItems") => self.tuple(schema, hint)?,
            Kind::Array if schema.is_vague_tuple() => {
                return Err("is a tuple that doesn't say of what".to_owned());
            }
            Kind::Array => Type::List(inner("items", "Item").into()),
            Kind::Object => match Object::of(&[schema])? {
                it if it.properties.is_empty() && it.choosers.is_empty() => {
                    Type::Map(inner("additionalProperties", "Value").into())
                }
                object => self.put_off(schema, hint, Pending::Struct(object)),
            },
        })
    }

    fn tuple(&mut self, schema: &Node<'a>, hint: &str) -> Result<Type, String> {
        let items = schema.items("prefixItems");
        let is_closed =
            schema.flag("items") == Some(false) || schema.value["maxItems"] == items.len();
        if !is_closed || !(1..=MAX_TUPLE).contains(&items.len()) {
            return Err("is a tuple of no fixed length, or a long one".to_owned());
        }
        let hint = format!("{hint}Item");
        let types = items.iter().map(|it| self.type_of(it, &hint));
        Ok(Type::Tuple(types.collect()))
    }

    fn put_off(&mut self, schema: &Node, hint: &str, pending: Pending<'a>) -> Type {
        let name = (self.components.remove(&schema.id()))
            .unwrap_or_else(|| self.names.claim(pascal(hint, "Schema")));
        self.pending
            .push_back((name.clone(), schema.docs(), pending));
        Type::Named(name)
    }

    pub fn define(&mut self, name: String, docs: String, shape: Shape) {
        let definition = Definition {
            docs,
            shape,
            has_default: false,
        };
        self.types.insert(name, definition);
    }

    /// Defines each type that has been named.
    pub fn finish(&mut self) {
        while let Some((name, docs, pending)) = self.pending.pop_front() {
            let shape = match pending {
                Pending::Struct(object) => Shape::Struct(self.fields(&object, &name, None)),
                Pending::Enum(union) => union.shape(self, &name),
            };
            self.define(name, docs, shape);
        }
    }

    /// `owner` names the type that they are of. Its `tag` is no field.
    pub fn fields(&mut self, object: &Object<'a>, owner: &str, tag: Option<&str>) -> Vec<Field> {
        let mut names = Scope::default();
        let mut fields = Vec::new();
        for (wire, schema) in object.properties.iter().filter(|it| Some(it.0) != tag) {
            let of_type = self.type_of(schema, &format!("{owner}{}", pascal(wire, "Field")));
            // One struct serves requests and replies, and such a field is in only one of them.
            let is_one_way = |it: &Node| {
                ["readOnly", "writeOnly"]
                    .map(|key| it.flag(key))
                    .contains(&Some(true))
            };
            let is_one_way =
                is_one_way(schema) || schema.resolved().is_ok_and(|it| is_one_way(&it));
            let (of_type, presence) = match object.required.contains(wire) && !is_one_way {
                true => (of_type, Presence::Required),
                false => (of_type.optional(), Presence::Optional),
            };
            fields.push(Field {
                name: names.claim(snake(wire, "field")),
                wire: (*wire).to_owned(),
                docs: schema.docs(),
                of_type,
                presence,
                is_password: self.has_password(schema),
            });
        }
        for chooser in &object.choosers {
            let what = format!(
                "has a choice beside other properties, so each of its own is a `{}`",
                Type::Any
            );
            self.note(chooser, &what);
        }
        if object.is_open || !object.choosers.is_empty() {
            fields.push(Field {
                name: names.claim("other".to_owned()),
                wire: String::new(),
                docs: "Every other property.".to_owned(),
                of_type: Type::Map(Type::Any.into()),
                presence: Presence::Rest,
                is_password: false,
            });
        }
        fields
    }
}

/// utoipa writes a `u32` as an `int32` that starts at 0.
fn integer(schema: &Node) -> &'static str {
    let is_natural = schema.value["minimum"].as_f64().is_some_and(|it| it >= 0.0);
    let format = schema.text("format").unwrap_or_default();
    let [signed, unsigned] = match format.trim_start_matches('u') {
        "int8" => ["i8", "u8"],
        "int16" => ["i16", "u16"],
        "int32" => ["i32", "u32"],
        "int128" => ["i128", "u128"],
        _ => ["i64", "u64"],
    };
    match is_natural || format.starts_with("uint") {
        true => unsigned,
        false => signed,
    }
}
