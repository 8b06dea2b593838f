//! A lookup scheme of your own: one exact-match table for each prefix length, all searched at once.
//!
//! Run it with `cargo run --release --example own_scheme`, with a routing table's path if you like.

use std::collections::BTreeMap;

use rmtsim::{Chip, Design, Draft, Family, Fib, Program, Result, Route, Run, Scheme, Table};

struct HashEachLength;

impl Scheme for HashEachLength {
    fn name(&self) -> &str {
        "hash-each-length"
    }

    fn families(&self) -> &[Family] {
        &[Family::Ipv4]
    }

    fn build(&self, _: Family, routes: &[Route], draft: &mut Draft) -> Result<()> {
        let fields = [("hop", draft.next_hop_bits())];
        let mut tables = BTreeMap::new();
        let mut default = 0;
        for route in routes {
            match route.prefix.length() {
                0 => default = route.hop.number(),
                length => {
                    let new = || {
                        Table::exact(
                            &format!("length{length}"),
                            &format!("ipv4.dst[31:{}]", 32 - length),
                            &fields,
                        )
                    };
                    tables
                        .entry(length)
                        .or_insert_with(new)
                        .insert(route.prefix.top(length), &[route.hop.number()]);
                }
            }
        }
        // The last true statement wins, so the longest length goes last.
        let step = draft.step("match").statement(format!("next_hop = {default}"));
        for name in tables.keys().map(|length| format!("length{length}")) {
            step.lookup(&name).statement(format!("if {name}.hit: next_hop = {name}.hop"));
        }
        tables.into_values().for_each(|table| draft.table(table));
        Ok(())
    }
}

fn main() -> Result<()> {
    let fib = match std::env::args_os().nth(1) {
        Some(path) => Fib::read([path])?,
        None => Fib::synthetic(Family::Ipv4, 200_000)?,
    };
    let mut design =
        Design::compile(&Chip::load("tofino2", &[])?, &Program::from_scheme(HashEachLength), &fib)?;
    let report = design.simulate(&Run::synthetic(200_000))?;
    print!("{report}");
    assert_eq!(report.mismatches(), Some(0), "the scheme must fit, and route every packet correctly");
    Ok(())
}
