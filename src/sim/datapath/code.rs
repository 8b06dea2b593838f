//! A class's operations as loops over columns.
//!
//! A column holds one value for each packet of a batch. Results that nothing reads are not computed, and a column
//! is used again once its last reader is done, so that the columns stay in the cache.

use super::view::{View, ZEROS};
use crate::compile::Update;
use crate::pipeline::{Digest, Field, Modify, Operator, Reg, TableId};

/// In an answer of [`Loop::Tabulated`], the bits below the slot.
pub const TABULATED_DATA_BITS: u32 = 40;
/// Stands for the reader of a column that must outlast every loop.
const KEPT: usize = usize::MAX;

/// One loop, which fills one column.
#[derive(Debug, Clone)]
pub enum Loop {
    Field(Field),
    /// A register of a pipeline's own parser.
    Parsed(Reg),
    Binary(Operator, View, View),
    /// A hash of so many bits, which are given as limbs.
    Digest {
        digest: Digest,
        limbs: Vec<View>,
        bits: u32,
        when: Option<View>,
    },
    /// The second where the first is 0, and the third elsewhere.
    Select(View, View, View),
    /// A lookup in a table that never changes and has few keys. `answers` has a word for each key,
    /// with the slot above the slot's data.
    Tabulated {
        table: TableId,
        key: View,
        answers: Vec<u8>,
    },
    /// Gives slots, and counts lookups and hits. The key is given as limbs.
    Find {
        table: TableId,
        key: Vec<View>,
        when: Option<View>,
    },
    /// Starts to bring each slot's data into the cache, and gives nothing.
    Prefetch {
        table: TableId,
        slots: View,
    },
    /// Gives each slot's data from bit `offset` on, of which the low `width` bits count.
    Read {
        table: TableId,
        slots: View,
        offset: usize,
        width: u32,
    },
    /// Changes each slot of a stateful table, and gives its new value.
    Modify {
        table: TableId,
        slots: View,
        operand: [View; 2],
        modify: Modify,
    },
    /// Gives each slot of a register as it was, which is the value `old`, and makes any `update`.
    Exchange {
        table: TableId,
        slots: View,
        hit: Reg,
        old: Reg,
        update: Option<Box<Update>>,
        /// One for each input of the update.
        inputs: Vec<View>,
    },
}

impl Loop {
    /// Whether it counts or changes something, and so must run even if nothing reads its column.
    fn has_effects(&self) -> bool {
        matches!(
            self,
            Loop::Find { .. }
                | Loop::Prefetch { .. }
                | Loop::Tabulated { .. }
                | Loop::Modify { .. }
                | Loop::Exchange { .. }
        )
    }

    fn views(&mut self) -> Vec<&mut View> {
        match self {
            Loop::Field(_) | Loop::Parsed(_) => Vec::new(),
            Loop::Binary(_, a, b) => vec![a, b],
            Loop::Modify { slots, operand: [low, high], .. } => vec![slots, low, high],
            Loop::Exchange { slots, inputs, .. } => inputs.iter_mut().chain([slots]).collect(),
            Loop::Select(when, a, b) => vec![when, a, b],
            Loop::Digest { limbs: key, when, .. } | Loop::Find { key, when, .. } => {
                key.iter_mut().chain(when).collect()
            }
            Loop::Prefetch { slots: only, .. }
            | Loop::Read { slots: only, .. }
            | Loop::Tabulated { key: only, .. } => vec![only],
        }
    }
}

pub struct Code {
    /// Each loop, with the column that it fills.
    pub loops: Vec<(Loop, usize)>,
    /// The tables that every packet looks up and finds in their only piece. No loop counts for them.
    pub always_hit: Vec<TableId>,
    pub next_hop: View,
    /// One for each register that the pipeline records.
    pub recorded: Vec<View>,
    pub columns: usize,
}

impl Code {
    /// The same code with each read put off until it is needed, by when its prefetch has had time to work.
    pub fn reading_late(mut self) -> Self {
        let mut put_off: Vec<(Loop, usize)> = Vec::new();
        for (mut step, own) in std::mem::take(&mut self.loops) {
            for view in step.views() {
                self.loops.extend(put_off.extract_if(.., |(_, column)| *column == view.column));
            }
            match step {
                Loop::Read { .. } => put_off.push((step, own)),
                _ => self.loops.push((step, own)),
            }
        }
        self.loops.append(&mut put_off);
        self
    }

    /// The same code in the fewest columns. Until now, each loop fills one of its own.
    pub fn sharing_columns(mut self) -> Self {
        let mut last_readers = self.last_readers();
        let (mut shared, mut free) = (vec![ZEROS; last_readers.len()], Vec::new());
        self.columns = 1;
        for (index, (mut step, own)) in std::mem::take(&mut self.loops).into_iter().enumerate() {
            if last_readers[own].is_none() {
                continue;
            }
            shared[own] = free.pop().unwrap_or(self.columns);
            self.columns = self.columns.max(shared[own] + 1);
            let mut used = vec![own];
            for view in step.views() {
                used.push(view.column);
                view.column = shared[view.column];
            }
            for column in used {
                if last_readers[column].take_if(|last| *last == index).is_some() {
                    free.push(shared[column]);
                }
            }
            self.loops.push((step, shared[own]));
        }
        for view in self.recorded.iter_mut().chain([&mut self.next_hop]) {
            view.column = shared[view.column];
        }
        self
    }

    /// For each column, the last loop that reads it, or `None` if its own loop can be left out.
    fn last_readers(&mut self) -> Vec<Option<usize>> {
        let mut last_readers = vec![None; self.loops.len() + 1];
        last_readers[ZEROS] = Some(KEPT);
        for view in self.recorded.iter().chain([&self.next_hop]) {
            last_readers[view.column] = Some(KEPT);
        }
        for (index, (step, own)) in self.loops.iter_mut().enumerate().rev() {
            if step.has_effects() {
                last_readers[*own].get_or_insert(index);
            }
            if last_readers[*own].is_some() {
                for view in step.views() {
                    last_readers[view.column].get_or_insert(index);
                }
            }
        }
        last_readers
    }
}
