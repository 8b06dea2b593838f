//! Builds a schedule in two steps: group the nodes into bundles, then give each bundle a start.
//!
//! Bundles are listed so that a node waits only for nodes in earlier bundles, or with no delay for nodes
//! in its own. A bundle can always start later, so any list fits a period with a slot for each bundle.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use fastrand::Rng;

use super::problem::{KINDS, Problem};

pub type Bundles = Vec<Vec<usize>>;

/// How the next bundle is chosen.
#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    /// Matches and actions in turn, as in a pipeline.
    Alternate,
    /// The kind of the most urgent node.
    Urgent,
    /// The most urgent node alone, which holds no node back when slots are plenty.
    Single,
}

/// Ranks nodes by the work that must follow them. With `noise` above 0 the mix of measures is random.
pub fn urgency(problem: &Problem, noise: f32, rng: &mut Rng) -> Vec<u32> {
    let mut urgency = vec![0.0; problem.len()];
    let mut add = |measure: &[u32], weight: f32| {
        let scale = weight / measure.iter().copied().fold(1, u32::max) as f32;
        for (sum, &value) in urgency.iter_mut().zip(measure) {
            *sum += scale * value as f32;
        }
    };
    let mut weight = || if noise > 0.0 { rng.f32() } else { 1.0 };
    add(&problem.tail, weight());
    for kind in KINDS {
        add(&problem.bundles_after(kind), weight());
    }
    let wide_first = 0.01 + noise * rng.f32();
    for (node, urgency) in urgency.iter_mut().enumerate() {
        let share = problem.width[node] as f32 / problem.capacity[problem.kind[node]].max(1) as f32;
        *urgency += wide_first * share + noise * rng.f32();
    }
    // Floats that are not negative are in the order of their bits.
    urgency.into_iter().map(f32::to_bits).collect()
}

/// List scheduling: fills each bundle with the most urgent nodes that are ready and fit.
pub fn group(problem: &Problem, urgency: &[u32], rule: Rule) -> Bundles {
    let mut waits: Vec<usize> = problem.before.iter().map(Vec::len).collect();
    let mut ready = [BTreeSet::new(), BTreeSet::new()];
    let entry = |node: usize| (Reverse(urgency[node]), node);
    for node in (0..problem.len()).filter(|&node| waits[node] == 0) {
        ready[problem.kind[node]].insert(entry(node));
    }
    let mut first_bundle = vec![0; problem.len()];
    let mut bundles = Bundles::new();
    let mut kind = 1;
    while let Some(&(_, urgent)) = ready.iter().filter_map(BTreeSet::first).min() {
        let in_turn = rule == Rule::Alternate && !ready[1 - kind].is_empty();
        kind = if in_turn { 1 - kind } else { problem.kind[urgent] };
        let mut room = problem.capacity[kind];
        let mut bundle = Vec::new();
        let mut passed = Vec::new();
        while let Some((_, node)) = ready[kind].pop_first() {
            if problem.width[node] > room || first_bundle[node] > bundles.len() {
                passed.push(entry(node));
                continue;
            }
            room -= problem.width[node];
            bundle.push(node);
            for &(next, delay) in &problem.after[node] {
                first_bundle[next] = first_bundle[next].max(bundles.len() + usize::from(delay > 0));
                waits[next] -= 1;
                if waits[next] == 0 {
                    ready[problem.kind[next]].insert(entry(next));
                }
            }
            if rule == Rule::Single {
                break;
            }
        }
        ready[kind].extend(passed);
        bundles.push(bundle);
    }
    bundles
}

/// The bundles of a schedule. A match and an action bundle that wait for each other are split up.
pub fn regroup(problem: &Problem, start: &[u32]) -> Bundles {
    let mut turn = problem.kind.clone();
    for &node in &problem.order {
        for &(other, _) in problem.before[node].iter().filter(|&&(other, _)| start[other] == start[node]) {
            turn[node] = turn[node].max(turn[other] + usize::from(problem.kind[other] != problem.kind[node]));
        }
    }
    let key = |node: &usize| (start[*node], turn[*node]);
    let mut nodes = problem.order.clone();
    nodes.sort_by_key(key);
    nodes.chunk_by(|a, b| key(a) == key(b)).map(<[usize]>::to_vec).collect()
}

/// What the bundles so far take of one slot.
#[derive(Clone, Default)]
struct Taken {
    width: u64,
    starts: Vec<u32>,
}

/// Starts each bundle as early as its waits and the slots allow, and says whether all found room.
/// One that finds none takes the emptiest slot, so the waits hold either way.
pub fn place(problem: &Problem, bundles: &Bundles, period: u32) -> (Vec<u32>, bool) {
    let mut slots = vec![Taken::default(); 2 * period as usize];
    let mut start = vec![0; problem.len()];
    let mut fits = true;
    for bundle in bundles {
        let kind = problem.kind[bundle[0]];
        let slot = |time: u32| 2 * (time % period) as usize + kind;
        let width: u64 = bundle.iter().map(|&node| problem.width[node]).sum();
        let waits = bundle.iter().flat_map(|&node| &problem.before[node]);
        let earliest = waits.map(|&(other, delay)| start[other] + delay).max().unwrap_or(0);
        let times = earliest..earliest + period;
        let open = |time: &u32| {
            let Taken { width: used, starts } = &slots[slot(*time)];
            used + width <= problem.capacity[kind] && (starts.len() < problem.ipc || starts.contains(time))
        };
        let joined = || {
            let starts = times.clone().flat_map(|time| slots[slot(time)].starts.iter().copied());
            starts.filter(|time| *time >= earliest && open(time)).min()
        };
        let found = times.clone().find(open).or_else(joined);
        fits &= found.is_some();
        let emptiest =
            || times.clone().min_by_key(|&time| (slots[slot(time)].starts.len(), slots[slot(time)].width));
        let time = found.or_else(emptiest).unwrap_or(earliest);
        let Taken { width: used, starts } = &mut slots[slot(time)];
        *used += width;
        if !starts.contains(&time) {
            starts.push(time);
        }
        for &node in bundle {
            start[node] = time;
        }
    }
    (start, fits)
}
