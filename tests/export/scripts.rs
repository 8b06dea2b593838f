//! The loader and the comparing script, with stand-ins for BfRt and for the compiler.

use std::process::{Command, Output};

use super::common::Folder;

/// As much of BfRt's shell as the loader uses. Like it, it prints what goes wrong.
const SHELL: &str = r#"
import json, runpy, sys

class Node:
    def __init__(self, path: list[str]) -> None:
        self.path = path

    def __getattr__(self, name: str) -> "Node":
        return Node([*self.path, name])

    def __call__(self, text: str = "[]") -> None:
        entries = json.loads(text)
        assert all(entry["table_name"] == ".".join(self.path[1:-1]) for entry in entries)
        print(".".join(self.path), len(entries), file=sys.stderr)
        if len(entries) > int(sys.argv[1]):
            print("Error: no room")

runpy.run_path("out/load.py", {"bfrt": Node([])})
"#;

fn python(folder: &Folder, arguments: &[&str]) -> Output {
    Command::new("python3").args(arguments).current_dir(folder.path()).output().unwrap()
}

#[test]
#[ignore = "needs Python"]
fn the_loader_adds_every_entry_in_batches_and_stops_at_a_refusal() {
    let folder = Folder::new();
    folder.run("gen fib --routes 5000 --family ipv4 --next-hops 3 -o table.txt", 0);
    folder.run("export --fib table.txt --program tcam -o out", 0);
    let batch = |table, count| {
        format!("batch_begin 0\nprogram.pipe.Route.{table}.add_from_json {count}\nbatch_end 0\n")
    };
    let calls = [
        batch("routes", 4096),
        batch("routes", 904),
        batch("next_hops", 3),
        "complete_operations 0\n".into(),
    ];
    assert_eq!(String::from_utf8(python(&folder, &["-c", SHELL, "5000"]).stderr).unwrap(), calls.concat());

    let refused = String::from_utf8(python(&folder, &["-c", SHELL, "10"]).stderr).unwrap();
    assert!(
        refused.starts_with(&calls[0])
            && refused.ends_with("pipe.Route.routes is incomplete: Error: no room\n")
    );
}

/// Puts the table `routes` into the stage that its first argument names, and `next_hops` into the next.
const COMPILER: &str = r#"
import json, pathlib, sys

def stage(number: int, table: str, blocks: int) -> dict[str, object]:
    used = {"usages": [{"used_by": f"Route.{table}$action"}]}
    return {"stage_number": number, "logical_tables": {"ids": [0]}, "rams": {"srams": [used]}, "tcams": {"tcams": [used] * blocks}}

first = int(sys.argv[1])
stages = [stage(first, "routes", 1), stage(first + 1, "next_hops", 0)]
output = pathlib.Path(sys.argv[sys.argv.index("-o") + 1])
(output / "resources.json").write_text(json.dumps({"resources": {"mau": {"mau_stages": stages}}}))
"#;

#[test]
#[ignore = "needs Python"]
fn the_comparing_script_tells_agreement_from_more_stages_and_from_a_failure() {
    let folder = Folder::new();
    folder.write("compiler.py", COMPILER);
    folder.run("export --fib routes.txt --family ipv4 --program tcam -o out", 0);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tools/tofino-compare.py");
    let compare = |compiler| python(&folder, &[script, "out", "--compiler", compiler]);
    let agreeing = compare("python3 compiler.py 0");
    let words = String::from_utf8(agreeing.stdout).unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.ends_with("routes 0 1 1 0 1 1 next_hops 1 1 0 1 1 0 in all 2 2 1 2 2 1"), "{words}");
    let others = ["python3 compiler.py 1", "python3 compiler.py x", "no-such-compiler"]
        .map(|it| compare(it).status.code());
    assert_eq!((agreeing.status.code(), others), (Some(0), [Some(1), Some(2), Some(2)]));
}
