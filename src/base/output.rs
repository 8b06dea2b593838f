//! Writing a file so that it appears whole or not at all.
//!
//! A file is written under a temporary name in its own folder and renamed at the end. What cannot
//! be renamed over (standard output, a device, a pipe) is written in place.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

use super::text::printable;
use super::{Error, Result};

/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// Every temporary file that this process has made.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// How many milliseconds the end of the process waits for a temporary file that is being made.
const PATIENCE_MS: u32 = 500;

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
        let path = resolve(path)?;
        let create = |temp: &Path| OpenOptions::new().write(true).create_new(true).open(temp);
        let folder = path.parent().unwrap_or(&path);
        let temp = temporary(|| {
            tempfile::Builder::new().prefix(".rmtsim-").suffix(".part").make_in(folder, create)
        })?;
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

/// The temporary file or folder that `make` makes, which [`remove_unfinished`] then knows of.
pub fn temporary<T: AsRef<Path>>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut paths = TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner);
    let file = make()?;
    paths.push(file.as_ref().to_owned());
    Ok(file)
}

/// Removes the temporary files and lets no more be made, before the process is ended.
pub fn remove_unfinished() {
    // The thread that ran out of memory may itself hold the lock.
    for _ in 0..PATIENCE_MS {
        if let Ok(paths) = TEMPORARY.try_lock() {
            for path in paths.iter() {
                fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)).ok();
            }
            return std::mem::forget(paths);
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Refuses paths that would destroy an input, mix two outputs, or read standard input twice.
pub fn check_paths(inputs: &[&Path], outputs: &[&Path]) -> Result<()> {
    if inputs.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::input("standard input (`-`) is named for two inputs; give one of them as a file"));
    }
    if outputs.iter().filter(|path| is_stdout(path)).count() > 1 {
        return Err(Error::input(
            "standard output (`-`) is named for two outputs; write one of them to a file",
        ));
    }
    let mut written = Vec::new();
    for &output in outputs {
        let Some(file) = identify(if is_stdout(output) { Path::new("/dev/stdout") } else { output }) else {
            continue;
        };
        // An input that is no file, such as a built-in chip's name, has nothing to lose.
        let same = |path: &Path| path.exists() && identify(path).as_ref() == Some(&file);
        if let Some(input) =
            inputs.iter().find(|path| same(if is_stdin(path) { Path::new("/dev/stdin") } else { path }))
        {
            let input = if is_stdin(input) { "standard input".into() } else { name_of(input) };
            let cause = format!("this output is also an input ({input}); write to another file");
            return Err(Error::at(name_of(output), cause));
        }
        if written.contains(&file) {
            return Err(Error::at(name_of(output), "two outputs go to this file; give each its own"));
        }
        written.push(file);
    }
    Ok(())
}

#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

/// Which file `path` is or will be. Devices such as `/dev/null` may be shared, and get `None`.
fn identify(path: &Path) -> Option<Identity> {
    match fs::metadata(path) {
        Ok(meta) if !meta.is_file() => None,
        #[cfg(unix)]
        Ok(meta) => {
            use std::os::unix::fs::MetadataExt;
            Some(Identity::Inode(meta.dev(), meta.ino()))
        }
        _ => resolve(path).ok().map(Identity::Path),
    }
}

/// `path` with every link followed, though the file itself may not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MAX_LINKS {
        let (Some(folder), Some(file)) = (path.parent(), path.file_name()) else {
            return Err(io::Error::other("this is no file name"));
        };
        match fs::read_link(&path) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(folder.canonicalize()?.join(file)),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

fn is_stdin(path: &Path) -> bool {
    ["-", "/dev/stdin", "/dev/fd/0", "/proc/self/fd/0"].iter().any(|name| path == Path::new(name))
}

/// Whether `path` names standard output.
pub fn is_stdout(path: &Path) -> bool {
    ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path == Path::new(name))
}

pub(super) fn name_of(path: &Path) -> String {
    if is_stdout(path) { "standard output".into() } else { printable(&path.to_string_lossy()).into_owned() }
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
