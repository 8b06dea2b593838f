//! The simulator's speed, as a ratio to a bare `prefix-trie` lookup loop on one core.
//!
//! The loop is timed just before each sample of each case, over the same addresses, so a busy
//! machine slows both. The tables are the 2026 ones in `RMTSIM_DATA`, or else synthetic.

use std::hint::black_box;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};
use ipnet::{Ipv4Net, Ipv6Net};
use prefix_trie::PrefixMap;
use rmtsim::{Chip, Design, Family, Fib, Program, Run};

const PACKETS: u64 = 2_000_000;

/// The family, the program, the chip, and whether every packet is verified.
const CASES: [(Family, &str, &str, bool); 12] = [
    (Family::Ipv4, "resail", "tofino2", false),
    (Family::Ipv4, "resail", "drmt", false),
    (Family::Ipv4, "auto", "tofino2", false),
    (Family::Ipv4, "auto", "drmt", false),
    (Family::Ipv4, "resail", "tofino2", true),
    (Family::Ipv4, "resail", "drmt", true),
    (Family::Ipv4, "auto", "tofino2", true),
    (Family::Ipv4, "auto", "drmt", true),
    (Family::Ipv4, "bsic", "tofino2", false),
    (Family::Ipv4, "mashup", "tofino2", false),
    (Family::Ipv6, "bsic", "tofino2", false),
    (Family::Ipv6, "mashup", "tofino2", false),
];

/// A table, a capture of packets drawn evenly from its prefixes, and the loop to beat.
struct Workload {
    fib: Fib,
    capture: PathBuf,
    addresses: Vec<u128>,
    baseline: Box<dyn Fn()>,
}

fn rmtsim(arguments: &[&str], output: &Path) {
    let status = Command::new(env!("CARGO_BIN_EXE_rmtsim")).args(arguments).arg("-o").arg(output).status();
    assert!(status.unwrap().success());
}

impl Workload {
    fn new(family: Family, folder: &Path) -> Self {
        let name = family.to_string().to_lowercase();
        let real = std::env::var_os("RMTSIM_DATA")
            .map(|data| Path::new(&data).join(format!("tables/ris-2026-05-11-{name}.txt.gz")));
        let table = real.unwrap_or_else(|| {
            rmtsim(&["gen", "fib", "--family", &name], &folder.join(&name));
            folder.join(&name)
        });
        let capture = folder.join(format!("{name}.pcap"));
        rmtsim(
            &["gen", "trace", "--packets", &PACKETS.to_string(), "--fib", table.to_str().unwrap()],
            &capture,
        );

        // After the file's header, each record is 16 bytes of header and a 64-byte Ethernet frame.
        let destination = if family == Family::Ipv4 { 46..50 } else { 54..70 };
        let number =
            |record: &[u8]| record[destination.clone()].iter().fold(0, |n, &byte| n << 8 | u128::from(byte));
        let addresses: Vec<u128> = std::fs::read(&capture).unwrap()[24..].chunks(80).map(number).collect();
        let fib = Fib::read([table]).unwrap();
        let routes =
            fib.routes(family).iter().map(|r| (r.prefix.top(family.bits()), r.prefix.length() as u8, r.hop));
        let baseline = match family {
            Family::Ipv4 => lookup_loop(
                routes,
                &addresses,
                |bits, length| Ipv4Net::new_assert(Ipv4Addr::from(bits as u32), length),
                32,
            ),
            Family::Ipv6 => lookup_loop(
                routes,
                &addresses,
                |bits, length| Ipv6Net::new_assert(Ipv6Addr::from(bits), length),
                128,
            ),
        };
        Self { fib, capture, addresses, baseline }
    }

    /// One read of an array indexed by the first 24 bits: the least that any IPv4 lookup can do.
    fn flat_array(&self) -> impl FnMut() -> Duration {
        let mut array = vec![0u8; 1 << 24];
        for route in self.fib.routes(Family::Ipv4).iter().filter(|route| route.prefix.length() <= 24) {
            array[route.prefix.top(24) as usize..][..1 << (24 - route.prefix.length())]
                .fill(route.hop.number() as u8);
        }
        let addresses: Vec<u32> = self.addresses.iter().map(|&address| address as u32).collect();
        move || {
            timed(|| {
                _ = black_box(
                    addresses.iter().map(|address| u64::from(array[*address as usize >> 8])).sum::<u64>(),
                )
            })
        }
    }
}

