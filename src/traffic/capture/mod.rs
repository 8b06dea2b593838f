//! Reading traces: pcap, pcapng, and lists of addresses.

mod addresses;
mod batches;
mod pcap;
mod pcapng;
mod record;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::batches::Capture;
use super::Source;
use crate::base::Result;
use crate::base::input::Input;
use crate::base::lines::{Lines, is_text};
use crate::fib::Vrfs;

/// Opens a capture or a text file of addresses, told apart by their content. Text may name `vrfs`.
pub fn open_trace(path: &Path, vrfs: Option<&Vrfs>) -> Result<Box<dyn Source>> {
    open(Input::open(path)?, vrfs)
}

fn open(mut input: Input, vrfs: Option<&Vrfs>) -> Result<Box<dyn Source>> {
    // Like packets compress without limit, and a trace is never held whole.
    input.allow_any_expansion(!is_text(input.head()));
    if let Some(format) = pcap::Pcap::open(&mut input)? {
        Ok(Box::new(Capture::new(input, format)))
    } else if let Some(format) = pcapng::Pcapng::open(&input)? {
        Ok(Box::new(Capture::new(input, format)))
    } else if is_text(input.head()) {
        Ok(Box::new(addresses::Addresses::open(Lines::new(input)?, vrfs)?))
    } else {
        Err(input.error_at(
            0,
            "this is no pcap or pcapng capture, nor a text file of addresses; `editcap -F pcap` converts \
             other capture formats",
        ))
    }
}
