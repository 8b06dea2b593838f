//! The packet log, with one CSV row for each packet.

use std::fmt::Write as _;
use std::io::Write;

use crate::base::Result;
use crate::base::output::Output;
use crate::base::text::csv_cell;
use crate::sim::{Batch, Machine, Sink, Verdict, destination};
use crate::study::RunScope;

/// Writes `--packet-log`.
pub struct PacketLog {
    pub output: Output,
    rows: String,
}

impl PacketLog {
    pub fn new(mut output: Output, scope: RunScope) -> Result<Self> {
        let ports = if scope == RunScope::Switch { ",ingress_port,egress_port" } else { "" };
        writeln!(output, "packet,dst,verdict,next_hop,arrive_cycle,depart_cycle,passes{ports}")
            .map_err(|error| output.error(error))?;
        Ok(Self { output, rows: String::new() })
    }
}

impl Sink for PacketLog {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        let rows = &mut self.rows;
        rows.clear();
        for (index, packet) in batch.packets.iter().enumerate() {
            let _ = write!(rows, "{},", batch.first + index as u64);
            if let Some((family, address)) = destination(batch, index) {
                let _ = write!(rows, "{}", family.address(address));
            }
            let _ = if packet.verdict == Verdict::Forward {
                let hop = ports_of_copies(batch, index)
                    .map_or_else(|| machine.pipeline.hops.text(packet.hop), Into::into);
                write!(
                    rows,
                    ",forward,{},{},{},{}",
                    csv_cell(&hop),
                    packet.arrive,
                    batch.left(index),
                    packet.passes
                )
            } else {
                write!(rows, ",{},,{},,{}", packet.verdict.name(), packet.arrive, packet.passes)
            };
            if let Some(crossing) = batch.crossings.get(index) {
                let _ = write!(rows, ",{},", crossing.ingress);
                if let Some(port) = crossing.egress {
                    let _ = write!(rows, "{port}");
                }
            }
            rows.push('\n');
        }
        self.output.write_all(rows.as_bytes()).map_err(|error| self.output.error(error))
    }
}

/// The ports of packet `index`, if a P4 program made several frames of it.
fn ports_of_copies(batch: &Batch, index: usize) -> Option<String> {
    let fates = batch.framed.is_in_use().then_some(&batch.framed.fates)?;
    let copies = Some(&fates.departures[fates.leaving(index)]).filter(|copies| copies.len() > 1)?;
    Some(copies.iter().map(|copy| copy.port.to_string()).collect::<Vec<_>>().join(" "))
}
