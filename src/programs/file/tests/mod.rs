mod mistakes;
mod round_trip;
mod version_two;

use super::*;
use crate::cram::Program;
use crate::fib::{NextHop, Oracle, Vrf};
use crate::pipeline::Field::{self, *};
use crate::pipeline::{Interpreter, Pipeline, Scratch};

const SAMPLE: &str = "tests/formats/program-v1.ron";

fn shipped(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Reads `ron` as `p.ron`, with `csv` beside it as `e.csv`.
fn read(ron: impl AsRef<[u8]>, csv: impl AsRef<[u8]>) -> Result<ProgramFile> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.ron"), ron).unwrap();
    std::fs::write(folder.path().join("e.csv"), csv).unwrap();
    ProgramFile::read(&folder.path().join("p.ron"), &Params::default())
}

fn build(ron: impl AsRef<[u8]>, csv: impl AsRef<[u8]>) -> Result<Program> {
    let file = read(ron, csv)?;
    Ok(file.build(&routes(), file.families())?.parts.remove(0))
}

/// A program of one table, whose fields are `fields`.
fn one_table(fields: &str) -> String {
    format!(
        "(version: 1, next_hops: [\"a\", \"b\"], tables: [(name: \"t\", data: {{\"hop\": NextHop}},\n{fields})],\n\
         steps: [(name: \"s\", lookups: [\"t\"], statements: [\"next_hop = t.hop\"])])"
    )
}

fn routes() -> Fib {
    Fib::of(&[("10.0.0.0/7", "x"), ("10.128.0.0/15", "y"), ("2001:db8::/32", "x"), ("2001:db8::1/128", "z")])
}

/// Interprets a program for one packet after another.
struct Runner {
    pipeline: Pipeline,
    scratch: Scratch,
}

impl Runner {
    fn new(program: &Program) -> Self {
        Self { pipeline: program.pipeline(), scratch: Scratch::default() }
    }

    fn run(&mut self, family: Family, pipe: usize, header: impl Fn(Field) -> u64) -> NextHop {
        let Self { pipeline, scratch } = self;
        scratch.start(pipeline, [pipe]);
        for &field in Field::ALL {
            scratch.registers[field.reg().0] = header(field);
        }
        scratch.registers[Field::IsIpv6.reg().0] = (family == Family::Ipv6).into();
        Interpreter::new(pipeline, pipeline.operations.len()).run(0..pipeline.operations.len(), scratch);
        NextHop(scratch.registers[pipeline.outputs.next_hop.0] as u32)
    }
}

/// The next hop's name, or else its number.
fn answer(run: &mut Runner, program: &Program, family: Family, fields: &[(Field, u64)]) -> String {
    let hop = run.run(family, 0, |field| fields.iter().find(|given| given.0 == field).map_or(0, |g| g.1));
    program.draft.hops.name(hop).map_or(hop.number().to_string(), str::to_owned)
}

/// The answer for the left-aligned `address`.
fn route(run: &mut Runner, family: Family, address: u128) -> NextHop {
    run.run(family, 0, |field| match (family, field) {
        (Family::Ipv4, Ipv4Dst) => (address >> 96) as u64,
        (Family::Ipv6, Ipv6DstHigh) => (address >> 64) as u64,
        (Family::Ipv6, Ipv6DstLow) => address as u64,
        _ => 0,
    })
}

/// The first and last address of each route, and their neighbours outside it.
fn edges(fib: &Fib, family: Family) -> impl Iterator<Item = u128> {
    let ends = fib.routes(family).iter().map(|route| (route.prefix.first(), route.prefix.last()));
    ends.flat_map(|(first, last)| [first.wrapping_sub(1), first, last, last.wrapping_add(1)])
}

