//! The CRAM model (Chang et al., section 2.1): registers, tables and steps.
//!
//! A [`Draft`] is a program as it is written, with statements as text. Validation turns it into a
//! [`Program`], which alone can be compiled. The [`Interpreter`] defines what a program means.

mod dependencies;
mod draft;
mod expr;
mod field;
mod interpret;
mod program;
mod rows;
mod syntax;
mod table;
mod validate;
mod wire;
mod write;

#[cfg(test)]
mod tests;

pub use draft::{Draft, Step};
pub use expr::{Expr, Operator};
pub use field::Field;
pub use interpret::Interpreter;
pub use program::{Body, Metrics, Program, Statement};
pub use rows::{LOAD_BITS, Rows, read_bits, write_bits, zeroed_bits};
pub use table::{Kind, Match, Modify, Table};
pub use validate::{Flaw, Place};
pub use wire::{Part, Reg, Wire};
pub use write::{Data, Full, Updater, Write};
