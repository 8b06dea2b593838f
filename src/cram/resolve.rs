//! Gives each name of a draft its register, and parses its keys, conditions and statements.

use std::collections::HashMap;
use std::ops::Range;

use super::draft::Draft;
use super::flaw::{Flaw, Place, StepPart, TablePart};
use super::program::{Access, Body, Statement};
use super::syntax::Scope;
use crate::base::names::unknown;
use crate::base::text::excerpt;
use crate::pipeline::{self, Field, Key, Lookup, Part, Pipeline, Reg, Register, TableId, TableKind, Wire};

/// The widest key of a table that is neither exact nor ternary, and of any in a file of version 1.
const NARROW_KEY_BITS: u32 = 128;
const MAX_FIELDS: usize = 32;
/// The limits of a bucketed table.
const MAX_INDEX_BITS: u32 = 32;
const MAX_SLOTS: u32 = 256;
const MAX_NEXT_HOP_BITS: u32 = 26;
const MAX_NAME_BYTES: usize = 255;

/// The parts of a [`Program`](super::Program) that come from its text.
pub struct Resolved {
    pub registers: Vec<Register>,
    pub next_hop: Reg,
    pub lookups: Vec<Access>,
    pub bodies: Vec<Body>,
}

pub fn resolve(draft: &Draft) -> Result<Resolved, Flaw> {
    let mut resolver = Resolver::new(draft);
    let next_hop = resolver.declare_registers()?;
    resolver.own = next_hop.0..resolver.registers.len();
    let results: Vec<Results> =
        (0..draft.tables.len()).map(|table| resolver.declare_results(table)).collect::<Result<_, _>>()?;
    resolver.add_spare_names();
    let lookups = results.into_iter().enumerate().map(|(table, results)| resolver.access(table, results));
    let lookups = lookups.collect::<Result<_, _>>()?;
    let steps = Positions::of(draft.steps.iter().map(|step| &step.name));
    let tables = Positions::of(draft.tables.iter().map(|table| &table.stored.name));
    let bodies = (0..draft.steps.len()).map(|step| resolver.body(step, &steps, &tables));
    let bodies = bodies.collect::<Result<_, _>>()?;
    Ok(Resolved { registers: resolver.registers, next_hop, lookups, bodies })
}

/// The registers that a lookup writes.
struct Results {
    hit: Reg,
    data: Vec<Reg>,
}

/// Some names, and where each is first found among them.
struct Positions<'a> {
    names: Vec<&'a String>,
    first: HashMap<&'a String, usize>,
}

impl<'a> Positions<'a> {
    fn of(names: impl Iterator<Item = &'a String>) -> Self {
        let names: Vec<&String> = names.collect();
        Self { first: names.iter().enumerate().rev().map(|(index, &name)| (name, index)).collect(), names }
    }

    fn find(&self, what: &str, name: &String) -> Result<usize, String> {
        self.first.get(name).copied().ok_or_else(|| unknown(what, name, &self.names))
    }
}

struct Resolver<'a> {
    draft: &'a Draft,
    scope: Scope<'a>,
    registers: Vec<Register>,
    /// `next_hop` and the registers that the program declares.
    own: Range<usize>,
}

impl<'a> Resolver<'a> {
    fn new(draft: &'a Draft) -> Self {
        let named = Field::ALL.iter().filter(|field| !field.is_mpls());
        let names = named.map(|field| (field.name().to_owned(), field.wire()));
        let pairs = Field::PAIRS.map(|pair| (pair.name.to_owned(), pair.wire()));
        let register = |field: &Field| Register { name: field.name().to_owned(), bits: field.bits() };
        Self {
            draft,
            scope: Scope { names: names.chain(pairs).collect(), hops: &draft.hops },
            registers: Field::ALL.iter().map(register).collect(),
            own: 0..0,
        }
    }

    /// Adds the names that a program's own take precedence over: the MPLS fields, and `x` for
    /// `x_high ++ x_low`.
    fn add_spare_names(&mut self) {
        let mpls = Field::ALL.iter().filter(|field| field.is_mpls());
        let mut spare: Vec<(String, Wire)> =
            mpls.map(|field| (field.name().to_owned(), field.wire())).collect();
        for (name, high) in &self.scope.names {
            if let Some(stem) = name.strip_suffix("_high")
                && let Some(low) = self.scope.names.get(&format!("{stem}_low"))
            {
                spare.push((stem.to_owned(), high.clone().join(low.clone())));
            }
        }
        for (name, wire) in spare {
            self.scope.names.entry(name).or_insert(wire);
        }
    }

