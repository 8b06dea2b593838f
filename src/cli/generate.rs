//! `rmtsim gen fib` and `rmtsim gen trace`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Status;
use super::args::{Generated, Tables};
use super::terminal::Terminal;
use crate::base::output::{Output, check_paths};
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib, paper_size, scale, synthetic};
use crate::traffic::{Frames, PcapWriter, generate};

#[derive(clap::Subcommand)]
pub enum Command {
    /// A routing table with the paper's prefix lengths, or scaled from --fib
    #[command(after_help = "Example:\n  rmtsim gen fib --routes 2000000 --family ipv4 -o big.txt.gz")]
    Fib {
        /// How many routes; two families share them in proportion [default: as many as the table has]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=Fib::MAX_ROUTES as u64))]
        routes: Option<u64>,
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
    #[command(flatten)]
    tables: Tables,
}

pub fn run(command: &Command, terminal: &Terminal) -> Result<Status> {
    let (Command::Fib { common, .. } | Command::Trace { common, .. }) = command;
    let tables = &common.tables;
    check_paths(&tables.fib.iter().map(PathBuf::as_path).collect::<Vec<_>>(), &[&common.output])?;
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
        Command::Fib { routes, .. } => {
            let parts = resized(own.as_ref(), &families, *routes, tables)?;
            write(&common.output, terminal, |out| write_routes(&parts, out))?
        }
        Command::Trace { generated, .. } => {
            let fib = own.map_or_else(|| tables.built_in(&families), Ok)?;
            let prefixes = families.iter().flat_map(|&family| fib.routes(family)).map(|route| route.prefix);
            let (mut source, mut frames) =
                (generate(prefixes.collect(), &generated.spec(tables.seed))?, Frames::default());
            write(&common.output, terminal, |out| {
                let mut writer = PcapWriter::new(out)?;
                while source
                    .fill(&mut frames)
                    .map_err(std::io::Error::other)
                    .map(|()| !frames.list.is_empty())?
                {
                    frames
                        .list
                        .iter()
                        .try_for_each(|f| writer.write(f.link, frames.data(f), f.wire_bytes, f.time_ns))?;
                    (terminal.watcher().progress)("generating", source.progress().unwrap_or(0.0));
                    if terminal.watcher().stop.load(Ordering::Relaxed) {
                        break;
                    }
                }
                Ok(source.describe())
            })?
        }
    };
    terminal.warn(&warnings);
    written.iter().for_each(|what| terminal.aside(&format!("wrote {what}\n")));
    Ok(if written.is_some() { Status::Done } else { Status::Interrupted })
}

/// One table for each of `families`, with `routes` routes in all.
fn resized(own: Option<&Fib>, families: &[Family], routes: Option<u64>, tables: &Tables) -> Result<Vec<Fib>> {
    let size = |family| own.map_or(paper_size(family), |fib| fib.routes(family).len()) as u64;
    let whole: u64 = families.iter().copied().map(size).sum();
    let (mut left, mut parts) = (routes.unwrap_or(whole), Vec::new());
    for (index, &family) in families.iter().enumerate() {
        let count = if index + 1 == families.len() { left } else { left * size(family) / whole };
        left -= count;
        parts.extend((count > 0).then(|| match own {
            Some(fib) => scale(fib, family, count as usize, tables.seed),
            None => synthetic(&[(family, count as usize)], tables.next_hops, tables.seed),
        }));
    }
    parts.into_iter().collect()
}

fn write_routes(parts: &[Fib], out: &mut dyn Write) -> std::io::Result<String> {
    for fib in parts {
        fib.all()
            .iter()
            .try_for_each(|route| writeln!(out, "{} {}", route.prefix, fib.hops.text(route.hop)))?;
    }
    Ok(counted(parts.iter().map(|fib| fib.all().len() as u64).sum(), "route"))
}

/// Writes the file with `fill`, and returns what that says it wrote; or if interrupted, writes nothing.
fn write(
    path: &Path,
    terminal: &Terminal,
    fill: impl FnOnce(&mut dyn Write) -> std::io::Result<String>,
) -> Result<Option<String>> {
    terminal.catch_interrupt();
    let mut output = Output::create(path)?;
    let filled = if path.extension().is_some_and(|extension| extension == "gz") {
        let mut zipped = std::io::BufWriter::new(GzEncoder::new(&mut output, Compression::default()));
        fill(&mut zipped).and_then(|what| zipped.into_inner()?.finish().map(|_| what))
    } else {
        fill(&mut output)
    };
    let what = filled.map_err(|error| output.error(error))?;
    if terminal.watcher().stop.load(Ordering::Relaxed) {
        Ok(None)
    } else {
        output.commit().map(|()| Some(what))
    }
}
