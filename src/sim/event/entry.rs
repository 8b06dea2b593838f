//! When a pipe can start a packet.

use crate::chip::Core;
use crate::compile::Plan;
use crate::sim::machine::Machine;
use crate::sim::time::Cycle;

/// A chance to start a packet.
#[derive(Debug, Clone, Copy)]
pub struct Start {
    pub cycle: Cycle,
    /// 0 on RMT.
    pub processor: u16,
}

#[derive(Debug, Clone, Copy)]
pub enum Entry {
    /// RMT starts a packet in any cycle.
    EveryCycle,
    /// On dRMT, processor `p` starts at `p` modulo the period, and those that start together take turns.
    Processors {
        period: u64,
        processors: u64,
        /// A cycle at which a period starts, and how many periods came before it.
        period_start: Cycle,
        periods: u64,
    },
}

impl Entry {
    pub fn new(machine: &Machine) -> Self {
        match (&machine.mapping.plan, machine.chip.core) {
            (&Plan::Schedule { period, .. }, Core::Drmt(drmt)) => Self::Processors {
                period: period.into(),
                processors: drmt.processors.into(),
                period_start: Cycle(0),
                periods: 0,
            },
            _ => Self::EveryCycle,
        }
    }

    /// The first start from `cycle` on. The cycles that it is asked about must never fall.
    #[inline]
    pub fn first_from(&mut self, cycle: Cycle) -> Start {
        let Self::Processors { period, processors, ref mut period_start, ref mut periods } = *self else {
            return Start { cycle, processor: 0 };
        };
        let mut phase = cycle.0.saturating_sub(period_start.0);
        if phase >= period.min(processors) {
            // Packets mostly follow each other closely, and a division is slow.
            let passed =
                if phase <= period { 1 } else { phase / period + u64::from(phase % period >= processors) };
            *periods += passed;
            *period_start = *period_start + passed * period;
            phase = cycle.0.saturating_sub(period_start.0);
        }
        let has_sharers = phase + period < processors;
        let turn = if has_sharers {
            *periods % u64::from(((processors - phase) as u32).div_ceil(period as u32))
        } else {
            0
        };
        Start { cycle: *period_start + phase, processor: (phase + turn * period) as u16 }
    }
}
