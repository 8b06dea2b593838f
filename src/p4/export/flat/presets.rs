//! Writes that put a constant beside some bits of another value, as when a prefix is marked with its length.
//!
//! Tofino's compiler gives such a write two stages, one for each kind of bits. Where the writes that
//! compete for a register all take their bits from the same place, those are copied in beforehand.
//! Each write then has only its constant to set.

use std::collections::HashMap;

use super::super::condition::Condition;
use super::super::formula::{Formula, with_parts};
use super::list::{Flat, FlatOp, Work};
use crate::pipeline::{Part, Reg, Wire};

/// A conditional copy, as its position among the operations and what it copies.
struct Rival {
    op: usize,
    wire: Wire,
}

pub fn copy_shared_bits_ahead(flat: &mut Flat) {
    let (makers, mut presets) = (flat.makers(), Vec::new());
    for rivals in contests(flat) {
        let (position, first) = (rivals[0].op, flat.ops[rivals[0].op].clone());
        let (Some(shared), Some(stage)) = (shared_bits(&rivals), first.last.checked_sub(1)) else { continue };
        let is_late = |maker: usize| maker > position || flat.ops[maker].last >= stage;
        if shared.reads().filter_map(|value| makers[value.0]).any(is_late) {
            continue;
        }
        let preset = flat.declare(flat.values[first.results()[0].0].name.clone(), shared.width());
        for Rival { op, wire } in &rivals {
            if let Work::Write { value, .. } = &mut flat.ops[*op].work {
                *value = Formula::Copy(with_parts(wire, |part, at| match part {
                    Part::Bits { width, .. } => Part::Bits { reg: preset, low: at, width },
                    constant => constant,
                }));
            }
        }
        let work = Work::Write { result: preset, value: Formula::Copy(shared), otherwise: Wire::default() };
        presets
            .push((position, FlatOp { when: Condition::ALWAYS, first: stage, last: stage, work, ..first }));
    }
    for (position, preset) in presets.into_iter().rev() {
        flat.ops.insert(position, preset);
    }
}

/// The conditional copies of each stage that overwrite a constant and then each other, the weakest first.
fn contests(flat: &Flat) -> Vec<Vec<Rival>> {
    let mut contests: Vec<Vec<Rival>> = Vec::new();
    let mut contest_of: HashMap<Reg, usize> = HashMap::new();
    for (index, op) in flat.ops.iter().enumerate().filter(|(_, op)| op.when != Condition::ALWAYS) {
        let Work::Write { result, value: Formula::Copy(wire), otherwise } = &op.work else { continue };
        let runs_with = |&contest: &usize| {
            let weakest = &flat.ops[contests[contest][0].op];
            (weakest.classes, weakest.last) == (op.classes, op.last)
        };
        let contest = match flat.whole(otherwise).and_then(|kept| contest_of.remove(&kept)).filter(runs_with)
        {
            Some(contest) => contest,
            None if otherwise.as_constant().is_some() => {
                contests.push(Vec::new());
                contests.len() - 1
            }
            None => continue,
        };
        contests[contest].push(Rival { op: index, wire: wire.clone() });
        contest_of.insert(*result, contest);
    }
    contests
}

/// The one run of bits, with zeros around it, that has all the `rivals`' bits in their places; if one
/// of them has a constant to set beside its bits.
fn shared_bits(rivals: &[Rival]) -> Option<Wire> {
    let runs = || rivals.iter().flat_map(|rival| rival.wire.placed()).filter(|(part, _)| !is_constant(*part));
    let (longest, at) = runs().max_by_key(|(part, _)| part.width())?;
    let shared = Wire(vec![longest]).join(Wire::default().resize(at)).resize(rivals[0].wire.width());
    let all_agree = runs().all(|(part, at)| shared.slice(at, part.width()).0 == [part]);
    let mixes = |Rival { wire, .. }: &Rival| {
        wire.reads().next().is_some()
            && wire.0.iter().any(|part| matches!(part, Part::Constant { value: 1.., .. }))
    };
    (all_agree && rivals.iter().any(mixes)).then_some(shared)
}

fn is_constant(part: Part) -> bool {
    matches!(part, Part::Constant { .. })
}
