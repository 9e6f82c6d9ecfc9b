//! Rotated files in `LOG_DIR`.
//!
//! Each process writes files of its own and never renames one, so several can share the folder.
//! A lock on the open file keeps the others from deleting it.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use memchr::{memchr, memrchr};

use crate::service::config::Env;

pub(super) struct Rotation {
    folder: PathBuf,
    service: String,
    file_size: u64,
    files_kept: usize,
}

impl Rotation {
    pub(super) fn read(env: &mut Env, service: &str) -> Option<Self> {
        let file_size = env.size("LOG_FILE_SIZE").unwrap_or(100 << 20);
        // Each write would begin a file, and push an older one out.
        if file_size < 1000 {
            env.reject("LOG_FILE_SIZE", "a size of at least 1KB");
        }
        let files_kept = env.parse("LOG_FILES_KEPT", "a number from 1 up");
        let folder = PathBuf::from(env.get("LOG_DIR")?);
        if let Err(error) = fs::create_dir_all(&folder) {
            env.reject("LOG_DIR", &format!("a folder to write in ({error})"));
        }
        Some(Self {
            folder,
            service: service.replace(|c: char| !c.is_alphanumeric() && c != '-', "_"),
            file_size,
            files_kept: files_kept.map_or(10, NonZeroUsize::get),
        })
    }

    pub(super) fn open(self) -> io::Result<Files> {
        let file = self.next_file()?;
        self.delete_oldest();
        Ok(Files {
            file,
            size: 0,
            rotation: self,
        })
    }

    /// Creates `<service>.<time>.<pid>.log`, so that names sort by age.
    fn next_file(&self) -> io::Result<File> {
        let time = humantime::format_rfc3339_nanos(SystemTime::now().max(SystemTime::UNIX_EPOCH));
        let time = time.to_string().replace(['-', ':', '.'], "");
        let name = format!("{}.{time}.{}.log", self.service, std::process::id());
        create_locked(&self.folder, &name).map_err(|error| {
            let message = format!("LOG_DIR is {:?}: {error}", self.folder);
            io::Error::new(error.kind(), message)
        })
    }

    fn delete_oldest(&self) {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok());
        let mut names: Vec<_> = names.filter(|name| self.is_ours(name)).collect();
        names.sort();
        for name in names.iter().rev().skip(self.files_kept) {
            let path = self.folder.join(name);
            // Another process may get there first, so failing is in order.
            let Ok(file) = File::open(&path) else {
                continue;
            };
            if !matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                let _ = fs::remove_file(path);
            }
        }
    }

    fn is_ours(&self, name: &str) -> bool {
        let parts: Vec<_> = name.split('.').collect();
        matches!(parts[..], [service, time, pid, "log"]
            if service == self.service && time.ends_with('Z') && pid.parse::<u32>().is_ok())
    }
}

fn create_locked(folder: &Path, name: &str) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    let path = folder.join(name);
    loop {
        let file = File::options().append(true).create(true).open(&path)?;
        // Where locks are not supported the file is still written, only not shielded. On Windows
        // a lock would shut readers out.
        if cfg!(unix) {
            let _ = file.lock();
        }
        // Another process may have deleted it before it was locked.
        if path.try_exists()? {
            return Ok(file);
        }
    }
}

pub(super) struct Files {
    rotation: Rotation,
    file: File,
    size: u64,
}

impl Write for Files {
    /// Takes as many whole lines as fit the file; a longer line gets a file to itself.
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        let room = self.rotation.file_size.saturating_sub(self.size);
        let fitting = &lines[..lines.len().min(room.try_into().unwrap_or(usize::MAX))];
        let length = match memrchr(b'\n', fitting) {
            Some(end) => end + 1,
            None if self.size == 0 => memchr(b'\n', lines).map_or(lines.len(), |end| end + 1),
            None => {
                self.file = self.rotation.next_file()?;
                self.size = 0;
                self.rotation.delete_oldest();
                return self.write(lines);
            }
        };
        if let Err(error) = self.file.write_all(&lines[..length]) {
            // Half a line, as on a full disk, would spoil the next one too.
            let _ = self.file.set_len(self.size);
            return Err(error);
        }
        self.size += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
