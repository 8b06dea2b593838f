//! Lower bounds: no schedule beats them, so a search that reaches one can stop.
//!
//! One argument gives most of them. If some nodes all have `h` steps before them and `t` after, and need
//! `b` bins between them, then the schedule has `h + b + t` steps. A step is a cycle for the length, and
//! a bundle for the period.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::problem::{KINDS, Problem};

/// The ways of rounding widths that [`Bins`] tries.
const ROUNDINGS: usize = 6;

/// A bound on the bins that some widths need, from the dual feasible functions of Fekete and Schepers:
/// each rounds widths so that whatever fitted in one bin still does.
#[derive(Default)]
struct Bins([u64; ROUNDINGS]);

impl Bins {
    /// A width under each rounding `k`, in units of which a bin holds `capacity * max(k, 1)`.
    fn rounded(width: u64, capacity: u64) -> [u64; ROUNDINGS] {
        std::array::from_fn(|k| match (k as u64, (k as u64 + 1) * width) {
            (0, _) => width,
            (k, scaled) if scaled % capacity == 0 => width * k,
            (_, scaled) => scaled / capacity * capacity,
        })
    }

    fn add(&mut self, rounded: &[u64; ROUNDINGS]) {
        for (sum, width) in self.0.iter_mut().zip(rounded) {
            *sum += width;
        }
    }

    fn needed(&self, capacity: u64) -> u32 {
        self.0.iter().zip(0..).map(|(sum, k)| sum.div_ceil(capacity * k.max(1)) as u32).fold(1, u32::max)
    }
}

/// A bound on the period: the slots that the widths fill, and the slots that the bundles fill.
pub fn period(problem: &Problem) -> u32 {
    let reversed = problem.reversed();
    let bound = |kind| {
        let bundles = steps(problem, kind, &reversed.bundles_after(kind), &problem.bundles_after(kind));
        packing(problem, kind).max((bundles as usize).div_ceil(problem.ipc) as u32)
    };
    KINDS.into_iter().map(bound).fold(1, u32::max)
}

/// A bound on the length at any period: the critical path, and the widths that crowd any part of it.
pub fn length(problem: &Problem) -> u32 {
    let bound = |kind| steps(problem, kind, &problem.head, &problem.tail).max(packing(problem, kind));
    KINDS.into_iter().map(bound).fold(0, u32::max)
}

/// A bound on the length at one period.
///
/// In a schedule `s` longer than the critical path, a critical node starts at most `s` late. So those
/// whose earliest starts fall in `w` neighbouring slots must fit in `w + s` slots.
pub fn wrapped_length(problem: &Problem, period: u32) -> u32 {
    let Problem { head, tail, .. } = problem;
    let Some(&last) = head.iter().max() else { return 0 };
    let critical = |node: &usize| head[*node] + tail[*node] == last;
    let next = |&node: &usize| {
        problem.after[node]
            .iter()
            .find(|&&(next, delay)| tail[next] + delay == tail[node])
            .map(|&(next, _)| next)
    };
    let first = problem.order.iter().copied().find(critical);
    let path: Vec<usize> = std::iter::successors(first, next).collect();
    let mut late = 0;
    for kind in KINDS {
        let of_kind = |node: &usize| problem.kind[*node] == kind;
        let bundles = |nodes: &[usize]| {
            let starts: BTreeSet<u32> =
                nodes.iter().copied().filter(of_kind).map(|node| head[node]).collect();
            let mut counts = vec![0; period as usize];
            for start in starts {
                counts[(start % period) as usize] += 1;
            }
            counts
        };
        let nodes: Vec<usize> = (0..problem.len()).filter(critical).filter(of_kind).collect();
        let mut widths = vec![0; period as usize];
        for &node in &nodes {
            widths[(head[node] % period) as usize] += problem.width[node];
        }
        late = late.max(spill(&widths, problem.capacity[kind].max(1)));
        late = late.max(spill(&bundles(&path), problem.ipc as u64));
        // Bundles on different paths may merge once they can move, so they prove only the first cycle.
        late = late.max(spill(&bundles(&nodes), problem.ipc as u64).min(1));
    }
    last + 1 + late
}

/// The most slots by which a run of neighbouring slots is too short for its demand.
fn spill(demand: &[u64], room: u64) -> u32 {
    let mut most = 0;
    for first in (0..demand.len()).filter(|&slot| demand[slot] > room) {
        let mut sum = 0;
        for (demand, slots) in demand[first..].iter().chain(&demand[..first]).zip(1..) {
            sum += demand;
            most = most.max(sum.div_ceil(room).saturating_sub(slots));
        }
    }
    most as u32
}

/// The best `h + b + t` over the nodes of `kind`.
fn steps(problem: &Problem, kind: usize, head: &[u32], tail: &[u32]) -> u32 {
    let capacity = problem.capacity[kind].max(1);
    let mut nodes: Vec<_> = (0..problem.len())
        .filter(|&node| problem.kind[node] == kind)
        .map(|node| (head[node], tail[node], Bins::rounded(problem.width[node], capacity)))
        .collect();
    nodes.sort_by_key(|&(_, tail, _)| Reverse(tail));
    let mut best = 0;
    for least in nodes.iter().map(|&(head, ..)| head).collect::<BTreeSet<u32>>() {
        let mut bins = Bins::default();
        for (_, tail, rounded) in nodes.iter().filter(|&&(head, ..)| head >= least) {
            bins.add(rounded);
            best = best.max(least + bins.needed(capacity) + tail);
        }
    }
    best
}

/// Martello and Toth's bound: a node that leaves less than `small` free shares its bin with no node of
/// that width or more.
fn packing(problem: &Problem, kind: usize) -> u32 {
    let capacity = problem.capacity[kind].max(1);
    let widths: Vec<u64> = (0..problem.len())
        .filter(|&node| problem.kind[node] == kind)
        .map(|node| problem.width[node])
        .collect();
    let smalls: BTreeSet<u64> =
        widths.iter().copied().filter(|width| 2 * width <= capacity).chain([0]).collect();
    let bound = |small: u64| {
        let mut bins = Bins::default();
        for &width in widths.iter().filter(|&&width| width >= small) {
            bins.add(&Bins::rounded(if width > capacity - small { capacity } else { width }, capacity));
        }
        bins.needed(capacity)
    };
    if widths.is_empty() { 0 } else { smalls.into_iter().map(bound).fold(0, u32::max) }
}
