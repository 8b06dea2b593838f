//! What stands around the pipes in one run: the links that bring frames, and the ports that take them.

use std::ops::RangeInclusive;

use super::machine::Machine;
use super::ports::{PortId, Ports, Speed};
use super::switch::Egress;
use crate::base::{Error, Result};
use crate::chip::Chip;

/// How much is offered.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Load {
    /// As fast as the ports allow, but pausing them for a pipe that is behind.
    #[default]
    Waiting,
    /// This many packets a cycle to each pipe.
    PerCycle(f64),
    /// This fraction of every port's speed.
    LineRate(f64),
    /// Each at its capture time.
    Replay,
}

impl Load {
    /// The packets a cycle, and the shares of line rate, that can be offered.
    pub const PER_CYCLE: RangeInclusive<f64> = 1e-9..=1000.0;
    pub const SHARES: RangeInclusive<f64> = 1e-9..=1.0;
}

/// How frames are spaced at a given load.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Arrivals {
    /// Evenly
    #[default]
    Even,
    /// With exponential gaps, on each port by itself
    Poisson,
    /// In bursts at the port's full speed, of geometric length, with exponential pauses
    Bursts,
}

/// When and where frames are offered.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Offering {
    pub load: Load,
    pub arrivals: Arrivals,
    /// The mean length of a burst.
    pub burst_frames: u32,
    /// The one port by which all frames come in. Without it they are spread over all.
    pub ingress_port: Option<u32>,
    pub seed: u64,
}

impl Offering {
    pub const DEFAULT_BURST_FRAMES: u32 = 32;
}

impl From<Load> for Offering {
    fn from(load: Load) -> Self {
        let burst_frames = Self::DEFAULT_BURST_FRAMES;
        Self { load, arrivals: Arrivals::Even, burst_frames, ingress_port: None, seed: 1 }
    }
}

/// A way into a pipe. In switch scope it is a port; in pipeline scope a pipe's ports take turns,
/// and act as one link of their summed speed.
#[derive(Debug, Clone, Copy)]
pub struct IngressLink {
    pub pipe: u8,
    /// Its first port.
    pub port: PortId,
    pub speed: Speed,
}

pub struct Rig {
    pub offering: Offering,
    pub ports: Ports,
    /// Those that bring frames, in the order in which they take turns.
    pub links: Vec<IngressLink>,
    /// Which port a packet leaves by. `None` in pipeline scope, which ends at the deparser.
    pub egress: Option<Egress>,
    /// Some packets take more than one pass.
    pub recirculates: bool,
}

impl Rig {
    pub fn new(machine: &Machine, offering: Offering, egress: Option<Egress>) -> Result<Self> {
        let chip = machine.chip;
        let ports = Ports::new(chip);
        let recirculates = machine.mapping.most_passes() > 1 || machine.loops();
        if recirculates && egress.is_some() && ports.recirculation_gbps.contains(&0.0) {
            return Err(Error::input(format!(
                "the program recirculates, and {} has no port for that; --set recirculation_ports or loopback_ports",
                chip.name
            )));
        }
        if let Some(field) =
            machine.framing.and_then(|framing| framing.queue_fields.first()).filter(|_| egress.is_some())
        {
            return Err(Error::input(format!(
                "a program that reads `{field}` is not supported from port to port, since it runs before its \
                 packets are queued; in pipeline scope the queues are empty"
            )));
        }
        let links = match offering.ingress_port {
            Some(number) => vec![only_link(machine, &ports, number, egress.is_some())?],
            None if egress.is_some() => port_links(chip, &ports),
            None => pipe_links(chip, &ports),
        };
        Ok(Self { offering, ports, links, egress, recirculates })
    }

    pub fn is_switch(&self) -> bool {
        self.egress.is_some()
    }

    /// Whether the engine, and not the offer, decides when each frame comes.
    pub fn source_waits(&self) -> bool {
        self.offering.load == Load::Waiting
    }

    /// The summed speed of the links that bring frames.
    pub fn ingress_gbps(&self) -> f64 {
        self.links.iter().map(|link| link.speed.gbps).sum()
    }
}

/// The link of the port with this `number`, by which all frames come in.
fn only_link(machine: &Machine, ports: &Ports, mut number: u32, is_switch: bool) -> Result<IngressLink> {
    // A P4 program may be told of a port that the chip lacks, such as its CPU's.
    if machine.framing.is_some() && !is_switch && (number as usize) < machine.pipeline.hops.names().len() {
        number %= machine.chip.pipes * machine.chip.ports;
    }
    let port = ports.named(number, "--ingress-port")?;
    Ok(IngressLink { pipe: port.pipe, port: port.id, speed: port.speed })
}

/// A link for each port that serves traffic, in an order in which the pipes take turns.
fn port_links(chip: &Chip, ports: &Ports) -> Vec<IngressLink> {
    let mut links: Vec<_> = ports
        .serving()
        .map(|port| IngressLink { pipe: port.pipe, port: port.id, speed: port.speed })
        .collect();
    links.sort_by_key(|link| (u32::from(link.port.0) % chip.ports, link.pipe));
    links
}

/// A link for each pipe, as fast as all its ports together.
fn pipe_links(chip: &Chip, ports: &Ports) -> Vec<IngressLink> {
    let link = |(gbps, pipe): (f64, u8)| {
        let first_port = PortId((u32::from(pipe) * chip.ports) as u16);
        IngressLink { pipe, port: first_port, speed: Speed::new(gbps, chip) }
    };
    ports.pipe_gbps().into_iter().zip(0..).map(link).collect()
}
