//! `rmtsim export`: what it writes, and what it refuses.

mod bmv2;
#[path = "../common/mod.rs"]
mod common;
mod scripts;
mod tofino;

use std::path::Path;

use common::Folder;
use serde_json::Value;

const FRONTS: &str = "--with REPO/examples/router/acl.ron --with REPO/examples/router/nat.ron";

/// Two VRFs, both families, a weighted group and a discard route.
const ROUTER_ROUTES: &str = "prefix next_hop vrf weight
0.0.0.0/0 up default 1
10.1.0.0/16 left default 1
10.1.0.0/16 right default 2
10.1.2.0/24 blackhole default 1
10.1.0.0/16 right 7 1
2001:db8::/32 up default 1
";

/// The files under `folder`, each with its path from there, in order.
fn files(folder: &Path) -> Vec<(String, String)> {
    let mut all = Vec::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            true => all.extend(
                files(&entry.path()).into_iter().map(|(inner, text)| (format!("{name}/{inner}"), text)),
            ),
            false => all.push((name, std::fs::read_to_string(entry.path()).unwrap())),
        }
    }
    all.sort();
    all
}

fn error_of(folder: &Folder, arguments: &str, status: i32) -> String {
    String::from_utf8(folder.run(arguments, status).stderr).unwrap()
}

/// After a change, RMTSIM_BLESS=1 writes the copies anew. Review them, and try them with the real tools.
#[test]
fn small_exports_equal_their_reviewed_copies() {
    let folder = Folder::new();
    folder.write("router.txt", ROUTER_ROUTES);
    let bands = "--param ipv4.lengths=t15-h16-t32 --param ipv6.lengths=t64";
    let router = format!("--fib router.txt --vrfs --ecmp --program strata {bands} {FRONTS}");
    let cases = [
        ("router-tofino2", router.clone(), true),
        ("router-bmv2", format!("{router} --target bmv2"), true),
        ("bsic-in-two-passes", "--fib six.txt --program bsic --set stages=4".into(), false),
        (
            "resail-and-alpm-tofino1",
            "--fib few.txt --chip tofino1 --program resail+alpm --param min_bmp=23".into(),
            false,
        ),
    ];
    folder.write("few.txt", "10.1.2.0/24 a\n10.1.2.3/32 b\n2001:db8::/32 a\n");
    folder.write("six.txt", "2001:db8::/32 a\n");
    for (name, flags, with_entries) in cases {
        folder.run(&format!("export {flags} -o {name}"), 0);
        let is_held =
            |file: &str| file == "program.p4" || (with_entries && !["load.py", "README.md"].contains(&file));
        let held = files(&folder.path().join(name)).into_iter().filter(|(file, _)| is_held(file));
        let written: String = held.map(|(file, text)| format!("==> {file} <==\n{text}")).collect();
        let copy = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/export/reviewed/{name}.txt"));
        if std::env::var_os("RMTSIM_BLESS").is_some() {
            std::fs::write(&copy, &written).unwrap();
        }
        let reviewed = std::fs::read_to_string(copy).unwrap();
        let difference = written.lines().zip(reviewed.lines()).find(|(new, old)| new != old);
        assert!(written == reviewed, "{name}: {difference:?}");
    }
}

#[test]
fn the_longest_prefix_has_the_lowest_priority_number_on_both_targets() {
    let folder = Folder::new();
    folder.write("nested.txt", "10.0.0.0/8 a\n10.1.2.0/24 b\n10.1.0.0/16 c\n");
    folder.run("export --fib nested.txt --program tcam -o tofino", 0);
    let entries: Vec<Value> = serde_json::from_str(&folder.read("tofino/entries/001-routes.json")).unwrap();
    let key = |entry: &Value| {
        [&entry["key"]["hdr.ipv4.dst"][1], &entry["key"]["$MATCH_PRIORITY"]].map(Value::as_u64)
    };
    let expected = [[0xffff_ff00, 1], [0xffff_0000, 2], [0xff00_0000, 3]].map(|pair| pair.map(Some));
    assert_eq!(entries.iter().map(key).collect::<Vec<_>>(), expected);

    folder.run("export --fib nested.txt --program tcam --target bmv2 -o bmv2", 0);
    let commands = folder.read("bmv2/commands.txt");
    assert!(
        commands.contains("0xa010200&&&0xffffff00 => 3 1\n")
            && commands.contains("0xa000000&&&0xff000000 => 1 3\n")
    );
}