/// Nested routes, of every length from `shortest` up.
fn random_routes(seed: u64, families: &[Family], shortest: u32) -> Fib {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut texts = Vec::new();
    for &family in families {
        for length in shortest..=family.bits() {
            let bits = [0x0a12_3456_789a_bcde_f012_3456_789a_bcde, u128::MAX, rng.u128(..)][rng.usize(..3)];
            texts.push((format!("{}/{length}", family.address(bits)), rng.u8(..9).to_string()));
        }
    }
    Fib::of(&texts.iter().map(|(prefix, hop)| (&**prefix, &**hop)).collect::<Vec<_>>())
}

fn assert_sample_answers(program: &Program) {
    let mut run = Runner::new(program);
    let mut check = |family, dscp, fields: &[(Field, u64)], expected: &str| {
        if program.draft.families.contains(&family) {
            let fields = [fields, &[(Dscp, dscp)]].concat();
            assert_eq!(answer(&mut run, program, family, &fields), expected, "{family} {fields:?}");
        }
    };
    let (v4, v6, db8) = (Family::Ipv4, Family::Ipv6, 0x2001_0db8 << 32);
    for (dst, hop) in [(0x0b00_0001, "x"), (0x0a81_ffff, "y"), (0x0a82_0000, "x"), (0x0c00_0000, "0")] {
        check(v4, 0, &[(Ipv4Dst, dst)], hop);
    }
    check(v6, 0, &[(Ipv6DstHigh, db8), (Ipv6DstLow, 1)], "z");
    check(v6, 0, &[(Ipv6DstHigh, db8), (Ipv6DstLow, 2)], "x");
    let quoted = "c, \"quoted\" @ 1";
    let array =
        [(0, "a", 1), (1, "b", 16), (3, quoted, 2), (7, "7", 255), (8, "0", 0), (11, "b", 16), (15, "b", 16)];
    for (ttl, hop, extra) in array {
        check(v4, 1, &[(Ttl, ttl)], hop);
        check(v6, 2, &[(Ttl, ttl)], &(1000 + extra).to_string());
    }
    for (mac, vlan, hop) in [(1, 10, "a"), (2, 21, "b"), (2, 22, "0")] {
        check(v4, 3, &[(EthSrc, 2 << 40 | mac), (VlanId, vlan)], hop);
    }
    check(v4, 4, &[(Ipv4Src, 0xc000_0201)], "a");
    check(v4, 4, &[(Ipv4Src, 0xc000_0202)], "0");
    check(v6, 4, &[], "0");
    for (src, hop) in [(0x0a02_0000, "a"), (0x0a01_0203, "b"), (1, "blackhole")] {
        check(v4, 5, &[(Ipv4Src, src)], hop);
    }
    for (src, port, hop) in [(0x0a00_0001, 1024, "a"), (0x0a00_0001, 1023, "b"), (2, 65535, "0")] {
        check(v4, 6, &[(Ipv4Src, src), (DstPort, port)], hop);
    }
    for (vlan, low, hop) in [(5, 0, "a"), (5, 1 << 63, "b"), (6, 0, "0")] {
        check(v6, 7, &[(VlanId, vlan), (Ipv6SrcHigh, db8), (Ipv6SrcLow, low)], hop);
    }
    for (ttl, protocol, hop) in [(0, 17, "a"), (0, 6, "b"), (1, 17, "a"), (1, 6, "0")] {
        check(v4, 8, &[(Ttl, ttl), (Protocol, protocol)], hop);
    }
    for (port, hop) in [(1999, "0"), (2000, "csv low"), (2500, "csv high"), (2999, "csv low"), (3000, "0")] {
        check(v4, 9, &[(DstPort, port)], hop);
    }
    let state =
        [(10, 200, 4296), (10, 200, 4351), (11, 9, 1009), (11, 4, 1009), (12, 9, 1009), (12, 40, 1009)];
    for (dscp, ttl, value) in state.into_iter().chain([(13, 9, 1009), (13, 4, 1004)]) {
        check(v4, dscp, &[(Ttl, ttl)], &value.to_string());
    }
    check(v4, 12, &[(Ttl, 9), (Protocol, 1)], "1003");
}

