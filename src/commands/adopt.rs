//! `init` in a crate that has code of its own.

use anyhow::Result;

use crate::cli::Choices;
use crate::model::answers::Answers;
use crate::model::path::MANIFEST;
use crate::model::problem::{Problem, Problems};
use crate::pass::Pass;
use crate::read::existing::Crate;
use crate::read::project::Project;

pub fn answers(project: &Project, own: &Crate, choices: &Choices) -> Result<Answers, Problem> {
    if let Some(other) = choices
        .package
        .name
        .as_ref()
        .filter(|name| **name != own.name)
    {
        let message = format!("the package is called `{}`, not `{other}`", own.name);
        return Err(
            Problem::new(message, "leave out `--name`").in_file(project.root.join(MANIFEST))
        );
    }
    let mut answers = Answers::new(own.name.clone());
    answers.existing = Some(own.existing.clone());
    answers.runtime = own.runtime.clone().unwrap_or_default();
    Ok(answers)
}

/// Stops if the crate uses the name of a module that we are about to add.
pub fn check_names(pass: &Pass, own: &Crate) -> Result<()> {
    let layers = pass.library().layers(&pass.answers)?;
    let modules = layers
        .iter()
        .filter_map(|layer| layer.manifest.slots.get("modules"))
        .flatten();
    let (modules, help): (Vec<_>, _) = match &pass.answers.under {
        Some(under) => (
            vec![under.as_str()],
            "give `--under` a name that the crate doesn't use",
        ),
        None => (
            modules.map(String::as_str).collect(),
            "put genproject's modules below one of their own, with `--under MODULE`",
        ),
    };
    let clashes = own
        .names
        .iter()
        .filter(|found| modules.contains(&found.name.as_str()))
        .map(|found| {
            let message = match found.is_module {
                true => format!("the crate has its own `{}` module", found.name),
                false => format!(
                    "the crate uses the name `{}`, which one of genproject's modules has",
                    found.name
                ),
            };
            Problem::new(message, help)
                .in_file(&found.file)
                .at(found.position)
        });
    Ok(Problems::check(clashes.collect())?)
}

pub fn lines_to_call(answers: &Answers) -> Vec<String> {
    let under = answers.under.iter().map(|under| format!("::{under}"));
    let root = format!("{}{}", answers.crate_name(), under.collect::<String>());
    vec![
        "Start the service from your `main`:".to_owned(),
        "  fn main() -> std::process::ExitCode {".to_owned(),
        format!("      {root}::init::service().run(run)"),
        "  }".to_owned(),
        format!("  async fn run(ctx: {root}::context::Context) -> {root}::errors::Result<()> {{"),
        "      ctx.shutdown_requested().await; // or your own work".to_owned(),
        "      Ok(())".to_owned(),
        "  }".to_owned(),
        "cargo check".to_owned(),
    ]
}
