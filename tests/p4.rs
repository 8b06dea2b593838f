//! P4 programs, as a user brings them. Those in `tests/p4/` were compiled by p4c, and the frames that
//! their STF files expect are the ones that bmv2 sends.

mod common;

use std::path::{Path, PathBuf};

use common::{Folder, column, number};
use serde_json::{Value, json};

const ROUTER: &str = "--program REPO/examples/p4/router.json";
const CHIPS: [&str; 3] = ["tofino2", "drmt", "ideal-rmt"];

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn text_of(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
}

fn hex(text: &str) -> Vec<u8> {
    let digits: Vec<char> = text.chars().filter(char::is_ascii_hexdigit).collect();
    digits.chunks(2).map(|pair| u8::from_str_radix(&String::from_iter(pair), 16).unwrap()).collect()
}

fn pcap(frames: &[Vec<u8>]) -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let record =
        |frame: &Vec<u8>| [words(&[0, 0, frame.len() as u32, frame.len() as u32]), frame.clone()].concat();
    words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 65535, 1])
        .into_iter()
        .chain(frames.iter().flat_map(record))
        .collect()
}

/// The frames in a file that `--out-pcap` wrote, if it did.
fn sent(folder: &Folder, name: &str) -> Vec<Vec<u8>> {
    let (bytes, mut frames) = (std::fs::read(folder.path().join(name)).unwrap_or_default(), Vec::new());
    let mut rest = bytes.get(24..).unwrap_or_default();
    while !rest.is_empty() {
        let end = 16 + u32::from_le_bytes(rest[8..12].try_into().unwrap()) as usize;
        frames.push(rest[16..end].to_vec());
        rest = &rest[end..];
    }
    frames
}

/// The port and the bytes of each line of a test that starts with `command`.
fn lines_of(test: &str, command: &str) -> Vec<(u16, Vec<u8>)> {
    let text = text_of(&format!("tests/p4/{test}.stf"));
    let lines = text.lines().filter_map(|line| line.strip_prefix(command)?.trim().split_once(' '));
    lines.map(|(port, bytes)| (port.parse().unwrap(), hex(bytes))).collect()
}

fn flags_of(test: &str) -> String {
    format!("--program REPO/tests/p4/{test}.json --entries REPO/tests/p4/{test}.txt")
}

#[test]
fn the_tests_pass_in_the_interpreter_and_every_chip_sends_the_same_frames() {
    let folder = Folder::new();
    folder.text("test REPO/examples/p4/router.json REPO/examples/p4/router.stf");
    for test in ["parsing", "switching", "state"] {
        folder.text(&format!(
            "test REPO/tests/p4/{test}.json REPO/tests/p4/{test}.stf --entries REPO/tests/p4/{test}.txt"
        ));
        let packets: Vec<Vec<u8>> = lines_of(test, "packet").into_iter().map(|line| line.1).collect();
        for (chip, engine) in CHIPS.into_iter().flat_map(|chip| [(chip, "event"), (chip, "tick")]) {
            let folder = Folder::new();
            folder.write("in.pcap", pcap(&packets));
            folder.text(&format!(
                "{} --chip {chip} --engine {engine} --trace in.pcap --out-pcap {{port}}.pcap",
                flags_of(test)
            ));
            for port in 0..8 {
                let expected =
                    lines_of(test, "expect").into_iter().filter(|line| line.0 == port).map(|line| line.1);
                assert_eq!(
                    sent(&folder, &format!("{port}.pcap")),
                    Vec::from_iter(expected),
                    "{test} {chip} {engine} {port}"
                );
            }
        }
    }
}

