//! One attempt to place the operations in a given order: each goes to the first stage that will take it.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use index_vec::{IndexVec, index_vec};

use super::demand::{AluDemand, Asked, offered};
use crate::chip::{Chip, Rmt};
use crate::compile::lowered::Lowered;
use crate::compile::mapping::{Moment, Piece, Pieces};
use crate::compile::op::{Action, Computation, Dependency, Judge, Need};
use crate::compile::room::{Demand, Room};
use crate::compile::shortage::{Scope, Shortage};
use crate::pipeline::ClassId;

/// What is to be placed, and on what.
pub struct Problem<'a> {
    pub lowered: &'a Lowered,
    pub chip: &'a Chip,
    pub rmt: &'a Rmt,
    /// One of each for every operation.
    pub needs: Vec<Vec<Dependency>>,
    pub asked: Vec<Asked>,
}

/// A pipe of `physical` stages, which packets go round for `logical` stages at most.
#[derive(Debug, Clone, Copy)]
pub struct Pipe {
    pub physical: u32,
    pub logical: u32,
}

pub struct Placement {
    pub moments: Vec<Moment>,
    pub pieces: Pieces,
    /// The logical stages of each class.
    pub stages: IndexVec<ClassId, u32>,
}

/// The operation that found no place, and what it lacked if that was more than stages.
pub struct Stuck {
    pub op: usize,
    pub lacked: Option<Shortage>,
}

/// A table that lies in several stages.
struct Span {
    op: usize,
    stages: RangeInclusive<u32>,
}

/// A table's pieces in consecutive stages, and each of those stages as it was without its piece.
#[derive(Default)]
struct Run {
    pieces: Vec<Piece>,
    rooms_before: Vec<Room>,
}

impl Run {
    fn placed(&self) -> u64 {
        self.pieces.last().map_or(0, |piece| piece.slots.end)
    }
}

struct Attempt<'a> {
    problem: &'a Problem<'a>,
    pipe: Pipe,
    rooms: Vec<Room>,
    /// The actions that each logical stage has so far.
    actions: HashSet<(u32, Option<usize>)>,
    spans: Vec<Span>,
    placement: Placement,
}

impl Problem<'_> {
    pub fn attempt(&self, order: &[usize], pipe: Pipe) -> Result<Placement, Stuck> {
        let placement = Placement {
            moments: vec![Moment::default(); self.lowered.ops.len()],
            pieces: index_vec![Vec::new(); self.lowered.tables.len()],
            stages: index_vec![0; self.lowered.classes],
        };
        let rooms = vec![Room::empty(self.chip, offered(self.rmt)); pipe.physical as usize];
        let mut attempt =
            Attempt { problem: self, pipe, rooms, actions: HashSet::new(), spans: Vec::new(), placement };
        for &op in order {
            attempt.place(op).map_err(|lacked| Stuck { op, lacked })?;
        }
        Ok(attempt.placement)
    }
}

