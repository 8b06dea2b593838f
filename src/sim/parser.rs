//! The standard parser, tuned by hand: which frames the program may see, and their header fields.
//!
//! A test holds it equal to its description as a graph, which says what is malformed and why.

use super::martian::is_martian;
use super::packet::{Batch, Packet, Verdict};
use crate::base::bits::mask;
use crate::fib::Family;
use crate::pipeline::standard::protocol;
use crate::pipeline::{Field, Pipeline};
use crate::traffic::headers::{ethernet, extension, ipv4, ipv6, mpls, number, top_label, transport};
use crate::traffic::{Link, Network};

/// The frames that a pipeline takes.
#[derive(Debug, Clone, Copy)]
pub struct Parser {
    /// For each family.
    accepted: [bool; 2],
    /// It looks for IP behind MPLS labels.
    mpls: bool,
}

/// A frame's IP header. Unlike a whole [`Packet`], it stays in the processor's registers.
struct Found {
    family: Option<Family>,
    offset: u32,
    verdict: Verdict,
}

impl Found {
    const NO_IP: Self = Self { family: None, offset: 0, verdict: Verdict::NotIp };
}

impl Parser {
    pub fn new(families: &[Family], mpls: bool) -> Self {
        Self { accepted: Family::BOTH.map(|family| families.contains(&family)), mpls }
    }

    pub fn of(pipeline: &Pipeline) -> Self {
        Self::new(&pipeline.families(), pipeline.takes_mpls())
    }

    /// Makes a packet for each frame of `batch`.
    pub fn parse(self, batch: &mut Batch) {
        batch.packets.clear();
        batch.packets.extend(batch.frames.list.iter().map(|frame| {
            let bytes = batch.frames.data(frame);
            let (Found { family, offset, verdict }, martian) = match frame.link.network(bytes) {
                Network::Ip(family, offset) => {
                    let ip = &bytes[offset..];
                    (self.admit(family, offset, time_to_live(family, ip)), is_martian(family, ip))
                }
                Network::Other if self.mpls && frame.link == Link::Ethernet => (self.labelled(bytes), false),
                Network::Other => (Found::NO_IP, false),
            };
            Packet { martian, ..Packet::parsed(family, offset, verdict) }
        }));
    }

    #[inline]
    fn admit(self, family: Family, offset: usize, time_to_live: Option<u8>) -> Found {
        let (family, verdict) = match time_to_live {
            None => (None, Verdict::Malformed),
            Some(_) if !self.accepted[family as usize] => (Some(family), Verdict::UnsupportedFamily),
            Some(..=1) => (Some(family), Verdict::TtlExpired),
            Some(_) => (Some(family), Verdict::Forward),
        };
        Found { family, offset: offset as u32, verdict }
    }

    /// Of a frame with labels, it is the top one's TTL that counts.
    fn labelled(self, frame: &[u8]) -> Found {
        let behind_labels = || {
            let top = top_label(frame)?;
            let mut labels = frame[top..].chunks_exact(mpls::BYTES);
            let offset = top + mpls::BYTES * (labels.position(|label| label[mpls::BOTTOM] & 1 == 1)? + 1);
            let family = match frame.get(offset)? >> 4 {
                4 => Family::Ipv4,
                6 => Family::Ipv6,
                _ => return None,
            };
            let sound = time_to_live(family, &frame[offset..]);
            Some(self.admit(family, offset, sound.map(|_| frame[top + mpls::TTL])))
        };
        behind_labels().unwrap_or(Found::NO_IP)
    }
}

/// The TTL or hop limit, if the fixed header is whole and possible.
#[inline]
fn time_to_live(family: Family, ip: &[u8]) -> Option<u8> {
    match family {
        Family::Ipv4 => {
            let header: &[u8; ipv4::FIXED_BYTES] = ip.first_chunk()?;
            let (header_bytes, length) =
                (ipv4::header_bytes(header), number::<2>(header, ipv4::LENGTH) as usize);
            let possible = header_bytes >= ipv4::FIXED_BYTES && (length == 0 || length >= header_bytes);
            (header[0] >> 4 == 4 && possible).then_some(header[ipv4::TTL])
        }
        Family::Ipv6 => {
            let header: &[u8; ipv6::FIXED_BYTES] = ip.first_chunk()?;
            (header[0] >> 4 == 6).then_some(header[ipv6::HOP_LIMIT])
        }
    }
}

