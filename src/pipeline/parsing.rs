//! Runs a parser graph over a frame.

use bitvec::prelude::*;

use super::bits::read_field;
use super::expr::Expr;
use super::graph::{HeaderId, Next, ParseStep, ParserGraph, Refusal, StateId};
use super::wire::Reg;

/// How many more states than it has a parser may go through without moving on in the frame.
const MOST_IDLE_STATES: usize = 1024;

/// A header in a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Found {
    pub header: HeaderId,
    pub offset: usize,
}

/// What parsing a frame gives.
#[derive(Debug, Clone)]
pub struct Parsed {
    pub registers: Vec<u64>,
    /// The headers that were extracted, in order. The last may be cut short.
    pub found: Vec<Found>,
    /// Where the packet ends, and any padding starts.
    pub end: usize,
    #[cfg_attr(not(test), expect(dead_code, reason = "the standard parser's own code refuses frames"))]
    pub refusal: Option<Refusal>,
}

/// How far a frame has been read.
#[derive(Debug, Clone, Copy)]
pub struct Cursor {
    pub offset: usize,
    /// Where the packet ends, and any padding starts.
    pub end: usize,
}

/// Why a state ends before its last step.
enum Early {
    Short,
    Stop,
}

/// A frame that is being parsed.
struct Reading<'a, F> {
    graph: &'a ParserGraph,
    frame: &'a [u8],
    cursor: &'a mut Cursor,
    registers: &'a mut [u64],
    found: F,
}

impl<F: FnMut(Found)> Reading<'_, F> {
    /// Reads those fields of a header that `bytes` hold whole, and returns the header's length.
    #[inline]
    fn read_header(&mut self, id: HeaderId, bytes: &[u8]) -> usize {
        let mut end = 0;
        for field in &self.graph.headers[id].0 {
            let start = end;
            end += field.bits as usize;
            if let Some(reg) = field.register.filter(|_| end <= 8 * bytes.len()) {
                self.registers[reg.0] = read_field(bytes, start, field.bits);
            }
        }
        end / 8
    }

    #[inline]
    fn take(&mut self, step: &ParseStep) -> Result<(), Early> {
        let Cursor { offset, end } = *self.cursor;
        let rest = self.frame.get(offset..end).unwrap_or_default();
        let count = |bytes: &Expr| bytes.evaluate(self.registers).min(u32::MAX.into()) as usize;
        match step {
            &ParseStep::Extract(id) | &ParseStep::Peek(id) => {
                let header_bytes = self.read_header(id, rest);
                if matches!(step, ParseStep::Extract(_)) {
                    (self.found)(Found { header: id, offset });
                    self.cursor.offset += header_bytes;
                }
                if header_bytes > rest.len() {
                    return Err(Early::Short);
                }
            }
            ParseStep::ExtractBytes { count: bytes, into } => {
                let bytes = rest.get(..count(bytes)).ok_or(Early::Short)?;
                let mut limbs = bytes.rchunks(8).map(|limb| read_field(limb, 0, 8 * limb.len() as u32));
                for reg in into.reads().collect::<Vec<_>>().into_iter().rev() {
                    self.registers[reg.0] = limbs.next().unwrap_or(0);
                }
                self.cursor.offset += bytes.len();
            }
            ParseStep::Require(bytes) if count(bytes) > rest.len() => return Err(Early::Short),
            ParseStep::Require(_) => {}
            ParseStep::Set(reg, value) => self.registers[reg.0] = value.evaluate(self.registers),
            ParseStep::Skip(bytes) => self.cursor.offset += count(bytes),
            ParseStep::EndAfter(bytes) => self.cursor.end = end.min(offset + count(bytes)),
            ParseStep::Stop => return Err(Early::Stop),
            ParseStep::When(guard, step) if guard.iter().all(|test| test.evaluate(self.registers) != 0) => {
                return self.take(step);
            }
            ParseStep::When(..) => {}
        }
        Ok(())
    }
}

impl ParserGraph {
    /// Parses `frame` from state `start` at byte `offset`.
    pub fn parse(&self, frame: &[u8], start: StateId, offset: usize) -> Parsed {
        let (mut registers, mut found) = (vec![0; self.registers], Vec::new());
        let mut cursor = Cursor { offset, end: frame.len() };
        let refusal = self.run(frame, start, &mut cursor, &mut registers, |header| found.push(header));
        Parsed { registers, found, end: cursor.end, refusal }
    }

    /// Parses `frame` into `registers`, from state `start` at `cursor`, and tells of each header that is `found`.
    pub fn run(
        &self,
        frame: &[u8],
        start: StateId,
        cursor: &mut Cursor,
        registers: &mut [u64],
        found: impl FnMut(Found),
    ) -> Option<Refusal> {
        let mut reading = Reading { graph: self, frame, cursor, registers, found };
        let (mut next, mut idle) = (Next::State(start), 0);
        loop {
            let state = match next {
                Next::State(_) if idle > MOST_IDLE_STATES + self.states.len() => {
                    return Some(Refusal::Endless);
                }
                Next::State(state) => &self.states[state],
                Next::Accept => return None,
                Next::Refuse(refusal) => return Some(refusal),
            };
            let before = reading.cursor.offset;
            next = match state.steps.iter().try_for_each(|step| reading.take(step)) {
                Ok(()) => {
                    let taken =
                        state.transitions.iter().find(|(when, _)| when.evaluate(reading.registers) != 0);
                    taken.map_or(state.otherwise, |&(_, next)| next)
                }
                Err(Early::Short) => state.if_short,
                Err(Early::Stop) => Next::Accept,
            };
            idle = if reading.cursor.offset == before { idle + 1 } else { 0 };
        }
    }

    /// Takes `steps` that read nothing from a frame.
    pub fn compute(&self, steps: &[ParseStep], registers: &mut [u64]) {
        let cursor = &mut Cursor { offset: 0, end: 0 };
        let mut reading = Reading { graph: self, frame: &[], cursor, registers, found: |_| {} };
        let _ = steps.iter().try_for_each(|step| reading.take(step));
    }

    /// Writes `value` into every field of `frame` that was parsed into `target`.
    pub fn write_back(&self, frame: &mut [u8], parsed: &Parsed, target: Reg, value: u64) {
        for found in &parsed.found {
            let rest = frame.get_mut(found.offset..parsed.end).unwrap_or_default().view_bits_mut::<Msb0>();
            for (_, bits) in self.headers[found.header].placed().filter(|(reg, _)| *reg == target) {
                if let Some(bits) = rest.get_mut(bits) {
                    bits.store_be(value);
                }
            }
        }
    }
}
