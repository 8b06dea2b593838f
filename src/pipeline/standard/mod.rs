//! The standard Ethernet and IP parser: its fields, its classes and its description as a graph.

mod description;
mod field;
mod router;

#[cfg(test)]
pub use super::graph::Refusal;
pub use description::{Description, protocol};
pub use field::Field;
pub use router::address;
