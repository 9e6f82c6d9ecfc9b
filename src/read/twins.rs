//! Finding a crate's immutable twins, and the files that may ask for one.

use super::project::Project;
use super::snapshot::Snapshot;
use super::sources;
use crate::model::path::TWINS;
use crate::model::problem::Problem;
use crate::model::text::has_word;

/// Every `.rs` file is searched for the directive's bytes, and only those that have them are kept.
pub fn load(project: &Project, snapshot: &mut Snapshot) -> Result<(), Problem> {
    for (path, bytes) in sources::all(project)? {
        let bytes = bytes.as_ref().map_err(Problem::clone)?;
        if path.parent().is_some_and(|it| it.ends_with(TWINS)) || has_word(bytes, TWINS) {
            snapshot.load(path.clone())?;
        }
    }
    Ok(())
}
