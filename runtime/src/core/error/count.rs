//! The numbers behind `errors_total`.
//!
//! Adding to an OpenTelemetry counter costs more than all the rest of creating an error, so errors
//! are counted in atomics that the metric reads when it is collected.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use super::Class;
use crate::core::sync::Table;

/// A category's label and a type's.
type Labels = [Option<&'static str>; 2];

#[derive(Default)]
pub(crate) struct Counts(Table<(Labels, AtomicU64)>);

impl Counts {
    #[inline]
    pub(crate) fn add(&self, class: Class, errors: u64) {
        let labels = [class.category(), class.r#type()];
        let identity = |labels: Labels| {
            labels.map(|label| label.map_or((0, 0), |it| (it.as_ptr().addr(), it.len())))
        };
        let wanted @ [(category, _), (r#type, _)] = identity(labels);
        let bucket = self.0.bucket(category.rotate_left(8) ^ r#type);
        let is_wanted = |entry: &(Labels, _)| identity(entry.0) == wanted;
        let (_, count) = bucket.find_or_push(is_wanted, || (labels, AtomicU64::new(0)));
        count.fetch_add(errors, Ordering::Relaxed);
    }

    /// Sums by the labels' text, since two crates may each have a `NotFound`.
    pub(crate) fn totals(&self) -> BTreeMap<Labels, u64> {
        let mut totals = BTreeMap::new();
        for (labels, count) in self.0.iter() {
            *totals.entry(*labels).or_default() += count.load(Ordering::Relaxed);
        }
        totals
    }
}
