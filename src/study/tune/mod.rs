//! Searches schemes and their parameters for the design that suits a table and a chip best.
//!
//! Each family's candidates are built once, reduced to their tables' sizes, and mapped alone. For
//! two families, the candidates that no other beats are then mapped in pairs, along with every
//! pair of schemes at their defaults, so the winner is never worse than one of those.

mod space;

use super::progress::Pieces;
use super::{Job, Objective, Search, Watcher, parallel};
use crate::base::{Error, Result};
use crate::chip::Core;
use crate::compile::{Footprint, Outcome, Plan, compile};
use crate::fib::Family;
use crate::programs::{Built, Params, Part, Recipe, Sizing};

/// Groups with a part that does not fit alone are tried only to make up this number.
const FEWEST_GROUPS: usize = 8;
/// Parameters rarely bring a scheme back from taking this many times what the best one takes.
const FAR_BEHIND: u64 = 2;

/// What a design takes. On dRMT, `passes` is the period and `stages` the schedule's length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub fits: bool,
    pub passes: u64,
    pub stages: u64,
    pub sram_pages: u64,
    pub tcam_blocks: u64,
    /// Its share of the chip's pages plus its share of the blocks, over their common denominator.
    memory_share: u64,
}

impl Cost {
    fn counts(self) -> [u64; 5] {
        [(!self.fits).into(), self.passes, self.stages, self.sram_pages, self.tcam_blocks]
    }

    fn rank(self, objective: Objective) -> [u64; 5] {
        let [short, passes, stages, pages, blocks] = self.counts();
        match objective {
            Objective::Stages => [short, passes, stages, self.memory_share, pages],
            Objective::Sram => [short, pages, passes, stages, blocks],
            Objective::Tcam => [short, blocks, passes, stages, pages],
        }
    }

    /// Whether it is at least as good as `other` on every count.
    fn covers(self, other: Cost) -> bool {
        (self.fits && !other.fits)
            || self.counts().iter().zip(other.counts()).all(|(&own, other)| own <= other)
    }
}

/// A design, as the flags that run it.
#[derive(Debug, Clone)]
pub struct Found {
    pub program: String,
    pub params: Params,
    pub cost: Cost,
}

/// A scheme, with `name=value` texts for the parameters that leave their defaults.
struct Variant {
    scheme: &'static str,
    settings: Vec<String>,
}

/// One family's scheme with its parameters.
struct Candidate {
    scheme: &'static str,
    is_default: bool,
    part: Part,
    cost: Cost,
}

/// The best design that `search` finds. It fits wherever a thorough search would find a fit.
pub fn winner(job: &Job, search: &Search) -> Result<Recipe> {
    let mut best = front(job, search, Watcher::default())?.swap_remove(0);
    // Designs that are far behind alone may be the only two that fit together.
    if !best.cost.fits && !search.thorough && job.families.len() > 1 {
        best = front(job, &Search { thorough: true, ..search.clone() }, Watcher::default())?.swap_remove(0);
    }
    Recipe::named(&best.program, best.params)
}

/// The designs that no other beats on every count, the best first. There is at least one.
pub fn front(job: &Job, search: &Search, watcher: Watcher) -> Result<Vec<Found>> {
    let candidates = job.families.iter().map(|&family| candidates(job, search, family, watcher));
    let candidates = candidates.collect::<Result<Vec<_>>>()?;
    let mut found = parallel::try_map(&groups(&candidates), parallel::cores(), |group| together(job, group))?;
    found.sort_by_key(|found| found.cost.rank(search.objective));
    let mut front: Vec<Found> = Vec::new();
    for design in found {
        if !front.iter().any(|better| better.cost.covers(design.cost)) {
            front.push(design);
        }
    }
    if front.is_empty() { Err(Error::input("no scheme can do what was asked")) } else { Ok(front) }
}

/// The ways worth trying to take one of the `candidates` of each family.
fn groups(candidates: &[Vec<Candidate>]) -> Vec<Vec<&Candidate>> {
    let mut groups: Vec<Vec<&Candidate>> = vec![Vec::new()];
    for of_family in candidates {
        let is_beaten =
            |cost: Cost| of_family.iter().any(|other| other.cost.covers(cost) && other.cost != cost);
        let kept = || of_family.iter().filter(|candidate| candidate.is_default || !is_beaten(candidate.cost));
        groups = groups.iter().flat_map(|group| kept().map(|next| [&group[..], &[next]].concat())).collect();
    }
    // A part that does not fit alone does not fit beside another, so try few of those.
    let each_fits = |group: &Vec<&Candidate>| group.iter().all(|part| part.cost.fits);
    groups.sort_by_key(|group| (!each_fits(group), group.iter().map(|part| part.cost.stages).sum::<u64>()));
    groups.truncate(groups.partition_point(each_fits).max(FEWEST_GROUPS));
    groups
}

