//! The fields through which a program and the switch around it speak to each other.

use std::collections::BTreeSet;

use super::headers::{Headers, LENGTH_BITS};
use super::syntax::unwrapped;
use super::translator::{Resized, Translator};
use crate::base::{Error, Result};
use crate::fib::Hops;
use crate::pipeline::{Class, Framing, Operation, Outputs, Part, Pipeline, Reg, Signals};

/// The widest port number.
const PORT_BITS: u32 = 16;
/// The fields that tell of the traffic manager's queues.
const QUEUE_FIELDS: [&str; 3] = ["enq_qdepth", "deq_qdepth", "deq_timedelta"];

/// A pipeline that has the registers of `headers` and of the signals, and no operations.
pub fn start(headers: &Headers) -> Result<(Pipeline, Signals)> {
    let class = |(name, value): (&str, u64)| Class {
        name: name.to_owned(),
        accepted: true,
        mark: Headers::IN_EGRESS,
        value,
    };
    let mut pipeline = Pipeline {
        registers: headers.registers.clone(),
        parsed: 0,
        classes: [("ingress", 0), ("egress", 1)].into_iter().map(class).collect(),
        tables: Default::default(),
        operations: Vec::new(),
        outputs: Outputs { next_hop: Headers::IN_EGRESS, denied: None, group: None },
        hops: Hops::default(),
        router: None,
        sections: Vec::new(),
        framing: None,
    };
    let port_bits = headers.standard("egress_spec").map(|field| field.width());
    let port_bits = port_bits.filter(|bits| (9..=PORT_BITS).contains(bits)).ok_or_else(|| {
        Error::input(
            "only the v1model architecture is supported, whose `standard_metadata` has an `egress_spec`",
        )
    })?;
    // A packet's next hop is its port, with 1 added.
    for port in 0..1 << port_bits {
        pipeline.hops.intern(&u32::to_string(&port));
    }
    let mut signal = |name: &str, bits: u32| match headers.standard(name).as_ref().map(|field| &field.0[..]) {
        Some(&[Part::Bits { reg, .. }]) => reg,
        _ => pipeline.declare(name, bits),
    };
    let signals = Signals {
        in_egress: Headers::IN_EGRESS,
        ingress_port: signal("ingress_port", port_bits),
        egress_spec: signal("egress_spec", port_bits),
        egress_port: signal("egress_port", port_bits),
        instance_type: signal("instance_type", 32),
        packet_length: signal("packet_length", 32),
        multicast_group: signal("mcast_grp", 16),
        replica: signal("egress_rid", 16),
        parser_error: signal("parser_error", 32),
        checksum_error: signal("checksum_error", 1),
        ingress_time: signal("ingress_global_timestamp", 48),
        queued_time: signal("enq_timestamp", 32),
        egress_time: signal("egress_global_timestamp", 48),
        frame_bytes: signal("frame bytes", 24),
        clock_ns: signal("clock", 64),
        entropy: signal("random bits", 32),
        clone: signal("clone session", Framing::SESSION_BITS + 1),
        clone_list: signal("clone field list", 16),
        resubmit: signal("resubmit field list", 16),
        recirculate: signal("recirculate field list", 16),
        truncate: signal("truncate after", 33),
        failed: signal("assertion failed", 1),
    };
    pipeline.outputs.next_hop = signals.egress_spec;
    Ok((pipeline, signals))
}

impl Translator<'_> {
    /// Notes what a copy of a packet loses and keeps, and what the switch needs to know its length.
    pub fn describe_metadata(&mut self) -> Result<()> {
        for header in &self.headers.all {
            match header.valid {
                Some(valid) => self.framing.headers.push((header.name.clone(), valid)),
                None => self.framing.metadata.extend(header.registers()),
            }
            let mut sum =
                |verb| self.pipeline.declare(format!("bytes {verb} with {}", header.name), LENGTH_BITS);
            self.resized.push(Resized { added: sum("added"), removed: sum("removed") });
        }
        self.framing.errors = self.document.errors.iter().map(|(name, code)| (*code, name.clone())).collect();
        for list in &self.document.field_lists {
            let mut kept = Vec::new();
            for element in &list.elements {
                match unwrapped(element) {
                    ("field", target) => {
                        let field = self.headers.field(target)?;
                        kept.extend(field.wire.reads().chain(field.length));
                    }
                    ("hexstr", _) => {}
                    (other, _) => {
                        return Err(Error::input(format!("a `{other}` in a field list is not supported")));
                    }
                }
            }
            self.framing.field_lists.insert(list.id, kept);
        }
        Ok(())
    }

    /// Headers' bytes are summed only for a program whose egress reads the packet's length.
    pub fn forget_unread_lengths(&mut self) {
        let (framing, operations) = (&mut self.framing, &self.pipeline.operations);
        let reads_length = |operation: &Operation| operation.reads().contains(&framing.signals.packet_length);
        if operations[framing.first_of_egress..].iter().any(reads_length) {
            let mut written: BTreeSet<Reg> = operations.iter().flat_map(Operation::writes).collect();
            written.extend(&self.written_outside);
            let used = |side: fn(&Resized) -> Reg| {
                self.resized.iter().map(side).filter(|sum| written.contains(sum)).collect()
            };
            framing.added_bytes = used(|sums| sums.added);
            framing.removed_bytes = used(|sums| sums.removed);
        }
    }

    pub fn note_queue_fields(&mut self) {
        let read: BTreeSet<Reg> = self.pipeline.operations.iter().flat_map(Operation::reads).collect();
        let is_read = |name: &&str| {
            self.headers.standard(name).is_some_and(|field| field.reads().any(|reg| read.contains(&reg)))
        };
        self.framing.queue_fields = QUEUE_FIELDS.into_iter().filter(is_read).collect();
    }
}
