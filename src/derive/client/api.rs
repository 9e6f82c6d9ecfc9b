//! Another service's interface, in Rust's terms. Every `name` is an identifier, and every `wire` and
//! `docs` is the document's own text.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Debug)]
pub struct Api {
    pub operations: Vec<Operation>,
    pub errors: Vec<ErrorType>,
    pub types: Types,
    /// What is not modelled, each as a sentence that starts with its place.
    pub gaps: Vec<String>,
}

/// By name.
pub type Types = BTreeMap<String, Definition>;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Text,
    /// `bool`, or a number.
    Scalar(&'static str),
    Any,
    Named(String),
    Optional(Box<Self>),
    Boxed(Box<Self>),
    List(Box<Self>),
    Map(Box<Self>),
    Tuple(Vec<Self>),
}

impl Type {
    pub fn optional(self) -> Self {
        match self {
            Self::Optional(_) => self,
            other => Self::Optional(other.into()),
        }
    }

    /// Without `Option` and `Box`.
    pub fn bare(&self) -> &Self {
        match self {
            Self::Optional(inner) | Self::Boxed(inner) => inner.bare(),
            other => other,
        }
    }

    /// How many types it takes to spell it.
    pub fn size(&self) -> usize {
        1 + match self {
            Self::Optional(it) | Self::Boxed(it) | Self::List(it) | Self::Map(it) => it.size(),
            Self::Tuple(all) => all.iter().map(Self::size).sum(),
            _ => 0,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text => f.write_str("String"),
            Self::Scalar(name) => f.write_str(name),
            Self::Any => f.write_str("serde_json::Value"),
            Self::Named(name) => f.write_str(name),
            Self::Optional(inner) => write!(f, "Option<{inner}>"),
            Self::Boxed(inner) => write!(f, "Box<{inner}>"),
            Self::List(item) => write!(f, "Vec<{item}>"),
            Self::Map(value) => write!(f, "BTreeMap<String, {value}>"),
            Self::Tuple(all) => {
                let all: Vec<_> = all.iter().map(Self::to_string).collect();
                let comma = if all.len() == 1 { "," } else { "" };
                write!(f, "({}{comma})", all.join(", "))
            }
        }
    }
}

#[derive(Debug)]
pub struct Definition {
    pub docs: String,
    pub shape: Shape,
    pub has_default: bool,
}

#[derive(Debug)]
pub enum Shape {
    Struct(Vec<Field>),
    /// An operation's parameters, apart from those in its path.
    Parameters(Vec<Field>),
    Enum(Tagging, Vec<Variant>),
}

#[derive(Debug)]
pub struct Field {
    pub name: String,
    pub wire: String,
    pub docs: String,
    pub of_type: Type,
    pub presence: Presence,
    /// `Debug` does not show it.
    pub is_password: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Presence {
    Required,
    Optional,
    /// Empty if it is left out.
    Defaulted,
    /// It holds the properties that no other field does.
    Rest,
}

/// How JSON says which variant it is, in serde's terms.
#[derive(Debug, PartialEq)]
pub enum Tagging {
    External,
    Internal(String),
    Untagged,
}

#[derive(Debug)]
pub struct Variant {
    pub name: String,
    pub wire: String,
    pub docs: String,
    pub payload: Payload,
    /// `Debug` does not show the one value that it holds.
    pub is_password: bool,
}

#[derive(Debug)]
pub enum Payload {
    Nothing,
    One(Type),
    Fields(Vec<Field>),
}

#[derive(Debug)]
pub struct Operation {
    pub name: String,
    pub docs: String,
    /// In capitals.
    pub method: &'static str,
    pub route: String,
    /// An argument for each `{…}` in the route.
    pub path: Vec<Field>,
    /// The struct of the other parameters, and where each of its fields goes.
    pub parameters: Option<(String, Vec<Location>)>,
    pub body: Option<Body>,
    pub reply: Reply,
    /// The media type to ask for, where the service has several.
    pub accept: Option<String>,
    /// The status of a success, for a stand-in.
    pub status: u16,
    /// The variants of the errors that it lists.
    pub errors: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Location {
    /// A pair for each item of a list, or each field of an object.
    Query,
    /// One pair, with this between the items.
    JoinedQuery(char),
    /// `name[field]=value`
    DeepQuery,
    JsonQuery,
    Header,
    Cookie,
}

#[derive(Debug)]
pub struct Body {
    pub media_type: String,
    pub content: Content,
}

/// Its type is `Optional` if the body may be left out.
#[derive(Debug)]
pub enum Content {
    Json(Type),
    Form(Type),
    Text,
    Bytes,
    /// Bytes whose media type only the caller knows, as with a multipart boundary.
    Encoded,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Reply {
    Nothing,
    Json(Type),
    Text,
    Bytes,
}

#[derive(Debug)]
pub struct ErrorType {
    pub name: String,
    pub docs: String,
    pub sign: Sign,
    /// For a stand-in to answer with.
    pub status: u16,
    pub carries: Carries,
}

/// What tells an error from the others. They are tried in this order.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sign {
    Code(String),
    Status(u16),
    /// The first digit of the status.
    Class(u16),
    AnyStatus,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Carries {
    Nothing,
    /// The problem document's `data`.
    Data(Type),
    /// The whole answer.
    Body(Type),
}
