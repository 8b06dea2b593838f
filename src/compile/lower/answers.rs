//! What a packet leaves with: its header fields, and the entry of its next hop.

use super::builder::Builder;
use crate::compile::lowered::Answer;
use crate::compile::op::Computation;
use crate::pipeline::{ClassId, Part, Pipeline, Reg, Table, TableKind, Wire};

/// A next-hop entry is assumed to hold a 9-bit port and a 48-bit address.
const NEXT_HOP_ENTRY_BITS: u32 = 57;

pub fn next_hop_table_name(pipeline: &Pipeline, class: ClassId) -> String {
    match pipeline.accepted().count() {
        1 => "next_hops".to_owned(),
        _ => format!("next_hops_{}", pipeline.classes[class].name.to_lowercase()),
    }
}

/// A router's next hops are its routes' and 0. Any other program may give any number that fits its register.
pub fn next_hop_entries(pipeline: &Pipeline) -> u64 {
    match pipeline.router {
        Some(_) => pipeline.hops.names().len() as u64 + 1,
        None => 1 << pipeline.registers[pipeline.outputs.next_hop.0].bits,
    }
}

impl Builder<'_> {
    pub fn answer(&mut self, class: ClassId) {
        let pipeline = self.pipeline;
        self.classes = [class].into_iter().collect();
        let framed = pipeline.framing.as_ref().map(|framing| framing.outputs[class.index()].clone());
        let registers = framed.unwrap_or_else(|| pipeline.recorded());
        let recorded = registers.into_iter().map(|reg| self.last_value(reg)).collect();
        self.origin = None;
        if pipeline.framing.is_some() {
            return self.out.answers.push(Answer { class, next_hop: Wire::default(), recorded });
        }
        let mut next_hop = self.read(&pipeline.wire(pipeline.outputs.next_hop));
        if self.chip.next_hop_table {
            next_hop = self.through_next_hop_table(class, next_hop);
        }
        self.out.answers.push(Answer { class, next_hop, recorded });
    }

    /// Wiring is not free for a header field, since the deparser reads it from its own container.
    fn last_value(&mut self, reg: Reg) -> Wire {
        let pipeline = self.pipeline;
        let wire = self.read(&pipeline.wire(reg));
        let in_place = |part: &Part| match *part {
            Part::Bits { reg: value, .. } => value == reg || value.0 >= pipeline.parsed,
            Part::Constant { .. } => false,
        };
        if reg.0 >= pipeline.parsed || wire.0.iter().all(in_place) {
            return wire;
        }
        self.origin = pipeline.operations.iter().rposition(|operation| operation.writes().contains(&reg));
        self.alu(pipeline.registers[reg.0].clone(), Vec::new(), Computation::Copy(wire), Wire::default())
    }

    fn through_next_hop_table(&mut self, class: ClassId, next_hop: Wire) -> Wire {
        let (name, size) = (next_hop_table_name(self.pipeline, class), next_hop_entries(self.pipeline));
        let bits = next_hop.width();
        let mut table = Table::new(&name, TableKind::Direct, &[("entry", NEXT_HOP_ENTRY_BITS)], size);
        // The simulator needs no ports or addresses, so an entry holds its own number.
        if !table.enormous {
            for hop in (0..size).rev() {
                table.set(hop as usize, &[hop]);
            }
        }
        let after = self.out.ops.iter().filter(|op| op.runs_for(class)).map(|op| op.outputs()[0]).collect();
        self.add_table(table, next_hop, Wire::default(), after).slice(0, bits)
    }
}
