//! Traffic aimed at routes while they change.

use super::build::{Destination, SMALL_FRAME_BYTES, Sender, push_udp};
use super::{Frames, Source};
use crate::base::Result;
use crate::base::text::counted;
use crate::fib::Prefix;

/// The time around an update over which its packets are spread: a few trips through a pipeline.
const WINDOW_NS: f64 = 1500.0;

/// Shares packets evenly among updates. Each goes to a random address in its update's prefix, with
/// a capture time near the moment when that update is due.
pub struct Aimed {
    prefixes: Vec<Prefix>,
    interval_ns: f64,
    packets: u64,
    sent: u64,
    random: fastrand::Rng,
}

impl Aimed {
    /// Update `n` of `prefixes`, counted from 1, is due at `n * interval_ns`.
    pub fn new(prefixes: Vec<Prefix>, interval_ns: f64, packets: u64, seed: u64) -> Self {
        let packets = if prefixes.is_empty() { 0 } else { packets };
        Self { prefixes, interval_ns, packets, sent: 0, random: fastrand::Rng::with_seed(seed) }
    }
}

impl Source for Aimed {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        frames.clear();
        let window = WINDOW_NS.min(self.interval_ns);
        for number in self.sent..self.packets.min(self.sent + Frames::BATCH as u64) {
            // Its whole part names an update, and its fraction a moment in the window around that.
            let position =
                (number as f64 + self.random.f64()) / self.packets as f64 * self.prefixes.len() as f64;
            let prefix = self.prefixes[(position as usize).min(self.prefixes.len() - 1)];
            let address = prefix.first() | self.random.u128(..) & prefix.last();
            let due = (position.floor() + 1.0) * self.interval_ns;
            // A replay's clock starts with its first packet, and a time of 0 means none.
            let time = if number == 0 { 0.0 } else { due + (position.fract() - 0.5) * window };
            let to = Destination::beside(prefix, address);
            push_udp(frames, Sender::random(number), to, SMALL_FRAME_BYTES, time as u64 + 1);
        }
        self.sent += frames.list.len() as u64;
        Ok(())
    }

    fn describe(&self) -> String {
        format!("{}, aimed at the routes as they change", counted(self.packets, "synthetic packet"))
    }

    fn progress(&self) -> Option<f64> {
        Some(self.sent as f64 / self.packets.max(1) as f64)
    }
}
