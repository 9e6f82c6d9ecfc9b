//! What a schema says of itself, without a look into its properties or items.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::node::{Id, Node};

/// The keywords that make a type. The others only describe or narrow one.
const SHAPING: [&str; 11] = [
    "$ref",
    "additionalProperties",
    "allOf",
    "anyOf",
    "const",
    "enum",
    "items",
    "oneOf",
    "prefixItems",
    "properties",
    "type",
];
const MAX_DEPTH: usize = 64;

/// JSON's types, in the order in which an untagged enum has to try them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Boolean,
    Integer,
    Number,
    String,
    Array,
    Object,
}

impl Kind {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "boolean" => Self::Boolean,
            "integer" => Self::Integer,
            "number" => Self::Number,
            "string" => Self::String,
            "array" => Self::Array,
            "object" => Self::Object,
            _ => return None,
        })
    }

    fn of(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Null => return None,
            Value::Bool(_) => Self::Boolean,
            Value::Number(number) if number.is_f64() => Self::Number,
            Value::Number(_) => Self::Integer,
            Value::String(_) => Self::String,
            Value::Array(_) => Self::Array,
            Value::Object(_) => Self::Object,
        })
    }
}

impl<'a> Node<'a> {
    pub fn is_shaping(&self) -> bool {
        SHAPING.iter().any(|it| self.has(it))
    }

    fn type_names(&self) -> Vec<&'a str> {
        self.text("type")
            .map_or_else(|| self.texts("type"), |it| vec![it])
    }

    /// Its `const`, or its `enum`.
    pub fn values(&self) -> Vec<&'a Value> {
        let all = self
            .get("const")
            .map_or_else(|| self.items("enum"), |it| vec![it]);
        all.iter().map(|it| it.value).collect()
    }

    /// Its values other than null, if it has some and all are text.
    pub fn words(&self) -> Option<Vec<&'a str>> {
        let values = self.values().into_iter().filter(|it| !it.is_null());
        let words: Vec<_> = values.map(Value::as_str).collect::<Option<_>>()?;
        (!words.is_empty()).then_some(words)
    }

    /// The one text that it allows.
    pub fn constant(&self) -> Option<&'a str> {
        match self.unwrapped()?.words()?[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    /// Those that it names or implies, apart from null.
    pub fn kinds(&self) -> Vec<Kind> {
        let mut kinds: Vec<_> = match self.type_names() {
            names if !names.is_empty() => names.into_iter().filter_map(Kind::named).collect(),
            _ if self.has("properties") || self.has("additionalProperties") => vec![Kind::Object],
            _ if self.has("items") || self.has("prefixItems") => vec![Kind::Array],
            _ => self.values().into_iter().filter_map(Kind::of).collect(),
        };
        kinds.sort();
        kinds.dedup();
        kinds
    }

    pub fn is_null(&self) -> bool {
        self.type_names() == ["null"] || self.values() == [&Value::Null]
    }

    pub fn allows_null(&self) -> bool {
        let says_so = |it: &Self| it.flag("nullable") == Some(true);
        says_so(self)
            || self.type_names().contains(&"null")
            || self.values().contains(&&Value::Null)
            || self.items("allOf").iter().any(says_so)
            || self.members().iter().any(Self::is_null)
    }

    pub fn is_password(&self) -> bool {
        let says_so = |it: &Self| it.text("format") == Some("password");
        says_so(self) || (self.items("allOf").iter().chain(&self.members())).any(says_so)
    }

    fn members(&self) -> Vec<Self> {
        self.items(if self.has("oneOf") { "oneOf" } else { "anyOf" })
    }

    /// The members of its `oneOf` or `anyOf`, unless they only narrow it.
    pub fn choices(&self) -> Vec<Self> {
        let mut members = self.members();
        members.retain(|it| !it.is_null());
        match members.iter().any(Self::is_shaping) {
            true => members,
            false => Vec::new(),
        }
    }

    /// The kind of all its choices, as where each is one integer with a title.
    pub fn common_scalar(&self) -> Option<Kind> {
        let (mut kinds, mut seen) = (HashSet::new(), HashSet::new());
        let mut open = self.choices();
        while let Some(choice) = open.pop() {
            let choice = choice.unwrapped()?;
            match (&choice.kinds()[..], choice.choices()) {
                _ if !seen.insert(choice.id()) => {}
                (_, more) if !more.is_empty() => open.extend(more),
                (&[kind], _) if kind < Kind::Array => _ = kinds.insert(kind),
                _ => return None,
            }
        }
        kinds.iter().next().copied().filter(|_| kinds.len() == 1)
    }

    /// utoipa calls each field of a tuple struct an object, if their types differ.
    pub fn is_vague_tuple(&self) -> bool {
        let length = self.value["minItems"].as_u64();
        length.is_some_and(|it| it > 1 && self.value["maxItems"] == it)
            && self.value["items"] == json!({ "type": "object" })
    }

    /// The schemas that hold beside its own keywords: its `$ref`, and its `allOf`.
    pub fn parts(&self) -> Result<Vec<Self>, String> {
        let parts = self.target()?.into_iter().chain(self.items("allOf"));
        Ok(parts.collect())
    }

    /// The one schema that it only adds a description, a rule or null to.
    pub fn wrapped(&self) -> Result<Option<Self>, String> {
        if self.has("properties") || self.has("enum") || self.has("const") {
            return Ok(None);
        }
        let mut all = self.parts()?;
        all.retain(Self::is_shaping);
        all.extend(self.choices());
        Ok(all.pop().filter(|_| all.is_empty()))
    }

    pub fn unwrapped(&self) -> Option<Self> {
        let mut node = self.clone();
        for _ in 0..MAX_DEPTH {
            match node.wrapped().ok()? {
                Some(inner) => node = inner,
                None => return Some(node),
            }
        }
        None
    }
}

