//! A text file of destination addresses, each of which becomes a small UDP frame. A VRF may
//! follow the address.

use std::net::IpAddr;

use crate::base::Result;
use crate::base::lines::Lines;
use crate::base::text::{counted, excerpt};
use crate::fib::{Family, Vrf, Vrfs};
use crate::traffic::build::{Destination, SMALL_FRAME_BYTES, Sender, push_udp};
use crate::traffic::{Frames, Source};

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
    /// The table's VRFs, if they are kept apart.
    vrfs: Option<Vrfs>,
    /// The first address, which was read to see that the file is a list of them.
    first: Option<Destination>,
    read: u64,
    sent: u64,
    ended: bool,
}

impl Addresses {
    pub fn open(lines: Lines, vrfs: Option<&Vrfs>) -> Result<Self> {
        let mut list = Self { lines, vrfs: vrfs.cloned(), first: None, read: 0, sent: 0, ended: false };
        list.first = list.next()?;
        list.lines.input_mut().allow_any_expansion(true);
        Ok(list)
    }

    fn next(&mut self) -> Result<Option<Destination>> {
        while let Some(line) = self.lines.next()? {
            if let Some((address, name)) = address_and_vrf(line.text, self.vrfs.is_some()) {
                let vrf = match &self.vrfs {
                    _ if name.is_empty() => Ok(Vrf::DEFAULT),
                    Some(vrfs) => vrfs.find(name).map_err(String::from),
                    None => {
                        Err(format!("{} follows the address; if it is a VRF, pass --vrfs", excerpt(name)))
                    }
                };
                let vrf = vrf.map_err(|cause| self.lines.error(self.lines.number(), cause))?;
                let (family, address) = Family::split(address);
                self.read += 1;
                return Ok(Some(Destination { family, vrf, address }));
            }
            let text = bare(line.text);
            if !(text.is_empty() || (self.read == 0 && is_header(text))) {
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

fn is_header(text: &str) -> bool {
    let letters = text.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
    HEADERS.contains(&letters.strip_suffix("vrf").unwrap_or(&letters))
}

/// The address on `line`, and the name of the VRF after it, which is empty if there is none.
#[inline]
fn address_and_vrf(line: &str, has_vrfs: bool) -> Option<(IpAddr, &str)> {
    if let Ok(address) = line.parse() {
        return Some((address, ""));
    }
    // Spreadsheets separate cells by `;`, which after white space starts a comment.
    if let Some((address, name)) = line.split_once(';').filter(|_| has_vrfs)
        && let Ok(address) = address.trim_matches('"').parse()
    {
        return Some((address, bare(name)));
    }
    let text = bare(line);
    let (address, name) = text.split_once(|c: char| c.is_whitespace() || c == ',').unwrap_or((text, ""));
    let name = bare(name);
    Some((bare(address).parse().ok()?, name.strip_prefix("vrf ").unwrap_or(name).trim_start()))
}

/// `line` without its comment, quotes and empty cells.
fn bare(line: &str) -> &str {
    let before = line.split(['#', ';']).next().unwrap_or(line);
    before.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | ','))
}

impl Source for Addresses {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        frames.clear();
        while frames.list.len() < Frames::BATCH {
            let next = if self.first.is_some() { self.first.take() } else { self.next()? };
            let Some(to) = next else { break };
            push_udp(frames, Sender::random(self.sent), to, SMALL_FRAME_BYTES, 0);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::input::Input;

    fn vlans(text: &str, vrfs: Option<&Vrfs>) -> Result<Vec<u16>> {
        let mut frames = Frames::default();
        Addresses::open(Lines::new(Input::of(text)?)?, vrfs)?.fill(&mut frames)?;
        let vlan = |data: &[u8]| if data[12] == 0x81 { u16::from_be_bytes([data[14], data[15]]) } else { 0 };
        Ok(frames.list.iter().map(|frame| vlan(frames.data(frame))).collect())
    }

    #[test]
    fn a_vrf_follows_the_address() {
        let vrfs = Some(&Vrfs::default());
        let text = "dst,vrf\n10.0.0.1 7\n::1,4095 # x\n\"10.0.0.1\";\"9\"\n10.0.0.1 ; 5\n10.0.0.1\tdefault\n";
        assert_eq!(vlans(text, vrfs).unwrap(), [7, 4095, 9, 0, 0]);
        for (text, vrfs, cause) in [
            ("10.0.0.1 7\n", None, "pass --vrfs"),
            ("10.0.0.1 4096\n", vrfs, "past 4095"),
            ("10.0.0.1 red\n", vrfs, "line 1: the table has no VRF called `red`"),
        ] {
            assert!(vlans(text, vrfs).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
