//! Routes: readers, synthetic tables, scaling, updates, and the independent longest-prefix match.

mod hops;
mod oracle;
mod prefix;
mod read;
mod scale;
mod synth;
mod table;
mod update;

pub use hops::{Hops, NextHop};
pub use oracle::Oracle;
pub use prefix::{Family, Prefix};
pub use read::{ReadOptions, Updates, read_tables, read_updates};
pub use scale::{scale, scale_limit};
pub use synth::{paper_size, synthetic};
pub use table::{Fib, Route};
pub use update::{RouteMap, Update};
