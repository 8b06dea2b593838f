//! What the fuzzer in `fuzz/` does with its bytes: one target for each kind of file that is parsed.
//!
//! A target may refuse its input. It must not panic, hang, find an internal fault or misroute a packet.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::base::input::Input;
use crate::base::output::Output;
use crate::base::{Error, Result};
use crate::chip::{self, Chip, Core};
use crate::compile::schedule::{Effort, Graph, modulo, staged};
use crate::fib::{Family, Fib, ReadOptions, read_tables, read_updates, write_table};
use crate::p4::{P4Program, stf};
use crate::programs::Params;
use crate::report::{self, Capture, html, text};
use crate::sim::{PortMap, Ports};
use crate::study::sweep::{Axis, merge};
use crate::study::{Design, Job, ProgramChoice, RunOptions, RunScope, Traffic};
use crate::traffic::Synthetic;

/// A target gets the file that holds the bytes, in a folder that it may write to.
type Target = fn(&Path, &[u8]) -> Result<()>;

const TARGETS: [(&str, Target); 10] = [
    ("table", table),
    ("updates", updates),
    ("trace", trace),
    ("program", program),
    ("entries", entries),
    ("chip", chip),
    ("small", small),
    ("p4", p4),
    ("commands", commands),
    ("stf", stf_test),
];

static ROUTES: LazyLock<Fib> = LazyLock::new(|| {
    let routes = [("0.0.0.0/0", "a"), ("10.1.0.0/16", "b"), ("10.1.2.128/25", "c"), ("2001:db8::/32", "a")];
    Fib::from_routes(routes.map(|(prefix, hop)| (prefix.parse().unwrap(), hop))).unwrap()
});
static CHIPS: LazyLock<[Chip; 2]> =
    LazyLock::new(|| ["tofino2", "drmt"].map(|name| Chip::load(name, &[]).unwrap()));

/// Gives `bytes` to the target called `name`, and says whether it took them. It writes files in `folder`.
pub fn run(name: &str, bytes: &[u8], folder: &Path) -> bool {
    let (_, target) = TARGETS.iter().find(|target| target.0 == name).expect("there is no such target");
    match target(&write(&folder.join("input"), "input", bytes), bytes) {
        Ok(()) => true,
        Err(Error::Input(_)) => false,
        Err(fault) => panic!("{fault}"),
    }
}

fn write(beside: &Path, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
    let path = beside.with_file_name(name);
    std::fs::write(&path, bytes).unwrap();
    path
}

/// The input's length picks the flags, so that every sample is a plain file.
fn flags(bytes: &[u8]) -> ReadOptions {
    let [vrfs, ecmp, allow_truncated] = [1, 2, 4].map(|bit| bytes.len() & bit != 0);
    ReadOptions { vrfs, ecmp, allow_truncated, ..ReadOptions::default() }
}

/// A table that is read must also read back from its own text.
fn table(path: &Path, bytes: &[u8]) -> Result<()> {
    let read = |path: PathBuf| {
        let mut text = Vec::new();
        write_table(&read_tables(&[path], &flags(bytes))?, &mut text).unwrap();
        Ok::<_, Error>(String::from_utf8(text).unwrap())
    };
    let first = read(path.into())?;
    let again = read(write(path, "written", &first)).unwrap();
    let sorted = |text: &str| {
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    assert_eq!(sorted(&again), sorted(&first));
    Ok(())
}

fn updates(path: &Path, bytes: &[u8]) -> Result<()> {
    let (mut fib, options) = (ROUTES.clone(), flags(bytes));
    fib.vrfs = options.vrfs.then(crate::fib::Vrfs::only_default);
    read_updates(path, &mut fib, &options).map(drop)
}

fn compile(program: &str, chip: &Chip) -> Result<Design> {
    place(&ProgramChoice::parse(program, &Params::default())?, chip)
}

fn place(choice: &ProgramChoice, chip: &Chip) -> Result<Design> {
    let families: Vec<Family> = choice.families(None, Some(&ROUTES))?;
    Job {
        chip,
        choice,
        with: &[],
        fib: &ROUTES,
        families: &families,
        headroom: None,
        seed: Job::DEFAULT_SEED,
    }
    .design()
}

/// Runs a few packets through the deparser, and writes the report in words and as a page.
fn simulate(design: &mut Design, traffic: Traffic, scope: RunScope) -> Result<()> {
    let mut options = RunOptions { traffic, threads: 1, ..RunOptions::default() };
    options.ports.scope = scope;
    let mut capture = Capture::new(Output::create(Path::new("/dev/null"))?, &design.built.pipeline)?;
    let report = design.run(&ROUTES, &options, &mut [&mut capture])?.report;
    // A file may claim to be a router and not be one.
    let may_be_wrong = design.built.pipeline.router.is_some() && design.report.program != "bsic";
    assert!(may_be_wrong || report.run.iter().all(|run| run.mismatches == Some(0)), "{:?}", report.run);
    text::report(&report);
    html::design(&report, None);
    Ok(())
}

fn few_packets() -> Traffic {
    Traffic::Synthetic(Synthetic { packets: 8, ..Synthetic::default() })
}

/// Captures and lists of addresses, and then each frame's headers.
fn trace(path: &Path, bytes: &[u8]) -> Result<()> {
    const EVERY_FIELD: &str = r#"(version: 2, families: [ipv4, ipv6], next_hops: ["a"], steps: [
        (name: "read", statements: ["next_hop = hash(eth.src, eth.dst, vlan.id, mpls.labels, mpls.label, ip.length,
            ip.protocol, ipv6.flow_label, ipv6.src, l4.src_port, tcp.flags)"]),
        (name: "write", after: ["read"], statements: ["ipv4.dst = 1", "ipv6.dst_low = 2", "l4.dst_port = 3", "tcp.flags = 4",
            "ip.dscp = 5", "vlan.id = 6", "mpls.label = 7", "eth.dst = 8"])])"#;
    thread_local!(static DESIGN: std::cell::RefCell<Option<Design>> = const { std::cell::RefCell::new(None) });
    // A compressed trace may be endless, and is allowed to be.
    if Input::open(path)?.head() != &bytes[..bytes.len().min(1024)] {
        return Ok(());
    }
    DESIGN.with_borrow_mut(|design| {
        let file = || write(path, "fields.ron", EVERY_FIELD);
        let design = design.get_or_insert_with(|| compile(&file().to_string_lossy(), &CHIPS[0]).unwrap());
        simulate(design, Traffic::File(path.into()), RunScope::Pipeline)
    })
}

