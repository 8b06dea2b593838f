//! Each clump as statements. Every value still has a variable of its own.

use std::collections::HashMap;

use super::super::condition::Condition;
use super::super::flat::{Flat, Query, Work};
use super::super::formula::{Formula, in_place};
use super::super::source::{Form, Source};
use super::clumps::Clump;
use super::contest::Contest;
use super::cuts::{self, Cut};
use super::graph::Graph;
use super::program::{
    Assignment, Block, Branch, Home, Part, PartId, Program, Question, Search, Statement, Variable,
};
use crate::pipeline::{ClassSet, Reg, Table, TableId, Wire};

/// The wires that stand in for some values at one point of the program.
#[derive(Clone, Default)]
struct Known(HashMap<Reg, Wire>);

impl Known {
    fn wire(&self, wire: &Wire) -> Wire {
        wire.substitute(|value| self.0.get(&value).cloned().unwrap_or_else(|| Wire::of(value, u64::BITS)))
    }

    fn condition(&self, condition: &Condition) -> Condition {
        condition.rewire(&|wire| self.wire(wire))
    }
}

/// What a lookup's actions assign, in terms of its results.
#[derive(Default)]
struct Outcomes {
    always: Vec<Assignment>,
    on_hit: Vec<Assignment>,
    on_miss: Vec<Assignment>,
}

/// The branches that lead to a lookup's tables, and what is assigned where none is taken.
pub struct Ways {
    pub branches: Vec<Branch>,
    skipped: Vec<Statement>,
}

impl Ways {
    fn on_a_hit(part: PartId, skipped: Vec<Statement>) -> Self {
        Self { branches: vec![Branch { question: Question::Hits(part), body: Vec::new() }], skipped }
    }

    fn before(mut self, rest: Vec<Statement>) -> Statement {
        self.skipped.extend(rest);
        Statement::If { branches: self.branches, otherwise: self.skipped }
    }
}

pub struct Drafter<'a> {
    pub source: &'a Source<'a>,
    pub flat: &'a Flat,
    pub graph: &'a Graph,
    pub program: Program,
    /// Pairs of values for which one variable saves a copy.
    pub copies: Vec<(Reg, Reg)>,
}

