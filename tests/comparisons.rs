//! Reports of several designs show loss, say what is unlike, and hold what makes them again.

mod common;

use common::{Folder, column, number};
use serde_json::{Value, json};

/// The sentence that a page opens with.
fn lead(page: &str) -> &str {
    page.split_once("<p class='answer'>").unwrap().1.split_once("</p>").unwrap().0
}

#[test]
fn loss_shows_in_every_form() {
    let folder = Folder::new();
    let flags = "--fib routes.txt --program tcam --packets 20000 --load 4 --pattern zipf";
    let text = folder.text(&format!("compare {flags} --csv c.csv --html c.html --json c.json"));
    let report: Value = serde_json::from_str(&folder.read("c.json")).unwrap();
    let lost = number(&report["runs"][0]["run"]["dropped"]["queue_full"]) / 20_000.0;
    assert!(lost > 0.6, "{lost}");
    let percent = format!("{:.1}%", lost * 100.0);
    assert!(text.lines().nth(1).unwrap().contains(&percent) && text.contains("queue_full"), "{text}");
    assert_eq!(column(&folder.read("c.csv"), "dropped_share")[0], lost.to_string());
    assert!(lead(&folder.read("c.html")).contains("dropped by 2 designs"));
    let sweep = folder.text("sweep --fib routes.txt --program tcam --packets 20000 --vary load=0.5,4");
    assert!(sweep.lines().next().unwrap().contains("dropped at 1 point"), "{sweep}");
}

#[test]
fn unlike_designs_are_marked_and_latency_names_no_winner() {
    let folder = Folder::new();
    let compare = "compare --fib routes.txt --packets 5000 --html c.html --csv c.csv";
    let text = folder.text(&format!("{compare} --program resail tcam --set stages=19 --set processors=19"));
    assert!(text.contains("IPv4 for resail; IPv4+IPv6 for tcam"), "{text}");
    assert!(text.contains("unequal memory (tofino2 has 1,520 SRAM pages"), "{text}");
    assert_eq!(column(&folder.read("c.csv"), "family"), ["IPv4", "IPv4+IPv6"].repeat(2));
    let page = folder.read("c.html");
    assert!(page.contains("unequal memory") && page.matches("<h2>Side by side: ").count() == 2);

    let text = folder.text(&format!("{compare} --program tcam --set stages=6 --set clusters=6"));
    assert!(!text.contains("unequal") && !text.contains("different routes"), "{text}");
    let page = folder.read("c.html");
    assert!(
        lead(&page).contains("shared by tcam on tofino2 (stages=6), tcam on drmt (clusters=6)"),
        "{}",
        lead(&page)
    );
}

#[test]
fn a_changed_chip_is_named_so() {
    let folder = Folder::new();
    folder.write("mine.ron", folder.text("list tofino2").replace("stages: 20", "stages: 17"));
    let map = |flags: &str| folder.text(&format!("map --fib routes.txt --program tcam {flags}"));
    assert!(map("--chip mine.ron").starts_with("tcam fits tofino2 (stages=17), "));
    assert!(map("--set stages=20 --set hash_occupancy=0.80").starts_with("tcam fits tofino2, "));
    let both = "--chip tofino2 mine.ron --fib routes.txt --program tcam --set pipes=2 --packets 10 --csv -";
    for command in ["compare", "sweep --vary sram_pages=9"] {
        let csv = folder.text(&format!("{command} {both}"));
        assert_eq!(column(&csv, "chip"), ["tofino2 (pipes=2)", "mine.ron (pipes=2)"]);
    }
}

#[test]
fn a_report_holds_what_makes_it_again() {
    let folder = Folder::new();
    let flags =
        "--fib routes.txt --program bsic --set stages=9 --headroom 0.2 --packets 300 --seed 7 --jobs=1";
    let mut report = folder.json(flags);
    assert_eq!(report["chip_changes"], json!({"stages": 9}));
    let words = report["host"]["command"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    let command = words.skip(1).collect::<Vec<_>>().join(" ");

    let fields =
        report["chip_fields"].as_object().unwrap().iter().map(|(name, value)| match value.as_str() {
            Some(text) if name != "name" => format!("{name}: {text},"),
            _ => format!("{name}: {value},"),
        });
    folder.write("again.ron", format!("Chip({})", fields.collect::<String>()));
    report["host"] = Value::Null;
    for command in [command.clone(), command.replace("--set stages=9", "--chip again.ron")] {
        let mut again = folder.json(&command);
        again["host"] = Value::Null;
        assert_eq!(again, report, "{command}");
    }
}

#[test]
fn a_sweep_names_each_column_once_and_leads_with_what_matters() {
    let folder = Folder::new();
    let sweep = "sweep --fib routes.txt --family ipv4";
    let text = folder.text(&format!("{sweep} --program tcam bsic --vary stages=1,20 --set max_passes=9"));
    let lines: Vec<&str> = text.lines().collect();
    assert!(lines[0].ends_with("stages=20"), "{text}");
    assert_eq!(lines[1].split_whitespace().filter(|&name| name == "stages").count(), 1);

    folder.text(&format!(
        "{sweep} --chip tofino2 drmt --program tcam --vary load=0.2,0.6 --packets 4000 --html s.html"
    ));
    let page = folder.read("s.html");
    assert!(page.split_once("<figcaption>").unwrap().1.starts_with("packets a cycle"));
    let keys = page.split("<li>").filter(|key| key.contains("</svg>tcam on drmt</li>"));
    let marks: Vec<&str> = keys.map(|key| key.split_once("</li>").unwrap().0).collect();
    assert!(marks.len() > 2 && marks.iter().all(|mark| *mark == marks[0]), "{marks:?}");
}

#[test]
fn the_sketch_finds_heavy_destinations_when_run_as_it_says() {
    let example = include_str!("../examples/count-min.ron");
    let flags = example.lines().find_map(|line| line.split_once("rmtsim ")).unwrap().1;
    let folder = Folder::new();
    folder.text(&flags.replace("examples/", "REPO/examples/"));
    let log = folder.read("log.csv");
    assert!(log.matches(",heavy,").count() > 1000 && log.matches(",light,").count() > 1000);
}

#[test]
fn a_limit_that_designs_share_is_said_once() {
    let folder = Folder::new();
    let limits = |flags: &str| -> Vec<String> {
        let text = folder.text(&format!("compare --fib routes.txt --family ipv4 --packets 1000 {flags}"));
        let lines =
            text.lines().filter(|line| line.contains(" is limited by ") || line.contains(" does not fit"));
        lines.map(|line| line.split(':').next().unwrap().to_owned()).collect()
    };
    assert_eq!(limits(""), ["every design is limited by the clock"]);
    assert_eq!(
        limits("--program tcam array --set stages=2"),
        ["array on tofino2 (stages=2) does not fit", "every other design is limited by the clock"]
    );
}
