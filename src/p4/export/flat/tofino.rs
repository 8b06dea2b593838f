//! Rewrites what Tofino has no instruction for, or refuses it.
//!
//! An ALU works on one container of 32 bits at most. So a wider comparison is made of its halves,
//! side by side in the same stage, and the gateway that reads the result puts them together.
//! Tofino-1 cannot compare at all: there a subtraction stops at 0, and the gateway tests for that.

use std::collections::HashMap;

use super::super::condition::Condition;
use super::super::formula::{Formula, is_comparison};
use super::super::source::{Form, Source};
use super::super::target::Target;
use super::list::{Flat, FlatOp, Query, Work};
use crate::base::{Error, Result};
use crate::pipeline::{ClassSet, Digest, Field, HashFunction, Operator, Part, Reg, Wire};

const CONTAINER_BITS: [u32; 3] = [8, 16, 32];
const WIDEST: u32 = 32;

/// Where a value comes from.
#[derive(Clone, Copy)]
struct Made {
    stage: u32,
    by_a_table: bool,
}

struct Rewriter<'a> {
    flat: &'a mut Flat,
    source: &'a Source<'a>,
    made: HashMap<Reg, Made>,
    /// The conditions that some flags stand for.
    meanings: HashMap<Reg, Condition>,
    /// The operands that were given containers of their own.
    copies: HashMap<(ClassSet, Wire), Reg>,
}

pub fn use_its_instructions(flat: &mut Flat, source: &Source) -> Result<()> {
    let ops = std::mem::take(&mut flat.ops);
    let (made, meanings, copies) = Default::default();
    let mut rewriter = Rewriter { flat, source, made, meanings, copies };
    for op in ops {
        let op = FlatOp { when: rewriter.spelt_out(&op.when), ..op };
        match &op.work {
            Work::Query(query) => rewriter.check(query).map(|()| rewriter.push(op.clone()))?,
            Work::Write { result, value, otherwise } => rewriter.write(&op, *result, value, otherwise)?,
            Work::Merge { .. } => rewriter.push(op),
        }
    }
    Ok(())
}

