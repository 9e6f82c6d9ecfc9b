//! The pairs in `tests/corpus/cases.toml`, merged by `regen`.

use std::path::Path;

use serde::Deserialize;

use crate::support::{CHECKOUT, Packed};

type Replacements = Vec<(String, String)>;

#[derive(Deserialize)]
struct Corpus {
    case: Vec<Case>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    name: String,
    file: String,
    user: Replacements,
    template: Replacements,
    result: Option<Replacements>,
    conflict: Option<String>,
    rustfmt: Option<String>,
}

impl Case {
    fn base(&self) -> String {
        in_checkout(&format!("tests/corpus/base/{}.txt", self.file))
    }

    fn ours(&self) -> String {
        self.formatted(replaced(self.base(), &self.user))
    }

    fn theirs(&self) -> String {
        replaced(self.base(), &self.template)
    }

    fn expected(&self) -> String {
        self.formatted(match &self.result {
            Some(result) => replaced(self.base(), result),
            None => replaced(self.theirs(), &self.user),
        })
    }

    fn formatted(&self, text: String) -> String {
        let Some(config) = &self.rustfmt else {
            return text;
        };
        let mut rustfmt = assert_cmd::Command::new("rustfmt");
        let output = rustfmt
            .args(["--edition", "2024", "--config", config])
            .write_stdin(text)
            .unwrap();
        String::from_utf8(output.stdout).unwrap()
    }

    /// What is wrong with the outcome of `regen`, if anything.
    fn fault(&self) -> Option<String> {
        let path = format!("sample/{}", self.file.replace("gitignore", ".gitignore"));
        let Packed { pack, project, .. } = Packed::new(&[(&path, &self.base())]);
        project.write(&path, self.ours());
        pack.write(&format!("files/{path}"), self.theirs());
        let run = project.run("regen");
        let merged = project.read(&path);

        let is_right = match &self.conflict {
            Some(reason) => {
                let new_lines = [self.ours(), self.theirs()].concat();
                let base = self.base();
                let mut new_lines = new_lines.lines().filter(|line| !base.contains(line));
                run.code == Some(1)
                    && run.stderr.contains(reason)
                    && merged.contains("<<<<<<< yours\n")
                    && new_lines.all(|line| merged.contains(line))
            }
            // What the template brings can't have the user's line width, but has their indentation.
            None if self
                .rustfmt
                .as_ref()
                .is_some_and(|config| config.contains("max_width")) =>
            {
                run.code == Some(0) && self.formatted(merged.clone()) == self.expected()
            }
            None => run.code == Some(0) && merged == self.expected(),
        };
        let wanted = if self.conflict.is_some() {
            self.ours()
        } else {
            self.expected()
        };
        (!is_right).then(|| {
            format!(
                "{}\n{}{}",
                self.name,
                run.stderr,
                diffy::create_patch(&wanted, &merged)
            )
        })
    }
}

fn in_checkout(path: &str) -> String {
    std::fs::read_to_string(Path::new(CHECKOUT).join(path)).unwrap()
}

fn replaced(text: String, replacements: &Replacements) -> String {
    replacements.iter().fold(text, |text, (from, to)| {
        assert!(text.contains(from), "no {from:?} in\n{text}");
        text.replacen(from, to, 1)
    })
}

fn cases() -> Vec<Case> {
    toml_edit::de::from_str::<Corpus>(&in_checkout("tests/corpus/cases.toml"))
        .unwrap()
        .case
}

#[test]
fn independent_edits_resolve_and_no_conflict_is_hidden() {
    let faults: Vec<_> = cases().iter().filter_map(Case::fault).collect();
    assert!(
        faults.is_empty(),
        "{} wrong:\n\n{}",
        faults.len(),
        faults.join("\n\n")
    );
}