    fn declare(&mut self, name: String, bits: u32) -> Result<Reg, String> {
        if !(1..=64).contains(&bits) {
            return Err(format!("`{name}` has {bits} bits; a register or field has 1 to 64"));
        }
        let reg = Reg(self.registers.len());
        if self.scope.names.insert(name.clone(), Wire::of(reg, bits)).is_some() {
            return Err(format!("the name `{name}` is already taken"));
        }
        self.registers.push(Register { name, bits });
        Ok(reg)
    }

    /// Declares `next_hop`, which a program may widen by declaring it, and then the others.
    fn declare_registers(&mut self) -> Result<Reg, Flaw> {
        let draft = self.draft;
        let own = draft.registers.iter().position(|(name, _)| name == Pipeline::NEXT_HOP);
        let place = own.map_or(Place::Program, Place::Register);
        let bits = own.map_or(draft.hops.bits(), |own| draft.registers[own].1);
        if !(draft.hops.bits()..=MAX_NEXT_HOP_BITS).contains(&bits) {
            let least = draft.hops.bits();
            return Err(place.flaw(draft, format!("the next hop needs {least} to {MAX_NEXT_HOP_BITS} bits")));
        }
        let next_hop =
            self.declare(Pipeline::NEXT_HOP.into(), bits).map_err(|cause| place.flaw(draft, cause))?;
        for (index, (name, bits)) in
            draft.registers.iter().enumerate().filter(|&(index, _)| Some(index) != own)
        {
            let declared = check_name(name).and_then(|()| self.declare(name.clone(), *bits));
            declared.map_err(|cause| Place::Register(index).flaw(draft, cause))?;
        }
        Ok(next_hop)
    }

    fn declare_results(&mut self, index: usize) -> Result<Results, Flaw> {
        let (draft, table) = (self.draft, &self.draft.tables[index].stored);
        let flaw = |part, cause: String| Place::Table(index, part).flaw(draft, cause);
        check_name(&table.name).map_err(|cause| flaw(TablePart::Whole, cause))?;
        if table.fields.len() > MAX_FIELDS {
            return Err(flaw(TablePart::Whole, format!("it may have {MAX_FIELDS} data fields")));
        }
        let hit = self.declare(format!("{}.hit", table.name), 1);
        let hit = hit.map_err(|_| flaw(TablePart::Whole, "two tables have this name".into()))?;
        let mut data = Vec::new();
        for (position, field) in table.fields.iter().enumerate() {
            let name = format!("{}.{}", table.name, field.name);
            let declared = check_name(&field.name).and_then(|()| self.declare(name, field.bits));
            data.push(declared.map_err(|cause| flaw(TablePart::Field(position), cause))?);
        }
        Ok(Results { hit, data })
    }

    fn access(&self, index: usize, Results { hit, data }: Results) -> Result<Access, Flaw> {
        let (table, scope) = (&self.draft.tables[index], &self.scope);
        let flaw = |part, cause: String| Place::Table(index, part).flaw(self.draft, cause);
        if let Some(cause) = &table.flaw {
            return Err(flaw(TablePart::Whole, cause.clone()));
        }
        let key = self.key(&table.key, table.stored.kind);
        let key = key.map_err(|cause| flaw(TablePart::Key, format!("key `{}`: {cause}", table.key)))?;
        let text = table.operand.as_deref().unwrap_or("");
        let operand = scope.wire(text, 64);
        let operand =
            operand.map_err(|cause| flaw(TablePart::Operand, format!("operand `{text}`: {cause}")))?;
        let mut when = None;
        if let Some(text) = &table.when {
            when = Some(
                scope.condition(text).map_err(|cause| flaw(TablePart::When, format!("`{text}`: {cause}")))?,
            );
        }
        check_shape(&table.stored, key.width()).map_err(|cause| flaw(TablePart::Whole, cause))?;
        Ok(Access { when, lookup: Lookup { table: TableId::new(index), key, operand, hit, data } })
    }

