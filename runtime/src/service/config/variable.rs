//! One variable, or a struct of them, as a serde deserializer.

use serde::de::value::SeqDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Expected, IntoDeserializer, Visitor};

use super::env::{A_BOOLEAN, A_DURATION, one_of, parse_duration, parse_flag};
use super::pass::{Pass, Problem, Unusable};
use super::secret;

#[derive(Clone)]
pub(super) struct Variable<'a> {
    pass: &'a Pass<'a>,
    name: String,
    text: Option<&'a str>,
    secret: bool,
}

type Read<T> = Result<T, Problem>;

impl<'a> Variable<'a> {
    pub(super) fn root(pass: &'a Pass<'a>) -> Self {
        Self {
            pass,
            name: String::new(),
            text: None,
            secret: false,
        }
    }

    fn field(&self, field: &str) -> Self {
        let field = field.to_uppercase().replace('-', "_");
        let name = match &*self.name {
            "" => field,
            prefix => format!("{prefix}_{field}"),
        };
        Self {
            text: self.pass.stand_in(&name).or(self.pass.env.text(&name)),
            name,
            ..*self
        }
    }

    fn unusable(&self, expected: impl Into<String>, detail: Option<String>) -> Problem {
        Problem::Unusable(Unusable {
            name: self.name.clone(),
            expected: expected.into(),
            detail,
            secret: self.secret,
        })
    }

    /// Puts this variable's name to whatever a type has said.
    fn blame<T>(&self, expected: &str, result: Read<T>) -> Read<T> {
        result.map_err(|problem| match problem {
            Problem::Said(detail) => self.unusable(expected, Some(detail)),
            Problem::MissingField(field) => Problem::Missing(self.field(field).name),
            placed => placed,
        })
    }

    /// Parses the trimmed text, and hands the value to `visit`.
    fn read<P, T>(
        &self,
        expected: &str,
        parse: impl FnOnce(&'a str) -> Option<P>,
        visit: impl FnOnce(P) -> Read<T>,
    ) -> Read<T> {
        let value = self.text.and_then(|text| parse(text.trim()));
        let value = value.ok_or_else(|| self.unusable(expected, None))?;
        self.blame(expected, visit(value))
    }
}

macro_rules! integers {
    ($($method:ident => $visit:ident($int:ty)),+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
            let expected = format!("a whole number from {} to {}", <$int>::MIN, <$int>::MAX);
            self.read(&expected, |text| text.parse().ok(), |it| visitor.$visit(it))
        }
    )+};
}

impl<'de> Deserializer<'de> for Variable<'_> {
    type Error = Problem;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        let expected = (&visitor as &dyn Expected).to_string();
        self.read(&expected, Some, |text| visitor.visit_str(text))
    }

    /// Unlike words and numbers, a `String` keeps its spaces.
    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        let expected = (&visitor as &dyn Expected).to_string();
        self.read(&expected, |_| self.text, |text| visitor.visit_str(text))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.read(A_BOOLEAN, parse_flag, |flag| visitor.visit_bool(flag))
    }

    integers! {
        deserialize_i8 => visit_i8(i8), deserialize_u8 => visit_u8(u8),
        deserialize_i16 => visit_i16(i16), deserialize_u16 => visit_u16(u16),
        deserialize_i32 => visit_i32(i32), deserialize_u32 => visit_u32(u32),
        deserialize_i64 => visit_i64(i64), deserialize_u64 => visit_u64(u64),
        deserialize_i128 => visit_i128(i128), deserialize_u128 => visit_u128(u128)
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        let parse = |text: &str| text.parse().ok().filter(|it: &f64| it.is_finite());
        self.read("a number", parse, |number| visitor.visit_f64(number))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        mut self,
        name: &'static str,
        visitor: V,
    ) -> Read<V::Value> {
        self.secret |= name == secret::SERDE_NAME;
        self.pass.met_secret.update(|met| met || self.secret);
        self.blame(A_VALID_VALUE, visitor.visit_newtype_struct(self.clone()))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Read<V::Value> {
        self.read("a list with commas between its items", Some, |text| {
            let items = text.split(',').map(str::trim).filter(|it| !it.is_empty());
            let items = items.map(|item| Self {
                text: Some(item),
                ..self.clone()
            });
            SeqDeserializer::new(items).deserialize_any(visitor)
        })
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Read<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Read<V::Value> {
        let stands_in = self.pass.stand_in(&self.name).is_some();
        let parse = |text: &str| {
            let exact = variants.iter().find(|it| stands_in || **it == text);
            exact.or(variants.iter().find(|it| it.eq_ignore_ascii_case(text)))
        };
        self.read(&one_of(variants), parse, |it| {
            visitor.visit_enum(it.into_deserializer())
        })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Read<V::Value> {
        if name == "Duration" && fields == ["secs", "nanos"] {
            return self.read(A_DURATION, parse_duration, |duration| {
                let parts = [duration.as_secs(), duration.subsec_nanos().into()];
                visitor.visit_seq(SeqDeserializer::new(parts.into_iter()))
            });
        }
        let offered = fields.iter().map(|&field| (field, self.field(field)));
        let offered: Vec<_> = offered.filter(|it| self.pass.offers(&it.1.name)).collect();
        let is_required = self.name.is_empty() || self.pass.overrides.contains_key(&self.name);
        if offered.is_empty() && !is_required {
            return Err(Problem::Unset(self.name));
        }
        let (rest, value) = (offered.into_iter(), None);
        self.blame(A_VALID_VALUE, visitor.visit_map(Fields { rest, value }))
    }

    serde::forward_to_deserialize_any! {
        char str bytes byte_buf unit unit_struct tuple_struct map identifier ignored_any
    }
}

const A_VALID_VALUE: &str = "a valid value";

impl IntoDeserializer<'_, Problem> for Variable<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Fields<'a> {
    rest: std::vec::IntoIter<(&'static str, Variable<'a>)>,
    value: Option<Variable<'a>>,
}

impl<'de> de::MapAccess<'de> for Fields<'_> {
    type Error = Problem;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Read<Option<K::Value>> {
        let key;
        (key, self.value) = self.rest.next().unzip();
        key.map(|key| seed.deserialize(key.into_deserializer()))
            .transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Read<V::Value> {
        let early = || Problem::Said("a value before its key".into());
        let mut variable = self.value.take().ok_or_else(early)?;
        // A type that checks its value after reading it may have read a secret on the way.
        variable.pass.met_secret.set(false);
        let result = seed.deserialize(variable.clone());
        variable.secret |= variable.pass.met_secret.get();
        variable.blame(A_VALID_VALUE, result)
    }
}
