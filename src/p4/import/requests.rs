//! The statements that tell the switch what to do with the packet.

use serde_json::Value;

use super::node::Node;
use super::translator::Translator;
use crate::base::{Error, Result};
use crate::pipeline::{Framing, Operator, Reg, Wire};

impl Translator<'_> {
    pub fn instruct_switch(&mut self, name: &str, parameters: &[Value]) -> Result<()> {
        let signals = self.framing.signals;
        match (name, parameters) {
            // The argument may be an action's own copy of the standard metadata, which p4c copies back.
            ("mark_to_drop", [metadata]) => self.each_header(metadata, |this, header| {
                let field = |name| this.headers.field_named(header, name).map(|field| field.wire);
                this.mark_to_drop(&field("egress_spec")?, &field("mcast_grp")?)
            }),
            ("drop" | "mark_to_drop", []) => self.mark_to_drop(
                &self.pipeline.wire(signals.egress_spec),
                &self.pipeline.wire(signals.multicast_group),
            ),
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
            ("truncate", [length]) => self.truncate(length),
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

    fn mark_to_drop(&mut self, egress_spec: &Wire, multicast_group: &Wire) -> Result<()> {
        self.assign(egress_spec, &Node::number(Framing::DROP_PORT))?;
        self.assign(multicast_group, &Node::number(0))
    }

    /// The shortest length wins. The signal holds it with 1 added, so that 0 can mean none.
    fn truncate(&mut self, length: &Value) -> Result<()> {
        let signal = self.framing.signals.truncate;
        let old = Node::unsigned(self.pipeline.wire(signal));
        let length = self.node(length)?;
        let new = Node::binary(Operator::Add, Node::unsigned(self.wire(&length, 32)?), Node::number(1));
        let shorter = Node::binary(Operator::Lt, new.clone(), old.clone());
        let replaces = Node::binary(Operator::Either, old.clone().negated(), shorter);
        self.signal(signal, &Node::choice(replaces, new, old))
    }

    fn signal(&mut self, signal: Reg, value: &Node) -> Result<()> {
        self.assign(&self.pipeline.wire(signal), value)
    }
}
