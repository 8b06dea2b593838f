//! A program's entries, as each target's control plane takes them. They hold numbers only.

pub mod bfrt;
pub mod commands;
mod key;
mod naming;
mod rows;

pub use key::{Column, Matching, columns, continues};
pub use naming::Naming;
#[cfg(test)]
pub use rows::{Row, first_values};
pub use rows::{blank, in_proportion, only_row, visit};