fn lookup_loop<P: prefix_trie::Prefix + 'static>(
    routes: impl Iterator<Item = (u128, u8, rmtsim::NextHop)>,
    addresses: &[u128],
    net: impl Fn(u128, u8) -> P,
    bits: u8,
) -> Box<dyn Fn()> {
    let trie: PrefixMap<P, _> = routes.map(|(address, length, hop)| (net(address, length), hop)).collect();
    let hosts: Vec<P> = addresses.iter().map(|&address| net(address, bits)).collect();
    Box::new(move || {
        _ = black_box(
            hosts.iter().filter_map(|host| trie.get_lpm(host)).map(|found| found.1.number()).sum::<u64>(),
        )
    })
}

fn timed(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

fn host_seconds(report: &rmtsim::Report, field: &str) -> f64 {
    serde_json::from_str::<serde_json::Value>(&report.to_json()).unwrap()["host"][field].as_f64().unwrap()
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Benchmarks `case`, and gives its millions of packets a second, the loop's, and their ratio.
fn measure(
    criterion: &mut Criterion,
    name: &str,
    workload: &Workload,
    mut case: impl FnMut() -> Duration,
) -> Option<String> {
    let mut pairs: Vec<[f64; 2]> = Vec::new();
    let mut group = criterion.benchmark_group("speed");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(PACKETS));
    group.bench_function(name, |bencher| {
        bencher.iter_custom(|iterations| {
            let baseline = timed(&workload.baseline);
            let total: Duration = (0..iterations).map(|_| case()).sum();
            pairs.push([total.as_secs_f64() / iterations as f64, baseline.as_secs_f64()]);
            total
        });
    });
    group.finish();
    let rate = |side: usize| PACKETS as f64 / 1e6 / median(pairs.iter().map(|pair| pair[side]));
    let ratio = || median(pairs.iter().map(|pair| pair[1] / pair[0]));
    (!pairs.is_empty()).then(|| format!("| {name} | {:.1} | {:.1} | {:.2} |", rate(0), rate(1), ratio()))
}

fn main() {
    let brief = Duration::from_millis(1);
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(brief)
        .measurement_time(brief)
        .configure_from_args();
    let folder = tempfile::tempdir().unwrap();
    let workloads = [Family::Ipv4, Family::Ipv6].map(|family| Workload::new(family, folder.path()));
    let mut rows = Vec::new();
    let mut simulate = |(family, program, chip, verify): (Family, &str, &str, bool),
                        switch: bool,
                        remark: &str| {
        let workload = &workloads[family as usize];
        let name = format!("{program} {family} on {chip}{}{remark}", if verify { ", verified" } else { "" });
        let (chip, program) = (Chip::load(chip, &[]).unwrap(), Program::load(program, &[]).unwrap());
        let (mut design, mut builds) = (None, Vec::new());
        let row = measure(&mut criterion, &name, workload, || {
            let design =
                design.get_or_insert_with(|| Design::compile(&chip, &program, &workload.fib).unwrap());
            let report =
                design.simulate(&Run::trace(&workload.capture).verify(verify).port_to_port(switch)).unwrap();
            assert_eq!(report.mismatches(), verify.then_some(0));
            builds.push(host_seconds(&report, "build_seconds"));
            Duration::from_secs_f64(host_seconds(&report, "simulate_seconds"))
        });
        rows.extend(row.map(|row| format!("{row} {:.2} |", median(builds.into_iter()))));
    };
    CASES.into_iter().for_each(|case| simulate(case, false, ""));
    for case in [CASES[0], CASES[1], CASES[4], CASES[8]] {
        simulate(case, true, ", switch scope");
    }
    // With no timeline asked for, a subscriber that wants everything should cost nothing.
    tracing::subscriber::set_global_default(tracing_subscriber::registry()).unwrap();
    simulate(CASES[0], false, ", with a tracing subscriber");
    let flat = measure(
        &mut criterion,
        "flat array of 2^24 next hops, one core",
        &workloads[0],
        workloads[0].flat_array(),
    );
    rows.extend(flat.map(|row| row + " |"));

    println!("\n| case | million packets a second | bare loop | ratio | seconds to build |");
    println!("|---|--:|--:|--:|--:|\n{}", rows.join("\n"));
}
