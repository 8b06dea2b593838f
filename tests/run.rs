//! `rmtsim run`, `compare` and `tune` from end to end, on small tables.

mod common;
mod ports;

use common::{Folder, column, number};
use serde_json::json;

#[test]
fn each_packet_is_logged_with_its_verdict_and_the_tables_own_text() {
    let folder = Folder::new();
    folder
        .write("routes.txt", "10.0.0.0/8 =1+1\n10.1.0.0/16 blackhole\n10.1.2.3/32 host\n2001:db8::/32 six\n");
    folder.write("packets.txt", "10.9.9.9\n10.1.0.1\n10.1.2.3\n11.0.0.1\n2001:db8::1\n");
    let log = folder
        .log("--chip tofino2.ron --program resail --fib routes.txt --trace packets.txt --json report.json");
    assert_eq!(column(&log, "verdict"), ["forward", "no_route", "forward", "no_route", "unsupported_family"]);
    assert_eq!(column(&log, "next_hop")[1..], ["", "host", "", ""]);
    assert!(!column(&log, "next_hop")[0].starts_with('='), "a spreadsheet would run it");
    assert_eq!(column(&log, "passes"), ["1", "1", "1", "1", "0"]);

    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!(report["params"], json!({"min_bmp": 13}));
    assert_eq!(report["run"]["dropped"]["no_route"], 2);
    assert_eq!(report["run"]["latency_cycles"]["max"].to_string(), column(&log, "depart_cycle")[0]);
    let notes = report["notes"].to_string();
    assert!(notes.contains("left out 1 IPv6 route"), "{notes}");
}

#[test]
fn a_capture_that_mostly_finds_no_route_gets_advice() {
    let folder = Folder::new();
    folder.write("routes.txt", "10.0.0.0/8\n");
    folder.write("packets.txt", "192.168.0.1\n192.168.0.2\n10.0.0.1\n");
    assert!(folder.text("--fib routes.txt --trace packets.txt").contains("most packets found no route"));
}

#[test]
fn the_engines_write_the_same_log_at_every_load() {
    let folder = Folder::new();
    for design in ["--program bsic --set stages=4", "--chip drmt --set processors=3"] {
        for load in
            ["", "--load 0.1", "--load 1", "--load 3", "--line-rate 0.8 --frame-size imix", "--replay"]
        {
            let flags = format!("--fib routes.txt --packets 6000 {design} {load}");
            let log = folder.log(&flags);
            assert!(log == folder.log(&format!("{flags} --engine tick")), "{flags}");
            assert!(load != "--load 3" || log.contains("queue_full"), "{flags}");
            assert!(!["", "--load 0.1"].contains(&load) || !log.contains("queue_full"), "{flags}");
        }
    }
}

#[test]
fn rates_follow_from_passes_processors_and_ports() {
    let folder = Folder::new();
    let run = |flags: &str| {
        folder.json(&format!("--fib routes.txt --family ipv4 --program bsic --packets 400000 {flags}"))
    };
    let assert_near = |report: &serde_json::Value, field: &str, expected: f64| {
        let found = number(&report["run"][field]);
        assert!((found / expected - 1.0).abs() < 0.01, "{field} is {found}, not {expected}");
    };
    let twice = run("--set stages=4");
    assert_eq!((&twice["mapping"]["passes"], &twice["mapping"]["ports_served"]), (&json!(2), &json!(16)));
    assert_eq!(twice["run"]["recirculations"], 400_000);
    assert_near(&twice, "packets_per_cycle", 0.5);
    let brief = folder.json("--fib routes.txt --family ipv4 --program bsic --set stages=4 --packets 400");
    assert_near(&brief, "packets_per_cycle", 0.5);
    for processors in [1, 2, 3, 5, 7, 32] {
        let report = run(&format!("--chip drmt --set processors={processors} --set ipc=1"));
        assert_near(
            &report,
            "packets_per_cycle",
            (f64::from(processors) / number(&report["mapping"]["period"])).min(1.0),
        );
    }
    // 32 ports of 400 Gb/s, and 20 bytes between frames.
    assert_near(&run("--line-rate 0.1"), "mpps", 0.1 * 12_800e3 / (84.0 * 8.0));
    assert_near(&run("--frame-size 256"), "gbps", 12_800.0 * 256.0 / 276.0);
}

