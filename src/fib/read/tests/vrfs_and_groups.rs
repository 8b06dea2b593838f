//! VRFs and ECMP groups, read, made up and written.

use super::*;
use crate::fib::{Family, Oracle, Vrf, synthetic_vrfs, with_groups, write_table};

pub fn keeping() -> ReadOptions {
    ReadOptions { vrfs: true, ecmp: true, ..ReadOptions::default() }
}

/// Each route as `VRF's number, VRF's name, prefix, next hop`.
#[track_caller]
pub fn kept(text: impl AsRef<[u8]>) -> Vec<String> {
    let fib = read_with(text, &keeping()).unwrap();
    let name = |vrf| fib.vrfs.as_ref().unwrap().name(vrf).unwrap();
    let vrfs = fib.all().iter().map(|route| route.prefix.vrf());
    vrfs.zip(routes(&fib)).map(|(vrf, route)| format!("{vrf} {} {route}", name(vrf))).collect()
}

fn written(fib: &Fib) -> String {
    let mut text = Vec::new();
    write_table(fib, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[track_caller]
fn reads_back(fib: &Fib, options: &ReadOptions) {
    let again = read_with(written(fib), options).unwrap();
    assert_eq!((again.all(), again.hops.names(), &again.vrfs), (fib.all(), fib.hops.names(), &fib.vrfs));
    assert_eq!(again.warnings, [""; 0]);
}

const VRFS: &str =
    "vrf,prefix,next hop\nred,2001:db8::/32,a\n\"a b\",10.0.0.0/8,b\n1,10.0.0.0/8,c\n,10.0.0.0/8,d\n";

#[test]
fn named_vrfs_get_the_numbers_that_are_left() {
    let expected =
        ["0 default 10.0.0.0/8 d", "1 1 10.0.0.0/8 c", "3 a b 10.0.0.0/8 b", "2 red 2001:db8::/32 a"];
    assert_eq!(kept(VRFS), expected);
    let fib = read_with(VRFS, &keeping()).unwrap();
    reads_back(&fib, &keeping());
    let oracle = Oracle::new(fib.all().iter().copied(), &[]);
    let answer = |vrf| fib.hops.name(oracle.next_hop(Family::Ipv4, Vrf::of_tag(vrf), 10 << 120));
    assert_eq!([0, 1, 2, 3, 9].map(answer), [Some("d"), Some("c"), None, Some("b"), None]);
}

#[test]
fn merging_vrfs_is_told_and_makes_no_group() {
    let fib = read_with(VRFS, &ReadOptions { ecmp: true, ..ReadOptions::default() }).unwrap();
    assert_eq!(routes(&fib), ["10.0.0.0/8 b", "2001:db8::/32 a"]);
    assert!(
        fib.warnings[0].contains("VRFs default, red, a b and 1 were merged into one table, and 2 routes")
    );
}

#[test]
fn a_vrf_that_no_vlan_can_name_is_refused() {
    let error = |text: String| read_with(text, &keeping()).unwrap_err().to_string();
    assert!(error("prefix vrf\n10.0.0.0/8 4096\n".into()).contains("line 2: VRF `4096` is past 4095"));
    let rows: String = (1..=4096).map(|n| format!("10.0.0.0/8 v{n}\n")).collect();
    assert!(error(format!("prefix vrf\n{rows}")).contains("line 4097: VRF `v4096` is one too many"));
    assert_eq!(read(format!("prefix vrf\n{rows}")).all().len(), 1);
}

#[test]
fn equal_groups_are_shared_in_whatever_order_their_rows_come() {
    let filler: String = (0..200).map(|n| format!("20.{n}.0.0/16,f,\n")).collect();
    let text = format!(
        "prefix,via,weight\n1.0.0.0/8,b,4\n2.0.0.0/8,a,3\n3.0.0.0/8,a,\n3.0.0.0/8,a,\n{filler}\
         2.0.0.0/8,b,6\n1.0.0.0/8,a,2\n"
    );
    let fib = read_with(&text, &keeping()).unwrap();
    assert_eq!(routes(&fib)[..3], ["1.0.0.0/8 ecmp(a, b*2)", "2.0.0.0/8 ecmp(a, b*2)", "3.0.0.0/8 a"]);
    assert_eq!(fib.hops.groups().len(), 1);
    reads_back(&fib, &keeping());
    assert!(read(&text).warnings.iter().any(|warning| warning.contains("2 equally good paths left out")));
    let error = read_with(text.replace(",6", ",0"), &keeping()).unwrap_err().to_string();
    assert!(error.contains("`0` is no weight"));
}

#[test]
fn linux_tables_are_vrfs() {
    let text = "default table 7 metric 5\n\tnexthop via 192.0.2.1 dev e0 weight 3\n\tnexthop dev e1 weight 1\n\
        default via 192.0.2.9 dev e0 table 7 metric 9\n10.0.0.0/8 dev e2 table blue\n10.0.0.0/8 dev e3\n\
        local 10.0.0.1 dev e3 table local\n";
    assert_eq!(
        kept(text),
        ["0 default 10.0.0.0/8 e3", "1 blue 10.0.0.0/8 e2", "7 7 0.0.0.0/0 ecmp(192.0.2.1*3, e1)"]
    );
}

#[test]
fn a_multipath_route_may_be_a_prefix_alone() {
    let text =
        "10.0.0.0/8 \n\tnexthop via 192.0.2.1 dev e0 weight 1\n\tnexthop via 192.0.2.2 dev e0 weight 1\n";
    assert_eq!(kept(text), ["0 default 10.0.0.0/8 ecmp(192.0.2.1, 192.0.2.2)"]);
}

#[test]
fn updates_name_vrfs_and_groups() {
    let mut fib = read_with(VRFS, &keeping()).unwrap();
    let text =
        "A 1.0.0.0/8 core 1 vrf red\nW 1.0.0.0/8 vrf 9\nA 1.0.0.0/8 vrf new ecmp(a*2, b*4)\nW 1.0.0.0/8\n";
    let list = updates::read_input(Input::of(text).unwrap(), &mut fib, &keeping()).unwrap().list;
    let found: Vec<_> =
        list.iter().map(|u| (u.prefix.vrf().number(), u.hop.and_then(|h| fib.hops.name(h)))).collect();
    assert_eq!(found, [(2, Some("core 1")), (9, None), (4, Some("ecmp(b*2, a)")), (0, None)]);
    let merged = updates::read_input(Input::of(text).unwrap(), &mut Fib::default(), &lenient()).unwrap();
    assert!(merged.warnings[0].contains("3 updates of a VRF merged"));
}

#[test]
fn many_paths_to_one_prefix_take_no_longer_than_many_prefixes() {
    let line = |id| format!("BGP4MP_AP|1|A|192.0.2.1|1|10.0.0.0/8|{id}|9|IGP|h{id}|0\n");
    let list = changes((0..100_000).map(line).collect::<String>(), &lenient()).unwrap();
    assert!(list.len() == 100_000 && list.iter().all(|update| update == "10.0.0.0/8 h0"));
}

#[test]
fn made_up_vrfs_and_groups_read_back() {
    let fib = synthetic_vrfs(&[(Family::Ipv4, 20_000), (Family::Ipv6, 500)], 1000, 255, 1).unwrap();
    assert_eq!(Family::BOTH.map(|family| fib.routes(family).len()), [20_000, 500]);
    let vrfs: Vec<_> = fib.routes(Family::Ipv4).chunk_by(|a, b| a.prefix.vrf() == b.prefix.vrf()).collect();
    assert_eq!((vrfs.len(), (vrfs[0].len() + 50) / vrfs[9].len()), (1000, 10));
    let in_first = |prefix| vrfs[0].iter().any(|route| route.prefix == prefix);
    assert!(vrfs[1].iter().filter(|route| in_first(route.prefix.in_vrf(Vrf::DEFAULT))).count() > 50);
    reads_back(&fib, &keeping());
    let grouped = with_groups(&fib, 20, 0.25, 1).unwrap();
    let led = grouped.all().iter().filter(|route| grouped.hops.group(route.hop).is_some()).count();
    assert!(grouped.hops.groups().len() == 20 && (4800..5500).contains(&led));
    reads_back(&grouped, &keeping());
}

#[test]
fn any_name_of_a_next_hop_reads_back() {
    let names = [
        "#1 uplink",
        "core #2",
        "a,b",
        ";x",
        "say \"hi\"",
        "core 2",
        "via 7",
        "192.0.2.1 eth0",
        "2.0.0.0/8",
        "a  b",
        "255.0.0.0",
        "a|b",
        "-",
        "[1/0] via x",
        "is directly connected",
    ];
    for name in names {
        reads_back(&Fib::of(&[("1.0.0.0/8", name), ("2.0.0.0/8", name)]), &ReadOptions::default());
    }
    let text = written(&Fib::of(&[("1.0.0.0/8", "\x1b[31mred")]));
    assert_eq!((text.as_str(), &written(&read(&text))), ("1.0.0.0/8 \\u{1b}[31mred\n", &text));
}

#[test]
fn scaling_keeps_each_vrf_s_share() {
    let fib = synthetic_vrfs(&[(Family::Ipv4, 300), (Family::Ipv6, 300)], 3, 255, 1).unwrap();
    for family in Family::BOTH {
        let sizes = |fib: &Fib| -> Vec<usize> {
            fib.routes(family).chunk_by(|a, b| a.prefix.vrf() == b.prefix.vrf()).map(<[_]>::len).collect()
        };
        let scaled = crate::fib::scale(&fib, family, 900, 1).unwrap();
        assert_eq!(sizes(&scaled), sizes(&fib).iter().map(|size| 3 * size).collect::<Vec<_>>());
        assert_eq!(scaled.vrfs, fib.vrfs);
    }
}
