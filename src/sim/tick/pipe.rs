//! One pipe as hardware: shift registers and processors that advance once a cycle.

use std::collections::VecDeque;

use super::super::walk::Walk;
use super::super::{Effects, Machine, Task};
use crate::chip::Core;
use crate::compile::Plan;
use crate::memory::Memory;

/// A packet inside a pipe.
pub struct Flight {
    /// Its number in the trace.
    pub number: u64,
    /// `None` for a packet that the parser will drop.
    pub walk: Option<Walk>,
    /// The passes that it has finished, and that its family needs.
    pub passes: u8,
    pub needs: u8,
    pub processor: u16,
}

/// A unit with a fixed delay: one place for each cycle.
struct Delay(VecDeque<Option<Box<Flight>>>);

impl Delay {
    fn new(cycles: u32) -> Self {
        Self((0..cycles).map(|_| None).collect())
    }

    /// What comes out in this cycle. Each cycle has one `take` and then one `put`.
    fn take(&mut self) -> Option<Box<Flight>> {
        self.0.pop_front().flatten()
    }

    fn put(&mut self, flight: Option<Box<Flight>>) {
        self.0.push_back(flight);
    }

    fn shift(&mut self, flight: Option<Box<Flight>>) -> Option<Box<Flight>> {
        self.put(flight);
        self.take()
    }
}

enum Units {
    Stages {
        stages: Vec<Delay>,
        back: Delay,
    },
    Processors {
        /// For each processor, its packets with the cycles that they have spent there.
        running: Vec<VecDeque<(u32, Box<Flight>)>>,
        /// For each cycle of the period, from the present one, the processors that start then, in turn.
        starts: VecDeque<VecDeque<u16>>,
        span: u32,
    },
}

pub struct Pipe {
    parser: Delay,
    units: Units,
    deparser: Delay,
}

/// What the units need in order to run tasks.
pub struct Bench<'a> {
    pub machine: &'a Machine<'a>,
    /// The tasks of each logical stage, or cycle of the schedule.
    pub tasks: &'a [Vec<Task>],
    pub memories: &'a [Memory],
    pub effects: &'a mut Effects,
    pub cycle: u64,
}

impl Bench<'_> {
    fn serve(&mut self, flight: &mut Flight, time: usize) {
        for &task in self.tasks.get(time).into_iter().flatten() {
            flight
                .walk
                .iter_mut()
                .for_each(|walk| walk.perform(task, self.cycle, self.machine, self.memories, self.effects));
        }
    }
}

impl Pipe {
    pub fn new(machine: &Machine) -> Self {
        let units = match (&machine.mapping.plan, machine.chip.core) {
            (&Plan::Schedule { period, span, .. }, Core::Drmt(drmt)) => Units::Processors {
                running: (0..drmt.processors).map(|_| VecDeque::new()).collect(),
                starts: (0..period)
                    .map(|first| (first as u16..drmt.processors as u16).step_by(period as usize).collect())
                    .collect(),
                span,
            },
            (plan, core) => Units::Stages {
                stages: if let Plan::Stages { delays, .. } = plan {
                    delays.iter().map(|&d| Delay::new(d)).collect()
                } else {
                    Vec::new()
                },
                back: Delay::new(if let Core::Rmt(rmt) = core { rmt.recirculation_cycles } else { 1 }),
            },
        };
        Self {
            parser: Delay::new(machine.chip.parser_cycles),
            units,
            deparser: Delay::new(machine.chip.deparser_cycles),
        }
    }

    /// Lets `cycles` pass while the pipe is empty.
    pub fn idle(&mut self, cycles: u64) {
        if let Units::Processors { starts, .. } = &mut self.units {
            let period = starts.len() as u64;
            for (turn, ahead) in starts.iter_mut().zip(0..).filter(|start| !start.0.is_empty()) {
                turn.rotate_left(
                    (cycles.saturating_sub(ahead).div_ceil(period) % turn.len() as u64) as usize,
                );
            }
            starts.rotate_left((cycles % period) as usize);
        }
    }

    /// One cycle. `source` is asked for a packet if the entry is free; `leave` gets those that are done.
    pub fn tick(
        &mut self,
        bench: &mut Bench,
        source: impl FnOnce() -> Option<Box<Flight>>,
        mut leave: impl FnMut(Flight),
    ) {
        let entering = match &mut self.units {
            Units::Stages { back, .. } => back.take().or_else(source),
            Units::Processors { starts, .. } => {
                let flight = starts[0].pop_front().and_then(|processor| {
                    starts[0].push_back(processor);
                    source().map(|flight| Box::new(Flight { processor, ..*flight }))
                });
                starts.rotate_left(1);
                flight
            }
        };
        let mut flight = self.parser.shift(entering);
        flight.take_if(|flight| flight.walk.is_none()).into_iter().for_each(|dropped| leave(*dropped));
        match &mut self.units {
            Units::Stages { stages, .. } => {
                let count = stages.len();
                for (index, stage) in stages.iter_mut().enumerate() {
                    flight = stage.shift(flight);
                    // A stage waits first, and works in the last cycle of its delay.
                    if let Some(Some(last)) = stage.0.front_mut() {
                        bench.serve(last, usize::from(last.passes) * count + index);
                    }
                }
            }
            Units::Processors { running, span, .. } => {
                flight
                    .take()
                    .into_iter()
                    .for_each(|new| running[usize::from(new.processor)].push_back((0, new)));
                for packets in running {
                    if packets.front().is_some_and(|oldest| oldest.0 == *span) {
                        flight = packets.pop_front().map(|done| done.1);
                    }
                    for (age, flight) in packets {
                        bench.serve(flight, *age as usize);
                        *age += 1;
                    }
                }
            }
        }
        let mut flight = self.deparser.shift(flight);
        flight.iter_mut().for_each(|flight| flight.passes += 1);
        flight.take_if(|flight| flight.passes == flight.needs).into_iter().for_each(|done| leave(*done));
        if let Units::Stages { back, .. } = &mut self.units {
            back.put(flight);
        }
    }
}
