//! Exports of the real tables before the Tofino back end of p4c, whose command is in `RMTSIM_TOFINO_P4C`.

use std::process::Command;

use super::FRONTS;
use super::common::Folder;

const IPV4: &str = "--fib DATA/tables/ris-2026-05-11-ipv4.txt.gz";
const IPV6: &str = "--fib DATA/tables/ris-2026-05-11-ipv6.txt.gz";

/// The exit status of the comparing script.
fn compare(flags: &str) -> Option<i32> {
    std::env::var_os("RMTSIM_TOFINO_P4C").expect("RMTSIM_TOFINO_P4C is the Tofino compiler's command");
    let folder = Folder::new();
    println!("{flags}\n{}", folder.text(&format!("export {flags} -o out")));
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tools/tofino-compare.py");
    Command::new("python3").arg(script).arg(folder.path().join("out")).status().unwrap().code()
}

#[test]
#[ignore = "needs the real data and the Tofino compiler"]
fn the_tofino_compiler_takes_no_more_stages_and_the_same_pages_within_three_percent() {
    let designs = [
        format!("{IPV4} {IPV6} --program strata"),
        format!("{IPV4} {IPV6} --program strata --chip tofino1"),
        format!("{IPV4} {IPV6} --program auto"),
        format!("{IPV4} --program mashup"),
        format!("{IPV6} --program mashup"),
        format!("{IPV4} --program alpm"),
        format!("{IPV4} --program array"),
        format!(
            "{IPV4} {IPV6} --program auto --next-hops 65535 {FRONTS} --param rules=16000 --param flows=200000"
        ),
    ];
    let differing: Vec<&String> = designs.iter().filter(|flags| compare(flags) != Some(0)).collect();
    assert!(differing.is_empty(), "{differing:#?}");
}

#[test]
#[ignore = "needs the real data and the Tofino compiler"]
fn the_tofino_compiler_accepts_the_other_designs() {
    // The manual tells how their figures differ from the model's.
    for flags in [
        format!("{IPV6} --program alpm"),
        format!("{IPV4} --program resail"),
        format!("{IPV4} --program resail --param direct=1"),
        "--fib REPO/traces/routes.txt --family ipv6 --program bsic".to_owned(),
        format!("{IPV6} --program bsic"),
    ] {
        assert!(matches!(compare(&flags), Some(0 | 1)), "{flags}");
    }
}
