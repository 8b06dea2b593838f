//! The forwarded frames as a pcap file.

use crate::base::Error;
use crate::base::Result;
use crate::base::output::Output;
use crate::pipeline::Pipeline;
use crate::sim::{Batch, Deparser, Machine, Sink, Verdict};
use crate::traffic::PcapWriter;

/// Writes `--out-pcap`, in trace order. A frame's time is its departure in simulated time.
pub struct Capture {
    writer: PcapWriter<Output>,
    deparser: Deparser,
    frame: Vec<u8>,
}

impl Capture {
    pub fn new(output: Output, pipeline: &Pipeline) -> Result<Self> {
        Ok(Self {
            writer: PcapWriter::new(output).map_err(Error::input)?,
            deparser: Deparser::new(pipeline),
            frame: Vec::new(),
        })
    }

    pub fn into_output(self) -> Output {
        self.writer.into_inner()
    }
}

impl Sink for Capture {
    fn take(&mut self, batch: &Batch, machine: &Machine) -> Result<()> {
        for (index, (packet, frame)) in batch.packets.iter().zip(&batch.frames.list).enumerate() {
            if packet.verdict == Verdict::Forward {
                self.deparser.deparse(batch, index, &mut self.frame);
                let time_ns = (batch.left(index).0 as f64 / machine.chip.clock_ghz) as u64;
                let written = self.writer.write(frame.link, &self.frame, frame.wire_bytes, time_ns);
                written.map_err(|error| self.writer.get_ref().error(error))?;
            }
        }
        Ok(())
    }
}
