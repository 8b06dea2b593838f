//! What reading one file found, beside its records.

use crate::base::input::Input;
use crate::base::text::counted;

pub struct FileRead {
    /// The file's name, format and compression.
    pub source: String,
    /// Where and how the file is cut short, if it is.
    pub cut: Option<String>,
}

impl FileRead {
    pub fn new(input: &Input, format: &str, cut: Option<String>) -> Self {
        let stream = || format!("its compressed data ends early, after {}", counted(input.offset(), "byte"));
        Self { source: input.describe(format), cut: input.is_cut().then(stream).or(cut) }
    }

    /// Refuses a file that is cut short, or gives the warning for it if that is `allowed`.
    pub fn check_cut(&self, allowed: bool) -> Result<Option<String>, String> {
        let Some(how) = &self.cut else { return Ok(None) };
        let cause = format!("the file is cut short (truncated): {how}");
        if allowed {
            Ok(Some(format!("{cause}; its whole records are used")))
        } else {
            Err(format!("{cause}; get the whole file, or pass --allow-truncated to use its whole records"))
        }
    }
}
