//! `generate` and `destroy`.

mod arguments;
mod listing;

use std::path::Path;

use anyhow::Result;

use self::arguments::Arguments;
use super::prompt::Prompter;
use super::{Session, leftovers, local};
use crate::cli::Choices;
use crate::model::generator::document::FROM;
use crate::model::generator::noun::Noun;
use crate::model::generator::{Fresh, field};
use crate::model::migration::MIGRATIONS;
use crate::model::problem::Problem;
use crate::pass::{Pass, Reread};
use crate::read::migrations;
use crate::read::snapshot::Snapshot;
use crate::render::addons::has_addon;
use crate::report::{self, Status};

impl Session {
    pub(super) fn generate(&mut self, words: &[String]) -> Result<Status> {
        let Some((kind, words)) = words.split_first() else {
            return self.list_generators();
        };
        if words.iter().any(|it| it == "--help" || it == "-h") {
            let pass = self.pristine_pass(&Choices::default())?;
            let mut command = arguments::command(&pass.library().kind(kind)?);
            report::print(&command.render_help().to_string());
            return Ok(Status::Done);
        }
        let mut pass = self.service_pass()?;
        let name = record(&mut pass, kind, words, &self.here, self.prompter)?;
        pass.reread = Reread::One(kind.clone(), name.clone());
        self.settle(&mut pass, &[])?;
        let mut outcome = self.carry_out(&pass)?;
        if outcome.plan.changes.is_empty() {
            let notice = format!("the project has the {kind} `{name}` already");
            outcome.plan.notices.push(notice);
        }
        Ok(self.report(&pass.answers.name, &outcome))
    }

    pub(super) fn destroy(&mut self, kind: &str, name: &Noun) -> Result<Status> {
        let mut pass = self.service_pass()?;
        let before = pass.answers.clone();
        let removed = pass.answers.generated.remove(kind, name);
        // A `destroy` that was killed has changed the answers already.
        if removed.is_none() && pass.project.interrupted.is_none() {
            pass.library().kind(kind)?;
            let known = before.generated.names_of(kind).map(Noun::as_str);
            return Err(Problem::unknown(kind, name.as_str(), known).into());
        }
        let history = migrations::load(&pass.project.root, &mut Snapshot::new(None))?;
        self.settle(&mut pass, &[])?;
        let mut outcome = self.carry_out(&pass)?;
        let plan = &mut outcome.plan;
        let advice = leftovers::of_remove(&pass, &before, plan, &format!("the {kind}"));
        plan.notices.extend(advice.unwrap_or_default());
        if removed.is_some_and(|it| history.fields_of(kind, name, &it).is_some()) {
            plan.notices.push(format!(
                "its files in {MIGRATIONS}/ stay, since they may have run. Undo them in a further \
                 one; or, if they have run nowhere, delete them and run `genproject regen`"
            ));
        }
        Ok(self.report(&pass.answers.name, &outcome))
    }
}

/// Adds the kind's example to the pass, with the add-ons that it needs.
pub fn add_example(pass: &mut Pass, kind: &str) -> Result<()> {
    let known = pass.library().kind(kind)?;
    let words = known.example().to_vec();
    if words.is_empty() {
        let help = format!("give `[generators.{kind}]` an `example`, as in `[\"NAME\"]`");
        return Err(Problem::new(format!("the generator `{kind}` has no example"), help).into());
    }
    let layers = pass.library().layers(&pass.answers)?;
    let needs = known.requires().into_iter();
    let lacking = needs.filter(|need| !need.split('|').any(|it| has_addon(&layers, it)));
    let lacking = lacking.filter_map(|need| need.split('|').next().map(str::to_owned));
    let lacking: Vec<_> = lacking.collect();
    pass.answers.addons.extend(lacking);
    let root = pass.project.root.clone();
    record(pass, kind, &words, &root, Prompter::new(true)).map(drop)
}

/// Puts the use that `words` describe in the answers, unless stored data could not follow it.
fn record(
    pass: &mut Pass,
    kind: &str,
    words: &[String],
    here: &Path,
    prompter: Prompter,
) -> Result<Noun> {
    let known = pass.library().kind(kind)?;
    let arguments = Arguments::parse(&known, words)?;
    let name = arguments.name(prompter)?;
    let record = pass.answers.generated.get(kind, &name);
    let mut given = arguments.to_use(&name, record, prompter)?;
    if known.document().is_some() {
        let from = arguments.document(record, here, &pass.project.root, prompter)?;
        if let Some(from) = &from {
            // The source may not be checked out beside this project today.
            let recorded = record.filter(|it| it.flags.get(FROM) == Some(from));
            given.port_offset = callees_port_offset(&pass.project.root.join(from.to_string()))
                .or_else(|| recorded?.port_offset)
                .filter(|&theirs| theirs != pass.answers.port_offset.unwrap_or(0));
        }
        given.flags.extend(from.map(|it| (FROM.to_owned(), it)));
    }

    if arguments.wants_migration() {
        if record.is_some_and(|it| it.plural != given.plural) {
            let help = "leave out `--plural`; or rename the table in a migration of your own, \
                        and then run this again with `--no-migration`";
            return Err(Problem::new("another plural would leave the data behind", help).into());
        }
        let history = migrations::load(&pass.project.root, &mut Snapshot::new(None))?;
        let migrated = || history.fields_of(kind, &name, &given);
        let recorded = record.filter(|_| known.takes_fields());
        let earlier = recorded.map(|it| it.fields.clone()).or_else(migrated);
        if let Some(earlier) = earlier.as_ref().filter(|_| known.has_migrations()) {
            field::check_change(earlier, &given.fields)?;
        }
        let (kind, name) = (kind.to_owned(), name.clone());
        pass.fresh = Some(Fresh {
            kind,
            name,
            earlier,
        });
    }
    pass.answers.generated.insert(kind, name.clone(), given);
    Ok(name)
}

/// `from` is a service's folder, or a file in it.
fn callees_port_offset(from: &Path) -> Option<u16> {
    local::port_offset_of(if from.is_file() { from.parent()? } else { from })
}
