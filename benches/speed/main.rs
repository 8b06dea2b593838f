//! The simulator's speed, as a ratio to a bare `prefix-trie` lookup loop on one core.
//!
//! The loop is timed just before each sample of each case, over the same addresses, so a busy
//! machine slows both. The tables are the 2026 ones in `RMTSIM_DATA`, or else synthetic.

#[path = "../../tests/common/router.rs"]
mod router;
mod workload;

use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use rmtsim::{Chip, Design, Family, Program, Run, Updates};
use serde_json::Value;
use workload::{PACKETS, Workload, real, rmtsim, timed};

/// What one sample of a case took.
struct Sample {
    simulating: Duration,
    building: Duration,
}

impl Sample {
    fn of(report: &str, checked: bool) -> Self {
        let report: Value = serde_json::from_str(report).unwrap();
        assert_eq!(report["run"]["offered"], PACKETS);
        assert_eq!(report["run"]["mismatches"].as_u64(), checked.then_some(0));
        let host = |field: &str| Duration::from_secs_f64(report["host"][field].as_f64().unwrap());
        Self { simulating: host("simulate_seconds"), building: host("build_seconds") }
    }
}

/// A design and its run, through the library.
#[derive(Clone, Copy)]
struct Case<'a> {
    program: &'a str,
    chip: &'a str,
    checked: bool,
    whole_switch: bool,
    updates: Option<&'a Updates>,
}

struct Bench {
    criterion: Criterion,
    rows: Vec<String>,
}

impl Bench {
    /// Benchmarks `case`, and adds its row unless the command line left it out.
    fn measure(&mut self, name: &str, workload: &Workload, mut case: impl FnMut() -> Sample) {
        let (mut own, mut bare, mut builds) = (Vec::new(), Vec::new(), Vec::new());
        let mut group = self.criterion.benchmark_group("speed");
        group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(PACKETS));
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|iterations| {
                bare.push(timed(|| workload.bare_loop()).as_secs_f64());
                let samples: Vec<Sample> = (0..iterations).map(|_| case()).collect();
                let total: Duration = samples.iter().map(|sample| sample.simulating).sum();
                own.push(total.as_secs_f64() / iterations as f64);
                builds.extend(samples.iter().map(|sample| sample.building.as_secs_f64()));
                total
            });
        });
        group.finish();
        if !own.is_empty() {
            let ratio = median(bare.iter().zip(&own).map(|(bare, own)| bare / own).collect());
            let [own, bare] = [own, bare].map(|seconds| PACKETS as f64 / 1e6 / median(seconds));
            self.rows.push(format!("| {name} | {own:.1} | {bare:.1} | {ratio:.2} | {:.2} |", median(builds)));
        }
    }

    fn library(&mut self, case: Case, workload: &Workload, remark: &str) {
        let Case { program, chip, checked, whole_switch, updates } = case;
        let name = format!("{program} on {chip}{remark}{}", if checked { "" } else { ", `--no-verify`" });
        let (chip, program) = (Chip::load(chip, &[]).unwrap(), Program::load(program, &[]).unwrap());
        let compile = || match updates {
            Some(updates) => Design::compile_with_updates(&chip, &program, &workload.fib, updates),
            None => Design::compile(&chip, &program, &workload.fib),
        };
        let (mut design, run) =
            (None, Run::trace(&workload.capture).verify(checked).port_to_port(whole_switch));
        self.measure(&name, workload, || {
            let design = design.get_or_insert_with(|| compile().unwrap());
            Sample::of(&design.simulate(&run).unwrap().to_json(), checked)
        });
    }

    /// A case that needs the command, with these `flags` besides its tables and its capture.
    fn command(&mut self, name: &str, workload: &Workload, flags: &[&str]) {
        let rest = ["--trace", workload.capture.to_str().unwrap(), "--json", "-"];
        let arguments = [&workload.table_flags(), flags, &rest].concat();
        self.measure(name, workload, || Sample::of(&rmtsim(&arguments), true));
    }

    /// A 16,000-rule access list and a 200,000-flow NAT in front of both families' routes.
    fn whole_router(&mut self, both: &Workload, folder: &Path) {
        let flows = router::flows(&std::fs::read(&both.capture).unwrap());
        std::fs::write(folder.join("nat-flows.csv"), router::translations(&flows, 200_000)).unwrap();
        std::fs::write(folder.join("acl.rules"), router::rules(&flows, 16_000)).unwrap();
        let [acl, nat] = ["acl.ron", "nat.ron"].map(|name| {
            let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/router").join(name);
            std::fs::copy(example, folder.join(name)).unwrap();
            folder.join(name).display().to_string()
        });
        let sizes = ["--param", "rules=16000", "--param", "flows=200000", "--next-hops", "65535"];
        let flags = [&["--program", "auto", "--with", &acl, "--with", &nat], &sizes[..]].concat();
        self.command("auto on tofino2, both tables behind an ACL and a NAT", both, &flags);
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn main() {
    let brief = Duration::from_millis(1);
    let criterion = Criterion::default().sample_size(10).warm_up_time(brief).measurement_time(brief);
    let mut bench = Bench { criterion: criterion.configure_from_args(), rows: Vec::new() };
    let folder = tempfile::tempdir().unwrap();
    let [ipv4_table, ipv6_table] =
        [Family::Ipv4, Family::Ipv6].map(|family| workload::table(family, folder.path()));
    let workload = |name: &str, tables: &[&String]| Workload::new(tables, &folder.path().join(name));
    let ipv4 = workload("ipv4.pcap", &[&ipv4_table]);

    let usual =
        Case { program: "resail", chip: "tofino2", checked: true, whole_switch: false, updates: None };
    for checked in [true, false] {
        for (program, chip) in
            [("resail", "tofino2"), ("resail", "drmt"), ("auto", "tofino2"), ("auto", "drmt")]
        {
            bench.library(Case { program, chip, checked, ..usual }, &ipv4, "");
        }
    }
    if let Some(day) = real("updates/ris-2026-05-11-ipv4.txt.gz") {
        let updates = Updates::read(day).unwrap();
        bench.library(Case { updates: Some(&updates), ..usual }, &ipv4, ", with the day's updates");
    }
    let page = folder.path().join("report.html");
    bench.command("resail on tofino2, `--html`", &ipv4, &["--html", page.to_str().unwrap()]);
    bench.library(Case { whole_switch: true, ..usual }, &ipv4, ", `--scope switch`");
    // An LPM table is a TCAM, which takes a larger chip than any real one.
    let p4_router = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/p4/router.json");
    let flags = ["--program", p4_router, "--set", "tcam_blocks=128"];
    bench.command("the P4 router on tofino2 with a larger TCAM", &ipv4, &flags);
    bench.whole_router(&workload("both.pcap", &[&ipv4_table, &ipv6_table]), folder.path());

    let tenth = workload("tenth.pcap", &[&workload::tenth_of(&ipv4_table, folder.path())]);
    for program in ["resail", "auto"] {
        bench.library(Case { program, ..usual }, &tenth, ", a tenth of the table");
    }
    bench.library(
        Case { program: "bsic", ..usual },
        &workload("ipv6.pcap", &[&ipv6_table]),
        ", the IPv6 table",
    );
    // With no timeline asked for, a subscriber that wants everything should cost nothing.
    tracing::subscriber::set_global_default(tracing_subscriber::registry()).unwrap();
    bench.library(usual, &ipv4, ", with a tracing subscriber");

    println!("\n| case | million packets a second | bare loop | ratio | seconds to build |");
    println!("|---|--:|--:|--:|--:|\n{}", bench.rows.join("\n"));
}