/// Program files and their statements.
fn program(path: &Path, bytes: &[u8]) -> Result<()> {
    simulate(
        &mut compile(&path.to_string_lossy(), &CHIPS[bytes.len() % 2])?,
        few_packets(),
        RunScope::Pipeline,
    )
}

/// CSV and ClassBench files of entries.
fn entries(path: &Path, bytes: &[u8]) -> Result<()> {
    let source = match (bytes.contains(&b'@'), bytes.contains(&b'*')) {
        (true, _) => r#"kind: Ternary, classbench: "input", rule_data: ["permit"]"#,
        (false, true) => r#"kind: Ternary, csv: "input""#,
        (false, false) => r#"kind: Exact, csv: "input""#,
    };
    let text = format!(
        r#"(version: 2, next_hops: ["permit", "inspect", "blackhole"], tables: [(name: "t", {source},
            key: "ipv4.src ++ ipv4.dst ++ ip.protocol ++ l4.src_port ++ l4.dst_port", data: {{"action": NextHop}})],
            steps: [(name: "s", lookups: ["t"], statements: ["next_hop = t.action"])])"#
    );
    program(&write(path, "entries.ron", text), &[])
}

fn chip(path: &Path, bytes: &[u8]) -> Result<()> {
    let chip = chip::Source::open(&path.to_string_lossy())?.chip::<&str>([])?;
    simulate(
        &mut compile("bsic", &chip)?,
        few_packets(),
        [RunScope::Pipeline, RunScope::Switch][bytes.len() % 2],
    )
}

/// Port maps, `--vary`, dependency graphs and a sweep's shards.
fn small(path: &Path, bytes: &[u8]) -> Result<()> {
    let text = String::from_utf8_lossy(bytes);
    if text.contains("\"runs\"") {
        let sweep = merge::merge(&[path.into()])?;
        for write in [report::sweep::text, report::sweep::csv, report::sweep::page] {
            write(&sweep);
        }
    } else if let (true, Core::Drmt(drmt)) = (text.starts_with('{'), CHIPS[1].core) {
        let (graph, limits) = (Graph::from_json(&text, "input")?, crate::compile::limits(&drmt));
        modulo(&graph, &limits, 1, Effort::Quick, 1)?;
        staged(&graph, &limits, Effort::Quick, 1)?;
    } else if Axis::parse(&text).is_err() {
        PortMap::read(path)?.egress(&Ports::new(&CHIPS[0]), &ROUTES.hops, &mut Vec::new())?;
    }
    Ok(())
}

/// The JSON of a P4 program.
fn p4(path: &Path, bytes: &[u8]) -> Result<()> {
    simulate_p4(P4Program::read(path)?, &CHIPS[bytes.len() % 2])
}

fn simulate_p4(program: P4Program, chip: &Chip) -> Result<()> {
    simulate(&mut place(&ProgramChoice::P4(Box::new(program)), chip)?, few_packets(), RunScope::Pipeline)
}

/// The P4 program whose tables a file of entries or a test names.
fn p4_program_for(bytes: &[u8]) -> P4Program {
    static PROGRAMS: LazyLock<[P4Program; 3]> = LazyLock::new(|| {
        let project = Path::new(env!("CARGO_MANIFEST_DIR"));
        ["examples/p4/router.json", "examples/p4/balancer.json", "tests/p4/state.json"]
            .map(|name| P4Program::read(&project.join(name)).unwrap())
    });
    let text = String::from_utf8_lossy(bytes);
    let named = ["routes", "services"].iter().position(|table| text.contains(table));
    PROGRAMS[named.unwrap_or(2)].clone()
}

/// A P4 program's entries, as commands or as a runtime JSON file.
fn commands(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut program = p4_program_for(bytes);
    program.add_entries(path)?;
    simulate_p4(program, &CHIPS[bytes.len() % 2])
}

fn stf_test(path: &Path, bytes: &[u8]) -> Result<()> {
    let outcome = stf::run(p4_program_for(bytes), Input::open(path)?)?;
    report::test::text(&outcome, "input");
    Ok(())
}

#[test]
fn every_target_takes_its_good_samples_and_survives_what_was_found() {
    let folder = tempfile::tempdir().unwrap();
    for (name, _) in TARGETS {
        let mut good = 0;
        for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/samples").join(name).read_dir().unwrap()
        {
            let path = file.unwrap().path();
            let is_good = !path.file_name().unwrap().to_string_lossy().starts_with("refused-");
            assert_eq!(
                run(name, &std::fs::read(&path).unwrap(), folder.path()),
                is_good,
                "{}",
                path.display()
            );
            good += usize::from(is_good);
        }
        assert!(good > 0, "{name}");
    }
}
