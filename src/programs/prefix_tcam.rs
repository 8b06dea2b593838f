//! A TCAM that holds routes as they are: the logical TCAM, and every look-aside TCAM (idiom I6).

use std::ops::RangeInclusive;

use super::build::Build;
use super::lead::Lead;
use crate::cram::Table;
use crate::fib::{Prefix, RouteMap};
use crate::pipeline::{Full, Updater, Write};

/// A ternary table with one entry for each route of some lengths.
pub struct PrefixTcam {
    pub table: usize,
    pub lead: Lead,
}

impl PrefixTcam {
    /// Adds the table `name`, with the field `hop`, unless nothing needs it.
    pub fn add(build: &mut Build, name: &str, lengths: RangeInclusive<u32>) -> Option<Self> {
        let lead = build.lead(*lengths.end());
        let mut table =
            Table::ternary(name, &build.lead_text(lead.address_bits), &[("hop", build.hop_bits())]);
        if build.sizing.is_some() {
            table.stored.size = build.of_lengths(lengths.clone()).count() as u64;
        } else {
            for route in build.of_lengths(lengths.clone()) {
                table.push(lead.entry(route.prefix), &[route.hop.number()]);
            }
        }
        (!lengths.is_empty() && build.needs(&table)).then(|| Self { table: build.add(table), lead })
    }
}

impl Updater for PrefixTcam {
    fn update(&mut self, routes: &RouteMap, prefix: Prefix, writes: &mut Vec<Write>) -> Result<(), Full> {
        let key = self.lead.entry(prefix);
        writes.push(match routes.get(prefix) {
            Some(hop) => Write::put(self.table, key, &[hop.number()]),
            None => Write::remove(self.table, key),
        });
        Ok(())
    }
}
