//! One updater made of others.

use crate::fib::{Family, Prefix, RouteMap};
use crate::pipeline::{Full, Updater, Write};

/// The updater of some tables that follow others.
pub struct Shifted {
    pub first_table: usize,
    pub updater: Box<dyn Updater>,
}

impl Updater for Shifted {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        let start = writes.len();
        self.updater.update(routes, prefix, writes).map_err(|full| Full(full.0 + self.first_table))?;
        for write in &mut writes[start..] {
            write.table += self.first_table;
        }
        Ok(())
    }

    fn undo(&mut self) {
        self.updater.undo();
    }
}

/// Gives each update to the first updater that takes its family and length.
#[derive(Default)]
pub struct Dispatcher {
    duties: Vec<Duty>,
    /// The position of the one that had the last update.
    last: usize,
}

struct Duty {
    family: Family,
    longest: u32,
    updater: Box<dyn Updater>,
}

impl Dispatcher {
    /// Gives `updater` the routes of `family`, up to `longest` bits, that no earlier one takes.
    pub fn add(&mut self, family: Family, longest: u32, updater: Box<dyn Updater>) {
        self.duties.push(Duty { family, longest, updater });
    }
}

impl Updater for Dispatcher {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        let takes_it = |duty: &Duty| duty.family == prefix.family() && prefix.length() <= duty.longest;
        self.last = self.duties.iter().position(takes_it).unwrap_or(0);
        self.duties[self.last].updater.update(routes, prefix, writes)
    }

    fn undo(&mut self) {
        self.duties[self.last].updater.undo();
    }
}
