//! A copy of a trace that can be read only once, for a command that runs it many times.

use std::fs::File;
use std::io;

use tempfile::NamedTempFile;

use crate::base::output::temporary;
use crate::base::{Error, Result};
use crate::study::Traffic;

/// If `traffic` comes from a pipe, points it at a copy, which lasts as long as the result.
pub fn spool(traffic: &mut Traffic) -> Result<Option<NamedTempFile>> {
    let Traffic::File(path) = traffic else { return Ok(None) };
    let from_stdin = path.as_os_str() == "-";
    if !from_stdin && (path.is_file() || path.is_dir() || !path.exists()) {
        return Ok(None);
    }
    let make_copy = || -> io::Result<NamedTempFile> {
        let mut copy = temporary(|| NamedTempFile::with_prefix("piped-trace-"))?;
        match from_stdin {
            true => io::copy(&mut io::stdin(), &mut copy)?,
            false => io::copy(&mut File::open(&path)?, &mut copy)?,
        };
        Ok(copy)
    };
    let copy = make_copy().map_err(|error| Error::at("a temporary copy of the trace", error))?;
    *path = copy.path().to_owned();
    Ok(Some(copy))
}
