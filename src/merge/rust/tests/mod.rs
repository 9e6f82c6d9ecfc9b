//! Cases by kind, and seeded random edits on both sides of our own templates. A failure names its seed.

mod edits;
mod kinds;
mod properties;
mod sabotage;

use std::path::Path;
use std::sync::LazyLock;

use fastrand::Rng;

use self::edits::Edited;
use crate::merge::{Merged, Three};

/// What the templates make, as their snapshots have it.
static TEMPLATES: LazyLock<Vec<String>> = LazyLock::new(|| {
    let snapshots = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/snapshots/*_rs.snap");
    let paths = glob::glob(snapshots.to_str().unwrap())
        .unwrap()
        .map(Result::unwrap);
    let paths = paths.filter(|path| !path.to_str().unwrap().contains("generated"));
    let texts = paths.map(|path| std::fs::read_to_string(path).unwrap());
    let texts: Vec<_> = texts
        .map(|it| it.splitn(3, "---\n").last().unwrap().to_owned())
        .collect();
    assert!(texts.len() > 10);
    texts
});

struct Trial {
    seed: u64,
    base: &'static str,
    ours: Edited,
    theirs: Edited,
}

impl Trial {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let base = &TEMPLATES[rng.usize(..TEMPLATES.len())];
        Self {
            seed,
            base,
            ours: Edited::at_random(base, 100, &mut rng),
            theirs: Edited::at_random(base, 200, &mut rng),
        }
    }

    fn texts(&self) -> Three<&str> {
        Three {
            base: self.base,
            ours: &self.ours.text,
            theirs: &self.theirs.text,
        }
    }

    fn show(&self, merged: &str) -> String {
        let changes = |text| diffy::create_patch(self.base, text).to_string();
        let (ours, theirs, merged) = (
            changes(&self.ours.text),
            changes(&self.theirs.text),
            changes(merged),
        );
        format!(
            "seed {}\n== ours\n{ours}== theirs\n{theirs}== merged\n{merged}",
            self.seed
        )
    }
}

fn merge_cleanly(texts: Three<&str>) -> Option<String> {
    match super::merge(texts, false) {
        Merged::Clean(text) => Some(text),
        Merged::Conflict { .. } => None,
    }
}