/// The family and the left-aligned destination of packet `index`, if it has a sound IP header.
#[inline]
pub fn destination(batch: &Batch, index: usize) -> Option<(Family, u128)> {
    let family = batch.packets[index].family?;
    Some((family, left_aligned_destination(family, |field| read_field(batch, index, field))))
}

/// The destination in the header fields that `read` gives.
#[inline]
pub fn left_aligned_destination(family: Family, read: impl Fn(Field) -> u64) -> u128 {
    match family {
        Family::Ipv4 => u128::from(read(Field::Ipv4Dst)) << 96,
        Family::Ipv6 => u128::from(read(Field::Ipv6DstHigh)) << 64 | u128::from(read(Field::Ipv6DstLow)),
    }
}

/// Puts the `field` of each of `packets` in the next of `values`.
#[inline(always)]
pub fn read_fields<'a>(
    batch: &Batch,
    packets: impl Iterator<Item = usize>,
    field: Field,
    values: impl Iterator<Item = &'a mut u64>,
) {
    // The common fields each have a loop that is compiled with its field known.
    macro_rules! each {
        ($($name:ident)*) => {
            match field {
                $(Field::$name => for (value, index) in values.zip(packets) {
                    *value = read_field(batch, index, Field::$name);
                })*
                _ => for (value, index) in values.zip(packets) {
                    *value = read_field(batch, index, field);
                },
            }
        };
    }
    each!(Ipv4Src Ipv4Dst Ipv6DstHigh Ipv6DstLow Protocol SrcPort DstPort);
}

/// One header field of packet `index`, which has a sound IP header.
#[inline(always)]
pub fn read_field(batch: &Batch, index: usize, field: Field) -> u64 {
    let (frame, packet) = (&batch.frames.list[index], &batch.packets[index]);
    // The fixed header is known to be whole, so it can be read from the batch's buffer directly.
    let (all, ip) = (&batch.frames.bytes, (frame.span.start + packet.offset) as usize);
    match (field, packet.family == Some(Family::Ipv6)) {
        (Field::Ipv4Src, false) => number::<4>(all, ip + ipv4::SOURCE),
        (Field::Ipv4Dst, false) => number::<4>(all, ip + ipv4::DESTINATION),
        (Field::Ipv6SrcHigh, true) => number::<8>(all, ip + ipv6::SOURCE),
        (Field::Ipv6SrcLow, true) => number::<8>(all, ip + ipv6::SOURCE + 8),
        (Field::Ipv6DstHigh, true) => number::<8>(all, ip + ipv6::DESTINATION),
        (Field::Ipv6DstLow, true) => number::<8>(all, ip + ipv6::DESTINATION + 8),
        (Field::FrameLength, _) => frame.wire_bytes.into(),
        (Field::IsIpv6, is_ipv6) => is_ipv6.into(),
        (Field::Protocol | Field::SrcPort | Field::DstPort | Field::TcpFlags, is_ipv6) => {
            transport_field(&all[ip..frame.span.end as usize], is_ipv6, field)
        }
        (Field::Dscp | Field::IpLength | Field::Ttl | Field::FlowLabel, is_ipv6) => {
            ip_field(&all[ip..], is_ipv6, field)
        }
        _ if frame.link == Link::Ethernet => link_field(batch.bytes(index), packet.offset as usize, field),
        _ => 0,
    }
}

