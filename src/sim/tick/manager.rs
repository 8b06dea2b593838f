//! The traffic manager as hardware: real queues, and outlets that send one frame at a time.

use std::collections::{BTreeMap, VecDeque};

use super::pipe::Flight;
use crate::chip::Chip;
use crate::sim::held::Held;
use crate::sim::packet::Verdict;
use crate::sim::ports::Ports;
use crate::sim::switch::{Buffer, Outlet, Outlets};
use crate::sim::time::{Cycle, Time};

/// A frame between a deparser and an outlet.
struct Outgoing {
    flight: Box<Flight>,
    outlet: Outlet,
    bytes: u32,
    /// When its last bit is in the buffer.
    stored: Time,
}

/// A frame in a queue, and the cells that it holds.
struct Waiting {
    frame: Outgoing,
    cells: u32,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Waiting>,
    /// When the outlet is done with its last frame, and the cells of that frame until then.
    free: Time,
    sending_cells: u32,
}

/// What the manager is done with in one cycle.
#[derive(Default)]
pub struct Released {
    /// Sent by a port, or dropped.
    pub gone: Vec<Flight>,
    /// On their way back, at most one to each pipe.
    pub returning: Vec<Flight>,
}

pub struct Manager {
    pub outlets: Outlets,
    buffer: Buffer,
    delay: u64,
    /// The frames that are not yet whole in the buffer, by the cycle in which they will be.
    coming: BTreeMap<Cycle, Vec<Outgoing>>,
    queues: Vec<Queue>,
    /// For each pipe, when its last recirculating frame is whole.
    last_stored: Vec<Time>,
    /// For each pipe, the frames that were taken for recirculation and have not entered again.
    pub looping: Vec<usize>,
}

impl Manager {
    pub fn new(ports: &Ports, chip: &Chip) -> Self {
        let outlets = Outlets::new(ports, chip);
        Self {
            buffer: Buffer::new(chip, &outlets),
            delay: chip.manager.cycles.into(),
            coming: BTreeMap::new(),
            queues: (0..outlets.count()).map(|_| Queue::default()).collect(),
            last_stored: vec![Time::ZERO; chip.pipes as usize],
            looping: vec![0; chip.pipes as usize],
            outlets,
        }
    }

    /// Takes a frame whose head leaves a deparser in the cycle `now`.
    pub fn receive(&mut self, flight: Box<Flight>, outlet: Outlet, bytes: u32, now: Cycle) {
        let mut stored = (now + self.delay).start() + flight.tail;
        if let Outlet::Recirculation(pipe) = outlet {
            let last = &mut self.last_stored[usize::from(pipe)];
            stored = stored.max(*last);
            *last = stored;
        }
        self.coming.entry(stored.cycle()).or_default().push(Outgoing { flight, outlet, bytes, stored });
    }

    /// One cycle. Within it, frames come and go in the order of their exact times.
    pub fn tick(&mut self, now: Cycle, held: &mut Held) -> Released {
        let mut released = Released::default();
        let mut whole = Vec::new();
        // Time stops at its last cycle, so one may be overdue.
        while let Some(due) = self.coming.first_entry().filter(|due| *due.key() <= now) {
            whole.extend(due.remove());
        }
        whole.sort_by_key(|frame| frame.stored);
        for frame in whole {
            self.send_while(|time| time <= frame.stored, held, &mut released);
            self.admit(frame, held, &mut released);
        }
        self.send_while(|time| time.cycle() <= now, held, &mut released);
        released
    }

    /// Puts a frame that is whole in its queue, or drops it if the buffer has no room.
    fn admit(&mut self, frame: Outgoing, held: &mut Held, released: &mut Released) {
        let (queue, ticket) = (self.outlets.index(frame.outlet), frame.flight.ticket);
        let (cells, batch) = (self.buffer.admit(queue, frame.bytes), held.batch(ticket));
        batch.crossings[ticket.index()].store(frame.stored, self.buffer.fill(queue));
        if let Some(copy) = frame.flight.copy {
            batch.framed.sendings[copy].queue_cells = self.buffer.fill(queue).queue_cells;
        }
        let Some(cells) = cells else {
            match frame.outlet {
                // A copy that is never sent shows as lost, and the others of its packet may still leave.
                Outlet::Port(_) if frame.flight.copy.is_some() => {}
                Outlet::Port(_) => batch.packets[ticket.index()].verdict = Verdict::BufferFull,
                Outlet::Recirculation(_) => batch.cut_short(ticket.index(), frame.flight.passes),
            }
            return released.gone.push(*frame.flight);
        };
        if let Outlet::Recirculation(pipe) = frame.outlet {
            self.looping[usize::from(pipe)] += 1;
        }
        self.queues[queue].waiting.push_back(Waiting { frame, cells });
    }

    /// Lets each outlet finish and start frames, at the times that have `come`.
    fn send_while(&mut self, come: impl Fn(Time) -> bool, held: &mut Held, released: &mut Released) {
        for (index, queue) in self.queues.iter_mut().enumerate() {
            while come(queue.free) {
                self.buffer.release(index, std::mem::take(&mut queue.sending_cells));
                let Some(Waiting { mut frame, cells }) = queue.waiting.pop_front() else { break };
                let (first_bit, ticket) = (queue.free.max(frame.stored), frame.flight.ticket);
                queue.free = first_bit + self.outlets.slot(frame.outlet, frame.bytes);
                queue.sending_cells = cells;
                if let Outlet::Port(_) = frame.outlet {
                    match frame.flight.copy {
                        Some(copy) => held.batch(ticket).framed.sendings[copy].sent = Some(first_bit),
                        None => held.batch(ticket).crossings[ticket.index()].sent = first_bit,
                    }
                    released.gone.push(*frame.flight);
                } else {
                    frame.flight.tail = self.outlets.tail(frame.outlet, first_bit, frame.bytes);
                    released.returning.push(*frame.flight);
                }
            }
        }
    }
}
