//! Conditional writes that compete for registers, as one chain of `if` and `else if`.
//!
//! Two tables of a stage cannot write one register, unless at most one of them runs. So the strongest
//! write is tested first. Where its test is a table's hit, that table is applied right there and its
//! action writes the register, which saves a stage: the tables are tried in turn.

use std::collections::{HashMap, HashSet};

use super::super::condition::Condition;
use super::super::flat::{Flat, Work};
use super::super::source::{Form, Source};
use super::cuts;
use super::graph::Graph;
use crate::pipeline::{Reg, Wire};

/// The writes that one test decides: one for each register.
#[derive(Debug, Clone)]
pub struct Arm {
    pub writes: Vec<usize>,
    /// The lookup whose hit is its test.
    pub tested: Option<usize>,
    /// That lookup is made here.
    pub applies: bool,
}

#[derive(Debug, Clone)]
pub struct Contest {
    /// The strongest first. Its writes give the results, and the weakest's say what stays otherwise.
    pub arms: Vec<Arm>,
    /// The lookup that is made where no arm holds, and gives what stays.
    pub last_resort: Option<usize>,
}

impl Contest {
    pub fn leader(&self) -> usize {
        self.arms[0].writes[0]
    }

    /// For each register, the value that it has where no arm holds.
    pub fn fallbacks<'a>(&self, flat: &'a Flat) -> Vec<&'a Wire> {
        let weakest = &self.arms[self.arms.len() - 1];
        weakest.writes.iter().filter_map(|&write| kept_by(flat, write)).collect()
    }
}

/// What a conditional write leaves where its condition fails.
fn kept_by(flat: &Flat, op: usize) -> Option<&Wire> {
    match &flat.ops[op].work {
        Work::Write { otherwise, .. } if flat.ops[op].when != Condition::ALWAYS => Some(otherwise),
        _ => None,
    }
}

pub struct Finder<'a> {
    pub source: &'a Source<'a>,
    pub flat: &'a Flat,
    pub graph: &'a mut Graph,
}

