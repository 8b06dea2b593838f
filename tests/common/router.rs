//! A large access list and NAT that a given capture's packets really meet. The benchmark uses them too.

use std::fmt::Write;
use std::net::Ipv4Addr;

use fastrand::Rng;

/// A UDP flow over IPv4.
#[derive(Debug, Clone, Copy)]
pub struct Flow {
    pub source: Ipv4Addr,
    pub destination: Ipv4Addr,
    pub ports: [u16; 2],
}

/// The flow of each IPv4 packet in a capture of 64-byte frames that `gen trace` wrote.
pub fn flows(capture: &[u8]) -> Vec<Flow> {
    // After the file's header, each record is 16 bytes of header and the frame.
    let frames = capture[24..].chunks(80).map(|record| &record[16..]);
    let flow = |frame: &[u8]| {
        let address = |at: usize| Ipv4Addr::new(frame[at], frame[at + 1], frame[at + 2], frame[at + 3]);
        let port = |at: usize| u16::from_be_bytes([frame[at], frame[at + 1]]);
        Flow { source: address(26), destination: address(30), ports: [port(34), port(36)] }
    };
    frames.filter(|frame| frame[12..14] == [8, 0]).map(flow).collect()
}

/// A file for `examples/router/nat.ron`, which sends each of the first `count` flows to another's destination.
pub fn translations(flows: &[Flow], count: usize) -> String {
    let mut csv = "src,dst,protocol,src_port,dst_port,to,to_port\n".to_owned();
    for (flow, other) in flows[..count].iter().zip(flows.iter().rev()) {
        let Flow { source, destination, ports: [from, to] } = flow;
        writeln!(csv, "{source},{destination},17,{from},{to},{},8080", other.destination).unwrap();
    }
    csv
}

/// `count` ClassBench rules for `examples/router/acl.ron`, each around one of `flows`. Half of them deny.
pub fn rules(flows: &[Flow], count: usize) -> String {
    let (mut random, mut text) = (Rng::with_seed(1), String::new());
    for _ in 0..count {
        let flow = flows[random.usize(..flows.len())];
        let mut around = |address: Ipv4Addr, lengths: [u32; 5]| {
            let length = lengths[random.usize(..lengths.len())];
            format!("{}/{length}", address & Ipv4Addr::from(u32::MAX.unbounded_shl(32 - length)))
        };
        let source = around(flow.source, [0, 16, 24, 32, 32]);
        let destination = around(flow.destination, [16, 24, 24, 32, 32]);
        let [first, last] = match random.u32(..33) {
            0 => [1024, u16::MAX],
            1..=8 => [0, u16::MAX],
            9..=16 => [flow.ports[1]; 2],
            17..=24 => [80; 2],
            _ => [443; 2],
        };
        let protocol = ["0x11/0xFF", "0x06/0xFF", "0x00/0x00"][random.usize(..3)];
        let verdict = if random.bool() { "blackhole" } else { "" };
        writeln!(text, "@{source} {destination} 0 : 65535 {first} : {last} {protocol} {verdict}").unwrap();
    }
    text
}
