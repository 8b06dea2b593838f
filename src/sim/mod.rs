//! The simulator. It knows no lookup scheme: it runs a mapping's operations through its memories.
//!
//! Frames pass in batches through the [`parser`], an engine ([`event`] or [`tick`]), the check in
//! [`verify`] and the [`tally`]. [`flow`] joins them with threads. In pipeline scope a packet's way ends
//! at the deparser, and in switch scope it goes on through the buffer to a port: see [`switch`].

mod activity;
mod checksums;
mod control;
mod datapath;
mod deparser;
mod drain;
mod engine;
mod event;
mod flow;
mod forwarder;
mod framed;
mod held;
mod histogram;
mod journey;
mod machine;
mod martian;
mod offer;
mod packet;
mod parser;
mod passes;
mod port_tally;
mod ports;
mod reader;
mod retime;
mod rig;
mod routes;
mod source;
mod spares;
pub mod stays;
mod switch;
mod tally;
mod tick;
mod time;
pub mod trace;
mod verify;
mod walk;

#[cfg(test)]
mod tests;

pub use control::{Controller, UpdateStats};
pub use deparser::Deparser;
pub use engine::{Engine, Progress, Setup, Sink};
pub use flow::{Outcome, simulate};
pub use framed::Followed;
pub use histogram::Histogram;
pub use journey::{Visit, Watch};
pub use machine::Machine;
pub use packet::{Batch, Mismatch, Packet, Verdict, Wrong};
pub use parser::{destination, left_aligned_destination, read_field};
pub use port_tally::{LATENCY_STEPS, PortTally};
pub use ports::{GAP_BYTES, LEAST_FRAME_BYTES, Ports, bytes_on_wire};
pub use retime::retime;
pub use rig::{Arrivals, Load, Offering};
pub use switch::{Egress, PortMap};
pub use verify::Verifier;
