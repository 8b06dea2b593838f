//! The pipeline so far, and how operations are added to it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::headers::Headers;
use crate::base::{Error, Result};
use crate::p4::catalog::Catalog;
use crate::p4::document::{Document, Source};
use crate::p4::entries::ControlPlane;
use crate::p4::limbs::limbs;
use crate::pipeline::{
    Effect, Expr, Framing, Lookup, Operation, Operator, ParseStep, Part, Pipeline, Reg, TableId, Wire,
};

/// The most operations that a program may come to, and the most conditions around one.
const MOST_OPERATIONS: usize = 20_000;
const MOST_CONDITIONS: usize = 200;

/// How much of a statement's text goes into the names of its registers.
const FRAGMENT_CHARS: usize = 60;

/// The registers that sum the bytes by which one header made the packet longer and shorter.
pub struct Resized {
    pub added: Reg,
    pub removed: Reg,
}

pub struct Translator<'a> {
    pub document: &'a Document,
    pub headers: &'a Headers,
    pub catalog: &'a Catalog,
    pub plane: &'a ControlPlane,
    pub pipeline: Pipeline,
    pub framing: Framing,
    /// The conditions under which what is being translated runs.
    pub guard: Vec<Expr>,
    /// Its line in the P4 source, and its text.
    pub place: Arc<str>,
    pub fragment: String,
    /// The arguments of the action at hand.
    pub arguments: Vec<Wire>,
    /// Present outside the controls, where operations are steps of the parser or the deparser.
    pub steps: Option<Vec<ParseStep>>,
    /// The registers that such steps, or the switch itself, write.
    pub written_outside: BTreeSet<Reg>,
    /// The tables that hold each array of the catalog.
    pub arrays: BTreeMap<usize, Vec<TableId>>,
    /// One for each header.
    pub resized: Vec<Resized>,
    pub warnings: BTreeSet<String>,
    /// How many operations and steps there are so far.
    pub emitted: usize,
}

impl Translator<'_> {
    /// What follows comes from `source`, if that is known.
    pub fn locate(&mut self, source: Option<&Source>) {
        if let Some(source) = source {
            self.place = source.to_string().into();
            self.fragment = source.source_fragment.chars().take(FRAGMENT_CHARS).collect();
        }
    }

    pub fn warn(&mut self, text: &str) {
        self.warnings.insert(format!("{}: {text}", self.place));
    }

    /// A new register. It is named after the source text that needs it.
    pub fn temporary(&mut self, bits: u32) -> Wire {
        let mut wire = Wire::default();
        for limb in limbs(bits) {
            let reg = self.pipeline.declare(format!("({})", self.fragment), limb.bits);
            wire = self.pipeline.wire(reg).join(wire);
        }
        wire
    }

    fn count(&mut self) -> Result<()> {
        self.emitted += 1;
        if self.emitted > MOST_OPERATIONS {
            return Err(Error::input(format!(
                "programs of more than {MOST_OPERATIONS} operations are not supported"
            )));
        } else if self.guard.len() > MOST_CONDITIONS {
            return Err(Error::input(format!(
                "more than {MOST_CONDITIONS} nested conditions are not supported"
            )));
        }
        Ok(())
    }

    /// Adds a step of the parser.
    pub fn step(&mut self, step: ParseStep) -> Result<()> {
        self.count()?;
        let step =
            if self.guard.is_empty() { step } else { ParseStep::When(self.guard.clone(), Box::new(step)) };
        let steps = self.steps.as_mut().ok_or_else(|| Error::input("a control cannot read the packet"))?;
        steps.push(step);
        Ok(())
    }

    fn operate(&mut self, effect: Effect) -> Result<()> {
        self.count()?;
        self.pipeline.operations.push(Operation { guard: self.guard.clone(), effect });
        self.framing.places.push(Arc::clone(&self.place));
        Ok(())
    }

    /// Gives the whole register `target` the low bits of `value`.
    pub fn set(&mut self, target: Reg, value: Expr) -> Result<()> {
        let wire = self.pipeline.wire(target);
        if self.steps.is_none() {
            return self.operate(Effect::Assign { target: wire, value });
        }
        self.written_outside.insert(target);
        let all_ones = Expr::Wire(Wire::constant(u64::MAX, wire.width()));
        let value =
            if value.width() > wire.width() { Expr::binary(Operator::And, value, all_ones) } else { value };
        self.step(ParseStep::Set(target, value))
    }

    /// Copies `source`, cut or filled with zeros, to the whole registers of `target`.
    pub fn copy(&mut self, target: &Wire, source: &Wire) -> Result<()> {
        let mut source = source.resize(target.width());
        if source == *target {
            return Ok(());
        } else if target.0.len() > 1 && source.reads().any(|read| target.reads().any(|own| own == read)) {
            source = self.snapshot(&source)?;
        }
        for (part, at) in target.placed() {
            let Part::Bits { reg, width, .. } = part else {
                return Err(Error::input("it writes something that cannot be written"));
            };
            self.set(reg, Expr::Wire(source.slice(at, width)))?;
        }
        Ok(())
    }

    /// A copy of `wire` that later writes leave alone.
    pub fn snapshot(&mut self, wire: &Wire) -> Result<Wire> {
        let copy = self.temporary(wire.width());
        self.copy(&copy, wire)?;
        Ok(copy)
    }

    /// The low `bits` of `value`, which are 64 at most.
    pub fn compute(&mut self, value: Expr, bits: u32) -> Result<Wire> {
        if value.reads().is_empty() {
            return Ok(Wire::constant(value.evaluate(&[]), bits));
        }
        let result = self.pipeline.declare(format!("({})", self.fragment), bits);
        self.set(result, value)?;
        Ok(self.pipeline.wire(result))
    }

    /// A flag that keeps whether `condition` holds now, to steer what follows.
    pub fn decide(&mut self, condition: Expr) -> Result<Wire> {
        let flag = self.pipeline.declare(format!("if ({})", self.fragment), 1);
        self.framing.steering.insert(flag);
        self.set(flag, condition)?;
        Ok(self.pipeline.wire(flag))
    }

    /// Translates `body` so that it runs only where `condition` holds now.
    pub fn when(&mut self, condition: Expr, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match condition.reads().is_empty().then(|| condition.evaluate(&[])) {
            Some(0) => Ok(()),
            Some(_) => body(self),
            None => {
                let flag = self.decide(condition)?;
                self.under(Expr::equals(flag, 1), body)
            }
        }
    }

    /// Translates `body` so that it runs only where `test` holds, of which `body` changes no input.
    pub fn under(&mut self, test: Expr, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.guard.push(test);
        let translated = body(self);
        self.guard.pop();
        translated
    }

    /// Adds a lookup in `table` that gives its first `fields` data fields, and returns it.
    pub fn look_up(&mut self, table: TableId, key: Wire, operand: Wire, fields: usize) -> Result<Lookup> {
        if self.steps.is_some() {
            return Err(Error::input("registers, counters and meters in a parser are not supported"));
        }
        let (name, own) =
            (self.pipeline.tables[table].name.clone(), self.pipeline.tables[table].fields.clone());
        let hit = self.pipeline.declare(format!("{name}.hit"), 1);
        self.framing.steering.insert(hit);
        let data = own[..fields]
            .iter()
            .map(|field| self.pipeline.declare(format!("{name}.{}", field.name), field.bits));
        let lookup = Lookup { table, key, operand, hit, data: data.collect() };
        self.operate(Effect::Lookup(lookup.clone()))?;
        Ok(lookup)
    }
}