/// What operator `number` of `operators.p4` gives in one type.
macro_rules! apply {
    ($type:ty, $number:expr, $amount:expr, $a:expr, $b:expr) => {{
        let (a, b, amount) = ($a as $type, $b as $type, u32::from($amount));
        let result = match $number {
            0 => a.wrapping_add(b),
            1 => a.wrapping_sub(b),
            2 => a.wrapping_mul(b),
            3 => a.saturating_add(b),
            4 => a.saturating_sub(b),
            5 => a.unbounded_shl(amount),
            6 => a.unbounded_shr(amount),
            7 => (a >> 3) ^ (!b << 5),
            8 if a < b => a.wrapping_neg(),
            8 => a | b,
            _ if a >= b && a != 0 => a & b,
            _ => b,
        };
        result.to_be_bytes().to_vec()
    }};
}

#[test]
fn every_operator_gives_what_rust_does_on_wide_and_signed_fields() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(1));
    let (mut packets, mut expected) = (Vec::new(), Vec::new());
    for number in (0..10u8).cycle().take(3000) {
        let mut value = || {
            let edge =
                [0, 1 << 15, 1 << 32, 1 << 64, 1 << 127, random.u128(..), random.u128(..)][random.usize(..7)];
            edge.wrapping_add_signed(random.i128(-2..=2))
        };
        let (a, b, amount) = (value(), value(), [random.u8(..), random.u8(..20)][random.usize(..2)]);
        packets.push([&[number, amount][..], &a.to_be_bytes(), &b.to_be_bytes()].concat());
        let wide = [apply!(u128, number, amount, a, b), apply!(i128, number, amount, a, b)];
        expected.push(
            [wide, [apply!(u16, number, amount, a, b), apply!(i16, number, amount, a, b)]].concat().concat(),
        );
    }
    folder.write("in.pcap", pcap(&packets));
    for chip in ["ideal-rmt --set stages=100", "ideal-drmt"] {
        folder.text(&format!(
            "--program REPO/tests/p4/operators.json --chip {chip} --trace in.pcap --out-pcap out.pcap"
        ));
        let got = sent(&folder, "out.pcap");
        assert_eq!(got.len(), expected.len());
        for ((got, expected), packet) in got.iter().zip(&expected).zip(&packets) {
            assert_eq!(got, expected, "{packet:02x?}");
        }
    }
}

#[test]
fn the_engines_agree_with_copies_recirculation_state_and_overload() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(2));
    let frame = |_| {
        [random.u8(..9), random.u8(..4)]
            .into_iter()
            .chain((0..random.u8(2..200)).map(|_| random.u8(..)))
            .collect()
    };
    folder.write("in.pcap", pcap(&(0..5000).map(frame).collect::<Vec<_>>()));
    let small_buffer = "--scope switch --set buffer_cells=300 --line-rate 0.2";
    let loads = ["", "--load 1.5 --set queue_depth=8", "--scope switch", small_buffer];
    let mut drops = Vec::new();
    for (test, chip) in
        [("switching", "tofino2"), ("switching", "drmt --set processors=2"), ("state", "tofino2")]
    {
        for load in loads {
            let [event, tick] = ["event", "tick"].map(|engine| {
                let outputs = "--packet-log log.csv --out-pcap out.pcap --dump-registers state.csv";
                let report = folder.json(&format!(
                    "{} --chip {chip} {load} --engine {engine} --trace in.pcap {outputs}",
                    flags_of(test)
                ));
                let pcap = std::fs::read(folder.path().join("out.pcap")).unwrap();
                (folder.read("log.csv"), folder.read("state.csv"), report["run"].clone(), pcap)
            });
            let first_difference = event.0.lines().zip(tick.0.lines()).find(|(event, tick)| event != tick);
            assert_eq!(first_difference, None, "{test} {chip} {load}");
            assert!(event == tick, "{test} {chip} {load}");
            let dropped = event.2["dropped"].as_object().unwrap().clone();
            assert_eq!(number(&event.2["forwarded"]) + dropped.values().map(number).sum::<f64>(), 5000.0);
            drops.extend(
                dropped.into_iter().filter(|(_, count)| number(count) > 0.0).map(|(reason, _)| reason),
            );
        }
    }
    for reason in ["queue_full", "dropped", "buffer_full"] {
        assert!(drops.contains(&reason.to_owned()), "{reason}");
    }
}

