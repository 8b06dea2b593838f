//! What a program with its own headers and the switch around it tell each other.

use std::collections::BTreeSet;

use super::wire::Reg;

/// The registers through which a program and the switch speak. Most are v1model's standard metadata.
#[derive(Debug, Clone, Copy)]
pub struct Signals {
    pub in_egress: Reg,
    pub ingress_port: Reg,
    pub egress_spec: Reg,
    pub egress_port: Reg,
    pub instance_type: Reg,
    pub packet_length: Reg,
    pub multicast_group: Reg,
    pub replica: Reg,
    pub parser_error: Reg,
    pub checksum_error: Reg,
    /// Like the next two, it is in microseconds.
    pub ingress_time: Reg,
    pub queued_time: Reg,
    pub egress_time: Reg,
    /// The frame's length as the parser met it, for counters and meters.
    pub frame_bytes: Reg,
    pub clock_ns: Reg,
    /// What `random` draws on.
    pub entropy: Reg,
    /// The mirroring session to clone to, with a 1 above its bits; or 0 for no clone.
    pub clone: Reg,
    /// The field list that a clone keeps.
    pub clone_list: Reg,
    /// Like `recirculate`, it is the field list that the packet keeps as it goes round; or 0 if it does not.
    pub resubmit: Reg,
    pub recirculate: Reg,
    /// The most bytes that may leave, plus 1; or 0.
    pub truncate: Reg,
    /// An `assert` or `assume` has failed.
    pub failed: Reg,
}

impl Signals {
    /// What a program asks for, and a copy does not inherit.
    pub fn requests(&self) -> [Reg; 6] {
        [self.clone, self.clone_list, self.resubmit, self.recirculate, self.truncate, self.failed]
    }

    pub fn read_by_the_switch(&self) -> BTreeSet<Reg> {
        self.requests().into_iter().chain([self.egress_spec, self.multicast_group]).collect()
    }

    pub fn written_by_the_switch(&self) -> BTreeSet<Reg> {
        let ports = [self.in_egress, self.ingress_port, self.egress_spec, self.egress_port, self.replica];
        let packet =
            [self.instance_type, self.packet_length, self.checksum_error, self.frame_bytes, self.entropy];
        let times = [self.ingress_time, self.queued_time, self.egress_time, self.clock_ns];
        ports.into_iter().chain(packet).chain(times).chain([self.truncate]).collect()
    }
}
