//! Lookup schemes: routes in, a CRAM program and its table entries out. Knows no chip.

mod alpm;
mod array;
mod bitmap;
mod bsic;
mod build;
mod dxr;
#[cfg(test)]
mod example;
mod file;
mod hibst;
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

pub use build::{Builtin, Costs, Sizing};
pub use file::{ProgramFile, emit};
pub use params::Params;
pub use recipe::{Built, Part, Recipe, Scheme, no_updates, unsupported};

/// Every built-in scheme.
pub const BUILTINS: &[&Builtin] = &[
    &resail::SCHEME,
    &bsic::SCHEME,
    &mashup::SCHEME,
    &strata::SCHEME,
    &array::SCHEME,
    &alpm::SCHEME,
    &sail::SCHEME,
    &dxr::SCHEME,
    &multibit::SCHEME,
    &hibst::SCHEME,
    &tcam::SCHEME,
];
