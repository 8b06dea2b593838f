use super::*;

const VALID: &str = r#"(
    version: 1,
    next_hops: ["a",
        "b"],
    registers: {"r": 8},
    tables: [(
        name: "t",
        kind: Ternary,
        key: "ipv4.dst[31:8]",
        when: "ip.ttl > 1",
        data: {"hop": NextHop},
        default: ["a"],
        entries: [
            "10.0.0.0/8 => a", // A comment, with "quotes".
            /* Another. */
            "11.0.0.0/8 => \u{62}",
        ],
    )],
    steps: [
        (name: "one",
            lookups: ["t"]),
        (name: "two",
            after: ["one"],
            statements: ["r = 1",
                "next_hop = t.hop"]),
    ],
)"#;

fn assert_refused(result: Result<Program>, place: &str, cause: &str) {
    match result {
        Err(Error::Input(message)) => {
            assert!(message.contains(place) && message.contains(cause), "{place} {cause}: {message}");
        }
        other => panic!("{place} {cause}: {:?}", other.map(|_| "accepted")),
    }
}

#[test]
fn a_mistake_is_reported_on_its_line() {
    build(VALID, "").unwrap();
    let deep = format!("{}1{}", "[".repeat(9999), "]".repeat(9999));
    for (right, wrong, line, cause) in [
        ("version: 1", "novelty: 3, version: 3", 2, "get a newer rmtsim"),
        ("version: 1,", "", 27, "needs the field `version`"),
        ("version: 1", "version: 1, families: []", 2, "ipv4, ipv6 or both"),
        ("\"b\"]", "\"a\"]", 4, "listed twice"),
        ("\"b\"]", &deep, 4, "recursion limit"),
        ("\"r\": 8", "\"r\": 129", 5, "1 to 64"),
        ("\"r\": 8", "\"r\": wide", 5, "number of bits or NextHop"),
        ("\"t\",", "t,", 7, "double quotes"),
        ("lookups: [\"t\"]", "", 7, "no step looks it up"),
        ("kind: Ternary", "kind: Ternary, size: 1", 7, "2 entries, but a `size` of 1"),
        ("kind: Ternary", "kind: Ternary, routes: All", 7, "only one of"),
        ("Ternary", "Register(Add)", 7, "needs an `operand`"),
        ("Ternary", "Trenary", 8, "did you mean `Ternary`?"),
        ("ipv4.dst", "ipv4.dts", 9, "did you mean `ipv4.dst`?"),
        ("when", "wehn", 10, "did you mean `when`?"),
        ("> 1", ">", 10, "the text ends"),
        ("NextHop}", "NextHop, \"hit\": 1}", 12, "one value for each"),
        ("\"hop\": NextHop", "\"hit\": 2", 11, "already taken"),
        ("default: [\"a\"]", "default: [\"c\"]", 12, "unknown next hop `c`"),
        ("10.0.0.0/8", "10.0.0.0/25", 14, "0 to 24"),
        ("10.0.0.0/8", "10.0.0.1", 14, "after the 24"),
        ("10.0.0.0/8", "10.1.0.0/8", 14, "after the first 8"),
        ("10.0.0.0/8", "::/8", 14, "no IPv6 address"),
        ("10.0.0.0/8", "0x1000000", 14, "does not fit 24 bits"),
        ("10.0.0.0/8", "9..1", 14, "ends before it starts"),
        ("10.0.0.0/8", "1, 2", 14, "\"ipv4.dst => hop\""),
        ("=> a", "=> a @ 1", 16, "every entry, or to none"),
        ("11.0.0.0/8", "10.0.0.0/8", 16, "two entries have the key"),
        ("Ternary", "Bucketed(index_bits: 4, slots: 1)", 16, "more than 1 entries"),
        ("[\"t\"]", "[\"tt\"]", 21, "unknown table `tt`"),
        ("after: [\"one\"],", "", 22, "neither waits"),
        ("\"two\",", "\"two\", family: ipv6,", 22, "not one of the program's families"),
        ("[\"one\"]", "[\"two\"]", 22, "cycle"),
        ("[\"one\"]", "[\"once\"]", 23, "did you mean `one`?"),
        ("= t.hop", "= r", 25, "use a later step"),
        ("= t.hop", "= 'c'", 25, "unknown next hop"),
    ] {
        assert_refused(build(VALID.replacen(right, wrong, 1), ""), &format!("p.ron: line {line}: "), cause);
    }
}

