//! MRT files, and the lines that `bgpdump -m` makes of them.

use std::net::Ipv6Addr;

use super::*;

fn record(kind: u8, subtype: u8, body: &[&[u8]]) -> Vec<u8> {
    let body = body.concat();
    [&[0x60, 0, 0, 0, 0, kind, 0, subtype][..], &(body.len() as u32).to_be_bytes(), &body].concat()
}

fn sized(parts: &[&[u8]]) -> Vec<u8> {
    let bytes = parts.concat();
    [&(bytes.len() as u16).to_be_bytes()[..], &bytes].concat()
}

fn attribute(kind: u8, value: &[&[u8]]) -> Vec<u8> {
    [vec![0x50, kind], sized(value)].concat()
}

/// An AS path of segments, each a type and a count.
fn as_path(as_bytes: usize, segments: &[(u8, u8)]) -> Vec<u8> {
    let segment =
        |&(kind, count): &(u8, u8)| [vec![kind, count], vec![9; as_bytes * usize::from(count)]].concat();
    attribute(2, &[&segments.iter().flat_map(segment).collect::<Vec<_>>()])
}

fn hop4(last: u8) -> Vec<u8> {
    attribute(3, &[&[192, 0, 2, last]])
}

fn ipv6(last: u16) -> [u8; 16] {
    Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, last).octets()
}

/// The records of a dump with two peers, 192.0.2.1 and 2001:db8::2.
fn dump() -> Vec<Vec<u8>> {
    let entry = |peer: u8, id: &[u8], path: &[(u8, u8)], hop: Vec<u8>| {
        [&[0, peer, 0, 0, 0, 0], id, &sized(&[&as_path(4, path), &hop])].concat()
    };
    let short = attribute(14, &[&[32], &ipv6(5), &ipv6(6)]);
    let whole = attribute(14, &[&[0, 2, 1, 16], &ipv6(7), &[0, 0]]);
    let (id1, id2) = (&[0, 0, 0, 1], &[0, 0, 0, 2]);
    vec![
        record(
            13,
            1,
            &[&[0; 6], &[0, 2], &[0; 5], &[192, 0, 2, 1, 0, 1], &[3, 0, 0, 0, 0], &ipv6(2), &[0; 4]],
        ),
        record(
            13,
            2,
            &[
                &[0; 4],
                &[8, 10, 0, 2],
                &entry(0, &[], &[(2, 3)], hop4(1)),
                &entry(1, &[], &[(3, 4), (2, 1), (1, 5)], hop4(2)),
            ],
        ),
        record(
            13,
            8,
            &[&[0; 4], &[0, 0, 2], &entry(0, id1, &[(2, 2)], hop4(3)), &entry(0, id2, &[(2, 1)], hop4(4))],
        ),
        record(
            13,
            4,
            &[
                &[0; 4],
                &[16, 0x20, 1, 0, 2],
                &entry(1, &[], &[(2, 1)], short),
                &entry(0, &[], &[(2, 1)], whole),
            ],
        ),
        record(13, 3, &[&[0; 4], &[8, 11, 0, 0]]),
    ]
}

const DUMP_LINES: &str = "\
TABLE_DUMP2|1|B|192.0.2.1|1|10.0.0.0/8|9 9 9|IGP|192.0.2.1|0|0||NAG||
TABLE_DUMP2_AP|1|B|192.0.2.1|1|0.0.0.0/0|1|9 9|IGP|192.0.2.3|0|0||NAG||
TABLE_DUMP2_AP|1|B|192.0.2.1|1|0.0.0.0/0|2|9|IGP|192.0.2.4|0|0||NAG||
TABLE_DUMP2|1|B|2001:db8::2|2|2001::/16|9|IGP|2001:db8::5|0|0||NAG||
TABLE_DUMP2|1|B|2001:db8::2|2|10.0.0.0/8|(9 9 9 9) 9 {9,9,9,9,9}|IGP|192.0.2.2|0|0||NAG||
TABLE_DUMP2|1|B|192.0.2.1|1|2001::/16|9|IGP|2001:db8::7|0|0||NAG||
";

fn messages() -> Vec<u8> {
    let message = |kind, subtype, peer: u8, withdrawn: &[u8], attributes: &[&[u8]], announced: &[u8]| {
        let before = vec![0; if kind == 17 { 4 } else { 0 } + if subtype == 1 { 6 } else { 10 }];
        let ends = [0, 1, 192, 0, 2, peer, 0, 0, 0, 0];
        record(
            kind,
            subtype,
            &[&before, &ends, &[0xff; 18], &[2], &sized(&[withdrawn]), &sized(attributes), announced],
        )
    };
    let reach = attribute(14, &[&[0, 2, 1, 16], &ipv6(7), &[0, 0, 0, 0, 1, 16, 0x20, 1]]);
    [
        message(16, 1, 1, &[], &[&as_path(2, &[(2, 1)]), &hop4(1)], &[8, 10]),
        message(17, 4, 2, &[], &[&as_path(4, &[(2, 2)]), &hop4(2)], &[8, 10]),
        record(16, 0, &[&[0; 20]]),
        message(16, 4, 1, &[8, 10], &[], &[]),
        message(16, 9, 2, &[], &[&as_path(4, &[(2, 1)]), &reach], &[]),
        message(16, 9, 2, &[], &[&attribute(15, &[&[0, 2, 1, 0, 0, 0, 1, 16, 0x20, 1]])], &[]),
    ]
    .concat()
}

