//! Lowers a program's steps to operations of one ALU level each.
//!
//! Wiring is free, so a plain assignment only renames bits. So is making an operation conditional on
//! some single bits, such as a lookup's hit. Three of a chip's rules add tables:
//!
//! - With one ALU level, picking a bit out of a word takes a ternary table of masks.
//! - Where more comparisons than the chip's `conditions` choose a register's value, a ternary table
//!   finds the one that wins.
//! - The next-hop table comes after everything else that a family's packets do.

use super::Shape;
use super::op::{Action, Flag, Lowered, Op};
use crate::base::bits::width_of;
use crate::chip::Chip;
use crate::cram::{Expr, Field, Match, Operator, Program, Reg, Statement, Table, Wire};
use crate::fib::Family;

/// A next-hop entry is assumed to hold a 9-bit port and a 48-bit address.
const NEXT_HOP_ENTRY_BITS: u32 = 57;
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
        tables: shapes
            .map(|(table, lookup)| (table.name.clone(), Shape::of(table, lookup.key.width())))
            .collect(),
        ..Lowered::default()
    };
    let mut lowering =
        Lowering { program, chip, out, held: [registers.clone(), registers], family: None, subject: "" };
    program.order.iter().for_each(|&step| lowering.step(step));
    program.draft.families.iter().for_each(|&family| lowering.answer(family));
    lowering.out
}

struct Lowering<'a> {
    program: &'a Program,
    chip: &'a Chip,
    out: Lowered,
    /// For each family, the wire that holds each of the program's registers.
    held: [Vec<Wire>; 2],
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
            let when = lookup.when.as_ref().map_or_else(Vec::new, |when| self.flags(when, true));
            let (key, operand) = (self.read(&lookup.key), self.read(&lookup.operand));
            let [hit, data] = [&[lookup.hit][..], &lookup.data]
                .map(|regs| regs.iter().map(|&reg| self.rename(reg)).collect::<Vec<_>>());
            self.push(when, Action::Lookup { table, key, operand, after: Vec::new(), hit: hit[0], data });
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
            Some(index) => self.value(&statements[index].value).resize(*bits),
            None => self.read(&Wire::of(reg, *bits)),
        };
        for statements in statements[always.map_or(0, |index| index + 1)..].chunks(MOST_CHOICES) {
            let conditions = statements.iter().filter_map(|statement| statement.condition.as_ref());
            let comparisons = conditions.clone().filter(|condition| !is_free(condition)).count();
            let mut conditions: Vec<Vec<Flag>> =
                conditions.map(|condition| self.flags(condition, true)).collect();
            if comparisons > self.chip.conditions.max(1) as usize {
                conditions = self.choose(conditions);
            }
            for (statement, when) in statements.iter().zip(conditions) {
                let (a, with) = self.operands(&statement.value);
                value = self.alu(name.clone(), *bits, when, a, with, value);
            }
        }
        value
    }

    /// Replaces `conditions` by tests of which one is the last that holds, as a ternary table finds.
    fn choose(&mut self, conditions: Vec<Vec<Flag>>) -> Vec<Vec<Flag>> {
        let count = conditions.len() as u32;
        let (mut key, mut none_holds) = (Wire::default(), 0);
        for (position, mut flags) in conditions.into_iter().enumerate() {
            if flags.len() > 1 {
                let [no, yes] = [0, 1].map(|bit| Wire::constant(bit, 1));
                flags = vec![Flag { bit: self.alu(self.scratch_name(), 1, flags, yes, None, no), set: true }];
            }
            key = flags[0].bit.clone().join(key);
            none_holds |= u128::from(!flags[0].set) << position;
        }
        let bits = width_of(count.into());
        let mut table = Table::ternary(&format!("{}_choice", self.subject), "", &[("winner", bits)]);
        for position in 0..count {
            table.push(
                Match::prefix(none_holds ^ 1 << position, count - position, count),
                &[u64::from(position) + 1],
            );
        }
        let winner = self.add_table(table, key, Wire::default(), Vec::new());
        let is = |number| Flag {
            bit: self.binary(Operator::Eq, winner.clone(), Wire::constant(number, bits)),
            set: true,
        };
        (1..=count.into()).map(is).map(|flag| vec![flag]).collect()
    }

    /// The flags that all hold exactly when `condition` is `wanted`.
    fn flags(&mut self, condition: &Expr, wanted: bool) -> Vec<Flag> {
        match condition {
            Expr::Binary(Operator::Both, a, b) if wanted => {
                [self.flags(a, true), self.flags(b, true)].concat()
            }
            Expr::Binary(Operator::Eq, a, b) if a.width() == 1 && is_zero(b) => self.flags(a, !wanted),
            _ => {
                let value = self.value(condition);
                let bit = if value.width() == 1 {
                    value
                } else {
                    self.binary(Operator::Ne, value, Wire::constant(0, 1))
                };
                vec![Flag { bit, set: wanted }]
            }
        }
    }

    fn value(&mut self, expr: &Expr) -> Wire {
        match self.operands(expr) {
            (a, Some((operator, b))) => self.binary(operator, a, b),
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
        (self.binary(Operator::And, a, mask), Some((Operator::Ne, Wire::constant(0, 1))))
    }

    /// `a operator b`, computed only once however often it is asked for.
    fn binary(&mut self, operator: Operator, a: Wire, b: Wire) -> Wire {
        let (bits, with) = (operator.width(a.width(), b.width()), Some((operator, b)));
        let plain = self.out.ops.iter().filter(|op| op.family == self.family && op.when.is_empty());
        let earlier = plain.rev().find_map(|op| match &op.action {
            Action::Alu { result, a: first, with: second, .. } if *first == a && *second == with => {
                Some(*result)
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
        when: Vec<Flag>,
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
        self.out.tables.push((table.name.clone(), Shape::of(&table, key.width())));
        self.out.added.push(table);
        self.push(Vec::new(), Action::Lookup { table: index, key, operand, after, hit, data: vec![data] });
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
                    let when = vec![Flag { bit: Wire::of(Field::IsIpv6.reg(), 1), set: true }];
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
        format!("{}#{}", self.subject, self.out.values.len())
    }

    fn push(&mut self, when: Vec<Flag>, action: Action) {
        self.out.ops.push(Op { family: self.family, when, action });
    }
}

fn is_zero(expr: &Expr) -> bool {
    matches!(expr, Expr::Wire(wire) if wire.as_constant() == Some(0))
}

/// Whether `condition` only looks at single bits.
fn is_free(condition: &Expr) -> bool {
    match condition {
        Expr::Wire(wire) => wire.width() == 1,
        Expr::Binary(Operator::Both, a, b) => is_free(a) && is_free(b),
        Expr::Binary(Operator::Eq, a, b) => is_zero(b) && is_free(a),
        Expr::Binary(..) => false,
    }
}
