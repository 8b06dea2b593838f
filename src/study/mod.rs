//! From a question to its figures: one design, one run of it, and studies of many.

pub mod capacity;
mod choice;
pub mod compare;
mod design;
mod ecmp;
mod export;
mod job;
mod limit;
mod line_rate;
mod mapped;
mod measured;
pub mod paper;
pub mod parallel;
mod port_options;
pub mod port_record;
mod port_use;
mod progress;
pub mod record;
mod remarks;
pub mod router_record;
mod run;
mod run_remarks;
mod search;
mod sections;
pub mod sweep;
pub mod throughput;
pub mod tune;
mod watcher;

pub use choice::{ChosenProgram, Families, ProgramChoice};
pub use design::Design;
pub use job::Job;
pub use port_options::{PortOptions, RunScope};
pub use record::Report;
pub use run::{RunOptions, StateDump, Traffic};
pub use search::{Objective, Search};
pub use watcher::Watcher;
