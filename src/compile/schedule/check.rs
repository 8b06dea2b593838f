//! Judges a schedule by the chip's rules alone. It shares no code with the search.

use std::collections::{BTreeMap, BTreeSet};

use super::{Graph, Kind, Limits, Wait};

/// Checks a dRMT schedule, in which node `i` starts in cycle `start[i]`, and names a rule that it breaks.
pub fn check_modulo(graph: &Graph, limits: &Limits, period: u32, start: &[u32]) -> Result<(), String> {
    if period == 0 {
        return Err("the period is 0".into());
    }
    check_waits(graph, start, "cycle", |wait| match wait {
        Wait::Match => limits.match_cycles,
        Wait::Action => limits.action_cycles,
        Wait::None => 0,
    })?;
    check_widths(graph, limits, "cycle", start.iter().map(|start| start % period))?;
    let mut packets: BTreeMap<_, BTreeSet<u32>> = BTreeMap::new();
    for (node, start) in graph.nodes().iter().zip(start) {
        let what = if matches!(node.kind, Kind::Match { .. }) { "matches" } else { "actions" };
        packets.entry((start % period, what)).or_default().insert(start / period);
    }
    match packets.iter().find(|(_, packets)| packets.len() > limits.ipc as usize) {
        Some(((cycle, what), packets)) => Err(format!(
            "cycle {cycle} starts {what} for {} packets, and ipc is {}",
            packets.len(),
            limits.ipc
        )),
        None => Ok(()),
    }
}

/// Checks an RMT schedule, in which node `i` starts in half-stage `start[i]`, and names a rule that it breaks.
pub fn check_staged(graph: &Graph, limits: &Limits, stages: u32, start: &[u32]) -> Result<(), String> {
    check_waits(graph, start, "half-stage", |wait| u32::from(wait != Wait::None))?;
    for (node, start) in graph.nodes().iter().zip(start) {
        if matches!(node.kind, Kind::Match { .. }) != (start % 2 == 0) {
            return Err(format!("`{}` is in the wrong half of stage {}", node.name, start / 2));
        }
        if start / 2 >= stages {
            return Err(format!("`{}` is in stage {}, past the last of {stages}", node.name, start / 2));
        }
    }
    check_widths(graph, limits, "stage", start.iter().map(|start| start / 2))
}

fn check_waits(graph: &Graph, start: &[u32], unit: &str, delay: impl Fn(Wait) -> u32) -> Result<(), String> {
    let nodes = graph.nodes();
    if start.len() != nodes.len() {
        return Err(format!("there are {} starts for {} nodes", start.len(), nodes.len()));
    }
    for edge in graph.edges() {
        let earliest = u64::from(start[edge.from]) + u64::from(delay(edge.wait));
        if u64::from(start[edge.to]) < earliest {
            let (from, to, at) = (&nodes[edge.from].name, &nodes[edge.to].name, start[edge.to]);
            return Err(format!("`{to}` starts in {unit} {at}, but must wait for `{from}` until {earliest}"));
        }
    }
    Ok(())
}

/// `places` gives the cycle of the period, or the stage, whose hardware each node uses.
fn check_widths(
    graph: &Graph,
    limits: &Limits,
    unit: &str,
    places: impl Iterator<Item = u32>,
) -> Result<(), String> {
    if limits.match_unit_bits == 0 {
        return Err("a match unit has 0 bits".into());
    }
    let mut used: BTreeMap<u32, (u64, u64)> = BTreeMap::new();
    for (node, place) in graph.nodes().iter().zip(places) {
        let (units, written) = used.entry(place).or_default();
        match node.kind {
            Kind::Match { key_bits } => *units += u64::from(key_bits.div_ceil(limits.match_unit_bits)),
            Kind::Action { fields } => *written += u64::from(fields),
        }
    }
    for (place, (units, fields)) in used {
        if units > limits.match_units.into() {
            return Err(format!("{unit} {place} takes {units} match units of {}", limits.match_units));
        }
        if fields > limits.action_fields.into() {
            return Err(format!("{unit} {place} writes {fields} action fields of {}", limits.action_fields));
        }
    }
    Ok(())
}
