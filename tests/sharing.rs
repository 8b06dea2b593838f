//! A whole router: `--with`, `--vrfs` and `--ecmp`.

mod common;

use std::collections::{BTreeMap, BTreeSet};

use common::{Folder, column, number, router};
use serde_json::{Value, json};

const ACL: &str = "--with REPO/examples/router/acl.ron";
const NAT: &str = "--with REPO/examples/router/nat.ron";
const BOTH_2026: &str =
    "--fib DATA/tables/ris-2026-05-11-ipv4.txt.gz --fib DATA/tables/ris-2026-05-11-ipv6.txt.gz";
/// Two VRFs with the same addresses, and a group with unequal weights.
const VRFS: &str = "vrf,prefix,next hop,weight
red,10.0.0.0/8,red-a,1
red,10.0.0.0/8,red-b,3
7,10.0.0.0/8,seven,1
7,10.1.0.0/16,seven-inner,1
default,0.0.0.0/0,up,1
";

/// Writes `flows.pcap` for `table`, and a NAT and an access list that its packets meet. Returns their flags.
fn write_router(folder: &Folder, table: &str, traffic: &str, flows: usize, rules: usize) -> String {
    folder.run(&format!("gen trace {table} {traffic} -o flows.pcap"), 0);
    let seen = router::flows(&std::fs::read(folder.path().join("flows.pcap")).unwrap());
    folder.write("nat.csv", router::translations(&seen, flows));
    folder.write("acl.rules", router::rules(&seen, rules));
    let here = folder.path().display();
    format!(
        "{ACL} {NAT} --param flows={flows} --param flows_file={here}/nat.csv --param rules={rules} \
         --param rules_file={here}/acl.rules"
    )
}

#[test]
fn programs_in_front_deny_and_translate_alike_on_each_architecture_and_engine() {
    let (folder, table) = (Folder::new(), "--fib REPO/traces/routes.txt");
    let with = write_router(&folder, table, "--packets 2000", 300, 200);
    let run = format!("{table} --program strata --trace flows.pcap");
    let (plain, shared) = (folder.log(&run), folder.log(&format!("{run} {with}")));
    assert_eq!(column(&shared, "dst"), column(&plain, "dst"), "the log has the address as it arrived");

    // A translated flow goes where the packet from the other end of the capture goes.
    let is_ipv4: Vec<bool> = column(&plain, "dst").iter().map(|address| address.contains('.')).collect();
    let of_ipv4 = |log: &str, name: &str| -> Vec<String> {
        column(log, name).into_iter().zip(&is_ipv4).filter(|(_, is)| **is).map(|(cell, _)| cell).collect()
    };
    let (before, verdicts) = (of_ipv4(&plain, "next_hop"), of_ipv4(&shared, "verdict"));
    for (flow, hop) in of_ipv4(&shared, "next_hop").iter().enumerate() {
        let expected = &before[if flow < 300 { before.len() - 1 - flow } else { flow }];
        assert!(hop == expected || verdicts[flow] == "denied", "flow {flow}");
    }
    assert!((10..200).contains(&verdicts.iter().filter(|verdict| *verdict == "denied").count()));
    for other in ["--chip drmt", "--engine tick", "--chip drmt --engine tick --scope switch"] {
        let log = folder.log(&format!("{run} {with} {other}"));
        assert_eq!(column(&log, "next_hop"), column(&shared, "next_hop"), "{other}");
    }
}

