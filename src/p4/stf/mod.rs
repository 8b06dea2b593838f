//! Runs a test in the format of p4c's Simple Test Framework.
//!
//! The plain interpreter runs it, one packet at a time, so the program need fit no chip.

mod port;
mod result;
mod syntax;

pub use result::{Failure, TestResult};
pub use syntax::Pattern;

use std::collections::BTreeMap;

use super::entries::Commands;
use super::import::Translated;
use super::program::P4Program;
use super::values::small;
use crate::base::input::Input;
use crate::base::lines::Lines;
use crate::base::{Error, Result};
use crate::pipeline::{Arrival, ClassId, Fates, Framing, Interpreter, Scratch, Stages, Switching, Trips};
use port::Port;
use result::Line;
use syntax::first_word;

/// The time from one packet to the next, for meters and timestamps.
const PACKET_GAP_NS: u64 = 1_000_000;
/// The most bytes that the frames of one test may come to.
const MOST_BYTES: usize = 1 << 28;

/// A packet that has yet to be sent.
struct Waiting {
    line: Line,
    port: u16,
    bytes: Vec<u8>,
}

struct Test {
    program: P4Program,
    /// The program as it was last translated, unless a command has changed it since.
    translated: Option<Translated>,
    scratch: Scratch,
    waiting: Vec<Waiting>,
    ports: BTreeMap<u16, Port>,
    /// What the frames so far come to.
    bytes: usize,
    result: TestResult,
}

struct Interpreted<'a> {
    interpreter: Interpreter<'a>,
    framing: &'a Framing,
    scratch: &'a mut Scratch,
}

impl Stages for Interpreted<'_> {
    fn run(&mut self, class: ClassId, trips: &mut Trips, _: &[Arrival]) {
        let (outputs, mut values) = (&self.framing.outputs[class.index()], Vec::new());
        self.interpreter.outputs(self.framing, class, trips, self.scratch, &mut values);
        for (trip, values) in values.chunks(outputs.len().max(1)).enumerate() {
            for (reg, &value) in outputs.iter().zip(values) {
                trips.row_mut(trip)[reg.0] = value;
            }
        }
    }
}

pub fn run(program: P4Program, input: Input) -> Result<TestResult> {
    let (scratch, waiting, ports, result) = Default::default();
    let mut test = Test { program, translated: None, scratch, waiting, ports, bytes: 0, result };
    let mut lines = Lines::new(input)?;
    while let Some(line) = lines.next()? {
        let (text, number) = (line.text.split('#').next().unwrap_or_default(), line.number);
        test.take(text, number).map_err(|error| lines.error(number, error))?;
    }
    test.send()?;
    Ok(test.finish())
}

impl Test {
    fn take(&mut self, text: &str, line: Line) -> Result<()> {
        let (command, rest) = first_word(text);
        let (command, (subject, details)) = (command.to_lowercase(), first_word(rest));
        match command.as_str() {
            "" | "wait" | "no_packet" => {}
            "packet" => {
                let port = small(subject, "the port")?;
                self.waiting.push(Waiting { line, port, bytes: Pattern::parse(details)?.bytes()? });
            }
            "expect" => {
                self.ports
                    .entry(small(subject, "the port")?)
                    .or_default()
                    .expect(line, Pattern::parse(details)?);
                self.result.expectations += 1;
            }
            "check_counter" => self.check_counter(rest, line)?,
            _ => {
                self.send()?;
                self.change(&command, rest)?;
            }
        }
        Ok(())
    }

    /// Runs a command of the control plane.
    fn change(&mut self, command: &str, rest: &str) -> Result<()> {
        let P4Program { described, plane, .. } = &mut self.program;
        let mut commands = Commands { document: &described.document, catalog: &described.catalog, plane };
        let (name, details) = first_word(rest);
        match command {
            "add" | "setdefault" => {
                let index = described.catalog.table(name.trim_matches('"'))?;
                let table = &described.catalog.tables[index];
                let done = match command {
                    "add" => syntax::entry(table, details).and_then(|entry| commands.add(index, entry)),
                    _ => syntax::split_call(table, details)
                        .and_then(|(_, call)| commands.set_default(index, call)),
                };
                done.map_err(|error| Error::at(format!("table `{}`", table.name), error))?;
            }
            "remove" if name.eq_ignore_ascii_case("all") => {
                for (filled, table) in plane.tables.iter_mut().zip(&described.catalog.tables) {
                    if !table.constant_entries {
                        filled.clear(table);
                    }
                }
            }
            _ => commands.run(&format!("{command} {rest}"))?,
        }
        // What is written to state replaces what packets left there.
        let writes_state = ["_write", "_reset", "_set_rates"].iter().any(|end| command.ends_with(end));
        if let Some(write) = self.program.plane.writes.last().filter(|_| writes_state) {
            let translated = self.program.translate(&self.program.plane)?;
            for &table in translated.arrays.get(&write.array).into_iter().flatten() {
                self.scratch.forget(table, write.entries.clone());
            }
        }
        self.translated = None;
        Ok(())
    }

