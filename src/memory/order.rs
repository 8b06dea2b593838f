//! Keeps a TCAM in priority order as entries come and go (after Shah and Gupta).
//!
//! Each priority owns a run of rows, in which entries may lie in any order. A run with no free row
//! borrows one from the nearest run that has one, which moves at most one entry for each run between.

use std::collections::BTreeSet;

use super::ternary::Ternary;

#[derive(Debug, Clone)]
pub struct Order {
    /// Each priority, the highest first, with the end of its run. The last ends with the table.
    pub runs: Vec<(u32, u32)>,
    pub free: BTreeSet<u32>,
}

impl Order {
    /// The order of a table that has just been loaded, so that its free rows are at the end.
    pub fn of(ternary: &Ternary) -> Self {
        let mut runs: Vec<(u32, u32)> = Vec::new();
        for (row, key) in (0..ternary.slots()).map_while(|row| Some((row, ternary.key(row)?))) {
            runs.pop_if(|run| run.0 == key.priority);
            runs.push((key.priority, row + 1));
        }
        let free = (runs.last().map_or(0, |run| run.1)..ternary.slots()).collect();
        let lowest = runs.pop().map_or(0, |run| run.0);
        runs.push((lowest, ternary.slots()));
        Self { runs, free }
    }

    fn start(&self, run: usize) -> u32 {
        run.checked_sub(1).map_or(0, |before| self.runs[before].1)
    }

    /// The rows to write so that an entry of `priority` gets one: a free row first, each of them
    /// taking the entry of the next, and the new entry going into the last.
    pub fn chain(&mut self, priority: u32) -> Option<Vec<usize>> {
        self.free.first()?;
        let home = self.runs.partition_point(|run| run.0 > priority);
        if self.runs.get(home).is_none_or(|run| run.0 != priority) {
            self.runs.insert(home, (priority, self.start(home)));
        }
        let run_of = |row: u32| self.runs.partition_point(|run| run.1 <= row);
        let nearest = self
            .free
            .range(self.start(home)..)
            .next()
            .into_iter()
            .chain(self.free.range(..self.start(home)).next_back());
        let (mut run, free) =
            nearest.map(|&row| (run_of(row), row)).min_by_key(|found| found.0.abs_diff(home))?;
        let mut chain = vec![free as usize];
        while run != home {
            // The run hands the row at its near edge to its neighbour.
            let edge = if run > home { self.start(run) } else { self.runs[run].1 - 1 };
            if run > home {
                run -= 1;
                self.runs[run].1 += 1;
            } else {
                self.runs[run].1 -= 1;
                run += 1;
            }
            chain.push(edge as usize);
        }
        chain.dedup();
        Some(chain)
    }
}
