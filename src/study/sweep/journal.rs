//! The finished points of a sweep that is not finished, one line of JSON each.
//!
//! Its name holds the sweep's fingerprint and shard, so only the same sweep finds it again. A line
//! that a kill cut short does not parse, and its point is done again.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::{Identity, Row};
use crate::base::{Error, Result};

pub struct Journal {
    path: PathBuf,
    file: Mutex<File>,
}

impl Journal {
    /// Opens or makes the journal of `sweep` in `folder`, and gives the rows that it holds.
    pub fn open(folder: &Path, sweep: &Identity) -> io::Result<(Self, Vec<Row>)> {
        let Identity { fingerprint, shard, .. } = sweep;
        let path = folder.join(format!("rmtsim-{fingerprint}-{}-of-{}.resume", shard.index, shard.count));
        let mut file = OpenOptions::new().read(true).append(true).create(true).open(&path)?;
        // Some shared file systems have no locks, which is no reason to fail.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(io::Error::other("the same sweep is running already"));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes)?;
        if bytes.last().is_some_and(|&byte| byte != b'\n') {
            file.write_all(b"\n")?;
        }
        let rows = bytes.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        Ok((Self { path, file: Mutex::new(file) }, rows.collect()))
    }

    pub fn add(&self, row: &Row) -> Result<()> {
        let line = serde_json::to_string(row).map_err(Error::internal)? + "\n";
        let written = self.file.lock().map_err(Error::internal)?.write_all(line.as_bytes());
        written.map_err(|error| Error::at(self.path.display(), format!("cannot write it: {error}")))
    }

    /// Removes it, once the sweep's outputs are written.
    pub fn remove(self) {
        std::fs::remove_file(&self.path).ok();
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        if std::fs::metadata(&self.path).is_ok_and(|file| file.len() == 0) {
            std::fs::remove_file(&self.path).ok();
        }
    }
}
