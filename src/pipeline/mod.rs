//! The one typed form that is compiled, simulated and exported.
//!
//! A [`Pipeline`] is a parser, a list of guarded operations on registers and tables, and named
//! outputs. Front ends translate to it, and are joined in it. The [`Interpreter`] defines what it means.

mod digest;
mod ecmp;
mod entries;
mod expr;
mod form;
mod graph;
mod interpret;
mod join;
mod rows;
pub mod standard;
mod table;
mod wire;
mod write;

pub use digest::{Digest, HashFunction};
pub use entries::{Entries, Key, Match, WideMatch, key_mask, low_128, split};
pub use expr::{Expr, Operator};
pub use form::{ClassId, ClassSet, Effect, Lookup, Operation, Pipeline, Register, Router};
pub use graph::Parsed;
pub use interpret::{Interpreter, Scratch};
pub use join::{Filter, Joining};
pub use rows::{LOAD_BITS, Rows, read_bits, write_bits, zeroed_bits};
pub use standard::Field;
pub use table::{DataField, Modify, Table, TableId, TableKind};
pub use wire::{Part, Reg, Wire};
pub use write::{Data, Full, Updater, Write};
