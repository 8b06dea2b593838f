//! Switch scope, line rate and `rmtsim throughput`.

use std::process::Stdio;
use std::time::Duration;

use serde_json::Value;

use crate::common::{Folder, column, number};

const RUN: &str = "--fib routes.txt --program tcam";

fn one_next_hop() -> Folder {
    let folder = Folder::new();
    folder.write("routes.txt", "10.0.0.0/8 a\n");
    folder
}

#[test]
fn one_next_hop_gets_a_warning_in_pipeline_scope_and_one_ports_speed_in_switch_scope() {
    let (folder, flags) = (one_next_hop(), format!("{RUN} --frame-size 1500 --packets 20000"));
    let pipeline = folder.json(&format!("{flags} --load 1"));
    let warnings = pipeline["warnings"].to_string();
    assert!(
        warnings.contains("next hop a is sent") && warnings.contains("the offered load is"),
        "{warnings}"
    );
    assert!(pipeline["run"]["switch"].is_null() && pipeline["run"]["dropped"]["buffer_full"].is_null());

    folder.write("ports.csv", "next_hop,port\na,5\n");
    let report = folder.json(&format!("{flags} --scope switch --port-map ports.csv --set buffer_cells=9000"));
    let (run, port) = (&report["run"], &report["run"]["switch"]["ports"][5]);
    assert!((number(&port["gbps"]) - 400.0 * 1500.0 / 1520.0).abs() < 0.01, "{port}");
    assert_eq!((&port["packets"], &port["dropped"]), (&run["forwarded"], &run["dropped"]["buffer_full"]));
    assert_eq!(number(&port["packets"]) + number(&port["dropped"]), 20_000.0);
    assert_eq!(run["limited_by"], "egress port 5, which is full");
}

#[test]
fn the_log_and_the_timeline_show_ports_and_a_seed_fixes_the_arrivals() {
    let folder = one_next_hop();
    let flags =
        format!("{RUN} --scope switch --ingress-port 9 --arrivals poisson --line-rate 0.5 --packets 50");
    let log = folder.log(&format!("{flags} --timeline t.json"));
    assert_eq!(column(&log, "ingress_port"), ["9"; 50]);
    assert_eq!(column(&log, "egress_port"), ["0"; 50]);
    assert_eq!(log, folder.log(&format!("{flags} --engine tick")));
    assert_ne!(
        column(&log, "arrive_cycle"),
        column(&folder.log(&format!("{flags} --seed 2")), "arrive_cycle")
    );
    let timeline = folder.read("t.json");
    for name in
        ["pipe 1 ingress port 9", "pipe 1 traffic manager", "egress queue 0", "egress port 0", "queue cells"]
    {
        assert!(timeline.contains(&format!("\"{name}\"")), "{name}");
    }
}