/// The IP header starts at `offset`.
fn link_field(frame: &[u8], offset: usize, field: Field) -> u64 {
    let tagged = || ethernet::TAG_TYPES.contains(&number::<2>(frame, ethernet::ETHER_TYPE));
    let label = || top_label(frame).map_or(0, |top| number::<4>(frame, top));
    match field {
        Field::EthDst => number::<6>(frame, ethernet::DESTINATION),
        Field::EthSrc => number::<6>(frame, ethernet::SOURCE),
        Field::VlanId if tagged() => number::<2>(frame, ethernet::OUTER_TAG) & mask(12),
        Field::MplsLabels => top_label(frame).map_or(0, |top| ((offset - top) / mpls::BYTES).min(255) as u64),
        Field::MplsLabel => label() >> 12,
        Field::MplsClass => label() >> 9 & mask(3),
        Field::MplsTtl => label() & mask(8),
        _ => 0,
    }
}

fn ip_field(ip: &[u8], is_ipv6: bool, field: Field) -> u64 {
    match (field, is_ipv6) {
        (Field::Dscp, false) => number::<2>(ip, 0) >> 2 & mask(6),
        (Field::Dscp, true) => number::<2>(ip, 0) >> 6 & mask(6),
        (Field::IpLength, false) => number::<2>(ip, ipv4::LENGTH),
        (Field::IpLength, true) => number::<2>(ip, ipv6::PAYLOAD_LENGTH),
        (Field::Ttl, false) => ip[ipv4::TTL].into(),
        (Field::Ttl, true) => ip[ipv6::HOP_LIMIT].into(),
        (Field::FlowLabel, true) => number::<4>(ip, 0) & mask(20),
        _ => 0,
    }
}

#[inline(always)]
fn transport_field(ip: &[u8], is_ipv6: bool, field: Field) -> u64 {
    let (protocol, payload) = find_transport(ip, is_ipv6);
    let has_ports = protocol::WITH_PORTS.contains(&protocol);
    match field {
        Field::Protocol => protocol,
        Field::SrcPort if has_ports => number::<2>(payload, transport::SOURCE_PORT),
        Field::DstPort if has_ports => number::<2>(payload, transport::DESTINATION_PORT),
        Field::TcpFlags if protocol == protocol::TCP => number::<1>(payload, transport::TCP_FLAGS),
        _ => 0,
    }
}

/// The protocol after any options or extension headers, and its bytes. A later fragment has none.
#[inline(always)]
fn find_transport(ip: &[u8], is_ipv6: bool) -> (u64, &[u8]) {
    let (mut protocol, mut at, length, mut later_fragment) = if is_ipv6 {
        let payload = number::<2>(ip, ipv6::PAYLOAD_LENGTH) as usize;
        let length = if payload == 0 { 0 } else { ipv6::FIXED_BYTES + payload };
        (u64::from(ip[ipv6::NEXT_HEADER]), ipv6::FIXED_BYTES, length, false)
    } else {
        let later_fragment = number::<2>(ip, ipv4::FRAGMENT) & mask(13) != 0;
        (
            u64::from(ip[ipv4::PROTOCOL]),
            ipv4::header_bytes(ip),
            number::<2>(ip, ipv4::LENGTH) as usize,
            later_fragment,
        )
    };
    // What lies past the length is padding. A length of 0 was left to the network card.
    let ip = if length == 0 { ip } else { &ip[..length.min(ip.len())] };
    while !later_fragment && at + extension::LEAST_BYTES <= ip.len() {
        let length = usize::from(ip[at + extension::LENGTH]);
        let more_bytes = match protocol {
            protocol::AUTHENTICATION => 4 * length,
            protocol::HOP_BY_HOP | protocol::ROUTING | protocol::OPTIONS if is_ipv6 => 8 * length,
            protocol::FRAGMENT if is_ipv6 => {
                later_fragment = number::<2>(ip, at + extension::FRAGMENT_OFFSET) >> 3 != 0;
                0
            }
            _ => break,
        };
        protocol = ip[at + extension::NEXT_HEADER].into();
        at += extension::LEAST_BYTES + more_bytes;
    }
    (protocol, ip.get(at..).filter(|_| !later_fragment).unwrap_or_default())
}
