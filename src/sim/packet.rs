//! What the simulator knows of each packet.

use std::net::IpAddr;

use super::journey::Journey;
use crate::fib::{Family, Hops, NextHop, Update};
use crate::traffic::Frames;

/// What became of a packet. The drops are in the order in which they apply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Forward,
    QueueFull,
    NotIp,
    Malformed,
    UnsupportedFamily,
    TtlExpired,
    NoRoute,
}

impl Verdict {
    pub const DROPS: [Verdict; 6] = [
        Self::QueueFull,
        Self::NotIp,
        Self::Malformed,
        Self::UnsupportedFamily,
        Self::TtlExpired,
        Self::NoRoute,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::QueueFull => "queue_full",
            Self::NotIp => "not_ip",
            Self::Malformed => "malformed",
            Self::UnsupportedFamily => "unsupported_family",
            Self::TtlExpired => "ttl_expired",
            Self::NoRoute => "no_route",
        }
    }
}

/// One offered packet. Its verdict is `Forward` until something drops it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Packet {
    /// The cycle in which it reached its pipe.
    pub arrive: u64,
    /// The cycle in which it first entered the parser, unless the queue was full.
    pub enter: u64,
    /// The cycle in which it left the deparser, if it ran the program.
    pub depart: u64,
    pub hop: NextHop,
    /// Where its IP header starts.
    pub offset: u32,
    /// The processor that ran it, on dRMT.
    pub processor: u16,
    pub pipe: u8,
    /// 0 unless it ran the program.
    pub passes: u8,
    /// It was dropped between two passes, so it has no answer.
    pub cut_short: bool,
    /// `None` unless it has a sound IP header.
    pub family: Option<Family>,
    pub verdict: Verdict,
}

impl Packet {
    /// A packet as the parser finds it, before it has a pipe or a time.
    #[inline]
    pub fn parsed(family: Option<Family>, offset: u32, verdict: Verdict) -> Self {
        Self {
            arrive: 0,
            enter: 0,
            depart: 0,
            hop: NextHop::NONE,
            offset,
            processor: 0,
            pipe: 0,
            passes: 0,
            cut_short: false,
            family,
            verdict,
        }
    }

    /// Whether it ran the whole program.
    #[inline]
    pub fn has_answer(&self) -> bool {
        self.passes > 0 && !self.cut_short
    }

    /// Takes the program's answer.
    #[inline]
    pub fn answer(&mut self, hop: NextHop, hops: &Hops) {
        self.hop = hop;
        self.verdict = if hops.forwards(hop) { Verdict::Forward } else { Verdict::NoRoute };
    }
}

/// A packet whose answer is wrong. Next hops are numbered as in the program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mismatch {
    pub packet: u64,
    pub destination: IpAddr,
    pub got: NextHop,
    pub expected: NextHop,
}

/// An update that the chip took. From its first write until its last, old and new answers are both current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Applied {
    pub update: Update,
    pub first_write: u64,
    pub last_write: u64,
}

/// Frames in trace order, with what became of them.
#[derive(Debug, Default)]
pub struct Batch {
    /// The number of its first packet in the trace.
    pub first: u64,
    pub frames: Frames,
    /// One for each frame.
    pub packets: Vec<Packet>,
    /// The route updates, since the last batch's, that its packets may have met.
    pub applied: Vec<Applied>,
    /// The ways of its watched packets.
    pub journeys: Vec<Journey>,
    pub mismatches: Vec<Mismatch>,
}

impl Batch {
    /// The captured bytes of packet `index`.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        self.frames.data(&self.frames.list[index])
    }
}
