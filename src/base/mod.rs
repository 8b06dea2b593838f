//! What every layer needs: errors, files, names and bit arithmetic.

pub mod bits;
mod error;
pub mod names;

pub use error::{Error, Result};
