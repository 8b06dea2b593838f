//! The array of next hops, and how far a search and a mapping can be trusted.

use serde_json::Value;

use crate::common::{Folder, column, number};

#[test]
fn the_array_takes_896_pages_and_says_why_more_next_hops_do_not_fit() {
    let folder = Folder::new();
    let routes =
        |hops: u32| (0..hops).map(|n| format!("1.{}.{}.0/24 h{n}\n", n / 256, n % 256)).collect::<String>();
    let map = "map --program array --fib hops.txt --set next_hop_table=false";
    folder.write("hops.txt", routes(255));
    let mapping = &folder.json(map)["mapping"];
    assert_eq!([&mapping["tcam_blocks"], &mapping["sram_pages"], &mapping["stages"]], [0, 896, 12]);
    folder.write("hops.txt", routes(256));
    let text = String::from_utf8(folder.run(map, 3).stdout).unwrap();
    let reason =
        "256 next hops need 9 bits each, so `array` takes 1,792 pages; with 255 or fewer it would take 896";
    assert!(text.contains(reason), "{text}");
}

#[test]
fn the_array_answers_past_its_end_and_a_short_prefix_is_many_writes() {
    let folder = Folder::new();
    folder
        .write("routes.txt", "0.0.0.0/0 all\n192.0.0.0/2 top\n239.1.0.0/16 group\n223.255.255.128/25 last\n");
    folder
        .write("to.txt", "1.1.1.1\n223.255.255.1\n223.255.255.255\n224.0.0.0\n239.1.2.3\n255.255.255.254\n");
    folder.write("updates.txt", "A 10.0.0.0/8 ten\nA 0.0.0.0/0 other\nW 239.1.0.0/16\n");
    let run = "--program array --fib routes.txt --trace to.txt";
    let updated = format!("{run} --updates updates.txt --json report.json");
    for flags in [run, &updated] {
        assert_eq!(column(&folder.log(flags), "next_hop"), ["all", "top", "last", "top", "group", "top"]);
    }
    let report: Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!(report["run"]["updates"]["memory_writes"], 65_536 + 1 + 1);
}

#[test]
fn auto_fits_wherever_tune_does() {
    let folder = Folder::new();
    folder.run("gen fib --family ipv4 --routes 20000 -o table.txt", 0);
    let flags = "--fib table.txt --set tcam_blocks=0 --set hashed_tables=0 --set stages=5 --max-passes 1";
    for command in ["tune", "map --program auto"] {
        assert_eq!(folder.json(&format!("{command} {flags}"))["mapping"]["fits"], true);
    }
}

#[test]
fn among_designs_of_equal_stages_auto_takes_the_least_share_of_the_chip() {
    // 2,000 routes fit one stage in a few blocks or in a few pages.
    let auto = |settings: &str| {
        let flags = "--fib REPO/traces/routes.txt --family ipv4 --program auto";
        let mapping = &Folder::new().json(&format!("map {flags} {settings}"))["mapping"];
        ["stages", "tcam_blocks", "sram_pages"].map(|field| number(&mapping[field]))
    };
    let (scarce_tcam, scarce_sram) = (auto("--set sram_pages=8000"), auto("--set tcam_blocks=2400"));
    assert_eq!(scarce_tcam[0], scarce_sram[0]);
    assert!(scarce_tcam[1] == 0.0 && scarce_sram[1] > 0.0 && scarce_sram[2] < scarce_tcam[2]);
}

#[test]
fn a_hash_table_that_is_said_to_fit_can_be_loaded() {
    let folder = Folder::new();
    folder.run("gen fib --family ipv6 --routes 12000 -o table.txt", 0);
    // Small pages leave no slack, and the width of a word decides how many entries a row has.
    let chips = "--chip tofino2 ideal-rmt --set hash_occupancy=0.99 --set sram_pages=100000";
    let shapes = "--vary hash_ways=2,3,4,8 --vary page_words=8,1024 --vary word_bits=32,64,128";
    let design = "--fib table.txt --program strata --param lengths=h29-h32-h33-h36-h40-h44-h47-h48";
    let sweep = folder.json(&format!("sweep {design} {chips} {shapes} --packets 500"));
    let runs = sweep["runs"].as_array().unwrap();
    assert!(runs.len() == 48 && runs.iter().all(|run| run["run"]["mismatches"] == 0));
}
