//! Lookup schemes: routes in, a CRAM program and its table entries out. Knows no chip.

mod alpm;
mod array;
mod bitmap;
mod bsic;
mod build;
mod built;
mod builtins;
mod census;
mod dxr;
#[cfg(test)]
mod example;
mod file;
mod front;
mod hibst;
mod lead;
mod look_aside;
mod mashup;
mod multibit;
mod params;
mod prefix_tcam;
mod ranges;
mod recipe;
mod resail;
mod sail;
mod strata;
mod tcam;
mod trie;
mod updaters;

pub use build::{Builtin, Costs, Sizing};
pub use built::{Built, Part};
pub use builtins::{BUILTINS, no_updates, unsupported};
pub use file::{ProgramFile, emit};
pub use front::Front;
pub use params::Params;
pub use recipe::{Recipe, Scheme};
