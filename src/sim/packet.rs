//! What the simulator knows of each packet.

use std::net::IpAddr;

use super::framed::Framed;
use super::journey::Journey;
use super::ports::PortId;
use super::rig::IngressLink;
use super::switch::Fill;
use super::time::{Cycle, Time};
use crate::fib::{Family, Hops, NextHop, Update};
use crate::pipeline::Reg;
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
    Denied,
    NoRoute,
    /// By a P4 program.
    Dropped,
    BufferFull,
}

impl Verdict {
    pub const DROPS: [Verdict; 9] = [
        Self::QueueFull,
        Self::NotIp,
        Self::Malformed,
        Self::UnsupportedFamily,
        Self::TtlExpired,
        Self::Denied,
        Self::NoRoute,
        Self::Dropped,
        Self::BufferFull,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::QueueFull => "queue_full",
            Self::NotIp => "not_ip",
            Self::Malformed => "malformed",
            Self::UnsupportedFamily => "unsupported_family",
            Self::TtlExpired => "ttl_expired",
            Self::Denied => "denied",
            Self::NoRoute => "no_route",
            Self::Dropped => "dropped",
            Self::BufferFull => "buffer_full",
        }
    }
}

/// One offered packet. Its verdict is `Forward` until something drops it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Packet {
    /// The cycle in which it reached its pipe.
    pub arrive: Cycle,
    /// The cycle in which it first entered the parser, unless the queue was full.
    pub enter: Cycle,
    /// The cycle in which it last left the deparser, if it ran the program.
    pub depart: Cycle,
    pub hop: NextHop,
    /// Where its IP header starts.
    pub offset: u32,
    /// The processor that ran it, on dRMT.
    pub processor: u16,
    pub pipe: u8,
    /// The passes that it needs, and once it is done those that it made. 0 unless it runs the program.
    pub passes: u8,
    /// It was dropped between two passes, so it has no answer.
    pub cut_short: bool,
    /// It came addressed to where no router would forward it.
    pub martian: bool,
    /// `None` unless it has a sound IP header.
    pub family: Option<Family>,
    pub verdict: Verdict,
}

impl Packet {
    /// A packet as the parser finds it, before it has a pipe or a time.
    #[inline]
    pub fn parsed(family: Option<Family>, offset: u32, verdict: Verdict) -> Self {
        Self {
            arrive: Cycle(0),
            enter: Cycle(0),
            depart: Cycle(0),
            hop: NextHop::NONE,
            offset,
            processor: 0,
            pipe: 0,
            passes: 0,
            cut_short: false,
            martian: false,
            family,
            verdict,
        }
    }

    /// Whether it ran the whole program.
    #[inline]
    pub fn has_answer(&self) -> bool {
        self.passes > 0 && !self.cut_short
    }

    /// Drops it at its pipe's full queue.
    #[inline]
    pub fn turn_away(&mut self) {
        (self.verdict, self.passes, self.hop) = (Verdict::QueueFull, 0, NextHop::NONE);
    }

    /// Takes the program's answer.
    #[inline]
    pub fn answer(&mut self, hop: NextHop, denied: bool, hops: &Hops) {
        self.hop = hop;
        self.verdict = if denied {
            Verdict::Denied
        } else if hops.forwards(hop) {
            Verdict::Forward
        } else {
            Verdict::NoRoute
        };
    }
}

/// A packet's way from port to port, in switch scope.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Crossing {
    pub ingress: PortId,
    pub first_bit: Time,
    /// When it was last whole in the traffic manager, if it got there.
    pub stored: Time,
    /// The cells of the queue that it was then offered to, and the most that it met in the buffer.
    pub fill: Fill,
    /// The port that it was sent to, whether or not the queue had room.
    pub egress: Option<PortId>,
    /// When its first bit left, if it was forwarded.
    pub sent: Time,
}

impl Crossing {
    /// Notes that it was offered to a queue.
    #[inline]
    pub fn store(&mut self, at: Time, fill: Fill) {
        self.stored = at;
        self.fill = Fill { buffer_cells: self.fill.buffer_cells.max(fill.buffer_cells), ..fill };
    }
}

/// The start of a packet's second or later pass, in switch scope, where it may have waited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Lap {
    /// The packet's position in its batch.
    pub index: usize,
    pub enter: Cycle,
}

