//! `rmtsim gen fib` and `rmtsim gen trace`.

use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Status;
use super::args::{Generated, real};
use super::outputs::protect;
use super::tables::Tables;
use super::terminal::Terminal;
use crate::base::output::Output;
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, Vrf, paper_size, synthetic_vrfs, with_groups, write_table};
use crate::study::capacity::Scaler;
use crate::traffic::{Frames, PcapWriter, Source, generate};

const DEFAULT_VRFS: u64 = 100;
const DEFAULT_GROUPS: u64 = 256;
const DEFAULT_GROUP_SHARE: f64 = 0.5;

#[derive(clap::Subcommand)]
pub enum Command {
    /// A routing table with the paper's prefix lengths, or --fib as it was read, or scaled
    #[command(after_help = "Examples:\n  rmtsim gen fib --routes 2000000 --family ipv4 -o big.txt.gz\n  \
        rmtsim gen fib --routes 1000000 --vrf-count 4000 -o vrfs.txt")]
    Fib {
        /// How many routes; two families share them in proportion [default: as many as the table has]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=Fib::MAX_ROUTES as u64))]
        routes: Option<u64>,
        /// Make up this many ECMP groups of 2 to 8 next hops [default: 256 with --ecmp and no --fib]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
        ecmp_groups: Option<u64>,
        /// The share of routes that lead to a made-up group, from 0 to 1 [default: 0.5]
        #[arg(long, value_name = "F", value_parser = real(0.0..=1.0))]
        ecmp_share: Option<f64>,
        #[command(flatten)]
        common: Common,
    },
    /// A pcap file of packets to the prefixes of a table
    #[command(
        after_help = "Example:\n  rmtsim gen trace --packets 100000 --pattern zipf --frame-size imix -o zipf.pcap"
    )]
    Trace {
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        generated: Generated,
    },
}

#[derive(clap::Args)]
pub struct Common {
    /// The file to write, gzipped if its name ends in .gz; `-` is standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Make up this many VRFs, with Zipf sizes and overlapping private space [default: 100 with --vrfs]
    #[arg(long, value_name = "N", conflicts_with = "fib", value_parser = clap::value_parser!(u64).range(1..=Vrf::COUNT as u64))]
    vrf_count: Option<u64>,
    #[command(flatten)]
    tables: Tables,
}

impl Common {
    /// A made-up table of VRFs, if one is asked for. Two families share `routes` as the paper's do.
    fn vrf_table(&self, families: &[Family], routes: Option<u64>) -> Result<Option<Fib>> {
        let Tables { fib, vrfs, next_hops, seed, .. } = &self.tables;
        let Some(count) = self.vrf_count.or((*vrfs && fib.is_empty()).then_some(DEFAULT_VRFS)) else {
            return Ok(None);
        };
        let mut whole: usize = families.iter().copied().map(paper_size).sum();
        let mut left = routes.map_or(whole, |routes| routes as usize);
        let mut sizes = Vec::new();
        for &family in families {
            let size = left * paper_size(family) / whole;
            (left, whole) = (left - size, whole - paper_size(family));
            sizes.push((family, size));
        }
        synthetic_vrfs(&sizes, count as usize, *next_hops, *seed).map(Some)
    }

    /// The table that `gen fib` writes, before any groups are made up.
    fn table(&self, own: Option<&Fib>, families: &[Family], routes: Option<u64>) -> Result<Fib> {
        if let Some(fib) = self.vrf_table(families, routes)? {
            return Ok(fib);
        }
        if let (Some(own), None) = (own, routes) {
            return Ok(
                own.with_routes(families.iter().flat_map(|&family| own.routes(family)).copied().collect())
            );
        }
        let scaler = Scaler { own, families, next_hops: self.tables.next_hops, seed: self.tables.seed };
        let routes = routes.unwrap_or(scaler.base());
        if routes < scaler.least() {
            return Err(Error::at("--routes", "a table of both families needs two routes or more"));
        }
        scaler.table(routes)
    }
}

