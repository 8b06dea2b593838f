//! What each operation asks of an RMT stage.

use std::collections::HashMap;

use crate::chip::{Chip, Packing, Rmt};
use crate::compile::layout::Layout;
use crate::compile::lowered::Lowered;
use crate::compile::mapping::Layouts;
use crate::compile::op::{Action, Judge, Op, Test};
use crate::compile::room::{Demand, Shares};
use crate::compile::shape::{Shape, bytes_touched};
use crate::compile::shortage::Resource;
use crate::pipeline::{Modify, TableId, TableKind};

/// An ALU writes one container of the header vector.
const ALU_BITS: u32 = 32;
/// A gateway compares four bytes and twelve more bits.
const GATEWAY_BITS: u32 = 44;
/// A hash unit hands this many bits to an action, or to a memory as its address.
const HASH_UNIT_BITS: u32 = 16;

/// What an empty stage offers.
pub fn offered(rmt: &Rmt) -> Shares {
    Shares::of([
        (Resource::Tables, rmt.tables),
        (Resource::HashedTables, rmt.hashed_tables),
        (Resource::TernaryTables, rmt.ternary_tables),
        (Resource::ExactKeyBytes, rmt.exact_key_bytes),
        (Resource::TernaryKeyBytes, rmt.ternary_key_bytes),
        (Resource::Alus, rmt.alus),
        (Resource::Instructions, rmt.instructions),
        (Resource::StatefulAlus, rmt.stateful_alus),
        (Resource::StatisticsAlus, rmt.statistics_alus),
        (Resource::Gateways, rmt.gateways),
        (Resource::HashUnits, rmt.hash_units),
    ])
}

/// What one operation asks.
#[derive(Debug, Clone, Copy)]
pub enum Asked {
    Lookup { table: TableId, demand: Demand },
    Alu(AluDemand),
}

/// ALU operations under one condition are one action, and share its instruction and its gateway.
#[derive(Debug, Clone, Copy)]
pub struct AluDemand {
    /// Numbers the condition. A gateway's own decision is part of no action.
    pub action: Option<usize>,
    /// What the first operation of that action in a stage takes.
    pub first_of_action: Shares,
    /// What the first operation to write this register in a stage takes.
    pub first_of_register: Shares,
    pub always: Shares,
}

/// One for each operation.
pub fn asked(lowered: &Lowered, layouts: &Layouts, chip: &Chip) -> Vec<Asked> {
    let mut actions = HashMap::new();
    let mut of = |op: &'_ Op| match op.action {
        Action::Lookup { table, .. } => {
            Asked::Lookup { table, demand: lookup(op, &lowered.tables[table].shape, layouts[table], chip) }
        }
        Action::Alu { result, .. } => {
            let next = actions.len();
            let action = *actions.entry((op.classes, op.when.clone())).or_insert(next);
            Asked::Alu(alu(op, lowered.values[result.0].bits, action))
        }
    };
    lowered.ops.iter().map(&mut of).collect()
}

fn lookup(op: &Op, shape: &Shape, layout: Layout, chip: &Chip) -> Demand {
    let compares = shape.compares_in_sram() && (shape.kind.keyed() || chip.packing == Packing::ByWord);
    let mut each_piece = Shares::of([
        (Resource::Instructions, 1),
        (Resource::Alus, shape.fields.iter().map(|bits| bits.div_ceil(ALU_BITS)).sum()),
        (Resource::Gateways, gateways(&op.when)),
        (Resource::StatefulAlus, shape.takes_a_stateful_alu().into()),
        (Resource::StatisticsAlus, (shape.kind == TableKind::Stateful(Modify::Count)).into()),
    ]);
    if shape.kind == TableKind::Ternary {
        each_piece[Resource::TernaryTables] = 1;
        each_piece[Resource::TernaryKeyBytes] = shape.key_bytes;
    } else if compares {
        each_piece[Resource::HashedTables] = 1;
        each_piece[Resource::ExactKeyBytes] = shape.key_bytes;
    } else {
        let address_bits = shape.key_bits.min(layout.slots.next_power_of_two().ilog2());
        each_piece[Resource::HashUnits] = address_bits.div_ceil(HASH_UNIT_BITS);
        each_piece[Resource::ExactKeyBytes] = shape.key_bytes;
    }
    let mut each_grain = Shares::default();
    if layout.gated {
        each_grain = Shares::of([(Resource::Tables, 1), (Resource::Gateways, 1)]);
    } else {
        each_piece[Resource::Tables] = 1;
    }
    Demand { layout, each_piece, each_grain }
}

fn alu(op: &Op, result_bits: u32, action: usize) -> AluDemand {
    if let Some(branch) = op.gateway() {
        let gateways = branch.compared_bits().div_ceil(GATEWAY_BITS);
        let always = Shares::of([(Resource::Gateways, gateways), (Resource::Tables, gateways.min(1))]);
        return AluDemand {
            action: None,
            first_of_action: Shares::default(),
            first_of_register: Shares::default(),
            always,
        };
    }
    let gateways = gateways(&op.when);
    // Where tables alone decide whether it runs, it is part of their own actions.
    let of_a_table = !op.when.is_empty() && op.when.iter().all(|test| test.judge == Judge::Table);
    let first_of_action = Shares::of([
        (Resource::Instructions, (!of_a_table).into()),
        (Resource::Gateways, gateways),
        (Resource::Tables, gateways),
    ]);
    let mut always = Shares::default();
    if let Some(input) = op.hashed() {
        always[Resource::HashUnits] = result_bits.div_ceil(HASH_UNIT_BITS);
        always[Resource::ExactKeyBytes] = bytes_touched(input);
    }
    let first_of_register = Shares::of([(Resource::Alus, result_bits.div_ceil(ALU_BITS))]);
    AluDemand { action: Some(action), first_of_action, first_of_register, always }
}

fn gateways(tests: &[Test]) -> u32 {
    let tested = tests.iter().filter(|test| test.judge == Judge::Gateway);
    tested.map(|test| test.wire.width()).sum::<u32>().div_ceil(GATEWAY_BITS)
}
