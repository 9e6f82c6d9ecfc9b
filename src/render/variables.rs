//! Bringing a project's answers into line with what its pack declares now.

use crate::model::answers::Answers;
use crate::model::name::Identifier;
use crate::model::pack::Pack;
use crate::model::problem::{Problem, Problems};
use crate::model::runtime_source::RuntimeSource;
use crate::model::variable::{Value, Variable};

/// Gets a variable's value from the user. `None` if nobody is there to ask.
pub type Ask<'a> = &'a mut dyn FnMut(&str, &Variable) -> Result<Option<Value>, Problem>;

/// Gives every variable a valid value: from `given`, the answers, `ask` or its default, in that
/// order. Values for variables that the pack has dropped go.
pub fn settle(
    answers: &mut Answers,
    pack: Option<&Pack>,
    given: &[(String, String)],
    ask: Ask,
) -> Result<(), Problems> {
    settle_runtime(answers, pack)?;
    let declared: Vec<_> = pack
        .iter()
        .flat_map(|pack| &pack.manifest.variables)
        .collect();
    let names = || declared.iter().map(|(name, _)| Identifier::as_str(name));
    let unknown = given
        .iter()
        .filter(|(key, _)| !names().any(|name| name == key));
    Problems::check(
        unknown
            .map(|(key, _)| Problem::unknown("variable", key, names()))
            .collect(),
    )?;

    let mut stored = std::mem::take(&mut answers.variables);
    let mut problems = Vec::new();
    for (name, variable) in &declared {
        let name = name.as_str();
        let flag = given
            .iter()
            .rfind(|(key, _)| key == name)
            .map(|(_, text)| Value::Text(text.clone()));
        let value = match flag.or_else(|| stored.remove(name)) {
            Some(value) => Some(value),
            None => ask(name, variable)?.or_else(|| variable.default.clone()),
        };
        let about = variable
            .help
            .as_ref()
            .map(|help| format!(" ({help})"))
            .unwrap_or_default();
        match value.map_or(Err("it has no value".to_owned()), |value| {
            variable.accept(&value)
        }) {
            Ok(value) => drop(answers.variables.insert(name.to_owned(), value)),
            Err(fault) => problems.push(Problem::new(
                format!("the pack's variable `{name}`{about}: {fault}"),
                format!(
                    "pass `--set {name}=VALUE`, where VALUE is {}",
                    variable.expected()
                ),
            )),
        }
    }
    Problems::check(problems)
}

/// A pack that names a runtime has crates built on it, and a build must have only one.
fn settle_runtime(answers: &mut Answers, pack: Option<&Pack>) -> Result<(), Problem> {
    if answers.company.is_some() && answers.runtime == RuntimeSource::Slim {
        return Err(Problem::new(
            "a company's runtime can't be slim: its services take their add-ons from it",
            "leave out `--runtime`, or set `runtime = \"copy\"` in `genproject.toml`",
        ));
    }
    let named = pack.and_then(|pack| pack.manifest.runtime.as_ref());
    answers.runtime = match (named, &answers.runtime) {
        (Some(_), own) if own.is_indirect() => RuntimeSource::Pack,
        (None, RuntimeSource::Pack) => RuntimeSource::Copy,
        (Some(named), own) if named != own => {
            return Err(Problem::new(
                format!("the pack brings its own runtime, so `{own}` would be a second one"),
                "leave out `--runtime`, or set `runtime = \"pack\"` in `genproject.toml`",
            ));
        }
        _ => return Ok(()),
    };
    Ok(())
}
