//! From a file to a program, in two rounds.
//!
//! The first validates the whole program with empty tables, which gives the parts of each key. The
//! second fills the tables of the chosen families and validates again, now for the entries.

use super::allowance::Allowance;
use super::cells::{Column, data_values};
use super::filling::{self, Filling};
use super::format::{Pairs, TableSpec, Text, Width};
use super::source::{Source, error_at};
use super::{entries, routes, subset};
use crate::base::{Error, Result};
use crate::cram::{Draft, Flaw, Place, Program, Step, StepPart, Table, TablePart};
use crate::fib::{Family, Fib, Hops};
use crate::pipeline::{self, TableKind};

pub fn program(
    source: &Source,
    fib: &Fib,
    families: &[Family],
    warnings: &mut Vec<String>,
) -> Result<Program> {
    let spec = &source.spec;
    let outline = outline(source, fib)?.validate().map_err(|flaw| locate(source, flaw))?;
    let keys: Vec<Vec<Column>> =
        outline.lookups.iter().map(|access| Column::all(&access.lookup.key, &outline)).collect();
    let mut draft = outline.draft.clone();
    let kept = subset::keep(&mut draft, &outline, families);
    draft.router = spec.router
        || families.iter().all(|&family| spec.built_from.get(&family) == Some(&routes::digest(fib, family)));

    let mut allowance = Allowance::default();
    let mut origins = Vec::new();
    for (table, &index) in draft.tables.iter_mut().zip(&kept.tables) {
        let filling =
            Filling { source, spec: &spec.tables[index], columns: &keys[index], hops: &outline.draft.hops };
        let size = source.amount(&filling.spec.size)?;
        prepare(&mut table.stored, size, &filling, &mut allowance).map_err(|cause| filling.error(cause))?;
        origins.push(match filling.spec.routes {
            Some(which) => routes::fill(table, &filling, which, fib, families, &mut allowance)
                .map(|()| Vec::new())
                .map_err(|cause| filling.error(cause))?,
            None => entries::fill(table, &filling, &mut allowance, warnings)?,
        });
        if let Some(size) = size.filter(|&size| table.stored.size > size) {
            return Err(
                filling.error(format!("it has {} entries, but a `size` of {size}", table.stored.size))
            );
        }
    }
    draft.validate().map_err(|flaw| {
        let place = match flaw.place {
            Place::Table(table, TablePart::Entry(entry)) if entry < origins[table].len() => {
                let spec = &spec.tables[kept.tables[table]];
                return filling::error(source, spec, origins[table][entry], flaw.message);
            }
            Place::Table(table, part) => Place::Table(kept.tables[table], part),
            // Leaving steps out changes what the others wait for.
            Place::Step(step, StepPart::After(_)) => Place::Step(kept.steps[step], StepPart::Whole),
            Place::Step(step, part) => Place::Step(kept.steps[step], part),
            other => other,
        };
        locate(source, Flaw { place, ..flaw })
    })
}

/// The program with no entries.
fn outline(source: &Source, fib: &Fib) -> Result<Draft> {
    let spec = &source.spec;
    // A program that was written out lists a table's next hops, and the table says which are groups.
    let lists_them = || spec.next_hops.iter().map(|name| &name.text).eq(fib.hops.names());
    let mut hops = if source.uses_routes() || lists_them() { fib.hops.clone() } else { Hops::default() };
    for name in &spec.next_hops {
        hops.intern(name);
    }
    let mut draft = Draft::new(source.families.clone(), hops);
    (draft.vrfs, draft.version_one) = (fib.vrfs.is_some(), spec.version.0 == 1);
    for half in halves(&spec.registers, draft.hops.bits()) {
        draft.register(&half.name, half.bits);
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

/// A register or a data field, or one half of a wide one.
struct Half<'a> {
    written: &'a Text,
    name: String,
    bits: u32,
}

fn halves(declared: &Pairs<Width>, next_hop_bits: u32) -> Vec<Half<'_>> {
    let mut all = Vec::new();
    for (written, width) in &declared.0 {
        let widths = width.halves(next_hop_bits);
        let suffixes = if widths.len() == 1 { &[""][..] } else { &["_high", "_low"] };
        let half = |(bits, suffix)| Half { written, name: format!("{}{suffix}", written.text), bits };
        all.extend(widths.into_iter().zip(suffixes).map(half));
    }
    all
}

