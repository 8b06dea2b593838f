//! Where a command's report goes.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::terminal::Terminal;
use crate::base::Result;
use crate::base::output::{Output, check_paths, is_stdout};
use crate::report::json;

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Output")]
pub struct Reports {
    /// Write the report as JSON; with `-` it goes to standard output, and nothing else does
    #[arg(long, value_name = "F")]
    pub json: Option<PathBuf>,
    /// Write the report as a page that works offline
    #[arg(long, value_name = "F")]
    pub html: Option<PathBuf>,
}

/// A command's report files, opened before its work so that a bad path costs no time.
pub struct Opened {
    json: Option<Output>,
    html: Option<Output>,
    stdout_taken: bool,
}

/// Refuses `outputs` that would overwrite one of `inputs`, or each other.
pub fn protect(inputs: &[PathBuf], outputs: &[&Path]) -> Result<()> {
    check_paths(&Vec::from_iter(inputs.iter().map(PathBuf::as_path)), outputs)
}

/// Opens the file of a flag, if the flag was given.
pub fn create(path: &Option<PathBuf>) -> Result<Option<Output>> {
    path.as_deref().map(Output::create).transpose()
}

impl Reports {
    /// Its files, and those of the `other` flags.
    pub fn paths<'a>(&'a self, other: &[&'a Option<PathBuf>]) -> Vec<&'a Path> {
        [&self.json, &self.html].iter().chain(other).filter_map(|path| path.as_deref()).collect()
    }

    /// `paths` are all the files that the command writes.
    pub fn open(&self, paths: &[&Path]) -> Result<Opened> {
        Ok(Opened {
            json: create(&self.json)?,
            html: create(&self.html)?,
            stdout_taken: paths.iter().any(|path| is_stdout(path)),
        })
    }
}

impl Opened {
    /// Writes the report in each form. The text goes to standard error if a file takes standard output.
    pub fn write(
        self,
        terminal: &Terminal,
        text: &str,
        value: &impl Serialize,
        page: impl FnOnce() -> String,
    ) -> Result<()> {
        terminal.aside("");
        if let Some(file) = self.json {
            file.finish(json::text(value)?.as_bytes())?;
        }
        if let Some(file) = self.html {
            file.finish(page().as_bytes())?;
        }
        if self.stdout_taken {
            terminal.aside(text);
            return Ok(());
        }
        terminal.print(text)
    }
}
