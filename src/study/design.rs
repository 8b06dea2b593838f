//! A program built from a table and compiled for a chip.

use std::sync::Arc;
use std::time::Instant;

use super::{Choice, Report, line_rate, mapped, tune};
use crate::base::Result;
use crate::chip::Chip;
use crate::compile::{Layout, Outcome, Shape, compile};
use crate::fib::{Family, Fib};
use crate::pipeline::TableKind;
use crate::programs::{Built, Builtin, Costs, Front, no_updates};

/// What to build, from what, for which chip.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub chip: &'a Chip,
    pub choice: &'a Choice,
    /// The programs that run before it.
    pub with: &'a [Front],
    pub fib: &'a Fib,
    pub families: &'a [Family],
    /// The share of spare entries in each table, if routes will change.
    pub headroom: Option<f64>,
    pub seed: u64,
}

pub struct Design {
    pub chip: Chip,
    pub built: Built,
    pub outcome: Outcome,
    /// The report of `map`.
    pub report: Report,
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

    pub fn design(&self) -> Result<Design> {
        let started = Instant::now();
        let Job { chip, fib, families, headroom, .. } = *self;
        let built =
            tracing::info_span!("build", program = self.choice.name()).in_scope(|| match self.choice {
                Choice::Schemes(recipe) => recipe.build(fib, families, headroom, chip),
                Choice::File(file) if headroom.is_some() => Err(no_updates(file.name())),
                Choice::File(file) => file.build(fib, families),
                Choice::Auto(search) => tune::winner(self, search)?.build(fib, families, headroom, chip),
            })?;
        let built = self.complete(built)?;
        tracing::info!(program = built.name, tables = built.pipeline.tables.len(), "built");
        let outcome = compile(&built.pipeline, chip, self.seed)?;
        let mut report = mapped::report(self, &built, &outcome);
        line_rate::add(&mut report, chip);
        report.host.build_seconds = started.elapsed().as_secs_f64();
        Ok(Design { chip: chip.clone(), built, outcome, report })
    }
}