#[test]
fn a_recirculated_packet_takes_a_pass_for_each_lap_and_egress_adds_a_traversal() {
    let folder = Folder::new();
    folder.write("in.pcap", pcap(&[hex("000000000000"), hex("040300000000"), hex("010000000000")]));
    let log = folder.log(&format!("{} --trace in.pcap --load 0.0001", flags_of("switching")));
    assert_eq!(column(&log, "passes"), ["1", "4", "1"]);
    assert_eq!(column(&log, "next_hop"), ["1", "1", "3 4 5"]);
    let cycle = |name, row: usize| column(&log, name)[row].parse::<u64>().unwrap();
    let [plain, lapped] = [0, 1].map(|row| cycle("depart_cycle", row) - cycle("arrive_cycle", row));
    let chip = &folder.json(&format!("map {}", flags_of("switching")))["chip_fields"];
    let way_back = chip["recirculation_cycles"].to_string().trim_matches('"').parse::<u64>().unwrap();
    assert_eq!(lapped, plain + 3 * (plain / 2 + way_back));
}

#[test]
fn routes_go_into_an_lpm_table_and_leave_by_the_ports_of_a_scheme() {
    let folder = Folder::new();
    folder.text("gen fib --routes 3000 -o table.txt");
    let common = "--fib table.txt --packets 5000 --miss-share 0.1 --scope switch --line-rate 0.01";
    let scheme = column(&folder.log(&format!("--program tcam {common}")), "egress_port");
    for table in ["", "--fib-table routes"] {
        let log = folder.log(&format!("{ROUTER} {table} {common}"));
        assert_eq!(column(&log, "next_hop"), scheme);
        assert!(column(&log, "verdict").contains(&"dropped".to_owned()));
    }
    assert!(
        folder.error(&format!("{ROUTER} --fib table.txt --fib-table acl")).contains("only with an LPM key")
    );
    let large = folder.run(&format!("map {ROUTER} --fib-table routes"), 3).stdout;
    assert!(String::from_utf8(large).unwrap().contains("larger than the 65,536 entries that it declares"));
}

#[test]
fn tables_take_their_declared_sizes_and_a_register_in_two_places_is_named_with_its_lines() {
    let folder = Folder::new();
    let mapping = &folder.json(&format!("map {ROUTER}"))["mapping"];
    let routes =
        mapping["tables"].as_array().unwrap().iter().find(|table| table["name"] == "Inbound.routes").unwrap();
    assert_eq!((&routes["entries"], &routes["tcam_blocks"]), (&json!(65536), &json!(128)));
    for chip in CHIPS {
        let refusal = String::from_utf8(
            folder.run(&format!("map --program REPO/tests/p4/twice.json --chip {chip}"), 3).stdout,
        );
        assert!(
            refusal.unwrap().contains("register `Inbound.seen` is touched at twice.p4:21 and at twice.p4:22")
        );
    }
    folder.text("test REPO/tests/p4/twice.json REPO/tests/p4/twice.stf");
}

#[test]
fn a_runtime_file_fills_tables_and_its_highest_priority_wins() {
    let folder = Folder::new();
    let acl = |action: &str, priority: u32, ports: [u32; 2]| json!({"table": "acl", "match": {"meta.dst_port": ports}, "action_name": action, "priority": priority});
    let route = json!({
        "table": "Inbound.routes", "match": {"hdr.ipv4.dst": ["10.0.0.0", 8]},
        "action_name": "Inbound.forward", "action_params": {"neighbour": "02:00:00:00:00:09", "port": 9}
    });
    let entries = json!({"target": "bmv2", "table_entries": [route, acl("drop", 1, [0, 1023]), acl("NoAction", 2, [53, 53])]});
    folder.write("runtime.json", entries.to_string());
    let explain = |port| {
        folder.json(&format!("explain 10.1.1.1 --dst-port {port} {ROUTER} --entries runtime.json"))["explain"]
            .clone()
    };
    assert_eq!(explain(52)["verdict"], "dropped");
    let passed = explain(53);
    assert_eq!(passed["frames"][0]["port"], 9);
    let way = passed["way"].to_string();
    for said in [
        "ethernet, ipv4, ports",
        "hit; Inbound.forward(port: 9, neighbour: 0x20000000009)",
        "ipv4.ttl = 0x3f",
    ] {
        assert!(way.contains(said), "{said}: {way}");
    }
}

