//! Going over many projects.

use std::panic::resume_unwind;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{self, ScopedJoinHandle};

use super::Session;
use crate::model::problem::Problem;
use crate::model::rust_syntax::STACK_BYTES;
use crate::read::pack::Packs;
use crate::read::sites::Sites;
use crate::read::{fleet, project};

const MAX_THREADS: usize = 8;

/// A project's root, or a folder that could not be searched for one.
pub type Found = Result<PathBuf, Problem>;

impl Session {
    /// Those below this folder, or else the one around it.
    pub(super) fn all_projects(&self) -> Result<Vec<Found>, Problem> {
        let mut roots = fleet::find_all(&self.here);
        if roots.is_empty() {
            let around = project::find(&self.here);
            roots.push(Ok(
                around.map_err(|_| project::not_found("below this folder"))?
            ));
        }
        Ok(roots)
    }

    /// For `work` that writes nothing and asks nothing. The results are in the order of `roots`.
    pub(super) fn in_parallel<T: Send>(
        &self,
        roots: &[Found],
        work: impl Fn(&mut Self, &Found) -> T + Sync,
    ) -> Vec<T> {
        let Self {
            here,
            started_in,
            format,
            mode,
            prompter,
            ..
        } = self;
        // Each thread takes the next project when it is free, so none waits for a slower one.
        let next = AtomicUsize::new(0);
        let take_turns = || {
            let mut session = Self {
                here: here.clone(),
                started_in: started_in.clone(),
                format: *format,
                mode: *mode,
                prompter: *prompter,
                packs: Packs::default(),
                sites: Sites::default(),
            };
            let mut results = Vec::new();
            while let index = next.fetch_add(1, Relaxed)
                && let Some(root) = roots.get(index)
            {
                results.push((index, work(&mut session, root)));
                // For its spans, each thread keeps all the Rust that it has parsed. A `Send` has none.
                proc_macro2::extra::invalidate_current_thread_spans();
            }
            results
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let mut results: Vec<_> = thread::scope(|scope| {
            let start = |_| {
                let builder = thread::Builder::new().stack_size(STACK_BYTES);
                builder.spawn_scoped(scope, take_turns).ok()
            };
            let threads = cores.min(MAX_THREADS).min(roots.len());
            let workers: Vec<_> = (0..threads).filter_map(start).collect();
            let joined = workers.into_iter().map(ScopedJoinHandle::join);
            joined
                .flat_map(|it| it.unwrap_or_else(|panic| resume_unwind(panic)))
                .collect()
        });
        // Some are left only if no thread could be started.
        results.extend(take_turns());
        results.sort_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}
