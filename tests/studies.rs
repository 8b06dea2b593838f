//! `capacity`, `sweep` and `merge`, as a user runs them.

mod common;
mod designs;

use std::process::{Command, Stdio};

use common::{Folder, column, number};
use serde_json::Value;

const SWEEP: &str =
    "sweep --fib REPO/traces/routes.txt --family ipv4 --program bsic --vary k=12..20:4 --vary stages=2,20";

fn without_host(mut sweep: Value) -> Value {
    sweep["runs"].as_array_mut().unwrap().iter_mut().for_each(|run| run["host"] = Value::Null);
    sweep
}

#[test]
fn a_capacity_fits_and_a_table_one_percent_larger_does_not() {
    let folder = Folder::new();
    for program in ["tcam", "auto"] {
        let design = format!("--program {program} --set stages=3 --set sram_pages=4 --set tcam_blocks=2");
        let found = folder.json(&format!("capacity --fib routes.txt --family ipv4 {design}"));
        let (routes, next) = (number(&found["fib"]["routes"]), number(&found["capacity"]["next_routes"]));
        assert!(
            found["mapping"]["fits"] == true && routes < next && next <= routes * 1.01,
            "{routes} {next}"
        );
        assert!(found["limit"].as_str().unwrap().contains("ran out of"));
        let map = format!("map --fib big.txt --max-passes 1 {design}");
        for (size, status) in [(routes, 0), (next, 3)] {
            folder.run(&format!("gen fib --fib routes.txt --family ipv4 --routes {size} -o big.txt"), 0);
            folder.run(&map, status);
        }
    }
}

#[test]
fn capacity_says_when_nothing_fits_and_when_scaling_is_the_limit() {
    let folder = Folder::new();
    folder.run("capacity --fib routes.txt --program sail --json none.json --html none.html", 3);
    assert!(folder.read("none.html").contains("holds no table"));
    // Six blocks of 512 entries, two to an IPv6 key.
    let small = "--program tcam --chip drmt --set clusters=1 --set tcam_blocks=6 --family ipv6";
    let by_chip = folder.json(&format!("capacity --fib routes.txt {small}"));
    assert!((1520.0..=1536.0).contains(&number(&by_chip["fib"]["ipv6"])), "{}", by_chip["limit"]);
    assert_eq!(by_chip["capacity"]["extrapolation"].as_array().unwrap().len(), 2);
    folder.write("short.txt", "2000::/6 a\n");
    let by_scaling = folder.json(&format!("capacity --fib short.txt {small}"));
    assert!(by_scaling["fib"]["ipv6"] == 64 && by_scaling["limit"].as_str().unwrap().starts_with("scaling"));
    assert_eq!(by_scaling["capacity"]["extrapolation"], serde_json::json!([]));
    assert!(
        folder.error("capacity --fib routes.txt --program REPO/examples/acl.ron").contains("no capacity")
    );
}

#[test]
fn capacity_names_another_pass_where_that_holds_much_more() {
    let (folder, table) = (Folder::new(), "capacity --fib routes.txt --family ipv6 --set stages=6");
    let advice = &folder.json(&format!("{table} --program hibst"))["capacity"]["another_pass"];
    let twice = folder.json(&format!("{table} --program hibst --max-passes 2"));
    assert!(
        (number(&advice["routes"]) / number(&twice["capacity"]["routes"]) - 1.0).abs() < 0.02,
        "{advice}"
    );
    assert!(folder.text(&format!("{table} --program hibst")).contains("with --max-passes 2 it holds"));
    assert!(folder.json(&format!("{table} --program tcam"))["capacity"]["another_pass"].is_null());
}

#[test]
fn a_sweep_gives_what_single_commands_give_and_keeps_points_that_do_not_fit() {
    let folder = Folder::new();
    let sweep = without_host(folder.json(SWEEP));
    let mut single =
        folder.json("map --fib REPO/traces/routes.txt --family ipv4 --program bsic --param k=16");
    single["host"] = Value::Null;
    for (field, value) in single.as_object().unwrap() {
        assert_eq!(&sweep["runs"][3][field], value);
    }
    assert!(sweep["runs"][3].get("run").is_none());
    let csv = folder.text(&format!("{SWEEP} --max-passes 1 --csv -"));
    assert_eq!(column(&csv, "k"), ["12", "12", "16", "16", "20", "20"]);
    assert_eq!(column(&csv, "fits"), ["false", "true"].repeat(3));
    assert_eq!(folder.files(), ["routes.txt"]);
}

