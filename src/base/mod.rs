//! What every layer needs: errors, files, memory, signals, names and bit arithmetic.

pub mod allocator;
pub mod bits;
pub mod budget;
pub mod cpu;
mod decompress;
mod error;
#[cfg(test)]
pub mod fixtures;
pub mod folder;
pub mod input;
mod limits;
pub mod lines;
pub mod names;
pub mod output;
mod pipe;
pub mod signals;
#[cfg(test)]
mod tests;
pub mod text;

pub use error::{Error, Result};