impl Attempt<'_> {
    fn place(&mut self, op: usize) -> Result<(), Option<Shortage>> {
        let problem = self.problem;
        let operation = &problem.lowered.ops[op];
        let inputs = problem.needs[op].iter().map(|input| (self.placement.moments[input.op], input.need));
        let earliest = Moment::earliest(operation.matches(), inputs, problem.chip.alu_depth);
        if earliest.time >= self.pipe.logical {
            return Err(None);
        }
        let moment = match &problem.asked[op] {
            Asked::Lookup { table, demand } => {
                let pieces = self.cut(op, demand, earliest.time)?;
                let time = pieces.last().map_or(earliest.time, |piece| piece.time);
                self.placement.pieces[*table] = pieces;
                Moment { time, level: 0 }
            }
            Asked::Alu(demand) => self.find_alu(op, demand, earliest)?,
        };
        self.placement.moments[op] = moment;
        for class in operation.classes.iter() {
            let stages = &mut self.placement.stages[class];
            *stages = (*stages).max(moment.time + 1);
        }
        Ok(())
    }

    fn room(&mut self, stage: u32) -> &mut Room {
        &mut self.rooms[(stage % self.pipe.physical) as usize]
    }

    /// The first stage from `earliest` on that has what an ALU operation takes.
    fn find_alu(
        &mut self,
        op: usize,
        demand: &AluDemand,
        earliest: Moment,
    ) -> Result<Moment, Option<Shortage>> {
        let mut refusal = None;
        let first = earliest.time + u32::from(self.fits_no_action(op, earliest.time));
        for stage in first..self.pipe.logical {
            let overwrites = self.problem.needs[op]
                .iter()
                .any(|input| input.need == Need::Kept && self.placement.moments[input.op].time == stage);
            let opens = !self.actions.contains(&(stage, demand.action));
            let asked = demand.always.plus(demand.first_of_action, opens.into());
            let asked = asked.plus(demand.first_of_register, (!overwrites).into());
            let free = self.room(stage).shares;
            if let Some(left) = free.without(asked) {
                self.room(stage).shares = left;
                self.actions.insert((stage, demand.action));
                let level = if stage == earliest.time { earliest.level } else { earliest.level.min(1) };
                return Ok(Moment { time: stage, level });
            }
            refusal = Some((free, asked));
        }
        let what = self.problem.lowered.describe(op);
        Err(refusal.and_then(|(free, asked)| free.refusal(asked, &what, Scope::Left)))
    }

    /// With one ALU level, an operation that reads a table of its own `stage` is part of that table's action.
    /// There it sees no other table's data, has no gateway but the table's, and can only copy a register.
    fn fits_no_action(&self, op: usize, stage: u32) -> bool {
        let Problem { lowered, chip, needs, .. } = self.problem;
        let mut fresh = needs[op]
            .iter()
            .filter(|input| input.need == Need::Alu && self.placement.moments[input.op].time == stage);
        let Some(first) = fresh.next().filter(|_| chip.alu_depth == 1) else { return false };
        let (own, lookup) = (&lowered.ops[op], &lowered.ops[first.op]);
        let has_a_gateway =
            own.when.iter().any(|test| test.judge == Judge::Gateway && !lookup.when.contains(test));
        let is_register = lookup.table().is_some_and(|table| lowered.tables[table].shape.is_register_table());
        let computes = matches!(own.action, Action::Alu { value: Computation::Binary(..), .. });
        fresh.any(|other| other.op != first.op) || has_a_gateway || (is_register && computes)
    }

    /// Cuts a table into the first run of stages, from `start` on, that holds all of it.
    fn cut(&mut self, op: usize, demand: &Demand, mut start: u32) -> Result<Vec<Piece>, Option<Shortage>> {
        let (slots, last_stage) = (demand.layout.slots, self.pipe.logical - 1);
        // The most slots that any run held, and the stage that ended that run.
        let (mut most_placed, mut blocker) = (0, self.room(start).clone());
        while start <= last_stage {
            let run = self.take_run(demand, start);
            let (placed, end) = (run.placed(), start + run.pieces.len() as u32);
            if placed < slots {
                if placed > most_placed {
                    (most_placed, blocker) = (placed, self.room(end.min(last_stage)).clone());
                }
                self.give_back(run);
                start = end + 1;
            } else if let Some(free_from) = self.overlaps_a_span(op, start..=end - 1) {
                self.give_back(run);
                // It may still fit whole in one of the stages before that.
                let holds_all = |&stage: &u32| self.room(stage).slots(demand, 0) >= slots;
                start = (start + 1..free_from).find(holds_all).unwrap_or(free_from);
            } else {
                if run.pieces.len() > 1 {
                    self.spans.push(Span { op, stages: start..=end - 1 });
                }
                return Ok(run.pieces);
            }
        }
        Err(Some(demand.left_over(most_placed, &blocker, &self.problem.lowered.describe(op))))
    }

    /// Takes a piece of each stage from `start` on, until the table is whole or a stage has no room.
    fn take_run(&mut self, demand: &Demand, start: u32) -> Run {
        let mut run = Run::default();
        for stage in start..self.pipe.logical {
            let (unit, room) = (stage % self.pipe.physical, self.room(stage));
            let untouched = room.clone();
            let Some(piece) = room.take(demand, run.placed(), unit, stage) else { break };
            run.pieces.push(piece);
            run.rooms_before.push(untouched);
            if run.placed() >= demand.layout.slots {
                break;
            }
        }
        run
    }

    fn give_back(&mut self, run: Run) {
        for (piece, room) in run.pieces.iter().zip(run.rooms_before).rev() {
            self.rooms[piece.unit as usize] = room;
        }
    }

    /// A packet has one pointer to its next table, and a table that spans stages uses it to reach its
    /// next piece. So if the packet is then within another such table, gives the stage where that ends.
    fn overlaps_a_span(&self, op: usize, stages: RangeInclusive<u32>) -> Option<u32> {
        let ops = &self.problem.lowered.ops;
        if !self.problem.rmt.table_sequence || stages.start() == stages.end() {
            return None;
        }
        let overlapping = self.spans.iter().filter(|span| {
            span.stages.start() < stages.end()
                && stages.start() < span.stages.end()
                && !ops[span.op].excludes(&ops[op])
        });
        overlapping.map(|span| *span.stages.end()).min()
    }
}
