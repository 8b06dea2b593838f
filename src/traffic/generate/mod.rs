//! Synthetic traffic for a table's prefixes.
//!
//! A batch is made in passes: pick prefixes, fetch them, build frames. Fetching has a short loop of
//! its own so that its cache misses overlap. Each kind of choice has its own random stream, so the
//! destinations depend on neither the frame size nor the number of packets.

mod space;
mod spec;
#[cfg(test)]
mod tests;
mod zipf;

use std::sync::Arc;

use fastrand::Rng;

use self::space::Space;
pub use self::spec::{FrameSize, Pattern, Synthetic};
use self::zipf::Zipf;
use super::build::{Destination, Sender, push_udp};
use super::{Frames, Source};
use crate::base::bits::mix;
use crate::base::{Error, Result};
use crate::fib::Prefix;

/// The time between frames: the least that every capture format can state.
const GAP_NS: u64 = 1000;
/// Large frames come in shorter batches, of at most this many bytes.
const BATCH_BYTES: usize = 8 << 20;

/// The traffic that `spec` describes, for sorted `prefixes` of any families and VRFs.
pub fn generate(prefixes: Arc<[Prefix]>, spec: &Synthetic) -> Result<Box<dyn Source>> {
    spec.check()?;
    let no_routes = || Error::input("synthetic traffic is drawn from routes, and the table has none");
    if prefixes.is_empty() {
        return Err(no_routes());
    }
    let no_misses =
        || Error::input("the routes cover every address, so no packet can miss; ask for no misses");
    let misses = (spec.miss_share > 0.0).then(|| Space::uncovered(&prefixes).ok_or_else(no_misses));
    let stream = |number: u64| Rng::with_seed(mix(mix(spec.seed) ^ number));
    let picker = match spec.pattern {
        Pattern::Prefixes => Picker::Prefixes,
        Pattern::Addresses => Picker::Addresses(Space::covered(&prefixes).ok_or_else(no_routes)?),
        Pattern::Zipf => Picker::Zipf(Zipf::new(prefixes.len(), spec.zipf_exponent, &mut stream(1))),
        Pattern::Edges => Picker::Edges { next: 0 },
    };
    Ok(Box::new(Generator {
        spec: spec.clone(),
        misses: misses.transpose()?,
        prefixes,
        picker,
        sizes: spec.size.choices(),
        made: 0,
        streams: Streams {
            picks: stream(2),
            hosts: stream(3),
            misses: stream(4),
            sizes: stream(5),
            repeats: stream(6),
        },
        flows: Vec::new(),
        picks: Vec::new(),
        fetched: Vec::new(),
        destinations: Vec::new(),
    }))
}

enum Picker {
    Prefixes,
    Addresses(Space),
    Zipf(Zipf),
    /// `next` counts edges, four to a prefix.
    Edges {
        next: usize,
    },
}

/// One source of random numbers for each kind of choice.
struct Streams {
    picks: Rng,
    /// The bits of an address past its prefix.
    hosts: Rng,
    misses: Rng,
    sizes: Rng,
    /// Which flow sends again.
    repeats: Rng,
}

/// A packet that goes to no route.
struct Miss {
    /// Its position in the batch.
    place: usize,
    to: Destination,
}

struct Generator {
    spec: Synthetic,
    prefixes: Arc<[Prefix]>,
    picker: Picker,
    /// The addresses that no route covers, if any packets go there.
    misses: Option<Space>,
    /// Frame sizes that are equally likely.
    sizes: Vec<u32>,
    made: u64,
    streams: Streams,
    /// What each pass over a batch makes: positions in `prefixes`, the prefixes there, and addresses in them.
    picks: Vec<u32>,
    fetched: Vec<Prefix>,
    destinations: Vec<Destination>,
    /// With a set number of flows, the destinations of those that have started.
    flows: Vec<Destination>,
}

impl Generator {
    /// Replaces `destinations` with `count` new ones.
    fn draw(&mut self, count: usize) {
        let misses = self.draw_misses(count);
        self.draw_hits(count - misses.len());
        insert_misses(&mut self.destinations, &misses);
    }

