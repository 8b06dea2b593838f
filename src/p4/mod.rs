//! P4 in and P4 out, with the formats of their entries.

mod catalog;
mod document;
mod entries;
pub mod export;
mod import;
mod limbs;
mod p4c;
mod program;
pub mod stf;
mod values;

pub use program::{Loaded, P4Program};
