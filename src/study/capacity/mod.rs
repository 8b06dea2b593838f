//! The largest table that a program holds on a chip.
//!
//! Tables of several sizes are made and *probed*: the program is reduced to its tables' sizes and
//! placed. The search ends with a size that fits and one at most 1% larger that does not, and the
//! first is then built with all its entries, placed and checked. Placement is a heuristic, so a
//! still larger table may happen to fit.

mod bracket;
mod outlook;
mod probe;
mod rivals;
mod scaler;

use std::time::Instant;

use serde::Serialize;

use super::{Job, ProgramChoice, Report, Watcher};
use crate::base::text::{counted, grouped};
use crate::base::{Error, Result};
use crate::chip::{Chip, Core};
use crate::compile::Shortage;
use crate::fib::{Family, Fib};
use crate::programs::Recipe;
use bracket::Bracket;
pub use outlook::Outlook;
use probe::Probe;
pub use probe::Tried;
use rivals::LEADER;
pub use scaler::Scaler;

/// Another pass is worth naming if it holds this many times the routes.
const MUCH_MORE: f64 = 1.25;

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
    /// The routes of the largest table that fits, or 0 if none does.
    pub routes: u64,
    /// The routes of the table that was scaled.
    pub base_routes: u64,
    /// The size that did not fit, and why. `None` if scaling gives no larger table.
    pub next_routes: Option<u64>,
    pub shortage: Option<Shortage>,
    /// The passes that were allowed; `None` on dRMT.
    pub max_passes: Option<u32>,
    /// Present if one more pass would hold much more.
    pub another_pass: Option<AnotherPass>,
    /// Empty where `routes` is only a lower bound.
    pub extrapolation: Vec<Outlook>,
    /// Every size that was tried, rising.
    pub tried: Vec<Tried>,
}

/// What the same design holds if packets may go round once more.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct AnotherPass {
    pub max_passes: u32,
    pub routes: u64,
}

/// The capacity of `job`'s chip and program, for tables from `scaler`. `None` if it was stopped.
pub fn capacity(job: &Job, scaler: &Scaler, watcher: Watcher) -> Result<Option<Capacity>> {
    let started = Instant::now();
    let probes = search(job, scaler, scaler.base(), watcher)?;
    let another_pass = another_pass(job, scaler, &probes, watcher)?;
    if watcher.stopped() {
        return Ok(None);
    }
    (watcher.progress)("building the table", 0.0);
    let mut capacity = conclude(job, scaler, &probes)?;
    capacity.capacity.another_pass = another_pass;
    capacity.report.host.build_seconds = started.elapsed().as_secs_f64();
    Ok(Some(capacity))
}

/// The report of [`capacity`] alone, which is less work.
pub fn largest(job: &Job, scaler: &Scaler, watcher: Watcher) -> Result<Option<Report>> {
    let probes = search(job, scaler, scaler.base(), watcher)?;
    Ok(if watcher.stopped() { None } else { Some(conclude(job, scaler, &probes)?.report) })
}

