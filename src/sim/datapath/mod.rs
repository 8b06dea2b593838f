//! The batched datapath: many packets, one operation at a time.
//!
//! What a packet computes does not depend on when, until a table is written. So the packets between
//! two writes can run together, with their values as columns: loops vectorise, and the cache misses
//! of different packets overlap.

mod code;

use std::hint::select_unpredictable;

use super::machine::{Effects, Machine};
use super::packet::{Batch, Verdict};
use super::parser::read_field;
use crate::base::cpu::{Kernel, Vectors, gather};
use crate::compile::Piece;
use crate::fib::{Family, NextHop};
use crate::memory::Memory;
use crate::pipeline::{ClassId, Field, Key, LOAD_BITS, Operator, Reg, Trips, low_128, read_bits};
use code::{Code, Loop, TABULATED_DATA_BITS, View};

/// The packets that run together. Their columns should fit the first-level cache.
const LANES: usize = 128;

/// One value for each lane, aligned so that no vector straddles two cache lines.
#[derive(Clone)]
#[repr(align(64))]
struct Column([u64; LANES]);

pub struct Datapath<'a> {
    machine: &'a Machine<'a>,
    vectors: Vectors,
    /// For each family.
    code: [Code; 2],
    columns: Vec<Column>,
    /// A batch of keys, and room for a search's own use.
    scratch: Box<[Column; 2]>,
    /// Whether both families change the same state, so that neither may overtake the other.
    in_order: bool,
    /// For each family, the packets that wait for a full set of lanes.
    waiting: [Vec<u32>; 2],
    /// One packet's values, for the update of a register.
    values: Vec<u64>,
    pub effects: Effects,
}

impl<'a> Datapath<'a> {
    pub fn new(machine: &'a Machine, memories: &[Memory], vectors: Vectors) -> Self {
        let code = Family::BOTH.map(|family| Code::new(machine, memories, family.into()));
        Self {
            machine,
            vectors,
            columns: vec![Column([0; LANES]); code[0].columns.max(code[1].columns)],
            code,
            scratch: Box::new([Column([0; LANES]), Column([0; LANES])]),
            in_order: machine.is_stateful(),
            waiting: Default::default(),
            values: vec![0; machine.mapping.lowered.values.len()],
            effects: Effects::new(machine, memories),
        }
    }

    /// Runs those of the `packets` of `batch` that reach the program, and sets their next hops.
    pub fn run(&mut self, memories: &[Memory], batch: &mut Batch, packets: impl IntoIterator<Item = usize>) {
        for index in packets {
            let packet = &batch.packets[index];
            let Some(family) = packet.family.filter(|_| packet.verdict == Verdict::Forward) else { continue };
            let family = family as usize;
            if self.in_order {
                self.flush(memories, batch, 1 - family);
            }
            self.waiting[family].push(index as u32);
            if self.waiting[family].len() == LANES {
                self.flush(memories, batch, family);
            }
        }
        (0..2).for_each(|family| self.flush(memories, batch, family));
    }

    /// Runs `trips` through `class`, and writes its `outputs` into their registers.
    pub fn run_trips(&mut self, memories: &[Memory], class: ClassId, trips: &mut Trips, outputs: &[Reg]) {
        let width = trips.width;
        for rows in trips.values.chunks_mut(LANES * width) {
            let source = Source::Trips { rows, width };
            self.vectors.run(Lanes { datapath: self, memories, source, class: class.index() });
            for (view, reg) in self.code[class.index()].recorded.iter().zip(outputs) {
                for (row, &value) in rows.chunks_exact_mut(width).zip(&self.columns[view.column].0) {
                    row[reg.0] = view.of(value);
                }
            }
        }
    }

    fn flush(&mut self, memories: &[Memory], batch: &mut Batch, family: usize) {
        if self.waiting[family].is_empty() {
            return;
        }
        let packets = std::mem::take(&mut self.waiting[family]);
        let source = Source::Frames { batch, packets: &packets };
        self.vectors.run(Lanes { datapath: self, memories, source, class: family });
        self.waiting[family] = packets;
        let (code, packets) = (&self.code[family], &mut self.waiting[family]);
        for (position, view) in code.recorded.iter().enumerate() {
            for (&index, &value) in packets.iter().zip(&self.columns[view.column].0) {
                batch.recorded_mut(index as usize)[position] = view.of(value);
            }
        }
        let (next_hop, hops) = (code.next_hop, &self.machine.pipeline.hops);
        for (index, &value) in packets.drain(..).zip(&self.columns[next_hop.column].0) {
            let denied =
                self.machine.denied.is_some_and(|position| batch.recorded(index as usize)[position] != 0);
            batch.packets[index as usize].answer(NextHop(next_hop.of(value) as u32), denied, hops);
        }
    }
}

