//! One frame that a user describes, to see what becomes of it.

use super::build::{Destination, Header, Sender, overwrite, push_udp};
use super::{Frame, Frames, Link, Source};
use crate::base::Result;

const WIRE_BYTES: u32 = 64;

/// What it leaves open is as in the first frame of a list of addresses.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    pub to: Destination,
    pub header: Header,
}

impl Probe {
    pub fn source(&self) -> Box<dyn Source> {
        let mut frames = Frames::default();
        push_udp(&mut frames, Sender::random(0), self.to, WIRE_BYTES, 0);
        overwrite(&mut frames.bytes, self.to, self.header);
        Box::new(Once(frames))
    }
}

/// One Ethernet frame, given by its `bytes`.
pub fn one_frame(bytes: &[u8]) -> Box<dyn Source> {
    let length = bytes.len() as u32;
    let frame = Frame { span: 0..length, wire_bytes: length, time_ns: 0, link: Link::Ethernet };
    Box::new(Once(Frames { bytes: bytes.to_vec(), list: vec![frame] }))
}

struct Once(Frames);

impl Source for Once {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        *frames = std::mem::take(&mut self.0);
        Ok(())
    }

    fn describe(&self) -> String {
        "one packet".into()
    }

    fn progress(&self) -> Option<f64> {
        None
    }
}
