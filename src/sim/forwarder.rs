//! Runs the packets of a pipeline that has its own parser through the placed memories.
//!
//! What such a packet does decides its passes and its ports, so it runs the program once it has been let
//! into its pipe's queue, and the engines then time what it did. Packets run in trace order.

use super::datapath::Datapath;
use super::engine::{Engine, Setup};
use super::framed::{Followed, Sending};
use super::held::Held;
use super::journey::{Journey, Visit, Watch};
use super::machine::{Effects, Machine};
use super::packet::{Batch, Mismatch, Verdict, Wrong};
use super::parser::destination;
use super::rig::Rig;
use super::time::Cycle;
use super::walk::Walk;
use crate::fib::NextHop;
use crate::memory::Memory;
use crate::pipeline::{Arrival, ClassId, Framing, Interpreter, Scratch, Stages, Switching, Trips};
use crate::traffic::as_ethernet;

/// The most passes that are timed for one packet.
const MOST_PASSES: u64 = 250;

pub struct Forwarder<'a> {
    machine: &'a Machine<'a>,
    rig: &'a Rig,
    switching: Switching<'a>,
    watch: Option<Watch>,
    placed: Placed<'a>,
}

/// The chip's stages, with the check of each trip.
struct Placed<'a> {
    machine: &'a Machine<'a>,
    framing: &'a Framing,
    datapath: Datapath<'a>,
    /// Every trip goes by itself, through one piece of a table at a time.
    stepwise: bool,
    judge: Option<&'a Interpreter<'a>>,
    scratch: Scratch,
    /// The outputs that the judge gives for the trips at hand.
    expected: Vec<u64>,
    /// These go by the packets' positions in their batch.
    watched: Vec<usize>,
    followed: Vec<Followed>,
    wrong: Vec<(usize, Wrong)>,
}

struct Loaded<'a, 'b> {
    placed: &'a mut Placed<'b>,
    memories: &'a [Memory],
}

impl Stages for Loaded<'_, '_> {
    fn run(&mut self, class: ClassId, trips: &mut Trips, arrivals: &[Arrival]) {
        let (placed, count) = (&mut *self.placed, trips.list.len());
        let outputs = &placed.framing.outputs[class.index()];
        if let Some(judge) = placed.judge {
            judge.outputs(placed.framing, class, trips, &mut placed.scratch, &mut placed.expected);
        }
        let is_watched = |arrival: &Arrival| placed.watched.binary_search(&arrival.index).is_ok();
        if placed.stepwise || arrivals.iter().any(is_watched) {
            for trip in 0..count {
                placed.walk(class, trips, trip, arrivals[trips.list[trip].arrival].index, self.memories);
            }
        } else {
            placed.datapath.run_trips(self.memories, class, trips, outputs);
        }
        for (trip, expected) in placed.expected.chunks(outputs.len().max(1)).enumerate() {
            let row = trips.row(trip);
            if let Some((&reg, &expected)) =
                outputs.iter().zip(expected).find(|(reg, expected)| row[reg.0] != **expected)
            {
                placed.wrong.push((
                    arrivals[trips.list[trip].arrival].index,
                    Wrong::Register { reg, got: row[reg.0], expected },
                ));
            }
        }
    }
}

impl Placed<'_> {
    /// Runs one of `trips` by itself. It belongs to packet `index`.
    fn walk(&mut self, class: ClassId, trips: &mut Trips, trip: usize, index: usize, memories: &[Memory]) {
        let (machine, watched) = (self.machine, self.watched.binary_search(&index).is_ok());
        let mut walk = Walk::of_trip(machine, class, trips.row(trip), watched);
        for together in machine.tasks.chunk_by(|a, b| a.time == b.time) {
            let cycle = machine.offset(together[0].time);
            for &task in together {
                walk.perform(task, cycle, machine, memories, &mut self.datapath.effects);
            }
        }
        let before = watched.then(|| trips.row(trip).to_vec());
        walk.end_trip(machine, &self.framing.outputs[class.index()], trips.row_mut(trip));
        if let (Some(registers), Some(visits)) = (before, walk.visits) {
            self.followed.push(Followed { index, class, port: trips.list[trip].port, registers, visits });
        }
    }
}

impl<'a> Forwarder<'a> {
    /// `None` if the pipeline has the standard parser. A `judge` checks every trip.
    pub fn new(
        machine: &'a Machine,
        memories: &[Memory],
        rig: &'a Rig,
        setup: &Setup,
        judge: Option<&'a Interpreter<'a>>,
    ) -> Option<Self> {
        let framing = machine.framing?;
        let mut switching = Switching::new(machine.pipeline, framing);
        switching.ingress_ns = (machine.pass_cycles() as f64 / machine.chip.clock_ghz) as u64;
        let (scratch, expected, watched, followed, wrong) = Default::default();
        let (datapath, stepwise) =
            (Datapath::new(machine, memories, setup.vectors), setup.engine == Engine::Tick);
        let placed = Placed {
            machine,
            framing,
            datapath,
            stepwise,
            judge,
            scratch,
            expected,
            watched,
            followed,
            wrong,
        };
        Some(Self { machine, rig, switching, watch: setup.watch.clone(), placed })
    }

    /// Whether to make the bytes of the frames that leave, and not only their lengths.
    pub fn keeping_bytes(mut self, keeps: bool) -> Self {
        self.switching.keeps_bytes = keeps;
        self
    }

    pub fn effects(&self) -> &Effects {
        &self.placed.datapath.effects
    }

