//! Keys and values that travel with a context or an error, and end up in logs and spans.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use opentelemetry::KeyValue;

/// The value of an attribute or log field. Text, numbers and booleans convert into it.
///
/// ```
/// use genproject_runtime::Value;
///
/// assert_eq!(Value::from(7_u8), Value::from(7_i64));
/// assert_eq!(Value::from("seven").to_string(), "seven");
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// Text, escaped wherever it is written.
    Text(Cow<'a, str>),
    /// An integer, wide enough for both `i64` and `u64`.
    Int(i128),
    /// A floating-point number.
    Float(f64),
    /// A boolean.
    Bool(bool),
}

impl Value<'_> {
    pub(crate) fn into_owned(self) -> Value<'static> {
        match self {
            Self::Text(text) => Value::Text(Cow::Owned(text.into_owned())),
            Self::Int(number) => Value::Int(number),
            Self::Float(number) => Value::Float(number),
            Self::Bool(flag) => Value::Bool(flag),
        }
    }

    pub(crate) fn to_otel(&self) -> opentelemetry::Value {
        match *self {
            Self::Int(number) if let Ok(number) = i64::try_from(number) => number.into(),
            Self::Float(number) => number.into(),
            Self::Bool(flag) => flag.into(),
            Self::Text(_) | Self::Int(_) => self.to_string().into(),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Float(number) => number.fmt(f),
            Self::Bool(flag) => flag.fmt(f),
        }
    }
}

macro_rules! value_from {
    ($variant:ident($convert:expr): $($source:ty),+) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                Self::$variant($convert(value))
            }
        }
    )+};
}

value_from!(Text(Cow::from): &'a str, &'a String, String, Cow<'a, str>);
value_from!(Int(i128::from): i8, i16, i32, i64, i128, u8, u16, u32, u64);
value_from!(Int(|size| size as i128): isize, usize);
value_from!(Float(f64::from): f32, f64);
value_from!(Bool(bool::from): bool);

impl<'a> From<&'a Value<'_>> for Value<'a> {
    fn from(value: &'a Value<'_>) -> Self {
        match value {
            Value::Text(text) => Self::Text(Cow::Borrowed(text)),
            plain => plain.clone(),
        }
    }
}

/// An ordered set of attributes, in which the last value given for a key wins.
///
/// ```
/// use genproject_runtime::Attributes;
///
/// let mut attributes = Attributes::default();
/// attributes.set("attempt", 1).set("attempt", 2);
/// assert_eq!(attributes.get("attempt"), Some(&2.into()));
/// ```
#[derive(Clone, Default)]
pub struct Attributes(Vec<Arc<(Cow<'static, str>, Value<'static>)>>);

impl Attributes {
    /// Sets `key`, replacing any value it had.
    pub fn set<'v>(
        &mut self,
        key: impl Into<Cow<'static, str>>,
        value: impl Into<Value<'v>>,
    ) -> &mut Self {
        let entry = Arc::new((key.into(), value.into().into_owned()));
        self.0.retain(|old| old.0 != entry.0);
        self.0.push(entry);
        self
    }

    /// The value of `key`.
    pub fn get(&self, key: &str) -> Option<&Value<'static>> {
        self.iter()
            .find_map(|(name, value)| (name == key).then_some(value))
    }

    /// Every key with its value, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value<'static>)> {
        self.0.iter().map(|entry| (&*entry.0, &entry.1))
    }

    pub(crate) fn merge(&mut self, newer: &Self) {
        self.0.retain(|old| newer.get(&old.0).is_none());
        self.0.extend_from_slice(&newer.0);
    }

    pub(crate) fn to_otel(&self) -> impl Iterator<Item = KeyValue> {
        self.0
            .iter()
            .map(|entry| KeyValue::new(entry.0.clone(), entry.1.to_otel()))
    }
}

impl fmt::Debug for Attributes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
