//! From a program and a chip to a mapping.
//!
//! [`lower`] turns steps into the chip's operations, [`layout`] packs entries into words, and
//! [`stages`] (RMT) or [`pool`] (dRMT) places them. Only [`check`], which knows the chip's rules
//! and nothing of the search, can make the [`Checked`] mapping that the simulator runs.

mod check;
mod delay;
mod layout;
mod lower;
mod mapping;
mod op;
mod pool;
mod room;
pub mod schedule;
mod stages;

#[cfg(test)]
mod tests;

pub use check::Checked;
pub use layout::{Layout, Shape};
#[cfg(test)]
pub use mapping::Resource;
pub use mapping::{Mapping, Piece, Plan, Shortage};
pub use op::{Action, Flag};
pub use pool::limits;

use crate::base::Result;
use crate::chip::{Chip, Core};
use crate::cram::Program;

/// What came of compiling.
pub enum Outcome {
    Fits(Checked),
    /// The mapping shows what the program would need.
    Short(Box<Mapping>, Shortage),
}

impl Outcome {
    pub fn mapping(&self) -> &Mapping {
        match self {
            Outcome::Fits(checked) => checked,
            Outcome::Short(mapping, _) => mapping,
        }
    }
}

pub fn compile(program: &Program, chip: &Chip, seed: u64) -> Result<Outcome> {
    let _span = tracing::info_span!("compile", chip = chip.name).entered();
    let mut mapping = Mapping::unplaced(lower::lower(program, chip), chip);
    let shortage = match &chip.core {
        Core::Rmt(rmt) => stages::place(&mut mapping, chip, rmt),
        Core::Drmt(drmt) => pool::place(&mut mapping, chip, drmt, seed)?,
    };
    let shortage = shortage.or_else(|| mapping.phv_shortage(chip));
    tracing::info!(operations = mapping.lowered.ops.len(), fits = shortage.is_none(), "placed");
    Ok(match shortage {
        Some(shortage) => Outcome::Short(Box::new(mapping), shortage),
        None => Outcome::Fits(Checked::new(mapping, chip)?),
    })
}
