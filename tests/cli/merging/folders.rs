//! The cases in `tests/corpus/folders`, merged by `regen`.
//!
//! Each has `base`, `yours` and `template`, and a `why.txt`. It has to merge to `expected`, or to
//! conflict if there is none. With a file `or-conflict`, either will do.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{CHECKOUT, Packed};

/// What is wrong with the merge of the case that has this base, if anything.
fn fault(base: &Path) -> Option<String> {
    let extension = base.extension().unwrap().to_str().unwrap();
    let read = |name| fs::read_to_string(base.with_file_name(name).with_extension(extension)).ok();
    let path = format!("src/orders.{extension}");
    let Packed { pack, project, .. } = Packed::new(&[(&path, &read("base").unwrap())]);
    project.write(&path, read("yours").unwrap());
    pack.write(&format!("files/{path}"), read("template").unwrap());
    let run = project.run("regen");
    let merged = project.read(&path);

    let is_conflict = run.code == Some(1) && merged.contains("<<<<<<< yours\n");
    let is_right = match read("expected") {
        Some(expected) if run.code == Some(0) => merged == expected,
        Some(_) => is_conflict && base.with_file_name("or-conflict").exists(),
        None => is_conflict,
    };
    (!is_right).then(|| format!("{}\n{}{merged}", base.display(), run.stderr))
}

#[test]
fn each_case_merges_to_its_result_or_conflicts() {
    let pattern = format!("{CHECKOUT}/tests/corpus/folders/*/base.*");
    let bases: Vec<PathBuf> = glob::glob(&pattern).unwrap().map(Result::unwrap).collect();
    assert!(bases.len() > 20);
    let faults: Vec<_> = bases.iter().filter_map(|base| fault(base)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
