//! The watched packets as `tracing` spans and events, at level TRACE under [`TARGET`].
//!
//! They are emitted once a packet is done, so their time is in their fields, as cycles, and the
//! engines hold no call to `tracing`. `docs/seeing.md` lists the fields.

use std::collections::VecDeque;

use tracing::{trace, trace_span};

use super::engine::Sink;
use super::journey::{Visit, Watch};
use super::machine::Machine;
use super::packet::{Batch, Crossing, Verdict};
use super::parser::destination;
use super::ports::Ports;
use super::stays::{Stay, add_ports, finding, stays};
use crate::base::Result;

pub const TARGET: &str = "rmtsim::timeline";

/// One pipe's queue, with all its packets, watched or not.
#[derive(Clone, Default)]
struct Queue {
    /// When each of them leaves it.
    leaving: VecDeque<u64>,
    /// The depth is emitted before this cycle, by which the watched packets so far have left.
    shown_until: u64,
}

impl Queue {
    fn show(&self, pipe: usize, cycle: u64) {
        if cycle < self.shown_until {
            trace!(name: "queue", target: TARGET, parent: None, pipe, cycle, depth = self.leaving.len());
        }
    }

    /// Takes a packet that waits from cycle `arrive` until `enter`. The depth is emitted while a `watched` one does.
    fn join(&mut self, pipe: usize, arrive: u64, enter: u64, watched: bool) {
        if watched {
            // What happened before the first watched packet came is outside the window.
            if self.shown_until == 0 {
                self.drain(pipe, arrive);
            }
            self.shown_until = self.shown_until.max(enter + 1);
        }
        self.drain(pipe, arrive);
        let waits = enter > arrive;
        if waits {
            self.leaving.push_back(enter);
        }
        if watched || waits {
            self.show(pipe, arrive);
        }
    }

    /// Lets go of the packets that leave by the cycle `through`.
    fn drain(&mut self, pipe: usize, through: u64) {
        while let Some(cycle) = self.leaving.front().copied().filter(|&cycle| cycle <= through) {
            self.leaving.pop_front();
            self.show(pipe, cycle);
        }
    }
}

/// Emits the packets of a window, which the run must be watching too.
pub struct Tracer {
    watch: Watch,
    queues: Vec<Queue>,
    /// Known from the first batch on.
    ports: Option<Ports>,
    /// The packets in the window that were past its limit.
    pub left_out: u64,
}

impl Tracer {
    pub fn new(watch: Watch) -> Self {
        Self { watch, queues: Vec::new(), ports: None, left_out: 0 }
    }

    /// Emits how the queues empty after the last arrival.
    pub fn finish(&mut self) {
        for (pipe, queue) in self.queues.iter_mut().enumerate() {
            queue.drain(pipe, u64::MAX);
        }
    }
}

impl Sink for Tracer {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        self.queues.resize(machine.chip.pipes as usize, Queue::default());
        let ports = self.ports.get_or_insert_with(|| Ports::new(machine.chip));
        let mut journeys = batch.journeys.iter().peekable();
        for (index, packet) in batch.packets.iter().enumerate() {
            let (number, pipe) = (batch.first + index as u64, usize::from(packet.pipe));
            let arrive = packet.arrive.0;
            let enter = if packet.verdict == Verdict::QueueFull { arrive } else { packet.enter.0 };
            let journey = journeys.next_if(|journey| journey.index == index);
            let wanted = self.watch.packets.contains(&number) && self.watch.cycles.contains(&enter);
            let shown = (journey.is_some() || packet.passes == 0 || machine.framing.is_some())
                && self.watch.take(number, enter);
            self.left_out += u64::from(wanted && !shown);

            if shown {
                emit(batch, index, journey.map_or(&[], |journey| &journey.visits), machine, ports);
            }
            self.queues[pipe].join(pipe, arrive, enter, shown);
        }
        Ok(())
    }
}

fn emit(batch: &Batch, index: usize, visits: &[Visit], machine: &Machine, ports: &Ports) {
    let (packet, lowered) = (&batch.packets[index], &machine.mapping.lowered);
    let dst = destination(batch, index).map(|(family, address)| family.address(address).to_string());
    let hop = (packet.verdict == Verdict::Forward).then(|| machine.pipeline.hops.text(packet.hop));
    let _span = trace_span!(
        target: TARGET,
        "packet",
        packet = batch.first + index as u64,
        pipe = packet.pipe,
        dst = dst.as_deref(),
        verdict = packet.verdict.name(),
        next_hop = hop.as_deref(),
    )
    .entered();
    let mut stays = stays(machine, batch, index, visits);
    add_ports(&mut stays, batch, index, ports);
    if let Some(&Crossing { egress: Some(port), stored, fill, .. }) = batch.crossings.get(index) {
        trace!(name: "egress queue", target: TARGET, port = port.0, cycle = stored.cycle().0, cells = fill.queue_cells);
    }
    for Stay { unit, index, pass, start, end, visits: here } in stays {
        trace!(name: "visit", target: TARGET, unit, index, pass, start, end);
        for visit in here {
            if let (Some(table), Some(probe)) = (lowered.ops[visit.task.op].table(), visit.probe) {
                let (table, key) = (lowered.tables[table].name.as_str(), format!("{:#x}", probe.key));
                let result = finding(visit, visits);
                trace!(name: "lookup", target: TARGET, cycle = visit.cycle, table, key = key.as_str(), result);
            }
        }
    }
}
