//! The independent checker of mappings.
//!
//! It reads a mapping's figures and the chip's rules, and calls none of the code that packs or places.

mod delays;
mod drmt;
mod fault;
mod memory;
mod order;
mod packing;
mod rmt;

use std::ops::Deref;

use super::mapping::{Mapping, Plan};
use crate::base::{Error, Result};
use crate::chip::{Chip, Core};
use fault::{Culprit, Finding, Rule};

/// A mapping that obeys every rule of its chip.
#[derive(Debug, Clone)]
pub struct Checked(Box<Mapping>);

impl Checked {
    pub fn new(mapping: Mapping, chip: &Chip) -> Result<Self> {
        match check(&mapping, chip) {
            Ok(()) => Ok(Self(Box::new(mapping))),
            Err(fault) => Err(Error::internal(format!("the checker rejects the mapping: {fault}"))),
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

fn check(mapping: &Mapping, chip: &Chip) -> Finding {
    memory::check(mapping, chip)?;
    match (&mapping.plan, &chip.core) {
        (Plan::Stages { stages, passes, waits, delays }, Core::Rmt(rmt)) => {
            order::check(mapping, chip, &order::Latency::of_stages())?;
            rmt::check(mapping, chip, rmt, *stages, &passes.raw)?;
            delays::check(mapping, rmt, waits, delays)
        }
        (Plan::Schedule { period, span, .. }, Core::Drmt(drmt)) => {
            order::check(mapping, chip, &order::Latency::of_processors(drmt))?;
            drmt::check(mapping, drmt, *period, *span)
        }
        _ => Culprit::Mapping.breaks(Rule::OtherArchitecture),
    }
}
