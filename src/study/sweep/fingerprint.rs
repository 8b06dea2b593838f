//! A sweep's identity: a hash of what decides its results, by content and not by file name.
//!
//! It is the same on every machine. It guards against mistakes, not against forgery.

use std::io::Write;
use std::path::Path;

use super::{Point, SweepPlan};
use crate::base::Result;
use crate::base::bits::mix;
use crate::base::input::Input;
use crate::fib::{Fib, Prefix};
use crate::programs::{Built, emit};
use crate::study::{ChosenProgram, ProgramChoice, RunOptions, Traffic};

struct Hash(u64);

impl Hash {
    fn word(&mut self, word: u64) {
        self.0 = mix(self.0 ^ word).wrapping_add(1);
    }

    fn bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.word(byte.into());
        }
    }

    fn file(&mut self, path: &Path) -> Result<()> {
        let (mut input, mut buffer) = (Input::open(path)?, vec![0; 1 << 16]);
        input.allow_any_expansion(true);
        while let count @ 1.. = input.fill(&mut buffer)? {
            self.bytes(&buffer[..count]);
        }
        Ok(())
    }

    fn text(&mut self, text: &str) {
        self.word(text.len() as u64);
        self.bytes(text.as_bytes());
    }

    fn program(&mut self, built: &Built, fib: &Fib) {
        // A program too large to write out is told by the error, which gives its size.
        if let Err(error) = emit(built, fib, self) {
            self.text(&error.to_string());
        }
    }

    fn route(&mut self, prefix: Prefix, hop: u64) {
        let (bits, shape) = (prefix.first(), u64::from(prefix.length() << 8 | prefix.family().bits()));
        let shape = shape | u64::from(prefix.vrf().number()) << 32;
        for word in [(bits >> 64) as u64, bits as u64, shape, hop] {
            self.word(word);
        }
    }
}

impl Write for Hash {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.bytes(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

pub fn fingerprint(plan: &SweepPlan, points: &[Point], run: Option<&RunOptions>) -> Result<String> {
    let mut hash = Hash(0);
    hash.text(env!("CARGO_PKG_VERSION"));
    hash.text(&format!("{:?}", (plan.own_table, plan.next_hops, plan.headroom, plan.seed, plan.axes)));
    for route in plan.fib.all() {
        hash.route(route.prefix, route.hop.number());
    }
    for name in plan.fib.hops.names() {
        hash.text(name);
    }
    for ChosenProgram { choice, families } in plan.programs {
        match choice {
            ProgramChoice::Schemes(recipe) => hash.text(&format!("{:?}", recipe.params)),
            ProgramChoice::Auto(search) => hash.text(&format!("{search:?}")),
            ProgramChoice::File(file) => hash.program(&file.build(plan.fib, families)?, plan.fib),
            ProgramChoice::P4(program) => {
                hash.text(&program.route_tables());
                for path in program.inputs() {
                    hash.file(path)?;
                }
            }
        }
        for front in plan.with {
            if let Some(built) = front.build(plan.fib, families)? {
                hash.program(&built, plan.fib);
            }
        }
    }
    for point in points {
        hash.text(&format!("{:?}", (&point.chip, point.choice.name(), &point.families)));
    }
    if let Some(run) = run {
        hash.text(&format!("{:?}", (run.load, run.engine, run.verify, run.update_interval)));
        hash.text(&run.ports.identity());
        for update in run.updates.iter().flat_map(|updates| &updates.list) {
            hash.route(update.prefix, update.hop.map_or(u64::MAX, |hop| hop.number()));
        }
        match &run.traffic {
            Traffic::File(path) => hash.file(path)?,
            made => hash.text(&format!("{made:?}")),
        }
    }
    Ok(format!("{:016x}", hash.0))
}