/// The design that has each candidate of `group` for its family.
fn together(job: &Job, group: &[&Candidate]) -> Result<Found> {
    let cost = match group {
        [alone] => alone.cost,
        _ => cost(job, group.iter().map(|candidate| &candidate.part))?,
    };
    let mut schemes: Vec<&str> = group.iter().map(|candidate| candidate.scheme).collect();
    schemes.dedup();
    let mut params = Params::default();
    for Candidate { part, .. } in group {
        for (name, value) in &part.params {
            let name = if group.len() > 1 { Params::qualify(part.family, name) } else { name.to_string() };
            params.0.insert(name, value.clone());
        }
    }
    Ok(Found { program: schemes.join("+"), params, cost })
}

/// Each scheme for `family` at its defaults, and then the variants of those that are not far behind.
fn candidates(job: &Job, search: &Search, family: Family, watcher: Watcher) -> Result<Vec<Candidate>> {
    let (sizing, what) = (Sizing::default(), format!("trying {family} designs"));
    let evaluate = |variants: Vec<Variant>| {
        let pieces = Pieces::new(watcher, &what, variants.len());
        parallel::try_map(&variants, parallel::cores(), |Variant { scheme, settings }| {
            let mut params = Params::parse(settings)?;
            params.0.extend(search.params.0.clone());
            let recipe = Recipe::named(scheme, params)?;
            let part = recipe.part(job.fib, family, job.headroom, job.chip, Some(&sizing))?;
            pieces.advance();
            Ok(Candidate { scheme, is_default: settings.is_empty(), cost: cost(job, [&part])?, part })
        })
    };
    let able = search.schemes(family).filter(|scheme| job.suits(scheme) || search.only.is_some());
    let mut candidates =
        evaluate(able.map(|scheme| Variant { scheme: scheme.name, settings: Vec::new() }).collect())?;

    let chief_count = |cost: Cost| match (search.objective, job.chip.core) {
        (Objective::Stages, Core::Rmt(_)) => cost.stages,
        (Objective::Stages, Core::Drmt(_)) => cost.passes,
        (Objective::Sram, _) => cost.sram_pages,
        (Objective::Tcam, _) => cost.tcam_blocks,
    };
    let fitting = candidates.iter().filter(|candidate| candidate.cost.fits);
    let best = fitting.map(|candidate| chief_count(candidate.cost)).min();
    let mut variants = Vec::new();
    for &Candidate { scheme, cost, .. } in &candidates {
        let is_near = best.is_none_or(|best| chief_count(cost) < FAR_BEHIND * best);
        if search.thorough || scheme == "strata" || is_near {
            variants.extend(
                space::variants(scheme, family).into_iter().map(|settings| Variant { scheme, settings }),
            );
        }
    }
    for variant in evaluate(variants)? {
        let is_same =
            |other: &Candidate| other.scheme == variant.scheme && other.part.params == variant.part.params;
        if !candidates.iter().any(is_same) {
            candidates.push(variant);
        }
    }
    Ok(candidates)
}

/// What `parts` take together.
fn cost<'a>(job: &Job, parts: impl IntoIterator<Item = &'a Part>) -> Result<Cost> {
    let copy = |part: &Part| Part { draft: part.draft.clone(), params: Vec::new(), updater: None, ..*part };
    let built = job.complete(Built::assemble("", parts.into_iter().map(copy).collect(), false)?)?;
    let outcome = compile(&built.pipeline, job.chip, job.seed)?;
    let Footprint { pages: sram_pages, blocks: tcam_blocks } = outcome.mapping().total_memory();
    let (passes, stages) = match outcome.mapping().plan {
        Plan::Stages { stages, .. } => (outcome.mapping().most_passes(), stages),
        Plan::Schedule { period, length, .. } => (period.into(), length.into()),
    };
    let memory_share = (sram_pages.saturating_mul(job.chip.tcam_blocks.max(1).into()))
        .saturating_add(tcam_blocks.saturating_mul(job.chip.sram_pages.max(1).into()));
    let fits = matches!(outcome, Outcome::Fits(_));
    Ok(Cost { fits, passes, stages, sram_pages, tcam_blocks, memory_share })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chip::Chip;
    use crate::fib::{synthetic, synthetic_vrfs};
    use crate::programs::BUILTINS;

    #[test]
    fn a_scheme_that_is_only_sized_has_the_tables_that_it_has_when_filled() {
        let chip = Chip::load("tofino2", &[]).unwrap();
        let sizes = Family::BOTH.map(|family| (family, 6000));
        for fib in [synthetic(&sizes, 16, 1).unwrap(), synthetic_vrfs(&sizes, 20, 16, 1).unwrap()] {
            for scheme in BUILTINS.iter().filter(|scheme| scheme.vrfs || fib.vrfs.is_none()) {
                let recipe = Recipe::named(scheme.name, Params::default()).unwrap();
                for (&family, headroom) in scheme.families.iter().zip([None, scheme.updates.then_some(0.1)]) {
                    let tables = |sizing| {
                        let part = recipe.part(&fib, family, headroom, &chip, sizing).unwrap();
                        let tables = part.draft.tables.into_iter();
                        Vec::from_iter(
                            tables.map(|table| (table.key, table.stored.size, table.stored.fields)),
                        )
                    };
                    assert_eq!(tables(Some(&Sizing::default())), tables(None), "{} {family}", scheme.name);
                }
            }
        }
    }
}
