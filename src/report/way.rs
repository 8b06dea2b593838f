//! The lines of a packet's way, as every kind of explanation shows them.

use std::ops::Range;

use serde::Serialize;

use super::style::{row, table};
use crate::base::text::printable;
use crate::chip::Core;
use crate::compile::{Layout, Piece};
use crate::pipeline::Key;
use crate::sim::stays::finding;
use crate::sim::{Machine, Visit};

#[derive(Debug, Serialize)]
pub struct Line {
    pub cycle: u64,
    pub place: String,
    pub event: String,
}

/// The lines of a `head`, and then those of a `way` as a table.
pub fn with_way(head: &[String], way: &[Line]) -> String {
    let mut rows = vec![row(["cycle", "where", "what"])];
    let mut before = None;
    for Line { cycle, place, event } in way {
        rows.push(match before.replace((cycle, place)) == Some((cycle, place)) {
            true => row(["", "", event]),
            false => row([&cycle.to_string(), place, event]),
        });
    }
    let head: String = head.iter().map(|line| format!("{}\n", printable(line))).collect();
    format!("{head}\n{}", table(&rows, &[1, 2]))
}

/// A single digit as it is, and any other value in hexadecimal.
pub fn number(value: Key) -> String {
    if value < Key::from(10) { value.to_string() } else { format!("{value:#x}") }
}

/// The table, the key, the memory and the result, if `visit` is a lookup. `visits` are all of its packet's.
pub fn lookup(machine: &Machine, visit: &Visit, visits: &[Visit]) -> Option<String> {
    let mapping = machine.mapping;
    let (table, probe) = (mapping.lowered.ops[visit.task.op].table()?, visit.probe?);
    let piece = &mapping.pieces[table][visit.task.piece];
    let (pages, blocks) = match probe.slot {
        Some(slot) => holding(slot, piece, &mapping.layouts[table]),
        None => (piece.pages.clone(), piece.blocks.clone()),
    };
    let span = |noun: &str, range: Range<u32>| match range.len() {
        0 => None,
        1 => Some(format!("{noun} {}", range.start)),
        _ => Some(format!("{noun}s {}-{}", range.start, range.end - 1)),
    };
    let is_pooled = matches!(machine.chip.core, Core::Drmt(_));
    let parts =
        [is_pooled.then(|| format!("cluster {}", piece.unit)), span("block", blocks), span("page", pages)];
    let memory = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
    Some(format!(
        "{}[{:#x}] ({memory}): {}",
        mapping.lowered.tables[table].name,
        probe.key,
        finding(visit, visits)
    ))
}

/// The pages and the blocks of `piece` that hold `slot`.
fn holding(slot: u64, piece: &Piece, layout: &Layout) -> (Range<u32>, Range<u32>) {
    let before = slot - piece.slots.start;
    let within =
        |all: &Range<u32>, part: Range<u64>| all.start + part.start as u32..all.start + part.end as u32;
    (within(&piece.pages, layout.pages_holding(before)), within(&piece.blocks, layout.blocks_holding(before)))
}
