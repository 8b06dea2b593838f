//! The operations in clumps, each of which becomes one statement, and the order of those.

use std::collections::{BTreeSet, HashMap};

use super::super::condition::Condition;
use super::super::flat::{Flat, Work};
use super::super::formula::Formula;
use super::super::source::{Form, Source};
use super::contest::{Contest, Finder};
use super::graph::Graph;
use crate::pipeline::Operator;

#[derive(Debug, Clone)]
pub enum Clump {
    Contest(Contest),
    /// A lookup, and the computations on its data that its action makes.
    Lookup {
        op: usize,
        computed: Vec<usize>,
    },
    /// Computations under no condition, of which none needs another.
    Computations(Vec<usize>),
    Merge(usize),
}

impl Clump {
    pub fn leader(&self) -> usize {
        match self {
            Clump::Contest(contest) => contest.leader(),
            Clump::Lookup { op, .. } | Clump::Merge(op) => *op,
            Clump::Computations(ops) => ops[0],
        }
    }
}

/// Every operation's clump, each after those that it reads from.
pub fn clumps(source: &Source, flat: &Flat, graph: &mut Graph) -> Vec<Clump> {
    let contests = Finder { source, flat, graph }.contests();
    let mut clumps: Vec<Clump> = contests.into_iter().map(Clump::Contest).collect();
    let mut taken = vec![false; flat.ops.len()];
    for &op in clumps.iter().flat_map(|clump| graph.members(clump.leader())) {
        taken[op] = true;
    }
    // The clump of each lookup, and the latest one of each stage's computations.
    let (mut lookups, mut stages) = (HashMap::new(), HashMap::new());
    for (index, op) in flat.ops.iter().enumerate().filter(|&(index, _)| !taken[index]) {
        let value = match &op.work {
            Work::Write { value, .. } => value,
            Work::Merge { .. } => {
                clumps.push(Clump::Merge(index));
                continue;
            }
            Work::Query(_) => {
                lookups.insert(index, clumps.len());
                clumps.push(Clump::Lookup { op: index, computed: Vec::new() });
                continue;
            }
        };
        // An action has room for one hash.
        let stage = (!matches!(value, Formula::Digest(_))).then_some((op.classes, op.last));
        let of_a_table = feeding_lookup(source, flat, graph, index, value).and_then(|op| lookups.get(&op));
        let beside_others = stage.and_then(|stage| stages.get(&stage));
        let is_independent = |&&clump: &&usize| graph.are_independent(clumps[clump].leader(), index);
        match of_a_table.or(beside_others.filter(is_independent)).map(|&clump| &mut clumps[clump]) {
            Some(Clump::Lookup { op: leader, computed }) => {
                graph.join(*leader, index);
                computed.push(index);
            }
            Some(Clump::Computations(ops)) => {
                graph.join(ops[0], index);
                ops.push(index);
            }
            _ => {
                stages.extend(stage.map(|stage| (stage, clumps.len())));
                clumps.push(Clump::Computations(vec![index]));
            }
        }
    }
    in_order(clumps, source, flat, graph)
}

/// The lookup of its own stage whose action can compute `value` for operation `index`.
fn feeding_lookup(
    source: &Source,
    flat: &Flat,
    graph: &Graph,
    index: usize,
    value: &Formula,
) -> Option<usize> {
    let op = &flat.ops[index];
    let makers = value.reads().into_iter().filter_map(|value| graph.makers[value.0]);
    let fresh: BTreeSet<usize> = makers.filter(|&maker| flat.ops[maker].last >= op.last).collect();
    let lookup = fresh.first().copied().filter(|_| fresh.len() == 1 && op.when == Condition::ALWAYS)?;
    let query = flat.ops[lookup].query()?;
    // On Tofino, a table's data can only be the first operand of a subtraction.
    let is_subtracted = match value {
        Formula::Excess(_, second) | Formula::Binary(Operator::Sub, _, second) => {
            source.target.is_tofino() && second.reads().any(|value| query.data.contains(&value))
        }
        _ => false,
    };
    let can_compute =
        !matches!(source.form(query.table), Form::Register(_)) && !matches!(value, Formula::Digest(_));
    (can_compute && !is_subtracted && flat.ops[lookup].classes == op.classes && graph.can_join(lookup, index))
        .then_some(lookup)
}

/// Of the clumps that could come next, the least goes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    pass: u32,
    /// Several classes run it.
    is_shared: bool,
    stage: u32,
    leader: usize,
    position: usize,
}

/// Pass by pass and stage by stage, but so that what all classes run and what one runs seldom alternate.
fn in_order(clumps: Vec<Clump>, source: &Source, flat: &Flat, graph: &Graph) -> Vec<Clump> {
    let positions: HashMap<usize, usize> = clumps.iter().map(Clump::leader).zip(0..).collect();
    let (mut waiting, mut followers) = (vec![0; clumps.len()], vec![Vec::new(); clumps.len()]);
    for (position, clump) in clumps.iter().enumerate() {
        for needed in graph.needs(clump.leader()) {
            waiting[position] += 1;
            followers[positions[&needed]].push(position);
        }
    }
    let rank = |position: usize| {
        let (clump, leader) = (&clumps[position], clumps[position].leader());
        let stage = graph.members(leader).iter().map(|&op| flat.ops[op].first).min().unwrap_or(0);
        let is_shared = flat.ops[leader].classes.count() > 1 && !matches!(clump, Clump::Merge(_));
        Rank { pass: source.pass(stage), is_shared, stage, leader, position }
    };
    let mut ready: BTreeSet<_> = (0..clumps.len()).filter(|&clump| waiting[clump] == 0).map(rank).collect();
    let (mut order, mut was_shared) = (Vec::new(), true);
    while let Some(&earliest) = ready.first() {
        let first_alike = Rank { pass: earliest.pass, is_shared: was_shared, ..Rank::default() };
        let is_alike = |next: &&Rank| next.pass == earliest.pass && next.is_shared == was_shared;
        let next = *ready.range(first_alike..).next().filter(is_alike).unwrap_or(&earliest);
        ready.remove(&next);
        was_shared = next.is_shared;
        order.push(clumps[next.position].clone());
        for &follower in &followers[next.position] {
            waiting[follower] -= 1;
            if waiting[follower] == 0 {
                ready.insert(rank(follower));
            }
        }
    }
    order
}
