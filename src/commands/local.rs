//! What a new service needs to run on its developer's machine.

use std::collections::BTreeSet;
use std::path::Path;

use crate::model::answers::Answers;
use crate::model::path::ANSWERS;
use crate::pass::Pass;
use crate::plan::Plan;
use crate::read::disk;
use crate::read::project::Project;

/// The least offset that no other service of the workspace has, or `None` for the usual ports.
/// It is stored, so that it stays when the others come and go.
pub fn free_port_offset(project: &Project, answers: &Answers) -> Option<u16> {
    let is_among_services = !answers.no_workspace && answers.company.is_none();
    let workspace = project.workspace.as_ref().filter(|_| is_among_services)?;
    let members = workspace.members(&project.root).into_iter();
    let taken: BTreeSet<_> = members.filter_map(|it| port_offset_of(&it)).collect();
    let free = (0..=u16::MAX).find(|offset| !taken.contains(offset));
    free.filter(|&offset| offset > 0)
}

/// `None` unless genproject has made a service in that folder.
pub fn port_offset_of(folder: &Path) -> Option<u16> {
    let theirs = disk::toml(&folder.join(ANSWERS)).ok()??;
    let offset = theirs.get("port-offset").and_then(|it| it.as_integer());
    let offset = u16::try_from(offset.unwrap_or(0)).ok();
    offset.filter(|_| !theirs.contains_key("company"))
}

/// The commands that start the service that `plan` makes.
pub fn lines_to_run(pass: &Pass, plan: &Plan) -> Vec<String> {
    let root = &pass.project.root;
    let makes = |file: &&str| plan.changes.iter().any(|it| it.path == root.join(file));
    let mut lines = Vec::new();
    if [".env.example", "compose.yaml"].iter().all(makes) {
        lines.extend((!root.join(".env").exists()).then_some("cp .env.example .env"));
        lines.push("docker compose up --wait");
    }
    lines.push("cargo run");
    lines.into_iter().map(str::to_owned).collect()
}
