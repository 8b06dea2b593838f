//! The parser and the deparser, on frames built by the `etherparse` crate.

use etherparse::{IpHeaders, Ipv4Header, PacketBuilder};

use super::super::parser::{parse, read_field};
use super::*;
use crate::cram::Field;
use crate::traffic::{Frame, Link};

/// A TCP frame from 1.2.3.4:1000 to 5.6.7.8:80 with two VLAN tags and four bytes of options.
fn tagged(ttl: u8) -> Vec<u8> {
    let mut header = Ipv4Header::new(0, ttl, etherparse::IpNumber::TCP, [1, 2, 3, 4], [5, 6, 7, 8]).unwrap();
    header.options = [1, 1, 1, 0].into();
    let builder =
        PacketBuilder::ethernet2([2; 6], [4; 6]).double_vlan(7.try_into().unwrap(), 9.try_into().unwrap());
    let mut frame = Vec::new();
    builder
        .ip(IpHeaders::Ipv4(header, Default::default()))
        .tcp(1000, 80, 0, 0)
        .syn()
        .write(&mut frame, &[])
        .unwrap();
    frame
}

fn ipv6(hop_limit: u8) -> Vec<u8> {
    let mut frame = Vec::new();
    PacketBuilder::ethernet2([2; 6], [4; 6])
        .ipv6([1; 16], [3; 16], hop_limit)
        .udp(53, 54)
        .write(&mut frame, &[])
        .unwrap();
    frame
}

fn parsed(bytes: &[u8], families: &[Family]) -> Batch {
    let frame = Frame { span: 0..bytes.len() as u32, wire_bytes: 99, time_ns: 0, link: Link::Ethernet };
    let mut batch = Batch { frames: Frames { bytes: bytes.to_vec(), list: vec![frame] }, ..Batch::default() };
    parse(&mut batch, families);
    batch
}

fn with(mut frame: Vec<u8>, at: usize, bytes: &[u8]) -> Vec<u8> {
    frame[at..at + bytes.len()].copy_from_slice(bytes);
    frame
}

#[test]
fn only_an_incomplete_or_impossible_fixed_header_is_malformed() {
    let cases = [
        (tagged(2), Verdict::Forward),
        (tagged(2)[..42].to_vec(), Verdict::Forward),
        (with(tagged(2), 24, &[0, 0]), Verdict::Forward),
        (with(tagged(2), 32, &[0, 0]), Verdict::Forward),
        (tagged(2)[..41].to_vec(), Verdict::Malformed),
        (with(tagged(0), 22, &[0x44]), Verdict::Malformed),
        (with(tagged(2), 22, &[0x66]), Verdict::Malformed),
        (with(tagged(2), 24, &[0, 23]), Verdict::Malformed),
        (ipv6(9)[..53].to_vec(), Verdict::Malformed),
        (with(tagged(2), 20, &[0x88, 0x47]), Verdict::NotIp),
        (Vec::new(), Verdict::NotIp),
        (ipv6(1), Verdict::UnsupportedFamily),
        (tagged(1), Verdict::TtlExpired),
    ];
    for (index, (frame, verdict)) in cases.into_iter().enumerate() {
        assert_eq!(parsed(&frame, &[Family::Ipv4]).packets[0].verdict, verdict, "case {index}");
    }
}

#[test]
fn fields_are_found_past_tags_options_and_extension_headers() {
    let fields = [
        Field::VlanId,
        Field::Ipv4Dst,
        Field::Protocol,
        Field::SrcPort,
        Field::DstPort,
        Field::TcpFlags,
        Field::Ttl,
    ];
    let read = |frame: &[u8]| fields.map(|field| read_field(&parsed(frame, &Family::BOTH), 0, field));
    assert_eq!(read(&tagged(9)), [7, 0x0506_0708, 6, 1000, 80, 2, 9]);
    assert_eq!(read(&with(tagged(9), 28, &[0, 1])), [7, 0x0506_0708, 6, 0, 0, 0, 9], "a later fragment");
    let mut extended = with(ipv6(9), 20, &[0]);
    extended.splice(54..54, [17, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(read(&extended), [0, 0, 17, 53, 54, 0, 9]);
}

#[test]
fn the_deparser_lowers_the_ttl_and_mends_the_checksum() {
    let out = |frame: &[u8]| {
        let mut out = Vec::new();
        deparse(&parsed(frame, &Family::BOTH), 0, &mut out);
        out
    };
    for ttl in 2..=255 {
        assert_eq!(out(&tagged(ttl)), tagged(ttl - 1));
        assert_eq!(out(&with(tagged(ttl), 32, &[0, 0])), tagged(ttl - 1));
        assert_eq!(out(&tagged(ttl)[..42]), tagged(ttl - 1)[..42]);
    }
    assert_eq!(out(&ipv6(9)), ipv6(8));
}
