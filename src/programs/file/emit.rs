//! Writes any program as one file that needs no other.
//!
//! Widths, sizes, priorities and data are all written as numbers, so nothing is left for the reader
//! to work out differently.

use std::io::{self, BufWriter, Write};

use super::cells::Column;
use super::format::VERSION;
use super::merge::merged;
use super::routes::digest;
use crate::base::bits::{is_prefix_mask, wide_mask};
use crate::base::text::{counted, printable};
use crate::base::{Error, Result};
use crate::cram::{Program, Step, Table};
use crate::fib::{Family, Fib};
use crate::pipeline::{self, Key, TableKind, WideMatch};
use crate::programs::built::Built;

/// Writes `built`, which was made from `fib`, as a program file, without the programs in front of it.
pub fn emit(built: &Built, fib: &Fib, out: &mut impl Write) -> Result<()> {
    let whole = merged(built)?;
    if let Some(table) = whole.draft.tables.iter().map(|table| &table.stored).find(|table| table.enormous) {
        return Err(Error::input(format!(
            "cannot write the program: table `{}` has room for {}, too many to build; \
             use a smaller routing table or other parameters",
            table.name,
            counted(table.size, "key")
        )));
    }
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let written = program(built, &whole, fib, &mut out).and_then(|()| out.flush());
    written.map_err(|error| Error::at("cannot write the program", error))
}

fn program(built: &Built, whole: &Program, fib: &Fib, out: &mut impl Write) -> io::Result<()> {
    let draft = &whole.draft;
    let params: String = built.params.iter().map(|(name, value)| format!(" {name}={value}")).collect();
    writeln!(out, "// Written by rmtsim from the program {}", printable(&(built.name.clone() + &params)))?;
    writeln!(out, "(\n    version: {VERSION},\n    name: {},", quote(&built.name))?;
    writeln!(out, "    families: [{}],", joined(&draft.families, |&family| keyword(family).into()))?;
    if draft.router {
        let digests = joined(&draft.families, |&f| format!("{}: \"{}\"", keyword(f), digest(fib, f)));
        writeln!(out, "    built_from: {{{digests}}},")?;
    }
    writeln!(out, "    next_hops: [")?;
    for (name, number) in draft.hops.names().iter().zip(1..) {
        writeln!(out, "        {}, // {number}", quote(name))?;
    }
    writeln!(
        out,
        "    ],\n    registers: {},\n    tables: [",
        widths(draft.registers.iter().map(|(name, bits)| (name, *bits)))
    )?;
    for (one, access) in draft.tables.iter().zip(&whole.lookups) {
        table(one, &Column::all(&access.lookup.key, whole), out)?;
    }
    writeln!(out, "    ],\n    steps: [")?;
    for one in &draft.steps {
        step(one, out)?;
    }
    writeln!(out, "    ],\n)")
}

fn table(written: &Table, columns: &[Column], out: &mut impl Write) -> io::Result<()> {
    let table = &written.stored;
    let kind = match table.kind {
        TableKind::Direct => "Direct".to_owned(),
        TableKind::Hashed => "Exact".to_owned(),
        TableKind::Ternary => "Ternary".to_owned(),
        TableKind::Selector { .. } => return Err(io::Error::other("a file cannot hold a selector")),
        TableKind::Bucketed { index_bits, slots } => {
            format!("Bucketed(index_bits: {index_bits}, slots: {slots})")
        }
        TableKind::Stateful(modify) => format!("Register({modify:?})"),
    };
    let fields = [
        ("name", Some(quote(&table.name))),
        ("kind", Some(kind)),
        ("matched", table.matched.then(|| "true".to_owned())),
        ("key", Some(quote(&written.key))),
        ("when", written.when.as_deref().map(quote)),
        ("operand", written.operand.as_deref().map(quote)),
        ("data", Some(widths(table.fields.iter().map(|field| (&field.name, field.bits))))),
        ("default", table.default.iter().any(|&value| value != 0).then(|| format!("{:?}", table.default))),
        ("size", Some(table.size.to_string())),
    ];
    writeln!(out, "        (")?;
    for (name, value) in fields {
        if let Some(value) = value {
            writeln!(out, "            {name}: {value},")?;
        }
    }
    writeln!(out, "            entries: [")?;
    if table.kind.keyed() {
        for index in 0..table.entries.len() {
            let matcher = table.entries.wide_matcher(index);
            key(columns, &matcher, 0, out)?;
            data(table.entries.data.row(index), table.kind.masked().then_some(matcher.priority), out)?;
        }
    } else {
        indexed_entries(table, columns, out)?;
    }
    writeln!(out, "            ],\n        ),")
}

