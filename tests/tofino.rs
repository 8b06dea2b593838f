//! The model against the Tofino back end of p4c, whose results are among the real data.

mod common;

use std::fmt::Write;

use common::{Folder, data, number};
use serde_json::{Map, Value};

const BOTH_2026: &str =
    "--fib DATA/tables/ris-2026-05-11-ipv4.txt.gz --fib DATA/tables/ris-2026-05-11-ipv6.txt.gz";
/// The compiler's programs have no next-hop table, and one pass.
const AS_COMPILED: &str = "--set next_hop_table=false --max-passes 1";

fn results() -> Map<String, Value> {
    serde_json::from_slice(&std::fs::read(data("tofino-compiler/results.json")).unwrap()).unwrap()
}

/// How often the model agrees, and where it does not.
#[derive(Default)]
struct Share {
    cases: u32,
    agreeing: u32,
    differences: String,
}

impl Share {
    fn count(&mut self, agrees: bool, name: &str, ours: &Value, theirs: &Value) {
        self.cases += 1;
        self.agreeing += u32::from(agrees);
        if !agrees {
            write!(self.differences, " {name} ({ours} for {theirs})").unwrap();
        }
    }

    fn reaches(&self, what: &str, percent: u32) -> bool {
        println!("{what}: {} of {};{}", self.agreeing, self.cases, self.differences);
        self.cases > 0 && 100 * self.agreeing >= percent * self.cases
    }
}

#[test]
#[ignore = "needs the real data"]
fn the_probes_take_what_the_compiler_gives_them() {
    let [mut pages, mut blocks, mut stages, mut near_stages, mut waits]: [Share; 5] = Default::default();
    for (name, theirs) in results().iter().filter(|(name, _)| name.starts_with("probes/")) {
        let chip = theirs["chip"].as_str().unwrap();
        let report = Folder::new()
            .json(&format!("map --chip {chip} --program DATA/tofino-compiler/{name}.ron {AS_COMPILED}"));
        let ours = &report["mapping"];
        let compare = |share: &mut Share, field: &str, by: f64| {
            let agrees = (number(&ours[field]) - number(&theirs[field])).abs() <= by;
            share.count(agrees, name, &ours[field], &theirs[field]);
        };
        compare(&mut pages, "sram_pages", (0.05 * number(&theirs["sram_pages"])).max(2.0));
        compare(&mut blocks, "tcam_blocks", 0.0);
        compare(&mut stages, "stages", 0.0);
        compare(&mut near_stages, "stages", 1.0);
        // The first stage always waits on the parser.
        for (stage, unit) in theirs["units"].as_array().unwrap().iter().enumerate().skip(1) {
            let ours = &ours["units"][stage]["waits_on"];
            waits.count(*ours == unit["waits_on"], &format!("{name}:{stage}"), ours, &unit["waits_on"]);
        }
    }
    let reached = [
        pages.reaches("pages within 5% or 2", 85),
        blocks.reaches("blocks exact", 95),
        stages.reaches("stages exact", 85),
        near_stages.reaches("stages within one", 97),
        waits.reaches("waits", 90),
    ];
    assert_eq!(reached, [true; 5]);
}

