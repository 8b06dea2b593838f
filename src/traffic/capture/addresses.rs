//! A text file of destination addresses, each of which becomes a small UDP frame.

use std::net::IpAddr;

use crate::base::Result;
use crate::base::text::{Lines, counted, excerpt};
use crate::fib::Family;
use crate::traffic::build::push_frame;
use crate::traffic::{Frames, Source};

const WIRE_BYTES: u32 = 64;
/// What a spreadsheet or `tshark -T fields -E header=y` calls the column, in lower-case letters.
const HEADERS: [&str; 10] = [
    "address",
    "addresses",
    "addr",
    "destination",
    "destinationaddress",
    "dst",
    "dstip",
    "ip",
    "ipaddress",
    "ipdst",
];

pub struct Addresses {
    lines: Lines,
    /// The first address, which was read to see that the file is a list of them.
    first: Option<IpAddr>,
    read: u64,
    sent: u64,
    ended: bool,
}

impl Addresses {
    pub fn open(lines: Lines) -> Result<Self> {
        let mut list = Self { lines, first: None, read: 0, sent: 0, ended: false };
        list.first = list.next()?;
        Ok(list)
    }

    fn next(&mut self) -> Result<Option<IpAddr>> {
        while let Some(line) = self.lines.next()? {
            let address = line.text.parse().or_else(|_| bare(line.text).parse());
            if let Ok(address) = address {
                self.read += 1;
                return Ok(Some(address));
            }
            let text = bare(line.text);
            let is_header = || HEADERS.contains(&&*text.to_lowercase().replace([' ', '_', '-', '.'], ""));
            if !(text.is_empty() || (self.read == 0 && is_header())) {
                let cause = format!(
                    "{} is no IP address; a trace is a pcap or pcapng capture, or text with one destination \
                     address a line",
                    excerpt(text)
                );
                return Err(self.lines.error(self.lines.number(), cause));
            }
        }
        self.ended = true;
        Ok(None)
    }
}

/// `line` without its comment, quotes and empty cells.
fn bare(line: &str) -> &str {
    let before = line.split(['#', ';']).next().unwrap_or(line);
    before.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | ','))
}

impl Source for Addresses {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        frames.bytes.clear();
        frames.list.clear();
        while frames.list.len() < Frames::BATCH {
            let next = if self.first.is_some() { self.first.take() } else { self.next()? };
            let Some((family, bits)) = next.map(Family::split) else { break };
            push_frame(frames, family, bits, WIRE_BYTES, self.sent, 0);
            self.sent += 1;
        }
        Ok(())
    }

    fn describe(&self) -> String {
        self.lines.input().describe("list of addresses")
    }

    fn warnings(&self) -> Vec<String> {
        let input = self.lines.input();
        let warning =
            || format!("{}: the file is cut short after {}", input.name(), counted(self.read, "address"));
        (self.ended && input.is_cut()).then(warning).into_iter().collect()
    }

    fn progress(&self) -> Option<f64> {
        self.lines.input().progress()
    }
}
