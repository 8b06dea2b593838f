//! Keeps a TCAM in priority order as entries come and go (after Shah and Gupta).
//!
//! Each priority owns a run of rows, in which entries may lie in any order. A run with no free row
//! borrows one from the nearest run that has one, which moves at most one entry for each run between.

use std::collections::BTreeSet;

use super::ternary::Ternary;

/// The rows of one priority. They start where those of the run before it end.
#[derive(Debug, Clone, Copy)]
pub struct Run {
    priority: u32,
    end: u32,
}

#[derive(Debug, Clone)]
pub struct Order {
    /// The highest priority first. The last ends with the table.
    pub runs: Vec<Run>,
    pub free: BTreeSet<u32>,
}

impl Order {
    /// The order of a table that has just been loaded, so that its free rows are at the end.
    pub fn of(ternary: &Ternary) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for (row, key) in (0..ternary.slots()).map_while(|row| Some((row, ternary.key(row)?))) {
            runs.pop_if(|run| run.priority == key.priority);
            runs.push(Run { priority: key.priority, end: row + 1 });
        }
        let free = (runs.last().map_or(0, |run| run.end)..ternary.slots()).collect();
        let lowest = runs.pop().map_or(0, |run| run.priority);
        runs.push(Run { priority: lowest, end: ternary.slots() });
        Self { runs, free }
    }

    fn start(&self, run: usize) -> u32 {
        run.checked_sub(1).map_or(0, |before| self.runs[before].end)
    }

    /// The rows to write so that an entry of `priority` gets one: a free row first, each of them
    /// taking the entry of the next, and the new entry going into the last.
    pub fn chain(&mut self, priority: u32) -> Option<Vec<usize>> {
        self.free.first()?;
        let home = self.runs.partition_point(|run| run.priority > priority);
        if self.runs.get(home).is_none_or(|run| run.priority != priority) {
            self.runs.insert(home, Run { priority, end: self.start(home) });
        }
        let run_of = |row: u32| self.runs.partition_point(|run| run.end <= row);
        let later = self.free.range(self.start(home)..).next();
        let earlier = self.free.range(..self.start(home)).next_back();
        let &free = later.into_iter().chain(earlier).min_by_key(|&&row| run_of(row).abs_diff(home))?;
        let mut run = run_of(free);
        let mut chain = vec![free as usize];
        while run != home {
            // The run hands the row at its near edge to its neighbour.
            let edge = if run > home { self.start(run) } else { self.runs[run].end - 1 };
            if run > home {
                run -= 1;
                self.runs[run].end += 1;
            } else {
                self.runs[run].end -= 1;
                run += 1;
            }
            chain.push(edge as usize);
        }
        chain.dedup();
        Some(chain)
    }
}
