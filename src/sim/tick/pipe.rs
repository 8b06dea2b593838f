//! One pipe as hardware: shift registers and processors that advance once a cycle.

use std::collections::VecDeque;

use crate::chip::Core;
use crate::compile::Plan;
use crate::fib::Family;
use crate::memory::Memory;
use crate::sim::activity::{Activity, concerns};
use crate::sim::held::Ticket;
use crate::sim::machine::{Effects, Machine, Task};
use crate::sim::time::{Cycle, Time};
use crate::sim::walk::Walk;

/// A packet inside the chip.
pub struct Flight {
    pub ticket: Ticket,
    /// `None` for a packet that the parser will drop, and for one that has its answer already.
    pub walk: Option<Walk>,
    pub family: Option<Family>,
    /// The passes that it has finished, and that it needs.
    pub passes: u8,
    pub needs: u8,
    pub processor: u16,
    /// In switch scope, from the start of its pass until its last bit enters the pipe.
    pub tail: Time,
    /// Which of its batch's departures it is, once a program has copied it.
    pub copy: Option<usize>,
}

/// A unit with a fixed delay: one place for each cycle.
struct Delay(VecDeque<Option<Box<Flight>>>);

impl Delay {
    fn new(cycles: u32) -> Self {
        Self((0..cycles).map(|_| None).collect())
    }

    /// One cycle: `flight` goes in, and what went in a whole delay ago comes out.
    fn shift(&mut self, flight: Option<Box<Flight>>) -> Option<Box<Flight>> {
        self.0.push_back(flight);
        self.0.pop_front().flatten()
    }

    /// The packet that is in the last cycle of the delay.
    fn last(&mut self) -> Option<&mut Flight> {
        self.0.front_mut()?.as_deref_mut()
    }
}

/// A packet on a processor.
struct Thread {
    /// The cycles that it has spent there.
    age: u32,
    flight: Box<Flight>,
}

struct Processors {
    /// For each processor.
    running: Vec<VecDeque<Thread>>,
    /// For each cycle of the period, from the present one, the processors that start then, in turn.
    starts: VecDeque<VecDeque<u16>>,
    span: u32,
}

enum Units {
    Stages(Vec<Delay>),
    Processors(Processors),
}

pub struct Pipe {
    parser: Delay,
    units: Units,
    deparser: Delay,
    /// From where a packet is sent back to the entry.
    way_back: Delay,
}

/// What leaves a pipe in one cycle.
pub struct Leaving {
    /// A packet that the parser dropped.
    pub refused: Option<Box<Flight>>,
    pub deparsed: Option<Box<Flight>>,
}

/// What the units need in order to run tasks.
pub struct Bench<'a> {
    pub machine: &'a Machine<'a>,
    /// The tasks of each logical stage, or cycle of the schedule.
    pub tasks: &'a [Vec<Task>],
    pub memories: &'a [Memory],
    pub effects: &'a mut Effects,
    pub activity: &'a mut Activity,
    pub now: Cycle,
}

impl Bench<'_> {
    /// Runs the tasks of `time` for `flight`, and says whether any concerned it.
    fn serve(&mut self, flight: &mut Flight, time: usize) -> bool {
        let (Some(walk), Some(tasks)) = (&mut flight.walk, self.tasks.get(time)) else { return false };
        let mut worked = false;
        for &task in tasks {
            walk.perform(task, self.now.0, self.machine, self.memories, self.effects);
            if flight.family.is_some_and(|family| concerns(self.machine, task, family)) {
                worked = true;
                if let Some(processor) = self.activity.processors.get_mut(usize::from(flight.processor)) {
                    processor.start(self.machine, task, 1);
                }
            }
        }
        worked
    }
}

