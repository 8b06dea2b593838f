//! One frame that a user describes, to see what becomes of it.

use super::build::{Destination, Header, Sender, overwrite, push_udp};
use super::{Frames, Source};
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
        Box::new(Once(Some(*self)))
    }
}

struct Once(Option<Probe>);

impl Source for Once {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        *frames = Frames::default();
        if let Some(Probe { to, header }) = self.0.take() {
            push_udp(frames, Sender::random(0), to, WIRE_BYTES, 0);
            overwrite(&mut frames.bytes, to, header);
        }
        Ok(())
    }

    fn describe(&self) -> String {
        "one packet".into()
    }

    fn progress(&self) -> Option<f64> {
        None
    }
}
