//! A validated program, and its metrics.

use serde::{Deserialize, Serialize};

use super::{Draft, Expr, Kind, Reg, Wire};

/// The CRAM model's measures of a program, which know no chip.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Metrics {
    pub tcam_bits: u64,
    pub sram_bits: u64,
    /// The bits of stateful tables, which are not part of `sram_bits`.
    pub register_bits: u64,
    /// The steps on the longest path.
    pub steps: u32,
}

/// How a table is looked up.
#[derive(Debug, Clone)]
pub struct Lookup {
    pub key: Wire,
    pub when: Option<Expr>,
    pub operand: Wire,
    pub hit: Reg,
    pub data: Vec<Reg>,
}

/// `if condition: destination = value`.
#[derive(Debug, Clone)]
pub struct Statement {
    pub condition: Option<Expr>,
    pub destination: Reg,
    pub value: Expr,
}

/// A step with its names resolved.
#[derive(Debug, Clone)]
pub struct Body {
    pub after: Vec<usize>,
    pub tables: Vec<usize>,
    pub statements: Vec<Statement>,
}

/// A program that obeys the model's rules. Only [`Draft::validate`] makes one.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Program {
    pub draft: Draft,
    /// The name and width of each register: header fields, `next_hop`, the program's own, and the
    /// results of lookups.
    pub registers: Vec<(String, u32)>,
    pub next_hop: Reg,
    /// One for each table of the draft.
    pub lookups: Vec<Lookup>,
    /// One for each step of the draft.
    pub bodies: Vec<Body>,
    /// The steps, each after the ones that it waits for.
    pub order: Vec<usize>,
}

impl Program {
    pub fn metrics(&self) -> Metrics {
        let mut metrics =
            Metrics { steps: self.depths().into_iter().max().unwrap_or(0), ..Metrics::default() };
        for (table, lookup) in self.draft.tables.iter().zip(&self.lookups) {
            let (key, data) = (lookup.key.width(), table.data_bits());
            let add = |total: &mut u64, entries: u64, bits: u32| {
                *total = total.saturating_add(entries.saturating_mul(bits.into()));
            };
            match table.kind {
                Kind::Direct => add(&mut metrics.sram_bits, table.size, data),
                // d-left hashing needs a quarter more slots than entries.
                Kind::Hashed => {
                    add(
                        &mut metrics.sram_bits,
                        table.size.saturating_add(table.size.div_ceil(4)),
                        key + data,
                    );
                }
                Kind::Ternary => {
                    add(&mut metrics.tcam_bits, table.size, key);
                    add(&mut metrics.sram_bits, table.size, data);
                }
                Kind::Bucketed { index_bits, .. } => {
                    add(&mut metrics.sram_bits, table.size, 2 * (key - index_bits) + data);
                }
                Kind::Stateful(_) => add(&mut metrics.register_bits, table.size, data),
            }
        }
        metrics
    }

    /// For each step, the steps on the longest path that ends with it.
    pub fn depths(&self) -> Vec<u32> {
        let mut depths = vec![0; self.bodies.len()];
        for &step in &self.order {
            depths[step] =
                1 + self.bodies[step].after.iter().map(|&before| depths[before]).max().unwrap_or(0);
        }
        depths
    }
}
