//! Translates a class's operations, in the order in which they were placed, to [`Code`].

use std::collections::HashMap;

use super::code::{Code, Loop, TABULATED_DATA_BITS};
use super::view::View;
use crate::compile::{Action, Computation, Test};
use crate::memory::Memory;
use crate::pipeline::{
    ClassId, Digest, Expr, Field, LOAD_BITS, Modify, Operator, Part, Reg, TableId, TableKind, Wire,
};
use crate::sim::machine::Machine;

/// The widest key of a table whose every answer is worked out beforehand.
const TABULATED_KEY_BITS: u32 = 12;
/// A table of this size stays in a core's own cache.
const NEAR_BYTES: usize = 64 << 10;

struct Translator<'a> {
    machine: &'a Machine<'a>,
    memories: &'a [Memory],
    /// Loop `n` fills column `n + 1`.
    loops: Vec<Loop>,
    always_hit: Vec<TableId>,
    values: Vec<View>,
    computed: HashMap<(Operator, View, View), View>,
    /// Where a test holds, among the packets that passed the ones before it.
    tested: HashMap<(Option<View>, Test), View>,
}

/// What a lookup gives.
struct Found {
    hit: View,
    fields: Vec<View>,
}

pub fn translate(machine: &Machine, memories: &[Memory], class: ClassId) -> Code {
    let (lowered, pieces) = (&machine.mapping.lowered, &machine.mapping.pieces);
    let zero = View::constant(0);
    let Some(answer) = lowered.answer(class) else {
        return Code {
            loops: Vec::new(),
            always_hit: Vec::new(),
            next_hop: zero,
            recorded: Vec::new(),
            columns: 1,
        };
    };
    let mut translator = Translator {
        machine,
        memories,
        loops: Vec::new(),
        always_hit: Vec::new(),
        values: vec![zero; lowered.values.len()],
        computed: HashMap::new(),
        tested: HashMap::new(),
    };
    for reg in (0..machine.pipeline.parsed).map(Reg) {
        let standard = Field::of(reg).filter(|_| machine.framing.is_none());
        translator.values[reg.0] = translator.push(standard.map_or(Loop::Parsed(reg), Loop::Field));
    }
    for task in &machine.tasks {
        let op = &lowered.ops[task.op];
        let is_last_piece = op.table().is_none_or(|table| task.piece + 1 >= pieces[table].len());
        if op.runs_for(class) && is_last_piece {
            let when = translator.tests(&op.when);
            translator.perform(&op.action, when);
        }
    }
    let next_hop = translator.wire(&answer.next_hop);
    let recorded = answer.recorded.iter().map(|wire| translator.wire(wire)).collect();
    let Translator { loops, always_hit, .. } = translator;
    let columns = loops.len() + 1;
    Code { loops: loops.into_iter().zip(1..).collect(), always_hit, next_hop, recorded, columns }
        .reading_late()
        .sharing_columns()
}