#[test]
fn counters_and_registers_are_dumped_whole_from_any_number_of_threads() {
    let folder = Folder::new();
    let run = |program: &str, jobs: u32| {
        let flags =
            format!("--program REPO/examples/p4/{program}.json --entries REPO/examples/p4/{program}.txt");
        let report = folder
            .json(&format!("{flags} --packets 30000 --flows 20 --jobs {jobs} --dump-registers dump.csv"));
        (report["run"].clone(), folder.read("dump.csv"))
    };
    let total = |dump: &str, name: &str| {
        let rows = column(dump, "table").into_iter().zip(column(dump, "total")).filter(|row| row.0 == name);
        rows.map(|row| row.1.parse::<f64>().unwrap()).sum::<f64>()
    };
    let (counted, dump) = run("router", 3);
    assert_eq!(dump, run("router", 1).1);
    assert!(number(&counted["forwarded"]) > 0.0);
    assert_eq!(total(&dump, "Outbound.sent.packets"), number(&counted["forwarded"]));
    let (balanced, dump) = run("balancer", 2);
    assert_eq!(total(&dump, "Inbound.flow_packets"), 30000.0);
    // Each flow is mirrored once, when it turns heavy.
    assert_eq!(balanced["p4_ports"][3], json!({"port": 4, "frames": 20}));
}

#[test]
fn what_never_ends_is_a_counted_drop() {
    let folder = Folder::new();
    for (test, frame, reason) in
        [("parsing", "05", "reads nothing"), ("switching", "04ff00000000", "without end")]
    {
        folder.write("in.pcap", pcap(&vec![hex(frame); 10]));
        let report = folder.json(&format!("{} --trace in.pcap", flags_of(test)));
        assert_eq!(report["run"]["dropped"]["dropped"], 10);
        assert!(report["warnings"].to_string().contains("gave up 10 packets"));
        folder.write("endless.stf", format!("packet 0 {frame}\n"));
        let told = folder.run(&format!("test REPO/tests/p4/{test}.json endless.stf"), 1).stdout;
        assert!(String::from_utf8(told).unwrap().contains(reason));
    }
}

#[test]
fn a_failing_test_shows_the_bytes_and_frames_that_differ() {
    let folder = Folder::new();
    folder.write("wrong.stf", "packet 0 01 02 03\nexpect 1 0* 03 03 04\nexpect 2 00\npacket 0 05 06\n");
    let told = String::from_utf8(folder.run("test REPO/tests/p4/twice.json wrong.stf", 1).stdout).unwrap();
    let bytes = "expected 0* 03 03 04\n             got      00 02 03 --\n                         ^^    ^^";
    for said in [
        "line 2: the frame on port 1 differs in 2 bytes",
        bytes,
        "line 3: port 2 sent no",
        "line 4: its packet led",
    ] {
        assert!(told.contains(said), "{said}: {told}");
    }
}

