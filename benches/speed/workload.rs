//! A table, a capture of packets drawn evenly from its prefixes, and the loop to beat.

use std::hint::black_box;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use ipnet::{Ipv4Net, Ipv6Net};
use prefix_trie::PrefixMap;
use rmtsim::{Family, Fib, NextHop};

pub const PACKETS: u64 = 2_000_000;

/// The standard output of a command that must succeed.
pub fn rmtsim(arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_rmtsim")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn timed(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

/// The path of a file of the real data, if that is at hand.
pub fn real(name: &str) -> Option<String> {
    Some(Path::new(&std::env::var_os("RMTSIM_DATA")?).join(name).display().to_string())
}

/// The path of the 2026 table, or else of a synthetic one.
pub fn table(family: Family, folder: &Path) -> String {
    let name = family.to_string().to_lowercase();
    real(&format!("tables/ris-2026-05-11-{name}.txt.gz")).unwrap_or_else(|| {
        let path = folder.join(&name).display().to_string();
        rmtsim(&["gen", "fib", "--family", &name, "-o", &path]);
        path
    })
}

/// The path of a table with every tenth route of `table`.
pub fn tenth_of(table: &str, folder: &Path) -> String {
    let (routes, path) = (rmtsim(&["gen", "fib", "--fib", table, "-o", "-"]), folder.join("tenth"));
    std::fs::write(&path, routes.split_inclusive('\n').step_by(10).collect::<String>()).unwrap();
    path.display().to_string()
}

/// One family's routes, and its packets' destinations.
struct Lookups<P> {
    trie: PrefixMap<P, NextHop>,
    hosts: Vec<P>,
}

impl<P: prefix_trie::Prefix> Lookups<P> {
    fn new(fib: &Fib, family: Family, capture: &[u8], net: impl Fn(u128, u8) -> P) -> Self {
        let (ether_type, destination) = match family {
            Family::Ipv4 => ([0x08, 0x00], 30..34),
            Family::Ipv6 => ([0x86, 0xdd], 38..54),
        };
        // After the file's header, each record is 16 bytes of header and a 64-byte Ethernet frame.
        let frames = capture[24..].chunks(80).map(|record| &record[16..]);
        let address =
            |frame: &[u8]| frame[destination.clone()].iter().fold(0, |n, &byte| n << 8 | u128::from(byte));
        let hosts = frames
            .filter(|frame| frame[12..14] == ether_type)
            .map(|frame| net(address(frame), family.bits() as u8));
        let routes = fib.routes(family).iter();
        let routes = routes
            .map(|route| (net(route.prefix.top(family.bits()), route.prefix.length() as u8), route.hop));
        Self { hosts: hosts.collect(), trie: routes.collect() }
    }

    fn run(&self) {
        black_box(
            self.hosts
                .iter()
                .filter_map(|host| self.trie.get_lpm(host))
                .map(|found| found.1.number())
                .sum::<u64>(),
        );
    }
}

pub struct Workload {
    tables: Vec<String>,
    pub fib: Fib,
    pub capture: PathBuf,
    ipv4: Lookups<Ipv4Net>,
    ipv6: Lookups<Ipv6Net>,
}

impl Workload {
    /// Writes its capture to the path `capture`.
    pub fn new(tables: &[&String], capture: &Path) -> Self {
        let tables: Vec<String> = tables.iter().copied().cloned().collect();
        let generate = ["gen", "trace", "--packets", &PACKETS.to_string(), "-o", capture.to_str().unwrap()];
        rmtsim(&[&generate, &fib_flags(&tables)[..]].concat());
        let (fib, bytes) = (Fib::read(&tables).unwrap(), std::fs::read(capture).unwrap());
        let ipv4 = |bits, length| Ipv4Net::new_assert(Ipv4Addr::from(bits as u32), length);
        let ipv6 = |bits, length| Ipv6Net::new_assert(Ipv6Addr::from(bits), length);
        let (ipv4, ipv6) =
            (Lookups::new(&fib, Family::Ipv4, &bytes, ipv4), Lookups::new(&fib, Family::Ipv6, &bytes, ipv6));
        Self { tables, fib, capture: capture.to_owned(), ipv4, ipv6 }
    }

    pub fn table_flags(&self) -> Vec<&str> {
        fib_flags(&self.tables)
    }

    /// Looks up every packet's destination.
    pub fn bare_loop(&self) {
        self.ipv4.run();
        self.ipv6.run();
    }
}

fn fib_flags(tables: &[String]) -> Vec<&str> {
    tables.iter().flat_map(|table| ["--fib", table]).collect()
}
