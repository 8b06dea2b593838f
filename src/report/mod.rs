//! Reports in each form: text, JSON, CSV, captures, timelines and HTML.

pub mod capacity;
mod capture;
pub mod designs;
pub mod explain;
pub mod explain_p4;
mod figures;
pub mod html;
pub mod json;
mod likeness;
mod log;
pub mod paper;
mod rate;
mod registers;
mod router;
mod stage_map;
pub mod style;
pub mod sweep;
pub mod test;
pub mod text;
pub mod throughput;
pub mod timeline;
mod way;

pub use capture::Capture;
pub use log::PacketLog;
pub use registers::registers_csv;