#[test]
fn the_report_gives_each_programs_share_and_every_command_takes_them() {
    let (folder, table) = (Folder::new(), "--fib REPO/traces/routes.txt --family ipv4");
    let mapping =
        folder.json(&format!("map {table} --program auto {ACL} {NAT} --param rules=1024"))["mapping"].take();
    let programs = mapping["programs"].as_array().unwrap();
    assert_eq!([&programs[0]["name"], &programs[1]["name"]], ["acl", "nat"]);
    // The five-tuple's 104 bits take three blocks side by side, of 512 rules each.
    assert_eq!([&programs[0]["tcam_blocks"], &programs[1]["tcam_blocks"]], [6, 0]);
    for field in ["sram_pages", "tcam_blocks"] {
        assert_eq!(
            programs.iter().map(|program| number(&program[field])).sum::<f64>(),
            number(&mapping[field])
        );
    }

    let capacity = |with: &str| {
        number(
            &folder.json(&format!("capacity {table} --program tcam --set stages=6 {with}"))["capacity"]["routes"],
        )
    };
    // 4,096 rules take 24 blocks, which would hold 12,288 routes.
    assert!((11_000.0..13_500.0).contains(&(capacity("") - capacity(ACL))));
    for command in [
        "tune",
        "compare --packets 100",
        "sweep --vary rules=512,1024",
        "throughput --frame-size 64 --packets 1000",
    ] {
        folder.run(&format!("{command} {table} --program tcam {ACL}"), 0);
    }
    assert!(folder.error(&format!("map {table} {ACL} --param rule=1")).contains("rules"));
    assert_eq!(folder.json(&format!("{table} {ACL} {ACL} --packets 100"))["run"]["mismatches"], 0);
}

#[test]
fn each_vrf_has_its_own_routes_and_updates() {
    let folder = Folder::new();
    folder.write("vrfs.csv", VRFS);
    folder.write(
        "to.txt",
        "10.1.0.1 red\n10.1.0.1 7\n10.2.0.1 7\n10.1.0.1\n11.0.0.1 red\n10.1.0.1 9\n".repeat(2),
    );
    folder.write("updates.txt", "W 10.1.0.0/16 vrf 7\nA 11.0.0.0/8 new vrf red\n");
    let run = "--fib vrfs.csv --vrfs --trace to.txt --set pipes=1 --load 0.0001";
    for program in ["strata", "bsic", "mashup", "alpm", "tcam", "auto"] {
        let hops = column(&folder.log(&format!("{run} --program {program}")), "next_hop");
        assert_eq!(hops[..6], ["red-a", "seven-inner", "seven", "up", "", ""], "{program}");
        if program != "alpm" {
            let hops =
                column(&folder.log(&format!("{run} --program {program} --updates updates.txt")), "next_hop");
            assert_eq!(hops[6..], ["red-a", "seven", "seven", "up", "new", ""], "{program}");
        }
    }
    assert!(folder.error(&format!("{run} --program resail")).contains("cannot take --vrfs"));
    assert!(folder.json("map --fib vrfs.csv")["warnings"].to_string().contains("--vrfs"));
}

#[test]
fn a_flow_keeps_its_path_and_flows_spread_by_the_weights() {
    let folder = Folder::new();
    folder.write("paths.csv", "prefix,next hop,weight\n10.0.0.0/8,a,1\n10.0.0.0/8,b,2\n10.0.0.0/8,c,5\n");
    let run = "--fib paths.csv --program strata";
    let log = folder.log(&format!("{run} --ecmp --flows 200 --packets 5000"));
    let mut paths: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    for (destination, hop) in column(&log, "dst").into_iter().zip(column(&log, "next_hop")) {
        paths.entry(destination).or_default().insert(hop);
    }
    assert!(paths.len() == 200 && paths.values().all(|hops| hops.len() == 1));

    let run_of_many = folder.json(&format!("{run} --ecmp --packets 1000000"))["run"].take();
    let paths = run_of_many["ecmp"]["busiest"][0]["paths"].as_array().unwrap();
    for (path, eighths) in paths.iter().zip([1.0, 2.0, 5.0]) {
        assert!((number(&path["packets"]) / (eighths * 125_000.0) - 1.0).abs() < 0.02, "{path}");
    }
    assert_eq!((paths.len(), &run_of_many["mismatches"]), (3, &json!(0)));
    assert!(folder.json(&format!("map {run}"))["warnings"].to_string().contains("--ecmp"));
}

