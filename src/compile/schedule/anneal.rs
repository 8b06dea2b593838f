//! Repairs a schedule of fixed period and length whose slots are overfull, by simulated annealing.
//!
//! Every wait holds throughout, and every node stays between its earliest and latest start: a move pushes
//! whatever is in its way. Only the slots' limits are soft. The cost is how far they are exceeded, and
//! the search ends when none is.

use fastrand::Rng;

use super::problem::Problem;

/// A move that pushes more nodes than this is given up: it would hardly ever be accepted.
const MAX_PUSHED: usize = 64;
/// How far a pushed node looks for a bundle to join.
const REACH: u32 = 48;

// The constants below were chosen by trial on switch.p4's graphs and random ones. They affect only how
// fast the search finds a schedule, and halving or doubling one changes little.

/// The temperature at the beginning of a run and at its end.
const HOT: f32 = 24.0;
const COLD: f32 = 10.0;
/// What a slot that is too wide costs, and what it costs more for each whole capacity that it is over.
const WIDE_COST: u32 = 20;
const COST_OF_A_CAPACITY: u64 = 300;
/// What a surplus bundle costs, and what it costs more for each node of the slot's smallest bundle.
const SURPLUS_COST: u32 = 100;
const COST_OF_A_NODE: u32 = 25;
/// Further draws in search of a node in an overfull slot.
const REDRAWS: u32 = 8;
/// Of 100 moves, those that move a whole bundle, and those that let a node open a new one.
const BUNDLE_MOVES: u32 = 12;
const OPENING_MOVES: u32 = 10;

#[derive(Clone, Default)]
struct Slot {
    width: u64,
    /// The start of each bundle.
    starts: Vec<u32>,
    /// 0 exactly when the slot is within its limits.
    cost: u32,
}

/// What happens to a node that is in a move's way.
#[derive(Clone, Copy, PartialEq)]
enum Push {
    /// It moves no further than it must.
    Alone,
    /// It goes on to the next bundle.
    Join,
    /// It takes its bundle along.
    Together,
}

pub struct Annealer<'a> {
    problem: &'a Problem,
    period: u32,
    length: u32,
    /// The starts that `bundles` and `slots` reflect.
    start: Vec<u32>,
    /// The starts after the move being tried; between moves, equal to `start`.
    trial: Vec<u32>,
    /// The nodes at `2 * start + kind`.
    bundles: Vec<Vec<usize>>,
    /// At `2 * (start % period) + kind`.
    slots: Vec<Slot>,
    cost: u32,
    work: u64,
    /// The nodes that the trial moves, each with its start before.
    moved: Vec<(usize, u32)>,
    /// Those of them whose neighbours may still be in the way.
    pending: Vec<usize>,
    /// The slots that the trial changes, each with its cost before.
    touched: Vec<(usize, u32)>,
}

impl<'a> Annealer<'a> {
    /// `start` must keep every wait, and `length` be no shorter than the critical path.
    pub fn new(problem: &'a Problem, period: u32, length: u32, start: &[u32]) -> Self {
        // The lesser of two schedules that keep the waits keeps them too.
        let start: Vec<u32> =
            start.iter().zip(&problem.tail).map(|(&at, tail)| at.min(length - 1 - tail)).collect();
        let mut this = Self {
            problem,
            period,
            length,
            trial: start.clone(),
            start,
            bundles: vec![Vec::new(); 2 * length as usize],
            slots: vec![Slot::default(); 2 * period as usize],
            cost: 0,
            work: u64::from(length) + 4 * problem.len() as u64,
            moved: Vec::new(),
            pending: Vec::new(),
            touched: Vec::new(),
        };
        for node in 0..problem.len() {
            this.enter(node);
        }
        for slot in 0..this.slots.len() {
            this.set_cost(slot, this.price(slot));
        }
        this
    }

