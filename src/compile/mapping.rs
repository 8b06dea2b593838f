//! Where and when each part of a program runs on one pipe.

use std::ops::Range;

use index_vec::IndexVec;
use serde::{Deserialize, Serialize};

use super::layout::Layout;
use super::lowered::Lowered;
use super::op::Need;
use super::shortage::{Resource, Scope, Shortage};
use crate::chip::Chip;
use crate::pipeline::{ClassId, TableId};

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

/// For each table, its pieces in the order of their slots. A table that could not be placed has none.
pub type Pieces = IndexVec<TableId, Vec<Piece>>;
pub type Layouts = IndexVec<TableId, Layout>;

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
        let first_level = u32::from(!is_lookup);
        let start_of = |time| Moment { time, level: first_level };
        let after = inputs.map(|(ready, need)| match need {
            Need::Key | Need::Operand | Need::Order => start_of(ready.time + 1),
            Need::Turn => start_of(ready.time),
            Need::Alu if ready.level == alu_depth => start_of(ready.time + 1),
            Need::Alu => Moment { level: ready.level + 1, ..ready },
            Need::Kept => Moment { level: ready.level.max(1), ..ready },
        });
        after.max().unwrap_or(start_of(0))
    }
}

/// What an RMT stage needs of the one before it. The more it needs, the less they overlap in time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StageWait {
    Nothing,
    Action,
    Match,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Plan {
    Stages {
        /// Logical stages, over all passes.
        stages: u64,
        /// The passes of each class's packets.
        passes: IndexVec<ClassId, u64>,
        /// What each physical stage waits on. Empty if the program does not fit.
        waits: Vec<StageWait>,
        /// The delay of each physical stage, in cycles. Empty likewise.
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

/// What a placer decides.
#[derive(Debug, Clone)]
pub struct Placed {
    pub pieces: Pieces,
    /// One for each operation.
    pub moments: Vec<Moment>,
    pub plan: Plan,
    /// What ran out. The rest then describes a chip that is large enough, where there is one.
    pub shortage: Option<Shortage>,
}

#[derive(Debug, Clone)]
pub struct Mapping {
    pub lowered: Lowered,
    pub layouts: Layouts,
    pub pieces: Pieces,
    /// One for each operation.
    pub moments: Vec<Moment>,
    pub plan: Plan,
}

/// An amount of memory.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Footprint {
    pub pages: u64,
    pub blocks: u64,
}

impl Footprint {
    /// What a table takes in `pieces`; or with none, what it would take.
    pub fn of(layout: &Layout, pieces: &[Piece]) -> Self {
        if pieces.is_empty() {
            return Self { pages: layout.pages(layout.slots), blocks: layout.blocks(layout.slots) };
        }
        let each =
            |piece: &Piece| Self { pages: piece.pages.len() as u64, blocks: piece.blocks.len() as u64 };
        pieces.iter().map(each).sum()
    }

    /// What all tables take.
    pub fn of_all(layouts: &Layouts, pieces: &Pieces) -> Self {
        layouts.iter().zip(pieces).map(|(layout, pieces)| Self::of(layout, pieces)).sum()
    }

    /// The shortage if this is more than a whole pipe has. `culprit` found no room.
    pub(super) fn shortage(self, chip: &Chip, culprit: &str) -> Option<Shortage> {
        let of = |resource, needed, each: u32| {
            let available = u64::from(each) * u64::from(chip.units());
            Shortage::of(culprit.to_owned(), resource, needed, available, Scope::Pipe)
        };
        of(Resource::TcamBlocks, self.blocks, chip.tcam_blocks)
            .or_else(|| of(Resource::SramPages, self.pages, chip.sram_pages))
    }
}

impl std::iter::Sum for Footprint {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |sum, part| Self {
            pages: sum.pages.saturating_add(part.pages),
            blocks: sum.blocks.saturating_add(part.blocks),
        })
    }
}

impl Mapping {
    /// What `table` takes, or would take.
    pub fn memory(&self, table: TableId) -> Footprint {
        Footprint::of(&self.layouts[table], &self.pieces[table])
    }

    pub fn total_memory(&self) -> Footprint {
        Footprint::of_all(&self.layouts, &self.pieces)
    }

    /// The passes of the packets of `class`.
    pub fn passes(&self, class: ClassId) -> u64 {
        match &self.plan {
            Plan::Stages { passes, .. } => passes[class],
            Plan::Schedule { .. } => 1,
        }
    }

    /// The passes of the packets that take most.
    pub fn most_passes(&self) -> u64 {
        let passes = self.lowered.answers.iter().map(|answer| self.passes(answer.class));
        match self.lowered.in_sequence {
            // Egress starts in the pass in which ingress ends.
            true => passes.map(|passes| passes - 1).sum::<u64>() + 1,
            false => passes.max().unwrap_or(1),
        }
    }

    /// The most bits that a packet carries from one stage or cycle to the next.
    pub fn phv_bits(&self) -> u64 {
        let lowered = &self.lowered;
        // Each value lives from the time after it is made until its last reader.
        let mut lives = vec![0..0; lowered.values.len()];
        for (op, moment) in lowered.ops.iter().zip(&self.moments) {
            for output in op.outputs() {
                lives[output.0].start = moment.time + 1;
            }
            for input in op.inputs().into_iter().filter(|input| input.need != Need::Order) {
                lives[input.value.0].end = lives[input.value.0].end.max(moment.time + 1);
            }
        }
        for value in lowered.answers.iter().flat_map(|answer| answer.reads()) {
            lives[value.0].end = u32::MAX;
        }
        let mut changes: Vec<(u32, i64)> = Vec::new();
        for (life, value) in lives.iter().zip(&lowered.values).filter(|(life, _)| !life.is_empty()) {
            changes.extend([(life.start, i64::from(value.bits)), (life.end, -i64::from(value.bits))]);
        }
        changes.sort_unstable();
        let (mut carried, mut most) = (0, 0);
        for (_, change) in changes {
            carried += change;
            most = most.max(carried);
        }
        most as u64
    }

    pub(super) fn phv_shortage(&self, chip: &Chip) -> Option<Shortage> {
        let available = chip.phv_bits.into();
        Shortage::of("the program".into(), Resource::PhvBits, self.phv_bits(), available, Scope::Pipe)
    }
}
