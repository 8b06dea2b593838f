//! The paper's eight-entry routing table, as the first byte of IPv4 addresses.

use super::Params;
use super::build::{Build, Costs};
use crate::cram::{Draft, Program};
use crate::fib::{Family, Fib, NextHop, Oracle, Vrf};
use crate::pipeline::{Field, TableKind};

pub fn fib() -> Fib {
    Fib::of(&[
        ("80.0.0.0/6", "A"),
        ("96.0.0.0/3", "B"),
        ("144.0.0.0/6", "C"),
        ("148.0.0.0/6", "D"),
        ("148.0.0.0/8", "A"),
        ("154.0.0.0/8", "B"),
        ("155.0.0.0/8", "C"),
        ("163.0.0.0/8", "A"),
    ])
}

/// The text of next hop `number`, or `-`.
pub fn hop(fib: &Fib, number: u64) -> &str {
    fib.hops.name(NextHop(number as u32)).unwrap_or("-")
}

/// Memory that costs one page for each entry in SRAM, and one block for each in TCAM.
pub struct ByEntry;

impl Costs for ByEntry {
    fn table(&self, kind: TableKind, _: u32, _: u32, entries: u64) -> (u64, u64) {
        if kind == TableKind::Ternary { (0, entries) } else { (entries, 0) }
    }

    fn pages_per_block(&self) -> f64 {
        3.0
    }
}

pub fn build<'a>(fib: &'a Fib, params: &'a Params) -> Build<'a> {
    let family = Family::Ipv4;
    let (routes, draft) = (fib.routes(family), Draft::new(vec![family], fib.hops.clone()));
    Build {
        family,
        routes,
        params,
        headroom: None,
        costs: &ByEntry,
        sizing: None,
        draft,
        used: Vec::new(),
        updater: None,
    }
}

/// Every value of the first byte gets its longest match.
pub fn assert_routes(fib: &Fib, program: &Program) {
    let (oracle, pipeline) = (Oracle::new(fib.all().iter().copied(), &[]), program.pipeline());
    for byte in 0..256u64 {
        let expected = oracle.next_hop(Family::Ipv4, Vrf::DEFAULT, u128::from(byte) << 120);
        assert_eq!(pipeline.answer_to(&[(Field::Ipv4Dst, byte << 24)]), expected.number(), "{byte:08b}");
    }
}