/// A program whose tables, each a kind, a key and a size, set the next hop in turn.
fn by_length(tables: &[(&str, &str, u64)]) -> String {
    let (mut specs, mut names, mut statements) = (String::new(), String::new(), String::new());
    for (index, (kind, key, size)) in tables.iter().enumerate() {
        write!(specs, r#"(name: "t{index}", kind: {kind}, key: "{key}", data: {{"hop": 8}}, size: {size}),"#)
            .unwrap();
        write!(names, r#""t{index}","#).unwrap();
        write!(statements, r#""if t{index}.hit: next_hop = t{index}.hop","#).unwrap();
    }
    format!(
        r#"(version: 2, registers: {{"next_hop": 8}}, tables: [{specs}],
            steps: [(name: "match", lookups: [{names}], statements: [{statements}])])"#
    )
}

#[test]
#[ignore = "needs the real data"]
fn whole_designs_take_the_compilers_stages_and_its_pages_within_three_percent() {
    let folder = Folder::new();
    folder.write("array.ron", by_length(&[("Direct", "ipv4.dst[31:8]", 224 << 16)]));
    let large = [
        ("Direct", "ipv4.dst[31:12]", 1 << 20),
        ("Exact", "ipv4.dst[31:11]", 289_376),
        ("Exact", "ipv4.dst[31:10]", 627_374),
        ("Exact", "ipv4.dst[31:9]", 594_985),
        ("Exact", "ipv4.dst[31:8]", 3_625_905),
    ];
    folder.write("large.ron", by_length(&large));
    let strata = |ipv6: &str| {
        let ipv4 = "d16-h18-h19-h20-h21-h22-h23-h24";
        format!("{BOTH_2026} --program strata --param ipv4.lengths={ipv4} --param ipv6.lengths={ipv6}")
    };
    let hashed = "h29-h32-h34-h36-h38-h40-h42-h44-h46-h48";
    for (name, flags) in [
        ("strata-2026", strata(hashed)),
        ("strata-2026-tofino1", strata(hashed)),
        ("auto-2026", strata("t30-h32-t43-h44-h46-h48")),
        ("strata-5749269-routes", "--program large.ron".into()),
        ("array-24-in-56-pieces", "--program array.ron".into()),
    ] {
        let theirs = &results()[&format!("designs/{name}")];
        let chip = theirs["chip"].as_str().unwrap();
        let ours = &folder.json(&format!("map --chip {chip} {flags} {AS_COMPILED}"))["mapping"];
        let figures = |of: &Value| ["tcam_blocks", "sram_pages", "stages"].map(|field| number(&of[field]));
        let (ours, theirs) = (figures(ours), figures(theirs));
        println!("{name}: {ours:?} for {theirs:?}");
        assert_eq!([ours[0], ours[2]], [theirs[0], theirs[2]], "{name}");
        assert!((ours[1] - theirs[1]).abs() <= 0.03 * theirs[1], "{name}: {ours:?} for {theirs:?}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn bsics_levels_take_the_compilers_pages_when_they_are_stored_as_its_authors_store_them() {
    // The sizes that the authors' program declares, at 106 bits a node in ordinary exact tables.
    let nodes = [
        7408, 14_816, 19_770, 21_588, 22_994, 23_448, 26_626, 35_276, 46_774, 47_162, 42_160, 39_140, 40_942,
        8464,
    ];
    let (mut tables, mut names) = (String::new(), String::new());
    for (level, size) in nodes.iter().enumerate() {
        let data = r#"{"start": 64, "hop": 8, "left": 16, "right": 16, "has_left": 1, "has_right": 1}"#;
        write!(tables, r#"(name: "t{level}", kind: Direct, matched: true, key: "l4.dst_port", data: {data}, size: {size}),"#).unwrap();
        write!(names, r#""t{level}","#).unwrap();
    }
    let folder = Folder::new();
    folder.write(
        "levels.ron",
        format!(r#"(version: 2, tables: [{tables}], steps: [(name: "all", lookups: [{names}])])"#),
    );
    let ours =
        number(&folder.json(&format!("map --program levels.ron {AS_COMPILED}"))["mapping"]["sram_pages"]);
    let results = results();
    let levels = results["paper/bsic"]["tables"]
        .as_object()
        .unwrap()
        .iter()
        .filter(|table| table.0.starts_with("bst_"));
    let theirs: f64 = levels.map(|(_, table)| number(&table["sram_pages"])).sum();
    println!("{ours} for {theirs}");
    assert!((ours - theirs).abs() <= 0.05 * theirs, "{ours} for {theirs}");
}
