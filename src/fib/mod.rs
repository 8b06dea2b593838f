//! Routes: readers, synthetic tables, scaling, updates, and the independent longest-prefix match.

mod hops;
mod oracle;
mod prefix;
mod table;
mod update;

pub use hops::{Hops, NextHop};
pub use oracle::Oracle;
pub use prefix::{Family, Prefix};
pub use table::{Fib, Route};
pub use update::{RouteMap, Update};