    fn key(&self, text: &str, kind: TableKind) -> Result<Wire, String> {
        let may_be_wide = matches!(kind, TableKind::Hashed | TableKind::Ternary);
        let key = self.scope.wire(text, if may_be_wide { Key::BITS as u32 } else { NARROW_KEY_BITS })?;
        if self.draft.version_one && key.width() > NARROW_KEY_BITS {
            let bits = key.width();
            return Err(format!(
                "it has {bits} bits, and the limit is {NARROW_KEY_BITS}; `version: 2` takes more"
            ));
        }
        Ok(key)
    }

    fn body(&self, index: usize, steps: &Positions, tables: &Positions) -> Result<Body, Flaw> {
        let (draft, step) = (self.draft, &self.draft.steps[index]);
        let flaw = |part, cause: String| Place::Step(index, part).flaw(draft, cause);
        if steps.first[&step.name] != index {
            return Err(flaw(StepPart::Whole, "two steps have this name".into()));
        }
        if let Some(family) = step.family.filter(|family| !draft.families.contains(family)) {
            let cause = format!("it is for {family}, which is not one of the program's families");
            return Err(flaw(StepPart::Whole, cause));
        }
        let mut body = Body::default();
        for (position, name) in step.after.iter().enumerate() {
            body.after
                .push(steps.find("step", name).map_err(|cause| flaw(StepPart::After(position), cause))?);
        }
        for (position, name) in step.lookups.iter().enumerate() {
            body.tables
                .push(tables.find("table", name).map_err(|cause| flaw(StepPart::Lookup(position), cause))?);
        }
        for (position, text) in step.statements.iter().enumerate() {
            body.statements
                .push(self.statement(text).map_err(|cause| flaw(StepPart::Statement(position), cause))?);
        }
        Ok(body)
    }

    fn statement(&self, text: &str) -> Result<Statement, String> {
        let statement = self.scope.statement(text)?;
        if statement.value.operators() > 1 {
            return Err("a value may have one operator; compute the rest in an earlier step".into());
        }
        for &part in &statement.target.0 {
            let Part::Bits { reg, .. } = part else { return Err("a constant cannot be written".into()) };
            let name = &self.registers[reg.0].name;
            match Field::of(reg).filter(|field| field.is_writable()) {
                Some(_) if self.draft.version_one => {
                    return Err(format!("`{name}` is read-only; `version: 2` can write header fields"));
                }
                None if !self.own.contains(&reg.0) => {
                    return Err(format!("`{name}` is read-only; declare a register for the result"));
                }
                _ => {}
            }
        }
        Ok(statement)
    }
}

/// The rules that a table's kind sets for its key, size and fields.
fn check_shape(table: &pipeline::Table, key_bits: u32) -> Result<(), String> {
    match table.kind {
        TableKind::Direct | TableKind::Stateful(_) if key_bits < 64 && table.size > 1 << key_bits => {
            Err(format!("a key of {key_bits} bits cannot reach its {} entries", table.size))
        }
        TableKind::Stateful(_) if table.fields.len() != 1 => {
            Err("a register table has exactly one data field".into())
        }
        TableKind::Bucketed { index_bits, slots }
            if index_bits > MAX_INDEX_BITS || index_bits >= key_bits || !(1..=MAX_SLOTS).contains(&slots) =>
        {
            let index = format!("up to {MAX_INDEX_BITS} index bits that leave some of the key over");
            Err(format!("it needs 1 to {MAX_SLOTS} slots, and {index}"))
        }
        kind if kind.keyed() && key_bits == 0 => Err("it needs a key".into()),
        _ => Ok(()),
    }
}

fn check_name(name: &str) -> Result<(), String> {
    let word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if name.len() > MAX_NAME_BYTES {
        Err(format!(
            "{} is too long for a name, which has {MAX_NAME_BYTES} characters at most",
            excerpt(name)
        ))
    } else if word && name.starts_with(|c: char| !c.is_ascii_digit()) && name != "if" {
        Ok(())
    } else {
        Err(format!("`{name}` cannot be a name: use letters, digits and `_`, and start with a letter"))
    }
}