#[test]
fn version_1_is_still_read() {
    let file = ProgramFile::read(&shipped(SAMPLE), &Params::default()).unwrap();
    assert_eq!((file.name(), file.families(), file.uses_routes()), ("sample", &Family::BOTH[..], true));
    assert_eq!(file.inputs(), [shipped("tests/formats/program-v1.csv")]);
    for (families, tables) in [(&Family::BOTH[..], 15), (&[Family::Ipv4], 13), (&[Family::Ipv6], 10)] {
        let program = file.build(&routes(), families).unwrap().parts.remove(0);
        assert_sample_answers(&program);
        assert_eq!((program.draft.tables.len(), program.metrics().steps), (tables, 3));
        assert_eq!(program.metrics().register_bits, 8 * (16 + 1 + 2 + 1));
        assert!(program.draft.router, "the digest of routes has changed");
    }
}

#[test]
fn two_levels_give_the_longest_match() {
    let file = ProgramFile::read(&shipped("examples/two-level.ron"), &Params::default()).unwrap();
    for fib in [0, 5, 20].map(|n| random_routes(n, &[Family::Ipv4], n as u32)).iter().chain([&Fib::default()])
    {
        let program = file.build(fib, &[Family::Ipv4]).unwrap().parts.remove(0);
        let (mut run, oracle) = (Runner::new(&program), Oracle::new(fib.all().iter().copied(), &[]));
        assert!(program.draft.router);
        for address in edges(fib, Family::Ipv4).chain([0]) {
            assert_eq!(
                route(&mut run, Family::Ipv4, address),
                oracle.next_hop(Family::Ipv4, Vrf::DEFAULT, address)
            );
        }
    }
}

#[test]
fn the_access_list_obeys_its_rules() {
    let file = ProgramFile::read(&shipped("examples/acl.ron"), &Params::default()).unwrap();
    let program = file.build(&Fib::default(), &[Family::Ipv4]).unwrap().parts.remove(0);
    assert!(!program.draft.router && !file.uses_routes());
    let mut run = Runner::new(&program);
    for (tuple, verdict) in [
        ([0x0a01_0203, 0xc000_020a, 6, 40000, 22], "permit"),
        ([0x0a01_0203, 0xc000_020a, 6, 40001, 22], "blackhole"),
        ([1, 0xc000_020a, 6, 40001, 22], "inspect"),
        ([1, 2, 6, 1024, 443], "permit"),
        ([1, 2, 6, 1023, 443], "blackhole"),
    ] {
        let fields: Vec<_> = [Ipv4Src, Ipv4Dst, Protocol, SrcPort, DstPort].into_iter().zip(tuple).collect();
        assert_eq!(answer(&mut run, &program, Family::Ipv4, &fields), verdict, "{tuple:?}");
    }
}

#[test]
fn the_sketch_finds_the_heavy_destination() {
    let file = ProgramFile::read(&shipped("examples/count-min.ron"), &Params::default()).unwrap();
    let program = file.build(&Fib::default(), &[Family::Ipv4]).unwrap().parts.remove(0);
    assert_eq!((program.metrics().register_bits, program.metrics().sram_bits), (3 * 4096 * 32, 0));
    let mut run = Runner::new(&program);
    for packet in 1..=150 {
        let mut send = |dst| answer(&mut run, &program, Family::Ipv4, &[(Ipv4Dst, dst)]);
        assert_eq!([send(0), send(packet)], [if packet > 100 { "heavy" } else { "light" }, "light"]);
    }
}