impl Finder<'_> {
    /// Puts every conditional write into a contest.
    pub fn contests(&mut self) -> Vec<Contest> {
        let flat = self.flat;
        let mut chains = Vec::new();
        for op in (0..flat.ops.len()).rev() {
            if kept_by(flat, op).is_some() && self.graph.is_alone(op) {
                chains.push(self.chain(op));
            }
        }
        // Registers that the same tests decide in the same stage share a contest.
        let mut contests: Vec<Contest> = Vec::new();
        let mut alike = HashMap::new();
        for chain in chains.into_iter().rev() {
            let (tests, top): (Vec<_>, _) =
                (chain.iter().map(|&op| &flat.ops[op].when).collect(), &flat.ops[chain[0]]);
            let known = *alike.entry((top.classes, top.last, tests)).or_insert(contests.len());
            match contests.get_mut(known).filter(|known| self.graph.are_independent(known.leader(), chain[0]))
            {
                Some(contest) => {
                    self.graph.join(contest.leader(), chain[0]);
                    for (arm, write) in contest.arms.iter_mut().zip(chain) {
                        arm.writes.push(write);
                    }
                }
                None => {
                    let arm = |write| Arm { writes: vec![write], tested: self.tested(write), applies: false };
                    contests.push(Contest { arms: chain.into_iter().map(arm).collect(), last_resort: None });
                }
            }
        }
        for contest in &mut contests {
            self.take_in_lookups(contest);
        }
        contests
    }

    /// The lookup whose hit is all that `write` tests.
    fn tested(&self, write: usize) -> Option<usize> {
        let when = &self.flat.ops[write].when;
        let maker = self.graph.makers[when.reads().first()?.0]?;
        (*when == Condition::flag(self.flat.ops[maker].query()?.hit)).then_some(maker)
    }

    /// The write whose result only `write` reads, as what it leaves.
    fn weaker(&self, write: usize) -> Option<usize> {
        let (ops, kept) = (&self.flat.ops, self.flat.whole(kept_by(self.flat, write)?)?);
        let weaker = self.graph.makers[kept.0]?;
        let is_private = self.graph.readers[kept.0] == [write] && !self.graph.leaving.contains(&kept);
        (is_private && kept_by(self.flat, weaker).is_some() && self.run_together(write, weaker))
            .then_some(weaker)
            .filter(|&weaker| ops[weaker].last <= ops[write].last)
    }

    fn run_together(&self, a: usize, b: usize) -> bool {
        let [a, b] = [a, b].map(|op| (self.flat.ops[op].classes, self.source.pass(self.flat.ops[op].last)));
        a == b
    }

    /// The writes from `top` down that fall in its stage, or in those of the tables that lead up to it.
    fn chain(&mut self, top: usize) -> Vec<usize> {
        let ops = &self.flat.ops;
        let (mut chain, mut horizon) = (vec![top], ops[top].last);
        while let Some(weaker) = self.weaker(chain[chain.len() - 1]) {
            if ops[weaker].last < horizon {
                for lookup in chain.iter().rev().filter_map(|&write| self.tested(write)) {
                    if ops[lookup].last + 1 >= horizon {
                        horizon = horizon.min(ops[lookup].first);
                    }
                }
            }
            if ops[weaker].last < horizon {
                break;
            }
            self.graph.join(top, weaker);
            chain.push(weaker);
        }
        chain
    }

    /// Moves into `contest` the lookups that nothing else needs, from the weakest up.
    fn take_in_lookups(&mut self, contest: &mut Contest) {
        let (flat, leader) = (self.flat, contest.leader());
        let mut rest = Rest { ops: HashSet::new(), first: flat.ops[leader].last, has_lookups: false };
        contest.last_resort = self.last_resort(contest);
        if let Some(lookup) = contest.last_resort {
            self.graph.join(leader, lookup);
            rest.add_lookup(lookup, flat);
        }
        for index in (0..contest.arms.len()).rev() {
            rest.ops.extend(&contest.arms[index].writes);
            if let Some(lookup) = contest.arms[index].tested
                && self.can_apply(contest, index, lookup, &rest)
            {
                self.graph.join(leader, lookup);
                rest.add_lookup(lookup, flat);
                contest.arms[index].applies = true;
            }
        }
    }

    fn last_resort(&self, contest: &Contest) -> Option<usize> {
        let fallbacks: Vec<Reg> = contest.fallbacks(self.flat).into_iter().flat_map(Wire::reads).collect();
        let lookup = self.graph.makers[fallbacks.first()?.0]?;
        let is_only_a_fallback = |result: &Reg| {
            let uses = fallbacks.iter().filter(|&value| value == result).count();
            uses == self.graph.readers[result.0].len() && !self.graph.leaving.contains(result)
        };
        (self.flat.ops[lookup].results().iter().all(is_only_a_fallback)
            && self.can_follow(contest.leader(), &contest.arms, lookup))
        .then_some(lookup)
    }

    /// Whether `lookup` can join the clump of `leader` and wait for the tests of `stronger` at no cost.
    fn can_follow(&self, leader: usize, stronger: &[Arm], lookup: usize) -> bool {
        let ops = &self.flat.ops;
        let is_decided = |arm: &Arm| match arm.tested {
            Some(other) => ops[other].last <= ops[lookup].first,
            None => {
                let reads = ops[arm.writes[0]].when.reads();
                reads
                    .iter()
                    .filter_map(|value| self.graph.makers[value.0])
                    .all(|op| ops[op].last < ops[lookup].first)
            }
        };
        ops[lookup].query().is_some_and(|query| !matches!(self.source.form(query.table), Form::Register(_)))
            && self.graph.is_alone(lookup)
            && self.run_together(leader, lookup)
            && stronger.iter().all(is_decided)
            && self.graph.can_join(leader, lookup)
    }

    /// Whether arm `index` can make its `lookup`. `rest` is that arm and all that is weaker.
    fn can_apply(&self, contest: &Contest, index: usize, lookup: usize, rest: &Rest) -> bool {
        let (ops, stronger) = (&self.flat.ops, &contest.arms[..index]);
        let (op, Some(query)) = (&ops[lookup], ops[lookup].query()) else { return false };
        // The strongest arm's lookup is always made, so others may read its results.
        let is_private = |result: &Reg| {
            !self.graph.leaving.contains(result)
                && self.graph.readers[result.0].iter().all(|reader| rest.ops.contains(reader))
        };
        let missed: Vec<Reg> =
            stronger.iter().filter_map(|arm| Some(ops[arm.tested?].query()?.hit)).collect();
        let when = op.when.rewire(&|wire| match self.flat.whole(wire) {
            Some(hit) if missed.contains(&hit) => Wire::constant(0, 1),
            _ => wire.clone(),
        });
        // What follows a miss can stand in one place only, unless it is plain assignments.
        let is_last = index + 1 == contest.arms.len() && !rest.has_lookups;
        let cut = cuts::cut(self.source, query.table, &query.slots, &query.key);
        let branches = match self.source.form(query.table) {
            Form::Indexed => cut.hits_wherever_it_reaches,
            _ => is_last || (when == Condition::ALWAYS && cut.is_whole()),
        };
        // A table that ends long before the rest can start leaves a flag, and stays where it is.
        let inputs =
            rest.ops.iter().flat_map(|&op| ops[op].reads()).filter_map(|value| self.graph.makers[value.0]);
        let own = self.graph.leader(contest.leader());
        let mut outside = inputs.filter(|&input| input != lookup && self.graph.leader(input) != own);
        let is_tested_first = |input| stronger.iter().any(|arm| arm.tested == Some(input));
        let is_stronger_or_early = |input: usize| is_tested_first(input) || ops[input].last < op.first;
        branches
            && (index == 0 || op.results().iter().all(is_private))
            && (op.last + 1 >= rest.first || outside.all(is_stronger_or_early))
            && self.can_follow(contest.leader(), stronger, lookup)
    }
}

/// The weaker end of a contest.
struct Rest {
    ops: HashSet<usize>,
    /// The stage in which it starts.
    first: u32,
    has_lookups: bool,
}

impl Rest {
    fn add_lookup(&mut self, lookup: usize, flat: &Flat) {
        self.ops.insert(lookup);
        (self.first, self.has_lookups) = (self.first.min(flat.ops[lookup].first), true);
    }
}
