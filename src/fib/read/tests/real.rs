//! Other people's files, and a table of ten million routes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;

use bgpkit_parser::BgpkitParser;
use flate2::read::MultiGzDecoder;

use super::*;
use crate::base::fixtures::data;
use crate::fib::read::address::Written;
use crate::fib::{Family, read_tables, read_updates};

#[test]
#[ignore = "needs the samples in RMTSIM_DATA"]
fn every_sample_gives_the_same_table_in_any_encoding() {
    let plain = read(fs::read(data("table-formats/plain.txt")).unwrap());
    assert_eq!(plain.all().len(), 7);
    for entry in fs::read_dir(data("table-formats")).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            continue;
        }
        let saved = fs::read_to_string(&path).unwrap();
        for end in ["\n", "\r\n", "\r"] {
            let text = saved.trim_start_matches('\u{feff}').lines().collect::<Vec<_>>().join(end);
            let utf16 = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let legacy = encoding_rs::WINDOWS_1252.encode(&text).0.into_owned();
            for fib in [saved.clone().into_bytes(), text.into_bytes(), utf16, legacy].map(read) {
                assert_eq!(fib.all(), plain.all(), "{path:?}");
                assert!(fib.hops.names() == plain.hops.names() || path.ends_with("pfx2as.txt"), "{path:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs the tables in RMTSIM_DATA"]
fn full_tables_have_their_published_sizes() {
    let sizes = |names: &[&str]| {
        let paths: Vec<_> = names.iter().map(|name| data(&format!("tables/{name}.txt.gz"))).collect();
        let fib = read_tables(&paths, &ReadOptions::default()).unwrap();
        assert_eq!((fib.hops.names().len(), &fib.warnings), (255, &vec![]));
        Family::BOTH.map(|family| fib.routes(family).len())
    };
    assert_eq!(sizes(&["ris-2026-05-11-ipv4", "ris-2026-05-11-ipv6"]), [1_042_325, 246_175]);
    assert_eq!(sizes(&["tier1-2024"]), [901_899, 160_147]);
}

#[test]
#[ignore = "needs the Route Views dump in RMTSIM_DATA"]
fn a_real_dump_agrees_with_another_parser() {
    let path = data("tables/routeviews-2014-head.mrt.gz");
    for (options, count) in [(ReadOptions::default(), 9072), (from_peer("85.114.0.217"), 8944)] {
        let mut best = BTreeMap::new();
        for path in BgpkitParser::from_reader(MultiGzDecoder::new(File::open(&path).unwrap())) {
            if options.peer.is_none_or(|peer| peer == path.peer_ip) {
                let new = (path.as_path.unwrap().route_len(), path.next_hop.unwrap());
                let old = best
                    .entry(Written::parse(&path.prefix.prefix.to_string()).unwrap().prefix)
                    .or_insert(new);
                *old = if new.0 < old.0 { new } else { *old };
            }
        }
        let theirs: Vec<_> = best.iter().map(|(prefix, (_, hop))| format!("{prefix} {hop}")).collect();
        assert_eq!(theirs.len(), count);
        assert!(routes(&read_tables(std::slice::from_ref(&path), &options).unwrap()) == theirs);
    }
}

#[test]
#[ignore = "needs the updates in RMTSIM_DATA"]
fn real_updates_have_their_published_counts() {
    let list = |name: &str, options: &ReadOptions| {
        let updates =
            read_updates(&data(&format!("updates/{name}.gz")), &mut Fib::default(), options).unwrap();
        assert_eq!(updates.warnings, [""; 0]);
        updates.list
    };
    for (name, count) in [
        ("ris-2026-05-11-ipv4.txt", 1_393_421),
        ("ris-2026-05-11-ipv6.txt", 1_238_235),
        ("updates.20100227.1610", 5920 + 1549),
    ] {
        assert_eq!(list(name, &ReadOptions::default()).len(), count);
    }
    // As bgpdump counts them.
    let one = list("updates.20100227.1610", &from_peer("200.219.130.4"));
    assert_eq!((one.len(), one.iter().filter(|update| update.hop.is_none()).count()), (1759 + 53, 53));
}

#[test]
#[ignore = "writes and reads 170 MB"]
fn ten_million_routes_load() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut out = std::io::BufWriter::new(file.as_file());
    for n in 0..10_000_000u32 {
        // An odd factor shuffles the 24-bit networks and repeats none.
        writeln!(out, "{}/24", std::net::Ipv4Addr::from(n.wrapping_mul(0x9e_3779) << 8)).unwrap();
    }
    out.flush().unwrap();
    assert_eq!(read_tables(&[file.path().into()], &ReadOptions::default()).unwrap().all().len(), 10_000_000);
}

#[test]
#[ignore = "needs the samples in RMTSIM_DATA"]
fn every_router_s_sample_gives_its_expected_routes() {
    let mut compared = 0;
    for entry in fs::read_dir(data("table-formats/more")).unwrap() {
        let path = entry.unwrap().path();
        let expected = fs::read_to_string(path.with_extension("expected")).unwrap();
        // The others state their result in prose, and have tests of their kind.
        if !path.to_string_lossy().ends_with("expected") && expected.starts_with(|c: char| c.is_ascii_digit())
        {
            let (mut found, mut expected) =
                (routes(&read(fs::read(&path).unwrap())), Vec::from_iter(expected.lines()));
            found.sort();
            expected.sort_unstable();
            assert_eq!(found, expected, "{path:?}");
            compared += 1;
        }
    }
    assert!(compared >= 22);
}
