//! Route updates, for the library.

use std::path::Path;

use crate::base::Result;
use crate::fib::{self, Fib, Hops, Prefix, ReadOptions, read_updates};

/// Announcements and withdrawals, in order, for [`Design::compile_with_updates`](crate::Design::compile_with_updates).
#[derive(Debug, Clone)]
pub struct Updates {
    updates: fib::Updates,
    /// They belong to no table yet, so their next hops have numbers of their own.
    hops: Hops,
}

impl Updates {
    /// Reads a file in any format that `--updates` accepts.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let mut no_table = Fib::default();
        let updates = read_updates(path.as_ref(), &mut no_table, &ReadOptions::default())?;
        Ok(Self { updates, hops: no_table.hops })
    }

    /// Each of `changes` announces a prefix with the name of its next hop, or with `None` withdraws it.
    pub fn from_changes<S: AsRef<str>>(
        changes: impl IntoIterator<Item = (Prefix, Option<S>)>,
    ) -> Result<Self> {
        let mut hops = Hops::default();
        Ok(Self { updates: fib::Updates::from_changes(changes, &mut hops)?, hops })
    }

    /// The updates as they apply to `fib`, which gains their new next hops.
    pub(super) fn numbered_for(&self, fib: &mut Fib) -> fib::Updates {
        let numbers: Vec<_> = self.hops.names().iter().map(|name| fib.hops.intern(name)).collect();
        let mut updates = self.updates.clone();
        for update in &mut updates.list {
            update.hop = update.hop.map(|hop| numbers[hop.0 as usize - 1]);
        }
        updates
    }
}
