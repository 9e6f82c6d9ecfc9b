//! An operation's route and parameters.

use std::collections::HashSet;

use super::node::Node;
use super::schema::Kind;
use super::types::Typer;
use crate::derive::client::api::{Field, Location, Presence, Shape, Type};
use crate::derive::client::names::{Scope, pascal, snake};

/// What a method calls its other arguments and its variables.
const RESERVED: [&str; 5] = ["body", "call", "content_type", "ctx", "params"];
/// OpenAPI has a client pass over the first three. The others would change what a request is.
const NO_PARAMETERS: [&str; 6] = [
    "accept",
    "authorization",
    "content-type",
    "content-length",
    "host",
    "transfer-encoding",
];

pub struct Parameters<'a>(Vec<Parameter<'a>>);

struct Parameter<'a> {
    name: &'a str,
    /// `None` in the path.
    location: Option<Location>,
    node: Node<'a>,
}

/// The names between braces. The error goes on from "it".
pub fn placeholders(route: &str) -> Result<Vec<&str>, String> {
    let is_dots = |it: &str| matches!(&*it.to_lowercase().replace("%2e", "."), "." | "..");
    let is_odd = |c: char| c.is_control() || c == '\\';
    if route.contains('?') {
        return Err("has a query in its path".to_owned());
    }
    if !route.starts_with('/')
        || route.starts_with("//")
        || route.contains(is_odd)
        || route.split('/').any(is_dots)
    {
        return Err("has a path that is no plain path from `/`".to_owned());
    }
    let mut pieces = route.split('{');
    let is_closed_early = pieces.next().is_some_and(|it| it.contains('}'));
    let names = pieces.map(|it| {
        it.split_once('}')
            .filter(|(name, rest)| !name.contains('/') && !rest.contains('}'))
    });
    let names: Option<Vec<_>> = names.map(|it| Some(it?.0)).collect();
    (names.filter(|_| !is_closed_early)).ok_or("has a path whose braces don't match".to_owned())
}

impl<'a> Parameters<'a> {
    /// An operation's replace those of its path's `item`. The error goes on from "it".
    pub fn of(item: &Node<'a>, operation: &Node<'a>) -> Result<Self, String> {
        let mut all = Vec::new();
        let mut seen = HashSet::new();
        let given = item
            .items("parameters")
            .into_iter()
            .chain(operation.items("parameters"));
        for node in given.rev() {
            let node = node
                .resolved()
                .map_err(|why| format!("has a parameter that {why}"))?;
            let (name, place) = (node.text("name").zip(node.text("in")))
                .ok_or("has a parameter without `name` or `in`")?;
            let location = location(&node, name, place).ok_or_else(|| {
                format!("has a parameter `{name:.80}` of a name, place or style that can't be sent")
            })?;
            let is_ours = place == "header" && NO_PARAMETERS.contains(&&*name.to_lowercase());
            if seen.insert((name, place)) && !is_ours {
                all.push(Parameter {
                    name,
                    location,
                    node,
                });
            }
        }
        all.reverse();
        Ok(Self(all))
    }

    /// The arguments for the route's `placeholders`. One that is not described is text.
    pub fn in_path(&self, typer: &mut Typer<'a>, placeholders: &[&str], owner: &str) -> Vec<Field> {
        let mut names = Scope::without(&RESERVED);
        let argument = |name: &&str| {
            let is_it = |it: &&Parameter| it.location.is_none() && it.name == *name;
            let of_type = self.0.iter().find(is_it).map(|it| it.type_in(typer, owner));
            let of_type = of_type.map_or(Type::Text, |it| it.bare().clone());
            Field {
                name: names.claim(snake(name, "value")),
                wire: (*name).to_owned(),
                docs: String::new(),
                of_type,
                presence: Presence::Required,
                is_password: false,
            }
        };
        let mut seen = HashSet::new();
        placeholders
            .iter()
            .filter(|it| seen.insert(**it))
            .map(argument)
            .collect()
    }

    /// Defines a struct of the others, if there are any.
    pub fn others(
        &self,
        typer: &mut Typer<'a>,
        method: &str,
        owner: &str,
    ) -> Option<(String, Vec<Location>)> {
        let mut names = Scope::default();
        let field = |parameter: &Parameter<'a>| {
            let location = parameter.location?;
            let of_type = parameter.type_in(typer, owner);
            let (of_type, presence) = match parameter.node.flag("required") {
                Some(true) => (of_type.bare().clone(), Presence::Required),
                _ => (of_type.optional(), Presence::Optional),
            };
            let field = Field {
                name: names.claim(snake(parameter.name, "value")),
                wire: parameter.name.to_owned(),
                docs: parameter.node.docs(),
                of_type,
                presence,
                is_password: (parameter.schema()).is_some_and(|it| typer.has_password(&it)),
            };
            Some((field, location))
        };
        let (fields, locations): (Vec<_>, Vec<_>) = self.0.iter().filter_map(field).unzip();
        if fields.is_empty() {
            return None;
        }
        let name = typer.names.claim(format!("{owner}Params"));
        let docs = format!("The parameters of `{method}`.");
        typer.define(name.clone(), docs, Shape::Parameters(fields));
        Some((name, locations))
    }
}

impl<'a> Parameter<'a> {
    fn schema(&self) -> Option<Node<'a>> {
        let in_content = || self.node.entries("content").first()?.1.get("schema");
        self.node.get("schema").or_else(in_content)
    }

    fn type_in(&self, typer: &mut Typer<'a>, owner: &str) -> Type {
        match self.schema() {
            Some(schema) => {
                typer.type_of(&schema, &format!("{owner}{}", pascal(self.name, "Value")))
            }
            None => Type::Text,
        }
    }
}

/// `None` for what can't be sent.
fn location(parameter: &Node, name: &str, place: &str) -> Option<Option<Location>> {
    let is_token = http::HeaderName::from_bytes(name.as_bytes()).is_ok();
    let style = parameter.text("style");
    let is_list = || {
        let schema = parameter.get("schema").and_then(|it| it.unwrapped());
        schema.is_none_or(|it| it.kinds().iter().any(|it| *it >= Kind::Array))
    };
    let explodes = parameter
        .flag("explode")
        .unwrap_or(matches!(style, None | Some("form")));
    Some(Some(match (place, style) {
        ("path", None | Some("simple")) => return Some(None),
        ("header", _) if is_token => Location::Header,
        ("cookie", _) if is_token => Location::Cookie,
        ("query", _) if parameter.has("content") => Location::JsonQuery,
        ("query", Some("deepObject")) => Location::DeepQuery,
        ("query", _) if explodes || !is_list() => Location::Query,
        ("query", Some("spaceDelimited")) => Location::JoinedQuery(' '),
        ("query", Some("pipeDelimited")) => Location::JoinedQuery('|'),
        ("query", _) => Location::JoinedQuery(','),
        _ => return None,
    }))
}
