//! What a program takes of a chip with one table, found from its tables' sizes alone.

use serde::Serialize;

use crate::base::Result;
use crate::chip::Core;
use crate::compile::{Footprint, Outcome, Plan, Shortage, compile};
use crate::programs::{Built, Sizing};
use crate::study::tune::winner;
use crate::study::{Job, ProgramChoice};

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Tried {
    pub routes: u64,
    pub fits: bool,
    pub sram_pages: u64,
    pub tcam_blocks: u64,
    pub stages: Option<u64>,
}

pub struct Probe {
    /// The program. For `auto`, it is the design that the search found.
    pub choice: ProgramChoice,
    pub shortage: Option<Shortage>,
    /// How full the scarcest resource is, with 1 for full.
    pub load: f64,
    /// How full the fuller of SRAM and TCAM is.
    pub memory_load: f64,
    pub tried: Tried,
}

impl Probe {
    pub fn of(job: &Job) -> Result<Self> {
        let Job { chip, fib, families, headroom, .. } = *job;
        let built = match job.choice {
            ProgramChoice::Auto(search) => {
                return Self::of(&Job { choice: &ProgramChoice::Schemes(winner(job, search)?), ..*job });
            }
            ProgramChoice::Schemes(recipe) => {
                let parts = families
                    .iter()
                    .map(|&family| recipe.part(fib, family, headroom, chip, Some(&Sizing::default())));
                Built::assemble(recipe.name(), parts.collect::<Result<_>>()?, false)?
            }
            ProgramChoice::File(file) => job.build_file(file)?,
            ProgramChoice::P4(program) => job.build_p4(program)?,
        };
        let built = job.complete(built)?;
        let outcome = compile(&built.pipeline, chip, job.seed)?;
        let Footprint { pages: sram_pages, blocks: tcam_blocks } = outcome.mapping().total_memory();
        let share = |used: u64, each: u32| used as f64 / (f64::from(each) * f64::from(chip.units())).max(1.0);
        let memory_load = share(sram_pages, chip.sram_pages).max(share(tcam_blocks, chip.tcam_blocks));
        let mut load = memory_load;
        let mut tried =
            Tried { routes: fib.all().len() as u64, fits: true, sram_pages, tcam_blocks, stages: None };
        if let (&Plan::Stages { stages, .. }, Core::Rmt(rmt)) = (&outcome.mapping().plan, chip.core) {
            // On average the last stage is half full.
            load = load.max((stages as f64 - 0.5) / f64::from(rmt.stages * rmt.max_passes));
            tried.stages = Some(stages);
        }
        let shortage = if let Outcome::Short(_, shortage) = outcome { Some(shortage) } else { None };
        tried.fits = shortage.is_none();
        tracing::info!(routes = tried.routes, program = built.name, fits = tried.fits, load, "probed");
        Ok(Self { choice: job.choice.clone(), shortage, load, memory_load, tried })
    }
}
