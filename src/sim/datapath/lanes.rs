//! Runs a class's loops for one set of lanes.

use super::Datapath;
use super::chosen::Chosen;
use super::code::{Loop, TABULATED_DATA_BITS};
use super::columns::{Column, Input, Inputs, LANES, binary, select};
use super::source::Source;
use crate::base::cpu::{Kernel, gather, prefetch};
use crate::compile::Piece;
use crate::memory::Memory;
use crate::pipeline::{LOAD_BITS, Rows, read_bits};

/// Some packets of one class, about to run.
pub struct Lanes<'a, 'b> {
    pub datapath: &'a mut Datapath<'b>,
    pub memories: &'a [Memory],
    pub source: Source<'a>,
    pub class: usize,
}

/// What the loops need besides their columns.
#[derive(Default)]
pub struct Room {
    chosen: Chosen,
    /// For a search's own use.
    scratch: [Column; 2],
}

impl Kernel for Lanes<'_, '_> {
    #[inline(always)]
    fn run(self) {
        let Self { datapath, memories, source, class } = self;
        let Datapath { machine, code, columns, room, values, effects, .. } = datapath;
        let (count, pieces) = (source.count().min(LANES), &machine.mapping.pieces);
        let Room { chosen, scratch: [Column(first), Column(second)] } = &mut **room;
        for &table in &code[class].always_hit {
            effects.lookups[table] += count as u64;
            effects.hits[table][0] += count as u64;
        }
        for (step, target) in &code[class].loops {
            let (inputs, out) = Inputs::besides(columns, *target, count);
            match *step {
                Loop::Field(field) => source.read_field(field, out),
                Loop::Parsed(reg) => source.read_parsed(reg, out),
                Loop::Binary(operator, a, b) => binary(out, operator, inputs.get(a), inputs.get(b)),
                Loop::Select(flag, a, b) => select(out, inputs.get(flag), inputs.get(a), inputs.get(b)),
                Loop::Digest { ref digest, ref limbs, bits, when } => {
                    chosen.choose(count, inputs, limbs, when);
                    let (keys, results) = chosen.work(out);
                    keys.map(results, |limbs| digest.of_limbs(limbs, bits));
                    chosen.spread(out, 0);
                }
                Loop::Tabulated { table, key, ref answers } => {
                    inputs.get(key.slice(0, 61, 3)).copy_to(out);
                    gather(answers, out);
                    effects.lookups[table] += count as u64;
                    let miss = memories[table.index()].miss();
                    count_hits(out, TABULATED_DATA_BITS, &pieces[table], miss, &mut effects.hits[table]);
                }
                Loop::Find { table, ref key, when } => {
                    let memory = &memories[table.index()];
                    if let (&[key], true) = (&key[..], memory.is_indexed()) {
                        let when = when.map(|when| inputs.get(when));
                        effects.lookups[table] += index(out, inputs.get(key), when, memory.miss());
                    } else {
                        let made = chosen.choose(count, inputs, key, when);
                        let (keys, slots) = chosen.work(out);
                        memory.find_all(keys, slots, [&mut first[..made], &mut second[..made]]);
                        chosen.spread(out, memory.miss());
                        effects.lookups[table] += made as u64;
                    }
                    count_hits(out, 0, &pieces[table], memory.miss(), &mut effects.hits[table]);
                }
                Loop::Prefetch { table, slots } => {
                    let data = &memories[table.index()].data;
                    let (bytes, row_bits) = (data.bytes(), data.row_bits());
                    for &slot in inputs.get(slots).values {
                        prefetch(bytes, slot as usize * row_bits / 8);
                    }
                }
                Loop::Read { table, slots, offset, width } => {
                    read(out, &memories[table.index()].data, inputs.get(slots).values, offset, width);
                }
                Loop::Modify { table, slots, operand, modify } => {
                    let (slots, [low, high]) = (inputs.get(slots), operand.map(|limb| inputs.get(limb)));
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
                Loop::Exchange { table, slots, hit, old, ref update, inputs: ref operands } => {
                    let (slots, miss) = (inputs.get(slots), memories[table.index()].miss());
                    for (lane, out) in out.iter_mut().enumerate() {
                        let (state, slot) = (&mut effects.state[table][source.pipe(lane)], slots.at(lane));
                        *out = state.get(slot as usize, 0);
                        let Some(update) = update.as_ref().filter(|_| slot != miss) else { continue };
                        (values[hit.0], values[old.0]) = (1, *out);
                        for (value, &view) in update.inputs.iter().zip(operands) {
                            values[value.0] = inputs.get(view).at(lane);
                        }
                        state.set(slot as usize, [update.evaluate(values, &machine.mapping.lowered.values)]);
                    }
                }
            }
        }
    }
}

/// Finds the slots of a table in which a key is its slot's number. Returns the lookups that were made.
#[inline(always)]
fn index(slots: &mut [u64], key: Input, when: Option<Input>, miss: u64) -> u64 {
    for (slot, &value) in slots.iter_mut().zip(key.values) {
        *slot = key.view.of(value).min(miss);
    }
    let Some(when) = when else { return slots.len() as u64 };
    let mut made = 0;
    for (slot, &value) in slots.iter_mut().zip(when.values) {
        *slot = if when.view.of(value) == 0 { miss } else { *slot };
        made += when.view.of(value);
    }
    made
}

/// Reads each slot's `data` from bit `offset` on. The bits above `width` are left as they come.
#[inline(always)]
fn read(out: &mut [u64], data: &Rows, slots: &[u64], offset: usize, width: u32) {
    // Both factors fit 32 bits, for which vectors have a quick product.
    let first_bit = |slot: u64| u64::from(slot as u32) * u64::from(data.row_bits() as u32) + offset as u64;
    if width > LOAD_BITS {
        for (out, &slot) in out.iter_mut().zip(slots) {
            *out = read_bits(data.bytes(), first_bit(slot) as usize, width);
        }
        return;
    }
    for (out, &slot) in out.iter_mut().zip(slots) {
        *out = first_bit(slot) / 8;
    }
    gather(data.bytes(), out);
    if !data.row_bits().is_multiple_of(8) || !offset.is_multiple_of(8) {
        for (out, &slot) in out.iter_mut().zip(slots) {
            *out >>= first_bit(slot) % 8;
        }
    }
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