/// The properties of a schema and of all its parts.
#[derive(Default)]
pub struct Object<'a> {
    pub properties: Vec<(&'a str, Node<'a>)>,
    pub required: HashSet<&'a str>,
    /// It says that there are properties beside those.
    pub is_open: bool,
    /// The parts that have a `oneOf` or `anyOf`.
    pub choosers: Vec<Node<'a>>,
    positions: HashMap<&'a str, usize>,
    seen: HashSet<Id>,
}

impl<'a> Object<'a> {
    /// The error goes on from "it".
    pub fn of(schemas: &[&Node<'a>]) -> Result<Self, String> {
        let mut object = Self::default();
        schemas.iter().try_for_each(|it| object.add(it, 0))?;
        Ok(object)
    }

    pub fn property(&self, name: &str) -> Option<&Node<'a>> {
        Some(&self.properties[*self.positions.get(name)?].1)
    }

    fn add(&mut self, schema: &Node<'a>, depth: usize) -> Result<(), String> {
        if !self.seen.insert(schema.id()) {
            return Ok(());
        }
        if depth == MAX_DEPTH {
            return Err(format!("has parts more than {MAX_DEPTH} deep"));
        }
        if schema.kinds().iter().any(|it| *it != Kind::Object) {
            return Err("combines schemas that are not all objects".to_owned());
        }
        for part in schema.parts()? {
            self.add(&part, depth + 1)?;
        }
        for (name, property) in schema.entries("properties") {
            match self.positions.get(name) {
                Some(&at) if property.is_shaping() => self.properties[at].1 = property,
                Some(_) => {}
                None => {
                    self.positions.insert(name, self.properties.len());
                    self.properties.push((name, property));
                }
            }
        }
        self.required.extend(schema.texts("required"));
        let others = schema.value.get("additionalProperties");
        self.is_open |= others.is_some_and(|it| it != false) || schema.has("patternProperties");
        if !schema.choices().is_empty() {
            self.choosers.push(schema.clone());
        }
        Ok(())
    }
}