#[test]
fn a_port_that_cannot_serve_is_refused() {
    let folder = one_next_hop();
    folder.write("ports.txt", "a 7\n");
    folder.write("0.txt", "a 0\n");
    for (flags, cause) in [
        ("--ingress-port 32", "no port 32"),
        ("--scope switch --port-map ports.txt --set loopback_ports=1", "line 1: port 7 is looped back"),
        ("--scope switch --port-map ports.txt --json ports.txt", "ports.txt"),
        ("--scope switch --port-map 0.txt --packets 9 --out-pcap {port}.txt", "also an input"),
        ("--scope switch --set stages=1 --set recirculation_ports=0", "has no port for that"),
        ("--replay --arrivals bursts", "drop --arrivals"),
    ] {
        let message = folder.error(&format!("{RUN} {flags}"));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn reports_and_sweeps_give_the_share_of_line_rate_by_frame_size() {
    let folder = Folder::new();
    let smallest =
        |flags: &str| folder.json(&format!("map {RUN} {flags}"))["mapping"]["line_rate_frame_bytes"].clone();
    assert_eq!([smallest(""), smallest("--set stages=1"), smallest("--set ports=1")], [247, 514, 64]);
    let text = |size| folder.text(&format!("{RUN} --packets 4000 --set stages=1 --frame-size {size}"));
    assert!(text(64).contains("5 of 32 can still be served") && !text(514).contains("can still be served"));

    let sweep =
        folder.json(&format!("sweep {RUN} --packets 20000 --vary frame-size=64,247 --vary line-rate=0.2,1"));
    let shares = sweep["runs"].as_array().unwrap().iter().map(|row| number(&row["run"]["line_rate_share"]));
    assert_eq!(
        shares.map(|share| (share * 200.0).round() / 2.0).collect::<Vec<_>>(),
        [20.0, 31.5, 20.0, 100.0]
    );
}

#[test]
fn throughput_finds_the_rates_that_arithmetic_gives() {
    let folder = Folder::new();
    let shares = |flags: &str| {
        let report = folder.json(&format!("throughput {RUN} --packets 20000 --set pipes=1 {flags}"));
        report["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run: &Value| number(&run["line_rate_share"]))
            .collect::<Vec<_>>()
    };
    for (flags, expected) in [
        // A pipe's ports bring 266.7 bytes a cycle.
        ("--chip tofino2 drmt --frame-size 64 247 imix", &[0.315, 1.0, 1.0, 0.315, 1.0, 1.0][..]),
        // 400 Gb/s of recirculation for 3,200; and with half the ports looped back, two cycles a packet.
        ("--chip tofino2 --set stages=1 --frame-size 64 9000", &[0.125, 0.125]),
        ("--chip tofino2 --set stages=1 --set loopback_ports=4 --frame-size 64 512", &[0.315, 1.0]),
    ] {
        let found = shares(flags);
        let near = |(found, expected): (&f64, &f64)| (0.99..=1.002).contains(&(found / expected));
        assert!(found.len() == expected.len() && found.iter().zip(expected).all(near), "{flags}: {found:?}");
    }
    folder.text(&format!("throughput {RUN} --frame-size 64 --packets 4000 --csv t.csv --html t.html"));
    assert_eq!(column(&folder.read("t.csv"), "chip"), ["tofino2", "drmt"]);
    assert!(folder.read("t.html").contains("Latency against load"));
}

/// A capture of UDP frames to 10.0.0.1, each with its second and its size. Only their headers are kept.
fn capture(frames: impl Iterator<Item = (u32, u32)>) -> Vec<u8> {
    let mut headers = Vec::new();
    let builder =
        etherparse::PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4([192, 0, 2, 1], [10, 0, 0, 1], 64);
    builder.udp(1, 2).write(&mut headers, &[]).unwrap();
    let (magic, version, snap_length, ethernet) = (0xa1b2_c3d4, 0x0004_0002, 65_535, 1);
    let mut file = [magic, version, 0, 0, snap_length, ethernet].map(u32::to_le_bytes).concat();
    for (second, bytes) in frames {
        file.extend([second, 0, headers.len() as u32, bytes].map(u32::to_le_bytes).as_flattened());
        file.extend(&headers);
    }
    file
}

#[test]
fn a_capture_that_starts_at_time_0_keeps_its_first_gap() {
    let folder = one_next_hop();
    folder.write("t.pcap", capture((0..3).map(|second| (second, 64))));
    for scope in ["pipeline", "switch"] {
        let log = folder.log(&format!("{RUN} --trace t.pcap --replay --scope {scope}"));
        assert_eq!(column(&log, "arrive_cycle"), ["0", "1500000000", "3000000000"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn ten_times_the_packets_take_the_same_memory_in_any_order_of_sizes() {
    let folder = one_next_hop();
    folder.write("updates.txt", "A 10.0.0.0/24 b\nW 10.0.0.0/24\n".repeat(500));
    let peak_kib = |flags: &str| {
        let mut command = folder.command(&format!("{RUN} --updates updates.txt --jobs 2 {flags}"));
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let mut peak = 0;
        while child.try_wait().unwrap().is_none() {
            let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
            let kib = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
            peak = kib.map_or(peak, |kib| kib.parse::<u64>().unwrap());
            std::thread::sleep(Duration::from_millis(1));
        }
        assert!(child.wait().unwrap().success() && peak > 0, "{flags}");
        peak
    };
    // Sizes alternate frame by frame, and then in long runs.
    for run_length in [1, 50_000] {
        let frames = |count: u32| (0..count).map(|n| (0, [1500, 64][(n / run_length % 2) as usize]));
        folder.write("short.pcap", capture(frames(100_000)));
        folder.write("long.pcap", capture(frames(1_000_000)));
        for scope in ["pipeline", "switch"] {
            let [short, long] =
                ["short", "long"].map(|name| peak_kib(&format!("--scope {scope} --trace {name}.pcap")));
            // To keep the packets would take 100 MiB.
            assert!(long < short + 16 * 1024, "{scope}, runs of {run_length}: {short} and {long} KiB");
        }
    }
}
