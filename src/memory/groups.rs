//! The keys of a selector. Each group has a run of slots, and a hash picks one of them.

use crate::base::bits::mask;
use crate::pipeline::Entries;

#[derive(Debug, Clone, Copy, Default)]
struct Run {
    first: u32,
    slots: u32,
}

#[derive(Debug, Clone)]
pub struct Groups {
    hash_bits: u32,
    /// The number of the first group, and the run of each from there on.
    first: u128,
    runs: Vec<Run>,
}

impl Groups {
    /// Each of `entries` has the slot of its own number.
    pub fn load(entries: &Entries, hash_bits: u32) -> Self {
        let group_of = |entry: usize| entries.matcher(entry).value;
        let first = (0..entries.len()).map(group_of).min().unwrap_or(0);
        let mut runs: Vec<Run> = Vec::new();
        for entry in (0..entries.len()).rev() {
            let position = (group_of(entry) - first) as usize;
            runs.resize(runs.len().max(position + 1), Run::default());
            runs[position] = Run { first: entry as u32, slots: runs[position].slots + 1 };
        }
        Self { hash_bits, first, runs }
    }

    #[inline]
    pub fn find(&self, key: u128) -> Option<u64> {
        let position = (key >> self.hash_bits).checked_sub(self.first)?;
        let run = self.runs.get(usize::try_from(position).ok()?)?;
        Some(u64::from(run.first) + (key as u64 & mask(self.hash_bits)).checked_rem(run.slots.into())?)
    }
}
