//! The paper's figures, and counts that were made from its definitions by other means.
//! `docs/validation.md` explains the ones that differ.

mod common;

use common::{Folder, number};
use serde_json::Value;

const TIER1: &str = "--fib DATA/tables/tier1-2024.txt.gz";
const RIS: [&str; 2] =
    ["--fib DATA/tables/ris-2026-05-11-ipv4.txt.gz", "--fib DATA/tables/ris-2026-05-11-ipv6.txt.gz"];
const MIB: f64 = 8.0 * 1024.0 * 1024.0;

fn json(arguments: &str) -> Value {
    Folder::new().json(arguments)
}

/// The reports of a sweep, which unlike `map` succeeds where a program does not fit.
fn sweep(arguments: &str) -> Vec<Value> {
    json(&format!("sweep {arguments}"))["runs"].as_array().unwrap().clone()
}

#[track_caller]
fn near(ours: &Value, published: f64, by: f64) {
    assert!((number(ours) - published).abs() <= by, "{ours} is not within {by} of {published}");
}

#[track_caller]
fn within(ours: &Value, published: f64, percent: f64) {
    near(ours, published, published * percent / 100.0);
}

/// The entries of the tables whose names start with `name`.
fn entries(report: &Value, name: &str) -> Value {
    let tables = report["mapping"]["tables"].as_array().unwrap().iter();
    let named = tables.filter(|table| table["name"].as_str().unwrap().starts_with(name));
    named.map(|table| table["entries"].as_u64().unwrap()).sum::<u64>().into()
}

#[test]
fn resail_at_the_papers_size() {
    let runs = sweep("--chip ideal-rmt tofino2 --vary min_bmp=13");
    let (cram, ideal, tofino) = (&runs[0]["cram"], &runs[0]["mapping"], &runs[1]["mapping"]);
    assert_eq!(entries(&runs[0], "look_aside"), 801);
    within(&cram["tcam_bits"], 3.13 * 8192.0, 1.0);
    within(&cram["sram_bits"], 8.58 * MIB, 1.0);
    assert_eq!(cram["steps"], 2);
    assert_eq!(ideal["tcam_blocks"], 2);
    within(&ideal["sram_pages"], 556.0, 2.0);
    near(&ideal["stages"], 9.0, 1.0);
    near(&tofino["tcam_blocks"], 17.0, 4.0);
    within(&tofino["sram_pages"], 750.0, 2.0);
    near(&tofino["stages"], 16.0, 1.0);
    // Indexed directly, the bitmaps' 2^25 bits fill their pages. Hashed, they take nearly twice as many.
    let bitmap_pages = |mapping: &Value| -> f64 {
        let tables = mapping["tables"].as_array().unwrap().iter();
        let is_bitmap = |table: &&Value| table["name"].as_str().unwrap().starts_with("bitmap");
        tables
            .filter(|table| is_bitmap(table) && table["kind"] == "direct")
            .map(|table| number(&table["sram_pages"]))
            .sum()
    };
    let direct = bitmap_pages(&json("map --param direct=1")["mapping"]);
    within(&direct.into(), 256.0, 2.0);
    assert!((1.8..2.0).contains(&(bitmap_pages(tofino) / direct)));
}

#[test]
fn resail_from_one_to_four_million_routes() {
    let runs = sweep("--chip ideal-rmt --vary routes=1M..4M:1M");
    for (index, pages) in [571.0, 887.0, 1202.0, 1517.0].into_iter().enumerate() {
        within(&runs[index]["mapping"]["sram_pages"], pages, 2.0);
    }
}

#[test]
fn the_baselines_at_the_papers_size() {
    let ipv4 = sweep("--chip ideal-rmt --program sail tcam --family ipv4 --vary max_passes=1");
    let ipv6 = sweep("--chip ideal-rmt --program hibst tcam --family ipv6 --vary max_passes=1");
    within(&ipv4[0]["mapping"]["sram_pages"], 2313.0, 2.0);
    near(&ipv4[0]["mapping"]["stages"], 33.0, 4.0);
    within(&ipv6[0]["mapping"]["sram_pages"], 219.0, 15.0);
    near(&ipv6[0]["mapping"]["stages"], 18.0, 1.0);
    for (tcam, blocks, stages) in [(&ipv4[1], 1822.0, 76), (&ipv6[1], 762.0, 32)] {
        near(&tcam["mapping"]["tcam_blocks"], blocks, 2.0);
        assert_eq!(tcam["mapping"]["stages"], stages);
    }
}

#[test]
#[ignore = "slow without --release"]
fn the_paper_command_gives_the_capacities_and_marks_what_depends_on_clustering() {
    let paper = json("paper");
    let rows = |id: &str| {
        let section = paper["sections"].as_array().unwrap().iter().find(|section| section["id"] == id);
        section.unwrap()["rows"].as_array().unwrap()
    };
    for (program, family, chip, routes, percent) in [
        ("resail", "IPv4", "ideal-rmt", 3.8e6, 8.0),
        // Ours has one more stage for its hash table; the next test takes that away.
        ("resail", "IPv4", "tofino2", 2.25e6, 20.0),
        ("tcam", "IPv4", "ideal-rmt", 245_760.0, 1.0),
        ("tcam", "IPv6", "ideal-rmt", 122_880.0, 1.0),
        ("hibst", "IPv6", "ideal-rmt", 340_000.0, 15.0),
    ] {
        let wanted =
            |row: &&Value| row["program"] == program && row["family"] == family && row["chip"] == chip;
        let row = rows("capacity").iter().find(wanted).unwrap();
        within(&row["figures"][0]["ours"], routes, percent);
        assert_eq!(row["synthetic_clustering"], false);
    }
    assert!(rows("k").iter().all(|row| row["synthetic_clustering"] == true));
    assert!(rows("simulated").iter().all(|row| row["figures"][5]["ours"] == 0.0), "a packet was misrouted");
}

