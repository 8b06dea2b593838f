//! Reports as pages: one file each, with inline SVG, no script and nothing to fetch.

mod axis;
mod bars;
mod chart;
mod comparison;
mod design;
pub mod floor;
mod gantt;
mod markup;
mod page;
mod ports;
mod search;
mod steps;
mod traffic;

pub use chart::{Chart, Point, Series};
pub use comparison::comparison;
pub use design::design;
pub use gantt::PACKETS_SHOWN;
pub use markup::GREY;
pub use page::{Page, Reproduce};
pub use search::search;
