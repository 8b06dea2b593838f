//! The lines of a report on the programs that share a chip, and on ECMP.

use super::style::row;
use crate::base::text::{counted, grouped};
use crate::study::Report;
use crate::study::router_record::Program;

fn stages(program: &Program) -> Option<String> {
    let (first, last) = program.first_stage.zip(program.last_stage)?;
    Some(if first == last { format!("stage {first}") } else { format!("stages {first} to {last}") })
}

/// What each program takes, in one line each.
pub fn program_lines(report: &Report) -> Vec<(&'static str, String)> {
    let line = |program: &Program| {
        let mut facts = vec![counted(program.sram_pages, "page"), counted(program.tcam_blocks, "block")];
        facts.extend(stages(program));
        ("", format!("{}: {}", program.name, facts.join(", ")))
    };
    report.mapping.programs.iter().map(line).collect()
}

/// The same as a table, with a header.
pub fn program_rows(report: &Report) -> Vec<Vec<String>> {
    let mut rows = vec![row(["program", "SRAM pages", "TCAM blocks", "where"])];
    for program in &report.mapping.programs {
        let place = stages(program).unwrap_or_default();
        rows.push(vec![
            program.name.clone(),
            grouped(program.sram_pages),
            grouped(program.tcam_blocks),
            place,
        ]);
    }
    rows
}

/// The table's groups, and how evenly a run used them.
pub fn ecmp_line(report: &Report) -> Option<String> {
    let groups = report.fib.ecmp.as_ref()?;
    let mut line = format!("{} with {}", counted(groups.groups, "group"), counted(groups.members, "member"));
    if let Some(balance) = report.run.as_ref().and_then(|run| run.ecmp.as_ref())
        && let Some(busiest) = balance.busiest.first()
    {
        line += &format!(
            "; they took {}; the busiest spread its {} within {:.1}% of its weights",
            counted(balance.packets, "packet"),
            grouped(busiest.packets),
            100.0 * busiest.deviation
        );
    }
    Some(line)
}

/// Each path of the busiest groups, with a header; or nothing.
pub fn balance_rows(report: &Report) -> Vec<Vec<String>> {
    let Some(balance) = report.run.as_ref().and_then(|run| run.ecmp.as_ref()) else { return Vec::new() };
    let mut rows = vec![row(["group", "next hop", "weight", "packets", "share"])];
    for group in &balance.busiest {
        for (index, path) in group.paths.iter().enumerate() {
            let name = if index == 0 { &group.group } else { "" };
            let share = format!("{:.1}%", 100.0 * path.packets as f64 / group.packets as f64);
            rows.push(vec![
                name.to_owned(),
                path.next_hop.clone(),
                path.weight.to_string(),
                grouped(path.packets),
                share,
            ]);
        }
    }
    rows
}