const MESSAGE_LINES: &str = "\
BGP4MP|1|A|192.0.2.1|1|10.0.0.0/8|9|IGP|192.0.2.1|0|0||NAG||
BGP4MP_ET|1.5|A|192.0.2.2|2|10.0.0.0/8|9 9|IGP|192.0.2.2|0|0||NAG||
BGP4MP|1|STATE|192.0.2.3|3|1|2
BGP4MP|1|W|192.0.2.1|1|10.0.0.0/8
BGP4MP_AP|1|A|192.0.2.2|2|2001::/16|1|9|IGP|2001:db8::7|0|0||NAG||
BGP4MP_AP|1|W|192.0.2.2|2|2001::/16|1
";

#[test]
fn a_dump_gives_the_shortest_path_or_one_peer_s() {
    for bytes in [dump().concat(), DUMP_LINES.into()] {
        assert_eq!(
            routes(&read(&bytes)),
            ["0.0.0.0/0 192.0.2.4", "10.0.0.0/8 192.0.2.2", "2001::/16 2001:db8::5"]
        );
        let one = read_with(&bytes, &from_peer("192.0.2.1")).unwrap();
        assert_eq!(routes(&one), ["0.0.0.0/0 192.0.2.4", "10.0.0.0/8 192.0.2.1", "2001::/16 2001:db8::7"]);
        let message = read_with(&bytes, &from_peer("192.0.2.9")).unwrap_err().to_string();
        let list: Vec<_> = message.lines().skip(1).flat_map(str::split_whitespace).collect();
        assert_eq!(list, ["192.0.2.1", "3", "routes", "2001:db8::2", "2", "routes"]);
        assert!(changes(&bytes, &lenient()).unwrap_err().to_string().contains("--fib"));
        survives_damage(&bytes);
    }
    assert!(read(dump().concat()).warnings[0].contains("1 record with something other than unicast"));
    refused(DUMP_LINES.replace('|', ","), "line 1");
    refused(format!("Dump\n\n1 May\n{DUMP_LINES}"), "line 1");
    refused(dump()[1..].concat(), "index of peers");
}

#[test]
fn reads_the_first_version_of_dumps() {
    let v4 = record(
        12,
        1,
        &[
            &[0; 4],
            &[10, 0, 0, 0, 8],
            &[1; 5],
            &[192, 0, 2, 1, 0, 1],
            &sized(&[&as_path(2, &[(2, 3)]), &hop4(6)]),
        ],
    );
    let hop = attribute(14, &[&[0, 2, 1, 16], &ipv6(7), &[0]]);
    let v6 = record(12, 2, &[&[0; 4], &ipv6(0), &[32], &[1; 5], &ipv6(2), &[0, 1], &sized(&[&hop])]);
    let bytes = [v4, v6].concat();
    assert_eq!(routes(&read(&bytes)), ["10.0.0.0/8 192.0.2.6", "2001:db8::/32 2001:db8::7"]);
    survives_damage(&bytes);
}

#[test]
fn a_cut_dump_is_refused_unless_allowed() {
    let (start, third) = (dump()[..2].concat(), &dump()[2]);
    for end in 1..third.len() {
        let bytes = [&start, &third[..end]].concat();
        refused(&bytes, &format!("inside the record at byte {}", start.len()));
        assert_eq!(routes(&read_with(&bytes, &lenient()).unwrap()), ["10.0.0.0/8 192.0.2.2"]);
    }
    refused([&start[..], &[0, 0, 0, 0, 0, 13, 0, 2, 0xff, 0, 0, 0]].concat(), "over the limit");
    for end in DUMP_LINES.find('\n').unwrap() + 2..=DUMP_LINES.find("192.0.2.3|").unwrap() + 9 {
        refused(&DUMP_LINES[..end], "cut short");
        assert_eq!(routes(&read_with(&DUMP_LINES[..end], &lenient()).unwrap()), ["10.0.0.0/8 192.0.2.1"]);
    }
}

#[test]
fn updates_follow_the_best_standing_path_or_one_peer() {
    for bytes in [messages(), MESSAGE_LINES.into()] {
        let all = [
            "10.0.0.0/8 192.0.2.1",
            "10.0.0.0/8 192.0.2.1",
            "10.0.0.0/8 192.0.2.2",
            "2001::/16 2001:db8::7",
            "2001::/16 gone",
        ];
        assert_eq!(changes(&bytes, &ReadOptions::default()).unwrap(), all);
        assert_eq!(
            changes(&bytes, &from_peer("192.0.2.1")).unwrap(),
            ["10.0.0.0/8 192.0.2.1", "10.0.0.0/8 gone"]
        );
        assert!(changes(&bytes, &from_peer("192.0.2.9")).unwrap_err().to_string().contains("3 updates"));
        refused(&bytes, "--updates");
        survives_damage(&bytes);
    }
}

