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

/// The reports of a command whose results are rows.
#[derive(clap::Args)]
pub struct RowReports {
    #[command(flatten)]
    pub reports: Reports,
    /// Write the results as CSV
    #[arg(long, value_name = "F")]
    csv: Option<PathBuf>,
}

/// A command's report files, opened before its work so that a bad path costs no time.
pub struct Opened {
    json: Option<Output>,
    html: Option<Output>,
    csv: Option<Output>,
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
            csv: None,
            stdout_taken: paths.iter().any(|path| is_stdout(path)),
        })
    }
}

impl RowReports {
    pub fn paths(&self) -> Vec<&Path> {
        self.reports.paths(&[&self.csv])
    }

    pub fn open(&self) -> Result<Opened> {
        let opened = self.reports.open(&self.paths())?;
        Ok(Opened { csv: create(&self.csv)?, ..opened })
    }

    /// Fails now if a file cannot be written, and leaves nothing open for a kill to strand.
    pub fn check(&self) -> Result<()> {
        // Opening a pipe and closing it again would end its reader.
        for path in self.paths() {
            if !path.exists() || path.is_file() || path.is_dir() {
                Output::create(path)?;
            }
        }
        Ok(())
    }
}

impl Opened {
    /// Writes the `rows`, if `--csv` asked for them.
    pub fn write_csv(&mut self, rows: impl FnOnce() -> String) -> Result<()> {
        self.csv.take().map_or(Ok(()), |file| file.finish(rows().as_bytes()))
    }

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
