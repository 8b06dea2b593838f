//! The part of a page that shows ports and their queues.

use super::bars;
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
    let mut chart = |caption: &str, top: f64, figure: fn(&Port) -> f64| {
        let column = |port: &Port| {
            let title = format!(
                "port {}: {}; {} sent, {} dropped",
                port.port,
                number(figure(port)),
                counted(port.packets, "frame"),
                grouped(port.dropped)
            );
            (f64::from(port.port), figure(port), title)
        };
        page.markup(&bars::columns(
            caption,
            "port",
            1.0,
            top,
            &switch.ports.iter().map(column).collect::<Vec<_>>(),
        ));
    };
    chart("Time spent sending, %", 100.0, |port| (port.utilization * 100.0).min(100.0));
    chart("The most cells in its queue", 0.0, |port| port.most_cells as f64);
    if switch.ports.iter().any(|port| port.dropped > 0) {
        chart("Frames that its queue had no room for", 0.0, |port| port.dropped as f64);
    }
    if switch.ports.len() <= MOST_ROWS {
        let mut rows =
            vec![row(["port", "speed, Gb/s", "received", "sent", "Gb/s sent", "dropped", "most cells"])];
        for port in switch.ports.iter().filter(|port| !port.looped_back) {
            let [index, received, sent, dropped, cells] =
                [port.port.into(), port.received_packets, port.packets, port.dropped, port.most_cells]
                    .map(grouped);
            rows.push(row([
                &index,
                &number(port.speed_gbps),
                &received,
                &sent,
                &number(port.gbps),
                &dropped,
                &cells,
            ]));
        }
        page.table(&rows, &[]);
    }
}
