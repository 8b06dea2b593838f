//! Which file a path stands for, and whether a command's paths get in each other's way.

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::base::text::printable;
use crate::base::{Error, Result};

/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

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
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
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

/// What to call `path` in a message about writing it.
pub fn name_of(path: &Path) -> String {
    if is_stdout(path) { "standard output".into() } else { printable(&path.to_string_lossy()).into_owned() }
}