#[test]
fn overlapping_ranges_go_to_the_first_listed_or_the_highest_priority() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..60 {
        let mut rule = || (rng.u64(..128), rng.u64(..128), rng.u64(1..3), rng.u64(..3) * (round % 2));
        let rules: Vec<_> = (0..6).map(|_| rule()).map(|r| (r.0..=r.0 + r.1, r.2, r.3)).collect();
        let rows = rules.iter().map(|(keys, hop, priority)| match round % 2 {
            0 => format!("{keys:?},{hop}\n"),
            _ => format!("{keys:?},{hop},{priority}\n"),
        });
        let table = one_table(r#"kind: Ternary, key: "ip.ttl", csv: "e.csv""#);
        let program = build(table, rows.collect::<String>()).unwrap();
        let mut run = Runner::new(&program);
        for ttl in 0..256 {
            let winner = rules.iter().rev().filter(|rule| rule.0.contains(&ttl)).max_by_key(|rule| rule.2);
            assert_eq!(run.run(Family::Ipv4, 0, |_| ttl).number(), winner.map_or(0, |rule| rule.1));
        }
    }
}

#[test]
fn sheets_are_read_however_they_were_saved() {
    let table = one_table(r#"kind: Ternary, key: "ipv4.src ++ l4.dst_port", csv: "e.csv""#);
    let entries = |csv: &[u8]| {
        let program = build(&table, csv).unwrap_or_else(|e| panic!("{}: {e}", csv.escape_ascii()));
        let table = &program.draft.tables[0].stored.entries;
        (0..table.len()).map(|e| (table.matcher(e), table.data.get(e, 0))).collect::<Vec<_>>()
    };
    let plain = "10.0.0.0/8,80,a\n*,53,b\n";
    let expected = entries(plain.as_bytes());
    assert_eq!(expected.len(), 2);
    for csv in [
        "\u{feff}Src;Dst Port;Hop\r\n10.0.0.0/8;80;a\r\n;;\r\n*;53;b",
        "sep=|\n10.0.0.0/8|80|a\n*|53|b\n",
        "Edge rules,,\n\nsource,port,action\n\"10.0.0.0/8\", \"80\" ,a,\nany,53,b\n",
        "# it's a \"comment; a; b; c\n10.0.0.0/8\t80\ta\n*\t53\tb\n",
        "10.0.0.0/8   80  a  # web, mostly\n  *  53  b\n",
        "id,hop,note,l4.dst_port,ipv4.src\n1,a,\"x,\ny\",80,10.0.0.0/8\n2,b,,53,*\n",
    ] {
        assert_eq!(entries(csv.as_bytes()), expected, "{csv}");
    }
    let utf16: Vec<u8> = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(entries(&utf16), expected);
}

#[test]
fn an_enormous_table_has_a_size_but_is_neither_filled_nor_written() {
    for (table, size) in [
        (r#"kind: Direct, key: "eth.src", default: ["a"], entries: ["* => b"]"#, 1 << 48),
        (r#"kind: Exact, key: "ipv6.dst[127:64]", routes: Lengths(0, 64)"#, 1 << 32),
    ] {
        let file = read(one_table(table).replace("1,", "1, families: [ipv6],"), "").unwrap();
        let built = file.build(&routes(), &[Family::Ipv6]).unwrap();
        let table = &built.parts[0].draft.tables[0].stored;
        assert_eq!((table.enormous, table.size, table.entries.data.len()), (true, size, 0));
        let mut out = Vec::new();
        assert!(emit(&built, &routes(), &mut out).unwrap_err().to_string().contains("table `t`"));
        assert!(out.is_empty());
    }
}

#[test]
fn the_manual_has_a_working_program_and_every_header_field() {
    let manual = std::fs::read_to_string(shipped("docs/programs.md")).unwrap();
    let program = build(manual.split("```").nth(1).unwrap().trim_start_matches("ron"), "").unwrap();
    let fields = [(Ipv4Dst, 0x0a01_0001)];
    assert_eq!(answer(&mut Runner::new(&program), &program, Family::Ipv4, &fields), "east");
    for field in Field::ALL {
        let listed =
            |line: &str| line.contains(field.name()) && line.ends_with(&format!("| {} |", field.bits()));
        assert!(manual.lines().any(listed), "{}", field.name());
    }
}
