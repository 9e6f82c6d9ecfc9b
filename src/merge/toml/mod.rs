//! Merging TOML.

mod arrays;
mod audit;
mod combine;
mod edit;

use super::doubt::Doubt;
use super::steps::{self, Combined, Structure};
use super::{Merged, Side, Three};

pub fn merge(texts: Three<&str>) -> Merged {
    match texts.try_map(audit::Reading::of) {
        Some(readings) => steps::merge(texts, &readings),
        None => steps::by_lines(texts),
    }
}

/// The merge by key, in which `winner` has its way without a word. `None` if a version is not TOML.
pub fn favouring(winner: Side, texts: Three<&str>) -> Option<String> {
    combine::documents(texts, winner).map(|combined| combined.text)
}

impl Structure for Three<audit::Reading<'_>> {
    fn combine(&self, texts: Three<&str>, winner: Side) -> Option<Combined> {
        combine::documents(texts, winner)
    }

    fn doubts(&self, result: &str) -> Vec<Doubt> {
        audit::doubts(self.as_ref(), result)
    }
}
