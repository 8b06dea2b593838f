//! For `auto`: whether some other design holds a table that the present one cannot.
//!
//! Building every scheme with every parameter from millions of routes takes minutes. But a scheme
//! that cannot hold one family's routes alone, or a part of them, cannot hold the whole table. So
//! the schemes climb a ladder of sizes, and only those that reach the top are searched in full.

use super::probe::Probe;
use super::scaler::Scaler;
use crate::base::Result;
use crate::fib::Family;
use crate::programs::{BUILTINS, Recipe};
use crate::study::tune::front;
use crate::study::{Job, ProgramChoice, Search, Watcher, parallel};

/// The scheme with which `auto` starts. It needs no chain of stages, so it usually holds most.
pub const LEADER: &str = "strata";
/// The table's size is divided by each of these in turn.
const LADDER: [u64; 6] = [32, 16, 8, 4, 2, 1];
/// As in a search, parameters are not expected to halve what a scheme takes.
const HOPELESS_LOAD: f64 = 2.0;

/// A scheme that may yet hold one family's routes.
#[derive(Clone, Copy)]
struct Contender {
    family: Family,
    scheme: &'static str,
}

/// The probe of a design that fits the table of `routes` routes.
pub(super) fn rival(
    job: &Job,
    search: &Search,
    scaler: &Scaler,
    routes: u64,
    watcher: Watcher,
) -> Result<Option<Probe>> {
    (watcher.progress)("trying other designs", 0.0);
    let tuned = Probe::of(&Job {
        choice: &ProgramChoice::Auto(only(search, LEADER)),
        fib: &scaler.table(routes)?,
        ..*job
    })?;
    if tuned.shortage.is_none() {
        return Ok(Some(tuned));
    }
    let able = |&family: &Family| {
        let schemes = BUILTINS.iter().filter(move |scheme| scheme.families.contains(&family));
        schemes
            .filter(|scheme| job.suits(scheme))
            .map(move |scheme| Contender { family, scheme: scheme.name })
    };
    let mut left: Vec<Contender> = job.families.iter().flat_map(able).collect();
    for (rung, divisor) in LADDER.into_iter().enumerate() {
        if left.iter().all(|contender| contender.scheme == LEADER) || watcher.stopped() {
            return Ok(None);
        }
        (watcher.progress)("trying other designs", rung as f64 / LADDER.len() as f64);
        let fib = scaler.table((routes / divisor).max(scaler.least()))?;
        let job = Job { fib: &fib, ..*job };
        let holds = |&Contender { family, scheme }: &Contender| {
            Ok(scheme == LEADER || holds(&Job { families: &[family], ..job }, search, scheme)?)
        };
        // Many large builds at once would take too much memory.
        let held = parallel::try_map(&left, parallel::cores().min(divisor as usize), holds)?;
        left =
            left.into_iter().zip(held).filter_map(|(contender, holds)| holds.then_some(contender)).collect();
        if divisor == 1 {
            return best_of(&job, search, &left);
        }
    }
    Ok(None)
}

fn only(search: &Search, scheme: &str) -> Search {
    Search { only: Some(scheme.to_owned()), thorough: true, ..search.clone() }
}

/// Whether `scheme` fits with some parameters.
fn holds(job: &Job, search: &Search, scheme: &str) -> Result<bool> {
    let choice = ProgramChoice::Schemes(Recipe::named(scheme, search.params.clone())?);
    let probe = Probe::of(&Job { choice: &choice, ..*job })?;
    Ok(probe.shortage.is_none()
        || (probe.load < HOPELESS_LOAD
            && front(job, &only(search, scheme), Watcher::default())?[0].cost.fits))
}

/// The first program of the schemes that are `left` that fits.
fn best_of(job: &Job, search: &Search, left: &[Contender]) -> Result<Option<Probe>> {
    let mut programs = vec![Vec::new()];
    for &family in job.families {
        let schemes = || left.iter().filter(|own| own.family == family).map(|own| own.scheme);
        programs =
            programs.iter().flat_map(|start| schemes().map(|next| [start, &[next][..]].concat())).collect();
    }
    for mut schemes in programs {
        schemes.dedup();
        let name = schemes.join("+");
        if name != LEADER {
            let probe = Probe::of(&Job { choice: &ProgramChoice::Auto(only(search, &name)), ..*job })?;
            if probe.shortage.is_none() {
                return Ok(Some(probe));
            }
        }
    }
    Ok(None)
}
