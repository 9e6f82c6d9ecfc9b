//! What a generator's templates see as `this`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::kinds::{Kind, flag_of};
use crate::model::generator::Use;
use crate::model::generator::field::Field;
use crate::model::generator::noun::{Noun, Spellings};
use crate::model::problem::{Problem, Problems};
use crate::model::variable::Value;

#[derive(Serialize)]
pub struct This<'a> {
    #[serde(flatten)]
    name: Spellings,
    plural: Spellings,
    flags: BTreeMap<&'a str, Value>,
    fields: Vec<SeenField<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    port_offset: Option<u16>,
    /// Only for migrations, since all else has to come out the same at every `regen`.
    #[serde(flatten)]
    change: Option<Change<'a>>,
}

#[derive(Serialize)]
struct Change<'a> {
    is_new: bool,
    added: Vec<SeenField<'a>>,
}

#[derive(Serialize)]
struct SeenField<'a> {
    #[serde(flatten)]
    name: Spellings,
    r#type: &'static str,
    optional: bool,
    default: Option<&'a str>,
}

impl<'a> This<'a> {
    pub fn new(kind: &Kind<'a>, name: &Noun, given: &'a Use) -> Result<Self, Problems> {
        let plural = given.plural.clone().unwrap_or_else(|| name.with_s());
        let module = if kind.takes_plural() { &plural } else { name };
        if !module.can_name_a_module() {
            let message = format!("`{module}` cannot be a name: Rust can't have such a module");
            return Err(Problem::new(message, "choose another").into());
        }
        Ok(Self {
            name: name.spellings(),
            plural: plural.spellings(),
            flags: flags(kind, name, given)?,
            fields: given.fields.iter().map(SeenField::of).collect(),
            port_offset: given.port_offset,
            change: None,
        })
    }

    /// Adds what has changed since the database had the `earlier` fields.
    pub fn since(mut self, earlier: Option<&[Field]>, given: &'a Use) -> Self {
        let is_added = |it: &&Field| it.namesake(earlier.unwrap_or_default()).is_none();
        let added = given.fields.iter().filter(is_added);
        self.change = Some(Change {
            is_new: earlier.is_none(),
            added: added.map(SeenField::of).collect(),
        });
        self
    }
}

impl<'a> SeenField<'a> {
    fn of(field: &'a Field) -> Self {
        Self {
            name: field.name.spellings(),
            r#type: field.of_type.name(),
            optional: field.is_optional,
            default: field.default.as_deref(),
        }
    }
}

/// A valid value for each of the kind's variables.
fn flags<'a>(
    kind: &Kind<'a>,
    name: &Noun,
    given: &Use,
) -> Result<BTreeMap<&'a str, Value>, Problems> {
    let (mut flags, mut problems) = (BTreeMap::new(), Vec::new());
    for (key, variable) in kind.variables() {
        match variable.settle(given.flags.get(key)) {
            Ok(value) => drop(flags.insert(key, value)),
            Err(fault) => {
                let (kind, flag, expected) = (kind.name, flag_of(key), variable.expected());
                problems.push(Problem::new(
                    format!("`--{flag}` of the {kind} `{name}`: {fault}"),
                    format!("generate it with `--{flag} VALUE`, where VALUE is {expected}"),
                ));
            }
        }
    }
    Problems::check(problems).map(|()| flags)
}
