//! Frames: capture readers and writers, and generators.

mod frames;
mod link;

pub use frames::{Frame, Frames, Source};
pub use link::{Link, Network};
