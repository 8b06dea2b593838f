//! What a v1model switch does between a packet's trips, in the order in which bmv2 does it.
//!
//! Packets go in chunks, a trip at a time, so that the stages can work on many at once. State is
//! touched in one class alone, so that gives what one packet after another would, unless packets come
//! back. Then a chunk is one packet.

use super::form::Pipeline;
use super::framing::{Framing, Replica};
use super::graph::StateId;
use super::parsing::Cursor;
use super::signals::Signals;
use super::trips::{Abandoned, Arrival, Departure, Fates, Stages, Trip, Trips};
use super::wire::Reg;
use crate::base::bits::{mask, mix};

/// The most trips of one packet and its copies, through ingress and through egress.
const MOST_TRIPS: [u16; 2] = [64, 2048];
/// The packets of a chunk, and the registers that all their copies may come to.
const CHUNK: usize = 128;
const MOST_VALUES: usize = 1 << 23;

/// v1model's `instance_type`.
#[derive(Debug, Clone, Copy)]
enum Instance {
    Normal = 0,
    IngressClone = 1,
    EgressClone = 2,
    Recirculated = 4,
    Replicated = 5,
    Resubmitted = 6,
}

pub struct Switching<'a> {
    pipeline: &'a Pipeline,
    framing: &'a Framing,
    /// The bytes of the frames that leave are wanted, and not only their lengths.
    pub keeps_bytes: bool,
    /// From the start of ingress to that of egress.
    pub ingress_ns: u64,
    pub chunk: usize,
    buffers: Buffers,
}

#[derive(Default)]
struct Buffers {
    /// The trips that have yet to be made through each class, and those that are being made.
    waiting: [Trips; 2],
    running: Trips,
    /// The frames that were recirculated.
    made: Vec<u8>,
    /// Each with the position of its arrival.
    leaving: Vec<(usize, Departure)>,
}

/// One chunk on its way.
struct Chunk<'a> {
    pipeline: &'a Pipeline,
    framing: &'a Framing,
    signals: &'a Signals,
    keeps_bytes: bool,
    ingress_ns: u64,
    arrivals: &'a [Arrival<'a>],
    fates: &'a mut Fates,
    buffers: &'a mut Buffers,
}

impl Pipeline {
    /// Writes as much of `value` into `reg` as that register holds.
    fn store(&self, registers: &mut [u64], reg: Reg, value: u64) {
        registers[reg.0] = value & mask(self.registers[reg.0].bits);
    }
}

impl<'a> Switching<'a> {
    pub fn new(pipeline: &'a Pipeline, framing: &'a Framing) -> Self {
        let replication = &framing.replication;
        let mirrored = replication.sessions.values().map(|session| session.replicas.len()).max().unwrap_or(0);
        let copies = replication.groups.values().map(Vec::len).max().unwrap_or(0).max(1) + mirrored;
        let comes_back = framing.loops || (framing.clones_in_egress && mirrored > 0);
        let most_copies =
            if comes_back && copies > 1 { MOST_TRIPS[Framing::EGRESS.index()].into() } else { copies };
        let chunk = match comes_back && pipeline.tables.iter().any(|table| table.kind.remembers()) {
            true => 1,
            false => (MOST_VALUES / (most_copies * pipeline.parsed)).clamp(1, CHUNK),
        };
        let trips = || Trips { width: pipeline.parsed, ..Trips::default() };
        let buffers = Buffers { waiting: [trips(), trips()], running: trips(), ..Buffers::default() };
        Self { pipeline, framing, keeps_bytes: true, ingress_ns: 0, chunk, buffers }
    }

    /// Sends `arrivals` through `stages`, and notes their `fates`.
    pub fn forward(&mut self, arrivals: &[Arrival], stages: &mut impl Stages, fates: &mut Fates) {
        let Self { pipeline, framing, keeps_bytes, ingress_ns, chunk, ref mut buffers } = *self;
        for arrivals in arrivals.chunks(chunk) {
            let signals = &framing.signals;
            Chunk { pipeline, framing, signals, keeps_bytes, ingress_ns, arrivals, fates, buffers }
                .run(stages);
        }
    }
}

