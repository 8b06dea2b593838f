//! The deparser: a forwarded frame leaves with a lower TTL and a mended checksum.

use super::Batch;
use crate::fib::Family;

/// Puts the bytes with which the forwarded packet `index` leaves into `out`.
pub fn deparse(batch: &Batch, index: usize, out: &mut Vec<u8>) {
    let packet = &batch.packets[index];
    out.clear();
    out.extend_from_slice(batch.bytes(index));
    let ip = &mut out[packet.offset as usize..];
    if packet.family == Some(Family::Ipv6) {
        ip[7] -= 1;
        return;
    }
    ip[8] -= 1;
    let word = |bytes: &[u8]| u32::from(u16::from_be_bytes([bytes[0], bytes[1]]));
    let old = word(&ip[10..]);
    let sum = match ip.get(..usize::from(ip[0] & 15) * 4) {
        // A sum from scratch also mends a checksum that was left to the network card.
        Some(header) => header.chunks(2).map(word).sum::<u32>() - old,
        // The capture lacks some options, so adjust the old checksum (RFC 1624).
        None => (old ^ 0xffff) + 0xfeff,
    };
    let fold = |sum: u32| (sum & 0xffff) + (sum >> 16);
    ip[10..12].copy_from_slice(&(!(fold(fold(sum)) as u16)).to_be_bytes());
}
