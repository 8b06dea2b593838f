//! From a file to a program, in two rounds.
//!
//! The first validates the whole program with empty tables, which gives the parts of each key. The
//! second fills the tables of the chosen families and validates again, now for the entries.

use super::cells::{Column, data_value};
use super::entries::{self, Budget, Filling};
use super::format::{TableSpec, Text, Width};
use super::{Source, routes, subset};
use crate::base::{Error, Result};
use crate::cram::{Draft, Flaw, Kind, Place, Program, Step, Table};
use crate::fib::{Family, Fib, Hops};

pub fn program(source: &Source, fib: &Fib, families: &[Family]) -> Result<Program> {
    let spec = &source.spec;
    let outline = outline(source, fib)?.validate().map_err(|flaw| locate(source, flaw))?;
    let keys: Vec<Vec<Column>> = outline.lookups.iter().map(|l| Column::all(&l.key, &outline)).collect();
    let mut draft = outline.draft.clone();
    let kept = subset::keep(&mut draft, &outline, families);
    draft.router = spec.router
        || families.iter().all(|&family| spec.built_from.get(&family) == Some(&routes::digest(fib, family)));

    let mut budget = Budget::default();
    let mut origins = Vec::new();
    for (table, &index) in draft.tables.iter_mut().zip(&kept.tables) {
        let filling =
            Filling { source, spec: &spec.tables[index], columns: &keys[index], hops: &outline.draft.hops };
        prepare(table, &filling, &mut budget).map_err(|cause| filling.error(cause))?;
        origins.push(match filling.spec.routes {
            Some(which) => routes::fill(table, &filling, which, fib, families, &mut budget)
                .map(|()| Vec::new())
                .map_err(|cause| filling.error(cause))?,
            None => entries::fill(table, &filling, &mut budget)?,
        });
        if let Some(size) = filling.spec.size.filter(|&size| table.size > size) {
            return Err(filling.error(format!("it has {} entries, but a `size` of {size}", table.size)));
        }
    }
    draft.validate().map_err(|flaw| {
        let place = match flaw.place {
            Place::Entry(table, entry) if entry < origins[table].len() => {
                let spec = &spec.tables[kept.tables[table]];
                return entries::error(source, spec, origins[table][entry], flaw.message);
            }
            Place::Table(table) | Place::Entry(table, _) => Place::Table(kept.tables[table]),
            Place::Step(step) => Place::Step(kept.steps[step]),
            Place::Statement(step, index) => Place::Statement(kept.steps[step], index),
            other => other,
        };
        locate(source, Flaw { place, ..flaw })
    })
}

/// The program with no entries.
fn outline(source: &Source, fib: &Fib) -> Result<Draft> {
    let spec = &source.spec;
    let mut hops = if source.uses_routes() { fib.hops.clone() } else { Hops::default() };
    for name in &spec.next_hops {
        hops.intern(name);
    }
    let mut draft = Draft::new(source.families.clone(), hops);
    for (name, width) in &spec.registers.0 {
        draft.register(name, bits(*width, &draft.hops));
    }
    for table in &spec.tables {
        draft.table(empty_table(source, table, &draft.hops)?);
    }
    let texts = |texts: &[Text]| texts.iter().map(|text| text.text.clone()).collect();
    draft.steps.extend(spec.steps.iter().map(|step| Step {
        name: step.name.text.clone(),
        family: step.family,
        after: texts(&step.after),
        lookups: texts(&step.lookups),
        statements: texts(&step.statements),
    }));
    Ok(draft)
}

fn bits(width: Width, hops: &Hops) -> u32 {
    match width {
        Width::Bits(bits) => bits,
        Width::NextHop => hops.bits(),
    }
}

fn empty_table(source: &Source, spec: &TableSpec, hops: &Hops) -> Result<Table> {
    let fields: Vec<(&str, u32)> = spec.data.0.iter().map(|(name, w)| (&**name, bits(*w, hops))).collect();
    let mut table = Table::new(&spec.name, spec.kind.kind(), &spec.key, &fields, spec.size.unwrap_or(0));
    table.matched = spec.matched;
    table.when = spec.when.as_deref().map(str::to_owned);
    table.operand = spec.operand.as_deref().map(str::to_owned);
    if let Some(first) = spec.default.first().filter(|_| spec.default.len() != fields.len()) {
        let cause = format!("`default` needs one value for each of its {} data fields", fields.len());
        return Err(source.table_error(spec, first, cause));
    }
    for ((value, text), field) in table.default.iter_mut().zip(&spec.default).zip(&spec.data.0) {
        *value = data_value(text, field, hops).map_err(|cause| source.table_error(spec, text, cause))?;
    }
    Ok(table)
}

/// Gives a table the size that its key implies, and sets directly indexed entries to the default.
fn prepare(table: &mut Table, filling: &Filling, budget: &mut Budget) -> Result<(), String> {
    let key_bits: u32 = filling.columns.iter().map(|column| column.bits).sum();
    table.size = match (filling.spec.size, table.kind) {
        (Some(size), _) => size,
        (None, Kind::Hashed | Kind::Ternary) => 0,
        (None, Kind::Bucketed { index_bits, slots }) => u64::from(slots) << index_bits,
        (None, Kind::Direct | Kind::Stateful(_)) => 1u64
            .checked_shl(key_bits)
            .ok_or_else(|| format!("with a key of {key_bits} bits it needs a `size`, or another kind"))?,
    };
    let bits = table.size.saturating_mul(table.data_bits().max(1).into());
    table.enormous = bits > Table::MAX_BITS;
    if table.kind.keyed() || table.enormous {
        return Ok(());
    }
    budget.take_bits(bits)?;
    if table.default.iter().any(|&value| value != 0) {
        table.data.grow(table.size as usize);
        (0..table.size as usize).for_each(|row| table.data.set(row, table.default.iter().copied()));
    }
    Ok(())
}

/// The error for `flaw`, on the line of the very text that it quotes where there is one.
fn locate(source: &Source, flaw: Flaw) -> Error {
    let spec = &source.spec;
    let quoted = |lead: &str, text: &Text| flaw.message.contains(&format!("{lead} `{}`", text.text));
    let text = match flaw.place {
        Place::Program => return super::error_at(&source.path, 1, flaw.message),
        Place::Register(register) => &spec.registers.0[register].0,
        Place::Table(table) | Place::Entry(table, _) => {
            let table = &spec.tables[table];
            let mut fields = table.data.0.iter().map(|field| &field.0);
            let whole = |field: &Text| flaw.message.contains(&format!("`{}.{}`", &*table.name, &**field));
            (Some(&table.key).filter(|key| quoted("key", key)))
                .or(table.operand.as_ref().filter(|operand| quoted("operand", operand)))
                .or(table.when.as_ref().filter(|when| quoted(":", when)))
                .or_else(|| fields.rfind(|field| whole(field) || quoted(":", field)))
                .unwrap_or(&table.name)
        }
        Place::Step(step) => {
            let step = &spec.steps[step];
            (step.after.iter().find(|name| quoted("unknown step", name)))
                .or_else(|| {
                    step.lookups.iter().rfind(|t| quoted("unknown table", t) || quoted("looks up", t))
                })
                .unwrap_or(&step.name)
        }
        Place::Statement(step, index) => &spec.steps[step].statements[index],
    };
    source.error(text, flaw.message)
}