#[test]
fn explain_follows_a_vrf_a_group_a_denial_and_a_translation() {
    let folder = Folder::new();
    folder.write("vrfs.csv", VRFS);
    let explain = |flags: &str| folder.json(&format!("explain {flags}"))["explain"].take();
    let in_vrf = |vrf: &str| explain(&format!("10.1.0.1 --fib vrfs.csv --vrfs --ecmp --vrf {vrf}"));
    assert_eq!(in_vrf("7")["route"], json!(["10.1.0.0/16", "seven-inner"]));
    assert_eq!(in_vrf("red")["route"], json!(["10.0.0.0/8", "ecmp(red-a, red-b*3)"]));
    assert!(in_vrf("red")["next_hop"].as_str().unwrap().starts_with("red-"));
    assert_eq!([&in_vrf("9")["verdict"], &in_vrf("9")["route"]], [&json!("no_route"), &Value::Null]);
    assert!(folder.error("explain 10.1.0.1 --fib vrfs.csv --vrfs --vrf blue").contains("no VRF called"));

    let shared = format!("--fib routes.txt --program strata {ACL} {NAT} --protocol tcp");
    let ssh = |from: &str| explain(&format!("192.0.2.9 {shared} --dst-port 22 --src {from}"));
    assert_eq!([&ssh("198.51.100.1")["verdict"], &ssh("198.51.101.1")["verdict"]], ["forward", "denied"]);
    assert_eq!(ssh("198.51.101.1")["route"], Value::Null);
    let web = explain(&format!("203.0.113.1 {shared} --src 198.51.100.7 --src-port 40000 --dst-port 443"));
    assert_eq!([&web["routed_on"], &web["route"][0], &web["next_hop"]], ["10.1.0.5", "10.1.0.0/16", "b"]);
    assert!(folder.error(&format!("explain 192.0.2.9 {shared} --src ::1")).contains("must be too"));
}

#[test]
#[ignore = "needs the real data"]
fn a_large_acl_and_nat_fit_beside_both_2026_tables() {
    let folder = Folder::new();
    let table = format!("{BOTH_2026} --next-hops 65535");
    let with = write_router(&folder, &table, "--packets 400000 --flows 1000000", 200_000, 16_000);
    let report = folder.json(&format!("{table} {with} --program auto --packets 10000000 --flows 1000000"));
    let figures = [&report["mapping"]["passes"], &report["fib"]["next_hops"], &report["run"]["mismatches"]];
    assert_eq!(figures, [1, 65_535, 0]);
    assert!(number(&report["run"]["dropped"]["denied"]) > 10_000.0);
}

#[test]
#[ignore = "slow without --release"]
fn a_million_routes_in_4000_vrfs_are_right_at_every_edge_and_under_updates() {
    let folder = Folder::new();
    folder.run("gen fib --routes 1000000 --vrf-count 4000 -o vrfs.txt", 0);
    let text = folder.read("vrfs.txt");
    let mut updates = String::new();
    for (number, row) in text.lines().skip(1).step_by(20).enumerate() {
        let cells: Vec<&str> = row.split_whitespace().collect();
        let (vrf, prefix) = (cells[2], cells[0]);
        updates += &match number % 3 {
            0 => format!("W {prefix} vrf {vrf}\n"),
            1 => format!("A {prefix} hop7 vrf {vrf}\n"),
            _ => format!("A {prefix} hop9 vrf {}\n", number % 4000),
        };
    }
    folder.write("updates.txt", updates);
    let run = "--fib vrfs.txt --vrfs --program auto";
    for traffic in ["--pattern edges --packets 4000000", "--updates updates.txt --aim-at-updates"] {
        let report = folder.json(&format!("{run} {traffic}"));
        let figures = [&report["fib"]["routes"], &report["fib"]["vrfs"], &report["run"]["mismatches"]];
        assert_eq!(figures, [1_000_000, 4000, 0], "{traffic}");
        assert_eq!(report["mapping"]["passes"], 1);
    }
}
