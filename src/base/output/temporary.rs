//! The temporary files and folders of this process, so that it leaves none behind however it ends.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;
use std::{fs, io};

/// Every temporary file that this process has made.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
/// How many milliseconds the end of the process waits for a temporary file that is being made.
const PATIENCE_MS: u32 = 500;

/// Names an output that is not finished yet.
pub fn unfinished() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".rmtsim-").suffix(".part");
    builder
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
