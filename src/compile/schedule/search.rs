//! Spends a fixed amount of work on a shorter period, and then on a shorter length.
//!
//! The search always holds a valid schedule. Greedy schedules give the first; then it asks the annealer
//! for one a little better, again and again, until it reaches the bound or runs out of work.

use fastrand::Rng;

use super::Effort;
use super::anneal::Annealer;
use super::greedy::{self, Bundles, Rule};
use super::problem::{self, Problem};

/// The annealer keeps a table with a row for every cycle, so longer schedules stay as they were built.
const MAX_ANNEALED_LENGTH: u32 = 1 << 20;
/// Failed attempts in a row that end a descent.
const PATIENCE: u64 = 9;

pub struct Search<'a> {
    problem: &'a Problem,
    /// The problem with time reversed. Some graphs are far easier from their end.
    reversed: Problem,
    rng: Rng,
    /// Greedy schedules to build for each goal.
    builds: usize,
    /// Annealing steps for each goal.
    work: u64,
    /// Annealing steps for a first attempt at a target. Attempts that follow a failure get more.
    attempt: u64,
}

impl<'a> Search<'a> {
    pub fn new(problem: &'a Problem, effort: Effort, seed: u64) -> Self {
        let nodes = problem.len().max(1);
        let build_cost = nodes + nodes * nodes / 256 + problem.after.iter().map(Vec::len).sum::<usize>() / 8;
        let nodes = nodes as u64;
        let quick = (4_000 * nodes).min(400_000);
        let (builds, work) = match effort {
            Effort::Quick => ((8_000 / build_cost).clamp(6, 24), quick),
            Effort::Full => ((400_000 / build_cost).clamp(6, 600), (40_000 * nodes * nodes).min(32_000_000)),
        };
        let attempt = (work / 200).max(quick / 8);
        Self { problem, reversed: problem.reversed(), rng: Rng::with_seed(seed), builds, work, attempt }
    }

    /// A schedule for a period that has a slot for every node.
    pub fn first(&mut self, period: u32) -> Vec<u32> {
        let bundles = self.group(0);
        self.place(0, &bundles, period).0
    }

    /// The shortest period found, and a schedule for it.
    pub fn shortest_period(&mut self, bound: u32) -> (u32, Vec<u32>) {
        let problem = self.problem;
        let mut period = bound.max(problem.len() as u32);
        let mut best = self.first(period);
        for build in 0..self.builds {
            if period == bound {
                break;
            }
            let bundles = self.group(build);
            let (mut low, mut next) = (bound, period - 1);
            while low < period {
                match self.place(build, &bundles, next) {
                    (start, true) => (period, best) = (next, start),
                    _ => low = next + 1,
                }
                next = (low + period) / 2;
            }
        }
        let mut left = self.work;
        let mut failures = 0;
        while period > bound && left > 0 {
            let target = period - if failures == 0 { (period - bound).div_ceil(4) } else { 1 };
            let mut start = if failures % 2 == 0 {
                greedy::place(problem, &greedy::regroup(problem, &best), target).0
            } else {
                let build = self.rng.usize(..self.builds);
                let bundles = self.group(build);
                self.place(build, &bundles, target).0
            };
            // Room at both ends lets bundles reach other slots.
            let margin = target + problem::length(&start) / 8;
            for start in &mut start {
                *start += margin;
            }
            let length = problem::length(&start) + margin;
            match self.anneal(target, length, &start, 4 * self.attempt * (1 + failures), &mut left) {
                Some(start) => (period, best, failures) = (target, start, 0),
                None => failures += 1,
            }
        }
        (period, best)
    }

