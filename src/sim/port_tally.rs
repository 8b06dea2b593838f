//! The counters of the ports and the buffer, in switch scope.

use super::framed::Sending;
use super::histogram::Histogram;
use super::packet::{Batch, Verdict};
use super::ports::{Ports, Speed, bytes_on_wire};
use super::time::Time;

/// The parts of a cycle in which latencies are counted.
pub const LATENCY_STEPS: u64 = 256;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PortCounts {
    pub received: u64,
    pub received_bytes: u64,
    pub sent: u64,
    pub sent_bytes: u64,
    /// The bytes for which it was busy sending.
    pub wire_bytes: u64,
    /// The frames that its queue had no room for.
    pub dropped: u64,
    pub most_cells: u32,
}

#[derive(Debug, Clone, PartialEq)]
pub struct PortTally {
    /// By port.
    pub ports: Vec<PortCounts>,
    speeds: Vec<Speed>,
    /// For each pipe, the bytes for which its way back was busy.
    pub recirculated_wire_bytes: Vec<u64>,
    /// The frames that a recirculation queue had no room for.
    pub recirculation_drops: u64,
    pub most_cells: u32,
    /// From first bit in to first bit out, in [`LATENCY_STEPS`].
    pub latency: Histogram,
    pub least_latency: u64,
    /// When the first frame began to leave, and when the ports were done with the last.
    first_out: Option<Time>,
    pub last_out: Time,
    /// When the ports were done receiving.
    pub last_in: Time,
}

impl PortTally {
    pub fn new(ports: &Ports) -> Self {
        Self {
            ports: vec![PortCounts::default(); ports.all.len()],
            speeds: ports.all.iter().map(|port| port.speed).collect(),
            recirculated_wire_bytes: vec![0; ports.recirculation_gbps.len()],
            recirculation_drops: 0,
            most_cells: 0,
            latency: Histogram::default(),
            least_latency: u64::MAX,
            first_out: None,
            last_out: Time::ZERO,
            last_in: Time::ZERO,
        }
    }

    pub fn add(&mut self, batch: &Batch) {
        for (index, (packet, crossing)) in batch.packets.iter().zip(&batch.crossings).enumerate() {
            let (bytes, ingress) = (batch.frames.list[index].wire_bytes, crossing.ingress.index());
            self.ports[ingress].received += 1;
            self.ports[ingress].received_bytes += u64::from(bytes);
            self.last_in = self.last_in.max(crossing.first_bit + self.speeds[ingress].slot(bytes));
            self.most_cells = self.most_cells.max(crossing.fill.buffer_cells);
            self.recirculation_drops += u64::from(packet.cut_short);
            self.recirculated_wire_bytes[usize::from(packet.pipe)] +=
                u64::from(packet.passes.saturating_sub(1)) * bytes_on_wire(bytes);

            let Some(egress) = crossing.egress else { continue };
            if batch.framed.is_in_use() {
                for copy in batch.framed.fates.leaving(index) {
                    let bytes = batch.framed.fates.departures[copy].wire_bytes;
                    self.add_sending(batch.framed.sendings[copy], bytes, crossing.first_bit);
                }
            } else {
                let sent = (packet.verdict == Verdict::Forward).then_some(crossing.sent);
                self.add_sending(
                    Sending { port: egress, queue_cells: crossing.fill.queue_cells, sent },
                    bytes,
                    crossing.first_bit,
                );
            }
        }
    }

    /// Counts a frame of so many `bytes`, whose packet began to come in at `first_bit`.
    #[inline]
    fn add_sending(&mut self, sending: Sending, bytes: u32, first_bit: Time) {
        let port = &mut self.ports[sending.port.index()];
        port.most_cells = port.most_cells.max(sending.queue_cells);
        let Some(sent) = sending.sent else { return port.dropped += 1 };
        port.sent += 1;
        port.sent_bytes += u64::from(bytes);
        port.wire_bytes += bytes_on_wire(bytes);
        self.first_out = Some(self.first_out.map_or(sent, |first| first.min(sent)));
        self.last_out = self.last_out.max(sent + self.speeds[sending.port.index()].slot(bytes));
        let latency = (sent - first_bit).times(LATENCY_STEPS).cycle().0;
        self.latency.add(latency);
        self.least_latency = self.least_latency.min(latency);
    }

    /// The time over which rates are taken: that of receiving or that of sending, whichever is longer.
    /// So the latency does not dilute them, and no port's rate can pass its speed.
    pub fn span(&self) -> Time {
        self.last_in.max(self.last_out - self.first_out.unwrap_or_default())
    }
}
