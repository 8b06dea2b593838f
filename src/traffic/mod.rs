//! Frames: capture readers and writers, and generators.

pub mod build;
mod frames;
mod generate;
mod link;

pub use frames::{Frame, Frames, Source};
pub use generate::{FrameSize, Pattern, Synthetic, generate};
pub use link::{Link, Network};
