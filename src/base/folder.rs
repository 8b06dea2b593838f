//! Writing a folder so that it appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::output::{cannot_write, is_stdout, name_of, temporary, unfinished};
use super::text::excerpt;
use super::{Error, Result};

/// A folder being written, under a temporary name beside its own. Dropped without
/// [`Folder::commit`], it leaves nothing behind.
pub struct Folder {
    name: String,
    path: PathBuf,
    /// It holds the new folder, and at the end the old one.
    scratch: TempDir,
    is_replaceable: fn(&Path) -> bool,
}

impl Folder {
    /// Starts to write `path`. One that is there is replaced, if all of its files are `is_replaceable`.
    pub fn create(path: &Path, is_replaceable: fn(&Path) -> bool) -> Result<Self> {
        let name = name_of(path);
        if is_stdout(path) {
            return Err(Error::at(name, "several files cannot go there; name a folder"));
        }
        let failed = |error| cannot_write(&name, error);
        let path = path.canonicalize().or_else(|_| std::path::absolute(path)).map_err(failed)?;
        check(&name, &path, is_replaceable)?;
        let scratch = temporary(|| unfinished().tempdir_in(path.parent().unwrap_or(&path)));
        let folder = Self { scratch: scratch.map_err(failed)?, name: name.clone(), path, is_replaceable };
        fs::create_dir(folder.unfinished()).map_err(failed)?;
        Ok(folder)
    }

    fn unfinished(&self) -> PathBuf {
        self.scratch.path().join("new")
    }

    /// Makes the file `name`, which may lie in a folder of its own, and has `fill` write it.
    pub fn write<T>(
        &self,
        name: &str,
        fill: impl FnOnce(&mut BufWriter<File>) -> io::Result<T>,
    ) -> Result<T> {
        let path = self.unfinished().join(name);
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(&path))?;
            let mut out = BufWriter::with_capacity(1 << 16, File::create(&path)?);
            let filled = fill(&mut out)?;
            // Some file systems tell of a full disk only when the data is forced out.
            out.into_inner()?.sync_data().map(|()| filled)
        };
        write().map_err(|error| cannot_write(&self.name, error))
    }

    /// Gives the folder its name.
    pub fn commit(self) -> Result<()> {
        check(&self.name, &self.path, self.is_replaceable)?;
        let old = self.scratch.path().join("old");
        let replace = || {
            if self.path.exists() {
                fs::rename(&self.path, &old)?;
            }
            fs::rename(self.unfinished(), &self.path).inspect_err(|_| _ = fs::rename(&old, &self.path))
        };
        replace().map_err(|error| cannot_write(&self.name, error))
    }
}

/// Refuses a `path` that holds anything that must not be lost.
fn check(name: &str, path: &Path, is_replaceable: fn(&Path) -> bool) -> Result<()> {
    if !path.exists() {
        return Ok(());
    } else if !path.is_dir() {
        return Err(Error::at(name, "this is no folder; name one that is new or empty"));
    } else if std::env::current_dir()
        .and_then(fs::canonicalize)
        .is_ok_and(|current| current.starts_with(path))
    {
        return Err(Error::at(name, "the working folder cannot be replaced; name a folder in it"));
    }
    let mut pending = vec![PathBuf::new()];
    while let Some(folder) = pending.pop() {
        let entries = fs::read_dir(path.join(&folder)).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        for entry in entries.map_err(|error| cannot_write(name, error))? {
            let inner = folder.join(entry.file_name());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                pending.push(inner);
            } else if !is_replaceable(&inner) {
                let file = excerpt(&inner.to_string_lossy());
                return Err(Error::at(
                    name,
                    format!("it holds {file}, which would be lost; name a new folder"),
                ));
            }
        }
    }
    Ok(())
}
