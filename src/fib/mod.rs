//! Routes: readers, synthetic tables, scaling, updates, and the independent longest-prefix match.

mod hops;
mod oracle;
mod prefix;
mod read;
mod scale;
mod synth;
mod table;
mod update;
mod vrf;
mod write;

pub use hops::{Hops, Member, NextHop};
pub use oracle::{Address, Oracle, Owner};
pub use prefix::{Family, Prefix};
pub use read::{ReadOptions, Updates, read_tables, read_updates};
pub use scale::{scale, scale_limit};
pub use synth::{paper_size, synthetic, synthetic_vrfs, with_groups};
pub use table::{Fib, Route};
pub use update::{RouteMap, Update};
pub use vrf::{Vrf, Vrfs};
pub use write::write_table;
