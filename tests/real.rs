//! Real tables, captures and updates, from the folder that `RMTSIM_DATA` names.

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::process::Command;

use common::{Folder, column, data, number};
use serde_json::{Value, json};

const TIER1: &str = "--fib DATA/tables/tier1-2024.txt.gz";
const RIS4: &str = "--fib DATA/tables/ris-2026-05-11-ipv4.txt.gz";
const RIS6: &str = "--fib DATA/tables/ris-2026-05-11-ipv6.txt.gz";

fn runs(report: &Value) -> &[Value] {
    report["runs"].as_array().unwrap()
}

#[test]
#[ignore = "needs the real data and tshark"]
fn a_real_capture_is_accounted_for_and_leaves_with_good_checksums() {
    let folder = Folder::new();
    let flags = format!(
        "--chip tofino2.ron --program resail {TIER1} --trace DATA/captures/tcpreplay-test.pcap --out-pcap out.pcap"
    );
    let run = folder.json(&flags)["run"].take();
    let dropped: f64 = run["dropped"].as_object().unwrap().values().map(number).sum();
    assert_eq!((number(&run["offered"]), number(&run["forwarded"]) + dropped), (179.0, 179.0));
    assert_eq!((&run["dropped"]["not_ip"], &run["dropped"]["unsupported_family"]), (&json!(19), &json!(10)));
    let fields = "-r out.pcap -o ip.check_checksum:TRUE -T fields -E occurrence=f -e ip.checksum.status";
    let statuses =
        Command::new("tshark").args(fields.split(' ')).current_dir(folder.path()).output().unwrap().stdout;
    assert!(number(&run["forwarded"]) > 0.0);
    assert_eq!(String::from_utf8(statuses).unwrap(), "1\n".repeat(number(&run["forwarded"]) as usize));
}

#[test]
#[ignore = "needs the real data"]
fn every_table_format_gives_the_same_packet_log() {
    let folder = Folder::new();
    let log =
        |name: &str| folder.log(&format!("--fib DATA/table-formats/{name} --pattern edges --packets 28"));
    let plain = log("plain.txt");
    for name in ["bgpdump.txt", "ip-route.txt", "netmask.csv", "show-ip-bgp.txt", "spreadsheet.csv"] {
        assert_eq!(log(name), plain, "{name}");
    }
    assert_eq!(log("pfx2as.txt").replace(",6450", ",192.0.2."), plain);
}

#[test]
#[ignore = "needs the real data"]
fn every_scheme_is_right_at_the_edges_of_every_prefix() {
    let both = "bsic mashup strata alpm hibst tcam";
    let ipv4 = format!("--family ipv4 --program resail array sail dxr multibit {both}");
    let ipv6 = format!("--family ipv6 --program {both}");
    for (table, flags, routes) in
        [(TIER1, &ipv4, 901_899), (TIER1, &ipv6, 160_147), (RIS4, &ipv4, 1_042_325), (RIS6, &ipv6, 246_175)]
    {
        // Both chips run the same operations, so the smaller tables are enough to cover dRMT's schedules.
        let chips = if routes < 1_000_000 { "tofino2 drmt --set clusters=200" } else { "tofino2" };
        let report = Folder::new().json(&format!(
            "compare --chip {chips} --set stages=200 {table} {flags} --pattern edges --packets {}",
            4 * routes
        ));
        for run in runs(&report) {
            assert_eq!(
                (&run["fib"]["routes"], &run["run"]["mismatches"]),
                (&json!(routes), &json!(0)),
                "{} {table}",
                run["program"]
            );
        }
    }
}

#[test]
#[ignore = "needs the real data"]
fn bsic_on_ipv6_recirculates_on_tofino2_alone_and_the_engines_agree() {
    let folder = Folder::new();
    let report = folder.json(&format!("compare --chip tofino2 ideal-rmt drmt --program bsic {RIS6}"));
    for (run, (passes, rate)) in runs(&report).iter().zip([(2, 0.5), (1, 1.0), (1, 1.0)]) {
        assert_eq!(run["mapping"]["passes"], passes);
        assert!((number(&run["run"]["packets_per_cycle"]) - rate).abs() < 0.005);
    }
    for flags in ["--chip tofino2", "--chip tofino2 --load 0.9", "--chip drmt --load 1.5"] {
        let flags = format!("{flags} --program bsic {RIS6} --packets 30000");
        let log = folder.log(&flags);
        assert!(log == folder.log(&format!("{flags} --engine tick")), "{flags}");
        assert_eq!(column(&log, "verdict").contains(&"queue_full".to_owned()), flags.contains("--load"));
    }
}

