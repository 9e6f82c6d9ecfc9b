//! `--from`: starting from a cargo-generate template.

use std::path::Path;

use anyhow::Result;

use super::Session;
use crate::cli::Choices;
use crate::model::problem::Problem;
use crate::report::Status;

impl Session {
    pub(super) fn import(&mut self, _: &Path, _: &str, _: &Choices) -> Result<Status> {
        let help = "install it again with `--features cargo-generate`";
        Err(Problem::new(
            "this genproject was built without cargo-generate, which `--from` needs",
            help,
        )
        .into())
    }
}