impl Rewriter<'_> {
    fn push(&mut self, op: FlatOp) {
        let made = Made { stage: op.last, by_a_table: op.query().is_some() };
        self.made.extend(op.results().into_iter().map(|result| (result, made)));
        self.flat.ops.push(op);
    }

    fn spelt_out(&self, condition: &Condition) -> Condition {
        condition.rewrite(&|comparison| match comparison {
            Condition::Equals { wire, value, .. } if wire.width() == 1 => {
                let meaning = self.flat.whole(wire).and_then(|flag| self.meanings.get(&flag));
                meaning.map_or(comparison.clone(), |meaning| meaning.clone().wanted(*value == 1))
            }
            other => other.clone(),
        })
    }

    fn check(&self, query: &Query) -> Result<()> {
        let table = self.source.table(query.table);
        let cause = match self.source.form(query.table) {
            Form::Register(_) if !CONTAINER_BITS.contains(&table.data_bits()) => {
                format!("its registers have 8, 16 or 32 bits, and not {}", table.data_bits())
            }
            Form::Register(_) if significant_bits(&query.operand) > table.data_bits() => {
                "an operand may not be wider than its register".to_owned()
            }
            Form::Bucketed { index_bits, .. } => {
                match query.key.slice(query.key.width() - index_bits, index_bits).0[..] {
                    [Part::Bits { .. }] => return Ok(()),
                    _ => "a bucket's number has to come from one register or field".to_owned(),
                }
            }
            _ => return Ok(()),
        };
        Err(Error::input(format!("Tofino cannot hold the table `{}`: {cause}", table.name)))
    }

    fn refuse(&self, result: Reg, what: &str, advice: &str) -> Error {
        let (chip, name) = (self.source.target.name(), &self.flat.values[result.0].name);
        Error::input(format!("{chip} has no instruction for {what}, which `{name}` needs; {advice}"))
    }

    fn write(&mut self, op: &FlatOp, result: Reg, value: &Formula, otherwise: &Wire) -> Result<()> {
        let truth = match value {
            Formula::Binary(Operator::Hash, ..)
            | Formula::Digest(Digest { function: HashFunction::Mix { .. }, .. }) => {
                return Err(self.refuse(result, "`hash`", "use `crc32` or `crc16`, or --target bmv2"));
            }
            Formula::Binary(Operator::Shl | Operator::Shr | Operator::Pick, ..) => {
                let advice = "shift by a constant, or use --target bmv2";
                return Err(self.refuse(result, "a shift by a register", advice));
            }
            Formula::Binary(operator @ (Operator::Both | Operator::Either), a, b) => {
                let terms = [a, b].map(|wire| self.spelt_out(&Condition::equals(wire, 0).negated()));
                if *operator == Operator::Both { Condition::all(terms) } else { Condition::any(terms) }
            }
            Formula::Binary(operator, a, b) if is_comparison(*operator) => {
                self.compare(op, result, *operator, [a, b])?
            }
            _ => {
                self.push(op.clone());
                return Ok(());
            }
        };
        self.set_where(op, result, truth, otherwise);
        Ok(())
    }

    /// Makes `result` 1 where `truth` holds and 0 elsewhere, as far as `op` runs.
    fn set_where(&mut self, op: &FlatOp, result: Reg, truth: Condition, otherwise: &Wire) {
        let bits = self.flat.values[result.0].bits;
        let mut cleared = Wire::constant(0, bits);
        if op.when == Condition::ALWAYS && bits == 1 {
            // One instruction can write the flag itself.
            if let Some(FlatOp { work: Work::Write { result: flag, .. }, .. }) = self.flat.ops.last_mut()
                && truth == Condition::flag(*flag)
                && flag.0 >= self.source.mapping.lowered.values.len()
            {
                *flag = result;
                self.made.insert(result, Made { stage: op.last, by_a_table: false });
                return;
            }
            self.meanings.insert(result, truth.clone());
        } else if op.when != Condition::ALWAYS {
            let between = self.flat.declare(self.flat.values[result.0].name.clone(), bits);
            let work =
                Work::Write { result: between, value: Formula::Copy(cleared), otherwise: otherwise.clone() };
            self.push(FlatOp { work, ..op.clone() });
            cleared = self.flat.wire(between);
        }
        let work = Work::Write { result, value: Formula::constant(1, bits), otherwise: cleared };
        self.push(FlatOp { when: Condition::all([op.when.clone(), truth]), work, ..op.clone() });
    }

    /// The condition that the `operands` stand in the relation `operator`.
    fn compare(
        &mut self,
        op: &FlatOp,
        result: Reg,
        operator: Operator,
        operands: [&Wire; 2],
    ) -> Result<Condition> {
        use Operator::*;
        let bits = operands.map(significant_bits).into_iter().fold(1, u32::max);
        let name = self.flat.values[result.0].name.clone();
        if self.source.target == Target::Tofino1 {
            if bits > WIDEST {
                let what = format!("a comparison of {bits} bits");
                return Err(self.refuse(result, &what, "compare 32 bits at most, or use --chip tofino2"));
            }
            return Ok(self.subtract(op, name, operator, operands.map(|wire| wire.resize(bits))));
        }
        let mut flag = |suffix: &str, operator, low: u32, width: u32| {
            let [a, b] = operands.map(|wire| self.operand(op, wire.resize(bits).slice(low, width)));
            Condition::flag(self.compute(op, format!("{name}{suffix}"), 1, Formula::Binary(operator, a, b)))
        };
        if bits <= WIDEST {
            return Ok(flag("", operator, 0, bits));
        }
        let low = flag("_low", operator, 0, WIDEST);
        let mut high = |suffix, operator| flag(suffix, operator, WIDEST, bits - WIDEST);
        Ok(match operator {
            Eq => Condition::all([high("_high", Eq), low]),
            Ne => Condition::any([high("_high", Ne), low]),
            _ => {
                let decided = high("_high", if matches!(operator, Lt | Le) { Lt } else { Gt });
                Condition::any([decided, Condition::all([high("_tied", Eq), low])])
            }
        })
    }

    /// [`Rewriter::compare`] with no instruction that compares.
    fn subtract(&mut self, op: &FlatOp, name: String, operator: Operator, [a, b]: [Wire; 2]) -> Condition {
        use Operator::*;
        if let (Eq | Ne, Some(value)) = (operator, b.as_constant()) {
            return Condition::equals(&a, value as u64).wanted(operator == Eq);
        }
        let bits = a.width().next_power_of_two().max(CONTAINER_BITS[0]);
        let [a, b] = [a, b].map(|wire| self.operand(op, wire.resize(bits)));
        let formula = match operator {
            Eq | Ne => Formula::Binary(Xor, a, b),
            Le | Gt => Formula::Excess(a, b),
            _ => Formula::Excess(b, a),
        };
        let rest = self.compute(op, format!("{name}_gap"), bits, formula);
        Condition::equals(&self.flat.wire(rest), 0).wanted(matches!(operator, Eq | Le | Ge))
    }

    fn compute(&mut self, op: &FlatOp, name: String, bits: u32, value: Formula) -> Reg {
        let result = self.flat.declare(name, bits);
        let work = Work::Write { result, value, otherwise: Wire::default() };
        self.push(FlatOp { when: Condition::ALWAYS, work, ..op.clone() });
        result
    }

    /// `wire` where an ALU can compute with it: alone in a container, a constant, or a table's data.
    fn operand(&mut self, op: &FlatOp, wire: Wire) -> Wire {
        let is_data =
            |value: Reg| self.made.get(&value).is_some_and(|made| made.by_a_table && made.stage == op.last);
        let fills_a_container = match wire.0[..] {
            [Part::Bits { low, width, .. }] => low % 8 == 0 && CONTAINER_BITS.contains(&width),
            _ => false,
        };
        let is_own = self.flat.whole(&wire).is_some_and(|value| Field::of(value).is_none());
        if fills_a_container || is_own || wire.reads().all(is_data) {
            return wire;
        }
        let key = (op.classes, wire.clone());
        if !self.copies.contains_key(&key) {
            let ready =
                wire.reads().filter_map(|value| self.made.get(&value)).map(|made| made.stage + 1).max();
            let stage = ready.unwrap_or(0).min(op.last);
            let owner = wire.reads().next().map_or("", |value| &self.flat.values[value.0].name);
            let (name, early) = (format!("{owner}_bits"), FlatOp { first: stage, last: stage, ..op.clone() });
            let copy = self.compute(&early, name, wire.width(), Formula::Copy(wire));
            self.copies.insert(key.clone(), copy);
        }
        self.flat.wire(self.copies[&key])
    }
}

/// The bits of `wire` from the highest that may be set.
fn significant_bits(wire: &Wire) -> u32 {
    let top = |(part, at): (Part, u32)| match part {
        Part::Constant { value: 0, .. } => 0,
        Part::Constant { value, .. } => at + u64::BITS - value.leading_zeros(),
        Part::Bits { width, .. } => at + width,
    };
    wire.placed().map(top).max().unwrap_or(0)
}
