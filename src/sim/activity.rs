//! The work of each stage and processor.
//!
//! The tick engine counts it as it happens. The event engine has no cycles to count in, so it
//! derives the same figures from its packets, and the tests hold it to the counts.

use std::collections::BTreeSet;

use super::machine::{Machine, Task};
use super::tally::Tally;
use crate::chip::Core;
use crate::compile::Plan;
use crate::fib::Family;

/// Summed over the pipes. One of its lists is empty, as the architecture has it.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Activity {
    /// For each stage, the cycles in which it worked on a packet.
    pub busy_cycles: Vec<u64>,
    pub processors: Vec<ProcessorActivity>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ProcessorActivity {
    pub packets: u64,
    pub match_units: u64,
    pub action_fields: u64,
    /// The packets that it held, summed over the cycles.
    pub packet_cycles: u64,
    /// The most that it held at once, in one pipe.
    pub most_in_flight: u64,
}

/// Whether `task` is part of the program for packets of `family`.
pub fn concerns(machine: &Machine, task: Task, family: Family) -> bool {
    machine.mapping.lowered.ops[task.op].runs_for(family.into())
}

impl ProcessorActivity {
    /// Adds what `task` takes for this many `packets`.
    pub fn start(&mut self, machine: &Machine, task: Task, packets: u64) {
        let lowered = &machine.mapping.lowered;
        match (lowered.ops[task.op].table(), machine.chip.core) {
            // One match reaches all the pieces of its table.
            (Some(table), Core::Drmt(drmt)) if task.piece == 0 => {
                self.match_units += packets * u64::from(drmt.units_of(lowered.tables[table].shape.key_bits));
            }
            (Some(_), _) => {}
            (None, _) => self.action_fields += packets,
        }
    }
}

impl Activity {
    pub fn none(machine: &Machine) -> Self {
        match machine.chip.core {
            Core::Rmt(rmt) => Self { busy_cycles: vec![0; rmt.stages as usize], processors: Vec::new() },
            Core::Drmt(drmt) => Self {
                busy_cycles: Vec::new(),
                processors: vec![ProcessorActivity::default(); drmt.processors as usize],
            },
        }
    }

    /// What the packets of `tally` must have caused.
    pub fn derive(machine: &Machine, tally: &Tally) -> Self {
        let mut activity = Self::none(machine);
        for family in Family::BOTH {
            let tasks: Vec<Task> =
                machine.tasks.iter().copied().filter(|&task| concerns(machine, task, family)).collect();
            match machine.mapping.plan {
                Plan::Stages { .. } => activity.add_stage_work(tally, family, &tasks),
                Plan::Schedule { span, .. } => {
                    activity.add_processor_work(machine, tally, family, &tasks, span)
                }
            }
        }
        activity
    }

    /// A stage is busy for one cycle with each packet that has any of its `tasks` there.
    fn add_stage_work(&mut self, tally: &Tally, family: Family, tasks: &[Task]) {
        let stages = self.busy_cycles.len();
        for logical in tasks.iter().map(|task| task.time as usize).collect::<BTreeSet<_>>() {
            self.busy_cycles[logical % stages] += tally.began_pass(family, logical / stages);
        }
    }

    /// A processor holds each of its packets for `span` cycles, and runs all its `tasks`.
    fn add_processor_work(
        &mut self,
        machine: &Machine,
        tally: &Tally,
        family: Family,
        tasks: &[Task],
        span: u32,
    ) {
        for (index, processor) in self.processors.iter_mut().enumerate() {
            let packets = tally.ran[index][family as usize];
            processor.packets += packets;
            processor.packet_cycles += packets * u64::from(span);
            processor.most_in_flight = tally.most_in_flight(index);
            for &task in tasks {
                processor.start(machine, task, packets);
            }
        }
    }
}
