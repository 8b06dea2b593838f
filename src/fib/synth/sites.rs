//! Deals a fixed stock of prefix lengths out to sites.
//!
//! A *site* is a block of addresses that holds longer routes. A few sites hold very many and most
//! hold a handful. Within one, routes come in runs of one length, side by side, and a run follows
//! the last, overlaps it, or starts somewhere else. Lengths are drawn without replacement, so their
//! counts come out exact whatever the shape.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use crate::base::bits::mask;

/// A prefix of 1 to 64 bits, left-aligned.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block {
    pub start: u64,
    pub length: u32,
}

impl Block {
    /// The prefix of this length that holds `address`.
    pub fn around(address: u64, length: u32) -> Self {
        Self { start: address & !mask(64 - length), length }
    }
}

/// How many routes of each length are still to be placed.
pub struct Stock {
    counts: Vec<(u32, usize)>,
    total: usize,
}

impl Stock {
    pub fn new(counts: impl IntoIterator<Item = (u32, usize)>) -> Self {
        let mut counts: Vec<_> = counts.into_iter().collect();
        // With the commonest first, a draw ends soonest.
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        Self { total: counts.iter().map(|&(_, count)| count).sum(), counts }
    }

    pub fn total(&self) -> usize {
        self.total
    }

    /// The place in `counts` of a route drawn evenly from the stock.
    fn draw(&self, rng: &mut Rng) -> usize {
        let (mut rest, mut place) = (rng.u32(..self.total as u32) as usize, 0);
        while rest >= self.counts[place].1 {
            rest -= self.counts[place].1;
            place += 1;
        }
        place
    }
}

/// How routes lie within a site.
pub struct Shape {
    /// The share of sites that keep to one length for as long as they can.
    pub uniform: f64,
    /// The longest run, in multiples of the square root of the site's routes.
    pub run: f64,
    /// The share of runs that start where the last one ended.
    pub follow: f64,
    /// The share of runs that start on the last one, and so nest with it.
    pub overlap: f64,
    /// The others start within a block around the last run that is at least this many bits shorter
    /// than their own prefixes.
    pub jump_bits: u32,
}

impl Shape {
    /// Moves `routes` distinct routes from `stock` into `site`, or fewer if they do not fit or the
    /// stock runs out. An empty site always takes one.
    pub fn fill(&self, site: Block, routes: usize, stock: &mut Stock, rng: &mut Rng, out: &mut Vec<Block>) {
        let goal = out.len() + routes.min(stock.total);
        let longest_run = (self.run * (routes as f64).sqrt()).ceil() as u32;
        let inside = mask(64 - site.length);
        let mut taken = FxHashSet::with_capacity_and_hasher(routes, Default::default());
        // The last run, as offsets into the site.
        let mut first = rng.u64(..) & inside;
        let mut end = first;
        let mut favourite = (stock.total > 0 && rng.f64() < self.uniform).then(|| stock.draw(rng));
        for _ in 0..8 * routes {
            if out.len() == goal {
                break;
            }
            // A site keeps to its length until the stock runs out, or it would be half full.
            favourite = favourite.filter(|&place| {
                let (length, left) = stock.counts[place];
                left > 0 && 2 * taken.len() < 1 << (length - site.length).min(31)
            });
            let place = favourite.unwrap_or_else(|| stock.draw(rng));
            let (length, left) = &mut stock.counts[place];
            let host = mask(64 - *length);
            let choice = rng.f64();
            let from = if choice < self.follow {
                end + host
            } else if choice < self.follow + self.overlap {
                first
            } else {
                let reach = rng.u32(site.length..=length.saturating_sub(self.jump_bits).max(site.length));
                first ^ (rng.u64(..) & mask(64 - reach))
            };
            first = from & inside & !host;
            end = first;
            // Short runs are the commonest.
            let bound = rng.u32(1..=longest_run);
            for _ in 0..rng.u32(1..=bound) {
                if end > inside || *left == 0 || out.len() == goal {
                    break;
                }
                // The bit after a route's last marks its length. A /64 has none, so all move up one.
                if taken.insert(end << 1 | (host + 1)) {
                    out.push(Block { start: site.start | end, length: *length });
                    *left -= 1;
                    stock.total -= 1;
                }
                end += host + 1;
            }
        }
    }
}

/// Shares about `routes` among `sites`, largest first, and then gives 1 for ever.
///
/// `curve` holds points (share of the sites that are larger, routes), from 0 to 1, joined by
/// straight lines. It is stretched to fit `routes`.
pub fn populations(curve: &[(f64, f64)], sites: usize, routes: usize) -> impl Iterator<Item = usize> + use<> {
    let height = |site: usize| {
        let x = site as f64 / sites as f64;
        let next = curve.partition_point(|point| point.0 <= x);
        let ((x0, y0), (x1, y1)) = (curve[next - 1], curve[next]);
        y0 + (y1 - y0) * (x - x0) / (x1 - x0) - 1.0
    };
    // Every site has one route, and the curve shares out the rest.
    let heights: Vec<f64> = (0..sites).map(height).collect();
    let stretch = (routes - sites) as f64 / heights.iter().sum::<f64>();
    let mut owed = 0.0;
    let rounded = heights.into_iter().map(move |height| {
        owed += height * stretch;
        let extra = owed as usize;
        owed -= extra as f64;
        1 + extra
    });
    rounded.chain(std::iter::repeat(1))
}

/// Adds `count` distinct routes of `length`, around addresses that `draw` gives.
pub fn scatter(length: u32, count: usize, out: &mut Vec<Block>, mut draw: impl FnMut() -> u64) {
    let mut taken = FxHashSet::default();
    let blocks = std::iter::repeat_with(|| Block::around(draw(), length));
    out.extend(blocks.filter(|&block| taken.insert(block)).take(count));
}
