//! Counting what a warning will tell of.

use std::fmt::Display;

use crate::base::text::counted;

/// Why routes are left out, as the warning words it.
pub const NOT_SELECTED: &str = "left out, as not selected for forwarding";
pub const NOT_UNICAST: &str = "left out, as not in a table of unicast IP routes";
pub const FOR_SOME_SOURCES: &str = "left out, as only for some sources";

/// How often something happened, and the first case.
#[derive(Default)]
pub struct Tally {
    count: u64,
    first: String,
}

impl Tally {
    pub fn add(&mut self, case: impl Display) {
        self.add_many(1, case);
    }

    pub fn add_many(&mut self, count: u64, case: impl Display) {
        if self.count == 0 && count > 0 {
            self.first = case.to_string();
        }
        self.count += count;
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The warning, if there was any case: the count of `noun`, then `what` became of them.
    pub fn note(&self, noun: &str, what: &str) -> Option<String> {
        (self.count > 0).then(|| format!("{} {what} (such as {})", counted(self.count, noun), self.first))
    }

    /// The warning for a tally of prefixes with host bits.
    pub fn host_bits_note(&self) -> Option<String> {
        self.note("prefix", "with host bits set past the length; the bits are cleared")
    }
}