pub fn run(command: &Command, terminal: &Terminal) -> Result<Status> {
    let (Command::Fib { common, .. } | Command::Trace { common, .. }) = command;
    let tables = &common.tables;
    protect(&tables.fib, &[&common.output])?;
    terminal.begin("generating");
    let own = tables.read()?;
    let asked = tables.family.map(|families| families.list());
    let families = asked.unwrap_or_else(|| own.as_ref().map_or(vec![Family::Ipv4], Fib::families));
    if let Some(family) =
        families.iter().find(|&&family| own.as_ref().is_some_and(|fib| fib.routes(family).is_empty()))
    {
        return Err(Error::at("--family", format!("the table has no {family} routes")));
    }
    let warnings = own.as_ref().map(|fib| fib.warnings.clone()).unwrap_or_default();
    let written = match command {
        Command::Fib { routes, ecmp_groups, ecmp_share, .. } => {
            let mut fib = common.table(own.as_ref(), &families, *routes)?;
            if ecmp_groups.is_some() || ecmp_share.is_some() || (tables.ecmp && own.is_none()) {
                let count = ecmp_groups.unwrap_or(DEFAULT_GROUPS) as usize;
                fib = with_groups(&fib, count, ecmp_share.unwrap_or(DEFAULT_GROUP_SHARE), tables.seed)?;
            }
            write(&common.output, terminal, |out| {
                write_table(&fib, out)?;
                Ok(contents(&fib))
            })
        }
        Command::Trace { generated, .. } => {
            let fib =
                own.or(common.vrf_table(&families, None)?).map_or_else(|| tables.built_in(&families), Ok)?;
            let prefixes = families.iter().flat_map(|&family| fib.routes(family)).map(|route| route.prefix);
            let mut source = generate(prefixes.collect(), &generated.spec(tables.seed))?;
            write(&common.output, terminal, |out| {
                write_frames(&mut *source, out, terminal)?;
                Ok(source.describe())
            })
        }
    };
    terminal.warn(&warnings);
    let Some(what) = written? else { return Ok(Status::Interrupted) };
    terminal.aside(&format!("wrote {what}\n"));
    Ok(Status::Done)
}

/// Writes the frames of `source` as a pcap file, until they end or the work is stopped.
fn write_frames(source: &mut dyn Source, out: &mut dyn Write, terminal: &Terminal) -> std::io::Result<()> {
    let (mut writer, mut frames, watcher) = (PcapWriter::new(out)?, Frames::default(), terminal.watcher());
    while !watcher.stopped() {
        source.fill(&mut frames).map_err(std::io::Error::other)?;
        if frames.list.is_empty() {
            break;
        }
        for frame in &frames.list {
            writer.write(frame.link, frames.data(frame), frame.wire_bytes, frame.time_ns)?;
        }
        (watcher.progress)("generating", source.progress().unwrap_or(0.0));
    }
    Ok(())
}

/// How many routes, VRFs and groups `fib` has.
fn contents(fib: &Fib) -> String {
    let mut text = counted(fib.all().len() as u64, "route");
    if let Some(vrfs) = &fib.vrfs {
        text += &format!(" in {}", counted(vrfs.iter().len() as u64, "VRF"));
    }
    if fib.ecmp {
        text += &format!(", with {}", counted(fib.hops.groups().len() as u64, "ECMP group"));
    }
    text
}

/// Writes the file with `fill`, and returns what that says it wrote; or if interrupted, writes nothing.
fn write(
    path: &Path,
    terminal: &Terminal,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<String>,
) -> Result<Option<String>> {
    terminal.catch_interrupt();
    let mut output = Output::create(path)?.alone(true);
    let filled = if path.extension().is_some_and(|extension| extension == "gz") {
        let mut zipped = std::io::BufWriter::new(GzEncoder::new(&mut output, Compression::default()));
        fill(&mut zipped).and_then(|what| zipped.into_inner()?.finish().map(|_| what))
    } else {
        fill(&mut output)
    };
    let what = filled.map_err(|error| output.error(error))?;
    if terminal.watcher().stopped() { Ok(None) } else { output.commit().map(|()| Some(what)) }
}