/// Probes sizes, beginning with `start`, until the limit is found or the work is stopped.
fn search(job: &Job, scaler: &Scaler, start: u64, watcher: Watcher) -> Result<Vec<Probe>> {
    if !job.choice.uses_routes() {
        let cause = "it takes no entries from the routing table, so it has no capacity; use `rmtsim map`";
        return Err(Error::at(job.choice.name(), cause));
    }
    let mut bracket = Bracket::new(scaler.least()..=scaler.most(), start);
    // A search at every size is too slow, so `auto` keeps to one design for as long as that fits.
    let mut design = match job.choice {
        ProgramChoice::Auto(search) => ProgramChoice::Schemes(Recipe::named(LEADER, search.params.clone())?),
        other => other.clone(),
    };
    let mut probes = Vec::new();
    while !watcher.stopped() {
        let probe = match (bracket.next(), job.choice, Ends::of(&probes).short) {
            (Some(routes), ..) => {
                (watcher.progress)("trying sizes", bracket.progress());
                Probe::of(&Job { choice: &design, fib: &scaler.table(routes)?, ..*job })?
            }
            (None, ProgramChoice::Auto(search), Some(short)) => {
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
    Ok(probes)
}

/// What the design of `probes` holds with one more pass, if that is much more.
fn another_pass(
    job: &Job,
    scaler: &Scaler,
    probes: &[Probe],
    watcher: Watcher,
) -> Result<Option<AnotherPass>> {
    let (Core::Rmt(rmt), Ends { largest, short: Some(short) }) = (job.chip.core, Ends::of(probes)) else {
        return Ok(None);
    };
    let (max_passes, much_more) = (rmt.max_passes + 1, (short.tried.routes as f64 * MUCH_MORE) as u64);
    // Passes share the memory, so they are no help to a table that all but fills it.
    let is_full = short.memory_load > 1.0 / MUCH_MORE;
    if is_full || max_passes > Chip::MAX_PASSES || much_more > scaler.most() || watcher.stopped() {
        return Ok(None);
    }
    let chip = job.chip.clone().with_max_passes(Some(max_passes));
    let job = Job { chip: &chip, choice: &largest.unwrap_or(short).choice, ..*job };
    if !Probe::of(&Job { fib: &scaler.table(much_more)?, ..job })?.tried.fits {
        return Ok(None);
    }
    let probes = search(&job, scaler, much_more, watcher)?;
    Ok(Ends::of(&probes).largest.map(|largest| AnotherPass { max_passes, routes: largest.tried.routes }))
}

/// The largest probe that fits, and the least that does not.
struct Ends<'a> {
    largest: Option<&'a Probe>,
    short: Option<&'a Probe>,
}

impl<'a> Ends<'a> {
    fn of(probes: &'a [Probe]) -> Self {
        let routes = |probe: &&Probe| probe.tried.routes;
        Self {
            largest: probes.iter().filter(|probe| probe.tried.fits).max_by_key(routes),
            short: probes.iter().filter(|probe| !probe.tried.fits).min_by_key(routes),
        }
    }
}

fn conclude(job: &Job, scaler: &Scaler, probes: &[Probe]) -> Result<Capacity> {
    let Ends { largest, short } = Ends::of(probes);
    let shown = largest.or(short).ok_or_else(|| Error::internal("no table was tried"))?;
    let fib = scaler.table(shown.tried.routes)?;
    let mut report = Job { choice: &shown.choice, fib: &fib, ..*job }.design()?.report;
    if report.mapping.fits != shown.tried.fits {
        return Err(Error::internal("a program was placed differently with its entries and without"));
    }
    if matches!(job.choice, ProgramChoice::Auto(_)) {
        report.mark_as_searched();
    }
    let shortage = short.and_then(|short| short.shortage.clone());
    let limit = match (short, &shortage) {
        (Some(short), Some(shortage)) => format!("at {}, {shortage}", counted(short.tried.routes, "route")),
        _ if scaler.most() == Fib::MAX_ROUTES as u64 => {
            format!("rmtsim, not the chip: a table may hold {} routes", grouped(scaler.most()))
        }
        _ => "scaling, not the chip: there are no more IPv6 prefixes of this table's lengths".to_owned(),
    };
    let held = [(Family::Ipv4, report.fib.ipv4), (Family::Ipv6, report.fib.ipv6)];
    let held = held.into_iter().filter(|&(_, routes)| routes > 0 && largest.is_some() && short.is_some());
    let mut tried: Vec<Tried> = probes.iter().map(|probe| probe.tried).collect();
    tried.sort_by_key(|tried| tried.routes);
    let capacity = Findings {
        routes: largest.map_or(0, |largest| largest.tried.routes),
        base_routes: scaler.base(),
        next_routes: short.map(|short| short.tried.routes),
        shortage,
        max_passes: if let Core::Rmt(rmt) = job.chip.core { Some(rmt.max_passes) } else { None },
        another_pass: None,
        extrapolation: held.flat_map(|(family, routes)| outlook::outlooks(family, routes)).collect(),
        tried,
    };
    Ok(Capacity { report, limit, capacity })
}
