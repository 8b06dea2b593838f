//! What a batch holds besides, where the pipeline has its own parser and may copy packets.

use super::journey::Visit;
use super::ports::PortId;
use super::time::{Cycle, Time};
use crate::pipeline::{ClassId, Fates};

/// A frame's way out, in switch scope.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Sending {
    pub port: PortId,
    /// The cells of the queue that it was offered to.
    pub queue_cells: u32,
    /// When its first bit left, unless the queue had no room.
    pub sent: Option<Time>,
}

/// One trip of a watched packet.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Followed {
    /// The packet's position in its batch.
    pub index: usize,
    pub class: ClassId,
    /// The port that it came in by, or in egress the one that it is for.
    pub port: u16,
    /// The parser's registers at its start.
    pub registers: Vec<u64>,
    /// Their cycles count from its start.
    pub visits: Vec<Visit>,
}

#[derive(Debug, Default)]
pub struct Framed {
    /// For each packet, the cycle in which it came to its pipe's queue. It is the program's clock.
    pub came: Vec<Cycle>,
    /// How many packets have run the program, from the first.
    pub settled: usize,
    pub fates: Fates,
    /// In switch scope, one for each departure.
    pub sendings: Vec<Sending>,
    pub followed: Vec<Followed>,
    pub egress_cycles: u64,
}

impl Framed {
    /// Makes room for so many `packets`.
    pub fn reset(&mut self, packets: usize, egress_cycles: u64) {
        self.came.clear();
        self.came.resize(packets, Cycle(0));
        self.fates.reset(packets);
        self.sendings.clear();
        self.followed.clear();
        (self.settled, self.egress_cycles) = (0, egress_cycles);
    }

    pub fn is_in_use(&self) -> bool {
        !self.came.is_empty()
    }
}