#[test]
fn an_entry_that_does_not_suit_its_table_is_refused_with_its_line() {
    let folder = Folder::new();
    let first = "table_add routes drop 10.0.0.0/8 =>";
    for (command, cause) in [
        ("table_add rutes drop 10.0.0.0/9 =>", "unknown table `rutes`"),
        ("table_add routes NoAction 10.0.0.0/9 =>", "unknown action"),
        ("table_add routes forward 10.0.0.0/9 => 512 1", "parameter `port`: `512` does not fit 9 bits"),
        ("table_add routes forward 10.0.0.0/9 => 1", "has 2 parameters"),
        ("table_add routes drop 10.0.0.0/33 =>", "longer than its 32 bits"),
        ("table_add routes drop 1&&&1 =>", "it is an LPM key"),
        ("table_add routes drop ::1/8 =>", "an address of 128 bits"),
        ("table_add routes drop 10.9.9.9/8 =>", "entry 0 has the same key"),
        ("table_add acl drop 0&&&0 0&&&0 9->1 => 1", "ends before it starts"),
        ("table_add acl drop 0&&&0 0&&&0 1->9 =>", "needs a priority"),
        ("table_add acl drop 0&&&0 => 1", "3 key fields"),
        ("table_set_default routes forward 1 1", "default action is constant"),
        ("table_delete routes 7", "no entry 7"),
        ("counter_write sent 512 1 1", "512 entries"),
        ("mc_node_create 1 1 | 2", "link aggregation"),
        ("set_crc16_parameters calc 1 2 3 true true", "no command that is supported"),
    ] {
        folder.write("entries.txt", format!("{first}\n{command}\n"));
        let error = folder.error(&format!("map {ROUTER} --entries entries.txt"));
        assert!(error.contains("entries.txt: line 2") && error.contains(cause), "{command}: {error}");
    }
    folder.write(
        "entries.txt",
        (0..2049)
            .map(|rule| format!("table_add acl drop {rule}&&&4095 0&&&0 1->1 => 1\n"))
            .collect::<String>(),
    );
    assert!(
        folder
            .error(&format!("map {ROUTER} --entries entries.txt"))
            .contains("line 2049: table `Inbound.acl`: it is full")
    );
    assert!(folder.error("map --entries entries.txt").contains("for a P4 program"));
}

#[test]
fn entries_can_be_changed_and_deleted_between_packets() {
    let folder = Folder::new();
    let packet = "packet 0 020000000002 020000000001 0800 4500 0014 0000 0000 4001 0000 c0000201 0a010203";
    let commands = [
        "table_add routes forward 10.0.0.0/8 => 1 0\ntable_add routes forward 10.1.0.0/16 => 2 0",
        "table_modify routes forward 1 3 0",
        "table_delete routes 1",
        "table_add routes forward 10.1.0.0/16 => 4 0",
        "table_modify routes forward 1 5 0",
    ];
    let steps = commands
        .into_iter()
        .zip([2, 3, 1, 4, 5])
        .map(|(command, port)| format!("{command}\n{packet}\nexpect {port} 00\n"));
    folder.write("steps.stf", steps.collect::<String>() + "remove all\n" + packet);
    assert!(folder.text("test REPO/examples/p4/router.json steps.stf").contains("6 packets, 5 expectations"));
}

#[test]
fn a_handle_that_is_given_out_again_keeps_nothing_of_its_past() {
    let folder = Folder::new();
    // Node 0 had ports 3 and 4 in group 5. The node that gets its handle is in no group.
    folder.write(
        "node.stf",
        "mc_node_destroy 0\nmc_node_create 9 7\npacket 0 01 00 00000000 aa\nexpect 5 01\n",
    );
    folder.text("test REPO/tests/p4/switching.json node.stf --entries REPO/tests/p4/switching.txt");

    let test = |program: &str| format!("test REPO/{program}.json change.stf --entries REPO/{program}.txt");
    for (program, deletion, cause, release) in [
        (
            "tests/p4/state",
            "act_prof_delete_member answers 1",
            "still uses member 1",
            "table_indirect_delete members 1",
        ),
        (
            "examples/p4/balancer",
            "act_prof_delete_group servers 0",
            "still uses group 0",
            "table_clear services",
        ),
        (
            "examples/p4/balancer",
            "act_prof_delete_member servers 2",
            "still in group 0",
            "act_prof_remove_member_from_group servers 2 0",
        ),
    ] {
        folder.write("change.stf", deletion);
        let error = folder.error(&test(program));
        assert!(error.contains("line 1") && error.contains(cause), "{error}");
        folder.write("change.stf", format!("{release}\n{deletion}\n"));
        folder.text(&test(program));
    }
}

