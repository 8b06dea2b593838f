//! Which packets are watched, and what is recorded of each.

use std::ops::Range;

use super::machine::Task;
use crate::pipeline::{Key, Reg};

/// The packets whose ways are recorded: those in both ranges, up to `most` of them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Watch {
    /// By their number in the trace.
    pub packets: Range<u64>,
    /// By the cycle in which they enter their pipe.
    pub cycles: Range<u64>,
    pub most: u64,
}

impl Watch {
    /// Whether it may still record any of the packets with these `numbers`.
    pub fn may_take(&self, numbers: &Range<u64>) -> bool {
        self.most > 0 && self.packets.start < numbers.end && numbers.start < self.packets.end
    }

    /// Whether to record this packet, which then counts towards `most`.
    pub fn take(&mut self, number: u64, enter: u64) -> bool {
        let wanted = self.most > 0 && self.packets.contains(&number) && self.cycles.contains(&enter);
        self.most -= u64::from(wanted);
        wanted
    }
}

/// A lookup in one piece of a table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Probe {
    pub key: Key,
    /// The table's slot that answered, if it is in this piece.
    pub slot: Option<u64>,
}

/// One task, as a packet ran it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Visit {
    pub task: Task,
    pub cycle: u64,
    /// `None` for an ALU operation, and for a lookup whose condition did not hold.
    pub probe: Option<Probe>,
    /// Whether the operation's condition held.
    pub active: bool,
    /// The operation's values afterwards.
    pub values: Vec<(Reg, u64)>,
}

/// A watched packet's way through the chip.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Journey {
    /// The packet's position in its batch.
    pub index: usize,
    pub visits: Vec<Visit>,
}
