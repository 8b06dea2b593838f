use super::batches::BATCH_BYTES;
use super::record::Order;
use super::*;
use crate::base::fixtures::{data, gzip, mutations};
use crate::fib::Family;
use crate::traffic::{Frames, Link, Network, PcapWriter};

type Packet = (Link, Vec<u8>, u32, u64);

fn drain(mut source: Box<dyn Source>) -> Result<(Vec<Packet>, Vec<String>)> {
    let (mut frames, mut all) = (Frames::default(), Vec::new());
    loop {
        source.fill(&mut frames)?;
        if frames.list.is_empty() {
            return Ok((all, source.warnings()));
        }
        assert!(frames.bytes.len() < 2 * BATCH_BYTES);
        all.extend(frames.list.iter().map(|f| (f.link, frames.data(f).to_vec(), f.wire_bytes, f.time_ns)));
    }
}

fn read(bytes: impl AsRef<[u8]>) -> Result<(Vec<Packet>, Vec<String>)> {
    drain(open(Input::of(bytes)?, None)?)
}

fn words(order: Order, words: &[u32]) -> Vec<u8> {
    words
        .iter()
        .flat_map(|word| if order == Order::Big { word.to_be_bytes() } else { word.to_le_bytes() })
        .collect()
}

/// Two 16-bit fields as the word that holds them in `order`.
fn halves(order: Order, first: u32, second: u32) -> u32 {
    if order == Order::Big { first << 16 | second } else { second << 16 | first }
}

fn pcap(order: Order, magic: u32, link: u32) -> Vec<u8> {
    let header = words(order, &[magic, halves(order, 2, 4), 0, 0, 96, link]);
    [
        header,
        words(order, &[3, 7, 5, 1500]),
        b"first".to_vec(),
        words(order, &[2, 0, 6, 0]),
        b"second".to_vec(),
    ]
    .concat()
}

fn block(order: Order, kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
    let mut body = [&words(order, fields), data].concat();
    body.resize(body.len().next_multiple_of(4), 0);
    let length = body.len() as u32 + 12;
    [words(order, &[kind, length]), body, words(order, &[length])].concat()
}

fn section(order: Order) -> Vec<u8> {
    block(order, 0x0a0d_0d0a, &[0x1a2b_3c4d, halves(order, 1, 0), !0, !0], b"")
}

fn pcapng() -> Vec<u8> {
    let of = |order| {
        let interface = |link, snap, resolution: u8| {
            block(order, 1, &[halves(order, link, 0), snap, halves(order, 9, 1)], &[resolution])
        };
        [
            section(order),
            interface(if order == Order::Big { 1 } else { 113 }, 3, 9),
            interface(101, 0, 0x8a),
            interface(127, 0, 6),
            block(order, 0xbad, &[1, 2], b"skipped"),
            block(order, 6, &[1, 0, 1536, 2, 60], b"ab"),
            block(order, 3, &[70], b"cde"),
            block(order, 2, &[halves(order, 0, 9), 1, 5, 1, 1], b"f"),
        ]
    };
    [of(Order::Big).concat(), of(Order::Little).concat()].concat()
}

#[test]
fn reads_pcap_in_both_orders_and_units() {
    for order in [Order::Little, Order::Big] {
        for (magic, time_ns) in [(0xa1b2_c3d4, 3_000_007_000), (0xa1b2_3c4d, 3_000_000_007)] {
            let expected = vec![
                (Link::RawIp, b"first".to_vec(), 1500, time_ns),
                (Link::RawIp, b"second".to_vec(), 6, 2_000_000_000),
            ];
            assert_eq!(read(gzip(&pcap(order, magic, 101))).unwrap(), (expected, vec![]));
        }
    }
    let with_fcs = read(pcap(Order::Little, 0xa1b2_c3d4, 0x2400_0001)).unwrap().0;
    assert_eq!((with_fcs[0].2, &with_fcs[1].1[..]), (1496, &b"se"[..]));
}

