//! The library, as a Rust program uses it.

mod common;

use common::{Folder, ROUTES, column};
use rmtsim::{Chip, Design, Draft, Family, Fib, Packet, Prefix, Program, Route, Run, Scheme, Updates};
use serde_json::{Value, json};

fn prefix(text: &str) -> Prefix {
    text.parse().unwrap()
}

fn table() -> Fib {
    let routes = ROUTES.lines().filter_map(|line| line.split_once(' '));
    Fib::from_routes(routes.map(|(text, hop)| (prefix(text), hop))).unwrap()
}

fn packets(design: &mut Design, run: &Run) -> (Vec<Packet>, Value) {
    let mut packets = Vec::new();
    let report = design.simulate_each(run, |packet| packets.push(packet)).unwrap();
    (packets, serde_json::from_str(&report.to_json()).unwrap())
}

#[test]
fn routes_and_updates_in_memory_give_the_commands_packet_log() {
    let folder = Folder::new();
    folder.write("updates.txt", "A 10.1.0.0/16 new\nW 10.1.2.0/24\nA 10.1.2.3/32 Null0\n");
    let flags = "--program bsic --packets 3000 --load 0.25 --seed 9 --update-interval 700";
    let log = folder.log(&format!("--fib routes.txt --updates updates.txt {flags}"));
    let run = Run::synthetic(3000).load(0.25).seed(9).update_interval(700);

    let changes = [("10.1.0.0/16", Some("new")), ("10.1.2.0/24", None), ("10.1.2.3/32", Some("Null0"))];
    let in_memory = Updates::from_changes(changes.map(|(text, hop)| (prefix(text), hop))).unwrap();
    let (chip, program) = (Chip::load("tofino2", &[]).unwrap(), Program::load("bsic", &[]).unwrap());
    for updates in [in_memory, Updates::read(folder.path().join("updates.txt")).unwrap()] {
        let mut design = Design::compile_with_updates(&chip, &program, &table(), &updates).unwrap();
        let (first, report) = packets(&mut design, &run);
        let cells = |cell: fn(&Packet) -> Option<String>| -> Vec<String> {
            first.iter().map(|packet| cell(packet).unwrap_or_default()).collect()
        };
        assert_eq!(cells(|packet| Some(packet.destination?.to_string())), column(&log, "dst"));
        assert_eq!(cells(|packet| Some(packet.verdict.into())), column(&log, "verdict"));
        assert_eq!(cells(|packet| packet.next_hop.clone()), column(&log, "next_hop"));
        assert_eq!(cells(|packet| Some(packet.depart_cycle?.to_string())), column(&log, "depart_cycle"));
        assert!(log.contains(",new,") && log.contains("no_route"));
        let figures = [&report["seed"], &report["run"]["updates"]["applied"], &report["run"]["mismatches"]];
        assert_eq!(figures, [9, 3, 0]);
        assert!(packets(&mut design, &run).0 == first, "a second run starts from the same table");
    }
}

#[test]
fn bad_values_are_errors_and_a_repeated_prefix_is_counted() {
    assert!("10.0.0.0/33".parse::<Prefix>().is_err());
    assert!(Prefix::from_address([10, 0, 0, 0].into(), 33).is_err());
    assert_eq!(Prefix::from_address([10, 1, 2, 3].into(), 8).unwrap(), prefix("10.0.0.0/8"));
    assert!(Fib::from_routes::<&str>([]).is_err());

    let fib = Fib::from_routes(["first", "second"].map(|hop| (prefix("10.0.0.0/8"), hop))).unwrap();
    let (chip, program) = (Chip::load("drmt", &[]).unwrap(), Program::load("alpm", &[]).unwrap());
    let mut design = Design::compile(&chip, &program, &fib).unwrap();
    let (packets, report) = packets(&mut design, &Run::synthetic(1).line_rate(0.5));
    assert_eq!(packets[0].next_hop.as_deref(), Some("first"));
    assert_eq!(report["warnings"], json!(["1 route left out for repeating a prefix"]));
    for run in
        [Run::synthetic(1).load(f64::NAN), Run::synthetic(1).load(0.0), Run::synthetic(1).line_rate(1.5)]
    {
        assert!(design.simulate(&run).unwrap_err().to_string().contains("must be a number"));
    }
    let updates = Updates::from_changes([(prefix("10.0.0.0/8"), None::<&str>)]).unwrap();
    let error = Design::compile_with_updates(&chip, &program, &fib, &updates).err().unwrap();
    assert!(error.to_string().contains("no incremental updates"));
}

/// Sends every packet to one next hop.
struct Constant(u64);

impl Scheme for Constant {
    fn name(&self) -> &str {
        "constant"
    }

    fn families(&self) -> &[Family] {
        &[Family::Ipv4]
    }

    fn params(&self) -> Vec<(&'static str, String)> {
        vec![("hop", self.0.to_string())]
    }

    fn build(&self, _: Family, _: &[Route], draft: &mut Draft) -> rmtsim::Result<()> {
        draft.step("only").statement(format!("next_hop = {}", self.0));
        Ok(())
    }
}

#[test]
fn a_schemes_own_parameter_is_in_its_report() {
    let (chip, fib) = (Chip::load("tofino2", &[]).unwrap(), table());
    let mut design = Design::compile(&chip, &Program::from_scheme(Constant(2)), &fib).unwrap();
    let (packets, report) = packets(&mut design, &Run::synthetic(100));
    assert_eq!(report["params"], json!({"hop": 2}));
    assert!(packets.iter().all(|packet| packet.next_hop.as_deref() == Some("a")));
    assert!(report["run"]["mismatches"].as_u64() > Some(0));
}
