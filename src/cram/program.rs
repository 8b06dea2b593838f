//! A validated program, and its metrics.

use serde::{Deserialize, Serialize};

use super::draft::Draft;
use crate::pipeline::{Expr, Lookup, Reg, Register, TableKind, Wire};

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

impl Metrics {
    /// The measures of two programs that no packet runs both of.
    pub fn beside(self, other: Metrics) -> Self {
        Self {
            tcam_bits: self.tcam_bits.saturating_add(other.tcam_bits),
            sram_bits: self.sram_bits.saturating_add(other.sram_bits),
            register_bits: self.register_bits.saturating_add(other.register_bits),
            steps: self.steps.max(other.steps),
        }
    }
}

/// How a table is looked up.
#[derive(Debug, Clone)]
pub struct Access {
    pub when: Option<Expr>,
    pub lookup: Lookup,
}

/// `if condition: target = value`.
#[derive(Debug, Clone)]
pub struct Statement {
    pub condition: Option<Expr>,
    pub target: Wire,
    pub value: Expr,
}

/// A step with its names resolved.
#[derive(Debug, Clone, Default)]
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
    /// The header fields, `next_hop`, the program's own registers, and the results of lookups.
    pub registers: Vec<Register>,
    pub next_hop: Reg,
    /// One for each table of the draft.
    pub lookups: Vec<Access>,
    /// One for each step of the draft.
    pub bodies: Vec<Body>,
    /// The steps, each after the ones that it waits for.
    pub order: Vec<usize>,
}

impl Program {
    pub fn metrics(&self) -> Metrics {
        let mut metrics =
            Metrics { steps: self.depths().into_iter().max().unwrap_or(0), ..Metrics::default() };
        for (table, access) in self.draft.tables.iter().map(|table| &table.stored).zip(&self.lookups) {
            let (key, data) = (access.lookup.key.width(), table.data_bits());
            let add = |total: &mut u64, entries: u64, bits: u32| {
                *total = total.saturating_add(entries.saturating_mul(bits.into()));
            };
            match table.kind {
                TableKind::Direct | TableKind::Selector { .. } => {
                    add(&mut metrics.sram_bits, table.size, data)
                }
                // d-left hashing needs a quarter more slots than entries.
                TableKind::Hashed => {
                    add(
                        &mut metrics.sram_bits,
                        table.size.saturating_add(table.size.div_ceil(4)),
                        key + data,
                    );
                }
                TableKind::Ternary => {
                    add(&mut metrics.tcam_bits, table.size, key);
                    add(&mut metrics.sram_bits, table.size, data);
                }
                TableKind::Bucketed { index_bits, .. } => {
                    add(&mut metrics.sram_bits, table.size, 2 * (key - index_bits) + data);
                }
                TableKind::Stateful(_) => add(&mut metrics.register_bits, table.size, data),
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
