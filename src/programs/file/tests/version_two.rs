//! What version 2 of the format adds.

use super::*;

fn version_two(table: &str, statements: &str) -> String {
    format!(
        r#"(version: 2, families: [ipv4, ipv6], next_hops: ["a", "b"], params: {{"room": 7, "file": "e.csv"}},
            tables: [(name: "t", {table})], steps: [(name: "s", lookups: ["t"], statements: [{statements}])])"#
    )
}

const FIVE_TUPLE: &str = r#"key: "ipv6.src ++ ipv6.dst ++ ip.protocol ++ l4.src_port ++ l4.dst_port""#;

#[test]
fn an_ipv6_five_tuple_is_one_key_and_an_address_one_field() {
    for (kind, source) in [("Exact", "2001:db8::1"), ("Ternary", "2001:db8::/32")] {
        let table = format!(
            r#"kind: {kind}, {FIVE_TUPLE}, data: {{"to": 128}}, entries: ["{source}, ::2, 6, 9, 80..81 => fd00::7"]"#
        );
        let file = read(version_two(&table, r#""if t.hit: ipv6.dst = t.to""#), "").unwrap();
        let built = file.build(&routes(), &Family::BOTH).unwrap();
        let mut run = Runner::new(&round_trip::assert_same(&built, &routes()));
        for (source, port, expected) in
            [(0x2001_0db8, 81, [0xfd00 << 48, 7]), (0x2001_0db8, 82, [0, 2]), (0x2001_0db9, 80, [0, 2])]
        {
            let fields = [
                (Ipv6SrcHigh, source << 32),
                (Ipv6SrcLow, 1),
                (Ipv6DstLow, 2),
                (Protocol, 6),
                (SrcPort, 9),
                (DstPort, port),
            ];
            answer(&mut run, &built.parts[0], Family::Ipv6, &fields);
            assert_eq!(
                [Ipv6DstHigh, Ipv6DstLow].map(|field| run.scratch.registers[field.reg().0]),
                expected,
                "{kind}"
            );
        }
    }
}

#[test]
fn version_one_refuses_header_writes_and_wide_keys_and_keeps_its_own_mpls_names() {
    let old = |table: &str, statements| {
        build(version_two(table, statements).replace("version: 2", "version: 1"), "")
    };
    for (table, statements) in [(FIVE_TUPLE, ""), (r#"key: "ip.ttl""#, r#""ip.ttl = 1""#)] {
        let message = old(&format!("kind: Exact, {table}"), statements).unwrap_err().to_string();
        assert!(message.contains("`version: 2`"), "{message}");
    }
    let own = r#"(version: 1, tables: [(name: "mpls", kind: Direct, key: "", data: {"label": 1}, default: [1])],
                  steps: [(name: "s", lookups: ["mpls"], statements: ["next_hop = mpls.label"])])"#;
    let pipeline = build(own, "").unwrap().pipeline();
    assert_eq!((pipeline.answer_to(&[]), pipeline.takes_mpls()), (1, false));
}

#[test]
fn parameters_size_a_table_and_name_its_file() {
    let table = r#"kind: Exact, key: "ip.ttl", reserve: "{room}", csv: "{file}""#;
    let file = read(version_two(table, ""), "1\n2\n3\n").unwrap();
    let size = |file: &ProgramFile| file.build(&routes(), &[Family::Ipv4]).unwrap().pipeline.tables[0].size;
    assert_eq!(size(&file), 7);
    assert_eq!(["16,000", "2"].map(|room| size(&file.with_param("p.room", room).unwrap())), [16_000, 3]);
    let message = |name, value| file.with_param(name, value).err().unwrap().to_string();
    assert!(message("room", "many").starts_with("--param room: `many` is no number"));
    assert!(message("file", "absent.csv").contains("absent.csv"));
    let unknown = read(version_two(&table.replace("{room}", "{rooms}"), ""), "").err().unwrap().to_string();
    assert!(unknown.contains("line 2") && unknown.contains("did you mean `room`"), "{unknown}");
}

#[test]
fn classbench_rules_keep_their_order_and_may_repeat() {
    let table = r#"kind: Ternary, key: "ipv4.dst ++ ipv4.src ++ l4.dst_port ++ ip.protocol", data: {"rule": 2}, classbench: "e.csv""#;
    let program = version_two(table, r#""next_hop = t.rule""#);
    let rules = "@10.1.2.3/16\t0.0.0.0/0\t0 : 65535\t80 : 90\t0x06/0xFF\t0x1000/0x1000\t\r\n\
                 @10.1.0.0/16 0.0.0.0/0 0:65535 80 :90 0x06/0xFF 0x0000/0x0000\n\n\
                 @10.0.0.0/8 192.0.2.0/24 0 : 65535 0 : 65535 0x00/0x00\n";
    let built = read(&program, rules).unwrap().build(&routes(), &[Family::Ipv4]).unwrap();
    assert!(built.warnings[0].contains("the flags of 1 rule were left out"));
    let rule = |dst, port| {
        built.pipeline.answer_to(&[(Ipv4Src, 0x0a01_0001), (Ipv4Dst, dst), (DstPort, port), (Protocol, 6)])
    };
    assert_eq!([rule(0xc000_0201, 90), rule(0xc000_0201, 91), rule(1, 91)], [1, 3, 0]);
    for (rule, cause) in [
        ("@0.0.0.0/0 0.0.0.0/0 1 : 2 0 : 65535 0x00/0x00", "tests `l4.src_port`, which is not in the key"),
        ("@2001:db8::/32 ::/0 0 : 65535 0 : 65535 0x00/0x00", "tests `ipv6.src`"),
        ("@0.0.0.0/0 0.0.0.0/0 0 : 65535 0 : 65535", "a ClassBench rule is like"),
        ("@0.0.0.0/0 0.0.0.0/0 0 : 65535 9 : 8 0x00/0x00", "ends before it starts"),
    ] {
        let message = build(&program, format!("# rules\n{rule}")).unwrap_err().to_string();
        assert!(message.contains("e.csv: line 2") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_hash_takes_any_fields() {
    let hash = |call: &str, low| {
        let program = format!(
            r#"(version: 2, registers: {{"next_hop": 16}}, steps: [(name: "s", statements: ["next_hop = {call}"])])"#
        );
        build(program, "").unwrap().pipeline().answer_to(&[(Ipv6SrcLow, low), (Ttl, 0x39)])
    };
    assert_eq!(hash("crc16(0x3132333435363738, ip.ttl)", 0), 0xbb3d);
    for call in ["hash(ipv6.src, ipv6.dst, ip.ttl)", "hash(ipv6.src ++ ipv6.dst, 7)", "crc32(ipv6.src)"] {
        assert_ne!(hash(call, 1), hash(call, 2), "{call}");
    }
    assert_ne!(hash("hash(ipv6.src, 7)", 1), hash("hash(ipv6.src, 8)", 1));
}

#[test]
fn a_few_words_that_set_two_billion_entries_take_no_time() {
    let every = build(
        version_two(
            r#"kind: Direct, key: "ipv4.dst[30:0]", data: {"h": 1}, entries: ["* => 1"]"#,
            r#""next_hop = t.h""#,
        ),
        "",
    );
    assert_eq!(every.unwrap().pipeline().answer_to(&[(Ipv4Dst, 0x7fff_ffff)]), 1);
    let scattered =
        r#"kind: Direct, key: "ipv4.dst[29:0] ++ ip.is_v6", data: {"h": 1}, entries: ["*, 0 => 1"]"#;
    assert!(build(version_two(scattered, ""), "").unwrap_err().to_string().contains("no neighbours"));
}
