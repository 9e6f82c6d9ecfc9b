//! Keeps two runs from working on one project or workspace at once.

use std::fs::File;
use std::path::Path;

use crate::model::fingerprint::fingerprint;

/// Held until dropped. The system releases it if the process dies, so it never goes stale.
#[derive(Debug)]
pub struct Lock {
    _handle: File,
}

/// Runs that only read may do so together.
#[derive(Clone, Copy, Debug)]
pub enum Access {
    Read,
    Write,
}

impl Lock {
    /// Waits for the lock on `dir`. `None` on a system where nothing can be locked.
    pub fn acquire(dir: &Path, access: Access) -> Option<Self> {
        let lock = |handle: File| {
            match access {
                Access::Read => handle.lock_shared()?,
                Access::Write => handle.lock()?,
            }
            Ok(Self { _handle: handle })
        };
        // Locking the folder itself leaves no file behind. Windows and NFS can't.
        let stand_in = |_| {
            let name = fingerprint(dir.as_os_str().as_encoded_bytes());
            let path = std::env::temp_dir().join(format!("genproject-{name}.lock"));
            File::options()
                .append(true)
                .read(true)
                .create(true)
                .open(path)
                .and_then(lock)
        };
        File::open(dir).and_then(lock).or_else(stand_in).ok()
    }
}
