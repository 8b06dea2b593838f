//! The deparser: a forwarded frame leaves with the fields that the program wrote, a lower TTL, and
//! checksums that suit them.

use super::checksums::{mend_header_checksum, mend_transport_checksum};
use super::packet::Batch;
use crate::fib::Family;
use crate::pipeline::standard::Description;
use crate::pipeline::{Field, Pipeline, Reg};
use crate::traffic::Link;
use crate::traffic::headers::{ipv4, ipv6, mpls, top_label};

pub struct Deparser {
    description: Description,
    /// The registers that a batch records for each packet. Those of header fields are written back.
    recorded: Vec<Reg>,
}

impl Deparser {
    pub fn new(pipeline: &Pipeline) -> Self {
        Self { description: Description::new(pipeline.takes_mpls()), recorded: pipeline.recorded() }
    }

    /// Puts the bytes with which the forwarded packet `index` leaves into `out`.
    pub fn deparse(&self, batch: &Batch, index: usize, out: &mut Vec<u8>) {
        let (packet, old) = (&batch.packets[index], batch.bytes(index));
        let (ip, family) = (packet.offset as usize, packet.family.unwrap_or(Family::Ipv4));
        let ethernet = batch.frames.list[index].link == Link::Ethernet;
        out.clear();
        out.extend_from_slice(old);
        if self.recorded.iter().any(|&reg| Field::of(reg).is_some()) {
            let parsed = match ethernet {
                true => self.description.parse_ethernet(old),
                false => self.description.parse_ip(old, family, ip),
            };
            for (&reg, &value) in self.recorded.iter().zip(batch.recorded(index)) {
                if Field::of(reg).is_some() && parsed.registers[reg.0] != value {
                    self.description.graph.write_back(out, &parsed, reg, value);
                }
            }
            mend_transport_checksum(old, out, &parsed, family, ip);
        }
        let time_to_live = match top_label(old).filter(|_| ethernet) {
            Some(label) => label + mpls::TTL,
            None if family == Family::Ipv4 => ip + ipv4::TTL,
            None => ip + ipv6::HOP_LIMIT,
        };
        out[time_to_live] = out[time_to_live].saturating_sub(1);
        if family == Family::Ipv4 {
            mend_header_checksum(&old[ip..], &mut out[ip..]);
        }
    }
}
