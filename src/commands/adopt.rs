//! `init` in a crate that has code of its own.

use crate::cli::Choices;
use crate::model::answers::Answers;
use crate::model::path::MANIFEST;
use crate::model::problem::Problem;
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
    answers.runtime = own.runtime.clone().unwrap_or(answers.runtime);
    Ok(answers)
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
