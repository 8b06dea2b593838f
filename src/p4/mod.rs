//! P4 in and P4 out, with the formats of their entries.

pub mod export;