#[test]
fn the_report_does_not_depend_on_the_threads() {
    let folder = Folder::new();
    let report = |flags: &str| {
        let mut report =
            folder.json(&format!("--program mashup --fib routes.txt --packets 50000 --load 1.5 {flags}"));
        report["host"].take();
        report
    };
    assert_eq!(report("--jobs 1"), report("--jobs 5"));
    assert_ne!(report("--jobs 1")["run"]["units"], report("--seed 2")["run"]["units"]);
}

#[test]
fn a_hundred_thousand_next_hops_route_in_every_scheme() {
    let folder = Folder::new();
    folder.write(
        "routes.txt",
        (0..100_000)
            .map(|n| format!("{}/24 via-{n}\n", std::net::Ipv4Addr::from((n * 3 + 70_000) << 8)))
            .collect::<String>(),
    );
    let all = "--program resail bsic mashup strata alpm sail dxr multibit hibst tcam";
    let compared = folder.json(&format!(
        "compare --chip tofino2 --set stages=200 {all} --fib routes.txt --pattern edges --packets 400000"
    ));
    for report in compared["runs"].as_array().unwrap() {
        assert_eq!(report["fib"]["next_hops"], 100_000);
        assert_eq!(
            (&report["run"]["mismatches"], &report["run"]["forwarded"]),
            (&json!(0), &json!(200_000)),
            "{}",
            report["program"]
        );
    }
}

#[test]
fn a_program_that_does_not_fit_gives_status_3_and_its_report() {
    let folder = Folder::new();
    let output = folder.run("--fib routes.txt --set stages=5 --json report.json --packet-log log.csv", 3);
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.starts_with("resail does not fit tofino2 (stages=5): table `")
            && text.contains("ran out of SRAM pages, by ")
            && text.contains("a pipe offers 400"),
        "{text}"
    );
    assert!(text.contains("--program auto"));
    assert_eq!(folder.files(), ["report.json", "routes.txt"]);
    assert_eq!(
        folder.json("--fib routes.txt --set stages=5 --program auto --packets 9")["mapping"]["passes"],
        1
    );

    // 2^40 entries are counted, and never allocated.
    let enormous = folder.json(
        "compare --chip tofino2 drmt --fib routes.txt --family ipv6 --program multibit --param strides=40-24",
    );
    assert!(enormous["runs"].as_array().unwrap().iter().all(|run| run["mapping"]["fits"] == false));
}

#[test]
fn an_emitted_program_runs_the_same_and_a_changed_one_is_caught() {
    let folder = Folder::new();
    folder.text("map --program resail+bsic --fib routes.txt --emit-program own.ron");
    let flags = "--fib routes.txt --pattern edges --packets 28";
    assert_eq!(
        folder.log(&format!("--program own.ron {flags}")),
        folder.log(&format!("--program resail+bsic {flags}"))
    );
    folder.write("own.ron", folder.read("own.ron").replace("if v4_look_aside.hit", "if !v4_look_aside.hit"));
    let text = String::from_utf8(folder.run(&format!("--program own.ron {flags}"), 1).stdout).unwrap();
    assert!(text.contains("packet 0 to 0.0.0.0 got no route, not up"), "{text}");
}

#[test]
fn a_sketch_counts_every_packet_alike_on_both_architectures() {
    let folder = Folder::new();
    let dump = |chip| {
        folder.text(&format!("--chip {chip} --program REPO/examples/count-min.ron --fib routes.txt --packets 5000 --dump-registers -"))
    };
    let counters = dump("tofino2");
    assert_eq!(counters, dump("drmt"));
    let (tables, totals) = (column(&counters, "table"), column(&counters, "total"));
    let first_row = tables.iter().zip(&totals).filter(|row| *row.0 == tables[0]);
    assert_eq!(first_row.map(|row| row.1.parse::<u64>().unwrap()).sum::<u64>(), 5000);
}