#[test]
#[ignore = "needs the real data"]
fn auto_holds_both_tables_in_eight_stages_and_beats_the_papers_schemes() {
    let folder = Folder::new();
    let report = folder.json(&format!(
        "compare --chip tofino2 tofino1 --program auto {RIS4} {RIS6} --pattern edges --packets 5154000"
    ));
    for run in runs(&report) {
        assert_eq!((&run["mapping"]["passes"], &run["run"]["mismatches"]), (&json!(1), &json!(0)));
        assert!(number(&run["mapping"]["stages"]) <= 8.0 && run["fib"]["routes"] == 1_288_500);
    }
    for chip in ["tofino2", "tofino1", "ideal-rmt", "drmt", "ideal-drmt"] {
        let report = folder.json(&format!("compare --chip {chip} --program auto bsic mashup hibst tcam alpm {TIER1} --family ipv6 --packets 0"));
        let cost = |run: &Value| {
            (
                run["mapping"]["fits"] == false,
                ["passes", "stages", "period"].map(|f| run["mapping"][f].as_u64()),
            )
        };
        assert!(runs(&report).iter().all(|other| cost(&runs(&report)[0]) <= cost(other)), "{chip}");
    }
}

fn unzipped(name: &str) -> String {
    let mut text = String::new();
    flate2::read::GzDecoder::new(std::fs::File::open(data(name)).unwrap()).read_to_string(&mut text).unwrap();
    text
}

#[test]
#[ignore = "needs the real data"]
fn a_day_of_updates_with_new_next_hops_misroutes_no_packet_and_leaves_the_final_table() {
    for (family, programs) in
        [("ipv4", &["resail", "bsic", "mashup", "array"][..]), ("ipv6", &["bsic", "mashup"])]
    {
        let (folder, file) = (Folder::new(), format!("ris-2026-05-11-{family}.txt.gz"));
        let (table, day) = (unzipped(&format!("tables/{file}")), unzipped(&format!("updates/{file}")));
        let mut last: BTreeMap<&str, String> = table.lines().map(|prefix| (prefix, String::new())).collect();
        let (mut moved, mut addresses) = (String::new(), BTreeSet::new());
        for (line, number) in day.lines().zip(0u32..) {
            let (kind, prefix) = line.split_once(' ').unwrap();
            let hop = if kind == "A" { format!("hop{}", number % 255 + 1) } else { String::new() };
            moved += &format!("{line} {hop}\n");
            addresses.insert(prefix.split('/').next().unwrap());
            let _ = if kind == "A" { last.insert(prefix, hop) } else { last.remove(prefix) };
        }
        folder.write("moved.txt", moved);
        folder.write(
            "last.txt",
            last.iter().map(|(prefix, hop)| format!("{prefix} {hop}\n")).collect::<String>(),
        );
        folder.write("changed.txt", addresses.into_iter().collect::<Vec<_>>().join("\n"));

        let updated = format!("--fib DATA/tables/{file} --updates moved.txt");
        let aimed = format!("--program {} --aim-at-updates --packets 1400000", programs.join(" "));
        for run in runs(&folder.json(&format!("compare --chip tofino2 {updated} {aimed}"))) {
            let (applied, mismatches) = (&run["run"]["updates"]["applied"], &run["run"]["mismatches"]);
            assert_eq!((applied, mismatches), (&json!(day.lines().count()), &json!(0)), "{}", run["program"]);
        }
        // At this load every update is done before each pipe's second packet.
        let hops = |flags: &str| {
            column(&folder.log(&format!("{flags} --trace changed.txt --load 1e-9")), "next_hop").split_off(4)
        };
        let program = programs[0];
        assert!(
            hops(&format!("--program {program} {updated} --update-interval 0"))
                == hops(&format!("--program {program} --fib last.txt"))
        );
    }
}
