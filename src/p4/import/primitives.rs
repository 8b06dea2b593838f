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
use crate::pipeline::{Digest, Expr, Framing, HashFunction, Operator, Reg, Wire};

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
            (name, [target, .., last]) if operator_of(name).is_some() => {
                let first = &primitive.parameters[primitive.parameters.len() - 2];
                let value = Node::binary(
                    operator_of(name).unwrap_or(Operator::Add),
                    self.node(first)?,
                    self.node(last)?,
                );
                self.store(target, &value)
            }
            (name, parameters) => self.instruct_switch(name, parameters),
        }
    }

    /// The statements that tell the switch what to do with the packet.
    fn instruct_switch(&mut self, name: &str, parameters: &[Value]) -> Result<()> {
        let signals = self.framing.signals;
        match (name, parameters) {
            ("mark_to_drop", [metadata]) => self.each_header(metadata, Self::mark_to_drop),
            ("drop" | "mark_to_drop", []) => {
                self.signal(signals.egress_spec, &Node::number(Framing::DROP_PORT))?;
                self.signal(signals.multicast_group, &Node::number(0))
            }
            ("clone_ingress_pkt_to_egress" | "clone_egress_pkt_to_egress", [session, list]) => {
                self.framing.clones_in_egress |=
                    self.framing.first_of_egress <= self.pipeline.operations.len();
                let session = self.node(session)?;
                let session = Wire::constant(1, 1).join(self.wire(&session, Framing::SESSION_BITS)?);
                self.signal(signals.clone, &Node::unsigned(session))?;
                let list = self.node(list)?;
                self.signal(signals.clone_list, &list)
            }
            ("resubmit" | "recirculate", [list]) => {
                self.framing.loops = true;
                let list = self.node(list)?;
                self.signal(if name == "resubmit" { signals.resubmit } else { signals.recirculate }, &list)
            }
            ("truncate", [length]) => {
                let old = Node::unsigned(self.pipeline.wire(signals.truncate));
                let length = self.node(length)?;
                let new =
                    Node::binary(Operator::Add, Node::unsigned(self.wire(&length, 32)?), Node::number(1));
                let shorter = Node::binary(Operator::Lt, new.clone(), old.clone());
                let replaces = Node::binary(Operator::Either, old.clone().negated(), shorter);
                self.signal(signals.truncate, &Node::choice(replaces, new, old))
            }
            ("assert" | "assume", [condition]) => {
                let fails = self.node(condition)?.negated();
                let fails = self.condition(&fails)?;
                self.when(fails, |this| this.signal(signals.failed, &Node::number(1)))
            }
            ("generate_digest", _) => {
                self.warn("`digest` tells no one, as there is no controller");
                Ok(())
            }
            ("log_msg", _) => {
                self.warn("`log_msg` prints nothing; `rmtsim explain` follows a packet");
                Ok(())
            }
            _ => Err(Error::input(format!("`{name}` with {} parameters is not supported", parameters.len()))),
        }
    }

    /// `metadata` may be an action's own copy of the standard metadata, which p4c copies back afterwards.
    fn mark_to_drop(&mut self, metadata: usize) -> Result<()> {
        for (name, value) in [("egress_spec", Framing::DROP_PORT), ("mcast_grp", 0)] {
            let field = self.headers.field_at(metadata, self.headers.position(metadata, name)?)?;
            self.assign(&field.wire, &Node::number(value))?;
        }
        Ok(())
    }

    fn signal(&mut self, signal: Reg, value: &Node) -> Result<()> {
        self.assign(&self.pipeline.wire(signal), value)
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

    fn each_header(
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
        Some(size) if size > mask(hash.extent().bits) => hash,
        Some(size) if size.is_power_of_two() => Node::binary(Operator::And, hash, Node::number(size - 1)),
        _ => Node::binary(Operator::Mod, hash, size),
    }
}