#[test]
fn a_table_that_cannot_hold_its_entries_is_refused() {
    for (table, cause) in [
        (r#"kind: Direct, key: "ipv4.dst[31:24]", routes: All"#, "10.128.0.0/15 is longer than the key"),
        (r#"kind: Ternary, key: "ipv4.dst[15:0]", routes: All"#, "an address or its first bits"),
        (r#"kind: Ternary, key: "ipv4.dst", routes: Lengths(8, 33)"#, "to 32 at most"),
        (r#"kind: Ternary, key: "ipv6.dst", routes: All"#, "does not list IPv6"),
        (r#"kind: Direct, key: "ipv6.dst""#, "needs a `size`"),
        (r#"kind: Direct, key: "ip.ttl", size: 4, entries: ["4 => a"]"#, "past its size"),
        (r#"kind: Direct, key: "ip.ttl", entries: ["0..4 => a", "4 => b"]"#, "two entries"),
        (r#"kind: Exact, key: "ipv6.dst", entries: ["* => a"]"#, "expand to more than"),
        (r#"kind: Exact, key: "ip.ttl", csv: "absent.csv""#, "absent.csv"),
    ] {
        assert_refused(build(one_table(table), ""), "p.ron: line ", cause);
    }
}

#[test]
fn a_mistake_in_a_sheet_is_reported_on_its_line() {
    let table = one_table(r#"kind: Exact, key: "ipv4.src ++ l4.dst_port", csv: "e.csv""#);
    for (csv, line, cause) in [
        ("# x\r\n\r\nsrc,dst_port,hop\r\n\r\n1.1.1.1,1,a\r\n# y\r\n1.1.1.1,1,b\r\n", 7, "two entries"),
        ("src,dst_port,hop,note\n1.1.1.1,1,a,\"x\ny\"\n1.1.1.1,70000,a\n", 4, "does not fit 16 bits"),
        ("l.1.1.1,1,a\n1.1.1.2,1,a\n", 1, "write a number"),
        ("host,ssh,a\n1.1.1.2,1,a\n", 1, "write a number"),
        ("oops\n1.1.1.2,1,a\n", 1, "a row needs"),
        ("1.1.1.1,1,a\n1.1.1.2,1\n", 2, "a row needs"),
        ("1.1.1.1,1,a,5\n", 1, "a row needs"),
        ("1.1.1.1,,a\n", 1, "write a number"),
        ("hop,source,port\na,1.1.1.1,1\n", 1, "no column `ipv4.src`"),
    ] {
        assert_refused(build(&table, csv), &format!("e.csv: line {line}: "), cause);
    }
}

#[test]
fn a_damaged_file_is_built_or_refused_with_a_line() {
    let text = |path: &str| std::fs::read_to_string(shipped(path)).unwrap();
    let sample = [text(SAMPLE).replace("program-v1.csv", "e.csv"), text("tests/formats/program-v1.csv")];
    let words = [
        "0",
        "1",
        "64",
        "65",
        "128",
        "4294967295",
        "18446744073709551615",
        "*",
        "Direct",
        "Exact",
        "Ternary",
    ];
    let signs =
        ["", "\"", "'", ",", "(", "]", "\\", "é", "\n", "/*", "..", "/", "@", "=>", "&&&", "ipv6.dst"];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut built = 0;
    for _ in 0..2000 {
        let mut files = sample.clone();
        for _ in 0..rng.usize(1..3) {
            let file = &mut files[usize::from(rng.u8(..8) == 0)];
            let mut pieces: Vec<&str> = file.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
            let at = rng.usize(..pieces.len());
            let word =
                rng.choice(words).unwrap().to_owned() + pieces[at].trim_start_matches(char::is_alphanumeric);
            pieces[at] =
                [&word, rng.choice(signs).unwrap(), pieces[rng.usize(..pieces.len())]][rng.usize(..3)];
            *file = pieces.concat();
        }
        match build(&files[0], &files[1]) {
            Ok(program) => {
                built += 1;
                Runner::new(&program).run(Family::Ipv4, 0, |_| 1);
            }
            Err(error) => assert!(error.to_string().contains(": line "), "{error}"),
        }
    }
    assert!((50..1500).contains(&built), "{built}");
}