impl Drafter<'_> {
    pub fn add(&mut self, clump: &Clump) {
        let flat = self.flat;
        let leader = &flat.ops[clump.leader()];
        let statement = match clump {
            Clump::Contest(contest) => self.contest(contest),
            Clump::Computations(ops) => Statement::Act(self.writes(ops, ops)),
            Clump::Lookup { op, computed } => {
                let outcomes = Outcomes { always: self.writes(computed, computed), ..Outcomes::default() };
                self.look_up(*op, outcomes, &mut Known::default()).before(Vec::new())
            }
            Clump::Merge(_) => {
                let Work::Merge { result, class, own, others } = &leader.work else { return };
                for each in leader.classes.iter() {
                    let copy = self.copy(*result, if each == *class { own } else { others });
                    self.push(leader.last, [each].into_iter().collect(), Statement::Assign(copy));
                }
                return;
            }
        };
        self.push(leader.last, leader.classes, statement);
    }

    pub fn push(&mut self, stage: u32, classes: ClassSet, statement: Statement) {
        let (pass, passes) = (self.source.pass(stage) as usize, &mut self.program.passes);
        passes.resize(passes.len().max(pass + 1), Vec::new());
        passes[pass].push(Block { classes, statements: vec![statement] });
    }

    fn declare(&mut self, name: &str, bits: u32, home: Home) -> Reg {
        self.program.variables.push(Variable { name: name.to_owned(), bits, compared_bits: 0, home });
        Reg(self.program.variables.len() - 1)
    }

    pub fn copy(&mut self, target: Reg, wire: &Wire) -> Assignment {
        self.copies.extend(self.flat.whole(wire).map(|source| (source, target)));
        Assignment { target, value: Formula::Copy(wire.clone()) }
    }

    /// What the operations `writers` compute, assigned to the results of `owners`.
    fn writes(&self, owners: &[usize], writers: &[usize]) -> Vec<Assignment> {
        let write = |(&owner, &writer): (&usize, &usize)| match &self.flat.ops[writer].work {
            Work::Write { value, .. } => {
                Some(Assignment { target: self.flat.ops[owner].results()[0], value: value.clone() })
            }
            _ => None,
        };
        owners.iter().zip(writers).filter_map(write).collect()
    }

    fn given(&self, known: &Known, assignments: &[Assignment]) -> Vec<Assignment> {
        let given = |Assignment { target, value }: &Assignment| {
            let (value, bits) =
                (value.rewire(&|wire| known.wire(wire)), self.program.variables[target.0].bits);
            let value = value.as_constant(bits).map_or(value, |constant| Formula::constant(constant, bits));
            Assignment { target: *target, value }
        };
        assignments.iter().map(given).collect()
    }

    fn plain(&self, known: &Known, assignments: &[Assignment]) -> Vec<Statement> {
        self.given(known, assignments).into_iter().map(Statement::Assign).collect()
    }

    fn contest(&mut self, contest: &Contest) -> Statement {
        let (flat, owners) = (self.flat, &contest.arms[0].writes);
        let fallback = |(&owner, wire): (&usize, &Wire)| self.copy(flat.ops[owner].results()[0], wire);
        let mut fallbacks: Vec<Assignment> =
            owners.iter().zip(contest.fallbacks(flat)).map(fallback).collect();
        let (mut known, mut chain) = (Known::default(), Vec::new());
        for (index, arm) in contest.arms.iter().enumerate() {
            let writes = self.writes(owners, &arm.writes);
            self.copies.extend(writes.iter().filter_map(|write| amended(flat, write)));
            let Some(lookup) = arm.tested.filter(|_| arm.applies) else {
                let question = Question::Holds(known.condition(&flat.ops[arm.writes[0]].when));
                let branches = vec![Branch { question, body: self.plain(&known, &writes) }];
                chain.push(Ways { branches, skipped: Vec::new() });
                if let Some(query) = arm.tested.and_then(|lookup| flat.ops[lookup].query()) {
                    known.0.insert(query.hit, Wire::constant(0, 1));
                }
                continue;
            };
            let is_last = index + 1 == contest.arms.len() && contest.last_resort.is_none();
            let on_miss = if is_last { std::mem::take(&mut fallbacks) } else { Vec::new() };
            let mut ways =
                self.look_up(lookup, Outcomes { always: Vec::new(), on_hit: writes, on_miss }, &mut known);
            let search = self.program.searches.len() - 1;
            self.program.searches[search].tells_hit = true;
            if !is_last && self.program.searches[search].can_miss() && !ways.branches.is_empty() {
                if self.program.searches[search].has_miss_action() {
                    ways.skipped.clear();
                }
                ways = Ways::on_a_hit(PartId { search, part: 0 }, ways.skipped);
            }
            chain.push(ways);
        }
        if let Some(lookup) = contest.last_resort {
            let outcomes = Outcomes { always: std::mem::take(&mut fallbacks), ..Outcomes::default() };
            chain.push(self.look_up(lookup, outcomes, &mut known));
        }
        let rest = self.plain(&known, &fallbacks);
        let rest = chain.into_iter().rev().fold(rest, |rest, ways| vec![ways.before(rest)]);
        Statement::If { branches: Vec::new(), otherwise: rest }
    }

    /// Adds the search for the lookup `op`. What is `known` afterwards is that it missed.
    fn look_up(&mut self, op: usize, mut outcomes: Outcomes, known: &mut Known) -> Ways {
        let (flat, source) = (self.flat, self.source);
        let (when, Some(query)) = (&flat.ops[op].when, flat.ops[op].query()) else {
            return Ways { branches: Vec::new(), skipped: Vec::new() };
        };
        let exported = flat.ops[op].results().into_iter().filter(|&result| self.graph.is_exported(result));
        let exported = exported.map(|target| Assignment { target, value: Formula::Copy(flat.wire(target)) });
        outcomes.always.splice(..0, exported.collect::<Vec<_>>());

        let query =
            Query { key: known.wire(&query.key), operand: known.wire(&query.operand), ..query.clone() };
        let cut = cuts::cut(source, query.table, &query.slots, &query.key);
        let (table, form) = (source.table(query.table), source.form(query.table));
        let tells_hit =
            outcomes.always.iter().any(|assignment| assignment.value.reads().contains(&query.hit));
        let mut search = self.search(table, Some(query.table), form, query.key.clone(), &cut);
        (search.operand, search.tells_hit) = (query.operand.clone(), tells_hit);
        if tells_hit && form == Form::Indexed && !cut.hits_wherever_it_reaches {
            search.found = Some(self.declare("hit", 1, Home::Parameter));
        }

        let when = known.condition(when);
        for (&data, &parameter) in query.data.iter().zip(&search.parameters) {
            known.0.insert(data, self.program.wire(parameter));
        }
        known.0.insert(query.hit, search.found.map_or(Wire::constant(1, 1), |found| Wire::of(found, 1)));
        search.on_hit = self.given(known, &[outcomes.always.clone(), outcomes.on_hit].concat());
        for (&data, &default) in query.data.iter().zip(&table.default) {
            known.0.insert(data, Wire::constant(default, flat.values[data.0].bits));
        }
        known.0.insert(query.hit, Wire::constant(0, 1));
        let on_miss = self.given(known, &[outcomes.always, outcomes.on_miss].concat());
        self.ways(search, &when, on_miss)
    }

    /// A search with no actions yet.
    pub fn search(&mut self, table: &Table, id: Option<TableId>, form: Form, key: Wire, cut: &Cut) -> Search {
        let source = self.source;
        let part = |share: &cuts::Share| {
            let pieces = id.iter().flat_map(|&id| &source.mapping.pieces[id]);
            let own = pieces
                .filter(|piece| piece.slots.start < share.slots.end && share.slots.start < piece.slots.end);
            let stages = own.map(|piece| piece.unit).collect();
            Part { name: String::new(), share: share.clone(), stages, is_applied: false }
        };
        Search {
            name: table.name.clone(),
            table: table.clone(),
            id,
            form,
            is_constant: id.is_some_and(|id| source.is_constant(id)),
            slots: id.map_or(table.size, |id| source.slots(id).end),
            key,
            operand: Wire::default(),
            parameters: table
                .fields
                .iter()
                .map(|field| self.declare(&field.name, field.bits, Home::Parameter))
                .collect(),
            found: None,
            tells_hit: false,
            on_hit: Vec::new(),
            on_miss: Vec::new(),
            parts: cut.shares.iter().map(part).collect(),
        }
    }

    /// Adds `search`, and gives the ways to its tables for the packets that pass `when`.
    pub fn ways(&mut self, mut search: Search, when: &Condition, on_miss: Vec<Assignment>) -> Ways {
        // Outside an action, Tofino's compiler cuts a comparison's result into bits that no container suits.
        let skipped = match on_miss.iter().any(|assignment| assignment.value.compared_bits() > 0) {
            true => vec![Statement::Act(on_miss.clone())],
            false => on_miss.iter().cloned().map(Statement::Assign).collect(),
        };
        let branch = |(part, own): (usize, &Part)| {
            let when = Condition::all([when.clone(), own.share.when.clone()]);
            let part = PartId { search: self.program.searches.len(), part };
            let body = match search.form {
                Form::Selector { .. } => Ways::on_a_hit(part, skipped.clone()).before(Vec::new()),
                _ => Statement::Apply(part),
            };
            (when != Condition::NEVER).then_some(Branch { question: Question::Holds(when), body: vec![body] })
        };
        let branches = search.parts.iter().enumerate().filter_map(branch).collect();
        if search.has_miss_action() {
            search.on_miss = on_miss;
        }
        self.program.searches.push(search);
        Ways { branches, skipped }
    }
}

/// If `write` copies a value but for some of its bits: that value, and the target.
fn amended(flat: &Flat, write: &Assignment) -> Option<(Reg, Reg)> {
    let Formula::Copy(wire) = &write.value else { return None };
    let original = wire.placed().find_map(in_place).filter(|_| wire.0.len() > 1)?;
    (flat.values[original.0].bits == wire.width()).then_some((original, write.target))
}
