//! What a run means for the ports: their figures in switch scope, and warnings in pipeline scope.

use super::limit::Limit;
use super::port_record::{Latency, Port, Switch};
use crate::base::text::grouped;
use crate::fib::NextHop;
use crate::sim::{LATENCY_STEPS, Load, Machine, Outcome, PortTally};

/// A port or a link that is busy for this share of the time is full.
pub const FULL: f64 = 0.95;
/// What a port could queue. An excess below it is a burst, and not a rate.
const BURST_BYTES: f64 = 65_536.0;

/// A rate is too much for a port only above this many times its speed.
const TOLERANCE: f64 = 1.02;

/// `part / whole`, or 0 if there is no whole.
pub fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// Rates are taken over `ns`.
pub fn switch(machine: &Machine, outcome: &Outcome, tally: &PortTally, ns: f64) -> Switch {
    let (chip, ports) = (machine.chip, &outcome.rig.ports);
    let gbps = |bytes: u64| ratio(bytes as f64 * 8.0, ns);
    let port_figures = ports.all.iter().zip(&tally.ports).map(|(port, counts)| Port {
        port: port.id.0.into(),
        packets: counts.sent,
        gbps: gbps(counts.sent_bytes),
        dropped: counts.dropped,
        speed_gbps: port.speed.gbps,
        utilization: gbps(counts.wire_bytes) / port.speed.gbps,
        most_cells: counts.most_cells.into(),
        received_packets: counts.received,
        received_gbps: gbps(counts.received_bytes),
        looped_back: port.looped_back,
    });
    let ways_back = tally.recirculated_wire_bytes.iter().zip(&ports.recirculation_gbps);
    let latency = &tally.latency;
    let least = tally.least_latency.min(latency.max);
    let in_ns = |steps: f64| steps / LATENCY_STEPS as f64 / chip.clock_ghz;
    let percentile = |percent| in_ns(latency.percentile(percent).max(least) as f64);
    Switch {
        latency_ns: Latency {
            min: in_ns(least as f64),
            mean: in_ns(ratio(latency.sum as f64, latency.total as f64)),
            p50: percentile(50),
            p99: percentile(99),
            max: in_ns(latency.max as f64),
        },
        ports: port_figures.collect(),
        buffer_cells: chip.manager.buffer_cells.into(),
        most_cells: tally.most_cells.into(),
        recirculation_utilization: ways_back
            .map(|(&bytes, &speed)| ratio(gbps(bytes), speed))
            .fold(0.0, f64::max)
            .min(1.0),
        recirculation_drops: tally.recirculation_drops,
    }
}

/// What bounded the rate behind the pipes, if anything did. With `behind`, the switch took longer to
/// send than to receive, or its source waited.
pub fn limit(switch: &Switch, behind: bool) -> Option<Limit> {
    if switch.recirculation_drops > 0 || (behind && switch.recirculation_utilization > FULL) {
        return Some(Limit::FullRecirculationPorts);
    }
    let serving = || switch.ports.iter().filter(|port| !port.looped_back);
    let full: Vec<&Port> =
        serving().filter(|port| port.utilization > FULL && (behind || port.dropped > 0)).collect();
    match full[..] {
        [] => serving().any(|port| port.dropped > 0).then_some(Limit::Burst),
        [only] => Some(Limit::FullEgressPort(only.port)),
        _ if full.len() == serving().count() => Some(Limit::FullPorts),
        _ => Some(Limit::FullEgressPorts { count: full.len() }),
    }
}

/// Where a run in pipeline scope, whose rates are taken over `ns`, asks more than ports could carry.
pub fn warnings(machine: &Machine, outcome: &Outcome, ns: f64) -> Vec<String> {
    let (tally, rig) = (&outcome.tally, &outcome.rig);
    let excess_gbps = |bytes: u64, ns: f64, gbps: f64| {
        (bytes as f64 > TOLERANCE * gbps * ns / 8.0 + BURST_BYTES)
            .then(|| grouped((bytes as f64 * 8.0 / ns).round() as u64))
    };
    let mut warnings = Vec::new();
    let offered_ns = (tally.last_arrival.0 + 1) as f64 / machine.chip.clock_ghz;
    if matches!(rig.offering.load, Load::PerCycle(_) | Load::Replay)
        && let Some(offered) = excess_gbps(tally.offered_wire_bytes, offered_ns, rig.ingress_gbps())
    {
        let most = grouped(rig.ingress_gbps().round() as u64);
        warnings.push(format!(
            "the offered load is {offered} Gb/s on the wire, more than the {most} Gb/s that the ports could carry; \
             --scope switch holds it to their speed"
        ));
    }
    let fastest = rig.ports.serving().map(|port| port.speed.gbps).fold(0.0, f64::max);
    let busiest = (0..).zip(&tally.hop_wire_bytes).max_by_key(|(_, bytes)| **bytes);
    if let Some((hop, &bytes)) = busiest
        && let Some(sent) = excess_gbps(bytes, ns, fastest)
    {
        let hop = machine.pipeline.hops.text(NextHop(hop));
        warnings.push(format!(
            "next hop {hop} is sent {sent} Gb/s on the wire, more than a port of {fastest} Gb/s could carry; \
             --scope switch shows the loss"
        ));
    }
    warnings
}