#[test]
fn a_packet_s_flags_give_the_length_of_its_check_sequence() {
    for order in [Order::Big, Order::Little] {
        let packet = |flags| {
            let options = words(order, &[halves(order, 1, 1), 0, halves(order, 2, 4), flags, 0]);
            block(order, 6, &[0, 0, 0, 7, 7], &[&b"abcdefg\0"[..], &options].concat())
        };
        let interface = block(order, 1, &[halves(order, 1, 0), 0, halves(order, 13, 1)], &[16]);
        let packets = read([section(order), interface, packet(4 << 5 | 1), packet(1)].concat()).unwrap().0;
        assert_eq!((&packets[0].1[..], packets[0].2), (&b"abc"[..], 3));
        assert_eq!(packets[1].1, b"abcde", "with no length in the flags, the interface's counts");
    }
}

#[test]
fn reads_pcapng_sections_interfaces_and_clocks() {
    let of = |link| {
        [
            (Link::RawIp, b"ab".to_vec(), 60, 1_500_000_000),
            (link, b"cde".to_vec(), 70, 0),
            (link, b"f".to_vec(), 1, (1 << 32) + 5),
        ]
    };
    assert_eq!(read(pcapng()).unwrap(), ([of(Link::Ethernet), of(Link::LinuxCooked)].concat(), vec![]));
}

