//! Writing a file so that it appears whole or not at all.
//!
//! A file is written under a temporary name in its own folder and renamed at the end. What cannot
//! be renamed over (standard output, a device, a pipe) is written in place.

mod paths;
mod temporary;

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

pub(super) use paths::name_of;
pub use paths::{check_paths, is_stdout};
pub use temporary::temporary;
pub(super) use temporary::{remove_unfinished, unfinished};

use super::{Error, Result};

/// A file being written. Dropped without [`Output::commit`], it leaves nothing behind.
pub struct Output {
    name: String,
    writer: BufWriter<Sink>,
}

struct Sink {
    target: Target,
    /// The first fault, so that a file with a hole in it is never committed.
    fault: Option<String>,
    /// A pipe that closes fails the write, where it would otherwise swallow the rest.
    ends_work: bool,
}

enum Target {
    Stdout,
    InPlace(File),
    Replace(NamedTempFile, PathBuf),
    /// A pipe whose reader has gone, as with `| head`.
    Closed,
}

impl Output {
    /// Starts to write `path`, or standard output for `-`.
    pub fn create(path: &Path) -> Result<Output> {
        let name = name_of(path);
        let target = Target::open(path).map_err(|e| cannot_write(&name, e))?;
        Ok(Output {
            name,
            writer: BufWriter::with_capacity(1 << 16, Sink { target, fault: None, ends_work: false }),
        })
    }

    /// Says whether the work is for this output alone. If so, and its reader goes, a write gives
    /// [`Error::Closed`].
    pub fn alone(mut self, is_alone: bool) -> Self {
        self.writer.get_mut().ends_work = is_alone;
        self
    }

    /// Finishes the file and gives it its name.
    pub fn commit(mut self) -> Result<()> {
        self.writer.get_mut().ends_work = false;
        self.writer.flush().map_err(|e| self.error(e))?;
        let Sink { target, fault, .. } = self.writer.into_parts().0;
        let done = match (fault, target) {
            (Some(fault), _) => Err(io::Error::other(fault)),
            // Some file systems tell of a full disk only when the data is forced out.
            (None, Target::Replace(temp, path)) => {
                temp.as_file().sync_data().and_then(|()| temp.persist(path).map(drop).map_err(|e| e.error))
            }
            (None, _) => Ok(()),
        };
        done.map_err(|e| cannot_write(&self.name, e))
    }

    /// Writes the file's last `bytes`, and commits it.
    pub fn finish(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).map_err(|e| self.error(e))?;
        self.commit()
    }

    /// The error for a failed write to this file.
    pub fn error(&self, e: io::Error) -> Error {
        cannot_write(&self.name, e)
    }
}

impl Write for Output {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.writer.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Target {
    fn open(path: &Path) -> io::Result<Self> {
        if is_stdout(path) {
            return Ok(Self::Stdout);
        }
        let old = fs::metadata(path).ok();
        if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::Error::other("this is a folder; name a file in it"));
        }
        let descriptor =
            ["/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|name| path.starts_with(name));
        if descriptor || old.as_ref().is_some_and(|old| !old.is_file()) {
            return OpenOptions::new().append(true).open(path).map(Self::InPlace);
        }
        if old.is_some() {
            // A rename would replace even a file that is protected from writing.
            OpenOptions::new().write(true).open(path)?;
        }
        let path = paths::resolve(path)?;
        let create = |temp: &Path| OpenOptions::new().write(true).create_new(true).open(temp);
        let folder = path.parent().unwrap_or(&path);
        let temp = temporary(|| unfinished().make_in(folder, create))?;
        if let Some(old) = old {
            // Some file systems have no permissions to set, which is no reason to fail.
            temp.as_file().set_permissions(old.permissions()).ok();
        }
        Ok(Self::Replace(temp, path))
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.target {
            Target::Stdout => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()),
            Target::InPlace(file) => file.write_all(bytes),
            Target::Replace(temp, _) => temp.as_file_mut().write_all(bytes),
            Target::Closed => Ok(()),
        };
        match written {
            Err(e) if e.kind() == io::ErrorKind::BrokenPipe && self.ends_work => return Err(e),
            Err(e) if e.kind() == io::ErrorKind::BrokenPipe => self.target = Target::Closed,
            Err(e) => {
                self.fault.get_or_insert_with(|| e.to_string());
                return Err(e);
            }
            Ok(()) => {}
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Writes `bytes` as the whole of `path`.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Output::create(path)?.finish(bytes)
}

pub(super) fn cannot_write(name: &str, e: io::Error) -> Error {
    match e.kind() {
        io::ErrorKind::BrokenPipe => Error::Closed,
        io::ErrorKind::NotFound => {
            Error::at(name, "cannot write it: its folder does not exist; make it first")
        }
        io::ErrorKind::StorageFull => Error::at(name, format!("cannot write it: the disk is full: {e}")),
        _ => Error::at(name, format!("cannot write it: {e}")),
    }
}
