//! Bad usage and bad input get status 2 and their cause, and nothing is left half written.

mod common;

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use common::{Folder, ROUTES};

#[test]
fn each_mistake_names_its_place_and_cause() {
    let folder = Folder::new();
    folder.write("bad.txt", "10.0.0.0/8\n10.1.0.0/16\n10.0.0.0/33\n");
    folder.write("noise.bin", [0x7f, 0, 1, 2, 0, 0, 0xff, 9].repeat(20));
    folder.write("six.txt", "2001:db8::/32\n");
    folder.write("updates.txt", "W 10.0.0.0/8\n");
    folder.write("commented.csv", "# flows\n10.0.0.1,80\n");
    folder.write("empty.pcapng", b"\n\r\r\n\x1c\0\0\0\x4d\x3c\x2b\x1a");
    let cases = [
        ("map --fib six.txt", "--program auto chooses among them"),
        ("map --fib routes.txt six.txt", "each table needs its own --fib, as in `--fib six.txt`"),
        ("--fib routes.txt six.txt", "each table needs its own --fib, as in `--fib six.txt`"),
        ("gen fib -o out.txt --fib=routes.txt six.txt", "each table needs its own --fib"),
        ("map routes.txt", "a file goes after its flag"),
        ("routes.txt", "as in `--fib routes.txt`"),
        ("map --set stages=9 pipes=2", "each field needs its own --set"),
        ("--fib routes.txt map", "`map` goes first"),
        ("mapp", "similar subcommands"),
        ("map --packets 5", "--packets belongs to `rmtsim run`; `rmtsim map` runs no packets"),
        ("capacity --trace=x", "--trace belongs to `rmtsim run`"),
        ("map --progam bsic", "a similar argument exists: '--program'"),
        ("--scheme bsic", "--program names the scheme"),
        ("compare --scheme=bsic", "--program names the scheme"),
        (
            "--with REPO/examples/router/acl.rules",
            "a list of rules; load them with --with examples/router/acl.ron",
        ),
        ("--with commented.csv", "this is no program file"),
        ("--fib REPO/traces/even.pcap", "give it to --trace"),
        ("--fib empty.pcapng", "give it to --trace"),
        ("--chip rmt", "such as `tofino2`, or the paper's `ideal-rmt`"),
        ("--fib bad.txt", "bad.txt: line 3"),
        ("--fib missing.txt", "missing.txt"),
        ("--fib routes.txt --trace noise.bin", "noise.bin"),
        ("--chip tofnio2", "did you mean `tofino2`"),
        ("--set stgaes=3", "did you mean `stages`"),
        ("--set stages=9999999", "from 1 to 1024"),
        ("--set stages", "field=value"),
        ("--program resial", "did you mean `resail`"),
        ("--param min_bpm=3", "did you mean `min_bmp`"),
        ("--fib routes.txt --param min_bmp=25", "from 0 to 24"),
        ("--fib routes.txt --program bsic --param k=40", "for IPv4, it must be a whole number from 1 to 31"),
        ("--fib six.txt --program mashup --param strides=16-16", "add up to 64, not 32"),
        ("--fib routes.txt --program strata --param lengths=h24-h16", "rising lengths"),
        ("--fib six.txt", "`resail` does not support IPv6"),
        ("--program auto+bsic", "cannot be half of a pair"),
        ("--program bsic+resail", "`resail` does not support IPv6"),
        ("--fib six.txt --program bsic --family ipv4", "no routes of that family"),
        ("--fib routes.txt --program dxr --updates updates.txt", "`dxr` has no incremental updates"),
        ("--load NaN", "must be a number"),
        ("--load 1 --replay", "cannot be used with"),
        ("--chip drmt --chip tofino2", "rmtsim compare"),
        ("--fib routes.txt --json routes.txt", "also an input"),
        ("--fib routes.txt --packet-log nowhere/log.csv", "folder does not exist"),
        ("schedule routes.txt", "routes.txt"),
        ("list tofino", "did you mean"),
    ];
    let before = folder.files();
    for (flags, cause) in cases {
        let output = folder.run(flags, 2);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(message.contains(cause) && output.stdout.is_empty(), "{flags}: {message}");
    }
    assert_eq!((folder.files(), folder.read("routes.txt")), (before, ROUTES.to_owned()));
}

#[test]
fn a_fault_in_the_middle_of_a_trace_leaves_the_old_outputs() {
    let folder = Folder::new();
    folder.write("packets.txt", "10.0.0.1\n".repeat(20_000) + "10.0.0.256\n");
    folder.write("log.csv", "old");
    let output =
        folder.run("--fib routes.txt --trace packets.txt --packet-log log.csv --json report.json", 2);
    assert!(String::from_utf8(output.stderr).unwrap().contains("line 20001"));
    assert_eq!(folder.files(), ["log.csv", "packets.txt", "routes.txt"]);
    assert_eq!(folder.read("log.csv"), "old");
}

#[test]
fn a_capture_with_no_packets_gives_an_empty_report() {
    let folder = Folder::new();
    folder.text("gen trace --fib routes.txt --packets 0 -o empty.pcap");
    for chip in ["tofino2", "drmt"] {
        let run =
            folder.json(&format!("--chip {chip} --fib routes.txt --trace empty.pcap --replay"))["run"].take();
        assert_eq!((&run["offered"], &run["packets_per_cycle"]), (&0.into(), &0.0.into()));
        // JSON has no NaN; one would be written as null.
        assert!(!run.to_string().replace("\"busy_cycles\":null", "").contains("null"), "{run}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let output = Folder::new().run("--fib routes.txt --packets 99999 --packet-log /dev/full", 2);
    assert!(String::from_utf8(output.stderr).unwrap().contains("the disk is full"));
}

#[test]
fn a_closed_pipe_is_quiet() {
    let folder = Folder::new();
    let mut child = folder
        .command("--fib routes.txt --packets 99999 --packet-log -")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && !String::from_utf8(output.stderr).unwrap().contains("error"));
}

#[test]
#[cfg(unix)]
fn an_interrupted_run_reports_its_packets_so_far() {
    let folder = Folder::new();
    let flags = "--fib routes.txt --packets 1000000000000 --packet-log - --json report.json";
    let mut child = folder.command(flags).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut rows = BufReader::new(child.stdout.take().unwrap()).lines();
    rows.next().unwrap().unwrap();
    let interrupt = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    let rows = rows.count();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!((&report["run"]["partial"], &report["run"]["offered"]), (&true.into(), &rows.into()));
}