    /// The shortest schedule found for a period, given a valid one.
    pub fn shortest_length(&mut self, period: u32, start: Vec<u32>, bound: u32) -> Vec<u32> {
        let mut best = self.compact(period, start);
        for build in 0..self.builds {
            if problem::length(&best) <= bound {
                break;
            }
            let bundles = self.group(build);
            if let (start, true) = self.place(build, &bundles, period) {
                best =
                    std::cmp::min_by_key(best, self.compact(period, start), |start| problem::length(start));
            }
        }
        let (mut left, earliest) = (self.work, &self.problem.head);
        // The first target is the bound, which is within easy reach of the earliest starts if slots are plenty.
        let mut target = bound;
        while problem::length(&best) > bound && left > 0 {
            let fresh = self.anneal(period, target, earliest, 4 * self.attempt, &mut left);
            let start = self.descend(period, fresh.unwrap_or_else(|| best.clone()), bound, &mut left);
            best = std::cmp::min_by_key(best, start, |start| problem::length(start));
            // A descent seldom changes the order of bundles much, so later ones begin afresh, with room to spare.
            let length = problem::length(&best);
            target = length + self.rng.u32(..=length / 5);
        }
        best
    }

    /// Shortens a valid schedule step by step, until several attempts in a row fail.
    fn descend(&mut self, period: u32, start: Vec<u32>, bound: u32, left: &mut u64) -> Vec<u32> {
        let mut best = self.compact(period, start);
        let mut failures = 0;
        while problem::length(&best) > bound && *left > 0 && failures < PATIENCE {
            let gap = problem::length(&best) - bound;
            let cut = self.rng.u32(1..=[gap, gap.div_ceil(4), 1][failures as usize % 3]);
            let length = problem::length(&best) - cut;
            // The annealer squeezes a schedule's end; this squeezes its beginning instead.
            let early = if self.rng.bool() { cut } else { 0 };
            let start: Vec<u32> = best
                .iter()
                .zip(&self.problem.head)
                .map(|(at, &head)| at.saturating_sub(early).max(head))
                .collect();
            match self.anneal(period, length, &start, self.attempt * (1 + failures), left) {
                Some(start) => (best, failures) = (self.compact(period, start), 0),
                None => failures += 1,
            }
        }
        best
    }

    fn side(&self, build: usize) -> &Problem {
        if build.is_multiple_of(2) { self.problem } else { &self.reversed }
    }

    /// The first six builds try each rule in each direction. The later ones add noise.
    fn group(&mut self, build: usize) -> Bundles {
        let noise = if build < 6 { 0.0 } else { 0.01 + 0.4 * self.rng.f32() * self.rng.f32() };
        let mut rng = self.rng.fork();
        let urgency = greedy::urgency(self.side(build), noise, &mut rng);
        greedy::group(
            self.side(build),
            &urgency,
            [Rule::Alternate, Rule::Urgent, Rule::Single][build / 2 % 3],
        )
    }

    fn place(&self, build: usize, bundles: &Bundles, period: u32) -> (Vec<u32>, bool) {
        let (mut start, fits) = greedy::place(self.side(build), bundles, period);
        if build % 2 == 1 {
            problem::mirror(&mut start);
        }
        (start, fits)
    }

    /// Packs a valid schedule's bundles towards its end and then its beginning, where that costs no length.
    fn compact(&self, period: u32, mut start: Vec<u32>) -> Vec<u32> {
        for side in [&self.reversed, self.problem] {
            problem::mirror(&mut start);
            let (packed, fits) = greedy::place(side, &greedy::regroup(side, &start), period);
            if fits && problem::length(&packed) <= problem::length(&start) {
                start = packed;
            }
        }
        start
    }

    /// Anneals for up to `work` steps, and takes them from `left`.
    fn anneal(
        &mut self,
        period: u32,
        length: u32,
        start: &[u32],
        work: u64,
        left: &mut u64,
    ) -> Option<Vec<u32>> {
        if length > MAX_ANNEALED_LENGTH {
            *left = 0;
            return None;
        }
        let (spent, found) =
            Annealer::new(self.problem, period, length, start).run(work.min(*left), &mut self.rng);
        *left = left.saturating_sub(spent);
        found
    }
}
