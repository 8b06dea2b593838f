//! The answer to "at what rate?", in words: against line rate, and port by port.

use super::style::rounded;
use crate::base::text::{counted, grouped};
use crate::sim::{GAP_BYTES, LEAST_FRAME_BYTES, bytes_on_wire};
use crate::study::Report;
use crate::study::port_record::Switch;

pub fn percent(share: f64) -> String {
    format!("{:.*}%", if share > 0.0 && share < 0.001 { 4 } else { 1 }, share * 100.0)
}

/// The labelled lines on line rate and the ports. None if the program does not fit.
pub fn lines(report: &Report) -> Vec<(&'static str, String)> {
    let mapping = &report.mapping;
    let Some((line, smallest)) = mapping.line_rate.zip(mapping.line_rate_frame_bytes) else {
        return Vec::new();
    };
    let run = report.run.as_ref().filter(|run| run.offered > 0);
    let wire_bytes =
        run.map_or(bytes_on_wire(LEAST_FRAME_BYTES) as f64, |run| run.frame_bytes + f64::from(GAP_BYTES));
    let frames = format!("{:.0}-byte frames", wire_bytes - f64::from(GAP_BYTES));
    let (gbps, mut share) = (rounded(line.gbps), line.share(wire_bytes));
    let mut lines = vec![(
        "Line rate",
        match run {
            Some(run) => {
                format!("{} of {gbps} Gb/s, limited by {}", percent(run.line_rate_share), run.limited_by)
            }
            None if share < 1.0 => {
                format!("{} of {gbps} Gb/s with {frames}, limited by {}", percent(share), mapping.limited_by)
            }
            None => format!("all of {gbps} Gb/s, limited by the ports"),
        },
    )];
    let mut reach = format!("the pipes keep up with all ports from frames of {} bytes", grouped(smallest));
    let switch = run.and_then(|run| run.switch.as_ref());
    if let Some(carried) = line.recirculation_share.filter(|&carried| carried < 1.0) {
        reach += &format!("; recirculation ports carry only {}", percent(carried));
        share = if switch.is_some() { share.min(carried) } else { share };
    }
    lines.push(("", reach));
    if share < 1.0 {
        let served = (share * line.ports as f64 + 1e-9).floor();
        lines.push((
            "Ports",
            format!("{served} of {} can still be served at full speed with {frames}", line.ports),
        ));
    }
    lines.extend(switch.into_iter().flat_map(switch_lines));
    lines
}

fn switch_lines(switch: &Switch) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    let sending = || switch.ports.iter().filter(|port| port.packets > 0);
    if let Some(busiest) = sending().max_by(|a, b| a.utilization.total_cmp(&b.utilization)) {
        let (ports, busy) = (counted(sending().count() as u64, "port"), percent(busiest.utilization));
        let (port, gbps, dropped) = (busiest.port, busiest.gbps, grouped(busiest.dropped));
        lines.push(("Egress", format!("{ports} sent; the busiest is port {port}: {gbps:.1} Gb/s, {busy} of its time, {dropped} dropped")));
    }
    let mut buffer =
        format!("at most {} of {} cells in use", grouped(switch.most_cells), grouped(switch.buffer_cells));
    if switch.recirculation_utilization > 0.0 {
        let (busy, dropped) =
            (percent(switch.recirculation_utilization), grouped(switch.recirculation_drops));
        buffer += &format!("; recirculation ports {busy} busy, {dropped} dropped");
    }
    lines.push(("Buffer", buffer));
    lines
}
