//! From the compiler's operations to the list.

use super::super::condition::Condition;
use super::super::formula::Formula;
use super::super::source::{Form, Source};
use super::list::{Exit, Flat, FlatOp, Query, Work};
use crate::compile::{Action, Answer, Computation, Op, Test};
use crate::pipeline::{ClassId, Field, Operator, Reg, Wire};

pub fn read(source: &Source) -> Flat {
    let lowered = &source.mapping.lowered;
    let mut flat = Flat { values: lowered.values.clone(), ops: Vec::new(), exits: Vec::new() };
    for (op, moment) in lowered.ops.iter().zip(&source.mapping.moments) {
        if is_next_hop_lookup(op) || op.outputs().iter().any(|&value| choice(value, source).is_some()) {
            continue;
        }
        let tests = own_tests(op, source).iter();
        let tests = tests.map(|test| Condition::equals(&low(&test.wire), test.value).wanted(test.equal));
        let (mut when, work) = (Condition::all(tests), work(op, source));
        match &work {
            Work::Write { result, value, .. } => name_a_temporary(&mut flat, *result, value),
            Work::Merge { .. } => when = Condition::ALWAYS,
            Work::Query(_) => {}
        }
        let first_piece = op.table().and_then(|table| source.mapping.pieces[table].first());
        let first = first_piece.map_or(moment.time, |piece| piece.time);
        flat.ops.push(FlatOp { classes: op.classes, when, first, last: moment.time, work });
    }
    flat.exits = lowered.answers.iter().map(|answer| exit(answer, source)).collect();
    flat
}

fn is_next_hop_lookup(op: &Op) -> bool {
    op.origin.is_none() && op.table().is_some()
}

/// The conditions among which one of the model's tables picks the winner `value`. Tofino gets a chain
/// of `else if` instead, which picks in the stage of the writes, and so saves the table's.
fn choice<'a>(value: Reg, source: &Source<'a>) -> Option<&'a Vec<Vec<Test>>> {
    source.mapping.lowered.choices.get(&value).filter(|_| source.target.is_tofino())
}

/// The tests of `op`, with the program's own in place of a test for a choice's winner.
fn own_tests<'a>(op: &'a Op, source: &Source<'a>) -> &'a [Test] {
    if let [only] = &op.when[..]
        && let Some(conditions) = only.wire.reads().find_map(|value| choice(value, source))
    {
        // Winners are numbered from 1.
        return &conditions[only.value as usize - 1];
    }
    &op.when
}

/// An operand is a wire's low 64 bits.
fn low(wire: &Wire) -> Wire {
    wire.slice(0, u64::BITS)
}

fn work(op: &Op, source: &Source) -> Work {
    let (result, computation, otherwise) = match &op.action {
        Action::Alu { result, value, otherwise, .. } => (*result, value, otherwise),
        Action::Lookup { table, key, operand, hit, data, .. } => {
            let is_stateful = matches!(source.form(*table), Form::Register(_));
            return Work::Query(Query {
                table: *table,
                slots: source.slots(*table),
                key: key.clone(),
                operand: if is_stateful { low(operand) } else { Wire::default() },
                hit: *hit,
                data: data.clone(),
            });
        }
    };
    let bits = source.mapping.lowered.values[result.0].bits;
    let value = match computation {
        Computation::Merge(own) => {
            let is_tested = |class: &ClassId| op.when[0].value == source.pipeline.classes[*class].value;
            if let Some(class) = op.classes.iter().find(is_tested) {
                return Work::Merge { result, class, own: own.resize(bits), others: otherwise.resize(bits) };
            }
            Formula::Copy(own.resize(bits))
        }
        Computation::Copy(wire) => Formula::Copy(wire.resize(bits)),
        Computation::Binary(operator, a, b) => binary(*operator, low(a), low(b), bits),
        Computation::Digest(digest) => Formula::Digest(digest.clone()),
        Computation::Branch(_) => unreachable!("only P4 programs branch, and they are not exported"),
    };
    let value = value.as_constant(bits).map_or(value, |constant| Formula::constant(constant, bits));
    Work::Write { result, value, otherwise: otherwise.resize(bits) }
}

/// A shift by a constant is wiring.
fn binary(operator: Operator, a: Wire, b: Wire, bits: u32) -> Formula {
    let by = b.as_constant().map(|by| by.min(u64::BITS.into()) as u32);
    let wired = match (operator, by) {
        (Operator::Shl, Some(by)) => a.join(Wire::default().resize(by)),
        (Operator::Shr, Some(by)) => a.slice(by, u64::BITS),
        (Operator::Pick, Some(by)) => a.slice(by, 1),
        _ => return Formula::Binary(operator, a, b),
    };
    Formula::Copy(wired.resize(bits))
}

/// Names a value that no register of the program holds after its operand and its operator.
fn name_a_temporary(flat: &mut Flat, result: Reg, value: &Formula) {
    let Some((subject, _)) = flat.values[result.0].name.split_once('#') else { return };
    let operand = value.reads().into_iter().find(|&value| Field::of(value).is_none());
    let owner = operand.map_or(subject, |operand| &flat.values[operand.0].name);
    let what = match value {
        Formula::Binary(Operator::Add, ..) => "sum",
        Formula::Binary(Operator::Sub, ..) => "difference",
        Formula::Binary(Operator::Shl | Operator::Shr, ..) => "shifted",
        Formula::Binary(Operator::Eq, ..) => "equal",
        Formula::Binary(Operator::Ne, _, other) if other.as_constant() == Some(0) => "is_set",
        Formula::Binary(Operator::Ne, ..) => "differs",
        Formula::Binary(Operator::Lt, ..) => "less",
        Formula::Binary(Operator::Le, ..) => "at_most",
        Formula::Binary(Operator::Gt, ..) => "greater",
        Formula::Binary(Operator::Ge, ..) => "at_least",
        Formula::Binary(Operator::And, ..) => "masked",
        Formula::Binary(Operator::Both, ..) => "both",
        Formula::Binary(Operator::Either, ..) => "either",
        Formula::Binary(Operator::Pick, ..) => "picked",
        Formula::Binary(Operator::Hash, ..) | Formula::Digest(_) => "hashed",
        _ => "bits",
    };
    flat.values[result.0].name = format!("{}.{what}", owner.split('.').next().unwrap_or(owner));
}

fn exit(answer: &Answer, source: &Source) -> Exit {
    let (pipeline, mapping) = (source.pipeline, source.mapping);
    let mut exit = Exit {
        class: answer.class,
        next_hop: answer.next_hop.clone(),
        denied: Condition::NEVER,
        fields: Vec::new(),
        table: None,
        stage: 0,
    };
    for (op, moment) in mapping.lowered.ops.iter().zip(&mapping.moments) {
        if op.runs_for(answer.class) {
            exit.stage = exit.stage.max(moment.time);
            if let (Action::Lookup { table, key, .. }, true) = (&op.action, is_next_hop_lookup(op)) {
                (exit.table, exit.next_hop) = (Some(*table), key.clone());
            }
        }
    }
    for (register, wire) in pipeline.recorded().into_iter().zip(&answer.recorded) {
        match Field::of(register) {
            Some(field) if *wire != field.wire() => exit.fields.push((field, wire.clone())),
            None if pipeline.outputs.denied == Some(register) => {
                exit.denied = Condition::equals(wire, 0).negated();
            }
            _ => {}
        }
    }
    exit
}
