//! The part of a page that shows ports and their queues.

use super::bars::Columns;
use super::chart::Point;
use super::markup::number;
use super::page::Page;
use crate::base::text::{counted, grouped};
use crate::report::rate;
use crate::report::style::row;
use crate::study::Report;
use crate::study::port_record::Port;

/// A table of more ports than this would bury the rest of the page.
const MOST_ROWS: usize = 128;

pub fn section(page: &mut Page, report: &Report) {
    let lines = rate::lines(report);
    if lines.is_empty() {
        return;
    }
    page.section("Ports");
    for (label, text) in lines {
        page.text(&format!("{}: {text}.", if label.is_empty() { "Frame size" } else { label }));
    }
    let Some(switch) = report.run.as_ref().and_then(|run| run.switch.as_ref()) else { return };
    let mut chart = |columns: Columns, figure: fn(&Port) -> f64| {
        let point = |port: &Port| {
            let (sent, dropped) = (counted(port.packets, "frame"), grouped(port.dropped));
            let remark =
                format!("port {}: {}; {sent} sent, {dropped} dropped", port.port, number(figure(port)));
            Point { x: port.port.into(), y: figure(port), remark }
        };
        page.markup(&columns.html(switch.ports.iter().map(point)));
    };
    chart(Columns::of_percentages("Time spent sending, %", "port"), |port| {
        (port.utilization * 100.0).min(100.0)
    });
    chart(Columns::new("The most cells in its queue", "port"), |port| port.most_cells as f64);
    if switch.ports.iter().any(|port| port.dropped > 0) {
        chart(Columns::new("Frames that its queue had no room for", "port"), |port| port.dropped as f64);
    }
    if switch.ports.len() <= MOST_ROWS {
        page.table(&rows(&switch.ports), &[]);
    }
}

fn rows(ports: &[Port]) -> Vec<Vec<String>> {
    let mut rows =
        vec![row(["port", "speed, Gb/s", "received", "sent", "Gb/s sent", "dropped", "most cells"])];
    for port in ports.iter().filter(|port| !port.looped_back) {
        rows.push(vec![
            grouped(port.port.into()),
            number(port.speed_gbps),
            grouped(port.received_packets),
            grouped(port.packets),
            number(port.gbps),
            grouped(port.dropped),
            grouped(port.most_cells),
        ]);
    }
    rows
}
