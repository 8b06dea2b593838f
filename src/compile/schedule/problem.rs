//! A graph and a chip's limits, reduced to numbers.
//!
//! Each node has a kind, a width and a start. The nodes of one kind with one start are a *bundle*, and
//! the bundles of one kind whose starts are equal modulo the period share a *slot*. A slot holds at most
//! `ipc` bundles, and `capacity` in width. Every node fits an empty slot.

use super::{Edge, Graph, Kind, Limits, Wait};
use crate::base::{Error, Result};

/// The longest latency. With the limit on nodes, it keeps every start far inside a `u32`.
const MAX_CYCLES: u32 = 100_000;
/// Implied edges are kept in a graph whose nodes times edges is above this: finding them would not pay.
const MAX_PRUNING_WORK: usize = 100_000_000;

/// The two kinds, as indices. A match comes first, as it does in a stage.
pub const KINDS: [usize; 2] = [0, 1];

/// For each node, its neighbours on one side and the delay between them.
pub type Links = Vec<Vec<(usize, u32)>>;

#[derive(Clone)]
pub struct Problem {
    pub kind: Vec<usize>,
    pub width: Vec<u64>,
    pub capacity: [u64; 2],
    pub ipc: usize,
    pub before: Links,
    pub after: Links,
    /// A topological order.
    pub order: Vec<usize>,
    /// The longest path to each node: its earliest start.
    pub head: Vec<u32>,
    /// The longest path from each node.
    pub tail: Vec<u32>,
}

/// A schedule's last start plus 1.
pub fn length(start: &[u32]) -> u32 {
    start.iter().max().map_or(0, |last| last + 1)
}

/// Turns a schedule of a problem into one of the reversed problem that starts at 0.
pub fn mirror(start: &mut [u32]) {
    let length = length(start);
    for start in start {
        *start = length - 1 - *start;
    }
}

impl Problem {
    /// The dRMT problem.
    pub fn in_cycles(graph: &Graph, limits: &Limits) -> Result<Self> {
        if limits.ipc == 0 {
            return Err(Error::input("`ipc` is 0; it must be 1 at least"));
        }
        let cycles = limits.match_cycles.max(limits.action_cycles);
        if cycles > MAX_CYCLES {
            return Err(Error::input(format!(
                "an operation takes {cycles} cycles; the most is {MAX_CYCLES}"
            )));
        }
        Self::new(graph, limits, limits.ipc as usize, |edge, _| match edge.wait {
            Wait::Match => limits.match_cycles,
            Wait::Action => limits.action_cycles,
            Wait::None => 0,
        })
    }

    /// The RMT problem, with time in whole stages, each of which does its matches and then its actions.
    pub fn in_stages(graph: &Graph, limits: &Limits) -> Result<Self> {
        Self::new(graph, limits, 1, |edge, kind| {
            let (from, to) = (kind[edge.from], kind[edge.to]);
            u32::from(from > to || (from == to && edge.wait != Wait::None))
        })
    }

    fn new(
        graph: &Graph,
        limits: &Limits,
        ipc: usize,
        delay: impl Fn(&Edge, &[usize]) -> u32,
    ) -> Result<Self> {
        let (kind, width) = widths(graph, limits)?;
        let order = graph.order().to_vec();
        let mut after = vec![Vec::new(); order.len()];
        for edge in graph.edges() {
            after[edge.from].push((edge.to, delay(edge, &kind)));
        }
        if order.len() * graph.edges().len() <= MAX_PRUNING_WORK {
            prune(&mut after, &order);
        }
        let mut before = vec![Vec::new(); order.len()];
        for (from, links) in after.iter().enumerate() {
            for &(to, delay) in links {
                before[to].push((from, delay));
            }
        }
        let head = longest_paths(&before, order.iter());
        let tail = longest_paths(&after, order.iter().rev());
        let capacity = [limits.match_units.into(), limits.action_fields.into()];
        Ok(Self { kind, width, capacity, ipc, before, after, order, head, tail })
    }

    pub fn len(&self) -> usize {
        self.kind.len()
    }

    /// The same problem with time running backwards.
    pub fn reversed(&self) -> Self {
        let mut other = self.clone();
        std::mem::swap(&mut other.before, &mut other.after);
        std::mem::swap(&mut other.head, &mut other.tail);
        other.order.reverse();
        other
    }

    /// For each node, the fewest bundles of `kind` that start strictly after it.
    pub fn bundles_after(&self, kind: usize) -> Vec<u32> {
        let mut later = vec![0; self.len()];
        // The same count, but with a bundle that starts together with the node.
        let mut not_earlier = vec![0; self.len()];
        for &node in self.order.iter().rev() {
            for &(next, delay) in &self.after[node] {
                later[node] = later[node].max(if delay > 0 { not_earlier[next] } else { later[next] });
                not_earlier[node] = not_earlier[node].max(not_earlier[next]);
            }
            not_earlier[node] = not_earlier[node].max(later[node] + u32::from(self.kind[node] == kind));
        }
        later
    }
}

/// Each node's kind and width, if the chip has room for it.
fn widths(graph: &Graph, limits: &Limits) -> Result<(Vec<usize>, Vec<u64>)> {
    let &Limits { match_units, match_unit_bits, action_fields, .. } = limits;
    if match_unit_bits == 0 {
        return Err(Error::input("`match_unit_bits` is 0; it must be 1 at least"));
    }
    let measured = graph.nodes().iter().map(|node| match node.kind {
        Kind::Match { key_bits } if key_bits.div_ceil(match_unit_bits) > match_units => {
            Err(Error::input(format!(
                "match `{}` is too wide for the chip: its key has {key_bits} bits, and the chip has \
             {match_units} match units of {match_unit_bits} bits; shorten the key or split the match",
                node.name
            )))
        }
        Kind::Action { fields } if fields > action_fields => Err(Error::input(format!(
            "action `{}` is too wide for the chip: it writes {fields} fields, and the chip writes \
             {action_fields} at once; split the action",
            node.name
        ))),
        Kind::Match { key_bits } => Ok((0, u64::from(key_bits.div_ceil(match_unit_bits)))),
        Kind::Action { fields } => Ok((1, u64::from(fields))),
    });
    measured.collect()
}

/// Drops each edge that another path of no less delay implies.
fn prune(after: &mut Links, order: &[usize]) {
    let mut direct: Vec<Option<u32>> = vec![None; order.len()];
    let mut indirect = direct.clone();
    for (rank, &from) in order.iter().enumerate().rev() {
        direct.fill(None);
        indirect.fill(None);
        for (to, delay) in std::mem::take(&mut after[from]) {
            direct[to] = direct[to].max(Some(delay));
        }
        for &node in &order[rank + 1..] {
            let Some(distance) = direct[node].max(indirect[node]) else { continue };
            if direct[node] > indirect[node] {
                after[from].push((node, distance));
            }
            for &(next, delay) in &after[node] {
                indirect[next] = indirect[next].max(Some(distance + delay));
            }
        }
    }
}

fn longest_paths<'a>(links: &Links, order: impl Iterator<Item = &'a usize>) -> Vec<u32> {
    let mut path = vec![0; links.len()];
    for &node in order {
        path[node] = links[node].iter().map(|&(other, delay)| path[other] + delay).max().unwrap_or(0);
    }
    path
}
