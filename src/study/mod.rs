//! From a question to its figures: one design, one run of it, and studies of many.

pub mod capacity;
mod choice;
pub mod compare;
mod design;
mod mapped;
mod measured;
pub mod paper;
pub mod parallel;
pub mod record;
mod run;
pub mod sweep;
pub mod tune;

pub use choice::{Choice, Families};
pub use design::{Design, Job};
pub use record::Report;
pub use run::{RunOptions, Traffic, Watcher};
