//! The compiler.

pub mod schedule;