#[test]
fn a_next_hops_text_stands_only_in_the_list_of_next_hops() {
    let folder = Folder::new();
    folder.write(
        "odd.csv",
        "prefix,next_hop\n10.0.0.0/8,\"=marker(); */ #include\"\n11.0.0.0/8,shell marker\n",
    );
    for target in ["tofino", "bmv2"] {
        folder.run(&format!("export --fib odd.csv --program strata --target {target} -o {target}"), 0);
        for (file, text) in files(&folder.path().join(target)) {
            assert_eq!(text.contains("marker"), file == "next_hops.csv", "{file}");
            assert!(!text.contains(",=") && !text.contains("\"="), "{file}");
        }
    }
}

#[test]
fn next_hops_get_the_ports_that_a_run_gives_them() {
    let folder = Folder::new();
    folder.write("ports.txt", "a 9\nc 31\n");
    let flags = "--fib routes.txt --program strata --port-map ports.txt";
    folder.run(&format!("export {flags} --target bmv2 -o out"), 0);
    let pairs = |csv: &str, port: &str| {
        Vec::from_iter(common::column(csv, "next_hop").into_iter().zip(common::column(csv, port)))
    };
    let listed = pairs(&folder.read("out/next_hops.csv"), "device_port");
    assert!(listed.contains(&("c".into(), "31".into())));
    let seen =
        pairs(&folder.log(&format!("{flags} --scope switch --packets 200 --load 0.01")), "egress_port");
    assert!(seen.len() == 200 && seen.iter().all(|pair| listed.contains(pair)));
}

#[test]
fn what_cannot_be_exported_is_refused_by_name_and_leaves_nothing() {
    let folder = Folder::new();
    let program = |statement: &str| {
        format!(r#"(version: 2, next_hops: ["a"], steps: [(name: "s", statements: ["{statement}"])])"#)
    };
    folder.write("shift.ron", program("next_hop = ipv4.dst >> ip.ttl"));
    folder.write("length.ron", program("if frame.length == 64: next_hop = 1"));
    folder.write("wide.ron", program("if eth.dst < eth.src: next_hop = 1"));
    let before = folder.files();
    for (flags, status, cause) in [
        ("--program sail", 3, "does not fit"),
        ("--program sail --target bmv2", 3, "does not fit"),
        ("--chip drmt", 2, "`drmt` is no Tofino"),
        ("--chip ideal-rmt", 2, "`ideal-rmt` is no Tofino"),
        ("--set stages=21", 2, "`stages`"),
        ("--set statistics_alus=5", 2, "`statistics_alus`"),
        ("--program REPO/examples/count-min.ron", 2, "no instruction for `hash`"),
        ("--program shift.ron", 2, "a shift by a register"),
        ("--program length.ron", 2, "`frame.length`"),
        ("--program wide.ron --chip tofino1", 2, "a comparison of 48 bits"),
    ] {
        let error = error_of(&folder, &format!("export --fib routes.txt {flags} -o out"), status);
        assert!(error.contains(cause), "{flags}: {error}");
        assert_eq!(folder.files(), before, "{flags}");
    }
    for program in ["shift.ron", "length.ron", "wide.ron", "REPO/examples/count-min.ron"] {
        folder.run(&format!("export --program {program} --target bmv2 --chip drmt -o out"), 0);
    }
}

#[test]
fn only_an_earlier_export_is_replaced() {
    let folder = Folder::new();
    let export = "export --fib routes.txt --program tcam";
    std::fs::create_dir(folder.path().join("out")).unwrap();
    folder.run(&format!("{export} -o out"), 0);
    folder.run(&format!("{export} --target bmv2 -o out/"), 0);
    let second = files(&folder.path().join("out"));
    let names: Vec<&str> = second.iter().map(|(name, _)| name.as_str()).collect();
    assert_eq!(names, ["README.md", "commands.txt", "next_hops.csv", "program.p4"]);

    folder.run(&format!("{export} --set tcam_blocks=0 -o out"), 3);
    assert_eq!(files(&folder.path().join("out")), second);

    folder.write("out/notes.txt", "mine");
    for (output, cause) in [
        ("out", "`notes.txt`"),
        ("routes.txt", "no folder"),
        (".", "working folder"),
        ("-", "name a folder"),
        ("missing/out", "does not exist"),
    ] {
        let error = error_of(&folder, &format!("{export} -o {output}"), 2);
        assert!(error.contains(cause), "{output}: {error}");
    }
    assert_eq!(folder.read("out/notes.txt"), "mine");
    assert_eq!(folder.files(), ["out", "routes.txt"]);
}