impl Processors {
    /// Takes a `new` packet, steps all, and returns the one that is done.
    fn tick(&mut self, bench: &mut Bench, new: Option<Box<Flight>>) -> Option<Box<Flight>> {
        if let Some(flight) = new {
            let processor = usize::from(flight.processor);
            bench.activity.processors[processor].packets += 1;
            self.running[processor].push_back(Thread { age: 0, flight });
        }
        let mut done = None;
        for (processor, threads) in self.running.iter_mut().enumerate() {
            if let Some(oldest) = threads.pop_front_if(|oldest| oldest.age == self.span) {
                done = Some(oldest.flight);
            }
            let counts = &mut bench.activity.processors[processor];
            counts.packet_cycles += threads.len() as u64;
            counts.most_in_flight = counts.most_in_flight.max(threads.len() as u64);
            for thread in threads {
                bench.serve(&mut thread.flight, thread.age as usize);
                thread.age += 1;
            }
        }
        done
    }
}

impl Pipe {
    pub fn new(machine: &Machine) -> Self {
        let units = match (&machine.mapping.plan, machine.chip.core) {
            (Plan::Stages { delays, .. }, Core::Rmt(_)) => {
                Units::Stages(delays.iter().map(|&delay| Delay::new(delay)).collect())
            }
            (&Plan::Schedule { period, span, .. }, Core::Drmt(drmt)) => {
                let starting_at = |first| (first..drmt.processors).step_by(period as usize).map(|p| p as u16);
                let processors = Processors {
                    running: (0..drmt.processors).map(|_| VecDeque::new()).collect(),
                    starts: (0..period).map(|first| starting_at(first).collect()).collect(),
                    span,
                };
                Units::Processors(processors)
            }
            _ => unreachable!("a mapping is checked against its chip"),
        };
        Self {
            parser: Delay::new(machine.chip.parser_cycles),
            units,
            deparser: Delay::new(machine.chip.deparser_cycles),
            way_back: Delay::new((machine.loop_cycles() - machine.pass_cycles()) as u32),
        }
    }

    pub fn way_back_cycles(&self) -> usize {
        self.way_back.0.len()
    }

    /// Lets `cycles` pass while the pipe is empty.
    pub fn idle(&mut self, cycles: u64) {
        if let Units::Processors(Processors { starts, .. }) = &mut self.units {
            let period = starts.len() as u64;
            for (turn, ahead) in starts.iter_mut().zip(0..).filter(|(turn, _)| !turn.is_empty()) {
                // This cycle of the period comes `ahead` cycles from now, and passes the turn on each time.
                let times = cycles.saturating_sub(ahead).div_ceil(period);
                turn.rotate_left((times % turn.len() as u64) as usize);
            }
            starts.rotate_left((cycles % period) as usize);
        }
    }

    /// The packet that is back at the entry. Each cycle asks once.
    pub fn take_returned(&mut self) -> Option<Box<Flight>> {
        self.way_back.shift(None)
    }

    /// Puts a packet on its way back, after this cycle's [`Pipe::take_returned`].
    pub fn send_back(&mut self, flight: Box<Flight>) {
        if let Some(place) = self.way_back.0.back_mut() {
            *place = Some(flight);
        }
    }

    /// The processor that can start a packet, which on RMT is always 0. Each cycle asks once.
    pub fn next_processor(&mut self) -> Option<u16> {
        let Units::Processors(Processors { starts, .. }) = &mut self.units else { return Some(0) };
        let processor = starts[0].pop_front();
        starts[0].extend(processor);
        starts.rotate_left(1);
        processor
    }

    /// One cycle.
    pub fn tick(&mut self, bench: &mut Bench, entering: Option<Box<Flight>>) -> Leaving {
        let mut flight = self.parser.shift(entering);
        let refused = flight.take_if(|flight| flight.needs == 0);
        match &mut self.units {
            Units::Stages(stages) => {
                let count = stages.len();
                for (index, stage) in stages.iter_mut().enumerate() {
                    flight = stage.shift(flight);
                    // A stage waits first, and works in the last cycle of its delay.
                    if let Some(last) = stage.last() {
                        let worked = bench.serve(last, usize::from(last.passes) * count + index);
                        bench.activity.busy_cycles[index] += u64::from(worked);
                    }
                }
            }
            Units::Processors(processors) => flight = processors.tick(bench, flight),
        }
        let mut deparsed = self.deparser.shift(flight);
        if let Some(flight) = &mut deparsed {
            flight.passes += 1;
        }
        Leaving { refused, deparsed }
    }
}
