//! The plain interpreter, which defines what a program means. It knows no chip.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::{Expr, Field, Kind, Program};
use crate::base::bits::mask;
use crate::fib::{Family, NextHop};

/// Runs a program one packet and one step at a time.
pub struct Interpreter<'a> {
    program: &'a Program,
    /// For each table and each of its masks, the entry that has each value.
    entries: Vec<BTreeMap<u128, HashMap<u128, usize>>>,
    /// The stateful entries that packets have changed, by pipe, table and index.
    state: HashMap<(usize, usize, u128), u64>,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        let entries = program.draft.tables.iter().map(|table| {
            let mut by_mask: BTreeMap<u128, HashMap<u128, usize>> = BTreeMap::new();
            for entry in 0..table.keys.len() {
                let key = table.matcher(entry);
                by_mask.entry(key.mask).or_default().insert(key.value, entry);
            }
            by_mask
        });
        Self { program, entries: entries.collect(), state: HashMap::new() }
    }

    /// The answer for a packet of `family` in `pipe`, whose fields `header` gives.
    pub fn run(&mut self, family: Family, pipe: usize, header: impl Fn(Field) -> u64) -> NextHop {
        let program = self.program;
        let mut registers: Vec<u64> = Field::ALL.iter().map(|&field| header(field)).collect();
        registers.resize(program.registers.len(), 0);
        for &step in &program.order {
            if program.draft.steps[step].family.is_some_and(|only| only != family) {
                continue;
            }
            for &table in &program.bodies[step].tables {
                let found = self.look_up(table, pipe, &registers);
                let lookup = &program.lookups[table];
                registers[lookup.hit.0] = found.is_some().into();
                let data = found.as_ref().unwrap_or(&program.draft.tables[table].default);
                lookup.data.iter().zip(data).for_each(|(reg, &value)| registers[reg.0] = value);
            }
            for statement in &program.bodies[step].statements {
                if holds(&statement.condition, &registers) {
                    let reg = statement.destination.0;
                    registers[reg] = statement.value.evaluate(&registers) & mask(program.registers[reg].1);
                }
            }
        }
        NextHop(registers[program.next_hop.0] as u32)
    }

    fn look_up(&mut self, index: usize, pipe: usize, registers: &[u64]) -> Option<Vec<u64>> {
        let (table, lookup) = (&self.program.draft.tables[index], &self.program.lookups[index]);
        let key = lookup.key.read(registers);
        if !holds(&lookup.when, registers) || (!table.kind.keyed() && key >= table.size.into()) {
            return None;
        }
        let row = |row: usize| match row < table.data.len() {
            true => table.data.row(row).collect(),
            false => vec![0; table.fields.len()],
        };
        match table.kind {
            Kind::Direct => Some(row(key as usize)),
            Kind::Stateful(modify) => {
                let value = self.state.entry((pipe, index, key)).or_insert_with(|| row(key as usize)[0]);
                *value = modify.apply(*value, lookup.operand.read(registers) as u64, table.data_bits());
                Some(vec![*value])
            }
            Kind::Hashed | Kind::Ternary | Kind::Bucketed { .. } => {
                let matching =
                    self.entries[index].iter().filter_map(|(mask, values)| values.get(&(key & mask)));
                matching
                    .min_by_key(|&&entry| (Reverse(table.matcher(entry).priority), entry))
                    .map(|&e| row(e))
            }
        }
    }
}

fn holds(condition: &Option<Expr>, registers: &[u64]) -> bool {
    condition.as_ref().is_none_or(|condition| condition.evaluate(registers) != 0)
}
