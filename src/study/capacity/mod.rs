//! The largest table that a program holds on a chip.
//!
//! Tables of several sizes are made and *probed*: the program is reduced to its tables' sizes and
//! placed. The search ends with a size that fits and one at most 1% larger that does not, and the
//! first is then built with all its entries, placed and checked. Placement is a heuristic, so a
//! still larger table may happen to fit.

mod bracket;
mod outlook;
mod rivals;
mod scaler;

use std::time::Instant;

use serde::Serialize;

use super::tune::winner;
use super::{Choice, Job, Report, Watcher};
use crate::base::text::{counted, grouped};
use crate::base::{Error, Result};
use crate::chip::Core;
use crate::compile::{Footprint, Outcome, Plan, Shortage, compile};
use crate::fib::{Family, Fib};
use crate::programs::{Built, Recipe, Sizing, no_updates};
use bracket::Bracket;
pub use outlook::Outlook;
pub use scaler::Scaler;

/// The scheme with which `auto` starts. It needs no chain of stages, so it usually holds most.
const LEADER: &str = "strata";

/// The report of the largest table that fits; or where none does, of the smallest.
#[derive(Debug, Clone, Serialize)]
pub struct Capacity {
    #[serde(flatten)]
    pub report: Report,
    /// What runs out next, in words.
    pub limit: String,
    pub capacity: Findings,
}

#[derive(Debug, Clone, Serialize)]
pub struct Findings {
    /// 0 if no table fits.
    pub routes: u64,
    /// The table that was scaled.
    pub base_routes: u64,
    /// The size that did not fit, and why. `None` if scaling gives no larger table.
    pub next_routes: Option<u64>,
    pub shortage: Option<Shortage>,
    /// The passes that were allowed; `None` on dRMT.
    pub max_passes: Option<u32>,
    pub extrapolation: Vec<Outlook>,
    /// Every size that was tried, rising.
    pub tried: Vec<Tried>,
}

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Tried {
    pub routes: u64,
    pub fits: bool,
    pub sram_pages: u64,
    pub tcam_blocks: u64,
    pub stages: Option<u64>,
}

/// What one table takes.
struct Probe {
    /// The program, with a search settled.
    choice: Choice,
    shortage: Option<Shortage>,
    /// How full the scarcest resource is.
    load: f64,
    tried: Tried,
}

impl Probe {
    fn of(job: &Job) -> Result<Self> {
        let Job { chip, fib, families, headroom, .. } = *job;
        let built = match job.choice {
            Choice::Auto(search) => {
                return Self::of(&Job { choice: &Choice::Schemes(winner(job, search)?), ..*job });
            }
            Choice::Schemes(recipe) => {
                let parts = families
                    .iter()
                    .map(|&family| recipe.part(fib, family, headroom, chip, Some(&Sizing::default())));
                Built::assemble(recipe.name(), parts.collect::<Result<_>>()?, false)?
            }
            Choice::File(file) if headroom.is_some() => return Err(no_updates(file.name())),
            Choice::File(file) => file.build(fib, families)?,
        };
        let outcome = compile(&built.program, chip, job.seed)?;
        let Footprint { pages: sram_pages, blocks: tcam_blocks } = outcome.mapping().total_memory();
        let share = |used: u64, each: u32| used as f64 / (f64::from(each) * f64::from(chip.units())).max(1.0);
        let mut load = share(sram_pages, chip.sram_pages).max(share(tcam_blocks, chip.tcam_blocks));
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
        Ok(Self { choice: job.choice.clone(), shortage, load, tried })
    }
}

