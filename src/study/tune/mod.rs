//! Searches schemes and their parameters for the design that suits a table and a chip best.
//!
//! Each family's candidates are built once, reduced to their tables' sizes, and mapped alone. For
//! two families, the candidates that no other beats are then mapped in pairs, along with every
//! pair of schemes at their defaults, so the winner is never worse than one of those.

mod space;

use std::sync::atomic::{AtomicUsize, Ordering};

use super::{Job, Objective, Search, Watcher, parallel};
use crate::base::{Error, Result};
use crate::chip::Core;
use crate::compile::{Footprint, Outcome, Plan, compile};
use crate::fib::Family;
use crate::programs::{Built, Builtin, Params, Part, Recipe, Sizing};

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
    let mut groups: Vec<Vec<&Candidate>> = vec![Vec::new()];
    let candidates = job.families.iter().map(|&family| candidates(job, search, family, watcher));
    let candidates = candidates.collect::<Result<Vec<_>>>()?;
    for of_family in &candidates {
        let unbeaten = |candidate: &&Candidate| {
            !of_family.iter().any(|other| other.cost.covers(candidate.cost) && other.cost != candidate.cost)
        };
        let kept = || of_family.iter().filter(|candidate| candidate.is_default || unbeaten(candidate));
        groups = groups.iter().flat_map(|group| kept().map(|next| [&group[..], &[next]].concat())).collect();
    }
    // A part that does not fit alone does not fit beside another, so try few of those.
    groups.sort_by_key(|group| {
        (group.iter().any(|part| !part.cost.fits), group.iter().map(|part| part.cost.stages).sum::<u64>())
    });
    groups.truncate(groups.partition_point(|group| group.iter().all(|part| part.cost.fits)).max(8));
    let found = parallel::map(&groups, parallel::cores(), |group| {
        let mut schemes: Vec<&str> = group.iter().map(|candidate| candidate.scheme).collect();
        schemes.dedup();
        let cost =
            if let [alone] = group[..] { alone.cost } else { cost(job, group.iter().map(|c| &c.part))? };
        let params = group.iter().flat_map(|candidate| {
            let name = |name| {
                if group.len() > 1 { Params::qualify(candidate.part.family, name) } else { name.to_owned() }
            };
            candidate.part.params.iter().map(move |(param, value)| (name(param), value.clone()))
        });
        Ok(Found { program: schemes.join("+"), params: Params(params.collect()), cost })
    });
    let mut found = found.into_iter().collect::<Result<Vec<_>>>()?;
    found.sort_by_key(|found| found.cost.rank(search.objective));
    let mut front: Vec<Found> = Vec::new();
    for design in found {
        if !front.iter().any(|better| better.cost.covers(design.cost)) {
            front.push(design);
        }
    }
    if front.is_empty() { Err(Error::input("no scheme can do what was asked")) } else { Ok(front) }
}

fn candidates(job: &Job, search: &Search, family: Family, watcher: Watcher) -> Result<Vec<Candidate>> {
    let able = |scheme: &&Builtin| job.suits(scheme) || search.only.is_some();
    let sizing = Sizing::default();
    let evaluate = |tries: Vec<(&'static str, Vec<String>)>| {
        let done = AtomicUsize::new(0);
        let candidates = parallel::map(&tries, parallel::cores(), |(scheme, settings)| {
            let mut params = Params::parse(settings)?;
            params.0.extend(search.params.0.clone());
            let part = Recipe::named(scheme, params)?.part(
                job.fib,
                family,
                job.headroom,
                job.chip,
                Some(&sizing),
            )?;
            let share = (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / tries.len() as f64;
            (watcher.progress)(&format!("trying {family} designs"), share);
            Ok(Candidate { scheme, is_default: settings.is_empty(), cost: cost(job, [&part])?, part })
        });
        candidates.into_iter().collect::<Result<Vec<Candidate>>>()
    };
    let mut candidates =
        evaluate(search.schemes(family).filter(able).map(|scheme| (scheme.name, Vec::new())).collect())?;
    // The count that matters most; parameters rarely halve it.
    let measure = |cost: Cost| match (search.objective, job.chip.core) {
        (Objective::Stages, Core::Rmt(_)) => cost.stages,
        (objective, _) => cost.rank(objective)[1],
    };
    let fitting = candidates.iter().filter(|candidate| candidate.cost.fits);
    let best = fitting.map(|candidate| measure(candidate.cost)).min();
    let hopeful = |candidate: &&Candidate| {
        let is_near = best.is_none_or(|best| measure(candidate.cost) < 2 * best);
        search.thorough || candidate.scheme == "strata" || is_near
    };
    let variants = candidates.iter().filter(hopeful).flat_map(|candidate| {
        space::variants(candidate.scheme, family).into_iter().map(|settings| (candidate.scheme, settings))
    });
    for variant in evaluate(variants.collect())? {
        if !candidates
            .iter()
            .any(|other| other.scheme == variant.scheme && other.part.params == variant.part.params)
        {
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
