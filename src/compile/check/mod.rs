//! The independent checker of mappings.
//!
//! It reads a mapping's figures and the chip's rules, and calls none of the code that packs or places.

mod memory;
mod order;

use std::ops::Deref;

use super::Mapping;
use crate::base::{Error, Result};
use crate::chip::Chip;

/// What is wrong with a mapping.
type Verdict = Result<(), String>;

fn require(holds: bool, complaint: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(complaint()) }
}

/// A mapping that obeys every rule of its chip.
#[derive(Debug, Clone)]
pub struct Checked(Box<Mapping>);

impl Checked {
    pub fn new(mapping: Mapping, chip: &Chip) -> Result<Self> {
        match memory::check(&mapping, chip).and_then(|()| order::check(&mapping, chip)) {
            Ok(()) => Ok(Self(Box::new(mapping))),
            Err(cause) => Err(Error::internal(format!("the checker rejects the mapping: {cause}"))),
        }
    }

    /// A mapping that was not checked, to show what running a bad one does.
    #[cfg(test)]
    pub fn trusting(mapping: Mapping) -> Self {
        Self(Box::new(mapping))
    }
}

impl Deref for Checked {
    type Target = Mapping;

    fn deref(&self) -> &Mapping {
        &self.0
    }
}
