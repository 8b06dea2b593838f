//! Exports before the Tofino back end of p4c, whose command is in `RMTSIM_TOFINO_P4C`.

use std::process::Command;

use super::common::Folder;
use super::{FRONTS, ROUTER_ROUTES};

const IPV4: &str = "--fib DATA/tables/ris-2026-05-11-ipv4.txt.gz";
const IPV6: &str = "--fib DATA/tables/ris-2026-05-11-ipv6.txt.gz";

/// A front program that turns a source away after 1,000 packets.
const QUOTA: &str = r#"(
    version: 2, next_hops: ["permit"], registers: {"index": 12},
    tables: [(name: "sent", kind: Register(Add), key: "index", operand: "1", data: {"count": 32})],
    steps: [
        (name: "hash", statements: ["index = crc16(ipv4.src)"]),
        (name: "count", after: ["hash"], lookups: ["sent"], statements: ["if sent.count < 1000: next_hop = 'permit'"]),
    ],
)"#;

/// A front program that admits one label, and rewrites the top label's class.
const LABELS: &str = r#"(
    version: 2, next_hops: ["permit"],
    steps: [(name: "label", statements: ["if mpls.labels < 2: next_hop = 'permit'", "if mpls.label == 16: mpls.tc = 5"])],
)"#;

/// Holds the compiler to the model's stages, and returns whether the comparing script finds the pages alike too.
fn compile(flags: &str) -> bool {
    std::env::var_os("RMTSIM_TOFINO_P4C").expect("RMTSIM_TOFINO_P4C is the Tofino compiler's command");
    let folder = Folder::new();
    folder.write("router.txt", ROUTER_ROUTES);
    folder.write("quota.ron", QUOTA);
    folder.write("labels.ron", LABELS);
    let summary = folder.text(&format!("export {flags} -o out"));
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tools/tofino-compare.py");
    let output = Command::new("python3").arg(script).arg(folder.path().join("out")).output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    println!("{flags}\n{summary}{report}");
    let totals = report.lines().find_map(|line| line.strip_prefix("in all"));
    let totals = totals.unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let totals: Vec<u32> = totals.split_whitespace().map(|cell| cell.parse().unwrap()).collect();
    let [our_stages, _, _, their_stages, _, _] = totals[..] else { panic!("{totals:?}") };
    assert!(their_stages <= our_stages);
    output.status.success()
}

macro_rules! designs {
    ($($test:ident: $flags:literal,)*) => {$(
        #[test]
        #[ignore = "needs the real data and the Tofino compiler"]
        fn $test() {
            assert!(compile(&format!($flags)), "the pages differ by more than 3%");
        }
    )*};
}

designs! {
    the_compiler_agrees_on_strata: "{IPV4} {IPV6} --program strata",
    the_compiler_agrees_on_tofino1: "{IPV4} {IPV6} --program strata --chip tofino1",
    the_compiler_agrees_on_auto: "{IPV4} {IPV6} --program auto",
    the_compiler_agrees_on_resail_with_hashed_bitmaps: "{IPV4} --program resail",
    the_compiler_agrees_on_resail_with_direct_bitmaps: "{IPV4} --program resail --param direct=1",
    the_compiler_agrees_on_mashup_for_ipv4: "{IPV4} --program mashup",
    the_compiler_agrees_on_mashup_for_ipv6: "{IPV6} --program mashup",
    the_compiler_agrees_on_alpm_for_ipv4: "{IPV4} --program alpm",
    the_compiler_agrees_on_alpm_for_ipv6: "{IPV6} --program alpm",
    the_compiler_agrees_on_the_array: "{IPV4} --program array",
    the_compiler_agrees_on_bsic_in_two_passes: "{IPV6} --program bsic",
    the_compiler_agrees_on_the_whole_router:
        "{IPV4} {IPV6} --program auto --next-hops 65535 {FRONTS} --param rules=16000 --param flows=200000",
}

// These are so small that a single page is more than 3%.

#[test]
#[ignore = "needs the Tofino compiler"]
fn the_compiler_takes_no_more_stages_for_bsic_in_one_pass() {
    compile("--fib REPO/traces/routes.txt --family ipv6 --program bsic");
}

#[test]
#[ignore = "needs the Tofino compiler"]
fn the_compiler_takes_no_more_stages_for_a_register_table_and_ecmp() {
    compile("--fib router.txt --vrfs --ecmp --program tcam+alpm --with quota.ron");
}

#[test]
#[ignore = "needs the Tofino compiler"]
fn the_compiler_takes_no_more_stages_behind_mpls_labels() {
    compile("--fib REPO/traces/routes.txt --program tcam --with labels.ron");
}
