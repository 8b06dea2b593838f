//! Sets a mapping's rate against the speed of the chip's ports.

use super::port_record::LineRate;
use super::record::Report;
use crate::chip::Chip;
use crate::sim::{GAP_BYTES, LEAST_FRAME_BYTES, Ports};

/// Adds the figures on line rate to the `report` of a mapping, if it fits.
pub fn add(report: &mut Report, chip: &Chip) {
    let mapping = &mut report.mapping;
    if !mapping.fits {
        return;
    }
    let cycles_per_packet = match (mapping.period, report.pipe.processors) {
        (Some(period), Some(processors)) => (f64::from(period) / f64::from(processors)).max(1.0),
        _ => mapping.passes as f64,
    };
    let ports = Ports::new(chip);
    let pipe_gbps = ports.pipe_gbps();
    let fastest_pipe_gbps = pipe_gbps.iter().copied().fold(0.0, f64::max);
    let wire_bytes_per_packet = cycles_per_packet * fastest_pipe_gbps / (8.0 * chip.clock_ghz);
    let returns = mapping.passes.saturating_sub(1) as f64;
    let carried =
        ports.recirculation_gbps.iter().zip(&pipe_gbps).map(|(back, front)| back / (front * returns));
    mapping.line_rate = Some(LineRate {
        ports: ports.serving().count() as u64,
        gbps: ports.gbps(),
        wire_bytes_per_packet,
        recirculation_share: (returns > 0.0).then(|| carried.fold(1.0, f64::min)),
    });
    // The nudge keeps a whole number of bytes from rounding up.
    let frame_bytes = ((wire_bytes_per_packet - 1e-9).ceil() as u64).saturating_sub(GAP_BYTES.into());
    mapping.line_rate_frame_bytes = Some(frame_bytes.max(LEAST_FRAME_BYTES.into()));
}
