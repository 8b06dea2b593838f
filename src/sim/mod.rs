//! The simulator. It knows no lookup scheme: it runs a mapping's operations through its memories.
//!
//! Frames pass in batches through the [`parser`], an engine ([`event`] or [`tick`]), the check in
//! [`verify`] and the [`tally`]. [`flow`] joins them with threads.

mod control;
mod datapath;
mod deparser;
mod event;
mod flow;
mod journey;
mod machine;
mod offer;
mod packet;
mod parser;
mod tally;
mod tick;
pub mod trace;
mod verify;
mod walk;

#[cfg(test)]
mod tests;

pub use control::{Controller, UpdateStats};
pub use deparser::deparse;
pub use flow::{Engine, Outcome, Progress, Setup, Sink, simulate};
pub use journey::{Visit, Watch};
pub use machine::{Effects, Machine, Task};
pub use offer::Load;
pub use packet::{Applied, Batch, Mismatch, Packet, Verdict};
pub use parser::destination;
pub use tally::{Histogram, Tally};
pub use verify::Verifier;
