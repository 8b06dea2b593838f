//! What the compiler needs to know of a table: its sizes, and none of its entries.

use crate::pipeline::{Part, Table, TableKind, Wire};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shape {
    pub kind: TableKind,
    /// A directly indexed table that is stored as a hashed one, with an entry for every key.
    pub matched: bool,
    pub key_bits: u32,
    /// The bytes that the key touches. A crossbar moves whole bytes, so two flags take two.
    pub key_bytes: u32,
    /// The bits of each data field.
    pub fields: Vec<u32>,
    pub entries: u64,
}

impl Shape {
    pub fn of(table: &Table, key: &Wire) -> Self {
        Self {
            kind: table.kind,
            matched: table.matched,
            key_bits: key.width(),
            key_bytes: bytes_touched(key),
            fields: table
                .stored_fields
                .clone()
                .unwrap_or_else(|| table.fields.iter().map(|field| field.bits).collect()),
            entries: table.size,
        }
    }

    /// A table with one data field, whose key starts at a byte.
    pub fn plain(kind: TableKind, key_bits: u32, data_bits: u32, entries: u64) -> Self {
        let key_bytes = key_bits.div_ceil(8);
        Self { kind, matched: false, key_bits, key_bytes, fields: vec![data_bits], entries }
    }

    /// Whether it takes one of a stage's stateful ALUs, as a selector does too. Counters have their own.
    pub fn takes_a_stateful_alu(&self) -> bool {
        self.kind.remembers() || matches!(self.kind, TableKind::Selector { .. })
    }

    /// Whether it is a register table of a program file, whose stateful ALU does one fixed thing.
    /// That of a P4 program's register also computes what the program makes of the entry.
    pub fn is_register_table(&self) -> bool {
        matches!(self.kind, TableKind::Stateful(modify) if !modify.is_shared())
    }

    /// The key's bits, without the hash by which a selector picks a member.
    pub fn matched_bits(&self) -> u32 {
        match self.kind {
            TableKind::Selector { hash_bits, .. } => self.key_bits - hash_bits,
            _ => self.key_bits,
        }
    }

    pub fn data_bits(&self) -> u32 {
        self.fields.iter().sum()
    }

    /// Whether a key is found in SRAM by comparing it with stored keys.
    pub fn compares_in_sram(&self) -> bool {
        self.matched
            || matches!(
                self.kind,
                TableKind::Hashed | TableKind::Bucketed { .. } | TableKind::Selector { .. }
            )
    }
}

/// The bytes of the header vector that `wire` reads. A constant has to lie there too.
pub fn bytes_touched(wire: &Wire) -> u32 {
    let mut bytes = Vec::new();
    let mut constant_bits = 0;
    for part in &wire.0 {
        match *part {
            Part::Bits { reg, low, width } => {
                bytes.extend((low / 8..=(low + width - 1) / 8).map(|byte| (reg, byte)));
            }
            Part::Constant { width, .. } => constant_bits += width,
        }
    }
    bytes.sort_unstable();
    bytes.dedup();
    bytes.len() as u32 + constant_bits.div_ceil(8)
}