/// Where the lanes get their first values.
#[derive(Clone, Copy)]
enum Source<'a> {
    Frames { batch: &'a Batch, packets: &'a [u32] },
    Trips { rows: &'a [u64], width: usize },
}

impl Source<'_> {
    #[inline(always)]
    fn count(self) -> usize {
        match self {
            Self::Frames { packets, .. } => packets.len(),
            Self::Trips { rows, width } => rows.len() / width,
        }
    }

    /// Which copy of the state a lane changes.
    #[inline(always)]
    fn pipe(self, lane: usize) -> usize {
        match self {
            Self::Frames { batch, packets } => batch.packets[packets[lane] as usize].pipe.into(),
            Self::Trips { .. } => 0,
        }
    }
}

/// Some packets of one class, about to run.
struct Lanes<'a, 'b> {
    datapath: &'a mut Datapath<'b>,
    memories: &'a [Memory],
    source: Source<'a>,
    class: usize,
}

impl Kernel for Lanes<'_, '_> {
    #[inline(always)]
    fn run(self) {
        let Self { datapath, memories, source, class } = self;
        let Datapath { machine, code, columns, scratch, values, effects, .. } = datapath;
        let (count, [Column(keys), Column(scratch)]) = (source.count().min(LANES), &mut **scratch);
        for (step, target) in &code[class].loops {
            let (before, rest) = columns.split_at_mut(*target);
            let Some((Column(out), after)) = rest.split_first_mut() else { continue };
            let out = &mut out[..count];
            let input = |view: View| {
                let column = before.get(view.column).unwrap_or_else(|| &after[view.column - target - 1]);
                Input { view, values: &column.0[..count] }
            };
            match *step {
                Loop::Field(Field::Ipv4Dst) => field(out, source, Field::Ipv4Dst),
                Loop::Field(Field::Ipv6DstHigh) => field(out, source, Field::Ipv6DstHigh),
                Loop::Field(other) => field(out, source, other),
                Loop::Parsed(reg) => parsed(out, source, reg),
                Loop::Binary(operator, a, b) => binary(out, operator, input(a), input(b)),
                Loop::Digest { ref digest, ref limbs, bits, when } => {
                    each_wide(out, limbs.iter().copied().map(input), when.map(input), |limbs| {
                        digest.of_limbs(limbs, bits)
                    });
                }
                Loop::Select(when, a, b) => {
                    let (when, a, b) = (input(when), input(a), input(b));
                    for (((out, &flag), &x), &y) in
                        out.iter_mut().zip(when.values).zip(a.values).zip(b.values)
                    {
                        *out = select_unpredictable(when.view.of(flag) == 0, a.view.of(x), b.view.of(y));
                    }
                }
                Loop::Tabulated { table, key, ref answers } => {
                    let key = input(key);
                    out.iter_mut().zip(key.values).for_each(|(out, &value)| *out = key.view.of(value) * 8);
                    gather(answers, out);
                    effects.lookups[table] += count as u64;
                    let pieces = &machine.mapping.pieces[table];
                    count_hits(
                        out,
                        TABULATED_DATA_BITS,
                        pieces,
                        memories[table.index()].miss(),
                        &mut effects.hits[table],
                    );
                }
                Loop::Find { table, ref key, when } => {
                    let memory = &memories[table.index()];
                    if let [only] = key[..] {
                        let only = input(only);
                        for (lane, key) in keys[..count].iter_mut().enumerate() {
                            *key = only.at(lane);
                        }
                        memory.find_all(&keys[..count], out, &mut scratch[..count]);
                    } else if let (&[low, high], true) = (&key[..], memory.is_hashed()) {
                        let (low, high) = (input(low), input(high));
                        let keys: Vec<u128> =
                            (0..count).map(|lane| low_128(&[low.at(lane), high.at(lane)])).collect();
                        memory.find_all_double(&keys, out, &mut scratch[..count]);
                    } else {
                        each_wide(out, key.iter().copied().map(input), when.map(input), |key| {
                            memory.find_limbs(key)
                        });
                    }
                    effects.lookups[table] += match when {
                        Some(when) => guard(out, input(when), memory.miss()),
                        None => count as u64,
                    };
                    count_hits(
                        out,
                        0,
                        &machine.mapping.pieces[table],
                        memory.miss(),
                        &mut effects.hits[table],
                    );
                }
                Loop::Read { table, slots, offset, width } => {
                    let (data, slots) = (&memories[table.index()].data, input(slots).values);
                    let at = |slot: u64| slot * data.row_bits() as u64 + offset as u64;
                    if width > LOAD_BITS {
                        out.iter_mut().zip(slots).for_each(|(out, &slot)| {
                            *out = read_bits(data.bytes(), at(slot) as usize, width)
                        });
                    } else {
                        out.iter_mut().zip(slots).for_each(|(out, &slot)| *out = at(slot) / 8);
                        gather(data.bytes(), out);
                        out.iter_mut().zip(slots).for_each(|(out, &slot)| *out >>= at(slot) % 8);
                    }
                }
                Loop::Modify { table, slots, operand, modify } => {
                    let (slots, [low, high]) = (input(slots), operand.map(input));
                    let miss = memories[table.index()].miss();
                    for (lane, out) in out.iter_mut().enumerate() {
                        let (state, slot) = (&mut effects.state[table][source.pipe(lane)], slots.at(lane));
                        let operand = u128::from(high.at(lane)) << 64 | u128::from(low.at(lane));
                        *out = match slot == miss {
                            true => state.get(slot as usize, 0),
                            false => modify.change_row(state, slot as usize, operand),
                        };
                    }
                }
                Loop::Exchange { table, slots, hit, old, ref update, ref inputs } => {
                    let (slots, miss) = (input(slots), memories[table.index()].miss());
                    for (lane, out) in out.iter_mut().enumerate() {
                        let (state, slot) = (&mut effects.state[table][source.pipe(lane)], slots.at(lane));
                        *out = state.get(slot as usize, 0);
                        let Some(update) = update.as_ref().filter(|_| slot != miss) else { continue };
                        (values[hit.0], values[old.0]) = (1, *out);
                        for (value, &view) in update.inputs.iter().zip(inputs) {
                            values[value.0] = input(view).at(lane);
                        }
                        state.set(slot as usize, [update.evaluate(values, &machine.mapping.lowered.values)]);
                    }
                }
            }
        }
    }
}