/// The capacity of `job`'s chip and program, for tables from `scaler`. `None` if it was stopped.
pub fn capacity(job: &Job, scaler: &Scaler, watcher: Watcher) -> Result<Option<Capacity>> {
    if matches!(job.choice, Choice::File(file) if !file.uses_routes()) {
        let cause = "it takes no entries from the routing table, so it has no capacity; use `rmtsim map`";
        return Err(Error::at(job.choice.name(), cause));
    }
    let started = Instant::now();
    let mut bracket = Bracket::new(scaler.least()..=scaler.most(), scaler.base());
    // A search at every size is too slow, so `auto` keeps to one design for as long as that fits.
    let mut design = match job.choice {
        Choice::Auto(search) => Choice::Schemes(Recipe::named(LEADER, search.params.clone())?),
        other => other.clone(),
    };
    let mut probes = Vec::new();
    while !watcher.stopped() {
        let probe = match (bracket.next(), job.choice, ends(&probes).1) {
            (Some(routes), ..) => {
                (watcher.progress)("trying sizes", bracket.progress());
                Probe::of(&Job { choice: &design, fib: &scaler.table(routes)?, ..*job })?
            }
            (None, Choice::Auto(search), Some(short)) => {
                let Some(probe) = rivals::rival(job, search, scaler, short.tried.routes, watcher)? else {
                    break;
                };
                probes.retain(|probe| probe.tried.fits);
                design = probe.choice.clone();
                probe
            }
            (None, ..) => break,
        };
        bracket.record(probe.tried.routes, probe.tried.fits, probe.load);
        probes.push(probe);
    }
    if watcher.stopped() {
        return Ok(None);
    }
    (watcher.progress)("building the table", 0.0);
    let mut capacity = conclude(job, scaler, &probes)?;
    capacity.report.host.build_seconds = started.elapsed().as_secs_f64();
    Ok(Some(capacity))
}

/// The largest probe that fits, and the least that does not.
fn ends(probes: &[Probe]) -> (Option<&Probe>, Option<&Probe>) {
    let that = |fit| probes.iter().filter(move |probe| probe.tried.fits == fit);
    (that(true).max_by_key(|probe| probe.tried.routes), that(false).min_by_key(|probe| probe.tried.routes))
}

fn conclude(job: &Job, scaler: &Scaler, probes: &[Probe]) -> Result<Capacity> {
    let (largest, short) = ends(probes);
    let shown = largest.or(short).ok_or_else(|| Error::internal("no table was tried"))?;
    let fib = scaler.table(shown.tried.routes)?;
    let mut report = Job { choice: &shown.choice, fib: &fib, ..*job }.design()?.report;
    if report.mapping.fits != shown.tried.fits {
        return Err(Error::internal("a program was placed differently with its entries and without"));
    }
    if matches!(job.choice, Choice::Auto(_)) {
        (report.auto, report.notes) = (true, Vec::new());
    }
    let shortage = short.and_then(|short| short.shortage.clone());
    let limit = match (short, &shortage) {
        (Some(short), Some(shortage)) => format!("at {}, {shortage}", counted(short.tried.routes, "route")),
        _ if scaler.most() == Fib::MAX_ROUTES as u64 => {
            format!("rmtsim, not the chip: a table may hold {} routes", grouped(scaler.most()))
        }
        _ => {
            "scaling, not the chip: the first three bits of an IPv6 address have room for only eight copies \
              of this table"
                .to_owned()
        }
    };
    let held = [(Family::Ipv4, report.fib.ipv4), (Family::Ipv6, report.fib.ipv6)];
    let held = held.into_iter().filter(|held| held.1 > 0 && largest.is_some());
    let mut tried: Vec<Tried> = probes.iter().map(|probe| probe.tried).collect();
    tried.sort_by_key(|tried| tried.routes);
    let capacity = Findings {
        routes: largest.map_or(0, |largest| largest.tried.routes),
        base_routes: scaler.base(),
        next_routes: short.map(|short| short.tried.routes),
        shortage,
        max_passes: if let Core::Rmt(rmt) = job.chip.core { Some(rmt.max_passes) } else { None },
        extrapolation: held.flat_map(|(family, routes)| outlook::outlooks(family, routes)).collect(),
        tried,
    };
    Ok(Capacity { report, limit, capacity })
}