    /// Runs every packet that has come to the chip, and has not run.
    pub fn settle_held(&mut self, memories: &[Memory], held: &mut Held) {
        for (batch, come) in held.come() {
            self.settle(memories, batch, come);
        }
    }

    /// Runs the packets of `batch` before `end` that have not run.
    pub fn settle(&mut self, memories: &[Memory], batch: &mut Batch, end: usize) {
        let start = batch.framed.settled;
        if start >= end {
            return;
        }
        batch.framed.settled = end;
        let admitted: Vec<usize> = (start..end).filter(|&index| batch.packets[index].passes > 0).collect();
        self.placed.watched.clear();
        if let Some(watch) = &mut self.watch {
            // A packet's entry is known only where it was timed first.
            let cycle = |index: usize| batch.packets[index].enter.max(batch.framed.came[index]).0;
            self.placed.watched.extend(
                admitted.iter().filter(|&&index| watch.take(batch.first + index as u64, cycle(index))),
            );
        }
        let mut fates = std::mem::take(&mut batch.framed.fates);
        let frames: Vec<_> = admitted
            .iter()
            .map(|&index| as_ethernet(batch.frames.list[index].link, batch.bytes(index)))
            .collect();
        let arrivals: Vec<Arrival> =
            admitted.iter().zip(&frames).map(|(&index, bytes)| self.arrival(batch, index, bytes)).collect();
        self.switching.forward(&arrivals, &mut Loaded { placed: &mut self.placed, memories }, &mut fates);
        batch.framed.fates = fates;
        self.note_fates(batch, &admitted);
    }

    fn arrival<'b>(&self, batch: &Batch, index: usize, bytes: &'b [u8]) -> Arrival<'b> {
        let (chip, number) = (self.machine.chip, batch.first + index as u64);
        // In pipeline scope a pipe's ports take turns.
        let in_turn = || {
            u32::from(batch.packets[index].pipe) * chip.ports
                + (number / u64::from(chip.pipes) % u64::from(chip.ports)) as u32
        };
        let port = match batch.crossings.get(index) {
            Some(crossing) => crossing.ingress.0,
            None => self.rig.offering.ingress_port.unwrap_or_else(in_turn) as u16,
        };
        let missing = batch.frames.list[index].wire_bytes.saturating_sub(batch.bytes(index).len() as u32);
        Arrival {
            index,
            number,
            bytes,
            missing,
            port,
            time_ns: (batch.framed.came[index].0 as f64 / chip.clock_ghz) as u64,
        }
    }

    fn note_fates(&mut self, batch: &mut Batch, admitted: &[usize]) {
        let (framed, each_trip) = (&mut batch.framed, self.machine.mapping.most_passes());
        for &index in admitted {
            let (packet, first) =
                (&mut batch.packets[index], framed.fates.departures[framed.fates.leaving(index)].first());
            packet.passes = (u64::from(framed.fates.list[index].trips[0]) * each_trip).min(MOST_PASSES) as u8;
            packet.hop = first.map_or(NextHop::NONE, |departure| hop_of(departure.port));
            packet.verdict = if first.is_some() { Verdict::Forward } else { Verdict::Dropped };
        }
        if self.rig.is_switch() {
            framed.sendings.resize(framed.fates.departures.len(), Sending::default());
        }
        framed.followed.append(&mut self.placed.followed);
        self.placed.wrong.sort_by_key(|&(index, _)| index);
        self.placed.wrong.dedup_by_key(|&mut (index, _)| index);
        for (index, wrong) in self.placed.wrong.drain(..) {
            let destination = destination(batch, index).map(|(family, address)| family.address(address));
            batch.mismatches.push(Mismatch { packet: batch.first + index as u64, destination, wrong });
        }
    }
}

/// The next hop that stands for a program's `port`.
pub fn hop_of(port: u16) -> NextHop {
    NextHop(u32::from(port) + 1)
}

/// Completes a batch that an engine is done with: its packets' verdicts and times, and the watched ones' ways.
pub fn conclude(batch: &mut Batch, machine: &Machine) {
    let Batch { framed, packets, crossings, journeys, .. } = batch;
    for sent in framed.sendings.iter_mut().filter_map(|sending| sending.sent.as_mut()) {
        *sent += Cycle(framed.egress_cycles).start();
    }
    for (index, (packet, crossing)) in packets.iter_mut().zip(crossings).enumerate() {
        let sendings = &framed.sendings[framed.fates.leaving(index)];
        let first = sendings.iter().find(|sending| sending.sent.is_some()).or(sendings.first());
        let Some(first) = first.filter(|_| !packet.cut_short) else { continue };
        crossing.egress = Some(first.port);
        match first.sent {
            Some(sent) => crossing.sent = sent,
            None => packet.verdict = Verdict::BufferFull,
        }
    }
    // A timeline shows a packet's first trip through each class.
    framed.followed.sort_by_key(|trip| trip.index);
    for trips in framed.followed.chunk_by(|a, b| a.index == b.index) {
        let (index, mut visits) = (trips[0].index, Vec::new());
        for (class, start) in
            [(Framing::INGRESS, packets[index].enter), (Framing::EGRESS, packets[index].depart)]
        {
            let first =
                trips.iter().find(|trip| trip.class == class).into_iter().flat_map(|trip| &trip.visits);
            let since = |visit: &Visit| {
                if class == Framing::INGRESS { visit.cycle } else { machine.place(visit.task.time).offset }
            };
            visits.extend(first.map(|visit| Visit { cycle: start.0 + since(visit), ..visit.clone() }));
        }
        journeys.push(Journey { index, visits });
    }
}
