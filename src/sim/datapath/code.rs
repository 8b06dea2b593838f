//! Translates a class's operations, in the order in which they were placed, to loops over columns.
//!
//! A column holds one value for each packet of a batch. Wiring costs no loop of its own where a
//! [`View`] can express it. Results that nothing reads are not computed, and a column is used again
//! once its last reader is done, so that the columns stay in the cache.

use std::collections::HashMap;

use crate::base::bits::mask;
use crate::compile::{Action, Computation, Test, Update};
use crate::memory::Memory;
use crate::pipeline::{
    ClassId, Digest, Expr, Field, LOAD_BITS, Modify, Operator, Part, Reg, TableId, TableKind, Wire,
};
use crate::sim::machine::Machine;

/// A column that is never written. Constants are views of it.
const ZEROS: usize = 0;
/// The widest key and data of a table whose every answer is worked out beforehand.
const TABULATED_KEY_BITS: u32 = 12;
pub const TABULATED_DATA_BITS: u32 = 40;

/// A column's values, rotated, masked and then XORed with a constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct View {
    pub column: usize,
    rotation: u32,
    mask: u64,
    flip: u64,
}

impl View {
    fn whole(column: usize) -> Self {
        Self { column, rotation: 0, mask: u64::MAX, flip: 0 }
    }

    fn constant(value: u64) -> Self {
        Self { column: ZEROS, rotation: 0, mask: 0, flip: value }
    }

    /// Its `width` bits from bit `low`, moved to bit `to`.
    fn slice(self, low: u32, width: u32, to: u32) -> Self {
        let moved = |bits: u64| (bits >> low & mask(width)) << to;
        Self {
            rotation: (self.rotation + 64 + low - to) % 64,
            mask: moved(self.mask),
            flip: moved(self.flip),
            ..self
        }
    }

    #[inline(always)]
    pub fn of(self, value: u64) -> u64 {
        value.rotate_right(self.rotation) & self.mask ^ self.flip
    }
}

/// One loop, which fills one column.
#[derive(Debug, Clone)]
pub enum Loop {
    Field(Field),
    /// A register of a pipeline's own parser.
    Parsed(Reg),
    Binary(Operator, View, View),
    /// A hash of so many bits, which are given as limbs.
    Digest {
        digest: Digest,
        limbs: Vec<View>,
        bits: u32,
        when: Option<View>,
    },
    /// The second where the first is 0, and the third elsewhere.
    Select(View, View, View),
    /// A lookup in a table that never changes and has few keys. `answers` has a word for each key,
    /// with the slot above the slot's data.
    Tabulated {
        table: TableId,
        key: View,
        answers: Vec<u8>,
    },
    /// Gives slots, and counts lookups and hits. The key is given as limbs.
    Find {
        table: TableId,
        key: Vec<View>,
        when: Option<View>,
    },
    /// Gives each slot's data from bit `offset` on, of which the low `width` bits count.
    Read {
        table: TableId,
        slots: View,
        offset: usize,
        width: u32,
    },
    /// Changes each slot of a stateful table, and gives its new value.
    Modify {
        table: TableId,
        slots: View,
        operand: [View; 2],
        modify: Modify,
    },
    /// Gives each slot of a register as it was, which is the value `old`, and makes any `update`.
    Exchange {
        table: TableId,
        slots: View,
        hit: Reg,
        old: Reg,
        update: Option<Box<Update>>,
        /// One for each input of the update.
        inputs: Vec<View>,
    },
}

impl Loop {
    fn views(&mut self) -> Vec<&mut View> {
        match self {
            Loop::Field(_) | Loop::Parsed(_) => Vec::new(),
            Loop::Binary(_, a, b) => vec![a, b],
            Loop::Modify { slots, operand: [low, high], .. } => vec![slots, low, high],
            Loop::Exchange { slots, inputs, .. } => inputs.iter_mut().chain([slots]).collect(),
            Loop::Select(when, a, b) => vec![when, a, b],
            Loop::Digest { limbs: key, when, .. } | Loop::Find { key, when, .. } => {
                key.iter_mut().chain(when).collect()
            }
            Loop::Read { slots: only, .. } | Loop::Tabulated { key: only, .. } => vec![only],
        }
    }
}

pub struct Code {
    /// Each loop, with the column that it fills.
    pub loops: Vec<(Loop, usize)>,
    pub next_hop: View,
    /// One for each register that the pipeline records.
    pub recorded: Vec<View>,
    pub columns: usize,
}

