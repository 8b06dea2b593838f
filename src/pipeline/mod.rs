//! The one typed form that is compiled, simulated and exported.
//!
//! A [`Pipeline`] is a parser, a list of guarded operations on registers and tables, and named
//! outputs. Front ends translate to it, and are joined in it. The [`Interpreter`] defines what it means.

mod bits;
mod class;
mod digest;
mod ecmp;
mod entries;
mod expr;
mod form;
mod framing;
mod graph;
mod interpret;
mod join;
pub mod meter;
mod parsing;
mod rows;
mod signals;
pub mod standard;
mod switching;
mod table;
mod trips;
mod wire;
mod write;

pub use class::{Class, ClassId, ClassSet};
pub use digest::{Digest, HashFunction, Stretch, ones_complement};
pub use entries::{Entries, Key, Match, WideMatch, key_mask, low_128, split};
pub use expr::{Expr, Operator};
pub use form::{Effect, Lookup, Operation, Outputs, Pipeline, Register, Router};
pub use framing::{ActionNames, Checksum, Emitted, Framing, Replica, Replication, Session};
pub use graph::{Header, HeaderField, Next, ParseStep, State, StateId};
pub use interpret::{Interpreter, Scratch, TOGETHER};
pub use join::{Filter, Joining};
pub use parsing::Parsed;
pub use rows::{LOAD_BITS, Rows, read_bits, write_bits, zeroed_bits};
pub use signals::Signals;
pub use standard::Field;
pub use switching::Switching;
pub use table::{DataField, Modify, Table, TableId, TableKind};
pub use trips::{Abandoned, Arrival, Fates, Stages, Trips};
pub use wire::{Part, Reg, Wire};
pub use write::{Data, Full, Updater, Write};
