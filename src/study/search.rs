//! What a search for the best design is asked.

use crate::fib::Family;
use crate::programs::{BUILTINS, Builtin, Params};

/// What a search makes smallest first, among the designs that fit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Objective {
    /// The fewest passes, then stages, then the least share of the memory; on dRMT by period and schedule
    #[default]
    Stages,
    /// The fewest SRAM pages
    Sram,
    /// The fewest TCAM blocks
    Tcam,
}

#[derive(Debug, Clone, Default)]
pub struct Search {
    pub objective: Objective,
    /// The only scheme, or pair of schemes, to try.
    pub only: Option<String>,
    /// Parameters that keep these values.
    pub params: Params,
    /// Also varies the schemes whose defaults are far behind, to show every trade-off.
    pub thorough: bool,
}

impl Search {
    pub fn schemes(&self, family: Family) -> impl Iterator<Item = &'static Builtin> {
        let only = self.only.as_ref().map(|only| match only.split_once('+') {
            Some(pair) => if family == Family::Ipv4 { pair.0 } else { pair.1 }.trim(),
            None => only.trim(),
        });
        BUILTINS
            .iter()
            .copied()
            .filter(move |s| s.families.contains(&family) && only.is_none_or(|only| only == s.name))
    }

    pub fn families(&self) -> Vec<Family> {
        Family::BOTH.into_iter().filter(|&family| self.schemes(family).next().is_some()).collect()
    }
}
