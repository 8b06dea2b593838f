//! Writing frames as a pcap file.

use std::borrow::Cow;
use std::io::{self, Write};

use super::headers::ethernet;
use super::{Link, Network};
use crate::fib::Family;

/// The most bytes of a frame that Wireshark and tcpdump accept.
const SNAP_BYTES: usize = 262_144;
/// The EtherType for local experiments.
const EXPERIMENTAL_TYPE: u64 = 0x88b5;

/// A frame with an Ethernet header in place of one of another `link`.
#[inline]
pub fn as_ethernet(link: Link, data: &[u8]) -> Cow<'_, [u8]> {
    if link == Link::Ethernet {
        return data.into();
    }
    let (ethertype, at) = match link.network(data) {
        Network::Ip(Family::Ipv4, at) => (ethernet::IPV4_TYPE, at),
        Network::Ip(Family::Ipv6, at) => (ethernet::IPV6_TYPE, at),
        Network::Other => (EXPERIMENTAL_TYPE, 0),
    };
    [&ethernet::LOCAL_ADDRESSES[..], &(ethertype as u16).to_be_bytes(), &data[at..]].concat().into()
}

/// Writes a pcap file of Ethernet frames, with times in nanoseconds.
pub struct PcapWriter<W: Write> {
    out: W,
}

impl<W: Write> PcapWriter<W> {
    /// Writes the file header.
    pub fn new(mut out: W) -> io::Result<Self> {
        // The magic number, version 2.4, two unused words, the snap length, Ethernet.
        let header = [0xa1b2_3c4d, 0x0004_0002, 0, 0, SNAP_BYTES as u32, 1];
        out.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(Self { out })
    }

    /// Writes one frame. One of another link type gets an Ethernet header in place of its own.
    pub fn write(&mut self, link: Link, data: &[u8], wire_bytes: u32, time_ns: u64) -> io::Result<()> {
        let missing = (wire_bytes as usize).saturating_sub(data.len());
        self.record(&as_ethernet(link, data), missing, time_ns)
    }

    #[inline]
    fn record(&mut self, data: &[u8], missing: usize, time_ns: u64) -> io::Result<()> {
        let wire = data.len() as u64 + missing as u64;
        let data = &data[..data.len().min(SNAP_BYTES)];
        let words = [time_ns / 1_000_000_000, time_ns % 1_000_000_000, data.len() as u64, wire];
        self.out.write_all(
            words.map(|word| u32::try_from(word).unwrap_or(u32::MAX).to_le_bytes()).as_flattened(),
        )?;
        self.out.write_all(data)
    }

    /// The writer beneath, not flushed.
    pub fn get_ref(&self) -> &W {
        &self.out
    }

    pub fn into_inner(self) -> W {
        self.out
    }
}
