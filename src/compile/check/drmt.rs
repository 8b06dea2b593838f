//! A dRMT processor can follow the schedule, and no cluster is asked for more than it serves.

use super::fault::{Culprit, Finding, Rule, within};
use super::order::Latency;
use crate::chip::Drmt;
use crate::compile::mapping::Mapping;
use crate::compile::pool::limits;
use crate::compile::schedule::{Graph, Kind, Node, check_modulo};

pub fn check(mapping: &Mapping, drmt: &Drmt, period: u32, span: u32) -> Finding {
    let (lowered, latency) = (&mapping.lowered, Latency::of_processors(drmt));
    if lowered.ops.iter().zip(&mapping.moments).any(|(op, at)| at.time + latency.of(op) > span) {
        return Culprit::Mapping.breaks(Rule::LeavesTooSoon);
    }
    let mut asked = vec![0; drmt.clusters as usize];
    for (table, pieces) in lowered.tables.iter().zip(&mapping.pieces) {
        if pieces.windows(2).any(|pair| pair[0].time != pair[1].time) {
            return Culprit::table(&table.name).breaks(Rule::NotAtOnce);
        }
        for piece in pieces {
            asked[piece.unit as usize] +=
                u64::from(table.shape.key_bits.div_ceil(drmt.match_unit_bits).max(1));
        }
    }
    // In one period, each processor takes a packet, but no more packets start than there are cycles.
    let (cycles, packets) = (u64::from(period), u64::from(period.min(drmt.processors)));
    let served = u64::from(drmt.cluster_match_units) * cycles / packets.max(1);
    for (asked, cluster) in asked.into_iter().zip(0..) {
        within(Culprit::Unit(cluster), "match units", asked, served)?;
    }
    check_schedule(mapping, drmt, period).or_else(|cause| Culprit::Mapping.breaks(Rule::Schedule(cause)))
}

fn check_schedule(mapping: &Mapping, drmt: &Drmt, period: u32) -> Result<(), String> {
    let nodes = mapping.lowered.ops.iter().enumerate().map(|(index, op)| {
        let kind = match op.table() {
            Some(table) => Kind::Match { key_bits: mapping.lowered.tables[table].shape.key_bits.max(1) },
            None => Kind::Action { fields: 1 },
        };
        Node { name: index.to_string(), kind }
    });
    let graph = Graph::unordered(nodes.collect());
    let start: Vec<u32> = mapping.moments.iter().map(|moment| moment.time).collect();
    check_modulo(&graph, &limits(drmt), period, &start)
}
