//! `rmtsim gen fib` and `rmtsim gen trace`.

use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Status;
use super::args::{Generated, Tables};
use super::terminal::Terminal;
use crate::base::output::{Output, check_paths};
use crate::base::text::counted;
use crate::base::{Error, Result};
use crate::fib::{Family, Fib};
use crate::study::capacity::Scaler;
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
            let scaler = Scaler {
                own: own.as_ref(),
                families: &families,
                next_hops: tables.next_hops,
                seed: tables.seed,
            };
            let routes = routes.unwrap_or(scaler.base());
            if routes < scaler.least() {
                return Err(Error::at("--routes", "a table of both families needs two routes or more"));
            }
            let fib = scaler.table(routes)?;
            write(&common.output, terminal, |out| write_routes(&fib, out))?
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
                    if terminal.watcher().stopped() {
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

fn write_routes(fib: &Fib, out: &mut dyn Write) -> std::io::Result<String> {
    fib.all().iter().try_for_each(|route| writeln!(out, "{} {}", route.prefix, fib.hops.text(route.hop)))?;
    Ok(counted(fib.all().len() as u64, "route"))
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
    if terminal.watcher().stopped() { Ok(None) } else { output.commit().map(|()| Some(what)) }
}
