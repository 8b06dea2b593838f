//! One packet's way through a P4 program, in the program's own names.

use serde::Serialize;

use super::style::hex;
use super::way::{Line, lookup, number, with_way};
use crate::base::Result;
use crate::base::text::counted;
use crate::chip::Core;
use crate::compile::{Action, Computation};
use crate::pipeline::{Framing, Key, Modify, TableId, TableKind, key_mask};
use crate::sim::{Batch, Followed, Machine, Sink, Visit};

/// What became of the one packet of a run.
#[derive(Debug, Default, Serialize)]
pub struct Explanation {
    verdict: &'static str,
    /// The first frame's port.
    next_hop: Option<String>,
    frames: Vec<Frame>,
    /// Why the switch gave it up, if it did.
    given_up: Option<&'static str>,
    latency_cycles: Option<u64>,
    passes: u8,
    way: Vec<Line>,
}

#[derive(Debug, Serialize)]
struct Frame {
    port: u16,
    /// In hexadecimal.
    bytes: String,
}

impl Explanation {
    /// `design` says what it ran on.
    pub fn text(&self, design: &str) -> String {
        let mut head = vec![match (&self.frames[..], self.latency_cycles) {
            ([only], Some(cycles)) => {
                format!("The packet leaves by port {}, after {cycles} cycles (simulated)", only.port)
            }
            (all, Some(cycles)) => {
                format!(
                    "The packet leaves as {}, after {cycles} cycles (simulated)",
                    counted(all.len() as u64, "frame")
                )
            }
            _ => "The packet is dropped".to_owned(),
        }];
        head.extend(self.given_up.map(|why| format!("It was given up, as {why}")));
        head.extend(self.frames.iter().map(|frame| format!("Port {}: {}", frame.port, frame.bytes)));
        head.push(design.to_owned());
        with_way(&head, &self.way)
    }

    /// Adds the lines of `trip`, which starts in the cycle `start`.
    fn follow(&mut self, trip: &Followed, start: u64, machine: &Machine, framing: &Framing) {
        let (part, registers) = (&machine.pipeline.classes[trip.class].name, &trip.registers);
        let valid = framing.headers.iter().filter(|(_, valid)| registers[valid.0] == 1);
        let headers = valid.map(|(name, _)| name.as_str()).collect::<Vec<_>>().join(", ");
        let headers = if headers.is_empty() { "no header" } else { &headers };
        let error =
            framing.errors.get(&registers[framing.signals.parser_error.0]).filter(|name| *name != "NoError");
        let (place, event) = match (trip.class == Framing::INGRESS, error) {
            (true, None) => ("parser", format!("from port {}: {headers}", trip.port)),
            (true, Some(error)) => ("parser", format!("from port {}: {headers}; error {error}", trip.port)),
            (false, _) => ("egress", format!("for port {}: {headers}", trip.port)),
        };
        self.way.push(Line { cycle: start, place: place.into(), event });
        for visit in trip.visits.iter().filter(|visit| visit.active) {
            let place = match machine.chip.core {
                Core::Rmt(rmt) => format!("{part} stage {}", visit.task.time % rmt.stages),
                Core::Drmt(_) => format!("{part} processor"),
            };
            let event = event_of(visit, &trip.visits, machine, framing);
            self.way.extend(event.map(|event| Line { cycle: start + visit.cycle, place, event }));
        }
    }
}

fn event_of(visit: &Visit, visits: &[Visit], machine: &Machine, framing: &Framing) -> Option<String> {
    let (lowered, &(result, value)) = (&machine.mapping.lowered, visit.values.first()?);
    let name = &lowered.values[result.0].name;
    match &lowered.ops[visit.task.op].action {
        // The branches that only join others have no text.
        Action::Alu { value: Computation::Branch(_), .. } => {
            (name != "if ()").then(|| format!("{name}: {}", value == 1))
        }
        // What the compiler made for itself is named after a piece of the source.
        Action::Alu { .. } => {
            (!name.starts_with('(')).then(|| format!("{name} = {}", number(Key::from(value))))
        }
        &Action::Lookup { table, .. } => {
            let is_last = visit.task.piece + 1 == machine.mapping.pieces[table].len();
            let answered = visit.probe.is_some_and(|probe| probe.slot.is_some()) || (is_last && value == 0);
            if !answered {
                return None;
            }
            let data: Vec<u64> = visit.values[1..].iter().map(|&(_, value)| value).collect();
            Some(lookup(machine, visit, visits)? + &found(table, &data, machine, framing))
        }
    }
}

/// The action or the state in the `data` that a lookup in `table` gave.
fn found(table: TableId, data: &[u64], machine: &Machine, framing: &Framing) -> String {
    let stored = &machine.pipeline.tables[table];
    let Some(actions) = framing.actions.get(&table) else {
        return match stored.kind {
            TableKind::Stateful(Modify::Exchange) => format!("; held {}", number(Key::from(data[0]))),
            TableKind::Stateful(Modify::Meter) => {
                format!("; {}", ["green", "yellow", "red"][data[0].min(2) as usize])
            }
            _ => String::new(),
        };
    };
    let Some(action) = actions.get(data[0] as usize) else { return "; no action".into() };
    let fields = stored.fields.iter().zip(data).skip(1).rev();
    let mut rest =
        fields.fold(Key::ZERO, |high, (field, &value)| high << field.bits as usize | Key::from(value));
    let mut arguments = Vec::new();
    for (name, bits) in &action.parameters {
        arguments.push(format!("{name}: {}", number(rest & key_mask(*bits))));
        rest >>= *bits as usize;
    }
    format!("; {}({})", action.name, arguments.join(", "))
}

impl Sink for Explanation {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        let (Some(packet), Some(framing)) = (batch.packets.first(), machine.framing) else { return Ok(()) };
        let fates = &batch.framed.fates;
        (self.verdict, self.passes) = (packet.verdict.name(), packet.passes);
        self.given_up = fates.list[0].abandoned.map(|why| why.reason());
        for departure in &fates.departures {
            let bytes = hex(&fates.bytes(departure, batch.bytes(0)));
            self.frames.push(Frame { port: departure.port, bytes });
        }
        self.next_hop = self.frames.first().map(|frame| frame.port.to_string());
        self.latency_cycles = self.frames.first().map(|_| batch.left(0) - packet.arrive);
        let each_trip = machine.mapping.most_passes() * machine.loop_cycles();
        let earlier_passes = (machine.mapping.passes(Framing::INGRESS) - 1) * machine.loop_cycles();
        let until_egress = earlier_passes + machine.pass_cycles();
        let (mut entered, mut entries) = (packet.enter.0, 0);
        for trip in &batch.framed.followed {
            let start = if trip.class == Framing::INGRESS {
                entered = packet.enter.0 + entries * each_trip;
                entries += 1;
                entered
            } else {
                entered + until_egress
            };
            self.follow(trip, start, machine, framing);
        }
        Ok(())
    }

    fn wants_bytes(&self) -> bool {
        true
    }
}
