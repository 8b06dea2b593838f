//! A program, a table and a chip, before anything is built.

use std::sync::Arc;

use super::choice::ProgramChoice;
use crate::base::{Error, Result};
use crate::chip::Chip;
use crate::compile::{Layout, Shape};
use crate::fib::{Family, Fib};
use crate::p4::{Loaded, P4Program};
use crate::pipeline::TableKind;
use crate::programs::{Built, Builtin, Costs, Front, ProgramFile, no_updates};

/// What to build, from what, for which chip.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub chip: &'a Chip,
    pub choice: &'a ProgramChoice,
    /// The programs that run before it.
    pub with: &'a [Front],
    pub fib: &'a Fib,
    pub families: &'a [Family],
    /// The share of spare entries in each table, if routes will change.
    pub headroom: Option<f64>,
    pub seed: u64,
}

impl Costs for Chip {
    fn table(&self, kind: TableKind, key_bits: u32, data_bits: u32, entries: u64) -> (u64, u64) {
        let layout = Layout::new(&Shape::plain(kind, key_bits, data_bits, entries), self);
        (layout.pages(layout.slots), layout.blocks(layout.slots))
    }

    fn pages_per_block(&self) -> f64 {
        // A chip with no TCAM makes a block dearer than any amount of SRAM.
        f64::from(self.sram_pages.max(1)) / f64::from(self.tcam_blocks).max(1e-9)
    }
}

impl Job<'_> {
    /// The seed of everything that is random, unless the user says.
    pub const DEFAULT_SEED: u64 = 1;
    /// The headroom of a design that takes updates, unless the user says.
    pub const DEFAULT_HEADROOM: f64 = 0.1;

    /// `built`, with the programs in front of it and the choice among equal paths behind it.
    pub fn complete(&self, built: Built) -> Result<Built> {
        let families = built.pipeline.families();
        let mut fronts: Vec<Arc<Built>> = Vec::new();
        for front in self.with {
            if front.file.uses_routes() && self.headroom.is_some() {
                return Err(no_updates(front.file.name()));
            }
            fronts.extend(front.build(self.fib, &families)?);
        }
        Ok(built.complete(fronts))
    }

    /// Whether `scheme` can take the updates and the VRFs that there are.
    pub fn suits(&self, scheme: &Builtin) -> bool {
        (scheme.updates || self.headroom.is_none()) && (scheme.vrfs || self.fib.vrfs.is_none())
    }

    pub fn build_file(&self, file: &ProgramFile) -> Result<Built> {
        if self.headroom.is_some() {
            return Err(no_updates(file.name()));
        }
        file.build(self.fib, self.families)
    }

    pub fn build_p4(&self, program: &P4Program) -> Result<Built> {
        let refused = [
            (self.headroom.is_some(), "--updates or --headroom"),
            (!self.with.is_empty(), "--with"),
            (self.fib.ecmp, "--ecmp"),
        ];
        if let Some((_, flag)) = refused.into_iter().find(|(given, _)| *given) {
            return Err(Error::at(program.name(), format!("a P4 program takes no {flag}")));
        }
        let Loaded { pipeline, warnings, notes } =
            program.build(self.fib, self.families, self.chip.pipes * self.chip.ports)?;
        Ok(Built { warnings, notes, ..Built::of_pipeline(program.name(), pipeline) })
    }
}
