//! Where and when each part of a program runs on one pipe.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Layout;
use super::op::{Lowered, Need};
use crate::chip::Chip;
use crate::fib::Family;

/// The part of a table that lies in one stage or cluster.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Piece {
    /// The physical stage, or the cluster.
    pub unit: u32,
    /// The logical stage in which it is read, or the cycle of the schedule.
    pub time: u32,
    pub slots: Range<u64>,
    /// Of its unit.
    pub pages: Range<u32>,
    pub blocks: Range<u32>,
}

/// When an operation runs: a logical stage or a cycle of the schedule, and then an ALU level from 1.
/// A lookup has level 0, and the time of its last piece.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub time: u32,
    pub level: u32,
}

impl Moment {
    /// The first stage and level for an operation with these `inputs`, where memory is no limit.
    pub fn earliest(is_lookup: bool, inputs: impl Iterator<Item = (Moment, Need)>, alu_depth: u32) -> Self {
        let after = inputs.map(|(ready, need)| match need {
            Need::Key | Need::Operand | Need::Order => Moment { time: ready.time + 1, level: 0 },
            Need::Alu if ready.level == alu_depth => Moment { time: ready.time + 1, level: 1 },
            Need::Alu => Moment { level: ready.level + 1, ..ready },
            Need::Kept => Moment { level: ready.level.max(1), ..ready },
        });
        after.max().unwrap_or(Moment { time: 0, level: (!is_lookup).into() })
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Plan {
    Stages {
        /// Logical stages, over all passes.
        stages: u64,
        /// The passes of each family's packets.
        passes: [u64; 2],
        /// The delay of each physical stage, in cycles.
        delays: Vec<u32>,
    },
    Schedule {
        period: u32,
        period_bound: u32,
        /// The last start plus 1.
        length: u32,
        length_bound: u32,
        /// The cycles until the last operation is done.
        span: u32,
    },
}

#[derive(Debug, Clone)]
pub struct Mapping {
    pub lowered: Lowered,
    /// One for each table.
    pub layouts: Vec<Layout>,
    /// For each table, its pieces in the order of their slots. None if it could not be placed.
    pub pieces: Vec<Vec<Piece>>,
    /// One for each operation.
    pub moments: Vec<Moment>,
    pub plan: Plan,
}

impl Mapping {
    pub(super) fn unplaced(lowered: Lowered, chip: &Chip) -> Self {
        Self {
            layouts: lowered.tables.iter().map(|table| Layout::new(table.1, chip)).collect(),
            pieces: vec![Vec::new(); lowered.tables.len()],
            moments: vec![Moment::default(); lowered.ops.len()],
            plan: Plan::Stages { stages: 0, passes: [1; 2], delays: Vec::new() },
            lowered,
        }
    }

    /// The pages and the blocks that `table` takes, or would take.
    pub fn memory(&self, table: usize) -> (u64, u64) {
        let (pieces, layout) = (&self.pieces[table], &self.layouts[table]);
        if pieces.is_empty() {
            return (layout.pages(layout.slots), layout.blocks(layout.slots));
        }
        pieces
            .iter()
            .fold((0, 0), |sum, piece| (sum.0 + piece.pages.len() as u64, sum.1 + piece.blocks.len() as u64))
    }

    /// The pages and the blocks of all tables.
    pub fn total_memory(&self) -> (u64, u64) {
        let tables = (0..self.layouts.len()).map(|table| self.memory(table));
        tables.fold((0, 0), |sum, more| (sum.0.saturating_add(more.0), sum.1.saturating_add(more.1)))
    }

    /// The passes of `family`'s packets.
    pub fn passes(&self, family: Family) -> u64 {
        match &self.plan {
            Plan::Stages { passes, .. } => passes[family as usize],
            Plan::Schedule { .. } => 1,
        }
    }

    /// The most bits that a packet carries from one stage or cycle to the next.
    pub fn phv_bits(&self) -> u64 {
        let lowered = &self.lowered;
        // Each value lives from the time after it is made until its last reader.
        let mut lives = vec![0..0; lowered.values.len()];
        for (op, moment) in lowered.ops.iter().zip(&self.moments) {
            op.outputs().into_iter().for_each(|reg| lives[reg.0].start = moment.time + 1);
            for (reg, _) in op.inputs().into_iter().filter(|input| input.1 != Need::Order) {
                lives[reg.0].end = lives[reg.0].end.max(moment.time + 1);
            }
        }
        lowered
            .answers
            .iter()
            .flat_map(|answer| answer.1.reads())
            .for_each(|reg| lives[reg.0].end = u32::MAX);
        let live = |time| lives.iter().zip(&lowered.values).filter(move |value| value.0.contains(&time));
        let mut times: Vec<u32> = lives.iter().map(|life| life.start).collect();
        times.sort_unstable();
        times.dedup();
        times.into_iter().map(|time| live(time).map(|value| u64::from(value.1.1)).sum()).max().unwrap_or(0)
    }

    pub(super) fn phv_shortage(&self, chip: &Chip) -> Option<Shortage> {
        Shortage::of(
            "the program".into(),
            Resource::PhvBits,
            self.phv_bits(),
            chip.phv_bits.into(),
            Scope::Pipe,
        )
    }

    /// The shortage if the tables need more memory than the whole pipe has. `culprit` found no room.
    pub(super) fn memory_shortage(&self, chip: &Chip, culprit: &str) -> Option<Shortage> {
        let (pages, blocks) = self.total_memory();
        let of = |resource, needed, each: u32| {
            Shortage::of(
                culprit.to_owned(),
                resource,
                needed,
                u64::from(each) * u64::from(chip.units()),
                Scope::Pipe,
            )
        };
        of(Resource::TcamBlocks, blocks, chip.tcam_blocks)
            .or_else(|| of(Resource::SramPages, pages, chip.sram_pages))
    }
}

/// What a chip can run out of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Resource {
    SramPages,
    TcamBlocks,
    Stages,
    Tables,
    HashedTables,
    TernaryTables,
    ExactKeyBytes,
    TernaryKeyBytes,
    MatchUnits,
    PhvBits,
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Resource::SramPages => "SRAM pages",
            Resource::TcamBlocks => "TCAM blocks",
            Resource::Stages => "stages",
            Resource::Tables => "table slots",
            Resource::HashedTables => "hashed-table slots",
            Resource::TernaryTables => "ternary-table slots",
            Resource::ExactKeyBytes => "exact key bytes",
            Resource::TernaryKeyBytes => "ternary key bytes",
            Resource::MatchUnits => "match units",
            Resource::PhvBits => "packet header vector bits",
        })
    }
}

/// What a shortage's figures count.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Scope {
    /// The whole program's need, against the pipe.
    Pipe,
    /// The least piece of one table, against an empty stage, cluster or processor.
    Unit,
    /// One table's need, against what the others left it.
    Left,
}

/// Which table ran out of what, and by how much.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shortage {
    pub what: String,
    pub resource: Resource,
    pub needed: u64,
    pub available: u64,
    pub scope: Scope,
}

impl Shortage {
    pub(super) fn of(
        what: String,
        resource: Resource,
        needed: u64,
        available: u64,
        scope: Scope,
    ) -> Option<Self> {
        (needed > available).then_some(Self { what, resource, needed, available, scope })
    }
}

impl fmt::Display for Shortage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, resource, needed, available, scope } = self;
        write!(f, "{what} ran out of {resource}, by {}: ", needed.saturating_sub(*available))?;
        match scope {
            Scope::Pipe => write!(f, "the program needs {needed} and a pipe offers {available}"),
            Scope::Unit => write!(f, "it needs {needed} in one place and the chip offers {available}"),
            Scope::Left => write!(f, "it needs {needed} and {available} are left within its reach"),
        }
    }
}