/// The entries that differ from the default. Equal neighbours become a range of the last key part.
fn indexed_entries(table: &pipeline::Table, columns: &[Column], out: &mut impl Write) -> io::Result<()> {
    let fields = || 0..table.fields.len();
    let cell = |row: usize, field: usize| {
        if row < table.entries.data.len() { table.entries.data.get(row, field) } else { 0 }
    };
    let zero_default = table.default.iter().all(|&value| value == 0);
    let end =
        if zero_default { table.entries.data.len().min(table.size as usize) } else { table.size as usize };
    let last_part = wide_mask(columns.last().map_or(0, |column| column.bits));
    let mut row = 0;
    while row < end {
        let first = row;
        row += 1;
        if fields().any(|field| cell(first, field) != table.default[field]) {
            while row < end
                && row as u128 & last_part != 0
                && fields().all(|f| cell(row, f) == cell(first, f))
            {
                row += 1;
            }
            key(
                columns,
                &WideMatch { value: Key::from(first), mask: Key::MAX, priority: 0 },
                (row - 1 - first) as u128,
                out,
            )?;
            data(fields().map(|field| cell(first, field)), None, out)?;
        }
    }
    Ok(())
}

/// Starts an entry. With `more`, its last key part is a range that takes in as many more values.
fn key(columns: &[Column], key: &WideMatch, more: u128, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"\"")?;
    let mut below: u32 = columns.iter().map(|column| column.bits).sum();
    for column in columns {
        below -= column.bits;
        let all = wide_mask(column.bits);
        let [value, mask] =
            [key.value, key.mask].map(|bits| (bits >> below as usize).wrapping_to::<u128>() & all);
        match column.address {
            _ if below == 0 && more > 0 => write!(out, "{value:#x}..{:#x}", value + more),
            _ if mask == 0 => write!(out, "*"),
            Some(family) if is_prefix_mask(mask, column.bits) => {
                write!(out, "{}/{}", family.address(value << (128 - column.bits)), mask.count_ones())
            }
            _ if mask == all => write!(out, "{value:#x}"),
            _ => write!(out, "{value:#x}&&&{mask:#x}"),
        }?;
        out.write_all(if below > 0 { b", " } else { b"" })?;
    }
    Ok(())
}

/// Ends an entry.
fn data(values: impl Iterator<Item = u64>, priority: Option<u32>, out: &mut impl Write) -> io::Result<()> {
    for (index, value) in values.enumerate() {
        write!(out, "{}{value}", if index == 0 { " => " } else { ", " })?;
    }
    if let Some(priority) = priority {
        write!(out, " @ {priority}")?;
    }
    out.write_all(b"\",\n")
}

fn step(step: &Step, out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "        (\n            name: {},", quote(&step.name))?;
    if let Some(family) = step.family {
        writeln!(out, "            family: {},", keyword(family))?;
    }
    for (field, names) in [("after", &step.after), ("lookups", &step.lookups)] {
        if !names.is_empty() {
            writeln!(out, "            {field}: [{}],", joined(names, |name| quote(name)))?;
        }
    }
    if !step.statements.is_empty() {
        writeln!(out, "            statements: [")?;
        for text in &step.statements {
            writeln!(out, "                {},", quote(text))?;
        }
        writeln!(out, "            ],")?;
    }
    writeln!(out, "        ),")
}

fn keyword(family: Family) -> &'static str {
    match family {
        Family::Ipv4 => "ipv4",
        Family::Ipv6 => "ipv6",
    }
}

/// RON's string escapes are Rust's.
fn quote(text: &str) -> String {
    format!("{text:?}")
}

fn joined<T>(items: &[T], text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<_>>().join(", ")
}

fn widths<'a>(pairs: impl Iterator<Item = (&'a String, u32)>) -> String {
    format!("{{{}}}", joined(&pairs.collect::<Vec<_>>(), |(name, bits)| format!("{}: {bits}", quote(name))))
}
