//! A parser as data: headers, and a graph of states that extract them.

use bitvec::prelude::*;
use index_vec::IndexVec;

use super::expr::Expr;
use super::wire::Reg;

index_vec::define_index_type! {
    /// A header's position in its graph.
    pub struct HeaderId = u16;
}

index_vec::define_index_type! {
    /// A state's position in its graph.
    pub struct StateId = u16;
}

/// Up to 64 bits of a header, and the register that they go to, if any.
#[derive(Debug, Clone, Copy)]
pub struct HeaderField {
    pub bits: u32,
    pub register: Option<Reg>,
}

/// Fields in the order in which they are sent, which add up to whole bytes.
#[derive(Debug, Clone)]
pub struct Header(pub Vec<HeaderField>);

impl Header {
    /// Each field that has a register: that register, and its bits counted from the header's first.
    pub fn placed(&self) -> impl Iterator<Item = (Reg, std::ops::Range<usize>)> + '_ {
        let mut end = 0;
        self.0.iter().filter_map(move |field| {
            end += field.bits as usize;
            Some((field.register?, end - field.bits as usize..end))
        })
    }

    pub fn bytes(&self) -> usize {
        self.0.iter().map(|field| field.bits as usize).sum::<usize>() / 8
    }
}

#[derive(Debug, Clone)]
pub enum ParseStep {
    /// Reads a header and moves past it. Of one that is cut short, it reads the fields that are whole.
    Extract(HeaderId),
    /// Reads a header and stays before it.
    Peek(HeaderId),
    Set(Reg, Expr),
    /// Moves past this many bytes.
    Skip(Expr),
    /// What lies more than this many bytes ahead is padding.
    EndAfter(Expr),
}

/// Why the parser refuses a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    NotIp,
    Malformed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Next {
    State(StateId),
    Accept,
    Refuse(Refusal),
}

#[derive(Debug, Clone)]
pub struct State {
    pub steps: Vec<ParseStep>,
    /// Where the frame ends within one of the steps.
    pub if_short: Next,
    /// The first whose condition holds is taken.
    pub transitions: Vec<(Expr, Next)>,
    pub otherwise: Next,
}

/// Every loop in it moves forward in the frame, so parsing ends.
#[derive(Debug, Clone)]
pub struct ParserGraph {
    pub registers: usize,
    pub headers: IndexVec<HeaderId, Header>,
    pub states: IndexVec<StateId, State>,
}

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
    pub refusal: Option<Refusal>,
}

impl ParserGraph {
    /// Parses `frame` from state `start` at byte `offset`.
    pub fn parse(&self, frame: &[u8], start: StateId, mut offset: usize) -> Parsed {
        let mut parsed =
            Parsed { registers: vec![0; self.registers], found: Vec::new(), end: frame.len(), refusal: None };
        let mut next = Next::State(start);
        while let Next::State(state) = next {
            let state = &self.states[state];
            next = if state.steps.iter().all(|step| self.take(step, frame, &mut offset, &mut parsed)) {
                let taken = state.transitions.iter().find(|(when, _)| when.evaluate(&parsed.registers) != 0);
                taken.map_or(state.otherwise, |&(_, next)| next)
            } else {
                state.if_short
            };
        }
        if let Next::Refuse(refusal) = next {
            parsed.refusal = Some(refusal);
        }
        parsed
    }

    /// Takes one step, and says whether the frame was long enough for it.
    fn take(&self, step: &ParseStep, frame: &[u8], offset: &mut usize, parsed: &mut Parsed) -> bool {
        match step {
            &ParseStep::Extract(id) | &ParseStep::Peek(id) => {
                let (header, rest) = (&self.headers[id], frame.get(*offset..parsed.end).unwrap_or_default());
                for (reg, bits) in header.placed() {
                    if let Some(bits) = rest.view_bits::<Msb0>().get(bits) {
                        parsed.registers[reg.0] = bits.load_be();
                    }
                }
                if matches!(step, ParseStep::Extract(_)) {
                    parsed.found.push(Found { header: id, offset: *offset });
                    *offset += header.bytes();
                }
                return header.bytes() <= rest.len();
            }
            ParseStep::Set(reg, value) => parsed.registers[reg.0] = value.evaluate(&parsed.registers),
            ParseStep::Skip(bytes) => *offset += bytes.evaluate(&parsed.registers) as usize,
            ParseStep::EndAfter(bytes) => {
                parsed.end = parsed.end.min(*offset + bytes.evaluate(&parsed.registers) as usize)
            }
        }
        true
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