/// Loop `n` fills column `n + 1`, until the columns are shared out.
struct Translator {
    loops: Vec<Loop>,
    values: Vec<View>,
    /// Where a test holds, among the packets that passed the ones before it.
    tested: HashMap<(Option<View>, Test), View>,
}

impl Code {
    pub fn new(machine: &Machine, memories: &[Memory], class: ClassId) -> Self {
        let (lowered, pieces) = (&machine.mapping.lowered, &machine.mapping.pieces);
        let mut code = Translator {
            loops: Vec::new(),
            values: vec![View::constant(0); lowered.values.len()],
            tested: HashMap::new(),
        };
        for reg in (0..machine.pipeline.parsed).map(Reg) {
            let standard = Field::of(reg).filter(|_| machine.framing.is_none());
            code.values[reg.0] = code.push(standard.map_or(Loop::Parsed(reg), Loop::Field));
        }
        for task in machine.tasks.iter().filter(|task| lowered.ops[task.op].runs_for(class)) {
            let op = &lowered.ops[task.op];
            if op.table().is_some_and(|table| task.piece + 1 < pieces[table].len()) {
                continue;
            }
            let when = code.tests(&op.when);
            match &op.action {
                Action::Alu { result, value, otherwise, .. } => {
                    let mut value = code.compute(value, when);
                    if let Some(when) = when {
                        let otherwise = code.wire(otherwise);
                        value = code.select(when, value, otherwise);
                    }
                    code.values[result.0] = value.slice(0, lowered.values[result.0].bits, 0);
                }
                &Action::Lookup { table, ref key, hit, ref data, .. } if can_tabulate(machine, table) => {
                    let memory = &memories[table.index()];
                    let answer = |slot: u64| slot << TABULATED_DATA_BITS | memory.data.get(slot as usize, 0);
                    let answers = (0..1 << key.width())
                        .flat_map(|key| answer(memory.find(key)).to_le_bytes())
                        .collect();
                    let key = code.wire(key);
                    let found = code.push(Loop::Tabulated { table, key, answers });
                    let slots = found.slice(TABULATED_DATA_BITS, 64 - TABULATED_DATA_BITS, 0);
                    code.values[hit.0] =
                        code.push(Loop::Binary(Operator::Ne, slots, View::constant(memory.miss())));
                    code.values[data[0].0] = found.slice(0, TABULATED_DATA_BITS, 0);
                }
                &Action::Lookup { table, ref key, ref operand, ref update, hit, ref data, .. } => {
                    let key = code.limbs(key);
                    let slots = code.push(Loop::Find { table, key, when });
                    let miss = View::constant(memories[table.index()].miss());
                    code.values[hit.0] = code.push(Loop::Binary(Operator::Ne, slots, miss));
                    let fields = match lowered.tables[table].shape.kind {
                        TableKind::Stateful(Modify::Exchange) => {
                            let inputs = update.iter().flat_map(|update| &update.inputs);
                            let inputs = inputs.map(|input| code.values[input.0]).collect();
                            let (old, update) = (data[0], update.clone());
                            vec![code.push(Loop::Exchange { table, slots, hit, old, update, inputs })]
                        }
                        TableKind::Stateful(modify) => {
                            let operand = [0, 64].map(|low| code.wire(&operand.slice(low, 64)));
                            vec![code.push(Loop::Modify { table, slots, operand, modify })]
                        }
                        _ => code.read(table, slots, memories[table.index()].data.fields()),
                    };
                    data.iter().zip(fields).for_each(|(reg, view)| code.values[reg.0] = view);
                }
            }
        }
        let Some(answer) = lowered.answer(class) else {
            return share_columns(Vec::new(), View::constant(0), Vec::new());
        };
        let next_hop = code.wire(&answer.next_hop);
        let recorded = answer.recorded.iter().map(|wire| code.wire(wire)).collect();
        share_columns(code.loops, next_hop, recorded)
    }
}

/// The tables that the compiler adds have one field and no condition, and no update writes them.
fn can_tabulate(machine: &Machine, table: TableId) -> bool {
    let shape = &machine.mapping.lowered.tables[table].shape;
    let small = shape.key_bits <= TABULATED_KEY_BITS && shape.data_bits() <= TABULATED_DATA_BITS;
    small && table >= machine.pipeline.tables.len()
}

