//! What every layer needs: errors, files, names and bit arithmetic.

pub mod bits;
mod error;
pub mod input;
pub mod names;
pub mod output;
pub mod text;

pub use error::{Error, Result};
