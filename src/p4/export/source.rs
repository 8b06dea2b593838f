//! What is exported, and how each of its tables is held in P4.

use std::ops::Range;

use super::target::Target;
use crate::chip::{Chip, Core};
use crate::compile::Mapping;
use crate::pipeline::{Modify, Pipeline, Table, TableId, TableKind};

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub target: Target,
    pub chip: &'a Chip,
    pub pipeline: &'a Pipeline,
    pub mapping: &'a Mapping,
}

/// How P4 holds a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Its one action is its default too, so it never misses. On Tofino the key is then an address.
    Indexed,
    /// A directly indexed table that is kept as an exact one.
    Listed,
    Exact,
    Ternary,
    /// The key starts with this many bits, which match exactly. On Tofino it is an algorithmic TCAM.
    Bucketed {
        index_bits: u32,
        slots: u32,
    },
    Selector {
        groups: u32,
        largest: u32,
        hash_bits: u32,
    },
    Register(Modify),
}

impl Source<'_> {
    /// One of the pipeline's tables, or of those that the compiler added.
    pub fn table(&self, id: TableId) -> &Table {
        let own = &self.pipeline.tables;
        own.get(id).unwrap_or_else(|| &self.mapping.lowered.added[id.index() - own.len()])
    }

    /// Whether the compiler made the table, so that its entries never change.
    pub fn is_constant(&self, id: TableId) -> bool {
        id.index() >= self.pipeline.tables.len() && self.table(id).kind == TableKind::Ternary
    }

    pub fn form(&self, id: TableId) -> Form {
        let (table, has_key) = (self.table(id), self.mapping.lowered.tables[id].shape.key_bits > 0);
        match table.kind {
            TableKind::Direct if table.matched && has_key && self.target.is_tofino() => Form::Listed,
            TableKind::Direct => Form::Indexed,
            TableKind::Hashed => Form::Exact,
            TableKind::Ternary => Form::Ternary,
            TableKind::Bucketed { index_bits, slots } => Form::Bucketed { index_bits, slots },
            TableKind::Selector { groups, largest, hash_bits } => {
                Form::Selector { groups, largest, hash_bits }
            }
            TableKind::Stateful(modify) => Form::Register(modify),
        }
    }

    /// All the slots of a table.
    pub fn slots(&self, id: TableId) -> Range<u64> {
        let placed = self.mapping.pieces[id].last().map(|piece| piece.slots.end);
        0..placed.unwrap_or(self.mapping.layouts[id].slots)
    }

    /// The pass in which a logical stage runs. bmv2 has no stages, and so takes one pass.
    pub fn pass(&self, stage: u32) -> u32 {
        match self.chip.core {
            Core::Rmt(rmt) if self.target.is_tofino() => stage / rmt.stages,
            _ => 0,
        }
    }
}
