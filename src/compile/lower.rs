//! Lowers a program's steps to operations of one ALU level each.
//!
//! Wiring is free, so a plain assignment only renames bits. Three of a chip's rules add tables:
//!
//! - With one ALU level, picking a bit out of a word takes a ternary table of masks.
//! - Where more conditions compete for a register than a gateway has rows, a ternary table finds the
//!   one that wins.
//! - The next-hop table comes after everything else that a family's packets do.

use std::collections::HashSet;

use super::op::{Action, Judge, Lowered, Op, Test};
use super::shape::Shape;
use super::turns;
use crate::base::bits::width_of;
use crate::chip::{Chip, Core};
use crate::cram::{Expr, Field, Match, Operator, Program, Reg, Statement, Table, Wire};
use crate::fib::Family;

/// A next-hop entry is assumed to hold a 9-bit port and a 48-bit address.
const NEXT_HOP_ENTRY_BITS: u32 = 57;
/// A gateway tries this many conditions in order.
const GATEWAY_ROWS: usize = 4;
/// The most conditions that one table chooses among.
const MOST_CHOICES: usize = 32;

pub fn lower(program: &Program, chip: &Chip) -> Lowered {
    let fields = Field::ALL.len();
    let start = |(reg, register): (usize, &(String, u32))| match reg < fields {
        true => Wire::of(Reg(reg), register.1),
        false => Wire::constant(0, register.1),
    };
    let registers: Vec<Wire> = program.registers.iter().enumerate().map(start).collect();
    let shapes = program.draft.tables.iter().zip(&program.lookups);
    let out = Lowered {
        values: program.registers[..fields].to_vec(),
        tables: shapes.map(|(table, lookup)| (table.name.clone(), Shape::of(table, &lookup.key))).collect(),
        ..Lowered::default()
    };
    let (held, hits) = ([registers.clone(), registers], HashSet::new());
    let mut lowering = Lowering { program, chip, out, held, hits, family: None, subject: "" };
    program.order.iter().for_each(|&step| lowering.step(step));
    program.draft.families.iter().for_each(|&family| lowering.answer(family));
    if matches!(chip.core, Core::Rmt(rmt) if rmt.table_sequence) {
        turns::order(&mut lowering.out);
    }
    lowering.out
}

struct Lowering<'a> {
    program: &'a Program,
    chip: &'a Chip,
    out: Lowered,
    /// For each family, the wire that holds each of the program's registers.
    held: [Vec<Wire>; 2],
    /// The values that say whether a lookup hit.
    hits: HashSet<Reg>,
    /// The family of the step at hand.
    family: Option<Family>,
    /// The register or table at hand, after which new values and tables are named.
    subject: &'a str,
}

