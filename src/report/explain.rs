//! One packet's way through the chip, line by line.

use std::collections::HashMap;
use std::net::IpAddr;

use serde::Serialize;

use super::way::{Line, lookup, number, with_way};
use crate::base::Result;
use crate::fib::{Fib, Prefix, Vrf};
use crate::pipeline::{Field, Key};
use crate::sim::stays::stays;
use crate::sim::{Batch, Machine, Sink, Verdict, Visit, left_aligned_destination, read_field};
use crate::traffic::build::Destination;

/// What became of the one packet of a run.
#[derive(Debug, Serialize)]
pub struct Explanation<'a> {
    address: IpAddr,
    verdict: &'static str,
    next_hop: Option<String>,
    /// The address that a program in front of the router put in its place.
    #[serde(skip_serializing_if = "Option::is_none")]
    routed_on: Option<IpAddr>,
    /// The longest route that holds the address, and its next hop, if the program is a router.
    route: Option<(String, String)>,
    latency_cycles: Option<u64>,
    passes: u8,
    way: Vec<Line>,
    #[serde(skip)]
    to: Destination,
    #[serde(skip)]
    fib: &'a Fib,
    /// A router decided what became of it.
    #[serde(skip)]
    routed: bool,
}

impl<'a> Explanation<'a> {
    pub fn new(to: Destination, fib: &'a Fib) -> Self {
        Self {
            address: to.family.address(to.address),
            verdict: "",
            next_hop: None,
            routed_on: None,
            route: None,
            latency_cycles: None,
            passes: 0,
            way: Vec::new(),
            to,
            fib,
            routed: false,
        }
    }

    /// Finds the route for the header as the programs in front of the router have left it.
    fn find_route(&mut self, batch: &Batch, machine: &Machine) {
        let (pipeline, Destination { family, mut vrf, address }) = (machine.pipeline, self.to);
        let Some(router) = pipeline.router else { return };
        let before = &pipeline.operations[..router.first_operation];
        let rewritten = |field: Field| {
            let position = machine.recorded.iter().position(|&reg| reg == field.reg())?;
            let is_early = before.iter().any(|operation| operation.writes().contains(&field.reg()));
            is_early.then(|| batch.recorded(0)[position])
        };
        let routed_on = left_aligned_destination(family, |field| {
            rewritten(field).unwrap_or_else(|| read_field(batch, 0, field))
        });
        if let Some(tag) = rewritten(Field::VlanId).filter(|_| router.vrfs) {
            vrf = Vrf::of_tag(tag as u16);
        }
        let host = Prefix::new(family, routed_on, family.bits()).in_vrf(vrf);
        // A prefix comes before the ones that it contains, so the last is the longest.
        let route = self.fib.routes(family).iter().rfind(|route| route.prefix.contains(host));
        self.route =
            route.map(|route| (route.prefix.to_string(), self.fib.hops.text(route.hop).into_owned()));
        self.routed_on = (routed_on != address).then(|| family.address(routed_on));
        self.routed = true;
    }

    /// `design` says what it ran on.
    pub fn text(&self, design: &str) -> String {
        let address = self.address;
        let mut head = vec![match (&self.next_hop, self.latency_cycles) {
            (Some(hop), Some(cycles)) => {
                format!("{address} is forwarded to {hop}, after {cycles} cycles (simulated)")
            }
            _ => format!("{address} is dropped: {}", self.verdict),
        }];
        head.extend(self.routed_on.map(|new| format!("Its destination became {new} before the router")));
        head.extend(match &self.route {
            _ if self.passes == 0 => {
                Some("Its family was not loaded; see --family, and --program auto".to_owned())
            }
            Some((prefix, hop)) => Some(format!("The route that won is {prefix} {hop}")),
            None => self.routed.then(|| "No route in the table holds it".to_owned()),
        });
        head.push(design.to_owned());
        with_way(&head, &self.way)
    }
}

impl Sink for Explanation<'_> {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        let Some(packet) = batch.packets.first() else { return Ok(()) };
        let visits = batch.journeys.first().map_or(&[][..], |journey| &journey.visits);
        (self.verdict, self.passes) = (packet.verdict.name(), packet.passes);
        if matches!(packet.verdict, Verdict::Forward | Verdict::NoRoute) {
            self.find_route(batch, machine);
        }
        if packet.verdict == Verdict::Forward {
            self.next_hop = Some(machine.pipeline.hops.text(packet.hop).into_owned());
            self.latency_cycles = Some(packet.depart - packet.arrive);
        }
        let (stays, mut registers) = (stays(machine, batch, 0, visits), HashMap::new());
        for stay in stays.iter().filter(|stay| stay.unit != "cluster") {
            let place = stay.index.map_or(stay.unit.to_owned(), |index| format!("{} {index}", stay.unit));
            let mut say = |cycle, event| self.way.push(Line { cycle, place: place.clone(), event });
            match stay.unit {
                "parser" => say(stay.start, format!("begins pass {} of {}", stay.pass, packet.passes.max(1))),
                "deparser" if stay.pass < packet.passes.into() => say(stay.end, "recirculates".into()),
                _ => {}
            }
            for visit in &stay.visits {
                let lookup = lookup(machine, visit, visits);
                let changes = changes(machine, visit, &mut registers);
                match lookup {
                    Some(lookup) if changes.is_empty() => say(visit.cycle, lookup),
                    Some(lookup) => say(visit.cycle, format!("{lookup}; {changes}")),
                    None if changes.is_empty() => {}
                    None => say(visit.cycle, changes),
                }
            }
        }
        let end = self
            .next_hop
            .as_ref()
            .map_or(format!("drops it: {}", self.verdict), |hop| format!("sends it to {hop}"));
        self.way.extend(stays.last().map(|last| Line {
            cycle: last.end,
            place: last.unit.into(),
            event: end,
        }));
        Ok(())
    }
}

/// The registers to which `visit` gives a new value. All start at 0, and `registers` follows them.
fn changes<'a>(machine: &'a Machine, visit: &Visit, registers: &mut HashMap<&'a str, u64>) -> String {
    let lowered = &machine.mapping.lowered;
    // A lookup's first value is its hit bit, which its line tells already.
    let values = visit.values.iter().skip(lowered.ops[visit.task.op].table().is_some().into());
    let changed = values.filter_map(|&(reg, value)| {
        let name = lowered.values[reg.0].name.as_str();
        let shown = number(Key::from(value));
        (registers.insert(name, value).unwrap_or(0) != value).then(|| format!("{name} = {shown}"))
    });
    changed.collect::<Vec<_>>().join(", ")
}