    /// The program as it is now. The caller puts it back.
    fn take_translated(&mut self) -> Result<Translated> {
        match self.translated.take() {
            Some(translated) => Ok(translated),
            None => self.program.translate(&self.program.plane),
        }
    }

    /// Sends the packets that wait, through the program as it is now.
    fn send(&mut self) -> Result<()> {
        if self.waiting.is_empty() {
            return Ok(());
        }
        let translated = self.take_translated()?;
        let pipeline = &translated.pipeline;
        let framing =
            pipeline.framing.as_ref().ok_or_else(|| Error::internal("a P4 program has no parser"))?;
        let interpreter = Interpreter::new(pipeline, pipeline.operations.len());
        let mut stages = Interpreted { interpreter, framing, scratch: &mut self.scratch };
        let (mut switching, mut fates) = (Switching::new(pipeline, framing), Fates::default());
        for Waiting { line, port, bytes } in self.waiting.drain(..) {
            let number = self.result.packets;
            self.result.packets += 1;
            fates.reset(1);
            let arrival = Arrival {
                index: 0,
                number,
                bytes: &bytes,
                missing: 0,
                port,
                time_ns: number * PACKET_GAP_NS,
            };
            switching.forward(&[arrival], &mut stages, &mut fates);
            self.result.failures.extend(fates.list[0].abandoned.map(|why| Failure::Abandoned { line, why }));
            for departure in &fates.departures {
                self.bytes += departure.wire_bytes as usize + size_of::<Failure>();
                if self.bytes > MOST_BYTES {
                    return Err(Error::input(format!(
                        "the test's frames come to more than {MOST_BYTES} bytes"
                    )));
                }
                self.ports.entry(departure.port).or_default().send(line, fates.bytes(departure, &bytes));
            }
        }
        self.result.warnings.clone_from(&translated.warnings);
        self.translated = Some(translated);
        Ok(())
    }

    /// `text` is `NAME(INDEX)`, and perhaps then as in `packets == 2`.
    fn check_counter(&mut self, text: &str, line: Line) -> Result<()> {
        self.send()?;
        let shape = || Error::input("a check is like `check_counter NAME(3) packets == 2`");
        let (name, rest) = text.split_once('(').ok_or_else(shape)?;
        let (index, check) = rest.split_once(')').ok_or_else(shape)?;
        let (array, index) = (
            self.program.described.catalog.array("counter", name.trim())?,
            small(index.trim(), "the index")?,
        );
        let (field, comparison, wanted) = match check.split_whitespace().collect::<Vec<_>>()[..] {
            [] => (0, "==", 0),
            [unit @ ("packets" | "bytes"), comparison, wanted] => {
                (usize::from(unit == "bytes"), comparison, small(wanted, "the count")?)
            }
            _ => return Err(shape()),
        };
        let translated = self.take_translated()?;
        let got = translated.arrays.get(&array).map_or(0, |tables| {
            let written = &translated.pipeline.tables[tables[0]].entries.data;
            let first = if index < written.len() { written.get(index, field) } else { 0 };
            self.scratch.changed(tables[0], index).map_or(first, |fields| fields[field])
        });
        self.translated = Some(translated);
        let holds = match comparison {
            "==" => got == wanted,
            "!=" => got != wanted,
            "<" => got < wanted,
            "<=" => got <= wanted,
            ">" => got > wanted,
            ">=" => got >= wanted,
            _ => return Err(shape()),
        };
        self.result.expectations += 1;
        if !holds {
            self.result.failures.push(Failure::Counter { line, got });
        }
        Ok(())
    }

    fn finish(mut self) -> TestResult {
        for (number, port) in self.ports {
            self.result.failures.extend(port.failures(number));
        }
        self.result
    }
}
