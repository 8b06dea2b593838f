//! The commands that the README and the manual show do work, and released files still open.

mod common;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use common::Folder;
use serde_json::Value;

fn project(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn files(folder: &str) -> impl Iterator<Item = PathBuf> {
    project(folder).read_dir().unwrap().map(|entry| entry.unwrap().path())
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// Each command of a `console` block prints lines that start as the ones under it do, in that order.
fn check_console(block: &str, shell: impl Fn(&str) -> Output) {
    for (command, shown) in block.split("$ ").skip(1).map(|part| part.split_once('\n').unwrap()) {
        let printed = String::from_utf8(shell(&format!("{command} 2>&1")).stdout).unwrap();
        let mut lines = printed.lines();
        for line in shown.lines() {
            assert!(lines.any(|printed| printed.starts_with(line)), "{command}:\n{line}\n\n{printed}");
        }
    }
}

/// Runs the `sh` and `console` blocks of `page`, in a folder with copies of the examples, and counts them.
fn run_blocks(page: &Path) -> (Folder, usize) {
    let folder = Folder::new();
    for name in ["examples", "traces"] {
        copy_folder(&project(name), &folder.path().join(name));
    }
    let binary = Path::new(env!("CARGO_BIN_EXE_rmtsim")).parent().unwrap().to_owned();
    let path = std::env::join_paths(
        [binary].into_iter().chain(std::env::split_paths(&std::env::var_os("PATH").unwrap())),
    );
    let shell = |script: &str| {
        let mut command = Command::new("sh");
        command.args(["-ec", script]).env("PATH", path.as_ref().unwrap()).current_dir(folder.path());
        command.output().unwrap()
    };
    let text = std::fs::read_to_string(page).unwrap();
    let blocks = text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    let blocks: Vec<_> = blocks.filter(|(language, _)| ["sh", "console"].contains(language)).collect();
    for &(language, block) in &blocks {
        if language == "console" {
            check_console(block, shell);
        } else {
            let output = shell(block);
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}:\n{block}\n{said}", page.display());
        }
    }
    (folder, blocks.len())
}

#[test]
#[ignore = "runs full-size tables, so it wants a release build"]
fn every_shell_block_of_the_manual_runs() {
    let pages = files("docs").filter(|page| page.extension().is_some_and(|extension| extension == "md"));
    assert!(pages.chain([project("README.md")]).map(|page| run_blocks(&page).1).sum::<usize>() >= 10);
}

#[test]
#[cfg(unix)]
fn the_sample_traces_are_what_their_commands_make() {
    let (folder, _) = run_blocks(&project("traces/README.md"));
    for file in files("traces").filter(|file| !file.ends_with("README.md")) {
        let made = std::fs::read(folder.path().join(file.file_name().unwrap())).unwrap();
        assert!(made == std::fs::read(&file).unwrap(), "{}", file.display());
    }
}

/// Every field of `old` is in `new`, with a value of the same type.
fn assert_still_there(old: &Value, new: &Value, path: &str) {
    assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}");
    match old {
        Value::Object(fields) => fields
            .iter()
            .for_each(|(name, old)| assert_still_there(old, &new[name], &format!("{path}.{name}"))),
        Value::Array(items) => {
            items.first().into_iter().for_each(|old| assert_still_there(old, &new[0], path))
        }
        _ => {}
    }
}

#[test]
fn the_files_of_every_format_version_still_open() {
    let folder = Folder::new();
    folder.write("updates.txt", "W 10.0.0.0/8\n");
    for chip in ["rmt", "drmt"] {
        let flags = format!("--chip REPO/tests/formats/chip-{chip}-v1.ron --fib routes.txt --packets 100");
        let stored = std::fs::read(project(&format!("tests/formats/report-{chip}-v1.json"))).unwrap();
        let fresh = folder.json(&format!("{flags} --program tcam --updates updates.txt"));
        assert_still_there(&serde_json::from_slice(&stored).unwrap(), &fresh, "report");
        for version in 1..=2 {
            let report = folder.json(&format!("{flags} --program REPO/tests/formats/program-v{version}.ron"));
            assert_eq!(report["run"]["mismatches"], 0);
        }
    }
}

#[test]
fn a_version_1_chip_that_packs_by_word_follows_the_same_rules_as_todays() {
    let folder = Folder::new();
    for (old, new) in [("rmt", "tofino2"), ("drmt", "drmt")] {
        for program in ["resail", "strata", "bsic", "alpm", "REPO/examples/count-min.ron"] {
            let [old, new] = [&format!("REPO/tests/formats/chip-{old}-v1.ron"), new].map(|chip| {
                folder.json(&format!("map --chip {chip} --program {program} --fib REPO/traces/routes.txt"))
            });
            assert_eq!(old["mapping"], new["mapping"], "{program}");
        }
    }
    // A 44-bit key leaves no room in its block for the version, which the released rules overlooked.
    let table = r#"(name: "t", kind: Ternary, key: "ipv6.dst[127:84]", data: {"hop": 8}, size: 512)"#;
    folder.write(
        "wide.ron",
        format!(r#"(version: 1, tables: [{table}], steps: [(name: "s", lookups: ["t"])])"#),
    );
    let report = folder.json("map --chip REPO/tests/formats/chip-rmt-v1.ron --program wide.ron");
    assert_eq!(report["mapping"]["tcam_blocks"], 2);
}

#[test]
fn a_listed_chip_can_be_edited_and_there_is_help_for_shells() {
    let folder = Folder::new();
    folder.write("tofino2.ron", folder.text("list tofino2").replace("stages: 20", "stages: 17"));
    assert_eq!(folder.json("map --chip tofino2.ron --fib routes.txt")["pipe"]["units"], 17);
    assert!(String::from_utf8(folder.run("-v map --fib routes.txt", 0).stderr).unwrap().contains("INFO"));
    assert!(folder.text("list").contains("min_bmp"));
    assert!(folder.text("completions bash").contains("--packet-log"));
    assert!(folder.text("man").contains(".TH rmtsim 1"));
}
