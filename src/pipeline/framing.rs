//! What stands around the stages of a pipeline that has its own headers, as a P4 program does.
//!
//! Such a pipeline has two classes, ingress and egress. A packet makes a *trip* through one of them
//! at a time, and between trips the switch may copy it, drop it or send it round again.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::bits::FieldWriter;
use super::class::ClassId;
use super::digest::Digest;
use super::expr::Expr;
use super::graph::{ParseStep, ParserGraph};
use super::signals::Signals;
use super::table::TableId;
use super::wire::{Reg, Wire};
use crate::base::bits::mask;

/// A checksum that the parser verifies, or that the deparser updates.
#[derive(Debug, Clone)]
pub struct Checksum {
    /// What its condition needs computed.
    pub before: Vec<ParseStep>,
    pub when: Expr,
    pub target: Reg,
    pub bits: u32,
    pub digest: Digest,
    pub with_payload: bool,
}

impl Checksum {
    /// What its field should hold, if its condition does.
    pub fn compute(&self, parser: &ParserGraph, registers: &mut [u64], payload: &[u8]) -> Option<u64> {
        parser.compute(&self.before, registers);
        let payload = if self.with_payload { payload } else { &[] };
        (self.when.evaluate(registers) != 0).then(|| self.digest.followed_by(payload, registers))
    }
}

/// A header that the deparser sends if it is valid.
#[derive(Debug, Clone)]
pub struct Emitted {
    pub valid: Wire,
    pub fixed_bytes: u32,
    /// The fields before any varbit field, and in `after` those behind it.
    pub before: Wire,
    /// How many low bytes of a varbit field are sent, and that field.
    pub variable: Option<(Reg, Wire)>,
    pub after: Wire,
}

impl Emitted {
    pub fn reads(&self) -> Vec<Reg> {
        let variable = self.variable.iter().flat_map(|(length, field)| field.reads().chain([*length]));
        [&self.valid, &self.before, &self.after].into_iter().flat_map(Wire::reads).chain(variable).collect()
    }

    #[inline]
    fn bytes(&self, registers: &[u64]) -> usize {
        let variable = self
            .variable
            .as_ref()
            .map_or(0, |(length, field)| registers[length.0].min((field.width() / 8).into()));
        if self.valid.read_word(registers) == 0 { 0 } else { self.fixed_bytes as usize + variable as usize }
    }
}

/// One copy of a packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Replica {
    pub port: u16,
    pub instance: Option<u16>,
}

/// Where the clones of a mirroring session go, and the length that they are cut to.
#[derive(Debug, Clone)]
pub struct Session {
    pub replicas: Vec<Replica>,
    pub most_bytes: Option<u32>,
}

/// The multicast groups and the mirroring sessions, by their numbers.
#[derive(Debug, Clone, Default)]
pub struct Replication {
    pub groups: BTreeMap<u64, Vec<Replica>>,
    pub sessions: BTreeMap<u64, Session>,
}

/// An action's name, and the names and widths of its parameters.
#[derive(Debug, Clone)]
pub struct ActionNames {
    pub name: String,
    pub parameters: Vec<(String, u32)>,
}

#[derive(Debug, Clone)]
pub struct Framing {
    pub signals: Signals,
    /// It starts in its first state.
    pub parser: ParserGraph,
    pub verified: Vec<Checksum>,
    pub updated: Vec<Checksum>,
    pub emitted: Vec<Emitted>,
    pub replication: Replication,
    /// What a copy of a packet loses, unless one of the field lists keeps it.
    pub metadata: Vec<Reg>,
    pub field_lists: BTreeMap<u64, Vec<Reg>>,
    /// They sum to the bytes by which a trip made the packet longer, and shorter.
    pub added_bytes: Vec<Reg>,
    pub removed_bytes: Vec<Reg>,
    /// The position of egress among the operations.
    pub first_of_egress: usize,
    /// For each class: the registers that may be other than 0 when a trip starts, and those that it leaves.
    pub inputs: [BTreeSet<Reg>; 2],
    pub outputs: [Vec<Reg>; 2],
    /// The registers that steer control flow: a table's hit or action, or what a condition gave.
    pub steering: BTreeSet<Reg>,
    /// A packet may go through ingress again.
    pub loops: bool,
    pub clones_in_egress: bool,
    /// The fields that it reads of the traffic manager's queues, which are always empty here.
    pub queue_fields: Vec<&'static str>,
    /// For messages: each operation's line in the source, each header's name and validity, the names
    /// of the parser's errors, and the actions of each table that holds some.
    pub places: Vec<Arc<str>>,
    pub headers: Vec<(String, Reg)>,
    pub errors: BTreeMap<u64, String>,
    pub actions: BTreeMap<TableId, Vec<ActionNames>>,
}

impl Framing {
    pub const INGRESS: ClassId = ClassId::from_raw_unchecked(0);
    pub const EGRESS: ClassId = ClassId::from_raw_unchecked(1);
    pub const DROP_PORT: u64 = 511;
    pub const SESSION_BITS: u32 = 15;

    /// With no headers.
    pub fn new(signals: Signals) -> Self {
        Self {
            signals,
            parser: ParserGraph::default(),
            verified: Vec::new(),
            updated: Vec::new(),
            emitted: Vec::new(),
            replication: Replication::default(),
            metadata: Vec::new(),
            field_lists: BTreeMap::new(),
            added_bytes: Vec::new(),
            removed_bytes: Vec::new(),
            first_of_egress: 0,
            inputs: Default::default(),
            outputs: Default::default(),
            steering: BTreeSet::new(),
            loops: false,
            clones_in_egress: false,
            queue_fields: Vec::new(),
            places: Vec::new(),
            headers: Vec::new(),
            errors: BTreeMap::new(),
            actions: BTreeMap::new(),
        }
    }

    /// The bytes of the valid headers.
    pub fn header_bytes(&self, registers: &[u64]) -> usize {
        self.emitted.iter().map(|header| header.bytes(registers)).sum()
    }

    /// Updates the checksums, and appends the valid headers to `out`.
    pub fn deparse(&self, registers: &mut [u64], payload: &[u8], out: &mut Vec<u8>) {
        for checksum in &self.updated {
            if let Some(sum) = checksum.compute(&self.parser, registers, payload) {
                registers[checksum.target.0] = sum & mask(checksum.bits);
            }
        }
        let start = out.len();
        out.resize(start + self.header_bytes(registers), 0);
        let mut writer = FieldWriter::new(&mut out[start..]);
        let mut send = |wire: &Wire| {
            for part in &wire.0 {
                writer.push(part.read(registers), part.width());
            }
        };
        for header in self.emitted.iter().filter(|header| header.valid.read_word(registers) != 0) {
            send(&header.before);
            if let Some((length, field)) = &header.variable {
                send(&field.slice(0, (8 * registers[length.0] as u32).min(field.width() / 8 * 8)));
            }
            send(&header.after);
        }
        writer.finish();
    }
}
