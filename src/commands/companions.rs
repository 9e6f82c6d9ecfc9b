//! Automatic add-ons, which come when all that they need has come together, and go with any of it.
//!
//! That they came is recorded like any choice. So a project that had the rest before there was such
//! an add-on is only told of it, and one that removes it stays without.

use std::collections::BTreeSet;

use crate::model::answers::Answers;
use crate::pass::Pass;
use crate::render::addons::has_addon;

/// Adds those that have become due since `before`, and gives a notice for each.
pub fn bring(pass: &mut Pass, before: Option<&Answers>) -> Vec<String> {
    let were_due = before.map(|it| due(pass, it)).unwrap_or_default();
    let mut notices = Vec::new();
    for name in &(&due(pass, &pass.answers) - &were_due) - &pass.answers.addons {
        let mut answers = pass.answers.clone();
        answers.addons.insert(name.clone());
        // A pack from before the add-on may have no place for it, and has to go on working.
        if pass.pack.is_some() && pass.render_for(&answers).is_err() {
            pass.notices.push(offer(pass, &name));
            continue;
        }
        pass.answers = answers;
        let summary = summary(pass, &name);
        notices.push(format!("`{name}` comes too: {summary}"));
    }
    notices
}

/// Drops those that have ceased to be due since `before`.
pub fn dismiss(pass: &mut Pass, before: &Answers) {
    let gone = &due(pass, before) - &due(pass, &pass.answers);
    pass.answers.addons.retain(|name| !gone.contains(name));
}

/// A notice for each that is due, and that the project lacks.
pub fn offers(pass: &Pass) -> Vec<String> {
    let lacking = &due(pass, &pass.answers) - &pass.answers.addons;
    lacking.iter().map(|name| offer(pass, name)).collect()
}

fn offer(pass: &Pass, name: &str) -> String {
    let summary = summary(pass, name);
    format!(
        "this service lacks `{name}`, which new ones have ({summary}); `genproject add {name}` opts in"
    )
}

fn summary<'a>(pass: &'a Pass, name: &str) -> &'a str {
    &pass.library().automatic()[name].manifest.summary
}

/// The automatic add-ons whose needs are met without their pulling anything in.
fn due(pass: &Pass, answers: &Answers) -> BTreeSet<String> {
    let library = pass.library();
    let mut automatic = library.automatic();
    let mut rest = answers.clone();
    (rest.addons).retain(|name| !automatic.contains_key(name.as_str()));
    let layers = library.layers(&rest).unwrap_or_default();
    let is_met = |need: &String| need.split('|').any(|name| has_addon(&layers, name));
    automatic.retain(|_, layer| layer.manifest.requires.iter().all(is_met));
    automatic.into_keys().map(str::to_owned).collect()
}