#[test]
fn broken_json_and_what_is_left_out_are_refused_by_name() {
    let (folder, program) = (Folder::new(), text_of("examples/p4/router.json"));
    let changed = |change: fn(&mut Value)| {
        let mut value: Value = serde_json::from_str(&program).unwrap();
        change(&mut value);
        value.to_string()
    };
    let as_its_own_next = |json: &mut Value| {
        let conditional = &mut json["pipelines"][0]["conditionals"][0];
        conditional["true_next"] = conditional["name"].clone();
    };
    for (text, cause) in [
        (program[..5000].to_owned(), "its JSON is broken"),
        ("[".repeat(100_000), "nested more than"),
        ("{}".to_owned(), "missing field `header_types`"),
        (r#"{"table_entries": []}"#.to_owned(), "give it to --entries"),
        (program.replace("csum16", "toeplitz"), "hash algorithm `toeplitz`"),
        (program.replace("mark_to_drop", "teleport"), "router.p4:80: `teleport`"),
        (program.replace("\"max_size\":65536", "\"max_size\":99999999999"), "more than the limit"),
        (program.replace("\"name\":\"parser\"", "\"name\":\"ingress_parser\""), "v1model"),
        (changed(|json| json["extern_instances"] = json!([{"name": "e", "type": "Mine"}])), "of type `Mine`"),
        (changed(as_its_own_next), "a loop"),
    ] {
        folder.write("program.json", text);
        let error = folder.error("map --program program.json");
        assert!(error.contains(cause), "{cause}: {error}");
    }
    let output = folder.command("map --program REPO/examples/p4/router.p4").env("PATH", "").output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("p4c-bm2-ss program.p4 -o program.json"));
}

#[test]
fn every_command_takes_a_p4_program_or_says_why_not() {
    let folder = Folder::new();
    let flags = format!("{ROUTER} --entries REPO/examples/p4/router.txt");
    let runs = folder.json(&format!("compare {flags} --packets 1000 --html compare.html"))["runs"].clone();
    assert!(
        runs.as_array()
            .unwrap()
            .iter()
            .all(|run| run["run"]["mismatches"] == 0 && number(&run["run"]["forwarded"]) > 0.0)
    );
    folder.text(&format!("{flags} --packets 100 --html run.html --timeline timeline.json"));
    assert!(folder.read("timeline.json").contains("egress pipeline"));
    folder.text(&format!("sweep {flags} --vary stages=10,20"));
    assert!(
        folder.error(&format!("{flags} --with REPO/examples/router/acl.ron")).contains("takes no --with")
    );
    assert!(folder.error(&format!("export {flags} -o out")).contains("P4 program already"));
}

#[test]
fn the_library_loads_p4_and_exports_it() -> rmtsim::Result<()> {
    use rmtsim::{Chip, Design, Family, Fib, Program, Run};
    let (fib, chip) = (Fib::synthetic(Family::Ipv4, 500)?, Chip::load("tofino2", &[])?);
    let router = Program::p4(project("examples/p4/router.json"), &[], &["routes forward 7 hop"])?;
    let mut hops = Vec::new();
    Design::compile(&chip, &router, &fib)?
        .simulate_each(&Run::synthetic(10), |packet| hops.push(packet.next_hop))?;
    assert_eq!(hops, vec![Some("7".to_owned()); 10]);
    let folder = Folder::new();
    Design::compile(&chip, &Program::load("strata", &[])?, &fib)?
        .export_for_bmv2(folder.path().join("out"))?;
    assert!(folder.read("out/program.p4").contains("V1Switch"));
    Ok(())
}

#[test]
fn only_a_run_with_nothing_in_its_tables_warns_of_that() {
    let folder = Folder::new();
    let warns = |flags: &str| {
        folder.json(&format!("{flags} {ROUTER}"))["warnings"].to_string().contains("no entries")
    };
    assert!(warns("--packets 10"));
    assert!(!warns("--packets 10 --entries REPO/examples/p4/router.txt"));
    assert!(!warns("--packets 10 --fib routes.txt"));
    assert!(!warns("map"));
}