/// A packet whose answer is wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mismatch {
    pub packet: u64,
    /// As it arrived.
    pub destination: Option<IpAddr>,
    pub wrong: Wrong,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wrong {
    /// Next hops are numbered as in the pipeline.
    Hop { got: NextHop, expected: NextHop },
    /// A header field, or the verdict of a filter.
    Register { reg: Reg, got: u64, expected: u64 },
}

/// An update that the chip took. From its first write until its last, old and new answers are both current.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Applied {
    pub update: Update,
    pub first_write: Cycle,
    pub last_write: Cycle,
}

/// Frames in trace order, with what became of them.
#[derive(Debug, Default)]
pub struct Batch {
    /// The number of its first packet in the trace.
    pub first: u64,
    pub frames: Frames,
    /// One for each frame.
    pub packets: Vec<Packet>,
    /// For each packet that has an answer, the last values of the registers that the pipeline records.
    pub records: Vec<u64>,
    pub record_width: usize,
    /// One for each frame in switch scope, and otherwise none.
    pub crossings: Vec<Crossing>,
    pub laps: Vec<Lap>,
    /// The packets that were to run the program, and that a full queue kept from finishing it.
    pub unfinished: Vec<usize>,
    /// The route updates, since the last batch's, that its packets may have met.
    pub applied: Vec<Applied>,
    /// The ways of its watched packets.
    pub journeys: Vec<Journey>,
    pub mismatches: Vec<Mismatch>,
    /// Empty unless the pipeline has its own parser.
    pub framed: Framed,
}

impl Batch {
    /// A batch that starts at packet `first`, with this one's buffers.
    pub fn reused(self, first: u64) -> Self {
        Self {
            first,
            frames: self.frames,
            packets: self.packets,
            records: self.records,
            crossings: self.crossings,
            framed: self.framed,
            ..Self::default()
        }
    }

    /// Makes room for each packet to record `width` registers.
    pub fn prepare_records(&mut self, width: usize) {
        self.record_width = width;
        self.records.resize(width * self.packets.len(), 0);
    }

    #[inline]
    pub fn recorded(&self, index: usize) -> &[u64] {
        &self.records[index * self.record_width..][..self.record_width]
    }

    #[inline]
    pub fn recorded_mut(&mut self, index: usize) -> &mut [u64] {
        &mut self.records[index * self.record_width..][..self.record_width]
    }

    /// Notes that packet `index` comes by `link`.
    #[inline]
    pub fn arrive(&mut self, index: usize, link: &IngressLink, first_bit: Time) {
        (self.packets[index].pipe, self.packets[index].arrive) = (link.pipe, first_bit.cycle());
        if let Some(came) = self.framed.came.get_mut(index) {
            *came = first_bit.cycle();
        }
        if let Some(crossing) = self.crossings.get_mut(index) {
            (crossing.ingress, crossing.first_bit) = (link.port, first_bit);
        }
    }

    /// Drops packet `index` at its pipe's full queue.
    pub fn turn_away(&mut self, index: usize) {
        if self.packets[index].passes > 0 {
            self.unfinished.push(index);
        }
        self.packets[index].turn_away();
    }

    /// Drops packet `index` at a full recirculation queue, after the passes that it `made`.
    pub fn cut_short(&mut self, index: usize, made: u8) {
        let packet = &mut self.packets[index];
        (packet.verdict, packet.hop) = (Verdict::BufferFull, NextHop::NONE);
        (packet.passes, packet.cut_short) = (made, true);
        self.unfinished.push(index);
    }

    /// The cycle in which the forwarded packet `index` left its port, or in pipeline scope its deparser.
    #[inline]
    pub fn left(&self, index: usize) -> Cycle {
        let deparsed = self.packets[index].depart + self.framed.egress_cycles;
        self.crossings.get(index).map_or(deparsed, |crossing| crossing.sent.cycle())
    }

    /// The cycle in which packet `index` began each pass. In pipeline scope they are `loop_cycles` apart.
    pub fn entries(&self, index: usize, loop_cycles: u64) -> Vec<Cycle> {
        let packet = &self.packets[index];
        if self.crossings.is_empty() {
            return (0..packet.passes.max(1))
                .map(|pass| packet.enter + u64::from(pass) * loop_cycles)
                .collect();
        }
        let later = self.laps.iter().filter(|lap| lap.index == index).map(|lap| lap.enter);
        std::iter::once(packet.enter).chain(later).collect()
    }

    /// The captured bytes of packet `index`.
    #[inline]
    pub fn bytes(&self, index: usize) -> &[u8] {
        self.frames.data(&self.frames.list[index])
    }
}