/// A view with its column.
#[derive(Clone, Copy)]
struct Input<'a> {
    view: View,
    values: &'a [u64],
}

impl Input<'_> {
    #[inline(always)]
    fn at(self, lane: usize) -> u64 {
        self.view.of(self.values[lane])
    }
}

#[inline(always)]
fn parsed(out: &mut [u64], source: Source, reg: Reg) {
    let Source::Trips { rows, width } = source else { return };
    for (out, row) in out.iter_mut().zip(rows.chunks_exact(width)) {
        *out = row[reg.0];
    }
}

#[inline(always)]
fn field(out: &mut [u64], source: Source, field: Field) {
    let Source::Frames { batch, packets } = source else { return };
    for (out, &packet) in out.iter_mut().zip(packets) {
        *out = read_field(batch, packet as usize, field);
    }
}

/// Fills the lanes where `when` holds with a function of a value that has several `limbs`.
#[inline(always)]
fn each_wide<'a>(
    out: &mut [u64],
    limbs: impl Iterator<Item = Input<'a>>,
    when: Option<Input>,
    function: impl Fn(&[u64]) -> u64,
) {
    let (limbs, mut value): (Vec<Input>, _) = (limbs.collect(), [0; Key::LIMBS]);
    for (lane, out) in
        out.iter_mut().enumerate().filter(|(lane, _)| when.is_none_or(|when| when.at(*lane) != 0))
    {
        for (value, limb) in value.iter_mut().zip(&limbs) {
            *value = limb.at(lane);
        }
        *out = function(&value);
    }
}

#[inline(always)]
fn binary(out: &mut [u64], operator: Operator, a: Input, b: Input) {
    // One loop for each operator, so that each is vectorised with its operator known.
    macro_rules! each {
        ($($name:ident)*) => {
            match operator {
                $(Operator::$name => for ((out, &x), &y) in out.iter_mut().zip(a.values).zip(b.values) {
                    *out = Operator::$name.apply(a.view.of(x), b.view.of(y));
                })*
            }
        };
    }
    each!(Add Sub Mul Div Mod Shl Shr Eq Ne Lt Le Gt Ge And Or Xor Both Either Pick Hash);
}

/// Turns the lookups whose condition does not hold into misses, and counts the others.
#[inline(always)]
fn guard(slots: &mut [u64], when: Input, miss: u64) -> u64 {
    let mut made = 0;
    for (slot, &value) in slots.iter_mut().zip(when.values) {
        *slot = if when.view.of(value) == 0 { miss } else { *slot };
        made += when.view.of(value);
    }
    made
}

/// Counts the hits of each piece. A slot is a value's bits from `shift` up.
#[inline(always)]
fn count_hits(slots: &[u64], shift: u32, pieces: &[Piece], miss: u64, hits: &mut [u64]) {
    let mut before = 0;
    for (piece, hits) in pieces.iter().zip(hits) {
        let (end, mut below) = (piece.slots.end.min(miss), 0);
        for &slot in slots {
            below += u64::from(slot >> shift < end);
        }
        *hits += below - std::mem::replace(&mut before, below);
    }
}