impl Translator {
    /// `a` where the flag `when` is 1, and `b` elsewhere. A test for a constant is made in the same loop.
    fn select(&mut self, when: View, a: View, b: View) -> View {
        let plain = when.rotation == 0 && when.mask == 1;
        let (zero, holds_at_zero) = match when.column.checked_sub(1).map(|index| &self.loops[index]) {
            Some(&Loop::Binary(test @ (Operator::Eq | Operator::Ne), value, constant))
                if plain && constant.mask == 0 =>
            {
                (
                    View { flip: value.flip ^ constant.flip, ..value },
                    (test == Operator::Eq) == (when.flip == 0),
                )
            }
            _ => (when, false),
        };
        self.push(if holds_at_zero { Loop::Select(zero, a, b) } else { Loop::Select(zero, b, a) })
    }

    fn push(&mut self, new: Loop) -> View {
        self.loops.push(new);
        View::whole(self.loops.len())
    }

    /// Only the lanes where `when` holds count.
    fn compute(&mut self, computation: &Computation, when: Option<View>) -> View {
        let new = match computation {
            Computation::Copy(wire) | Computation::Merge(wire) => return self.wire(wire),
            Computation::Binary(operator, a, b) => Loop::Binary(*operator, self.wire(a), self.wire(b)),
            Computation::Digest(digest) => return self.digest(digest, when),
            Computation::Branch(branch) => return self.expression(&branch.condition),
        };
        self.push(new)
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
                self.push(Loop::Binary(*operator, a, b))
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
                    joined =
                        Some(joined.map_or(part, |low| self.push(Loop::Binary(Operator::Or, part, low))));
                }
            }
        }
        joined.map_or(View::constant(constant), |view| View { flip: view.flip ^ constant, ..view })
    }

    fn tests(&mut self, tests: &[Test]) -> Option<View> {
        tests.iter().fold(None, |all, test| {
            if let Some(&known) = self.tested.get(&(all, test.clone())) {
                return Some(known);
            }
            let value = self.wire(&test.wire);
            let holds = if test.wire.width() == 1 && test.value <= 1 {
                View { flip: value.flip ^ u64::from(test.equal == (test.value == 0)), ..value }
            } else {
                let operator = if test.equal { Operator::Eq } else { Operator::Ne };
                self.push(Loop::Binary(operator, value, View::constant(test.value))).slice(0, 1, 0)
            };
            let holds = all.map_or(holds, |all| self.push(Loop::Binary(Operator::And, all, holds)));
            self.tested.insert((all, test.clone()), holds);
            Some(holds)
        })
    }

    /// A view of each data field. Neighbouring fields share one load.
    fn read(&mut self, table: TableId, slots: View, mut fields: &[(usize, u32)]) -> Vec<View> {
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

fn share_columns(mut loops: Vec<Loop>, mut next_hop: View, mut recorded: Vec<View>) -> Code {
    // The last loop that reads each column, or `None` if its loop can be left out.
    let mut last_reader: Vec<Option<usize>> = vec![None; loops.len() + 1];
    for view in recorded.iter().chain([&next_hop]) {
        last_reader[view.column] = Some(usize::MAX);
    }
    for (index, code) in loops.iter_mut().enumerate().rev() {
        if matches!(
            code,
            Loop::Find { .. } | Loop::Tabulated { .. } | Loop::Modify { .. } | Loop::Exchange { .. }
        ) {
            last_reader[index + 1].get_or_insert(index);
        }
        if last_reader[index + 1].is_some() {
            code.views().into_iter().for_each(|view| _ = last_reader[view.column].get_or_insert(index));
        }
    }
    last_reader[ZEROS] = Some(usize::MAX);
    let (mut shared, mut free, mut columns) = (vec![ZEROS; loops.len() + 1], Vec::new(), 1);
    let mut kept = Vec::new();
    for (index, mut code) in loops.into_iter().enumerate() {
        if last_reader[index + 1].is_none() {
            continue;
        }
        shared[index + 1] = free.pop().unwrap_or(columns);
        columns = columns.max(shared[index + 1] + 1);
        let used =
            code.views().into_iter().map(|view| std::mem::replace(&mut view.column, 0)).collect::<Vec<_>>();
        code.views().into_iter().zip(&used).for_each(|(view, &column)| view.column = shared[column]);
        for column in used.into_iter().chain([index + 1]) {
            free.extend(last_reader[column].take_if(|last| *last == index).map(|_| shared[column]));
        }
        kept.push((code, shared[index + 1]));
    }
    for view in recorded.iter_mut().chain([&mut next_hop]) {
        view.column = shared[view.column];
    }
    Code { loops: kept, next_hop, recorded, columns }
}
