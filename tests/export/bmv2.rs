//! Exports on bmv2, against rmtsim's own run. `RMTSIM_BMV2_P4C`, `RMTSIM_SIMPLE_SWITCH` and
//! `RMTSIM_SIMPLE_SWITCH_CLI` are the commands of p4c-bm2-ss, simple_switch and simple_switch_CLI.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Write;
use std::net::{IpAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use etherparse::{PacketBuilder, VlanId};
use ipnet::IpNet;

use super::FRONTS;
use super::common::{Folder, column};

/// The chip's ports, and one more by which all packets come in.
const PORTS: u32 = 32;
const PCAP_HEADER: [u32; 6] = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 1];
const MAC_BYTES: usize = 6;
const PATIENCE: Duration = Duration::from_secs(60);

fn tool(variable: &str, folder: &Folder) -> Command {
    let named = std::env::var(variable).unwrap_or_else(|_| panic!("{variable} is not set"));
    let mut words = named.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).current_dir(folder.path());
    command
}

fn pcap_header() -> Vec<u8> {
    PCAP_HEADER.map(u32::to_le_bytes).concat()
}

fn records(frames: &[Vec<u8>]) -> Vec<u8> {
    let record = |frame: &Vec<u8>| {
        [&[0, 0, frame.len() as u32, frame.len() as u32].map(u32::to_le_bytes).concat()[..], frame].concat()
    };
    frames.iter().flat_map(record).collect()
}

/// The whole frames of a capture, by the number at their end, and without their destination address.
fn numbered(capture: &[u8]) -> BTreeMap<u32, Vec<u8>> {
    let (mut rest, mut frames) = (capture.get(pcap_header().len()..).unwrap_or_default(), BTreeMap::new());
    while let Some((header, more)) = rest.split_first_chunk::<16>()
        && let Some((frame, more)) =
            more.split_at_checked(u32::from_le_bytes(*header[8..].first_chunk().unwrap()) as usize)
    {
        frames.insert(u32::from_be_bytes(*frame.last_chunk().unwrap()), frame[MAC_BYTES..].to_vec());
        rest = more;
    }
    frames
}

struct Flow {
    source: [u8; 4],
    to: IpAddr,
    vlan: u16,
    is_tcp: bool,
    ports: [u16; 2],
    ttl: u8,
}

fn frame(flow: &Flow, number: usize) -> Vec<u8> {
    let link = PacketBuilder::ethernet2([2; 6], [4; 6]);
    let vlan = VlanId::try_new(flow.vlan).unwrap();
    let ip = match flow.to {
        IpAddr::V4(to) if flow.vlan == 0 => link.ipv4(flow.source, to.octets(), flow.ttl),
        IpAddr::V6(to) if flow.vlan == 0 => link.ipv6([0x20; 16], to.octets(), flow.ttl),
        IpAddr::V4(to) => link.single_vlan(vlan).ipv4(flow.source, to.octets(), flow.ttl),
        IpAddr::V6(to) => link.single_vlan(vlan).ipv6([0x20; 16], to.octets(), flow.ttl),
    };
    let (mut frame, payload) = (Vec::new(), [[0; 20].as_slice(), &(number as u32).to_be_bytes()].concat());
    match flow.is_tcp {
        true => ip.tcp(flow.ports[0], flow.ports[1], 1, 512).write(&mut frame, &payload).unwrap(),
        false => ip.udp(flow.ports[0], flow.ports[1]).write(&mut frame, &payload).unwrap(),
    }
    frame
}

