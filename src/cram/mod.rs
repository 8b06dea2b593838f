//! The CRAM model (Chang et al., section 2.1): registers, tables and steps.
//!
//! A [`Draft`] is a program as it is written, with statements as text. Validation turns it into a
//! [`Program`], whose meaning is that of the pipeline to which it translates.

mod dependencies;
mod draft;
mod entries;
mod flaw;
mod program;
mod resolve;
mod syntax;
mod table;
mod tokens;
mod translate;
mod validate;

#[cfg(test)]
mod tests;

pub use draft::{Draft, Step};
pub use flaw::{Flaw, Place, StepPart, TablePart};
pub use program::{Metrics, Program};
pub use table::Table;
pub use tokens::replace_tokens;
