//! Packets on their way through a framed pipeline, and what becomes of them.

use std::ops::Range;

use super::class::ClassId;

/// A frame that comes to the switch.
#[derive(Debug, Clone, Copy)]
pub struct Arrival<'a> {
    /// Its position in the [`Fates`].
    pub index: usize,
    /// Its number in the trace, from which random values are drawn.
    pub number: u64,
    pub bytes: &'a [u8],
    /// The bytes at its end that a capture left out.
    pub missing: u32,
    pub port: u16,
    pub time_ns: u64,
}

/// One copy of a packet, for one trip.
#[derive(Debug, Clone)]
pub struct Trip {
    /// The position of its [`Arrival`].
    pub arrival: usize,
    /// Where its frame lies among those that a deparser made. Without that, it is the one that arrived.
    pub(super) made: Option<Range<usize>>,
    /// Where the parser stopped.
    pub(super) payload: usize,
    /// How many of its last bytes are those of the frame that arrived.
    pub(super) shared_tail: usize,
    pub(super) missing: u32,
    /// Its length as egress is told it.
    pub(super) length: u64,
    /// The port that it came in by, or in egress the one that it leaves by.
    pub port: u16,
}

/// Trips through one class, each with the parser's registers.
#[derive(Debug, Default)]
pub struct Trips {
    pub list: Vec<Trip>,
    pub width: usize,
    /// A row of `width` for each.
    pub values: Vec<u64>,
}

impl Trips {
    #[inline]
    pub fn row(&self, trip: usize) -> &[u64] {
        &self.values[trip * self.width..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, trip: usize) -> &mut [u64] {
        &mut self.values[trip * self.width..][..self.width]
    }

    pub(super) fn clear(&mut self) {
        self.list.clear();
        self.values.clear();
    }

    /// Adds `trip` with the given `registers`, or with zeros, and returns them.
    pub(super) fn push(&mut self, trip: Trip, registers: Option<&[u64]>) -> &mut [u64] {
        match registers {
            Some(registers) => self.values.extend_from_slice(registers),
            None => self.values.resize(self.values.len() + self.width, 0),
        }
        self.list.push(trip);
        self.row_mut(self.list.len() - 1)
    }

    pub(super) fn pop(&mut self) {
        self.list.pop();
        self.values.truncate(self.list.len() * self.width);
    }
}

/// Whatever runs a class's operations.
pub trait Stages {
    /// Writes the class's outputs into the registers of each of `trips`, which belong to `arrivals`.
    fn run(&mut self, class: ClassId, trips: &mut Trips, arrivals: &[Arrival]);
}

/// Why the switch gave a packet up. bmv2 would hang or abort.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Abandoned {
    EndlessParser,
    EndlessLoop,
    FailedAssertion,
}

impl Abandoned {
    pub fn reason(self) -> &'static str {
        match self {
            Self::EndlessParser => "the parser went round a loop that reads nothing",
            Self::EndlessLoop => "it was recirculated, resubmitted or cloned without end",
            Self::FailedAssertion => "an `assert` or `assume` failed",
        }
    }
}

/// What became of one arrival.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Fate {
    /// Its trips through each class.
    pub trips: [u16; 2],
    pub departures: Range<u32>,
    pub abandoned: Option<Abandoned>,
}

/// A frame that leaves.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Departure {
    pub port: u16,
    /// Its length, with what a capture left out.
    pub wire_bytes: u32,
    /// Its bytes are these of the heads, and then so many of the last that arrived.
    pub(super) head: Range<usize>,
    pub(super) shared_tail: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Fates {
    pub list: Vec<Fate>,
    pub departures: Vec<Departure>,
    pub(super) heads: Vec<u8>,
}

impl Fates {
    /// Makes room for so many `arrivals`, and forgets the earlier ones.
    pub fn reset(&mut self, arrivals: usize) {
        self.list.clear();
        self.list.resize(arrivals, Fate::default());
        self.departures.clear();
        self.heads.clear();
    }

    /// The positions of the departures of arrival `index`.
    #[inline]
    pub fn leaving(&self, index: usize) -> Range<usize> {
        let Range { start, end } = self.list[index].departures;
        start as usize..end as usize
    }

    /// The bytes of `departure`, given those that `arrived`, if bytes were kept.
    pub fn bytes(&self, departure: &Departure, arrived: &[u8]) -> Vec<u8> {
        [&self.heads[departure.head.clone()], &arrived[arrived.len() - departure.shared_tail..]].concat()
    }
}
