//! The limits on how far a program file's entries may expand.

use crate::base::text::counted;
use crate::pipeline::Table;

/// What a program may still take of the host's memory, since a few words can ask for any amount.
pub struct Allowance {
    bits: u64,
    entries: u128,
    runs: u128,
}

impl Default for Allowance {
    fn default() -> Self {
        Self { bits: Self::BITS, entries: Self::ENTRIES.into(), runs: Self::RUNS.into() }
    }
}

impl Allowance {
    const BITS: u64 = 8 * Table::MAX_BITS;
    const ENTRIES: u64 = 1 << 25;
    const RUNS: u64 = 1 << 27;

    /// Takes the data of a directly indexed table.
    pub fn take_bits(&mut self, bits: u64) -> Result<(), String> {
        let cause =
            || format!("the directly indexed tables may hold {} together", counted(Self::BITS, "bit"));
        self.bits = self.bits.checked_sub(bits).ok_or_else(cause)?;
        Ok(())
    }

    /// Takes the runs of neighbouring entries that are set in directly indexed tables, each of which takes time.
    pub fn take_runs(&mut self, count: u128) -> Result<(), String> {
        let cause = || {
            format!(
                "the entries stand for more than {} that are no neighbours; use `default`",
                counted(Self::RUNS, "key")
            )
        };
        self.runs = self.runs.checked_sub(count).ok_or_else(cause)?;
        Ok(())
    }

    /// Takes the entries that ranges add to tables with masks. Each is the work of several with none.
    pub fn take_masked_entries(&mut self, count: u128, key_bits: u32) -> Result<(), String> {
        const WORK: u64 = 8;
        self.take_entries(count.saturating_mul(WORK.into()), key_bits).map_err(|_| {
            let most = counted(Self::ENTRIES / WORK, "key");
            format!("ranges expand to more than {most}, which no TCAM holds; use fewer, or align them to powers of two")
        })
    }

    /// Takes the entries that expansion adds to tables that store keys. A wide one counts as several.
    pub fn take_entries(&mut self, count: u128, key_bits: u32) -> Result<(), String> {
        let cause = || {
            let most = counted(Self::ENTRIES, "key");
            format!("prefixes and ranges expand to more than {most}; use fewer, or a ternary table")
        };
        self.entries = self
            .entries
            .checked_sub(count.saturating_mul(key_bits.div_ceil(128).into()))
            .ok_or_else(cause)?;
        Ok(())
    }
}
