//! The forwarded frames as pcap files.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use crate::base::output::{Output, check_paths};
use crate::base::{Error, Result};
use crate::pipeline::Pipeline;
use crate::sim::{Batch, Deparser, Machine, Sink, Verdict};
use crate::traffic::{Link, PcapWriter, as_ethernet};

/// In a file's name, it stands for a port's number.
const PORT: &str = "{port}";

enum Files {
    One(PcapWriter<Output>),
    /// Each is made when its port first sends. None may replace one of the `others`.
    ByPort {
        name: String,
        others: Vec<PathBuf>,
        open: BTreeMap<u16, PcapWriter<Output>>,
    },
}

/// Writes `--out-pcap`, in trace order. A frame's time is its departure in simulated time.
pub struct Capture {
    files: Files,
    deparser: Deparser,
    frame: Vec<u8>,
}

impl Files {
    fn of(&mut self, port: u16) -> Result<&mut PcapWriter<Output>> {
        let (name, others, open) = match self {
            Self::One(writer) => return Ok(writer),
            Self::ByPort { name, others, open } => (name, others, open),
        };
        match open.entry(port) {
            Entry::Occupied(writer) => Ok(writer.into_mut()),
            Entry::Vacant(place) => {
                let path = PathBuf::from(name.replace(PORT, &port.to_string()));
                check_paths(&others.iter().map(PathBuf::as_path).collect::<Vec<_>>(), &[&path])?;
                Ok(place.insert(PcapWriter::new(Output::create(&path)?).map_err(Error::input)?))
            }
        }
    }

    fn write(&mut self, port: u16, link: Link, bytes: &[u8], wire_bytes: u32, time_ns: u64) -> Result<()> {
        let writer = self.of(port)?;
        writer.write(link, bytes, wire_bytes, time_ns).map_err(|error| writer.get_ref().error(error))
    }
}

impl Capture {
    /// Whether `path` asks for a file for each port.
    pub fn is_by_port(path: &Path) -> bool {
        path.to_str().is_some_and(|name| name.contains(PORT))
    }

    pub fn new(output: Output, pipeline: &Pipeline) -> Result<Self> {
        Ok(Self::of(Files::One(PcapWriter::new(output).map_err(Error::input)?), pipeline))
    }

    /// A file for each port, named after `path`. `others` are the command's other files.
    pub fn by_port(path: &Path, others: Vec<PathBuf>, pipeline: &Pipeline) -> Self {
        Self::of(
            Files::ByPort { name: path.to_string_lossy().into_owned(), others, open: BTreeMap::new() },
            pipeline,
        )
    }

    fn of(files: Files, pipeline: &Pipeline) -> Self {
        Self { files, deparser: Deparser::new(pipeline), frame: Vec::new() }
    }

    pub fn into_outputs(self) -> Vec<Output> {
        match self.files {
            Files::One(writer) => vec![writer.into_inner()],
            Files::ByPort { open, .. } => open.into_values().map(PcapWriter::into_inner).collect(),
        }
    }
}

impl Sink for Capture {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        let ns = |cycle: u64| (cycle as f64 / machine.chip.clock_ghz) as u64;
        let forwarded =
            batch.packets.iter().enumerate().filter(|(_, packet)| packet.verdict == Verdict::Forward);
        for (index, _) in forwarded {
            let (frame, framed, left) = (&batch.frames.list[index], &batch.framed, batch.left(index).0);
            if !framed.is_in_use() {
                self.deparser.deparse(batch, index, &mut self.frame);
                let port =
                    batch.crossings.get(index).and_then(|crossing| crossing.egress).map_or(0, |port| port.0);
                self.files.write(port, frame.link, &self.frame, frame.wire_bytes, ns(left))?;
                continue;
            }
            let arrived = as_ethernet(frame.link, batch.bytes(index));
            for copy in framed.fates.leaving(index) {
                let sent =
                    framed.sendings.get(copy).map_or(Some(left), |sending| Some(sending.sent?.cycle().0));
                let (Some(sent), departure) = (sent, &framed.fates.departures[copy]) else { continue };
                let bytes = framed.fates.bytes(departure, &arrived);
                self.files.write(departure.port, Link::Ethernet, &bytes, departure.wire_bytes, ns(sent))?;
            }
        }
        Ok(())
    }

    fn wants_bytes(&self) -> bool {
        true
    }
}
