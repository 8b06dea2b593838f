//! What an export says of itself: its README, its next hops, and the figures that the model gave it.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::entries::Naming;
use super::plan::{Neighbour, Program};
use super::source::Source;
use super::target::Target;
use crate::base::text::csv_cell;
use crate::compile::Plan;
use crate::pipeline::TableId;

/// `text` with nothing that could end a comment, or mean anything in Markdown.
pub fn harmless(text: &str) -> String {
    let is_harmless = |c: char| c.is_ascii_alphanumeric() || " +,-.:=_()/".contains(c);
    text.chars().take(400).map(|c| if is_harmless(c) { c } else { '_' }).collect()
}

pub fn heading(target: Target, summary: &str) -> String {
    format!(
        "// A router for {} ({}), written by `rmtsim export`.\n// By rmtsim's model, {summary}.\n\n",
        target.name(),
        target.architecture()
    )
}

pub fn readme(source: &Source, program: &Program, summary: &str) -> String {
    let target = source.target;
    let mut text = match target {
        Target::Bmv2 => include_str!("readme-bmv2.md").to_owned(),
        _ => include_str!("readme-tofino.md").to_owned(),
    };
    if program.passes.len() > 1 {
        let port = target.recirculation_port();
        text += &format!(
            "\nPackets recirculate through port {port} of their pipe, which must be up and in that mode.\n"
        );
    }
    text.replace("{target}", target.compiler_name())
        .replace("{architecture}", target.architecture())
        .replace("{summary}", summary)
}

pub fn next_hops(source: &Source, neighbours: &[Neighbour], out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "number,next_hop,port,device_port,mac")?;
    for &Neighbour { hop, port, device_port, mac } in neighbours {
        let mac: Vec<String> = mac.to_be_bytes()[2..].iter().map(|byte| format!("{byte:02x}")).collect();
        let text = source.pipeline.hops.text(hop);
        writeln!(out, "{},{},{port},{device_port},{}", hop.number(), csv_cell(&text), mac.join(":"))?;
    }
    Ok(())
}

/// The model's figures, with the P4 names under which each table takes memory.
pub fn placement(source: &Source, program: &Program, namings: &[Naming]) -> Value {
    let (mapping, total) = (source.mapping, source.mapping.total_memory());
    let table = |id: TableId| {
        let (memory, mut names) = (mapping.memory(id), Vec::new());
        for (search, naming) in program.applied().zip(namings).filter(|(search, _)| search.id == Some(id)) {
            names.extend(search.applied_parts().map(|part| &part.name));
            names.extend(naming.selector.iter().chain([&naming.storage]).filter(|name| !name.is_empty()));
        }
        let stages: Vec<u32> = mapping.pieces[id].iter().map(|piece| piece.unit).collect();
        let name = &mapping.lowered.tables[id].name;
        json!({"name": name, "p4_tables": names, "stages": stages, "sram_pages": memory.pages, "tcam_blocks": memory.blocks})
    };
    let stages = if let Plan::Stages { stages, .. } = mapping.plan { stages } else { 0 };
    json!({
        "schema": 1,
        "target": source.target.compiler_name(),
        "architecture": source.target.architecture(),
        "stages": stages.min(source.chip.units().into()),
        "passes": mapping.most_passes(),
        "sram_pages": total.pages,
        "tcam_blocks": total.blocks,
        "tables": mapping.lowered.tables.indices().map(table).collect::<Vec<_>>(),
    })
}
