//! A program built from a table and compiled for a chip.

use std::time::Instant;

use super::{Job, ProgramChoice, Report, line_rate, mapped, tune};
use crate::base::Result;
use crate::chip::Chip;
use crate::compile::{Outcome, compile};
use crate::fib::{Family, Prefix};
use crate::programs::Built;

pub struct Design {
    pub chip: Chip,
    pub built: Built,
    /// The families of its routes and its synthetic traffic.
    pub families: Vec<Family>,
    /// A P4 program's own prefixes, which synthetic traffic goes to where there are no routes.
    pub aims: Vec<Prefix>,
    /// It is a P4 program whose tables nothing has filled, which matters only once packets run.
    pub lacks_entries: bool,
    pub outcome: Outcome,
    /// The report of `map`.
    pub report: Report,
}

impl Job<'_> {
    pub fn design(&self) -> Result<Design> {
        let started = Instant::now();
        let Job { chip, fib, families, headroom, .. } = *self;
        let built =
            tracing::info_span!("build", program = self.choice.name()).in_scope(|| match self.choice {
                ProgramChoice::Schemes(recipe) => recipe.build(fib, families, headroom, chip),
                ProgramChoice::File(file) => self.build_file(file),
                ProgramChoice::P4(program) => self.build_p4(program),
                ProgramChoice::Auto(search) => {
                    tune::winner(self, search)?.build(fib, families, headroom, chip)
                }
            })?;
        let built = self.complete(built)?;
        tracing::info!(program = built.name, tables = built.pipeline.tables.len(), "built");
        let outcome = compile(&built.pipeline, chip, self.seed)?;
        let mut report = mapped::report(self, &built, &outcome);
        line_rate::add(&mut report, chip);
        report.host.build_seconds = started.elapsed().as_secs_f64();
        let (families, aims) = match self.choice {
            ProgramChoice::P4(program) => (families.to_vec(), program.prefixes()),
            _ => (built.pipeline.families(), Vec::new()),
        };
        let lacks_entries = matches!(self.choice, ProgramChoice::P4(program) if program.lacks_entries());
        Ok(Design { chip: chip.clone(), built, families, aims, lacks_entries, outcome, report })
    }
}