#[test]
fn load_and_size_vary_and_an_axis_skips_the_chips_that_lack_it() {
    let flags =
        "--chip tofino2 drmt --vary load=0.25,0.5 --vary routes=50 --vary processors=20,40 --packets 4000";
    let sweep = Folder::new().json(&format!("sweep --fib routes.txt --family ipv4 --program tcam {flags}"));
    let runs = sweep["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 2 + 4);
    for run in runs {
        assert!((number(&run["run"]["packets_per_cycle"]) - number(&run["vary"]["load"])).abs() < 0.02);
        assert_eq!(run["fib"]["routes"], 50);
    }
}

#[test]
fn any_traffic_flag_makes_a_sweep_run() {
    let folder = Folder::new();
    let sweep = "sweep --fib routes.txt --family ipv4 --program tcam --vary stages=2";
    assert!(folder.json(sweep)["runs"][0]["run"].is_null());
    assert_eq!(folder.json(&format!("{sweep} --flows 5"))["runs"][0]["run"]["offered"], 1_000_000);
}

#[test]
fn a_bad_sweep_is_refused_before_any_work() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--vary min_bpm=1", "did you mean `min_bmp`"),
        ("--vary min_bmp=20..30", "min_bmp=25"),
        ("--vary stages=1..1000 --vary sram_pages=1..1000", "at most 10000 points"),
        ("--vary routes=0.5", "whole number"),
        ("--vary load=0", "a number from"),
        ("--vary load=1 --replay", "cannot go with"),
        ("--vary stages=9 --vary stages=8", "twice"),
        ("--vary line-rate=1 --vary line_rate=0.5", "twice"),
        ("--vary stages=9 --shard 0/2", "i/n"),
        ("--vary stages=9 --csv routes.txt", "also an input"),
    ] {
        let message = folder.error(&format!("sweep --fib routes.txt {flags}"));
        assert!(message.contains(cause), "{flags}: {message}");
    }
    assert_eq!(folder.files(), ["routes.txt"]);
}

#[test]
fn shards_merge_to_the_whole_and_wrong_ones_are_named() {
    let folder = Folder::new();
    let sweep = "sweep --fib routes.txt --program bsic --vary k=12..20:2 --packets 500";
    for i in 1..=3 {
        folder.run(&format!("{sweep} --shard {i}/3 --json {i}.json"), 0);
    }
    assert_eq!(without_host(folder.json("merge 3.json 1.json 2.json")), without_host(folder.json(sweep)));
    assert_eq!(folder.text("merge 3.json 1.json 2.json --csv -"), folder.text(&format!("{sweep} --csv -")));

    folder.write("routes.txt", common::ROUTES.replace("10.1.2.3", "10.1.2.4"));
    folder.run(&format!("{sweep} --shard 2/3 --json other.json"), 0);
    let message = folder.error("merge other.json 1.json 3.json 3.json");
    for fault in ["other.json is from another sweep", "3/3 is repeated", "missing: shard 2/3"] {
        assert!(message.contains(fault), "{message}");
    }
    folder.write("cut.json", &folder.read("1.json")[..900]);
    assert!(folder.error("merge cut.json").contains("cut.json: this is not the whole output"));
}

#[test]
fn a_killed_sweep_resumes_with_its_finished_points() {
    let folder = Folder::new();
    let sweep = "sweep --fib routes.txt --program tcam --vary stages=10..29 --packets 100000 --jobs 1";
    let command = format!("{sweep} --json out.json");
    let mut child = folder.command(&command).stdout(Stdio::null()).spawn().unwrap();
    let started = |name: &String| name.ends_with(".resume") && folder.read(name).contains('\n');
    let journal = loop {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be killed");
        if let Some(name) = folder.files().into_iter().find(started) {
            break name;
        }
        std::thread::yield_now();
    };
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(folder.files(), [&journal, "routes.txt"]);
    let first: Value = serde_json::from_str(folder.read(&journal).lines().next().unwrap()).unwrap();
    folder.write(&journal, folder.read(&journal) + "{\"point\":19,\"va");

    folder.run(&command, 0);
    let resumed: Value = serde_json::from_str(&folder.read("out.json")).unwrap();
    assert_eq!(resumed["runs"][0], first, "its wall-clock times show that it was not done again");
    assert_eq!(without_host(resumed), without_host(folder.json(sweep)));
    assert_eq!(folder.files(), ["out.json", "routes.txt"]);
}

#[test]
#[ignore = "needs GNU parallel"]
fn the_gnu_parallel_script_gives_the_whole_sweep_and_reuses_finished_shards() {
    let folder = Folder::new();
    let flags = "--fib routes.txt --program bsic --vary k=12..20:2";
    let run = || {
        let mut script = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tools/sweep-parallel.sh"));
        script
            .current_dir(folder.path())
            .env("RMTSIM", env!("CARGO_BIN_EXE_rmtsim"))
            .env("HOME", folder.path());
        let output = script.args(["my sweep", "3"]).args(flags.split(' ')).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        serde_json::from_str::<Value>(&folder.read("my sweep/sweep.json")).unwrap()
    };
    let first = run();
    assert_eq!(run(), first);
    assert_eq!(without_host(first), without_host(folder.json(&format!("sweep {flags}"))));
}
