//! The standard Ethernet and IP parser: its fields, its classes and its description as a graph.

mod description;
mod field;
mod headers;
mod listed;
mod router;
mod states;

#[cfg(test)]
pub use super::graph::Refusal;
pub use crate::traffic::headers::protocol;
pub use description::Description;
pub use field::Field;
pub use router::address;
