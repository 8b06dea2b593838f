//! Runs the user's own P4 compiler.

use std::path::Path;
use std::process::Command;

use super::document::Document;
use crate::base::input::name_of;
use crate::base::lines::read_small;
use crate::base::text::printable;
use crate::base::{Error, Result};

const COMPILER: &str = "p4c-bm2-ss";
/// How many of the compiler's last lines an error shows.
const SHOWN_LINES: usize = 30;

/// The JSON that it makes of `source`.
pub fn compile(source: &Path) -> Result<String> {
    let at = |cause: String| Error::at(name_of(source), cause);
    let absolute = std::fs::canonicalize(source).map_err(|error| at(error.to_string()))?;
    let folder = tempfile::tempdir().map_err(|error| at(format!("a temporary folder: {error}")))?;
    let json = folder.path().join("program.json");
    // A name that starts with a dash would be taken for an option.
    let given = if source.to_string_lossy().starts_with('-') { &absolute } else { source };
    let ran = Command::new(COMPILER).arg(given).arg("-o").arg(&json).output().map_err(|error| {
        at(format!(
            "{COMPILER} could not be run ({error}); put it on the PATH, or compile elsewhere with \
             `{COMPILER} program.p4 -o program.json` and give the JSON"
        ))
    })?;
    if !ran.status.success() {
        let said = String::from_utf8_lossy(&ran.stderr);
        let lines: Vec<_> = said.lines().map(printable).collect();
        return Err(at(format!(
            "{COMPILER} refused it:\n{}",
            lines[lines.len().saturating_sub(SHOWN_LINES)..].join("\n")
        )));
    }
    read_small(&json, Document::MAX_BYTES)
}
