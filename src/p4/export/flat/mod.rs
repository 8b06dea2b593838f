//! A mapping's operations, as the target can run them. Every value is still written once.

mod list;
mod passes;
mod presets;
mod read;
mod tofino;

pub use list::{Exit, Flat, FlatOp, Query, Work};

use super::source::Source;
use crate::base::Result;

pub fn flatten(source: &Source) -> Result<Flat> {
    let mut flat = read::read(source);
    flat.drop_unused();
    if source.target.is_tofino() {
        passes::cut_between_passes(&mut flat, source)?;
        tofino::use_its_instructions(&mut flat, source)?;
        flat.drop_unused();
        presets::copy_shared_bits_ahead(&mut flat);
    }
    Ok(flat)
}
