//! The statements of actions and parser states.

use serde_json::Value;

use super::header_ops::Shift;
use super::headers::LENGTH_BITS;
use super::node::Node;
use super::syntax::{Candidates, text, unwrapped};
use super::translator::Translator;
use crate::base::bits::mask;
use crate::base::{Error, Result};
use crate::p4::document::Primitive;
use crate::pipeline::{Digest, Expr, HashFunction, Operator, Wire};

/// The operator of one of P4_14's statements, which write their first parameter.
fn operator_of(name: &str) -> Option<Operator> {
    Some(match name {
        "add" | "add_to_field" => Operator::Add,
        "subtract" | "subtract_from_field" => Operator::Sub,
        "bit_and" => Operator::And,
        "bit_or" => Operator::Or,
        "bit_xor" => Operator::Xor,
        "shift_left" => Operator::Shl,
        "shift_right" => Operator::Shr,
        _ => return None,
    })
}

impl Translator<'_> {
    pub fn primitive(&mut self, primitive: &Primitive) -> Result<()> {
        self.locate(primitive.source_info.as_ref());
        match (primitive.op.as_str(), &primitive.parameters[..]) {
            ("assign" | "modify_field" | "set" | "assign_VL", [target, source]) => {
                self.assign_field(target, source)
            }
            ("add_header", [header]) => self.each_header(header, Self::add_header),
            ("add_header_fast", [header]) => self.each_header(header, Self::mark_valid),
            ("remove_header", [header]) => self.each_header(header, Self::remove_header),
            ("assign_header" | "copy_header", [target, source]) => self
                .each_header(source, |this, source| {
                    this.each_header(target, |this, target| this.assign_header(target, source))
                }),
            ("assign_union", [target, source]) => {
                let (targets, sources) = (self.unions(target)?, self.unions(source)?);
                self.each(&sources, |this, &source| {
                    this.each(&targets, |this, &target| this.assign_union(target, source))
                })
            }
            ("assign_header_stack" | "assign_union_stack", [target, source]) => {
                self.assign_stack(self.stack(target)?, self.stack(source)?)
            }
            (name @ ("push" | "pop"), [stack, count]) => {
                let count = self.constant(count)?.min(u32::MAX.into()) as usize;
                self.shift_stack(
                    self.stack(stack)?,
                    if name == "push" { Shift::Push } else { Shift::Pop },
                    count,
                )
            }
            ("register_read", [target, array, index]) => self.read_register(target, array, index),
            ("register_write", [array, index, value]) => self.write_register(array, index, value),
            ("count", [array, index]) => self.count_packet(array, index),
            ("execute_meter", [array, index, target]) => self.execute_meter(array, index, target),
            ("modify_field_with_hash_based_offset", [target, base, calculation, size]) => {
                let hash =
                    Node::Digest(self.named_calculation(text(unwrapped(calculation).1)?)?.without_payload()?);
                let (base, size) = (self.node(base)?, self.node(size)?);
                self.store(target, &Node::binary(Operator::Add, base, within(hash, size)))
            }
            ("modify_field_rng_uniform", [target, low, high]) => self.random(target, low, high),
            ("no_op", _) => Ok(()),
            // With two parameters, the target is the first operand too.
            (name, parameters @ [.., first, second]) if let Some(operator) = operator_of(name) => {
                let value = Node::binary(operator, self.node(first)?, self.node(second)?);
                self.store(&parameters[0], &value)
            }
            (name, parameters) => self.instruct_switch(name, parameters),
        }
    }

    pub fn constant(&mut self, json: &Value) -> Result<u64> {
        self.node(json)?.as_number().ok_or_else(|| Error::input("only a constant is supported here"))
    }

    /// Translates `body` for each candidate, so that it runs for the one that is meant at the start.
    pub fn each<T>(
        &mut self,
        candidates: &Candidates<T>,
        mut body: impl FnMut(&mut Self, &T) -> Result<()>,
    ) -> Result<()> {
        let mut flags = Vec::new();
        for when in candidates.iter().filter_map(|candidate| candidate.when.as_ref()) {
            let condition = self.condition(when)?;
            flags.push(self.decide(condition)?);
        }
        for (position, candidate) in candidates.iter().enumerate() {
            match flags.get(position) {
                Some(flag) => self.under(Expr::equals(flag.clone(), 1), |this| body(this, &candidate.it))?,
                None => body(self, &candidate.it)?,
            }
        }
        Ok(())
    }

    pub fn each_header(
        &mut self,
        json: &Value,
        mut body: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let candidates = self.header_candidates(json)?;
        self.each(&candidates, |this, &header| body(this, header))
    }

    /// Gives the field that `target` names a `value`.
    pub fn store(&mut self, target: &Value, value: &Node) -> Result<()> {
        let targets = self.fields(target)?;
        self.each(&targets, |this, field| this.assign(&field.wire, value))
    }

    /// A varbit field takes its source's length too.
    fn assign_field(&mut self, target: &Value, source: &Value) -> Result<()> {
        let targets = self.fields(target)?;
        if targets.iter().all(|target| target.it.length.is_none()) {
            let value = self.node(source)?;
            return self.each(&targets, |this, field| this.assign(&field.wire, &value));
        }
        let sources = self.fields(source)?;
        self.each(&sources, |this, source| {
            this.each(&targets, |this, target| {
                let (Some(to), Some(from), true) =
                    (target.length, source.length, source.wire.width() <= target.wire.width())
                else {
                    return Err(Error::input("a varbit field can only be given one that is no wider"));
                };
                this.copy(&target.wire, &source.wire)?;
                this.copy(&Wire::of(to, LENGTH_BITS), &Wire::of(from, LENGTH_BITS))
            })
        })
    }

    /// A hash of the packet's number stands in for the draw, so that a run can be repeated.
    fn random(&mut self, target: &Value, low: &Value, high: &Value) -> Result<()> {
        let (entropy, seed) = (self.pipeline.wire(self.framing.signals.entropy), self.emitted as u64);
        let draw = Node::Digest(Digest::of(HashFunction::Mix { seed }, entropy));
        let (low, high) = (self.node(low)?, self.node(high)?);
        let count = match (low.as_number(), high.as_number()) {
            (Some(0), Some(u64::MAX)) => return self.store(target, &draw),
            (Some(low), Some(high)) => Node::number(high.saturating_sub(low) + 1),
            _ => {
                let span = Node::binary(Operator::Sub, high.clone(), low.clone());
                Node::unsigned(self.wire(&Node::binary(Operator::Add, span, Node::number(1)), 64)?)
            }
        };
        let in_order = self.condition(&Node::binary(Operator::Le, low.clone(), high))?;
        self.when(in_order, |this| this.store(target, &Node::binary(Operator::Add, low, within(draw, count))))
    }
}

/// `hash` modulo `size`, where a size of 0 counts as 1.
fn within(hash: Node, size: Node) -> Node {
    match size.as_number().map(|size| size.max(1)) {
        Some(size) if size > mask(hash.integer_type().bits) => hash,
        Some(size) if size.is_power_of_two() => Node::binary(Operator::And, hash, Node::number(size - 1)),
        _ => Node::binary(Operator::Mod, hash, size),
    }
}