impl Lowering<'_> {
    fn step(&mut self, step: usize) {
        let program = self.program;
        let only = program.draft.families.first().copied().filter(|_| program.draft.families.len() == 1);
        self.family = program.draft.steps[step].family.or(only);
        let body = &program.bodies[step];
        for &table in &body.tables {
            let lookup = &program.lookups[table];
            self.subject = &program.draft.tables[table].name;
            let when = lookup.when.as_ref().map_or_else(Vec::new, |when| self.tests(when, true));
            let (key, operand) = (self.read(&lookup.key), self.read(&lookup.operand));
            let [hit, data] = [&[lookup.hit][..], &lookup.data]
                .map(|regs| regs.iter().map(|&reg| self.rename(reg)).collect::<Vec<_>>());
            self.out.tables[table].1 = Shape::of(&program.draft.tables[table], &key);
            self.hits.insert(hit[0]);
            let (after, tried_after) = Default::default();
            self.push(when, Action::Lookup { table, key, operand, after, tried_after, hit: hit[0], data });
        }
        // No statement reads what an earlier one wrote, so all of them read the state before the first.
        let mut results: Vec<(Reg, Wire)> = Vec::new();
        for reg in body.statements.iter().map(|statement| statement.destination) {
            if results.iter().all(|result| result.0 != reg) {
                let statements: Vec<&Statement> =
                    body.statements.iter().filter(|s| s.destination == reg).collect();
                results.push((reg, self.assign(reg, &statements)));
            }
        }
        results.into_iter().for_each(|(reg, wire)| self.hold(reg, wire));
    }

    /// The value of `reg` after its `statements`.
    fn assign(&mut self, reg: Reg, statements: &[&Statement]) -> Wire {
        let (name, bits) = &self.program.registers[reg.0];
        self.subject = name;
        let always = statements.iter().rposition(|statement| statement.condition.is_none());
        let mut value = match always {
            Some(index) => self.narrowed(&statements[index].value, *bits).resize(*bits),
            None => self.read(&Wire::of(reg, *bits)),
        };
        for statements in statements[always.map_or(0, |index| index + 1)..].chunks(MOST_CHOICES) {
            let conditions = statements.iter().filter_map(|statement| statement.condition.as_ref());
            let mut conditions: Vec<Vec<Test>> = conditions.map(|when| self.tests(when, true)).collect();
            let in_gateway = |tests: &&Vec<Test>| tests.iter().any(|test| test.judge == Judge::Gateway);
            let on_flags = conditions.iter().flatten().all(|test| test.wire.width() == 1);
            if on_flags && conditions.iter().filter(in_gateway).count() > GATEWAY_ROWS {
                conditions = self.choose(&conditions);
            }
            for (statement, when) in statements.iter().zip(conditions) {
                let (a, with) = self.operands(&statement.value);
                value = self.alu(name.clone(), *bits, when, a, with, value);
            }
        }
        value
    }

    /// Replaces `conditions` on flags by tests of which is the last that holds, as a ternary table finds.
    fn choose(&mut self, conditions: &[Vec<Test>]) -> Vec<Vec<Test>> {
        let mut flags: Vec<&Wire> = Vec::new();
        for test in conditions.iter().flatten() {
            if !flags.contains(&&test.wire) {
                flags.push(&test.wire);
            }
        }
        if flags.len() > MOST_CHOICES {
            return conditions.to_vec();
        }
        let bits = width_of(conditions.len() as u64);
        let mut table = Table::ternary(&format!("{}_choice", self.subject), "", &[("winner", bits)]);
        let mut seen = HashSet::new();
        for (index, tests) in conditions.iter().enumerate().rev() {
            let number = index as u32 + 1;
            let (mut ones, mut zeros) = (0, 0);
            for test in tests {
                let bit = 1 << flags.iter().position(|&flag| *flag == test.wire).unwrap_or(0);
                let holds_at = |flag| (test.value == flag) == test.equal;
                ones |= if holds_at(0) { 0 } else { bit };
                zeros |= if holds_at(1) { 0 } else { bit };
            }
            let entry = Match { value: ones, mask: ones | zeros, priority: number };
            // A later condition hides an equal one.
            if ones & zeros == 0 && seen.insert((ones, zeros)) {
                table.push(entry, &[number.into()]);
            }
        }
        let key = flags.into_iter().fold(Wire::default(), |low, flag| flag.clone().join(low));
        let winner = self.add_table(table, key, Wire::default(), Vec::new());
        (1..=conditions.len() as u64).map(|number| vec![self.test(winner.clone(), number, true)]).collect()
    }

    /// With one ALU level, an RMT stage tests conditions in its gateways.
    fn has_gateways(&self) -> bool {
        self.chip.alu_depth == 1 && matches!(self.chip.core, Core::Rmt(_))
    }

    fn test(&self, wire: Wire, value: u64, equal: bool) -> Test {
        let judge = if wire.width() == 1 && wire.reads().any(|value| self.hits.contains(&value)) {
            Judge::Table
        } else if self.has_gateways() {
            Judge::Gateway
        } else {
            Judge::Alu
        };
        Test { wire, value, equal, judge }
    }

    /// The tests that all hold exactly when `condition` is `wanted`.
    fn tests(&mut self, condition: &Expr, wanted: bool) -> Vec<Test> {
        let constant = |expr: &Expr| if let Expr::Wire(wire) = expr { wire.as_constant() } else { None };
        match condition {
            Expr::Binary(Operator::Both, a, b) if wanted => {
                [self.tests(a, true), self.tests(b, true)].concat()
            }
            Expr::Binary(Operator::Eq, a, b) if a.width() == 1 && constant(b) == Some(0) => {
                self.tests(a, !wanted)
            }
            Expr::Binary(operator @ (Operator::Eq | Operator::Ne), a, b)
                if self.has_gateways() && constant(b).is_some() =>
            {
                let (wire, value) = (self.value(a), constant(b).unwrap_or(0) as u64);
                vec![self.test(wire, value, (*operator == Operator::Eq) == wanted)]
            }
            _ => {
                let mut wire = self.value(condition);
                if wire.width() > 1 && !self.has_gateways() {
                    wire = self.binary(Operator::Ne, wire, Wire::constant(0, 1), 1);
                }
                vec![self.test(wire, 0, !wanted)]
            }
        }
    }

    fn value(&mut self, expr: &Expr) -> Wire {
        self.narrowed(expr, 64)
    }

    /// `expr`, of which only the low `bits` are needed.
    fn narrowed(&mut self, expr: &Expr, bits: u32) -> Wire {
        match self.operands(expr) {
            (a, Some((operator, b))) => self.binary(operator, a, b, bits),
            (a, None) => a,
        }
    }

    /// Computes all of `expr` but its last operation.
    fn operands(&mut self, expr: &Expr) -> (Wire, Option<(Operator, Wire)>) {
        let (operator, a, b) = match expr {
            Expr::Wire(wire) => return (self.read(wire), None),
            Expr::Binary(operator, a, b) => (*operator, self.value(a), self.value(b)),
        };
        if operator != Operator::Pick || self.chip.alu_depth > 1 {
            return (a, Some((operator, b)));
        }
        let word = a.reads().next().map_or(self.subject, |reg| &self.out.values[reg.0].0);
        let name = format!("{}_mask", word.split('.').next().unwrap_or(word));
        let mut table = Table::ternary(&name, "", &[("mask", a.width())]);
        for bit in 0..a.width().min(1 << b.width().min(6)) {
            table.push(Match::prefix(bit.into(), b.width(), b.width()), &[1 << bit]);
        }
        let mask = self.add_table(table, b, a.clone(), Vec::new());
        (self.binary(Operator::And, a, mask, 64), Some((Operator::Ne, Wire::constant(0, 1))))
    }

    /// The low `most` bits of `a operator b`, computed only once however often they are asked for.
    fn binary(&mut self, operator: Operator, a: Wire, b: Wire, most: u32) -> Wire {
        let (bits, with) = (operator.width(a.width(), b.width()).min(most), Some((operator, b)));
        let plain = self.out.ops.iter().filter(|op| op.family == self.family && op.when.is_empty());
        let earlier = plain.rev().find_map(|op| match &op.action {
            Action::Alu { result, a: first, with: second, .. } if *first == a && *second == with => {
                Some(*result).filter(|result| self.out.values[result.0].1 >= bits)
            }
            _ => None,
        });
        match earlier {
            Some(result) => Wire::of(result, bits),
            None => self.alu(self.scratch_name(), bits, Vec::new(), a, with, Wire::default()),
        }
    }

    fn alu(
        &mut self,
        name: String,
        bits: u32,
        when: Vec<Test>,
        a: Wire,
        with: Option<(Operator, Wire)>,
        otherwise: Wire,
    ) -> Wire {
        let result = self.fresh(name, bits);
        self.push(when, Action::Alu { result, a, with, otherwise });
        Wire::of(result, bits)
    }

    /// Looks up a new table of one data field, and returns that field.
    fn add_table(&mut self, mut table: Table, key: Wire, operand: Wire, after: Vec<Reg>) -> Wire {
        while self.out.tables.iter().any(|other| other.0 == table.name) {
            table.name.push('_');
        }
        let (field, bits) = &table.fields[0];
        let hit = self.fresh(format!("{}.hit", table.name), 1);
        let data = self.fresh(format!("{}.{field}", table.name), *bits);
        let (index, result) = (self.out.tables.len(), Wire::of(data, *bits));
        self.out.tables.push((table.name.clone(), Shape::of(&table, &key)));
        self.out.added.push(table);
        let (tried_after, data) = (Vec::new(), vec![data]);
        self.push(Vec::new(), Action::Lookup { table: index, key, operand, after, tried_after, hit, data });
        result
    }

    fn answer(&mut self, family: Family) {
        self.family = Some(family);
        let mut answer = self.held[family as usize][self.program.next_hop.0].clone();
        if self.chip.next_hop_table {
            let suffix =
                if self.program.draft.families.len() > 1 { format!("_{family}") } else { String::new() };
            let (name, bits) = (format!("next_hops{suffix}").to_lowercase(), answer.width());
            let named = self.program.draft.hops.names().len() as u64 + 1;
            let size = if self.program.draft.router { named } else { 1 << bits };
            let mut table = Table::direct(&name, "", &[("entry", NEXT_HOP_ENTRY_BITS)], size);
            // The simulator needs no ports or addresses, so an entry holds its own number.
            (0..size).rev().for_each(|hop| table.insert(hop.into(), &[hop]));
            let after =
                self.out.ops.iter().filter(|op| op.runs_for(family)).map(|op| op.outputs()[0]).collect();
            answer = self.add_table(table, answer, Wire::default(), after).slice(0, bits);
        }
        self.out.answers.push((family, answer));
    }

    /// `wire` in terms of values. A step of both families picks a register that they hold apart.
    fn read(&mut self, wire: &Wire) -> Wire {
        wire.substitute(|reg| {
            let [ipv4, ipv6] = [0, 1].map(|family| self.held[family][reg.0].clone());
            match self.family {
                Some(Family::Ipv6) => ipv6,
                None if ipv4 != ipv6 => {
                    let when = vec![self.test(Wire::of(Field::IsIpv6.reg(), 1), 1, true)];
                    let merged = self.alu(
                        self.program.registers[reg.0].0.clone(),
                        ipv4.width(),
                        when,
                        ipv6,
                        None,
                        ipv4,
                    );
                    self.hold(reg, merged.clone());
                    merged
                }
                _ => ipv4,
            }
        })
    }

    fn hold(&mut self, reg: Reg, wire: Wire) {
        for family in Family::BOTH.into_iter().filter(|&family| self.family.is_none_or(|only| only == family))
        {
            self.held[family as usize][reg.0] = wire.clone();
        }
    }

    /// A new value, which `reg` holds from now on.
    fn rename(&mut self, reg: Reg) -> Reg {
        let (name, bits) = self.program.registers[reg.0].clone();
        let value = self.fresh(name, bits);
        self.hold(reg, Wire::of(value, bits));
        value
    }

    fn fresh(&mut self, name: String, bits: u32) -> Reg {
        self.out.values.push((name, bits));
        Reg(self.out.values.len() - 1)
    }

    fn scratch_name(&self) -> String {
        format!("{}#{}", self.subject, self.out.ops.len())
    }

    fn push(&mut self, when: Vec<Test>, action: Action) {
        self.out.ops.push(Op { family: self.family, when, action });
    }
}
