//! The notes and warnings that a run adds to its design's report.

use super::port_use;
use super::record::{Report, Run};
use crate::base::text::counted;
use crate::sim::{Machine, Outcome};

/// Adds what `run` calls for. With `is_from_file`, the user brought its packets.
pub fn add(report: &mut Report, run: &Run, machine: &Machine, outcome: &Outcome, is_from_file: bool) {
    if run.switch.is_none() {
        let ns = run.entry_cycles as f64 / machine.chip.clock_ghz;
        report.warnings.extend(port_use::warnings(machine, outcome, ns));
    }
    if let Some(packet) = outcome.unchecked_from {
        report.warnings.push(format!(
            "answers were checked only before packet {packet}, which was dropped between passes with some of \
             its registers changed; lower the load to check them all"
        ));
    }
    if is_from_file && machine.pipeline.router.is_some() {
        report.notes.extend(why_few_were_routed(run).map(String::from));
        report.warnings.extend(martians(outcome.tally.martians));
    }
    for (why, &packets) in &outcome.tally.abandoned {
        report.warnings.push(format!("gave up {}, as {}", counted(packets, "packet"), why.reason()));
    }
}

/// The warning for a P4 `program` that was given neither entries nor routes.
pub fn no_entries(program: &str) -> String {
    format!(
        "{program} was given no entries, so its empty tables run only their default actions; fill them with \
         --entries or --fib"
    )
}

fn martians(packets: u64) -> Option<String> {
    (packets > 0).then(|| {
        format!(
            "forwarded {} to loopback, link-local, broadcast, multicast or reserved addresses, which a real \
             router would not; `blackhole` routes drop them",
            counted(packets, "packet")
        )
    })
}

/// The likely cause, if most of a capture's packets went nowhere.
fn why_few_were_routed(run: &Run) -> Option<&'static str> {
    let dropped =
        |wanted| run.drops().find(|&(reason, _)| reason == wanted).map_or(0, |(_, packets)| packets);
    let (unrouted, foreign) = (dropped("no_route"), dropped("unsupported_family"));
    if foreign > run.forwarded + unrouted {
        return Some("most IP packets are of a family that was not loaded; see --family, and --program auto");
    }
    (unrouted > run.forwarded).then_some(
        "most packets found no route: the capture's addresses may be private or anonymized, or from another \
         network than the table; give its own table with --fib, or add a default route",
    )
}
