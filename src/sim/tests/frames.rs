//! The parser and the deparser, on frames built by the `etherparse` crate.

use etherparse::{IpHeaders, Ipv4Header, PacketBuilder};

use super::super::parser::{Parser, read_field};
use super::*;
use crate::cram::Draft;
use crate::pipeline::Field;
use crate::pipeline::standard::{Description, Refusal};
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
    Parser::new(families, false).parse(&mut batch);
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
    let mut extended = with(ipv6(9), 18, &[0, 16, 0]);
    extended.splice(54..54, [17, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(read(&extended), [0, 0, 17, 53, 54, 0, 9]);
    let mut authenticated = with(with(tagged(9), 31, &[51]), 24, &[0, 56]);
    authenticated.splice(46..46, [6, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(read(&authenticated), [7, 0x0506_0708, 6, 1000, 80, 2, 9]);
    assert_eq!(read(&with(tagged(9), 24, &[0, 24])), [7, 0x0506_0708, 6, 0, 0, 0, 9], "padding");
}

#[test]
fn the_deparser_lowers_the_ttl_and_mends_the_checksum() {
    let out = |frame: &[u8]| {
        let mut out = Vec::new();
        Deparser::new(&Pipeline::standard(&Family::BOTH, Hops::default(), 1)).deparse(
            &parsed(frame, &Family::BOTH),
            0,
            &mut out,
        );
        out
    };
    for ttl in 2..=255 {
        assert_eq!(out(&tagged(ttl)), tagged(ttl - 1));
        assert_eq!(out(&with(tagged(ttl), 32, &[0, 0])), tagged(ttl - 1));
        assert_eq!(out(&tagged(ttl)[..42]), tagged(ttl - 1)[..42]);
    }
    assert_eq!(out(&ipv6(9)), ipv6(8));
}

/// `frame`, which has no VLAN tag, under two MPLS labels.
fn labelled(mut frame: Vec<u8>, label: u32, ttl: u8) -> Vec<u8> {
    frame.splice(
        12..14,
        [&[0x88, 0x47][..], &(label << 12 | 5 << 9 | u32::from(ttl)).to_be_bytes(), &[0, 1, 1, 9]].concat(),
    );
    frame
}

#[test]
fn the_parser_equals_its_description_on_damaged_frames() {
    let (random, mut verdicts) = (&mut fastrand::Rng::with_seed(1), std::collections::HashSet::new());
    let descriptions = [false, true].map(Description::new);
    for round in 0..60_000 {
        let mut frame = [tagged(9), ipv6(9), labelled(ipv6(9), 17, 9)][random.usize(..3)].clone();
        frame.extend((0..random.usize(..40)).map(|_| [0, 0, 1, 6, 17, 43, 44, 51][random.usize(..8)]));
        for _ in 0..random.u32(..5) {
            let at = [18, 19, 20, 25, 27, 28, 31, 54, random.usize(12..62)][random.usize(..9)];
            frame[at] = [0, 0, 6, 43, 44, 51, 60, random.u8(..)][random.usize(..8)];
        }
        frame.truncate(if random.u32(..4) == 0 { random.usize(..frame.len()) } else { frame.len() });
        let mut batch = parsed(&frame, &[]);
        Parser::new(&Family::BOTH, round % 2 == 1).parse(&mut batch);
        let described = descriptions[round % 2].parse_ethernet(&frame);
        let refusal = match batch.packets[0].verdict {
            Verdict::NotIp => Some(Refusal::NotIp),
            Verdict::Malformed => Some(Refusal::Malformed),
            _ => None,
        };
        assert_eq!(refusal, described.refusal, "{frame:02x?}");
        verdicts.insert(batch.packets[0].verdict.name());
        for &field in Field::ALL[1..].iter().filter(|_| refusal.is_none()) {
            assert_eq!(
                read_field(&batch, 0, field),
                described.registers[field.reg().0],
                "{field:?} of {frame:02x?}"
            );
        }
    }
    assert_eq!(verdicts.len(), 4);
}

/// What leaves when a program gives these `fields` these values.
fn rewritten(frame: &[u8], fields: &[(Field, u64)]) -> Vec<u8> {
    let mut draft = Draft::new(Family::BOTH.to_vec(), Hops::default());
    draft.step("only").statements =
        fields.iter().map(|(field, value)| format!("{} = {value}", field.name())).collect();
    let (pipeline, mut batch, mut out) =
        (draft.validate().unwrap().pipeline(), parsed(frame, &[]), Vec::new());
    Parser::of(&pipeline).parse(&mut batch);
    batch.prepare_records(fields.len());
    for (value, reg) in batch.recorded_mut(0).iter_mut().zip(pipeline.recorded()) {
        *value = fields.iter().find(|field| field.0.reg() == reg).unwrap().1;
    }
    Deparser::new(&pipeline).deparse(&batch, 0, &mut out);
    out
}

#[test]
fn written_fields_leave_with_right_checksums() {
    let random = &mut fastrand::Rng::with_seed(1);
    for round in 0..3000 {
        let frame = |address: u64, port: u16, ttl: u8| {
            let link = PacketBuilder::ethernet2([2; 6], [4; 6]);
            let ip = match round % 2 {
                0 => link.ipv4([1, 2, 3, 4], (address as u32).to_be_bytes(), ttl),
                _ => link.ipv6([1; 16], u128::from(address).to_be_bytes(), ttl),
            };
            let (mut frame, payload) = (Vec::new(), b"odd");
            match round / 2 % 3 {
                0 => ip.udp(7, port).write(&mut frame, payload),
                1 => ip.tcp(7, port, 1, 2).write(&mut frame, payload),
                _ if round % 2 == 0 => ip.icmpv4_echo_request(1, 2).write(&mut frame, payload),
                _ => ip.icmpv6_echo_request(1, 2).write(&mut frame, payload),
            }
            .unwrap();
            frame
        };
        let (address, port) = (random.u64(..), random.u16(..));
        let fields = [
            (Field::Ipv4Dst, address & 0xffff_ffff),
            (Field::Ipv6DstLow, address),
            (Field::DstPort, port.into()),
            (Field::Ttl, 40),
        ];
        let (old, expected) = (frame(random.u64(..), random.u16(..), 9), frame(address, port, 39));
        assert_eq!(rewritten(&old, &fields), expected, "round {round}");
        assert_eq!(rewritten(&old[..old.len() - 2], &fields), expected[..old.len() - 2], "cut short");
    }
}

#[test]
fn sctp_keeps_its_crc_and_udp_its_lack_of_a_checksum() {
    let sctp = |port: u8, hop_limit| {
        let mut frame = with(ipv6(hop_limit), 18, &[0, 16, 132]);
        frame.splice(54.., [0, 1, 0, port, 5, 5, 5, 5, 0, 0, 0, 0, 9, 9, 9, 9]);
        let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISCSI).checksum(&frame[54..]);
        with(frame, 62, &crc.to_le_bytes())
    };
    assert_eq!(rewritten(&sctp(2, 9), &[(Field::DstPort, 3)]), sctp(3, 8));
    assert_eq!(
        rewritten(&with(ipv6(9), 60, &[0, 0]), &[(Field::DstPort, 3)]),
        with(ipv6(8), 56, &[0, 3, 0, 8, 0, 0])
    );
}

#[test]
fn a_label_is_swapped_and_its_ttl_is_the_one_that_counts() {
    assert_eq!(rewritten(&labelled(ipv6(1), 17, 9), &[(Field::MplsLabel, 99)]), labelled(ipv6(1), 99, 8));
    let mut batch = parsed(&labelled(ipv6(9), 17, 1), &Family::BOTH);
    assert_eq!(batch.packets[0].verdict, Verdict::NotIp);
    Parser::new(&Family::BOTH, true).parse(&mut batch);
    assert_eq!(batch.packets[0].verdict, Verdict::TtlExpired);
}
