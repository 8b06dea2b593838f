//! Each packet's result, for the library.

use std::net::IpAddr;

use crate::base::Result;
use crate::sim::{Batch, Machine, Sink, Verdict, destination};

/// What became of one packet: a row of `--packet-log`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet {
    /// Its place in the trace, from 0.
    pub number: u64,
    /// As it arrived, if it has a sound IP header.
    pub destination: Option<IpAddr>,
    /// `"forward"`, or why it was dropped, such as `"no_route"`.
    pub verdict: &'static str,
    /// If it was forwarded.
    pub next_hop: Option<String>,
    /// The simulated cycle in which it reached its pipe.
    pub arrive_cycle: u64,
    /// The cycle in which it left, if it was forwarded.
    pub depart_cycle: Option<u64>,
}

/// Hands each packet to a function.
pub struct EachPacket<F>(pub F);

impl<F: FnMut(Packet)> Sink for EachPacket<F> {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        for (index, packet) in batch.packets.iter().enumerate() {
            let forwarded = packet.verdict == Verdict::Forward;
            (self.0)(Packet {
                number: batch.first + index as u64,
                destination: destination(batch, index).map(|(family, bits)| family.address(bits)),
                verdict: packet.verdict.name(),
                next_hop: forwarded.then(|| machine.pipeline.hops.text(packet.hop).into_owned()),
                arrive_cycle: packet.arrive.0,
                depart_cycle: forwarded.then(|| batch.left(index).0),
            });
        }
        Ok(())
    }
}
