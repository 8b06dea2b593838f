//! Random programs whose tables and statements compete for a few registers, as routers' do.

use fastrand::Rng;

use crate::base::bits::mask;
use crate::cram::{Draft, Table};
use crate::fib::{Family, Hops};
use crate::pipeline::{Match, Modify, Pipeline, TableKind};

const REGISTERS: [(&str, u32); 4] = [("next_hop", 8), ("a", 8), ("b", 8), ("wide", 40)];
const FIELDS: [(&str, u32); 5] =
    [("ipv4.dst", 32), ("ipv6.dst_high", 64), ("l4.dst_port", 16), ("ip.dscp", 6), ("eth.dst", 48)];

struct Writer {
    random: Rng,
    draft: Draft,
    /// The name and width of what may be read now.
    readable: Vec<(String, u32)>,
    tables: Vec<String>,
}

impl Writer {
    fn pick<T: Clone>(&mut self, among: &[T]) -> T {
        among[self.random.usize(..among.len())].clone()
    }

    /// Low bits of a value, or a constant.
    fn slice(&mut self, most: u32) -> (String, u32) {
        let (name, bits) = self.pick(&self.readable.clone());
        match (self.random.u32(..8), bits.min(most)) {
            (0, width) => (format!("{width}w{}", self.random.u64(..=mask(width.min(2)))), width),
            (_, width) => (format!("{name}[{}:0]", width - 1), width),
        }
    }

    fn condition(&mut self) -> String {
        let table =
            self.tables.last().cloned().map(|last| self.pick(&[self.tables.clone(), vec![last]].concat()));
        let most = self.pick(&[2, 8, 40]);
        let (a, b) = (self.slice(most).0, self.slice(most).0);
        match (self.random.u32(..8), table) {
            (..2, Some(table)) => format!("{table}.hit"),
            (2, Some(table)) => format!("!{table}.hit"),
            (3, Some(table)) => format!("{table}.hit && {a} >= {b}"),
            (4, _) => format!("{a} == 1 || {b} == 0"),
            (5, _) => format!("{a} != 0"),
            _ => format!("{a} {} {b}", self.pick(&["<", "<=", ">", ">=", "==", "!="])),
        }
    }

    fn table(&mut self, name: &str) -> Table {
        use TableKind::*;
        let modify = self.pick(&[Modify::Add, Modify::Max, Modify::Min, Modify::Set]);
        let bucketed = Bucketed { index_bits: 2, slots: 30 };
        let kind = self.pick(&[Direct, Direct, Hashed, Hashed, Ternary, Ternary, bucketed, Stateful(modify)]);
        let most = if kind == Direct && self.random.bool() { 14 } else { 3 };
        let (high, high_bits) = if kind == bucketed { ("ip.ttl[1:0]".into(), 2) } else { self.slice(2) };
        let (low, low_bits) = self.slice(most);
        let bits = high_bits + low_bits;
        let fields =
            &[("x", 8), ("y", 40)][..if matches!(kind, Stateful(_)) { 1 } else { self.random.usize(1..=2) }];
        let data = |random: &mut Rng| fields.iter().map(|_| random.u64(..4)).collect::<Vec<_>>();
        let size = match kind {
            Direct | Stateful(_) if self.random.bool() => 1 << bits,
            Direct | Stateful(_) => self.random.u64(1..=1 << bits),
            Bucketed { .. } => 120,
            _ => self.pick(&[30, 30, 20_000]),
        };
        let mut table = Table::new(name, kind, &format!("{high} ++ {low}"), fields, size);
        if self.random.u32(..3) == 0 {
            table = table.default(&data(&mut self.random));
        }
        table.stored.matched = kind == Direct && self.random.u32(..4) == 0;
        table.when = (self.random.u32(..4) == 0).then(|| self.condition());
        table.operand = matches!(kind, Stateful(_)).then(|| self.slice(8).0);
        let mut seen = std::collections::HashSet::new();
        for _ in 0..if kind.keyed() { self.random.usize(..16) } else { size as usize } {
            let (value, length) = (self.random.u128(..1 << bits), self.random.u32(2..=bits));
            let key = if kind.masked() { Match::prefix(value, length, bits) } else { Match::exact(value) };
            match seen.insert(key) {
                true if kind.keyed() => table.push(key, &data(&mut self.random)),
                true => table.insert(value % u128::from(size), &data(&mut self.random)),
                false => {}
            }
        }
        table
    }

    fn step(&mut self, index: usize) {
        let count = self.random.usize(..4);
        let tables: Vec<Table> = (0..count).map(|table| self.table(&format!("t{index}_{table}"))).collect();
        let family = self.draft.families.get(self.random.usize(..5)).copied();
        self.draft.next_step(&format!("s{index}")).family = family;
        let (mut statements, mut written) = (Vec::new(), Vec::new());
        let targets = [self.pick(&REGISTERS), self.pick(&[&REGISTERS[..], &FIELDS].concat())];
        for table in tables {
            let name = table.stored.name.clone();
            for (target, _) in targets.iter().take(self.random.usize(..3)) {
                let condition =
                    if self.random.u32(..5) > 0 { format!("if {name}.hit: ") } else { String::new() };
                statements.push(format!("{condition}{target} = {name}.x"));
                written.push(*target);
            }
            if self.random.bool() {
                self.readable
                    .extend(table.stored.fields.iter().map(|it| (format!("{name}.{}", it.name), it.bits)));
            }
            self.draft.steps[index].lookup(&name);
            self.draft.table(table);
            self.tables.push(name);
        }
        let mut hidden = Vec::new();
        for _ in 0..self.random.usize(..4) {
            hidden.extend(self.readable.extract_if(.., |(name, _)| written.contains(&name.as_str())));
            let (target, _) = self.pick(&[&targets[..], &REGISTERS, &FIELDS].concat());
            let (a, b) = (self.slice(32).0, self.slice(32).0);
            let operator = self.pick(&["+", "-", "&", "|", "^", "<", "==", "&&", "++"]);
            let value =
                self.pick(&[format!("{a} {operator} {b}"), a.clone(), a.clone(), format!("crc16({a})")]);
            let condition =
                if self.random.u32(..4) > 0 { format!("if {}: ", self.condition()) } else { String::new() };
            statements.push(format!("{condition}{target} = {value}"));
            written.push(target);
        }
        self.draft.steps[index].statements = statements;
        self.readable.append(&mut hidden);
    }
}

/// A program whose answer depends on most of its registers.
pub fn program(seed: u64) -> Pipeline {
    let mut random = Rng::with_seed(seed);
    let families = [&Family::BOTH[..], &Family::BOTH, &[Family::Ipv4]][random.usize(..3)];
    let mut draft = Draft { router: false, ..Draft::new(families.to_vec(), Hops::default()) };
    for (name, bits) in REGISTERS {
        draft.register(name, bits);
    }
    let readable = REGISTERS.iter().chain(&FIELDS).chain(&[("ip.ttl", 8), ("ipv4.src", 32)]);
    let readable = readable.map(|&(name, bits)| (name.to_owned(), bits)).collect();
    let mut writer = Writer { random, draft, readable, tables: Vec::new() };
    for index in 0..writer.random.usize(1..6) {
        writer.step(index);
    }
    writer
        .draft
        .next_step("show")
        .statement("eth.src = wide ++ a")
        .statement("next_hop = next_hop[3:0] ++ b[2:0] ++ 0b1");
    writer.draft.validate().unwrap().pipeline()
}
