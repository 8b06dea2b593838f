//! What every layer needs: errors, files, names and bit arithmetic.

pub mod bits;
pub mod cpu;
mod error;
#[cfg(test)]
pub mod fixtures;
pub mod input;
pub mod names;
pub mod output;
#[cfg(test)]
mod tests;
pub mod text;

pub use error::{Error, Result};
