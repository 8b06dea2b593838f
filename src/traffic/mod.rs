//! Frames: capture readers and writers, and generators.

mod aim;
pub mod build;
mod capture;
mod frames;
mod generate;
pub mod headers;
mod link;
mod probe;
mod write;

pub use aim::Aimed;
pub use capture::open_trace;
pub use frames::{Frame, Frames, Source};
pub use generate::{FrameSize, Pattern, Synthetic, generate};
pub use link::{Link, Network};
pub use probe::{Probe, one_frame};
pub use write::{PcapWriter, as_ethernet};