#[test]
#[ignore = "slow without --release"]
fn with_as_many_stages_for_its_hash_table_resail_holds_what_the_paper_says() {
    within(&json("capacity --set stages=19")["capacity"]["routes"], 2.25e6, 8.0);
}

#[test]
#[ignore = "needs the real data"]
fn entries_and_stages_on_the_real_tables() {
    let on = |table: &str, flags: &str| {
        sweep(&format!("{table} --next-hops 250 --chip ideal-rmt --vary max_passes=1 {flags}"))
    };
    // The table; RESAIL's look-aside, hash and MiB; BSIC's initial entries and nodes; MashUp's TCAM and SRAM.
    for (table, (aside, hash, mib), (initial, nodes), mashup) in [
        (TIER1, (961, 902_265, 8.44), (37_366, 1_001_500.0), [116_795, 1_182_699]),
        (RIS[0], (0, 1_043_621, 9.13), (38_665, 1_156_400.0), [115_846, 1_357_940]),
    ] {
        let runs = on(table, "--family ipv4 --program resail bsic mashup");
        assert_eq!([entries(&runs[0], "look_aside"), entries(&runs[0], "hash")], [aside, hash]);
        near(&runs[0]["cram"]["sram_bits"], mib * MIB, 0.005 * MIB);
        assert_eq!([&entries(&runs[1], "initial"), &runs[1]["cram"]["steps"]], [initial, 10]);
        within(&entries(&runs[1], "level"), nodes, 1.0);
        assert_eq!([entries(&runs[2], "tcam"), entries(&runs[2], "sram")], mashup);
        if table == TIER1 {
            near(&runs[1]["mapping"]["stages"], 16.0, 2.0);
            near(&runs[2]["mapping"]["stages"], 10.0, 3.0);
        }
    }
    for (table, (initial, nodes), mashup) in
        [(TIER1, (7_282, 225_600.0), [92_136, 92_184]), (RIS[1], (8_110, 336_300.0), [154_814, 121_365])]
    {
        let runs = on(table, "--family ipv6 --program bsic mashup");
        assert_eq!([&entries(&runs[0], "initial"), &runs[0]["cram"]["steps"]], [initial, 14]);
        within(&entries(&runs[0], "level"), nodes, 1.0);
        assert_eq!([entries(&runs[1], "tcam"), entries(&runs[1], "sram")], mashup);
        if table == TIER1 {
            near(&runs[0]["mapping"]["stages"], 14.0, 2.0);
            near(&runs[1]["mapping"]["stages"], 8.0, 3.0);
        }
    }
    let tofino = json(&format!("map {TIER1} --next-hops 250 --family ipv6 --program bsic"));
    near(&tofino["mapping"]["stages"], 30.0, 2.0);
    assert_eq!(tofino["mapping"]["passes"], 2);
}

#[test]
#[ignore = "needs the real data"]
fn bsic_takes_its_fewest_stages_at_a_k_of_24_and_holds_at_least_what_the_paper_says() {
    for table in [TIER1, RIS[1]] {
        let bsic = format!("{table} --family ipv6 --program bsic");
        let runs = sweep(&format!("{bsic} --chip ideal-rmt --vary k=12..44:4"));
        let stages = |run: &Value| run["mapping"]["stages"].as_u64();
        assert_eq!(runs.iter().map(stages).min(), runs.iter().find(|run| run["vary"]["k"] == 24).map(stages));
        // Our nodes are narrower than the paper's, but not by half.
        for (chip, published) in [("--chip ideal-rmt", 630_000.0), ("--max-passes 2", 390_000.0)] {
            let routes = number(&json(&format!("capacity {bsic} {chip}"))["fib"]["routes"]);
            assert!((published..2.0 * published).contains(&routes), "{routes} for {bsic} {chip}");
        }
    }
}

#[test]
#[ignore = "needs the real data"]
fn auto_holds_14_million_ipv4_routes_and_2_5_million_of_ipv6_and_routes_them_rightly() {
    let folder = Folder::new();
    for (table, least) in [(RIS[0], 14e6), (RIS[1], 2.5e6)] {
        let found = folder.json(&format!("capacity --program auto {table}"));
        let routes = &found["fib"]["routes"];
        assert!(number(routes) >= least, "{}", found["limit"]);
        assert!(found["mapping"]["fits"] == true && found["mapping"]["passes"] == 1);
        let params = found["params"].as_object().unwrap().iter();
        let params: String = params.map(|(name, value)| format!(" --param {name}={value}")).collect();
        let design = format!("--program {}{params} --max-passes 1", found["program"]).replace('"', "");
        let runs =
            sweep(&format!("{table} {design} --vary routes={routes} --pattern edges --packets 2000000"));
        assert_eq!(runs[0]["run"]["mismatches"], 0);
    }
}
