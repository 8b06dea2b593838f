//! From a pipeline and a chip to a mapping.
//!
//! [`lower`] turns it into the chip's operations, [`layout`] packs entries into words, and
//! [`stages`] (RMT) or [`pool`] (dRMT) places them. Only [`check`], which knows the chip's rules
//! and nothing of the search, can make the [`Checked`] mapping that the simulator runs.

mod check;
mod layout;
mod lower;
mod lowered;
mod mapping;
mod op;
mod pool;
mod room;
pub mod schedule;
mod shape;
mod shortage;
mod stages;
mod turns;

#[cfg(test)]
mod tests;

pub use check::Checked;
pub use layout::Layout;
pub use lower::{next_hop_entries, next_hop_table_name};
pub use lowered::{Answer, LoweredTable};
pub use mapping::{Footprint, Mapping, Piece, Plan, StageWait};
pub use op::{Action, Computation, Op, Test, Update};
pub use pool::limits;
pub use shape::Shape;
#[cfg(test)]
pub use shortage::Resource;
pub use shortage::Shortage;

use crate::base::Result;
use crate::chip::{Chip, Core};
use crate::pipeline::Pipeline;
use mapping::{Layouts, Placed};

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

pub fn compile(pipeline: &Pipeline, chip: &Chip, seed: u64) -> Result<Outcome> {
    let _span = tracing::info_span!("compile", chip = chip.name).entered();
    let (lowered, impossible) = lower::lower(pipeline, chip);
    let layouts: Layouts = lowered.tables.iter().map(|table| Layout::new(&table.shape, chip)).collect();
    let Placed { pieces, moments, plan, shortage } = match &chip.core {
        Core::Rmt(rmt) => stages::place(&lowered, &layouts, chip, rmt),
        Core::Drmt(drmt) => pool::place(&lowered, &layouts, chip, drmt, seed)?,
    };
    let mapping = Mapping { lowered, layouts, pieces, moments, plan };
    let shortage = impossible.or(shortage).or_else(|| mapping.phv_shortage(chip));
    tracing::info!(operations = mapping.lowered.ops.len(), fits = shortage.is_none(), "placed");
    Ok(match shortage {
        Some(shortage) => Outcome::Short(Box::new(mapping), shortage),
        None => Outcome::Fits(Checked::new(mapping, chip)?),
    })
}
