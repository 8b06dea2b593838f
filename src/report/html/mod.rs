//! Reports as pages: one file each, with inline SVG, no script and nothing to fetch.

mod bars;
mod chart;
mod comparison;
mod design;
pub mod floor;
mod gantt;
mod markup;
mod page;
mod ports;
mod steps;

pub use chart::{Chart, Series};
pub use comparison::{comparison, search};
pub use design::design;
pub use gantt::PACKETS_SHOWN;
pub use page::{Page, Reproduce};