    /// Those among `count` packets that miss, in order.
    fn draw_misses(&mut self, count: usize) -> Vec<Miss> {
        let Some(space) = &self.misses else { return Vec::new() };
        let (random, share) = (&mut self.streams.misses, self.spec.miss_share);
        let mut misses = Vec::new();
        for place in 0..count {
            if random.f64() < share {
                misses.push(Miss { place, to: space.draw(random) });
            }
        }
        misses
    }

    /// Replaces `destinations` with `count` that follow the pattern.
    fn draw_hits(&mut self, count: usize) {
        let Self { prefixes, picks, fetched, destinations, .. } = self;
        let (pick, host) = (&mut self.streams.picks, &mut self.streams.hosts);
        let hits = 0..count;
        picks.clear();
        fetched.clear();
        destinations.clear();
        match &mut self.picker {
            Picker::Prefixes => picks.extend(hits.map(|_| pick.u32(..prefixes.len() as u32))),
            Picker::Zipf(zipf) => picks.extend(hits.map(|_| zipf.draw(pick))),
            Picker::Addresses(space) => destinations.extend(hits.map(|_| space.draw(pick))),
            Picker::Edges { next } => destinations.extend(hits.map(|_| {
                let (prefix, edge) = (prefixes[*next / 4], *next % 4);
                *next = if *next + 1 == 4 * prefixes.len() { 0 } else { *next + 1 };
                let (first, last) = (prefix.first(), prefix.last());
                Destination::beside(prefix, [first, last, first.wrapping_sub(1), last.wrapping_add(1)][edge])
            })),
        }
        fetched.extend(picks.iter().map(|&index| prefixes[index as usize]));
        destinations
            .extend(fetched.iter().map(|&p| Destination::beside(p, p.first() | p.last() & host.u128(..))));
    }
}

/// Puts each of `misses` at its place among the hits, which are moved up from the back so that each moves once.
fn insert_misses(destinations: &mut Vec<Destination>, misses: &[Miss]) {
    let mut unmoved = destinations.len();
    destinations.extend(misses.iter().map(|miss| miss.to));
    for (earlier_misses, miss) in misses.iter().enumerate().rev() {
        let earlier_hits = miss.place - earlier_misses;
        destinations.copy_within(earlier_hits..unmoved, miss.place + 1);
        destinations[miss.place] = miss.to;
        unmoved = earlier_hits;
    }
}

impl Source for Generator {
    fn fill(&mut self, frames: &mut Frames) -> Result<()> {
        let largest = self.sizes.iter().max().map_or(1, |&bytes| bytes as usize);
        let batch = Frames::BATCH.min(BATCH_BYTES / largest);
        let count = (self.spec.packets - self.made).min(batch as u64) as usize;
        let unstarted = self.spec.flows.map_or(count, |flows| flows as usize - self.flows.len());
        self.draw(count.min(unstarted));
        frames.clear();
        let key = mix(self.spec.seed);
        for at in 0..count {
            let size = match self.sizes[..] {
                [only] => only,
                _ => self.sizes[self.streams.sizes.u32(..self.sizes.len() as u32) as usize],
            };
            self.made += 1;
            let (from, to) = match (self.spec.flows, self.destinations.get(at)) {
                (None, Some(&to)) => (Sender::random(key ^ self.made), to),
                (Some(_), Some(&to)) => {
                    self.flows.push(to);
                    (Sender::distinct(self.flows.len() as u32 - 1, key), to)
                }
                (_, None) => {
                    let flow = self.streams.repeats.u32(..self.flows.len() as u32);
                    (Sender::distinct(flow, key), self.flows[flow as usize])
                }
            };
            push_udp(frames, from, to, size, self.made.saturating_mul(GAP_NS));
        }
        Ok(())
    }

    fn describe(&self) -> String {
        self.spec.to_string()
    }

    fn progress(&self) -> Option<f64> {
        Some(if self.made == self.spec.packets { 1.0 } else { self.made as f64 / self.spec.packets as f64 })
    }
}
