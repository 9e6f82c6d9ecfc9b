//! The service's errors: by `code` where genproject wrote the document, and otherwise by status.

use std::collections::{BTreeMap, HashMap};

use serde_json::Value;

use super::content::{Format, Media};
use super::node::{Id, Node};
use super::schema::Object;
use super::types::Typer;
use crate::derive::client::api::{Carries, ErrorType, Field, Presence, Shape, Sign, Type};
use crate::derive::client::names::{Scope, UNRECOGNIZED, pascal};

/// How many earlier structs of data a new one is compared with.
const MAX_COMPARED: usize = 500;

pub struct Errors<'a> {
    all: BTreeMap<Sign, ErrorType>,
    names: Scope,
    /// The variant for each schema that has a code.
    coded: HashMap<Id, String>,
    /// Several errors may have one struct.
    data: Vec<(&'a Value, Type)>,
}

/// The code of a component that describes one type of error.
pub fn code_of<'a>(key: &str, schema: &Node<'a>) -> Option<&'a str> {
    let code = || schema.get("properties")?.get("code")?.constant();
    (key.starts_with("errors.") || schema.has("x-error")).then(code)?
}

impl<'a> Errors<'a> {
    pub fn new() -> Self {
        Self {
            all: BTreeMap::new(),
            names: Scope::without(&[UNRECOGNIZED, "Failed"]),
            coded: HashMap::new(),
            data: Vec::new(),
        }
    }

    pub fn add_coded(&mut self, typer: &mut Typer<'a>, code: &str, schema: &Node<'a>) {
        let sign = Sign::Code(code.to_owned());
        if !self.all.contains_key(&sign) {
            let name = pascal(code, "Code");
            let name = self.names.claim_either(name.clone(), name + "Error");
            let status = schema.value["x-error"]["status"].as_u64();
            let status = status.and_then(|it| it.try_into().ok());
            let error = ErrorType {
                carries: self
                    .carried_by(typer, schema, &name)
                    .unwrap_or(Carries::Nothing),
                name,
                docs: schema.docs(),
                sign: sign.clone(),
                status: status.filter(|it| (400..600).contains(it)).unwrap_or(500),
            };
            self.all.insert(sign.clone(), error);
        }
        self.coded.insert(schema.id(), self.all[&sign].name.clone());
    }

    fn carried_by(
        &mut self,
        typer: &mut Typer<'a>,
        schema: &Node<'a>,
        variant: &str,
    ) -> Option<Carries> {
        let properties = schema.get("properties")?;
        let Some(data) = properties.get("data") else {
            return violations(typer, &properties.get("errors")?, variant).map(Carries::Body);
        };
        if let Some((_, known)) = self
            .data
            .iter()
            .rev()
            .take(MAX_COMPARED)
            .find(|it| it.0 == data.value)
        {
            return Some(Carries::Data(known.clone()));
        }
        let object = Object::of(&[&data]);
        let object = object
            .map_err(|_| typer.note(&data, "is no object, so its error has no data"))
            .ok()?;
        let title = pascal(data.text("title").unwrap_or(variant), variant);
        let name = typer.names.claim_either(title.clone(), title + "Data");
        self.data.push((data.value, Type::Named(name.clone())));
        let fields = typer.fields(&object, &name, None);
        let docs = format!("The data of `Error::{variant}`.");
        typer.define(name.clone(), docs, Shape::Struct(fields));
        Some(Carries::Data(Type::Named(name)))
    }

    /// The variants that a resolved response stands for.
    pub fn of_response(
        &mut self,
        typer: &mut Typer<'a>,
        status: &str,
        response: &Node<'a>,
    ) -> Vec<String> {
        let media = Media::of(response).filter(Media::is_json);
        if !self.coded.is_empty() && media.as_ref().is_none_or(|it| it.format != Format::Json) {
            let schema = media.and_then(|it| it.schema());
            let schemas = schema
                .iter()
                .flat_map(|it| it.choices().into_iter().chain([it.clone()]));
            let ids = schemas.filter_map(|it| Some(it.resolved().ok()?.id()));
            return ids.filter_map(|it| self.coded.get(&it).cloned()).collect();
        }
        let (sign, status, name) = match (&*status.to_uppercase(), status.parse()) {
            (_, Ok(status @ 400..600)) => (Sign::Status(status), status, reason(status)),
            ("4XX", _) => (Sign::Class(4), 400, "ClientError"),
            ("5XX", _) => (Sign::Class(5), 500, "ServerError"),
            ("DEFAULT", _) if media.is_some() => (Sign::AnyStatus, 500, "Other"),
            _ => return Vec::new(),
        };
        let by_number = format!("Status{status}");
        let name = pascal(name, &by_number);
        let body = media.map(|it| it.type_in(typer, &format!("{name}Body")));
        let error = self.all.entry(sign.clone()).or_insert_with(|| ErrorType {
            name: self.names.claim_either(name, by_number),
            docs: String::new(),
            sign,
            status,
            carries: body.clone().map_or(Carries::Nothing, Carries::Body),
        });
        // One enum serves all operations, so a body is typed as far as they agree on it.
        error.carries = match (&error.carries, body) {
            (Carries::Nothing, None) => Carries::Nothing,
            (Carries::Body(known), Some(body)) if *known == body => Carries::Body(body),
            (Carries::Body(known), None) => Carries::Body(known.clone().optional()),
            (Carries::Nothing, Some(body)) => Carries::Body(body.optional()),
            (Carries::Body(known), Some(body))
                if known.bare() == body.bare() || *known.bare() == Type::Any =>
            {
                Carries::Body(known.clone().optional())
            }
            _ => Carries::Body(
                typer
                    .gap(response, "has another body than the same status elsewhere")
                    .optional(),
            ),
        };
        vec![error.name.clone()]
    }

    /// In the order in which they are tried.
    pub fn finish(self) -> Vec<ErrorType> {
        self.all.into_values().collect()
    }
}

/// The `list` of invalid fields, which a service leaves out if it can't tell them.
fn violations<'a>(typer: &mut Typer<'a>, list: &Node<'a>, variant: &str) -> Option<Type> {
    let item = typer.type_of(&list.get("items")?, "Violation");
    let field = Field {
        name: "errors".to_owned(),
        wire: "errors".to_owned(),
        docs: list.docs(),
        of_type: Type::List(item.into()),
        presence: Presence::Defaulted,
        is_password: false,
    };
    let name = (typer.names).claim_either("Violations".into(), format!("{variant}Data"));
    let docs = "What was wrong with a request.".to_owned();
    typer.define(name.clone(), docs, Shape::Struct(vec![field]));
    Some(Type::Named(name))
}

/// Spelled out, since a variant must not be renamed when a crate follows a new RFC.
fn reason(status: u16) -> &'static str {
    match status {
        400 => "BadRequest",
        401 => "Unauthorized",
        403 => "Forbidden",
        404 => "NotFound",
        405 => "MethodNotAllowed",
        409 => "Conflict",
        410 => "Gone",
        412 => "PreconditionFailed",
        413 => "ContentTooLarge",
        415 => "UnsupportedMediaType",
        422 => "UnprocessableContent",
        429 => "TooManyRequests",
        500 => "InternalServerError",
        502 => "BadGateway",
        503 => "ServiceUnavailable",
        504 => "GatewayTimeout",
        _ => "",
    }
}
