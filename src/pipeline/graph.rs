//! A parser as data: headers, and a graph of states that extract them.

use index_vec::IndexVec;

use super::expr::Expr;
use super::wire::{Part, Reg, Wire};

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

impl HeaderField {
    /// One for each of the whole registers that make up `wire`.
    pub fn all_of(wire: &Wire) -> impl Iterator<Item = Self> + '_ {
        wire.0.iter().map(|&part| match part {
            Part::Bits { reg, width, .. } => Self { bits: width, register: Some(reg) },
            Part::Constant { width, .. } => Self { bits: width, register: None },
        })
    }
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
}

#[derive(Debug, Clone)]
pub enum ParseStep {
    /// Reads a header and moves past it. Of one that is cut short, it reads the fields that are whole.
    Extract(HeaderId),
    /// Reads a header and stays before it.
    Peek(HeaderId),
    /// Reads so many bytes into the low bits of whole registers, and moves past them.
    ExtractBytes {
        count: Expr,
        into: Wire,
    },
    /// The frame is too short unless this many bytes lie ahead.
    Require(Expr),
    Set(Reg, Expr),
    /// Moves past this many bytes.
    Skip(Expr),
    /// What lies more than this many bytes ahead is padding.
    EndAfter(Expr),
    /// Accepts the frame as far as it has been read.
    Stop,
    /// A step that is taken only where none of these is 0.
    When(Vec<Expr>, Box<ParseStep>),
}

impl ParseStep {
    /// The registers that it reads.
    pub fn reads(&self) -> Vec<Reg> {
        match self {
            Self::Extract(_) | Self::Peek(_) | Self::Stop => Vec::new(),
            Self::ExtractBytes { count: value, .. }
            | Self::Require(value)
            | Self::Set(_, value)
            | Self::Skip(value)
            | Self::EndAfter(value) => value.reads(),
            Self::When(guard, step) => guard.iter().flat_map(Expr::reads).chain(step.reads()).collect(),
        }
    }
}

/// Why the parser refuses a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    NotIp,
    Malformed,
    /// The parser goes round a loop that reads nothing.
    Endless,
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

#[derive(Debug, Clone, Default)]
pub struct ParserGraph {
    pub registers: usize,
    pub headers: IndexVec<HeaderId, Header>,
    pub states: IndexVec<StateId, State>,
}
