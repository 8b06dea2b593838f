//! What a run asks of an engine, and of whatever takes its packets.

use std::sync::atomic::AtomicBool;

use super::activity::Activity;
use super::control::Controller;
use super::journey::Watch;
use super::machine::{Effects, Machine};
use super::packet::Batch;
use super::rig::Offering;
use super::switch::Egress;
use crate::base::Result;
use crate::base::cpu::Vectors;
use crate::memory::Memory;

/// Which engine times the packets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    /// Event-driven, with the batched datapath
    #[default]
    Event,
    /// The slow reference, which steps every unit in every cycle
    Tick,
}

/// Takes each batch once its packets are done, in trace order.
pub trait Sink {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()>;

    /// Whether it reads the bytes of the frames that leave.
    fn wants_bytes(&self) -> bool {
        false
    }
}

/// An engine that takes every batch itself.
pub trait Sequential {
    /// Takes the next batch, or `None` after the last, and returns the batches that are done.
    fn advance(
        &mut self,
        batch: Option<Batch>,
        memories: &mut [Memory],
        controller: Option<&mut Controller>,
    ) -> Vec<Batch>;

    fn effects(&self) -> &Effects;

    /// The work of its units, if it counts that itself.
    fn activity(&self) -> Option<Activity> {
        None
    }
}

/// Is told what is being done, and what share of it is done.
pub type Progress<'a> = dyn Fn(&str, f64) + Sync + 'a;

/// How to run.
pub struct Setup<'a> {
    pub engine: Engine,
    pub offering: Offering,
    /// Which port a packet leaves by. `None` in pipeline scope, which ends at the deparser.
    pub egress: Option<Egress>,
    pub threads: usize,
    pub vectors: Vectors,
    pub watch: Option<Watch>,
    /// Once this is set, no more packets or updates are taken.
    pub stop: &'a AtomicBool,
    pub progress: &'a Progress<'a>,
}
