//! A program's entries, as each target's control plane takes them. They hold numbers only.

pub mod bfrt;
pub mod commands;
mod naming;
mod rows;

pub use naming::Naming;
pub use rows::{Column, Matching, blank, columns, continues, in_proportion, only_row, visit};
#[cfg(test)]
pub use rows::{Row, first_values};
