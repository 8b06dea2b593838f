//! Joins the places where a program touches a register, a counter or a meter into one lookup.
//!
//! State lies in one stage, and a packet meets it once, at one index. So accesses at different indexes
//! must exclude each other. Whatever lies between reading a register and writing it back becomes the
//! work of its stateful ALU, and may not need another table.

use std::collections::{BTreeSet, HashSet};

use super::builder::{Access, Builder, State};
use crate::compile::lowered::LoweredTable;
use crate::compile::op::{Action, Computation, Need, Op, Test, Update, exclusive};
use crate::compile::shape::Shape;
use crate::compile::shortage::Shortage;
use crate::pipeline::{Lookup, Modify, Part, Reg, Register, TableId, TableKind, Wire};

/// The most accesses to one table, since each is compared with every other.
const MOST_ACCESSES: usize = 1000;

impl Builder<'_> {
    /// Notes one access. A read gives the entry as the writes before it have left it.
    pub fn access(&mut self, lookup: &Lookup, when: Vec<Test>, key: Wire, operand: Wire) {
        let (table, stored) = (lookup.table, &self.pipeline.tables[lookup.table]);
        let is_register = stored.kind == TableKind::Stateful(Modify::Exchange);
        let value = Register { name: stored.name.clone(), bits: stored.fields[0].bits };
        let mut state = self.states.remove(&table).unwrap_or_else(|| {
            let hit = self.fresh(Register { name: format!("{}.hit", stored.name), bits: 1 });
            let (result, op) = (self.fresh(value.clone()), self.out.ops.len());
            self.steering.insert(hit);
            let operand = if is_register { Wire::default() } else { operand.clone() };
            let action = Action::plain_lookup(table, key.clone(), operand, Vec::new(), hit, result);
            self.push(Vec::new(), action);
            State { op, hit, result, current: Wire::of(result, value.bits), accesses: Vec::new() }
        });
        self.hold(lookup.hit, Wire::of(state.hit, 1));
        if let Some(&read) = lookup.data.first() {
            self.hold(read, self.seen_under(state.current.clone(), &when));
        }
        if is_register && operand.width() > 0 {
            state.current = self.alu(value, when.clone(), Computation::Copy(operand), state.current);
        }
        let (origin, plain_key) = (self.origin.unwrap_or(0), self.read(&lookup.key));
        state.accesses.push(Access { origin, classes: self.classes, when, key, plain_key });
        self.states.insert(table, state);
    }

    /// Completes each table's lookup, or says why one cannot be.
    pub fn join_accesses(&mut self) -> Result<(), Shortage> {
        let mut joined = Ok(());
        for table in self.states.keys().copied().collect::<Vec<_>>() {
            joined = joined.and(self.join(table));
            let Action::Lookup { key, .. } = &self.out.ops[self.states[&table].op].action else { continue };
            let stored = &self.pipeline.tables[table];
            self.out.tables[table] =
                LoweredTable { name: stored.name.clone(), shape: Shape::of(stored, key) };
        }
        joined
    }

    fn join(&mut self, table: TableId) -> Result<(), Shortage> {
        let Some(state) = self.states.get_mut(&table) else { return Ok(()) };
        let mut accesses = std::mem::take(&mut state.accesses);
        let (op, results, stored) = (state.op, [state.hit, state.result], state.current.clone());
        let derived = self.derived_from(results);
        let is_derived = |wire: &Wire| wire.reads().any(|value| derived.contains(&value));
        let is_register = self.pipeline.tables[table].kind == TableKind::Stateful(Modify::Exchange);
        if let Some(access) = accesses.iter().find(|access| is_derived(&access.key)) {
            return Err(self.refusal(table, &[&accesses[0], access], "at an index that comes from itself"));
        }
        // A test of what was read is made in the stateful ALU.
        for access in &mut accesses {
            access.when.retain(|test| !is_derived(&test.wire));
        }
        self.check_pairs(table, &accesses, is_register)?;
        let update = self.update(table, &accesses, stored, results, &derived)?;
        let first = &accesses[0];
        self.begin(first.origin, first.classes);
        let mut when = first.when.clone();
        when.retain(|test| accesses.iter().all(|access| access.when.contains(test)));
        let key = self.common_key(table, &accesses);
        if !is_register && accesses.len() > 1 {
            let flag = Register { name: format!("{}.touched", self.pipeline.tables[table].name), bits: 1 };
            let touched = accesses.iter().fold(Wire::constant(0, 1), |before, access| {
                self.alu(flag.clone(), access.when.clone(), Computation::Copy(Wire::constant(1, 1)), before)
            });
            when.push(self.test(touched, 1, true));
        }
        let inputs = update.iter().flat_map(|update| update.inputs.iter().copied());
        let given = self.handed(key.reads().chain(inputs));
        let lookup = &mut self.out.ops[op];
        lookup.when = when;
        if let Action::Lookup { key: own_key, handed, update: own_update, .. } = &mut lookup.action {
            (*own_key, *handed, *own_update) = (key, given, update.map(Box::new));
        }
        Ok(())
    }

    /// The values that are made from `results`, and those themselves.
    fn derived_from(&self, results: [Reg; 2]) -> HashSet<Reg> {
        let (mut derived, mut count) = (HashSet::from(results), 0);
        // A joined lookup may read what comes after it, so one pass may not find all.
        while std::mem::replace(&mut count, derived.len()) < derived.len() {
            for op in &self.out.ops {
                if op.inputs().iter().any(|input| derived.contains(&input.value)) {
                    derived.extend(op.outputs());
                }
            }
        }
        derived
    }

    fn check_pairs(&self, table: TableId, accesses: &[Access], is_register: bool) -> Result<(), Shortage> {
        for (position, later) in accesses.iter().enumerate() {
            for earlier in &accesses[..position] {
                let cause = if earlier.classes != later.classes {
                    "in ingress and in egress"
                } else if position > MOST_ACCESSES {
                    "among too many others"
                } else if exclusive(&earlier.when, &later.when)
                    || (is_register && self.same_key(earlier, later))
                {
                    continue;
                } else if is_register {
                    "by one packet, at indexes that may differ"
                } else {
                    "by one packet"
                };
                return Err(self.refusal(table, &[earlier, later], cause));
            }
        }
        Ok(())
    }

    /// Whether two accesses have one index wherever both are made.
    fn same_key(&self, a: &Access, b: &Access) -> bool {
        let both = [a.when.clone(), b.when.clone()].concat();
        // An index that is computed anew for each access is the same if its computation is.
        let meaning = |key: &Wire| {
            let key = self.seen_under(key.clone(), &both);
            let computed = |part: &Part| {
                let Part::Bits { reg, low, width } = *part else { return None };
                let op = &self.out.ops[self.makers[reg.0]?];
                let Action::Alu { value, .. } = &op.action else { return None };
                op.when.iter().all(|test| both.contains(test)).then(|| (value.clone(), low, width))
            };
            key.0.iter().map(|part| computed(part).ok_or(*part)).collect::<Vec<_>>()
        };
        a.plain_key == b.plain_key || meaning(&a.key) == meaning(&b.key)
    }

    /// The index of whichever access a packet makes.
    fn common_key(&mut self, table: TableId, accesses: &[Access]) -> Wire {
        let first = &accesses[0];
        if accesses.iter().all(|access| access.key == first.key) {
            return first.key.clone();
        } else if accesses.iter().all(|access| access.plain_key == first.plain_key) {
            return first.plain_key.clone();
        }
        let bits = accesses.iter().map(|access| access.key.width()).max().unwrap_or(1);
        let index = Register { name: format!("{}.index", self.pipeline.tables[table].name), bits };
        let covered = |position: usize| {
            let own = &accesses[position].when;
            accesses[..position].iter().any(|earlier| earlier.when.iter().all(|test| own.contains(test)))
        };
        let leading: Vec<&Access> = (0..accesses.len())
            .filter(|&position| !covered(position))
            .map(|position| &accesses[position])
            .collect();
        leading.into_iter().fold(Wire::constant(0, bits), |before, access| {
            self.alu(index.clone(), access.when.clone(), Computation::Copy(access.key.clone()), before)
        })
    }

    /// The operations between the lookup's `results` and what is `stored`, if anything is written.
    fn update(
        &self,
        table: TableId,
        accesses: &[Access],
        stored: Wire,
        results: [Reg; 2],
        derived: &HashSet<Reg>,
    ) -> Result<Option<Update>, Shortage> {
        if stored.reads().eq([results[1]]) {
            return Ok(None);
        }
        let (mut steps, mut inputs) = (BTreeSet::new(), BTreeSet::new());
        let mut wanted: Vec<Reg> = stored.reads().collect();
        while let Some(value) = wanted.pop() {
            match self.makers[value.0].filter(|_| derived.contains(&value)) {
                _ if results.contains(&value) => {}
                None => _ = inputs.insert(value),
                Some(maker)
                    if self.out.ops[maker].table().is_some() || self.out.ops[maker].hashed().is_some() =>
                {
                    let between = self.out.ops[maker]
                        .table()
                        .map_or("a hash", |other| &self.pipeline.tables[other].name);
                    let cause = format!("with `{between}` between reading it and writing it back");
                    return Err(self.refusal(table, &[&accesses[0], &accesses[accesses.len() - 1]], &cause));
                }
                Some(maker) if steps.insert(maker) => {
                    let read =
                        self.out.ops[maker].inputs().into_iter().filter(|input| input.need != Need::Order);
                    wanted.extend(read.map(|input| input.value));
                }
                Some(_) => {}
            }
        }
        let steps: Vec<Op> = steps.into_iter().map(|step| self.out.ops[step].clone()).collect();
        Ok(Some(Update { steps, stored, inputs: inputs.into_iter().collect() }))
    }

    fn refusal(&self, table: TableId, accesses: &[&Access; 2], cause: &str) -> Shortage {
        let stored = &self.pipeline.tables[table];
        let noun = match stored.kind {
            TableKind::Stateful(Modify::Count) => "counter",
            TableKind::Stateful(Modify::Meter) => "meter",
            _ => "register",
        };
        let places = self.pipeline.framing.as_ref().map(|framing| &framing.places[..]).unwrap_or_default();
        let [first, second] = accesses.map(|access| places.get(access.origin).map_or("", |place| place));
        let reason = format!(
            "is touched at {first} and at {second}, {cause}; a packet meets it only once, in one stage"
        );
        Shortage::of_state(format!("{noun} `{}`", stored.name), reason)
    }
}
