//! Inputs are never destroyed, memory is never overrun, and stopping leaves nothing behind.
#![cfg(unix)]

mod common;

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::time::{Duration, Instant};

use common::Folder;

const ENDLESS: &str = "--fib routes.txt --packets 1000000000000";

/// Runs `script` with `rmtsim`, and the programs in the folder, on the path.
fn shell(folder: &Folder, script: &str) -> Command {
    let binary = std::path::Path::new(env!("CARGO_BIN_EXE_rmtsim")).parent().unwrap();
    let path = format!("{}:{}:{}", folder.path().display(), binary.display(), std::env::var("PATH").unwrap());
    let mut command = Command::new("bash");
    command.args(["-c", script]).env("PATH", path).current_dir(folder.path());
    command
}

#[track_caller]
fn refused(output: Output, cause: &str) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && message.contains(cause), "{}: {message}", output.status);
}

/// A child that is killed if its test fails.
struct Running(Child);

impl Running {
    fn start(mut command: Command) -> Self {
        Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
    }

    fn send(&self, signal: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", self.0.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    fn end(mut self) -> ExitStatus {
        wait_until(|| self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
    }
}

#[track_caller]
fn wait_until(mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < Duration::from_secs(120), "it hangs");
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn has_part_file(folder: &Folder) -> bool {
    folder.files().iter().any(|name| name.ends_with(".part"))
}

#[test]
fn a_file_on_standard_input_is_not_overwritten() {
    let folder = Folder::new();
    folder.write("chip.ron", folder.text("list tofino2"));
    folder.text("map --fib routes.txt --program tcam --emit-program program.ron");
    for (flag, file) in [("--chip", "chip.ron"), ("--program", "program.ron"), ("--fib", "routes.txt")] {
        let before = folder.read(file);
        let mut command = folder.command(&format!("map {flag} - --json {file}"));
        let output = command.stdin(File::open(folder.path().join(file)).unwrap()).output().unwrap();
        refused(output, "also an input (standard input)");
        assert_eq!(folder.read(file), before);
    }
    refused(folder.run("map --chip - --program -", 2), "two inputs");
}

#[test]
fn what_memory_cannot_hold_is_refused_and_leaves_no_files() {
    let folder = Folder::new();
    let within =
        |limit: &str, flags: &str| folder.command(flags).env("RMTSIM_MEMORY", limit).output().unwrap();
    refused(within("1G", "sweep --vary routes=50M"), "50,000,000 routes needs");
    folder.write("long.json", format!("{{{}", " \n".repeat(4 << 20)));
    refused(within("4M", "merge long.json"), "long.json: its text needs");
    // No check foresees this one.
    refused(within("1M", &format!("{ENDLESS} --program tcam --json report.json")), "RMTSIM_MEMORY allows");
    assert_eq!(folder.files(), ["long.json", "routes.txt"]);
}

#[test]
#[cfg(target_os = "linux")]
fn the_budget_follows_ulimit() {
    let script = "ulimit -v 1000000; rmtsim gen fib --routes 50000000 -o big.txt";
    refused(shell(&Folder::new(), script).output().unwrap(), "ulimit -v allows");
}

#[test]
fn a_chip_file_of_very_many_fields_is_refused() {
    let folder = Folder::new();
    let fields: String = (0..90_000).map(|n| format!("f{n}:1,\n")).collect();
    folder.write("chip.ron", format!("Chip(version: 2,\n{fields})"));
    let running = Running::start(folder.command("map --chip chip.ron --set stages=3"));
    assert_eq!(running.end().code(), Some(2));
}

#[test]
fn a_closed_pipe_stops_the_work_unless_another_output_needs_it() {
    let folder = Folder::new();
    for flags in [
        format!("{ENDLESS} --packet-log -"),
        format!("{ENDLESS} --out-pcap -"),
        format!("gen trace {ENDLESS} -o -"),
        "--fib routes.txt --packets 50000 --packet-log - --json report.json".to_owned(),
    ] {
        let mut running = Running::start(folder.command(&flags));
        drop(running.0.stdout.take());
        assert!(running.end().success(), "{flags}");
    }
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!(report["run"]["offered"], 50_000);
}

#[test]
fn a_signal_leaves_no_part_file_and_nohup_holds() {
    let folder = Folder::new();
    let run = format!("exec rmtsim {ENDLESS} --json report.json");
    for (script, signals, last) in [
        (run.clone(), &["TERM"][..], 15),
        (run.clone(), &["HUP"], 1),
        (format!("trap '' HUP; {run}"), &["HUP", "TERM"], 15),
    ] {
        // The tests may themselves run under `nohup`.
        if last == 1 && shell(&folder, "kill -HUP $$").status().unwrap().success() {
            continue;
        }
        let running = Running::start(shell(&folder, &script));
        wait_until(|| has_part_file(&folder));
        signals.iter().for_each(|signal| running.send(signal));
        assert_eq!(running.end().signal(), Some(last));
        assert_eq!(folder.files(), ["routes.txt"]);
    }
}

#[test]
fn ctrl_c_is_heard_while_standard_input_is_idle() {
    let folder = Folder::new();
    for addresses in [0, 100_000] {
        let mut running = Running::start(folder.command("--fib routes.txt --trace - --json report.json"));
        let mut idle = running.0.stdin.take().unwrap();
        idle.write_all("10.0.0.1\n".repeat(addresses).as_bytes()).unwrap();
        wait_until(|| has_part_file(&folder));
        running.send("INT");
        assert_eq!(running.end().code(), Some(130));
        assert!(!has_part_file(&folder));
    }
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!(report["run"]["partial"], true);
}

#[test]
fn slurm_s_merge_takes_only_the_shards_of_its_own_submission() {
    const SBATCH: &str = r#"#!/usr/bin/env bash
job=$(cat)
if [[ $* == *--array* ]]; then
    for id in 1 2; do SLURM_ARRAY_TASK_ID=$id bash -c "$job" >/dev/null 2>&1; done
else
    bash -c "$job" >merge.log 2>&1
    echo $? >status
fi
echo 7
"#;
    let folder = Folder::new();
    folder.write("sbatch", SBATCH);
    std::fs::set_permissions(folder.path().join("sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    let submit = |table: &str| {
        let script =
            format!("\"$PROJECT/tools/sweep-slurm.sh\" out 2 --fib {table} --program tcam --vary stages=3,4");
        let output = shell(&folder, &script).env("PROJECT", env!("CARGO_MANIFEST_DIR")).output().unwrap();
        assert!(output.status.success());
        folder.read("status")
    };
    assert_eq!(submit("routes.txt"), "0\n", "{}", folder.read("merge.log"));
    assert_eq!(folder.read("out/sweep.csv").lines().count(), 3);
    assert_eq!(submit("missing.txt"), "2\n");
    assert!(folder.read("merge.log").contains("missing: shard 1/2 2/2"));
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new();
    folder.write("-x.txt", "10.0.0.0/8 \x1b[2Jcore\n");
    assert_eq!(folder.text("gen fib --fib=-x.txt -o -"), "10.0.0.0/8 \\u{1b}[2Jcore\n");
    folder.write("chip.ron", folder.text("list tofino2").replace("\"tofino2\"", "\"a\u{ffff}\""));
    let drawing = folder.text("map --fib routes.txt --chip chip.ron --svg -");
    assert!(drawing.contains(r"a\u{ffff}") && !drawing.contains('\u{ffff}'));
    let found = folder.text("tune --fib=-x.txt --program tcam");
    let command = &found[found.rfind("rmtsim ").unwrap()..];
    let output = shell(&folder, &format!("{} --packets 10", command.trim_end())).output().unwrap();
    assert!(output.status.success(), "{command}");
}

#[test]
fn programs_at_their_limits_get_an_answer_or_a_refusal() {
    let folder = Folder::new();
    let write = |tables: &str, lookups: &str, statements: &str, hop: &str| {
        let step = format!(r#"(name: "s", lookups: [{lookups}], statements: [{statements}])"#);
        folder.write(
            "p.ron",
            format!(r#"(version: 1, next_hops: ["{hop}"], tables: [{tables}], steps: [{step}])"#),
        );
    };
    let long = "n".repeat(70_000);
    write("", "", r#""next_hop = 1""#, &long);
    assert!(folder.text("explain 10.0.0.1 --fib routes.txt --program p.ron").contains(&long));
    write(&format!(r#"(name: "{long}", kind: Exact, key: "ipv4.dst", data: {{"h": 1}})"#), "", "", "a");
    refused(folder.run("map --fib routes.txt --program p.ron", 2), "too long for a name");

    // Each range is 30 prefixes, so five are 24 million entries.
    let (key, ranges) = (["l4.dst_port"; 5].join(" ++ "), ["1..65534"; 5].join(", "));
    let table =
        format!(r#"(name: "t", kind: Ternary, key: "{key}", data: {{"h": 1}}, entries: ["{ranges} => 1"])"#);
    write(&table, r#""t""#, r#""next_hop = t.h""#, "a");
    refused(folder.run("map --fib routes.txt --program p.ron", 2), "more than 4,194,304 keys");

    let conditions: String = (0..4000).map(|n| format!(r#""if ipv4.dst == {n}: next_hop = 1","#)).collect();
    write("", "", &conditions, "a");
    folder.run("map --fib routes.txt --program p.ron", 3);
    folder.run("map --fib routes.txt --program p.ron --chip drmt --set phv_bits=unlimited", 0);
}
