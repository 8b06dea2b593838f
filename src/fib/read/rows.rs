//! The lines of a text table: first a sample to tell the format by, then all of them in turn.

use std::fmt::Display;

use super::file_read::FileRead;
use crate::base::lines::{Line, Lines};
use crate::base::text::excerpt;
use crate::base::{Error, Result};

/// Enough to get past a login banner or a licence.
const SAMPLE_LINES: usize = 500;
const SAMPLE_BYTES: usize = 1 << 20;
/// A table this long was written by a program, which would have ended its last line.
pub const LONG_ROWS: u64 = 1000;

/// Why a line cannot be read.
pub enum Fault {
    Bad(String),
    /// The line lacks its end, as the last one of a file that is cut short does.
    Unfinished(String),
}

impl Fault {
    /// For a last line that may be the start of a longer one.
    pub fn looks_unfinished(text: &str) -> Self {
        Fault::Unfinished(format!("{} looks unfinished", excerpt(text)))
    }

    pub fn into_cause(self) -> String {
        let (Fault::Bad(cause) | Fault::Unfinished(cause)) = self;
        cause
    }
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Fault::Bad(cause)
    }
}

impl Line<'_> {
    /// Whether this is neither blank nor a comment.
    #[inline]
    pub(super) fn is_content(&self) -> bool {
        self.text.trim_start().bytes().next().is_some_and(|first| !matches!(first, b'#' | b';'))
    }
}

struct OwnedLine {
    text: String,
    number: u64,
    ended: bool,
}

impl OwnedLine {
    fn as_line(&self) -> Line<'_> {
        Line { text: &self.text, number: self.number, ended: self.ended }
    }
}

/// The first lines of a file, and the way to the rest.
pub struct Sample {
    first: Vec<OwnedLine>,
    lines: Lines,
}

impl Sample {
    pub fn take(mut lines: Lines) -> Result<Self> {
        let (mut first, mut bytes, mut content) = (Vec::new(), 0, 0);
        while content < SAMPLE_LINES && bytes < SAMPLE_BYTES {
            let Some(line) = lines.next()? else { break };
            content += usize::from(line.is_content());
            // Blank lines count too, so that the sample stays small whatever the file holds.
            bytes += line.text.len() + 16;
            first.push(OwnedLine { text: line.text.to_owned(), number: line.number, ended: line.ended });
        }
        Ok(Self { first, lines })
    }

    /// The lines of the sample.
    pub fn all(&self) -> impl Iterator<Item = Line<'_>> {
        self.first.iter().map(OwnedLine::as_line)
    }

    /// Those that are neither blank nor comments.
    pub fn content(&self) -> impl Iterator<Item = Line<'_>> {
        self.all().filter(Line::is_content)
    }

    /// What to call the file in a message.
    pub fn name(&self) -> &str {
        self.lines.input().name()
    }

    /// An error about the line `number`.
    pub fn error(&self, number: u64, cause: impl Display) -> Error {
        self.lines.error(number, cause)
    }

    /// Calls `read` for every line of the file, which is in `format`.
    pub fn each(mut self, format: &str, mut read: impl FnMut(Line) -> Result<(), Fault>) -> Result<FileRead> {
        let mut first = self.first.iter().map(OwnedLine::as_line);
        let mut cut = None;
        loop {
            let line = if let Some(line) = first.next() { Some(line) } else { self.lines.next()? };
            let Some(line @ Line { number, ended, .. }) = line else { break };
            match read(line) {
                Ok(()) => {}
                Err(Fault::Unfinished(cause)) if !ended && number > 1 => {
                    cut = Some(format!("line {number} has no line end, and {cause}"));
                }
                Err(fault) => return Err(self.lines.error(number, fault.into_cause())),
            }
        }
        Ok(FileRead::new(self.lines.input(), format, cut))
    }
}

/// The warning for a long table whose last line, `number`, has no line end and may yet be whole.
pub fn unended_note(number: u64) -> String {
    format!("line {number} has no line end, so the file may be cut short")
}