    /// Anneals for about `work` steps at most. Returns the steps taken, and a valid schedule if it found one.
    pub fn run(mut self, work: u64, rng: &mut Rng) -> (u64, Option<Vec<u32>>) {
        while self.cost > 0 && self.work < work {
            self.work += 4;
            self.moved.clear();
            if self.propose(rng) {
                let temperature = HOT + (COLD - HOT) * (self.work as f32 / work as f32);
                // Counting zero bits draws from an exponential law without a logarithm, whose rounding
                // differs between platforms.
                let luck = rng.u32(..).leading_zeros() as f32 + rng.f32();
                self.settle((temperature * luck) as u32);
            }
            for &(node, _) in &self.moved {
                self.trial[node] = self.start[node];
            }
        }
        (self.work, (self.cost == 0).then_some(self.start))
    }

    fn slot(&self, kind: usize, time: u32) -> usize {
        2 * (time % self.period) as usize + kind
    }

    fn bundle(&self, kind: usize, time: u32) -> &[usize] {
        &self.bundles[2 * time as usize + kind]
    }

    fn window(&self, node: usize) -> (u32, u32) {
        (self.problem.head[node], self.length - 1 - self.problem.tail[node])
    }

    /// A node, more often than by chance one in an overfull slot.
    fn pick(&self, rng: &mut Rng) -> usize {
        let mut node = rng.usize(..self.start.len());
        for _ in 0..REDRAWS {
            if self.slots[self.slot(self.problem.kind[node], self.start[node])].cost > 0 {
                break;
            }
            node = rng.usize(..self.start.len());
        }
        node
    }

    /// Writes a random move to `trial`, and says whether it is worth pricing.
    fn propose(&mut self, rng: &mut Rng) -> bool {
        let node = self.pick(rng);
        let (kind, from) = (self.problem.kind[node], self.start[node]);
        let (first, last) = self.window(node);
        let reach = [2, 8, REACH, self.length][rng.usize(..4)];
        let near = rng.u32(from.saturating_sub(reach).max(first)..=(from + reach).min(last));
        if near == from {
            return false;
        }
        let choice = rng.u32(..100);
        if choice < BUNDLE_MOVES {
            let push = [Push::Together, Push::Together, Push::Join, Push::Alone][rng.usize(..4)];
            self.shift(node, near, true);
            return self.push(near > from, push);
        }
        let to =
            if choice < BUNDLE_MOVES + OPENING_MOVES { near } else { self.join(node, near, near > from) };
        self.shift(node, to, false);
        if !self.push(to > from, if rng.u32(..8) == 0 { Push::Alone } else { Push::Join }) {
            return false;
        }
        // If the node overfills its new slot, another leaves for the slot that it came from.
        let slot = &self.slots[self.slot(kind, to)];
        if slot.width + self.problem.width[node] <= self.problem.capacity[kind] || rng.u32(..4) == 0 {
            return true;
        }
        let bundle = self.bundle(kind, slot.starts[rng.usize(..slot.starts.len())]);
        let other = bundle[rng.usize(..bundle.len())];
        let homes = &self.slots[self.slot(kind, from)].starts;
        let home = homes[rng.usize(..homes.len())];
        let (first, last) = self.window(other);
        if !(first..=last).contains(&home) {
            return true;
        }
        let later = home > self.trial[other];
        self.shift(other, home, false);
        self.push(later, Push::Join)
    }

    /// The start of the nearest bundle that `node` could join from `time` on, or else `time`.
    fn join(&self, node: usize, time: u32, later: bool) -> u32 {
        let (first, last) = self.window(node);
        let taken = |time: &u32| !self.bundle(self.problem.kind[node], *time).is_empty();
        let found = if later {
            (time..last.min(time + REACH) + 1).find(taken)
        } else {
            (first.max(time.saturating_sub(REACH))..time + 1).rfind(taken)
        };
        found.unwrap_or(time)
    }

    /// Moves a node in the trial, and with `together` those of its bundle that can follow.
    fn shift(&mut self, node: usize, to: u32, together: bool) {
        let from = self.start[node];
        let alone = [node];
        let bundle = &self.bundles[2 * from as usize + self.problem.kind[node]];
        for &other in if together { &bundle[..] } else { &alone } {
            let (first, last) = self.window(other);
            if other == node || (self.trial[other] == from && (first..=last).contains(&to)) {
                self.moved.push((other, self.start[other]));
                self.pending.push(other);
                self.trial[other] = to;
            }
        }
    }