fn empty_table(source: &Source, spec: &TableSpec, hops: &Hops) -> Result<Table> {
    let halves = halves(&spec.data, hops.bits());
    let fields: Vec<(&str, u32)> = halves.iter().map(|half| (half.name.as_str(), half.bits)).collect();
    let size = source.amount(&spec.size)?.or(source.amount(&spec.reserve)?).unwrap_or(0);
    let mut table = Table::new(&spec.name, spec.kind.kind(), &spec.key, &fields, size);
    table.stored.matched = spec.matched;
    table.when = spec.when.as_deref().map(str::to_owned);
    table.operand = spec.operand.as_deref().map(str::to_owned);
    let Some(first) = spec.default.first() else { return Ok(table) };
    if spec.default.len() != spec.data.0.len() {
        let cause = format!("`default` needs one value for each of its {} data fields", spec.data.0.len());
        return Err(source.table_error(spec, first, cause));
    }
    table.stored.default.clear();
    for (text, field) in spec.default.iter().zip(&spec.data.0) {
        let added = data_values(text, field, hops, &mut table.stored.default);
        added.map_err(|cause| source.table_error(spec, text, cause))?;
    }
    Ok(table)
}

/// Gives a table with no `size` the one that its key implies, and sets directly indexed entries to the default.
fn prepare(
    table: &mut pipeline::Table,
    size: Option<u64>,
    filling: &Filling,
    allowance: &mut Allowance,
) -> Result<(), String> {
    let key_bits: u32 = filling.columns.iter().map(|column| column.bits).sum();
    table.size = match (size, table.kind) {
        (None, TableKind::Bucketed { index_bits, slots }) => u64::from(slots) << index_bits,
        (None, TableKind::Direct | TableKind::Stateful(_)) => 1u64
            .checked_shl(key_bits)
            .ok_or_else(|| format!("with a key of {key_bits} bits it needs a `size`, or another kind"))?,
        _ => table.size,
    };
    let bits = table.size.saturating_mul(table.data_bits().max(1).into());
    table.enormous = bits > pipeline::Table::MAX_BITS;
    if table.kind.keyed() || table.enormous {
        return Ok(());
    }
    allowance.take_bits(bits)?;
    if table.default.iter().any(|&value| value != 0) {
        table.fill(0..table.size as usize, &table.default.clone());
    }
    Ok(())
}

/// The error for `flaw`, on the line of the text that it is about.
fn locate(source: &Source, flaw: Flaw) -> Error {
    let spec = &source.spec;
    let text = match flaw.place {
        Place::Program => return error_at(&source.path, 1, flaw.message),
        Place::Register(register) => halves(&spec.registers, 1)[register].written,
        Place::Table(table, part) => {
            let table = &spec.tables[table];
            let text = match part {
                TablePart::Key => Some(&table.key),
                TablePart::When => table.when.as_ref(),
                TablePart::Operand => table.operand.as_ref(),
                TablePart::Field(field) => Some(halves(&table.data, 1)[field].written),
                TablePart::Whole | TablePart::Entry(_) => None,
            };
            text.unwrap_or(&table.name)
        }
        Place::Step(step, part) => match (&spec.steps[step], part) {
            (step, StepPart::Whole) => &step.name,
            (step, StepPart::After(index)) => &step.after[index],
            (step, StepPart::Lookup(index)) => &step.lookups[index],
            (step, StepPart::Statement(index)) => &step.statements[index],
        },
    };
    source.error(text, flaw.message)
}