impl Translator<'_> {
    fn perform(&mut self, action: &Action, when: Option<View>) {
        let lowered = &self.machine.mapping.lowered;
        match action {
            Action::Alu { result, value, otherwise, .. } => {
                let mut value = self.compute(value, when);
                if let Some(when) = when {
                    let otherwise = self.wire(otherwise);
                    value = self.select(when, value, otherwise);
                }
                self.values[result.0] = value.slice(0, lowered.values[result.0].bits, 0);
            }
            &Action::Lookup { table, ref key, hit, ref data, .. } if self.can_tabulate(table) => {
                let found = self.tabulate(table, key);
                self.keep(found, hit, data);
            }
            &Action::Lookup { table, ref key, ref operand, ref update, hit, ref data, .. } => {
                let (key, memory) = (self.limbs(key), &self.memories[table.index()]);
                let slots = self.push(Loop::Find { table, key, when });
                let fields = match lowered.tables[table].shape.kind {
                    TableKind::Stateful(Modify::Exchange) => {
                        self.values[hit.0] = self.binary(Operator::Ne, slots, View::constant(memory.miss()));
                        let inputs = update.iter().flat_map(|update| &update.inputs);
                        let inputs = inputs.map(|input| self.values[input.0]).collect();
                        let (old, update) = (data[0], update.clone());
                        vec![self.push(Loop::Exchange { table, slots, hit, old, update, inputs })]
                    }
                    TableKind::Stateful(modify) => {
                        let operand = [0, 64].map(|low| self.wire(&operand.slice(low, 64)));
                        vec![self.push(Loop::Modify { table, slots, operand, modify })]
                    }
                    _ => self.read(table, slots, memory.data.fields()),
                };
                let found =
                    Found { hit: self.binary(Operator::Ne, slots, View::constant(memory.miss())), fields };
                self.keep(found, hit, data);
            }
        }
    }

    fn keep(&mut self, found: Found, hit: Reg, data: &[Reg]) {
        self.values[hit.0] = found.hit;
        for (reg, field) in data.iter().zip(found.fields) {
            self.values[reg.0] = field;
        }
    }

    /// The tables that the compiler adds have one field and no condition, and no update writes them.
    fn can_tabulate(&self, table: TableId) -> bool {
        let shape = &self.machine.mapping.lowered.tables[table].shape;
        let small = shape.key_bits <= TABULATED_KEY_BITS && shape.data_bits() <= TABULATED_DATA_BITS;
        small && table >= self.machine.pipeline.tables.len()
    }

    /// A lookup whose every answer is read from the loaded memory beforehand.
    fn tabulate(&mut self, table: TableId, key: &Wire) -> Found {
        let memory = &self.memories[table.index()];
        let slots: Vec<u64> = (0..1 << key.width()).map(|key| memory.find(key)).collect();
        let data_of = |slot: u64| memory.data.get(slot as usize, 0);
        let key = self.wire(key);

        // A table of masks holds 1 << key, which is quicker to compute than to read.
        let is_own_bit =
            |(&slot, key): (&u64, u32)| slot != memory.miss() && Some(data_of(slot)) == 1u64.checked_shl(key);
        if self.machine.mapping.pieces[table].len() == 1 && slots.iter().zip(0..).all(is_own_bit) {
            self.always_hit.push(table);
            return Found {
                hit: View::constant(1),
                fields: vec![self.binary(Operator::Shl, View::constant(1), key)],
            };
        }
        let answers =
            slots.iter().flat_map(|&slot| (slot << TABULATED_DATA_BITS | data_of(slot)).to_le_bytes());
        let answer = self.push(Loop::Tabulated { table, key, answers: answers.collect() });
        let slot = answer.slice(TABULATED_DATA_BITS, 64 - TABULATED_DATA_BITS, 0);
        let hit = self.binary(Operator::Ne, slot, View::constant(memory.miss()));
        Found { hit, fields: vec![answer.slice(0, TABULATED_DATA_BITS, 0)] }
    }

    /// `a` where the flag `when` is 1, and `b` elsewhere. A test for a constant is made in the same loop.
    fn select(&mut self, when: View, a: View, b: View) -> View {
        if let Some(flag) = when.as_constant() {
            return if flag == 0 { b } else { a };
        }
        let maker = when.column.checked_sub(1).map(|index| &self.loops[index]);
        if let Some(&Loop::Binary(test @ (Operator::Eq | Operator::Ne), value, other)) = maker
            && let (Some(inverted), Some(constant)) = (when.as_lowest_bit(), other.as_constant())
        {
            let (if_equal, if_not) = if (test == Operator::Eq) != inverted { (a, b) } else { (b, a) };
            return self.push(Loop::Select(value.xor(constant), if_equal, if_not));
        }
        self.push(Loop::Select(when, b, a))
    }

    fn binary(&mut self, operator: Operator, a: View, b: View) -> View {
        if let Some(&known) = self.computed.get(&(operator, a, b)) {
            return known;
        }
        let result = self.push(Loop::Binary(operator, a, b));
        self.computed.insert((operator, a, b), result);
        result
    }

    fn push(&mut self, new: Loop) -> View {
        self.loops.push(new);
        View::whole(self.loops.len())
    }

    /// Only the lanes where `when` holds count.
    fn compute(&mut self, computation: &Computation, when: Option<View>) -> View {
        match computation {
            Computation::Copy(wire) | Computation::Merge(wire) => self.wire(wire),
            Computation::Binary(operator, a, b) => {
                let (a, b) = (self.wire(a), self.wire(b));
                self.binary(*operator, a, b)
            }
            Computation::Digest(digest) => self.digest(digest, when),
            Computation::Branch(branch) => self.expression(&branch.condition),
        }
    }

    fn digest(&mut self, digest: &Digest, when: Option<View>) -> View {
        let (limbs, bits) = (self.limbs(&digest.input), digest.input.width());
        self.push(Loop::Digest { digest: digest.clone(), limbs, bits, when })
    }

    fn expression(&mut self, expr: &Expr) -> View {
        match expr {
            Expr::Wire(wire) => self.wire(wire),
            Expr::Digest(digest) => self.digest(digest, None),
            Expr::Binary(operator, a, b) => {
                let (a, b) = (self.expression(a), self.expression(b));
                self.binary(*operator, a, b)
            }
        }
    }

    /// A view of each 64 bits of `wire`, the least significant first.
    fn limbs(&mut self, wire: &Wire) -> Vec<View> {
        (0..wire.width().max(1)).step_by(64).map(|low| self.wire(&wire.slice(low, 64))).collect()
    }

    /// A view of the low 64 bits of `wire`.
    fn wire(&mut self, wire: &Wire) -> View {
        let (mut joined, mut constant) = (None, 0);
        for (part, at) in wire.slice(0, 64).placed() {
            match part {
                Part::Constant { value, .. } => constant |= value << at,
                Part::Bits { reg, low, width } => {
                    let part = self.values[reg.0].slice(low, width, at);
                    joined = Some(joined.map_or(part, |low| self.binary(Operator::Or, part, low)));
                }
            }
        }
        joined.map_or(View::constant(constant), |view| view.xor(constant))
    }

    fn tests(&mut self, tests: &[Test]) -> Option<View> {
        tests.iter().fold(None, |all, test| {
            if let Some(&known) = self.tested.get(&(all, test.clone())) {
                return Some(known);
            }
            let value = self.wire(&test.wire);
            let holds = if test.wire.width() == 1 && test.value <= 1 {
                value.xor(u64::from(test.equal == (test.value == 0)))
            } else {
                let operator = if test.equal { Operator::Eq } else { Operator::Ne };
                self.binary(operator, value, View::constant(test.value)).slice(0, 1, 0)
            };
            let holds = all.map_or(holds, |all| self.binary(Operator::And, all, holds));
            self.tested.insert((all, test.clone()), holds);
            Some(holds)
        })
    }

    /// A view of each data field. Neighbouring fields share one load.
    fn read(&mut self, table: TableId, slots: View, mut fields: &[(usize, u32)]) -> Vec<View> {
        if !fields.is_empty() && self.memories[table.index()].data.bytes().len() > NEAR_BYTES {
            self.push(Loop::Prefetch { table, slots });
        }
        let mut views = Vec::new();
        while let Some(&(offset, _)) = fields.first() {
            let end = |field: &(usize, u32)| (field.0 - offset) as u32 + field.1;
            let (loaded, rest) =
                fields.split_at(fields.partition_point(|field| end(field) <= LOAD_BITS).max(1));
            let word = self.push(Loop::Read { table, slots, offset, width: loaded.last().map_or(0, end) });
            views.extend(loaded.iter().map(|field| word.slice((field.0 - offset) as u32, field.1, 0)));
            fields = rest;
        }
        views
    }
}
