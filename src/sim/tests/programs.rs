//! Random valid CRAM programs, on which the interpreter and both engines must agree.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::base::bits::{mask, wide_mask};
use crate::cram::{Draft, Table};
use crate::pipeline::{Field, Filter, Key, Modify, TableKind, WideMatch, key_mask};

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
        while width < most && self.random.u32(..64) < (16 + most / 3).min(61) {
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
        match self.random.usize(..23) {
            16 => format!("hash({a}, {b})"),
            17 => format!("({a}[frame.length[{}:0]])", self.random.u32(..8)),
            22 => format!("{}({})", ["hash", "crc32", "crc16"][self.random.usize(..3)], self.wire(200).0),
            unary @ 18.. => format!("({}{a})", ["!", "!", "~", "-"][unary - 18]),
            binary => format!("({a} {} {b})", operators[binary]),
        }
    }

    fn table(&mut self, name: &str) -> Table {
        let modify = [Modify::Add, Modify::Max, Modify::Min, Modify::Set][self.random.usize(..4)];
        let mut kind = [
            TableKind::Direct,
            TableKind::Hashed,
            TableKind::Ternary,
            TableKind::Ternary,
            TableKind::Stateful(modify),
        ][self.random.usize(..5)];
        let most = if kind.keyed() && self.random.u32(..4) == 0 {
            [128, 128, 520][self.random.usize(..3)]
        } else {
            9
        };
        let (key, bits) = self.wire(most);
        if kind == TableKind::Ternary && (3..=128).contains(&bits) && self.random.u32(..4) == 0 {
            kind = TableKind::Bucketed { index_bits: 2, slots: 40 };
        }
        let count = if matches!(kind, TableKind::Stateful(_)) { 1 } else { self.random.usize(..4) };
        let fields: Vec<(&str, u32)> =
            ["x", "y", "z"][..count].iter().map(|&name| (name, self.random.u32(1..=64))).collect();
        let data = |random: &mut fastrand::Rng| {
            fields.iter().map(|field| random.u64(..=mask(field.1))).collect::<Vec<_>>()
        };
        let size = if kind.keyed() { 160 } else { self.random.u64(1..=1 << bits) };
        let mut table = Table::new(name, kind, &key, &fields, size).default(&data(&mut self.random));
        table.when = (self.random.u32(..3) == 0).then(|| self.expr(1));
        table.operand = matches!(kind, TableKind::Stateful(_)).then(|| self.wire(8).0);
        let mut wide_seen = std::collections::HashSet::new();
        let (prefixes, mut seen) = (self.random.bool(), std::collections::HashSet::new());
        for _ in 0..40 {
            let random = &mut self.random;
            if bits > 128 {
                // Keys of mostly zeros, as packets have them, and masks of a few bits.
                let mut few_bits = |most| {
                    (0..random.u32(..most))
                        .fold(Key::ZERO, |key, _| key | Key::ONE << random.usize(..bits as usize))
                };
                let mask = if kind.masked() { few_bits(6) } else { key_mask(bits) };
                let value =
                    if kind.masked() { mask & Key::from_limbs([random.u64(..); 16]) } else { few_bits(2) };
                if wide_seen.insert((value, mask)) {
                    table.push_wide(
                        &WideMatch { value, mask, priority: random.u32(..4) },
                        bits,
                        &data(random),
                    );
                }
                continue;
            }
            let (value, sparse) =
                (random.u128(..) & random.u128(..) & wide_mask(bits), random.u128(..) & random.u128(..));
            let sparse = sparse & wide_mask(bits) >> bits.saturating_sub(9) | Match::prefix(0, 2, bits).mask;
            let key = match kind {
                TableKind::Direct | TableKind::Stateful(_) => Match::exact(value % u128::from(size)),
                TableKind::Hashed => Match::exact(value >> random.u32(..bits)),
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

    /// What a statement writes, and the registers that this lies in.
    fn target(&mut self) -> (String, Vec<String>) {
        let writable: Vec<&Field> = Field::ALL.iter().filter(|field| field.is_writable()).collect();
        let field = writable[self.random.usize(..writable.len())];
        let (name, bits) = match self.random.u32(..12) {
            0 => return ("ipv6.dst".into(), vec!["ipv6.dst_high".into(), "ipv6.dst_low".into()]),
            1 => ("ipv4.dst".into(), 32),
            2..5 => (field.name().to_owned(), field.bits()),
            _ => self.draft.registers[self.random.usize(1..4)].clone(),
        };
        let low = self.random.u32(..bits);
        let slice = if self.random.u32(..5) == 0 {
            format!("[{}:{low}]", self.random.u32(low..bits))
        } else {
            String::new()
        };
        (format!("{name}{slice}"), vec![name])
    }

    fn step(&mut self, index: usize) {
        let tables: Vec<Table> =
            (0..self.random.usize(..3)).map(|table| self.table(&format!("t{index}_{table}"))).collect();
        let family = self.draft.families.get(self.random.usize(..4)).copied();
        self.draft.next_step(&format!("s{index}")).family = family;
        for table in tables {
            self.readable.push((format!("{}.hit", table.stored.name), 1));
            self.readable.extend(
                table
                    .stored
                    .fields
                    .iter()
                    .map(|field| (format!("{}.{}", table.stored.name, field.name), field.bits)),
            );
            self.draft.steps[index].lookup(&table.stored.name);
            self.draft.table(table);
        }
        let mut written: Vec<(String, u32)> = Vec::new();
        for _ in 0..self.random.usize(..9) {
            let (depth, (target, registers)) = (self.random.u32(..2), self.target());
            let value = if registers.len() > 1 && depth == 0 { self.wire(128).0 } else { self.expr(depth) };
            let depth = self.random.u32(..4);
            let condition = if depth < 3 { format!("if {}: ", self.expr(depth)) } else { String::new() };
            self.draft.steps[index].statement(format!("{condition}{target} = {value}"));
            written.extend(self.readable.extract_if(.., |other| registers.contains(&other.0)));
        }
        self.readable.append(&mut written);
    }
}

/// A program whose answer depends on every register.
fn program(seed: u64, families: &[Family], hop_bits: u32) -> Pipeline {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut draft = Draft { router: false, ..Draft::new(families.to_vec(), Hops::default()) };
    draft.register("next_hop", hop_bits);
    ["a", "b", "c"].into_iter().for_each(|name| draft.register(name, random.u32(1..=64)));
    let fields = Field::ALL.iter().map(|field| (field.name().to_owned(), field.bits()));
    let readable = draft.registers[1..].iter().cloned().chain(fields).collect();
    let mut writer = Writer { random, draft, readable };
    (0..writer.random.usize(1..7)).for_each(|index| writer.step(index));
    writer.draft.next_step("mix").statement("a = hash(a, b)");
    writer.draft.next_step("answer").statement("next_hop = hash(a, c)");
    writer.draft.validate().unwrap().pipeline()
}

proptest! {
    #![proptest_config(Config { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn the_interpreter_the_datapath_and_the_tick_engine_agree(seed: u64) {
        let random = &mut fastrand::Rng::with_seed(!seed);
        let addresses: Vec<_> = (0..400).map(|_| Destination::beside(Prefix::new(Family::BOTH[usize::from(random.u32(..4) == 0)], 0, 0).in_vrf(any_vrf(random)), random.u128(..))).collect();
        let frames = traffic(random, addresses);
        let seen = agree(random, &program(seed, &Family::BOTH, 10), &Fib::default(), &frames, &format!("seed {seed}"));
        prop_assert!(seen.tally.ran.iter().flatten().sum::<u64>() > 0);
    }
}

#[test]
fn joined_programs_agree_too_and_a_router_follows_what_they_rewrite() {
    let (mut denied, mut forwarded) = (0, 0);
    for seed in 0..60 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let fronts: Vec<Pipeline> = (0..random.u64(1..3))
            .map(|index| {
                program(
                    seed << 8 | index,
                    [&Family::BOTH[..], &[Family::Ipv4], &[Family::Ipv6]][random.usize(..3)],
                    2,
                )
            })
            .collect();
        let filters: Vec<Filter> = fronts.iter().map(|pipeline| Filter { name: "front", pipeline }).collect();
        let plain = table(random, &Family::BOTH, 60);
        let fib = if seed % 2 == 0 { with_vrfs_and_groups(random, &plain) } else { plain };
        let last = match seed % 3 {
            0 => program(!seed, &Family::BOTH, 10),
            _ => {
                Recipe::named("tcam", Params::default())
                    .unwrap()
                    .build(&fib, &Family::BOTH, None, &Flat)
                    .unwrap()
                    .pipeline
            }
        };
        let mut whole = last.behind(&filters);
        whole.pick_paths();
        let frames = traffic(random, edges(fib.all().iter().map(|route| route.prefix)));
        let seen = agree(random, &whole, &fib, &frames, &format!("seed {seed}"));
        denied += seen.tally.count(Verdict::Denied);
        forwarded += seen.tally.count(Verdict::Forward);
    }
    assert!(denied > 1000 && forwarded > 1000, "{denied} denied, {forwarded} forwarded");
}