/// Flows to the first and last address of each prefix of a table that `gen fib` wrote, and to those just outside.
fn edges(table: &str) -> Vec<Flow> {
    let mut targets = BTreeSet::new();
    let has_vrfs = table.starts_with("prefix next_hop vrf");
    for cells in table.lines().map(|row| row.split(' ').collect::<Vec<_>>()) {
        let Ok(prefix) = cells[0].parse::<IpNet>() else { continue };
        let vlan = if has_vrfs { cells[2].parse().unwrap_or(0) } else { 0 };
        for (end, step) in
            [(prefix.network(), 0), (prefix.network(), -1), (prefix.broadcast(), 0), (prefix.broadcast(), 1)]
        {
            targets.insert(match end {
                IpAddr::V4(end) => (IpAddr::V4(end.to_bits().wrapping_add_signed(step).into()), vlan),
                IpAddr::V6(end) => (IpAddr::V6(end.to_bits().wrapping_add_signed(step.into()).into()), vlan),
            });
        }
    }
    let flow = |(number, (to, vlan))| Flow {
        source: [192, 0, 2, 1],
        to,
        vlan,
        is_tcp: number % 3 == 0,
        ports: [number as u16, 80],
        ttl: 64,
    };
    targets.into_iter().enumerate().map(flow).collect()
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

/// Starts the switch on the export in `out`, with its entries. It reads its packets from the pipe that is returned.
fn start(folder: &Folder) -> (Running, File) {
    assert!(
        tool("RMTSIM_BMV2_P4C", folder)
            .args(["out/program.p4", "-o", "program.json"])
            .status()
            .unwrap()
            .success()
    );
    let pipe = folder.path().join(format!("port{PORTS}_in.pcap"));
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let thrift = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let thrift_port = ["--thrift-port", &thrift.port().to_string()];
    let mut switch = tool("RMTSIM_SIMPLE_SWITCH", folder);
    switch.args(["--use-files", "0", "--notifications-addr", "ipc://notifications"]).args(thrift_port);
    for port in 0..=PORTS {
        switch.args(["-i", &format!("{port}@port{port}")]);
    }
    for port in 0..PORTS {
        folder.write(&format!("port{port}_in.pcap"), pcap_header());
    }
    let running = Running(switch.arg("program.json").stdout(Stdio::null()).spawn().unwrap());
    let mut pipe = File::options().write(true).open(pipe).unwrap();
    pipe.write_all(&pcap_header()).unwrap();
    let started = Instant::now();
    while TcpStream::connect(thrift).is_err() {
        assert!(started.elapsed() < PATIENCE, "the switch does not answer");
        std::thread::sleep(Duration::from_millis(100));
    }
    folder.write("all.txt", "set_queue_depth 1000000\n".to_owned() + &folder.read("out/commands.txt"));
    let mut cli = tool("RMTSIM_SIMPLE_SWITCH_CLI", folder);
    let said =
        cli.args(thrift_port).stdin(File::open(folder.path().join("all.txt")).unwrap()).output().unwrap();
    let text = String::from_utf8(said.stdout).unwrap();
    let complaint =
        text.lines().find(|line| ["Error", "Invalid", "Unknown"].iter().any(|word| line.contains(word)));
    assert!(
        said.status.success() && complaint.is_none(),
        "{complaint:?} {}",
        String::from_utf8_lossy(&said.stderr)
    );
    (running, pipe)
}

/// Each packet leaves bmv2 by the port of rmtsim's packet log, as the frame of its capture; or leaves neither.
fn agree(flags: &str, table: &str, flows: &[Flow]) {
    let folder = Folder::new();
    let frames: Vec<Vec<u8>> = flows.iter().enumerate().map(|(number, flow)| frame(flow, number)).collect();
    folder.write("table.txt", table);
    folder.write("in.pcap", [pcap_header(), records(&frames)].concat());
    let flags = format!("{flags} --fib table.txt");
    let log = folder.log(&format!("{flags} --trace in.pcap --scope switch --load 0.001 --out-pcap out.pcap"));
    let (ports, ours) =
        (column(&log, "egress_port"), numbered(&std::fs::read(folder.path().join("out.pcap")).unwrap()));
    assert!(2 * ours.len() > frames.len(), "{flags}");
    let summary = folder.text(&format!("export {flags} --target bmv2 -o out"));

    let (_running, mut pipe) = start(&folder);
    pipe.write_all(&records(&frames)).unwrap();
    drop(pipe);
    let (mut theirs, mut last_news) = (BTreeMap::new(), Instant::now());
    // A last look, after all that is expected has come, would find any packet that should have been dropped.
    let mut looks_left = 2;
    while looks_left > 0 && last_news.elapsed() < PATIENCE {
        std::thread::sleep(Duration::from_secs(1));
        let before = theirs.len();
        for port in 0..PORTS {
            let sent = numbered(&std::fs::read(folder.path().join(format!("port{port}_out.pcap"))).unwrap());
            theirs.extend(sent.into_iter().map(|(number, frame)| (number, (port.to_string(), frame))));
        }
        if theirs.len() > before {
            last_news = Instant::now();
        }
        looks_left -= u32::from(theirs.len() >= ours.len());
    }
    for (number, port) in (0..).zip(ports) {
        let expected = ours.get(&number).map(|frame| (port, frame.clone()));
        assert_eq!(
            theirs.get(&number),
            expected.as_ref(),
            "{flags}: packet {number}, to {}",
            flows[number as usize].to
        );
    }
    println!("{summary}{} packets agree, of which {} left", frames.len(), ours.len());
}

fn made_up(flags: &str) -> String {
    Folder::new().text(&format!("gen fib {flags} -o -"))
}

macro_rules! schemes {
    ($($test:ident: $family:literal $flags:literal,)*) => {$(
        #[test]
        #[ignore = "needs p4c and bmv2"]
        fn $test() {
            let table = made_up(concat!("--routes 20000 --family ", $family));
            agree($flags, &table, &edges(&table));
        }
    )*};
}

schemes! {
    simple_switch_routes_with_strata: "both" "--program strata",
    simple_switch_routes_with_resail: "ipv4" "--program resail",
    simple_switch_routes_with_bsic: "both" "--program bsic",
    simple_switch_routes_with_mashup: "both" "--program mashup",
    simple_switch_routes_with_alpm: "both" "--program alpm",
    simple_switch_routes_with_array: "ipv4" "--program array",
    simple_switch_routes_with_sail: "ipv4" "--program sail --set sram_pages=160",
    simple_switch_routes_with_dxr: "ipv4" "--program dxr",
    simple_switch_routes_with_multibit: "ipv4" "--program multibit",
    simple_switch_routes_with_hibst: "both" "--program hibst",
    simple_switch_routes_with_tcam: "both" "--program tcam",
}

#[test]
#[ignore = "needs p4c and bmv2"]
fn simple_switch_filters_translates_and_spreads_flows_as_the_whole_router_does() {
    let table = made_up("--routes 20000 --family both --vrfs --ecmp")
        + "0.0.0.0/1 hop1 default 1\n128.0.0.0/1 hop2 default 1\n";
    let mut flows = edges(&table);
    for (source, to, is_tcp, ports, ttl) in [
        ([198, 51, 100, 7], [203, 0, 113, 1], true, [40_000, 443], 64),
        ([198, 51, 100, 9], [203, 0, 113, 1], false, [5353, 53], 64),
        ([198, 51, 100, 9], [192, 0, 2, 9], true, [1, 22], 64),
        ([198, 51, 101, 9], [192, 0, 2, 9], true, [1, 22], 64),
        ([198, 51, 101, 9], [192, 0, 2, 9], false, [1, 138], 64),
        ([198, 51, 101, 9], [192, 0, 2, 9], false, [1, 140], 2),
        ([198, 51, 101, 9], [192, 0, 2, 9], false, [1, 140], 1),
    ] {
        flows.push(Flow { source, to: to.into(), vlan: 0, is_tcp, ports, ttl });
    }
    agree(&format!("--program strata --vrfs --ecmp {FRONTS}"), &table, &flows);
}

#[test]
#[ignore = "needs p4c and bmv2"]
fn simple_switch_keeps_state_as_a_program_file_does() {
    let table = made_up("--routes 10 --family ipv4");
    let flows: Vec<Flow> = (0..150).flat_map(|_| edges(&table)).collect();
    agree("--program REPO/examples/count-min.ron --set pipes=1", &table, &flows);
}
