//! Schemas that become enums. One whose variants could be taken for each other does not.

use std::collections::HashSet;

use super::node::Node;
use super::schema::{Kind, Object};
use super::types::Typer;
use crate::derive::client::api::{Payload, Shape, Tagging, Variant};
use crate::derive::client::names::{Scope, UNRECOGNIZED, pascal};

/// Each pair of an untagged enum's variants is compared.
const MAX_UNTAGGED: usize = 32;

pub struct Union<'a> {
    tagging: Tagging,
    cases: Vec<Case<'a>>,
}

struct Case<'a> {
    wire: String,
    docs: String,
    holds: Holds<'a>,
}

enum Holds<'a> {
    Nothing,
    One(Node<'a>),
    Fields(Box<Object<'a>>),
}

impl<'a> Case<'a> {
    fn new(wire: &str, docs: String, holds: Holds<'a>) -> Self {
        let wire = wire.to_owned();
        Self { wire, docs, holds }
    }
}

impl<'a> Union<'a> {
    /// `None` for a schema that offers no choice. The error goes on from "it".
    pub fn of(schema: &Node<'a>) -> Option<Result<Self, String>> {
        let choices = schema.choices();
        if choices.is_empty() {
            let mut seen = HashSet::new();
            let words = schema.words()?.into_iter().filter(|it| seen.insert(*it));
            let cases = words.map(|it| Case::new(it, String::new(), Holds::Nothing));
            return Self::distinct(Tagging::External, cases.collect()).map(Ok);
        }
        let has_more = schema.has("properties") || schema.has("allOf");
        let members: Option<Vec<_>> = choices.iter().map(Node::unwrapped).collect();
        let members = members.filter(|_| !has_more);
        let union = Self::internally_tagged(schema, &choices)
            .or_else(|| Self::externally_tagged(members.as_ref()?))
            .or_else(|| Self::untagged(&choices, members.as_ref()?));
        Some(union.ok_or("offers schemas that can't be told apart for certain".to_owned()))
    }

    fn distinct(tagging: Tagging, cases: Vec<Case<'a>>) -> Option<Self> {
        let wires: HashSet<_> = cases.iter().map(|it| &it.wire).collect();
        (wires.len() == cases.len()).then_some(Self { tagging, cases })
    }

    /// Objects with a property that says which each is.
    fn internally_tagged(schema: &Node<'a>, choices: &[Node<'a>]) -> Option<Self> {
        let object = |choice| {
            let mut object = Object::of(&[schema, choice]).ok()?;
            object.choosers.retain(|it| it.id() != schema.id());
            Some(object)
        };
        let objects: Vec<_> = choices.iter().map(object).collect::<Option<_>>()?;
        let constant = |object: &Object<'a>, tag| object.property(tag)?.constant();
        let discriminator = schema.get("discriminator");
        let tag = discriminator
            .as_ref()
            .and_then(|it| it.text("propertyName"));
        let tag = tag.or_else(|| {
            let mut names = objects[0].properties.iter().map(|it| it.0);
            names.find(|name| {
                let values: HashSet<_> = objects.iter().map(|it| constant(it, name)).collect();
                values.len() == objects.len() && !values.contains(&None)
            })
        })?;
        let mapping = discriminator.map_or(Vec::new(), |it| it.entries("mapping"));
        let mut cases = Vec::new();
        for (choice, first) in choices.iter().zip(&objects) {
            let reference = choice.text("$ref");
            let is_meant = |it: &Node| it.value.as_str().map(last_part) == reference.map(last_part);
            let mapped = mapping.iter().filter(|it| is_meant(&it.1)).map(|it| it.0);
            let mut wires: Vec<_> = mapped.collect();
            if wires.is_empty() {
                wires.push(constant(first, tag).or(reference.map(last_part))?);
            }
            for wire in wires {
                let docs = choice.resolved().ok()?.docs();
                cases.push(Case::new(wire, docs, Holds::Fields(object(choice)?.into())));
            }
        }
        Self::distinct(Tagging::Internal(tag.to_owned()), cases)
    }

    /// As serde writes an enum: a word, or an object whose one property is the word.
    fn externally_tagged(members: &[Node<'a>]) -> Option<Self> {
        let mut cases = Vec::new();
        let mut takes_any_text = false;
        for member in members {
            if let Some(words) = member.words() {
                let docs = if words.len() == 1 {
                    member.docs()
                } else {
                    String::new()
                };
                cases.extend(
                    words
                        .iter()
                        .map(|it| Case::new(it, docs.clone(), Holds::Nothing)),
                );
            } else if member.kinds() == [Kind::String] {
                takes_any_text = true;
            } else {
                let object = Object::of(&[member]).ok()?;
                let [(wire, value)] = &object.properties[..] else {
                    return None;
                };
                if !object.required.contains(wire) || object.is_open || !object.choosers.is_empty()
                {
                    return None;
                }
                cases.push(Case::new(wire, member.docs(), Holds::One(value.clone())));
            }
        }
        // Other text has a variant only among words.
        let are_words = cases.iter().all(|it| matches!(it.holds, Holds::Nothing));
        Self::distinct(Tagging::External, cases).filter(|_| are_words || !takes_any_text)
    }

    /// Values of different kinds, and objects that each need a property that the others lack.
    fn untagged(choices: &[Node<'a>], members: &[Node<'a>]) -> Option<Self> {
        let mut sorted = Vec::new();
        for (choice, member) in choices
            .iter()
            .zip(members)
            .filter(|_| members.len() <= MAX_UNTAGGED)
        {
            let object = Object::of(&[member]).ok();
            let kind = match (&member.kinds()[..], &object) {
                (&[kind], _) => kind,
                ([], Some(object)) if !object.properties.is_empty() => Kind::Object,
                _ => return None,
            };
            sorted.push((kind, choice, object));
        }
        sorted.sort_by_key(|it| it.0);
        let needs_more = |a: &Object, b: &Object| {
            let mut own = a.properties.iter().filter(|it| a.required.contains(it.0));
            !b.is_open && b.choosers.is_empty() && own.any(|it| b.property(it.0).is_none())
        };
        for (index, (kind, _, object)) in sorted.iter().enumerate() {
            for (_, _, other) in sorted[..index].iter().filter(|it| it.0 == *kind) {
                let (a, b) = (object.as_ref()?, other.as_ref()?);
                (needs_more(a, b) && needs_more(b, a)).then_some(())?;
            }
        }
        let case = |(kind, choice, _): (Kind, &Node<'a>, _)| {
            let name = choice.text("$ref").map(last_part);
            let name = name.map_or(format!("{kind:?}"), str::to_owned);
            Case::new(&name, choice.docs(), Holds::One(choice.clone()))
        };
        let cases: Vec<_> = sorted.into_iter().map(case).collect();
        let tagging = Tagging::Untagged;
        (!cases.is_empty()).then_some(Self { tagging, cases })
    }

    /// `owner` is the enum's name.
    pub fn shape(self, typer: &mut Typer<'a>, owner: &str) -> Shape {
        let mut names = Scope::without(&[UNRECOGNIZED]);
        let tag = match &self.tagging {
            Tagging::Internal(tag) => Some(tag.as_str()),
            _ => None,
        };
        let variant = |Case { wire, docs, holds }| {
            let name = names.claim(pascal(&wire, "Value"));
            let hint = format!("{owner}{name}");
            let payload = match &holds {
                Holds::Nothing => Payload::Nothing,
                Holds::One(schema) => Payload::One(typer.type_of(schema, &hint)),
                Holds::Fields(object) => Payload::Fields(typer.fields(object, &hint, tag)),
            };
            Variant {
                name,
                wire,
                docs,
                payload,
                is_password: matches!(&holds, Holds::One(it) if typer.has_password(it)),
            }
        };
        let variants = self.cases.into_iter().map(variant).collect();
        Shape::Enum(self.tagging, variants)
    }
}

fn last_part(reference: &str) -> &str {
    reference.rsplit('/').next().unwrap_or(reference)
}
