//! One frame that a user describes, to see what becomes of it.

use super::build::{Destination, SMALL_FRAME_BYTES, Sender, checksum, push_udp, put};
use super::headers::{ethernet, ipv4, ipv6, number, protocol, transport};
use super::{Frame, Frames, Link, Source};
use crate::base::Result;
use crate::fib::{Family, Vrf};

/// A packet by its five-tuple. What it leaves open is as in the first frame of a list of addresses.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    pub to: Destination,
    /// Left-aligned.
    pub source: Option<u128>,
    pub protocol: Option<u8>,
    pub source_port: Option<u16>,
    pub destination_port: Option<u16>,
}

impl Probe {
    pub fn source(&self) -> Box<dyn Source> {
        one_frame(&self.frame())
    }

    /// A P4 program may parse all of a TCP header and verify the checksums, so those must be right.
    fn frame(&self) -> Vec<u8> {
        let protocol = self.protocol.map_or(protocol::UDP, u64::from);
        let ip_at = ethernet::BYTES + if self.to.vrf == Vrf::DEFAULT { 0 } else { ethernet::TAG_BYTES };
        let (protocol_at, source_at, ip_bytes) = match self.to.family {
            Family::Ipv4 => (ipv4::PROTOCOL, ipv4::SOURCE, ipv4::FIXED_BYTES),
            Family::Ipv6 => (ipv6::NEXT_HEADER, ipv6::SOURCE, ipv6::FIXED_BYTES),
        };
        let size = match protocol {
            protocol::TCP => SMALL_FRAME_BYTES.max((ip_at + ip_bytes + transport::TCP_FIXED_BYTES) as u32),
            _ => SMALL_FRAME_BYTES,
        };
        let mut frames = Frames::default();
        push_udp(&mut frames, Sender::random(0), self.to, size, 0);

        let (ip, segment) = frames.bytes[ip_at..].split_at_mut(ip_bytes);
        ip[protocol_at] = protocol as u8;
        if let Some(source) = self.source {
            let bytes = self.to.family.bits() as usize / 8;
            ip[source_at..][..bytes].copy_from_slice(&source.to_be_bytes()[..bytes]);
        }
        if self.to.family == Family::Ipv4 {
            put_checksum(ip, ipv4::CHECKSUM, 0);
        }
        // In both families the two addresses end the header.
        self.fill_segment(segment, protocol, sum_of_words(&ip[source_at..]));
        frames.bytes
    }

    /// Makes a UDP `segment` one of `protocol`, between addresses whose words sum to `addresses`.
    fn fill_segment(&self, segment: &mut [u8], protocol: u64, addresses: u64) {
        if let Some(port) = self.source_port {
            put(segment, transport::SOURCE_PORT, port.to_be_bytes());
        }
        if let Some(port) = self.destination_port {
            put(segment, transport::DESTINATION_PORT, port.to_be_bytes());
        }
        let pseudo_header = addresses + protocol + segment.len() as u64;
        if protocol == protocol::TCP {
            segment[transport::DESTINATION_PORT + 2..].fill(0);
            segment[transport::TCP_DATA_OFFSET] = (transport::TCP_FIXED_BYTES as u8 / 4) << 4;
            put_checksum(segment, transport::TCP_CHECKSUM, pseudo_header);
        } else if protocol == protocol::UDP {
            put_checksum(segment, transport::UDP_CHECKSUM, pseudo_header);
            // A checksum of 0 would mean "none".
            if number::<2>(segment, transport::UDP_CHECKSUM) == 0 {
                put(segment, transport::UDP_CHECKSUM, [0xff; 2]);
            }
        }
    }
}

/// The plain sum of the 16-bit words of `bytes`, of which a probe's parts have a whole number.
fn sum_of_words(bytes: &[u8]) -> u64 {
    bytes.chunks_exact(2).map(|word| number::<2>(word, 0)).sum()
}

/// Writes the checksum of `bytes` into their field `at`. It also covers words that sum to `others`.
fn put_checksum(bytes: &mut [u8], at: usize, others: u64) {
    put(bytes, at, [0; 2]);
    put(bytes, at, checksum(sum_of_words(bytes) + others).to_be_bytes());
}

/// One Ethernet frame, given by its `bytes`.
pub fn one_frame(bytes: &[u8]) -> Box<dyn Source> {
    let length = bytes.len() as u32;
    let frame = Frame { span: 0..length, wire_bytes: length, time_ns: 0, link: Link::Ethernet };
    Box::new(Once(Frames { bytes: bytes.to_vec(), list: vec![frame] }))
}

struct Once(Frames);

impl Source for Once {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        *frames = std::mem::take(&mut self.0);
        Ok(())
    }

    fn describe(&self) -> String {
        "one packet".into()
    }

    fn progress(&self) -> Option<f64> {
        None
    }
}

#[cfg(test)]
mod tests {
    use etherparse::{NetHeaders, PacketHeaders, TransportHeader};

    use super::*;

    #[test]
    fn an_independent_parser_finds_whole_headers_and_right_checksums() {
        for (family, vrf) in Family::BOTH.into_iter().flat_map(|family| [(family, 0), (family, 7)]) {
            for protocol in [protocol::TCP, protocol::UDP] {
                let probe = Probe {
                    to: Destination { family, vrf: Vrf::of_tag(vrf), address: 10 << 120 },
                    source: Some(u128::MAX / 3),
                    protocol: Some(protocol as u8),
                    source_port: Some(40_000),
                    destination_port: Some(443),
                };
                let frame = probe.frame();
                let packet = PacketHeaders::from_ethernet_slice(&frame).unwrap();
                let (sent, payload) = (packet.transport.unwrap(), packet.payload.slice());
                let mut summed = sent.clone();
                match packet.net.unwrap() {
                    NetHeaders::Ipv4(ip, _) => {
                        assert_eq!((ip.source, ip.header_checksum), ([0x55; 4], ip.calc_header_checksum()));
                        summed.update_checksum_ipv4(&ip, payload).unwrap();
                    }
                    NetHeaders::Ipv6(ip, _) => {
                        assert_eq!(ip.source, [0x55; 16]);
                        summed.update_checksum_ipv6(&ip, payload).unwrap();
                    }
                    other => panic!("no IP header: {other:?}"),
                }
                assert_eq!(sent, summed);
                let found = match sent {
                    TransportHeader::Tcp(tcp) => (protocol::TCP, tcp.source_port, tcp.destination_port),
                    TransportHeader::Udp(udp) => (protocol::UDP, udp.source_port, udp.destination_port),
                    other => panic!("no ports: {other:?}"),
                };
                assert_eq!(found, (protocol, 40_000, 443));
            }
        }
    }
}
