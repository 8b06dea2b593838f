//! What each of the programs that share a chip takes of it.

use index_vec::IndexVec;
use serde_json::{Map, Value};

use super::router_record::Program;
use crate::chip::{Chip, Core};
use crate::compile::{Footprint, Mapping};
use crate::pipeline::{Pipeline, TableId};
use crate::programs::Built;

pub fn params(built: &Built) -> Map<String, Value> {
    let value = |text: &String| text.parse::<u64>().map_or_else(|_| text.as_str().into(), Into::into);
    built.params.iter().map(|(name, text)| (name.clone(), value(text))).collect()
}

/// The section that an operation serves. The next-hop table is the router's.
fn section_of(pipeline: &Pipeline, origin: Option<usize>) -> Option<usize> {
    let last = pipeline.sections.len().checked_sub(1)?;
    Some(
        origin.map_or(last, |origin| {
            pipeline.sections.partition_point(|section| section.operations.end <= origin)
        }),
    )
}

/// For each table, the position of its program among those that share the chip, if several do.
pub fn owners(pipeline: &Pipeline, mapping: &Mapping) -> IndexVec<TableId, Option<usize>> {
    let mut owners: IndexVec<TableId, _> = mapping.lowered.tables.iter().map(|_| None).collect();
    for op in &mapping.lowered.ops {
        if let Some(table) = op.table() {
            owners[table] = section_of(pipeline, op.origin);
        }
    }
    owners
}

pub fn programs(built: &Built, mapping: &Mapping, chip: &Chip) -> Vec<Program> {
    let pipeline = &built.pipeline;
    let sources = built.fronts.iter().map(|front| &**front).chain([built]);
    let program = |(index, source): (usize, &Built)| {
        let ops = mapping.lowered.ops.iter().zip(&mapping.moments);
        let own: Vec<_> = ops.filter(|(op, _)| section_of(pipeline, op.origin) == Some(index)).collect();
        let tables = || own.iter().filter_map(|(op, _)| op.table());
        let Footprint { pages, blocks } = tables().map(|table| mapping.memory(table)).sum();
        let of_pieces = tables().flat_map(|table| &mapping.pieces[table]).map(|piece| piece.time);
        let stages = of_pieces
            .chain(own.iter().map(|(_, moment)| moment.time))
            .filter(|_| matches!(chip.core, Core::Rmt(_)));
        Program {
            name: source.name.clone(),
            params: params(source),
            cram: source.metrics(),
            sram_pages: pages,
            tcam_blocks: blocks,
            first_stage: stages.clone().min(),
            last_stage: stages.max(),
        }
    };
    sources.enumerate().take(pipeline.sections.len()).map(program).collect()
}