#[test]
fn names_what_it_cannot_read() {
    let packet = |interface, captured| {
        [pcapng(), block(Order::Little, 6, &[interface, 0, 0, captured, 1], b"x")].concat()
    };
    let huge = [pcap(Order::Big, 0xa1b2_c3d4, 1), words(Order::Big, &[0, 0, !0, !0])].concat();
    let cases = [
        (pcap(Order::Big, 0xa1b2_c3d4, 105), "link type 105 (IEEE 802.11"),
        (packet(2, 1), "link type 127"),
        (packet(3, 1), "interface 3"),
        (packet(0, 5), "overruns"),
        (huge, "byte 67: after 2 packets: a packet of 4294967295 bytes"),
        (vec![0, 1, 2, 3, 0, 0, 0, 0], "no pcap"),
        (b"192.0.2.1\n192.0.2.300\n".to_vec(), "line 2: `192.0.2.300` is no IP address"),
    ];
    for (bytes, cause) in cases {
        let message = read(bytes).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_cut_capture_gives_its_whole_packets_and_a_warning() {
    // The counts are those of the places between records, where no cut can be seen.
    for (bytes, header, boundaries) in [(pcap(Order::Big, 0xa1b2_c3d4, 1), 24, 2), (pcapng(), 28, 15)] {
        let whole = read(&bytes).unwrap().0;
        assert!((4..header).all(|end| read(&bytes[..end]).is_err()));
        let cuts: Vec<_> = (header..bytes.len()).map(|end| read(&bytes[..end]).unwrap()).collect();
        assert!(cuts.iter().all(|(packets, _)| whole.starts_with(packets)));
        assert_eq!(cuts.iter().filter(|(_, warnings)| warnings.is_empty()).count(), boundaries);
        assert_eq!(cuts.last().unwrap().0.len(), whole.len() - 1);
        let packed = gzip(&bytes);
        assert_eq!(read(&packed[..packed.len() - 1]).unwrap().1.len(), 1);
    }
}

#[test]
fn a_damaged_trace_is_read_or_refused_by_name() {
    for bytes in [pcap(Order::Little, 0xa1b2_3c4d, 9), pcapng(), b"ip\n192.0.2.1\n2001:db8::1\n".to_vec()] {
        for copy in mutations(&bytes, 1500) {
            match read(copy) {
                Ok((packets, _)) => {
                    assert!(packets.iter().all(|(_, data, wire, _)| data.len() <= *wire as usize))
                }
                Err(e) => assert!(e.to_string().starts_with("test: "), "{e}"),
            }
        }
    }
}

#[test]
fn written_frames_come_back_across_batches() {
    let mut random = fastrand::Rng::with_seed(1);
    let size = |n: u64, random: &mut fastrand::Rng| if n % 150 == 7 { 100_000 } else { random.usize(..200) };
    let packets: Vec<Packet> = (0..20_000)
        .map(|n| (Link::Ethernet, vec![n as u8; size(n, &mut random)], 100_000, n * 999_999_937))
        .collect();
    let mut writer = PcapWriter::new(Vec::new()).unwrap();
    for (link, data, wire_bytes, time_ns) in &packets {
        writer.write(*link, data, *wire_bytes, *time_ns).unwrap();
    }
    let bytes = writer.into_inner();
    assert!(read(&bytes).unwrap() == (packets.clone(), vec![]));
    let (_, theirs) = pcap_parser::parse_pcap(&bytes).unwrap();
    assert!(theirs.header.is_nanosecond_precision());
    assert!(theirs.blocks.iter().map(|block| block.data).eq(packets.iter().map(|packet| &packet.1)));
}

#[test]
fn finds_the_ip_header_under_each_link_type() {
    let (v4, v6) = (Family::Ipv4, Family::Ipv6);
    let tags = b"\x88\xa8\0\x01\x81\x00\0\x02\x86\xdd";
    let headers = [
        (1, [&[0; 12][..], tags].concat(), v6),
        (113, [&[0; 14][..], tags].concat(), v6),
        (276, [&tags[..2], &[0; 18], &tags[2..]].concat(), v6),
        (276, [&[8, 0][..], &[0; 18]].concat(), v4),
        (12, vec![], v4),
        (229, vec![], v6),
        (0, vec![2, 0, 0, 0], v4),
        (108, vec![0, 0, 0, 24], v6),
        (9, vec![0xff, 3, 0, 0x21], v4),
        (9, vec![0x57], v6),
        (50, vec![0x0f, 0, 8, 0], v4),
        (104, vec![0x8f, 0, 0x86, 0xdd], v6),
    ];
    for (number, header, family) in headers {
        let (link, ip) = (Link::from_number(number).unwrap(), [if family == v4 { 0x45 } else { 0x60 }, 9]);
        let frame = [&header[..], &ip].concat();
        assert_eq!(link.network(&frame), Network::Ip(family, header.len()), "{number}");
        assert!((0..header.len()).all(|end| link.network(&frame[..end]) == Network::Other), "{number}");
        let mut writer = PcapWriter::new(Vec::new()).unwrap();
        writer.write(link, &frame, frame.len() as u32 + 100, 0).unwrap();
        let (link, data, wire_bytes, _) = read(writer.into_inner()).unwrap().0.remove(0);
        assert_eq!(link.network(&data), Network::Ip(family, data.len() - 2));
        assert!(data.ends_with(&ip) && wire_bytes as usize == data.len() + 100);
    }
}

#[test]
fn addresses_become_frames() {
    let (packets, _) =
        read("\u{feff}Destination\r\n# probes\r\n\"192.0.2.1\",\r\n\r\n 2001:db8::1 ; lab").unwrap();
    assert_eq!(packets.iter().map(|packet| packet.2).collect::<Vec<_>>(), [64, 64]);
    assert_eq!(packets[0].1[30..34], [192, 0, 2, 1]);
    assert_eq!(packets[1].1[38..54], (0x2001_0db8_u128 << 96 | 1).to_be_bytes());
    assert_eq!(read("192.0.2.1\n".repeat(10_000)).unwrap().0.len(), 10_000);
}

#[test]
#[ignore = "needs the captures in RMTSIM_DATA"]
fn real_captures_give_the_packets_that_wireshark_counts() {
    let count = |path: &Path| {
        let (packets, warnings) = drain(open_trace(path, None).unwrap()).unwrap();
        assert_eq!(warnings, [""; 0]);
        let family = |(link, data, ..): &Packet| match link.network(data) {
            Network::Ip(family, _) => Some(family),
            Network::Other => None,
        };
        [Some(Family::Ipv4), Some(Family::Ipv6), None]
            .map(|kind| packets.iter().filter(|p| family(p) == kind).count())
    };
    assert_eq!(count(&data("captures/tcpreplay-test.pcap")), [150, 10, 19]);
    for number in (1..=18).chain(100..=102).chain(200..=202) {
        let expected = match number {
            2 | 3 | 13..=15 | 17 | 200 => 0,
            7 => 1,
            9 => 2,
            6 | 100 | 102 => 5,
            202 => 8,
            _ => 4,
        };
        assert_eq!(
            count(&data(&format!("captures/pcapng/test{number:03}.pcapng"))),
            [expected, 0, 0],
            "{number}"
        );
    }
}
