//! A lookup scheme of your own: one exact-match table for each prefix length, all searched at once.
//!
//! Run it with `cargo run --release --example own_scheme`, with a routing table's path if you like.

use std::collections::BTreeMap;

use rmtsim::{Chip, Design, Draft, Family, Fib, Program, Result, Route, Run, Scheme, Table};

struct HashEachLength {
    /// Shorter routes are expanded to this length, to save tables.
    shortest: u32,
}

impl Scheme for HashEachLength {
    fn name(&self) -> &str {
        "hash-each-length"
    }

    fn families(&self) -> &[Family] {
        &[Family::Ipv4]
    }

    fn params(&self) -> Vec<(&'static str, String)> {
        vec![("shortest", self.shortest.to_string())]
    }

    fn build(&self, _: Family, routes: &[Route], draft: &mut Draft) -> Result<()> {
        // A prefix comes before those inside it, so a longer route overwrites a shorter one's expansion.
        let mut entries: BTreeMap<u32, BTreeMap<u128, u64>> = BTreeMap::new();
        for route in routes {
            let length = route.prefix.length().max(self.shortest);
            let (first, count) = (route.prefix.top(length), 1 << (length - route.prefix.length()));
            entries
                .entry(length)
                .or_default()
                .extend((first..first + count).map(|key| (key, route.hop.number())));
        }
        let mut tables = BTreeMap::new();
        for (length, entries) in entries {
            let (name, key) = (format!("length{length}"), format!("ipv4.dst[31:{}]", 32 - length));
            let mut table = Table::exact(&name, &key, &[("hop", draft.next_hop_bits())]);
            for (key, hop) in entries {
                table.insert(key, &[hop]);
            }
            tables.insert(length, table);
        }
        // The last true statement wins, so the longest length goes last.
        let step = draft.step("match");
        for name in tables.keys().map(|length| format!("length{length}")) {
            step.lookup(&name).statement(format!("if {name}.hit: next_hop = {name}.hop"));
        }
        for table in tables.into_values() {
            draft.table(table);
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let fib = match std::env::args_os().nth(1) {
        Some(path) => Fib::read([path])?,
        None => Fib::synthetic(Family::Ipv4, 200_000)?,
    };
    let mut design = Design::compile(
        &Chip::load("tofino2", &[])?,
        &Program::from_scheme(HashEachLength { shortest: 12 }),
        &fib,
    )?;
    let report = design.simulate(&Run::synthetic(200_000))?;
    print!("{report}");
    assert_eq!(report.mismatches(), Some(0), "the scheme must fit, and route every packet correctly");
    Ok(())
}
