//! Random valid CRAM programs, on which the interpreter and both engines must agree.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::base::bits::{mask, wide_mask};
use crate::cram::{Draft, Field, Kind, Modify, Table};

struct Writer {
    random: fastrand::Rng,
    draft: Draft,
    /// The name and width of what may be read now.
    readable: Vec<(String, u32)>,
}

impl Writer {
    /// A slice of at most `most` bits, mostly of a recent value, or a constant.
    fn slice(&mut self, most: u32) -> (String, u32) {
        let recent =
            self.readable.len() - self.random.usize(1..=self.readable.len()).min(self.random.usize(1..30));
        let (name, bits) = self.readable[recent].clone();
        let width = self.random.u32(1..=bits.min(most));
        let low = if self.random.bool() { 0 } else { self.random.u32(..=bits - width) };
        match self.random.u32(..6) {
            0 => (format!("{width}w{}", self.random.u64(..=mask(width))), width),
            _ => (format!("{name}[{}:{low}]", low + width - 1), width),
        }
    }

    fn wire(&mut self, most: u32) -> (String, u32) {
        let (mut text, mut width) = self.slice(most);
        while width < most && self.random.u32(..64) < 16 + most / 3 {
            let (more, bits) = self.slice(most - width);
            (text, width) = (format!("{text} ++ {more}"), width + bits);
        }
        (text, width)
    }

    fn expr(&mut self, depth: u32) -> String {
        if depth == 0 {
            let most = [1, 3, 8, 64][self.random.usize(..4)];
            return format!("({})", self.wire(most).0);
        }
        let [a, b] = [0; 2].map(|_| {
            let depth = self.random.u32(..depth);
            self.expr(depth)
        });
        let operators =
            ["+", "-", "<<", ">>", "==", "!=", "<", "<=", ">", ">=", "&", "|", "^", "&&", "&&", "||"];
        match self.random.usize(..22) {
            16 => format!("hash({a}, {b})"),
            17 => format!("({a}[ipv4.dst[{}:0]])", self.random.u32(..8)),
            unary @ 18.. => format!("({}{a})", ["!", "!", "~", "-"][unary - 18]),
            binary => format!("({a} {} {b})", operators[binary]),
        }
    }

    fn table(&mut self, name: &str) -> Table {
        let modify = [Modify::Add, Modify::Max, Modify::Min, Modify::Set][self.random.usize(..4)];
        let mut kind = [Kind::Direct, Kind::Hashed, Kind::Ternary, Kind::Ternary, Kind::Stateful(modify)]
            [self.random.usize(..5)];
        let most = if kind.keyed() && self.random.u32(..4) == 0 { 128 } else { 9 };
        let (key, bits) = self.wire(most);
        if kind == Kind::Ternary && bits > 2 && self.random.u32(..4) == 0 {
            kind = Kind::Bucketed { index_bits: 2, slots: 40 };
        }
        let count = if matches!(kind, Kind::Stateful(_)) { 1 } else { self.random.usize(..4) };
        let fields: Vec<(&str, u32)> =
            ["x", "y", "z"][..count].iter().map(|&name| (name, self.random.u32(1..=64))).collect();
        let data = |random: &mut fastrand::Rng| {
            fields.iter().map(|field| random.u64(..=mask(field.1))).collect::<Vec<_>>()
        };
        let size = if kind.keyed() { 160 } else { self.random.u64(1..=1 << bits) };
        let mut table = Table::new(name, kind, &key, &fields, size).default(&data(&mut self.random));
        table.when = (self.random.u32(..3) == 0).then(|| self.expr(1));
        table.operand = matches!(kind, Kind::Stateful(_)).then(|| self.wire(8).0);
        let (prefixes, mut seen) = (self.random.bool(), std::collections::HashSet::new());
        for _ in 0..40 {
            let random = &mut self.random;
            let (value, sparse) =
                (random.u128(..) & random.u128(..) & wide_mask(bits), random.u128(..) & random.u128(..));
            let sparse = sparse & wide_mask(bits) >> bits.saturating_sub(9) | Match::prefix(0, 2, bits).mask;
            let key = match kind {
                Kind::Direct | Kind::Stateful(_) => Match::exact(value % u128::from(size)),
                Kind::Hashed => Match::exact(value >> random.u32(..bits)),
                _ if prefixes => Match::prefix(value, random.u32(bits.min(2)..=bits.min(12)), bits),
                _ => Match { value: value & sparse, mask: sparse, priority: random.u32(..4) },
            };
            match seen.insert((key.value, key.mask)) {
                true if kind.keyed() => table.push(key, &data(random)),
                true => table.insert(key.value, &data(random)),
                false => {}
            }
        }
        table
    }

    fn step(&mut self, index: usize) {
        let tables: Vec<Table> =
            (0..self.random.usize(..3)).map(|table| self.table(&format!("t{index}_{table}"))).collect();
        let family = [None, None, Some(Family::Ipv4), Some(Family::Ipv6)][self.random.usize(..4)];
        self.draft.next_step(&format!("s{index}")).family = family;
        for table in tables {
            self.readable.push((format!("{}.hit", table.name), 1));
            self.readable
                .extend(table.fields.iter().map(|(field, bits)| (format!("{}.{field}", table.name), *bits)));
            self.draft.steps[index].lookup(&table.name);
            self.draft.table(table);
        }
        let mut written: Vec<(String, u32)> = Vec::new();
        for _ in 0..self.random.usize(..9) {
            let (depth, register) =
                (self.random.u32(..2), self.draft.registers[self.random.usize(1..4)].clone());
            let (value, depth) = (self.expr(depth), self.random.u32(..4));
            let condition = if depth < 3 { format!("if {}: ", self.expr(depth)) } else { String::new() };
            self.draft.steps[index].statement(format!("{condition}{} = {value}", register.0));
            written.extend(self.readable.extract_if(.., |other| other.0 == register.0));
        }
        self.readable.append(&mut written);
    }
}

/// A program whose answer depends on every register.
fn program(seed: u64) -> Program {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draft = Draft { router: false, ..Draft::new(Family::BOTH.to_vec(), Hops::default()) };
    draft.register("next_hop", 10);
    ["a", "b", "c"].into_iter().for_each(|name| draft.register(name, random.u32(1..=64)));
    let fields = Field::ALL.iter().map(|field| (field.name().to_owned(), field.bits()));
    let readable = draft.registers[1..].iter().cloned().chain(fields).collect();
    let mut writer = Writer { random, draft, readable };
    (0..writer.random.usize(1..7)).for_each(|index| writer.step(index));
    writer.draft.next_step("mix").statement("a = hash(a, b)");
    writer.draft.next_step("answer").statement("next_hop = hash(a, c)");
    writer.draft.validate().unwrap()
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn the_interpreter_the_datapath_and_the_tick_engine_agree(seed: u64) {
        let random = &mut fastrand::Rng::with_seed(!seed);
        let addresses: Vec<_> = (0..400).map(|_| (Family::BOTH[usize::from(random.u32(..4) == 0)], random.u128(..))).collect();
        let frames = traffic(random, addresses);
        let seen = agree(random, &program(seed), &Fib::default(), &frames, &format!("seed {seed}"));
        prop_assert!(seen.tally.ran.iter().flatten().sum::<u64>() > 0);
    }
}
