//! Frames: capture readers and writers, and generators.

pub mod build;
mod frames;
mod link;

pub use frames::{Frame, Frames, Source};
pub use link::{Link, Network};
