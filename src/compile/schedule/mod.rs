//! Schedules a graph of matches and actions, on a dRMT processor or in RMT stages.
//!
//! Both are one [`problem`]: RMT is the case whose unit of time is a stage and whose schedule never
//! wraps around. [`bounds`] says how good a schedule could be, [`greedy`] builds schedules,
//! [`anneal`] repairs ones that ask for too much, and [`search`] shares out the work between them.
//! No result leaves this module until [`check`] has passed it.

mod anneal;
mod bounds;
mod check;
mod graph;
mod greedy;
mod problem;
mod search;
#[cfg(test)]
mod tests;

pub use check::{check_modulo, check_staged};
pub use graph::{Edge, Graph, Kind, Node, Wait};

use crate::base::{Error, Result};
use problem::Problem;
use search::Search;

/// What a dRMT processor can start in one cycle, or an RMT stage can hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limits {
    /// Match units a cycle.
    pub match_units: u32,
    /// Key bits that one match unit takes.
    pub match_unit_bits: u32,
    /// Fields written a cycle.
    pub action_fields: u32,
    /// Packets that may start matches in one cycle, and likewise actions. RMT ignores it.
    pub ipc: u32,
    /// Cycles until a match's result is ready. RMT ignores it.
    pub match_cycles: u32,
    /// Cycles until an action's result is ready. RMT ignores it.
    pub action_cycles: u32,
}

/// How much work a search may do before it settles for a result above its bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Milliseconds, for the compiler, which schedules many graphs.
    Quick,
    /// Seconds, for one graph.
    Full,
}

/// A dRMT schedule, which a new packet begins every `period` cycles.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Modulo {
    /// Cycles between one processor's packets: 1 at least.
    pub period: u32,
    /// The last start plus 1, or 0 for an empty graph.
    pub length: u32,
    /// Each node's cycle.
    pub start: Vec<u32>,
    /// No schedule has a shorter period.
    pub period_bound: u32,
    /// No schedule of this period is shorter.
    pub length_bound: u32,
}

/// An RMT schedule.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Staged {
    /// Stages used, or 0 for an empty graph.
    pub stages: u32,
    /// Each node's half-stage: even for a match, odd for an action.
    pub start: Vec<u32>,
    /// No schedule takes fewer stages.
    pub stages_bound: u32,
}

/// Schedules `graph` on a dRMT processor: the shortest period found from `least_period` on, then the
/// shortest length.
pub fn modulo(
    graph: &Graph,
    limits: &Limits,
    least_period: u32,
    effort: Effort,
    seed: u64,
) -> Result<Modulo> {
    let problem = Problem::in_cycles(graph, limits)?;
    let mut search = Search::new(&problem, effort, seed);
    let period_bound = bounds::period(&problem);
    let (period, start) = search.shortest_period(period_bound.max(least_period));
    let length_bound = bounds::length(&problem).max(bounds::wrapped_length(&problem, period));
    let start = search.shortest_length(period, start, length_bound);
    check_modulo(graph, limits, period, &start).map_err(rejected)?;
    Ok(Modulo { period, length: problem::length(&start), start, period_bound, length_bound })
}

/// Schedules `graph` in the fewest RMT stages found.
pub fn staged(graph: &Graph, limits: &Limits, effort: Effort, seed: u64) -> Result<Staged> {
    let problem = Problem::in_stages(graph, limits)?;
    let mut search = Search::new(&problem, effort, seed);
    let stages_bound = bounds::length(&problem);
    // A stage for every node is enough, so no schedule of interest wraps around this period.
    let period = problem.len() as u32 + 1;
    let first = search.first(period);
    let stage = search.shortest_length(period, first, stages_bound);
    let stages = problem::length(&stage);
    let start: Vec<u32> = stage.iter().zip(&problem.kind).map(|(&s, &kind)| 2 * s + kind as u32).collect();
    check_staged(graph, limits, stages, &start).map_err(rejected)?;
    Ok(Staged { stages, start, stages_bound })
}

fn rejected(cause: String) -> Error {
    Error::internal(format!("the checker rejects the schedule: {cause}"))
}