impl Chunk<'_> {
    fn run(&mut self, stages: &mut impl Stages) {
        self.buffers.made.clear();
        for arrival in 0..self.arrivals.len() {
            self.receive(arrival);
        }
        let mut running = std::mem::take(&mut self.buffers.running);
        // What waits for egress goes first, since ingress would add to it.
        while let Some(class) = [Framing::EGRESS, Framing::INGRESS]
            .into_iter()
            .find(|class| !self.buffers.waiting[class.index()].list.is_empty())
        {
            running.clear();
            std::mem::swap(&mut running, &mut self.buffers.waiting[class.index()]);
            stages.run(class, &mut running, self.arrivals);
            for position in 0..running.list.len() {
                let (mut trip, registers) = (running.list[position].clone(), running.row_mut(position));
                self.count_length(&mut trip, registers);
                if registers[self.signals.failed.0] != 0 {
                    self.abandon(&trip, Abandoned::FailedAssertion);
                } else if class == Framing::INGRESS {
                    self.after_ingress(&trip, registers);
                } else {
                    self.after_egress(&trip, registers);
                }
            }
        }
        self.buffers.running = running;
        self.record_departures();
    }

    /// Moves the frames that leave to the fates, with those of each arrival side by side.
    fn record_departures(&mut self) {
        self.buffers.leaving.sort_by_key(|&(arrival, _)| arrival);
        for (arrival, departure) in self.buffers.leaving.drain(..) {
            let position = self.fates.departures.len() as u32;
            let own = &mut self.fates.list[self.arrivals[arrival].index].departures;
            if own.start == own.end {
                own.start = position;
            }
            own.end = position + 1;
            self.fates.departures.push(departure);
        }
    }

    fn abandon(&mut self, trip: &Trip, why: Abandoned) {
        self.fates.list[self.arrivals[trip.arrival].index].abandoned = Some(why);
    }

    /// Counts one more trip of the packet through `class`, if it may make one.
    fn admits(&mut self, trip: &Trip, class: usize) -> bool {
        let made = &mut self.fates.list[self.arrivals[trip.arrival].index].trips[class];
        if *made == MOST_TRIPS[class] {
            self.abandon(trip, Abandoned::EndlessLoop);
            return false;
        }
        *made += 1;
        true
    }

    fn receive(&mut self, position: usize) {
        let Arrival { bytes, missing, port, time_ns, .. } = self.arrivals[position];
        let trip = Trip {
            arrival: position,
            made: None,
            payload: 0,
            shared_tail: bytes.len(),
            missing,
            length: 0,
            port,
        };
        let (pipeline, signals) = (self.pipeline, self.signals);
        self.enter(trip, Instance::Normal, |registers| {
            pipeline.store(registers, signals.ingress_port, port.into());
            pipeline.store(registers, signals.ingress_time, time_ns / 1000);
        });
    }

    /// Parses the frame of `trip` for ingress, into registers that are 0 but for what `prepare` sets.
    fn enter(&mut self, trip: Trip, instance: Instance, prepare: impl FnOnce(&mut [u64])) {
        if !self.admits(&trip, Framing::INGRESS.index()) {
            return;
        }
        let mut entering = std::mem::take(&mut self.buffers.waiting[Framing::INGRESS.index()]);
        let registers = entering.push(trip.clone(), None);
        prepare(registers);
        self.pipeline.store(registers, self.signals.instance_type, instance as u64);
        match (self.parse(trip, registers), entering.list.last_mut()) {
            (Some(parsed), Some(trip)) => *trip = parsed,
            _ => entering.pop(),
        }
        self.buffers.waiting[Framing::INGRESS.index()] = entering;
    }

    fn frame<'b>(arrivals: &'b [Arrival], made: &'b [u8], trip: &Trip) -> &'b [u8] {
        trip.made.clone().map_or(arrivals[trip.arrival].bytes, |span| &made[span])
    }

    /// `trip` once its frame has been parsed into `registers`, unless the parser never ends.
    fn parse(&mut self, trip: Trip, registers: &mut [u64]) -> Option<Trip> {
        let (arrival, frame) =
            (&self.arrivals[trip.arrival], Self::frame(self.arrivals, &self.buffers.made, &trip));
        let (length, signals) = (frame.len() as u64 + u64::from(trip.missing), self.signals);
        let trips = self.fates.list[arrival.index].trips[Framing::INGRESS.index()];
        for (reg, value) in [
            (signals.packet_length, length),
            (signals.frame_bytes, length),
            (signals.clock_ns, arrival.time_ns),
            (signals.entropy, mix(arrival.number << u8::BITS | u64::from(trips))),
        ] {
            self.pipeline.store(registers, reg, value);
        }
        let (parser, mut cursor) = (&self.framing.parser, Cursor { offset: 0, end: frame.len() });
        if parser.run(frame, StateId::new(0), &mut cursor, registers, |_| {}).is_some() {
            self.abandon(&trip, Abandoned::EndlessParser);
            return None;
        }
        let payload = &frame[cursor.offset..];
        for checksum in &self.framing.verified {
            if checksum
                .compute(parser, registers, payload)
                .is_some_and(|sum| sum != registers[checksum.target.0])
            {
                registers[signals.checksum_error.0] = 1;
            }
        }
        Some(Trip {
            payload: cursor.offset,
            shared_tail: trip.shared_tail.min(payload.len()),
            length,
            ..trip
        })
    }

    /// Adds the bytes that the trip has gained or lost to its length, and clears their counts.
    fn count_length(&self, trip: &mut Trip, registers: &mut [u64]) {
        let mut take =
            |sums: &[Reg]| sums.iter().map(|sum| std::mem::take(&mut registers[sum.0])).sum::<u64>();
        trip.length =
            (trip.length + take(&self.framing.added_bytes)).wrapping_sub(take(&self.framing.removed_bytes));
    }

    /// Copies the fields of field list number `list`.
    fn keep(framing: &Framing, list: u64, from: &[u64], to: &mut [u64]) {
        for reg in framing.field_lists.get(&list).into_iter().flatten() {
            to[reg.0] = from[reg.0];
        }
    }

    fn after_ingress(&mut self, trip: &Trip, registers: &mut [u64]) {
        let (framing, signals) = (self.framing, self.signals);
        self.mirror(trip, registers, Instance::IngressClone);
        let (list, group) = (registers[signals.resubmit.0], registers[signals.multicast_group.0]);
        if list != 0 {
            self.enter(trip.clone(), Instance::Resubmitted, |new| Self::keep(framing, list, registers, new));
        } else if group != 0 {
            self.pipeline.store(registers, signals.instance_type, Instance::Replicated as u64);
            for request in signals.requests() {
                registers[request.0] = 0;
            }
            for &replica in framing.replication.groups.get(&group).into_iter().flatten() {
                self.enqueue(trip, registers, replica);
            }
        } else if registers[signals.egress_spec.0] != Framing::DROP_PORT {
            registers[signals.instance_type.0] = Instance::Normal as u64;
            self.enqueue(
                trip,
                registers,
                Replica { port: registers[signals.egress_spec.0] as u16, instance: None },
            );
        }
    }

    /// Makes the clones that were asked for. From ingress they are of the frame as it came in.
    fn mirror(&mut self, trip: &Trip, registers: &mut [u64], instance: Instance) {
        let (framing, signals) = (self.framing, self.signals);
        let (asked, list) =
            (std::mem::take(&mut registers[signals.clone.0]), registers[signals.clone_list.0]);
        let session = framing.replication.sessions.get(&(asked & mask(Framing::SESSION_BITS)));
        let Some(session) = session.filter(|_| asked != 0) else { return };
        let (mut trip, mut copy) = (trip.clone(), registers.to_vec());
        if matches!(instance, Instance::IngressClone) {
            copy.fill(0);
            self.pipeline.store(&mut copy, signals.ingress_port, self.arrivals[trip.arrival].port.into());
            let Some(parsed) = self.parse(trip, &mut copy) else { return };
            trip = parsed;
            self.count_length(&mut trip, &mut copy);
        }
        for reg in framing.metadata.iter().chain(&signals.requests()) {
            copy[reg.0] = 0;
        }
        Self::keep(framing, list, registers, &mut copy);
        self.pipeline.store(&mut copy, signals.instance_type, instance as u64);
        copy[signals.truncate.0] = session.most_bytes.map_or(0, |bytes| u64::from(bytes) + 1);
        for &replica in &session.replicas {
            self.enqueue(&trip, &copy, replica);
        }
    }

    fn enqueue(&mut self, trip: &Trip, registers: &[u64], replica: Replica) {
        if !self.admits(trip, Framing::EGRESS.index()) {
            return;
        }
        let (signals, now) = (self.signals, (self.arrivals[trip.arrival].time_ns + self.ingress_ns) / 1000);
        let queued = Trip { port: replica.port, ..trip.clone() };
        let registers = self.buffers.waiting[Framing::EGRESS.index()].push(queued, Some(registers));
        let given = [
            (signals.in_egress, 1),
            (signals.egress_port, replica.port.into()),
            // Anything but the drop port, so that egress drops only where it asks to.
            (signals.egress_spec, Framing::DROP_PORT + 1),
            (signals.packet_length, trip.length),
            (signals.queued_time, now),
            (signals.egress_time, now),
        ];
        for (reg, value) in
            given.into_iter().chain(replica.instance.map(|number| (signals.replica, number.into())))
        {
            self.pipeline.store(registers, reg, value);
        }
    }

    fn after_egress(&mut self, trip: &Trip, registers: &mut [u64]) {
        self.mirror(trip, registers, Instance::EgressClone);
        if registers[self.signals.egress_spec.0] == Framing::DROP_PORT {
            return;
        }
        match registers[self.signals.recirculate.0] {
            0 => self.send(trip, registers),
            list => self.recirculate(trip, registers, list),
        }
    }

    /// Deparses the packet, and takes its frame in again with the fields of field list number `list`.
    fn recirculate(&mut self, trip: &Trip, registers: &mut [u64], list: u64) {
        let framing = self.framing;
        let payload = &Self::frame(self.arrivals, &self.buffers.made, trip)[trip.payload..];
        let mut frame = Vec::with_capacity(framing.header_bytes(registers) + payload.len());
        framing.deparse(registers, payload, &mut frame);
        frame.extend_from_slice(payload);
        let start = self.buffers.made.len();
        self.buffers.made.append(&mut frame);
        let again = Trip { made: Some(start..self.buffers.made.len()), ..trip.clone() };
        self.enter(again, Instance::Recirculated, |new| Self::keep(framing, list, registers, new));
    }

    /// Deparses the packet, and lets it leave by its port.
    fn send(&mut self, trip: &Trip, registers: &mut [u64]) {
        let (framing, signals) = (self.framing, self.signals);
        let payload = &Self::frame(self.arrivals, &self.buffers.made, trip)[trip.payload..];
        let whole = framing.header_bytes(registers) + payload.len();
        let most_bytes = registers[signals.truncate.0].checked_sub(1).unwrap_or(u32::MAX.into());
        let (heads, is_cut) = (&mut self.fates.heads, most_bytes < whole as u64);
        let (start, shared_tail) = (heads.len(), if is_cut { 0 } else { trip.shared_tail });
        if self.keeps_bytes {
            framing.deparse(registers, payload, heads);
            heads.extend_from_slice(&payload[..payload.len() - shared_tail]);
            heads.truncate(start + whole.min(most_bytes as usize));
        }
        let wire_bytes = (whole as u64 + u64::from(trip.missing)).min(most_bytes) as u32;
        let departure = Departure { port: trip.port, wire_bytes, head: start..heads.len(), shared_tail };
        self.buffers.leaving.push((trip.arrival, departure));
    }
}
