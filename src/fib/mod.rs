//! Routes: readers, synthetic tables, scaling, updates, and the independent longest-prefix match.

mod hops;
mod prefix;
mod read;
mod table;
mod update;

pub use hops::{Hops, NextHop};
pub use prefix::{Family, Prefix};
pub use read::{ReadOptions, Updates, parse_prefix, read_tables, read_updates};
pub use table::{Fib, Route};
pub use update::Update;