/// An update from 192.0.2.1 in a record that says nothing of ADD-PATH.
fn unmarked(attributes: &[&[u8]], announced: &[u8]) -> Vec<u8> {
    let ends = [0, 1, 192, 0, 2, 1, 0, 0, 0, 0];
    record(16, 4, &[&[0; 10], &ends, &[0xff; 18], &[2], &sized(&[]), &sized(attributes), announced])
}

#[test]
fn unmarked_path_identifiers_never_become_routes() {
    let found = |list: &[u8]| changes(unmarked(&[&hop4(1)], list), &lenient()).unwrap();
    for id in (0..2000u32).chain([1 << 16, (1 << 16) + 1]) {
        let list = [&id.to_be_bytes()[..], &[24, 10, 1, 0]].concat();
        assert_eq!(found(&list), ["10.1.0.0/24 192.0.2.1"], "{id}");
    }
    assert_eq!(found(&[0, 0, 0, 1, 0]), ["0.0.0.0/0 192.0.2.1"]);
    assert_eq!(found(&[0, 8, 10]), ["0.0.0.0/0 192.0.2.1", "10.0.0.0/8 192.0.2.1"]);
    assert_eq!(found(&[8, 10, 24, 10]), [""; 0]);
    // This reads well both ways, so only the peer's earlier messages can tell.
    let unclear = [0, 16, 10, 1, 8, 11];
    assert_eq!(found(&unclear), [""; 0]);
    let after = |first: &[u8]| [unmarked(&[&hop4(1)], first), unmarked(&[&hop4(1)], &unclear)].concat();
    assert_eq!(changes(after(&[8, 9]), &lenient()).unwrap().len(), 4);
    assert_eq!(changes(after(&[0, 0, 0, 1, 8, 9]), &lenient()).unwrap()[1..], ["11.0.0.0/8 192.0.2.1"]);
}

#[test]
fn one_prefix_may_have_very_many_paths() {
    let line = |id| format!("BGP4MP_AP|1|A|192.0.2.1|1|10.0.0.0/8|{id}|1|IGP|192.0.2.{}|0\n", id % 200);
    let changes = changes((0..100_000).map(line).collect::<String>(), &lenient()).unwrap();
    assert_eq!((changes.len(), &*changes[99_999]), (100_000, "10.0.0.0/8 192.0.2.0"));
}

#[test]
fn the_first_of_a_repeated_attribute_counts() {
    assert_eq!(
        changes(unmarked(&[&hop4(1), &hop4(2)], &[8, 10]), &lenient()).unwrap(),
        ["10.0.0.0/8 192.0.2.1"]
    );
}

#[test]
fn generic_records_and_entries_are_read() {
    let (id, path) = ([0, 0, 0, 1], sized(&[&hop4(1)]));
    let ends = [0, 1, 192, 0, 2, 9, 192, 0, 2, 1];
    for record in [
        record(13, 12, &[&[0; 4], &[0, 1, 1], &id, &[8, 10, 0, 1], &[0; 6], &path]),
        record(13, 12, &[&[0; 4], &[0, 1, 1], &[8, 10, 0, 1], &[0; 6], &id, &path]),
        record(16, 2, &[&[0; 6], &ends, &[0; 8], &[0, 1, 1, 4, 192, 0, 2, 1], &[8, 10], &sized(&[])]),
    ] {
        let bytes = [dump().remove(0), record].concat();
        assert_eq!(routes(&read_with(&bytes, &from_peer("192.0.2.1")).unwrap()), ["10.0.0.0/8 192.0.2.1"]);
        survives_damage(&bytes);
    }
}

#[test]
fn a_route_distinguisher_names_a_vrf() {
    let path = sized(&[&attribute(14, &[&[12], &[0; 8], &[192, 0, 2, 7]])]);
    let vpn = |name: [u8; 8]| {
        record(13, 6, &[&[0; 4], &[0, 1, 128], &[96, 0, 1, 1], &name, &[10, 0, 1], &[0; 6], &path])
    };
    let bytes =
        [dump().remove(0), vpn([0, 0, 0xfb, 0xf0, 0, 0, 0, 5]), vpn([0, 1, 192, 0, 2, 1, 0, 6])].concat();
    let expected = ["1 64496:5 10.0.0.0/8 192.0.2.7", "2 192.0.2.1:6 10.0.0.0/8 192.0.2.7"];
    assert_eq!(vrfs_and_groups::kept(&bytes), expected);
    refused(&bytes, "2 records with VPN routes, which are left out; --vrfs keeps them");
}