    /// Restores the waits after nodes have all moved later, or all earlier. False if it gave up.
    fn push(&mut self, later: bool, how: Push) -> bool {
        let links = if later { &self.problem.after } else { &self.problem.before };
        while let Some(node) = self.pending.pop() {
            self.work += 1 + links[node].len() as u64 / 8;
            for &(other, delay) in &links[node] {
                let limit = if later { self.trial[node] + delay } else { self.trial[node] - delay };
                let is_in_the_way = if later { self.trial[other] < limit } else { self.trial[other] > limit };
                if is_in_the_way {
                    let to = if how == Push::Join { self.join(other, limit, later) } else { limit };
                    self.shift(other, to, how == Push::Together);
                }
            }
            if self.moved.len() > MAX_PUSHED {
                self.work += self.pending.len() as u64;
                self.pending.clear();
                return false;
            }
        }
        true
    }

    /// Applies the trial, and takes it back if the cost rises by more than `allowance`.
    fn settle(&mut self, allowance: u32) {
        let limit = self.cost + allowance;
        self.touched.clear();
        for i in 0..self.moved.len() {
            let (node, from) = self.moved[i];
            for time in [from, self.trial[node]] {
                let slot = self.slot(self.problem.kind[node], time);
                if self.touched.iter().all(|&(other, _)| other != slot) {
                    self.touched.push((slot, self.slots[slot].cost));
                }
            }
            self.relocate(node, self.trial[node]);
        }
        for i in 0..self.touched.len() {
            let (slot, _) = self.touched[i];
            self.set_cost(slot, self.price(slot));
        }
        if self.cost > limit {
            for i in 0..self.moved.len() {
                let (node, from) = self.moved[i];
                self.relocate(node, from);
            }
            while let Some((slot, cost)) = self.touched.pop() {
                self.set_cost(slot, cost);
            }
        }
    }

    fn relocate(&mut self, node: usize, to: u32) {
        let (kind, from) = (self.problem.kind[node], self.start[node]);
        if from == to {
            return;
        }
        let slot = self.slot(kind, from);
        let bundle = &mut self.bundles[2 * from as usize + kind];
        self.work += 1 + bundle.len() as u64 / 32;
        if let Some(index) = bundle.iter().position(|&other| other == node) {
            bundle.swap_remove(index);
        }
        if bundle.is_empty() {
            self.slots[slot].starts.retain(|&time| time != from);
        }
        self.slots[slot].width -= self.problem.width[node];
        self.start[node] = to;
        self.enter(node);
    }

    fn enter(&mut self, node: usize) {
        let (kind, time) = (self.problem.kind[node], self.start[node]);
        let slot = self.slot(kind, time);
        let bundle = &mut self.bundles[2 * time as usize + kind];
        if bundle.is_empty() {
            self.slots[slot].starts.push(time);
        }
        bundle.push(node);
        self.slots[slot].width += self.problem.width[node];
    }

    fn set_cost(&mut self, slot: usize, cost: u32) {
        self.cost = self.cost - self.slots[slot].cost + cost;
        self.slots[slot].cost = cost;
    }

    /// A surplus bundle costs less as the slot's smallest one shrinks, which leads the search to empty it.
    fn price(&self, slot: usize) -> u32 {
        let (kind, Slot { width, starts, .. }) = (slot % 2, &self.slots[slot]);
        let capacity = self.problem.capacity[kind];
        let mut cost = 0;
        if *width > capacity {
            cost += WIDE_COST + (COST_OF_A_CAPACITY * (width - capacity) / capacity) as u32;
        }
        if starts.len() > self.problem.ipc {
            let smallest = starts.iter().map(|&time| self.bundle(kind, time).len()).min().unwrap_or(0);
            cost +=
                (starts.len() - self.problem.ipc) as u32 * (SURPLUS_COST + COST_OF_A_NODE * smallest as u32);
        }
        cost
    }
}
