//! What each release stored. The files in `tests/released` are never edited.

mod v0_1_0;
mod v0_2_0;

use crate::support::Dir;

/// Writes the files of an archive, in which each follows a line `==> PATH <==`. Of a copy of the
/// runtime it has a few files, which stand for the rest.
fn unpack(archive: &str) -> Dir {
    let work = Dir::temporary();
    for file in archive.split("==> ").skip(1) {
        let (path, text) = file.split_once(" <==\n").unwrap();
        work.write(path, text);
    }
    work
}