#[test]
fn updates_are_counted_and_one_that_does_not_fit_is_rejected_whole() {
    let folder = Folder::new();
    folder.write(
        "updates.txt",
        "A 10.1.2.0/24 c\nW 11.0.0.0/8\nA 10.1.3.0/24 new\nA 10.1.2.0/24 new\nW 2001:db8::/32\n",
    );
    let updates = &folder.json("--fib routes.txt --updates updates.txt --aim-at-updates --packets 4000")["run"]
        ["updates"];
    // A new route is a hash entry and a bitmap word; a new next hop is one write.
    assert_eq!(
        ["applied", "unchanged", "skipped", "memory_writes"].map(|field| number(&updates[field])),
        [4.0, 2.0, 1.0, 3.0]
    );

    folder.write(
        "updates.txt",
        (0..600).map(|n| format!("A 12.0.{}.{}/32\n", n / 256, n % 256)).collect::<String>(),
    );
    let run = &folder.json("--fib routes.txt --updates updates.txt --aim-at-updates --packets 6000")["run"];
    assert_eq!(
        (&run["updates"]["rejected_by_table"], &run["mismatches"]),
        (&json!({"look_aside": 90}), &json!(0))
    );
}

#[test]
fn tune_prints_commands_that_give_the_designs_it_found() {
    let folder = Folder::new();
    folder.text("gen fib --routes 30000 --family both -o table.txt");
    let text = folder.text("tune --fib table.txt --set stages=8 --json winner.json");
    let designs: Vec<(&str, &str)> = text.lines().filter_map(|line| line.split_once("  rmtsim ")).collect();
    assert!(designs.len() > 1, "{text}");
    for (figures, flags) in &designs {
        let mapping = &folder.json(&format!("map {flags}"))["mapping"];
        let mapped =
            ["passes", "stages", "sram_pages", "tcam_blocks"].map(|field| mapping[field].to_string());
        assert_eq!(figures.split_whitespace().collect::<Vec<_>>(), mapped);
    }
    let winner: serde_json::Value = serde_json::from_str(&folder.read("winner.json")).unwrap();
    assert_eq!(
        winner["mapping"],
        folder.json("map --fib table.txt --set stages=8 --program auto")["mapping"]
    );
}

#[test]
fn destinations_that_no_router_forwards_are_counted_in_a_warning() {
    let folder = Folder::new();
    let martians =
        "0.0.0.0 127.0.0.1 169.254.1.1 224.0.0.5 240.0.0.1 255.255.255.255 :: ::1 fe80::1 febf::1 ff02::1";
    let others = "1.0.0.0 126.255.255.255 128.0.0.0 169.253.0.1 223.255.255.255 ::2 fe7f::1 fec0::1";
    folder.write("to.txt", format!("{martians} {others}\n").replace(' ', "\n"));
    let warnings = |routes: &str| {
        folder.write("routes.txt", routes);
        folder.json("--program tcam --fib routes.txt --trace to.txt")["warnings"].to_string()
    };
    assert!(warnings("0.0.0.0/0 a\n::/0 b\n").contains("forwarded 11 packets to loopback"));
    assert!(warnings("0.0.0.0/0 a\n::/0 b\n224.0.0.0/3 blackhole\n").contains("forwarded 8 packets"));
    assert_eq!(warnings("1.0.0.0/8 a\n"), "[]");
}

#[test]
fn packets_between_updates_get_the_same_answers_on_any_number_of_threads() {
    let folder = Folder::new();
    folder
        .write("updates.txt", "A 10.1.0.0/16 x\nW 10.1.2.0/24\nA 10.1.0.0/16 x\nA 10.1.2.0/24 y\n".repeat(3));
    let run = |jobs: u32| {
        let flags =
            "--fib routes.txt --program bsic --updates updates.txt --packets 120000 --json report.json";
        let log = folder.log(&format!("{flags} --jobs {jobs}"));
        (log, serde_json::from_str::<serde_json::Value>(&folder.read("report.json")).unwrap()["run"].take())
    };
    let alone = run(1);
    assert_eq!([&alone.1["updates"]["unchanged"], &alone.1["mismatches"]], [5, 0]);
    assert!(alone == run(3));
}

#[test]
fn a_note_says_which_routes_were_left_out_and_what_holds_them() {
    let folder = Folder::new();
    let notes = |flags: &str| folder.json(&format!("map --fib routes.txt {flags}"))["notes"].take();
    assert_eq!(
        notes("")[0],
        "left out 1 IPv6 route, which resail cannot hold; --program auto holds both families"
    );
    assert_eq!(notes("--program tcam --family ipv6")[0], "left out 6 IPv4 routes, as --family asks");
    assert_eq!(folder.json("map --fib routes.txt --program auto")["fib"]["routes"], 7);
}