#[test]
fn the_check_objects_to_a_wrong_field_a_wrong_vrf_and_a_path_of_another_group() {
    let random = &mut fastrand::Rng::with_seed(1);
    let plain = table(random, &[Family::Ipv4], 60);
    let fib = with_vrfs_and_groups(random, &plain);
    let joined = |statement: &str, fib: &Fib| {
        let mut front = Draft { router: false, ..Draft::new(vec![Family::Ipv4], Hops::default()) };
        front.step("only").statement(statement);
        let (front, recipe) =
            (front.validate().unwrap().pipeline(), Recipe::named("tcam", Params::default()).unwrap());
        let mut whole = recipe
            .build(fib, &[Family::Ipv4], None, &Flat)
            .unwrap()
            .pipeline
            .behind(&[Filter { name: "front", pipeline: &front }]);
        whole.pick_paths();
        whole
    };
    let changed =
        |change: fn(Route) -> Route| fib.with_routes(fib.all().iter().copied().map(change).collect());
    let merged = changed(|route| Route { prefix: route.prefix.in_vrf(Vrf::DEFAULT), ..route });
    let regrouped = changed(|route| Route {
        hop: crate::fib::NextHop(if route.hop.0 == 9 { 7 } else { route.hop.0 }),
        ..route
    });
    let (right, frames) =
        (joined("eth.src = 1", &fib), traffic(random, edges(fib.all().iter().map(|route| route.prefix))));
    for (loaded, is_right) in [
        (joined("eth.src = 1", &fib), true),
        (joined("eth.src = 2", &fib), false),
        (joined("eth.src = 1", &merged), false),
        (joined("eth.src = 1", &regrouped), false),
    ] {
        let (chip, mapping) = fit(&loaded, Chip::load("tofino2", &[]).unwrap());
        let (machine, mut memories) =
            (Machine::new(&chip, &loaded, &mapping), memory::load(&loaded, &mapping, &chip).unwrap());
        let (verifier, setup) = (Some(Verifier::new(&right, &fib, &[])), setup(Engine::Event, Load::Waiting));
        let outcome =
            simulate(&machine, &mut memories, &mut frames.clone(), None, verifier, &setup, &mut []).unwrap();
        assert_eq!(outcome.tally.mismatches == 0, is_right);
    }
}
