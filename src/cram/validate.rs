//! From a draft to a program: names are resolved, and tables and statements checked.

use std::collections::HashMap;

use rustc_hash::FxHashSet;

use super::program::{Body, Lookup, Statement};
use super::syntax::Scope;
use super::{Draft, Field, Kind, Part, Program, Reg, Step, Table, Wire, dependencies};
use crate::base::Error;
use crate::base::bits::wide_mask;
use crate::base::names::unknown;

/// The most registers, tables or steps in a program, and the most statements.
const MAX_ITEMS: usize = 4096;
const MAX_KEY_BITS: u32 = 128;
const MAX_FIELDS: usize = 32;
const MAX_NEXT_HOP_BITS: u32 = 26;

/// The part of a draft that a mistake is in, by position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Program,
    Register(usize),
    Table(usize),
    /// A table, and one of its entries.
    Entry(usize, usize),
    Step(usize),
    /// A step, and one of its statements.
    Statement(usize, usize),
}

/// A mistake in a draft. The message names the registers, tables or steps at fault.
#[derive(Debug, Clone)]
pub struct Flaw {
    pub place: Place,
    pub message: String,
}

impl From<Flaw> for Error {
    fn from(flaw: Flaw) -> Self {
        Error::input(flaw.message)
    }
}

impl Place {
    pub(super) fn flaw(self, draft: &Draft, cause: impl std::fmt::Display) -> Flaw {
        let name = match self {
            Place::Program => "the program".to_owned(),
            Place::Register(register) => format!("register `{}`", draft.registers[register].0),
            Place::Table(table) | Place::Entry(table, _) => format!("table `{}`", draft.tables[table].name),
            Place::Step(step) => format!("step `{}`", draft.steps[step].name),
            Place::Statement(step, index) => {
                let text: String = draft.steps[step].statements[index].chars().take(120).collect();
                format!("step `{}`, statement `{text}`", draft.steps[step].name)
            }
        };
        Flaw { place: self, message: format!("{name}: {cause}") }
    }
}

impl Draft {
    /// Checks the draft against the model's rules.
    pub(crate) fn validate(mut self) -> Result<Program, Flaw> {
        let statements = self.steps.iter().map(|step| step.statements.len()).sum();
        if [self.registers.len(), self.tables.len(), self.steps.len(), statements]
            .iter()
            .any(|&n| n > MAX_ITEMS)
        {
            let cause = format!("it may have {MAX_ITEMS} each of registers, tables, steps and statements");
            return Err(Place::Program.flaw(&self, cause));
        }
        let mut resolver = Resolver::new(&self);
        let next_hop = resolver.declare_registers()?;
        let writable = next_hop.0..resolver.registers.len();
        let results = resolver.declare_results()?;
        let mut lookups = Vec::new();
        for (index, (hit, data)) in results.into_iter().enumerate() {
            let lookup = resolver.lookup(&self.tables[index], hit, data);
            let lookup = lookup.map_err(|cause| Place::Table(index).flaw(&self, cause))?;
            check_entries(&self.tables[index], lookup.key.width())
                .map_err(|(entry, cause)| Place::Entry(index, entry).flaw(&self, cause))?;
            lookups.push(lookup);
        }
        let bodies =
            (0..self.steps.len()).map(|step| resolver.body(step, &writable)).collect::<Result<_, _>>()?;
        let registers = resolver.registers;
        for (table, lookup) in self.tables.iter_mut().zip(&lookups) {
            table.masks.iter_mut().for_each(|entry| entry.0 &= wide_mask(lookup.key.width()));
        }
        let mut program = Program { draft: self, registers, next_hop, lookups, bodies, order: Vec::new() };
        program.order = dependencies::check(&program)?;
        Ok(program)
    }
}

struct Resolver<'a> {
    draft: &'a Draft,
    scope: Scope<'a>,
    registers: Vec<(String, u32)>,
}

impl<'a> Resolver<'a> {
    fn new(draft: &'a Draft) -> Self {
        let wire = |field: Field| Wire::of(field.reg(), field.bits());
        let fields = Field::ALL.iter().map(|&field| (field.name().to_owned(), wire(field)));
        let pairs = Field::PAIRS.map(|(name, high, low)| (name.to_owned(), wire(high).join(wire(low))));
        Self {
            draft,
            scope: Scope { names: fields.chain(pairs).collect(), hops: &draft.hops },
            registers: Field::ALL.iter().map(|field| (field.name().to_owned(), field.bits())).collect(),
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
        self.registers.push((name, bits));
        Ok(reg)
    }

    /// Declares `next_hop`, which a program may widen by declaring it, and then the others.
    fn declare_registers(&mut self) -> Result<Reg, Flaw> {
        let draft = self.draft;
        let own = draft.registers.iter().position(|register| register.0 == Draft::NEXT_HOP);
        let place = own.map_or(Place::Program, Place::Register);
        let bits = own.map_or(draft.hops.bits(), |own| draft.registers[own].1);
        if !(draft.hops.bits()..=MAX_NEXT_HOP_BITS).contains(&bits) {
            let least = draft.hops.bits();
            return Err(place.flaw(draft, format!("the next hop needs {least} to {MAX_NEXT_HOP_BITS} bits")));
        }
        let next_hop =
            self.declare(Draft::NEXT_HOP.into(), bits).map_err(|cause| place.flaw(draft, cause))?;
        for (index, (name, bits)) in draft.registers.iter().enumerate().filter(|r| Some(r.0) != own) {
            let declared = check_name(name).and_then(|()| self.declare(name.clone(), *bits));
            declared.map_err(|cause| Place::Register(index).flaw(draft, cause))?;
        }
        Ok(next_hop)
    }

    /// Declares each table's `hit` and data registers.
    fn declare_results(&mut self) -> Result<Vec<(Reg, Vec<Reg>)>, Flaw> {
        let draft = self.draft;
        let mut declare = |table: &Table| {
            check_name(&table.name)?;
            if table.fields.len() > MAX_FIELDS {
                return Err(format!("it may have {MAX_FIELDS} data fields"));
            }
            let hit =
                self.declare(format!("{}.hit", table.name), 1).map_err(|_| "two tables have this name")?;
            let data = table.fields.iter().map(|(field, bits)| {
                check_name(field)?;
                self.declare(format!("{}.{field}", table.name), *bits)
            });
            Ok((hit, data.collect::<Result<_, _>>()?))
        };
        let tables = draft.tables.iter().enumerate();
        tables
            .map(|(index, table)| declare(table).map_err(|cause| Place::Table(index).flaw(draft, cause)))
            .collect()
    }

    fn lookup(&self, table: &Table, hit: Reg, data: Vec<Reg>) -> Result<Lookup, String> {
        table.flaw.clone().map_or(Ok(()), Err)?;
        let scope = &self.scope;
        let key =
            scope.wire(&table.key, MAX_KEY_BITS).map_err(|cause| format!("key `{}`: {cause}", table.key))?;
        let when =
            table.when.as_ref().map(|text| scope.condition(text).map_err(|c| format!("`{text}`: {c}")));
        let operand = table.operand.as_deref().unwrap_or("");
        let operand = scope.wire(operand, 64).map_err(|cause| format!("operand `{operand}`: {cause}"))?;
        let bits = key.width();
        match table.kind {
            Kind::Direct | Kind::Stateful(_) if bits < 64 && table.size > 1 << bits => {
                Err(format!("a key of {bits} bits cannot reach its {} entries", table.size))
            }
            Kind::Stateful(_) if data.len() != 1 => Err("a register table has exactly one data field".into()),
            Kind::Bucketed { index_bits, slots }
                if index_bits >= bits.min(33) || !(1..=256).contains(&slots) =>
            {
                Err("it needs 1 to 256 slots, and up to 32 index bits that leave some of the key over".into())
            }
            kind if kind.keyed() && bits == 0 => Err("it needs a key".into()),
            _ => Ok(Lookup { key, when: when.transpose()?, operand, hit, data }),
        }
    }

    fn body(&self, index: usize, writable: &std::ops::Range<usize>) -> Result<Body, Flaw> {
        let draft = self.draft;
        let step: &Step = &draft.steps[index];
        let flaw = |cause: String| Place::Step(index).flaw(draft, cause);
        if draft.steps[..index].iter().any(|other| other.name == step.name) {
            return Err(flaw("two steps have this name".into()));
        }
        if let Some(family) = step.family.filter(|family| !draft.families.contains(family)) {
            return Err(flaw(format!("it is for {family}, which is not one of the program's families")));
        }
        let find = |what: &str, names: &[String], known: Vec<&String>| -> Result<Vec<usize>, Flaw> {
            let position = |name: &String| known.iter().position(|other| *other == name);
            names.iter().map(|name| position(name).ok_or_else(|| flaw(unknown(what, name, &known)))).collect()
        };
        let statements = step.statements.iter().enumerate().map(|(position, text)| {
            self.statement(text, writable)
                .map_err(|cause| Place::Statement(index, position).flaw(draft, cause))
        });
        Ok(Body {
            after: find("step", &step.after, draft.steps.iter().map(|step| &step.name).collect())?,
            tables: find("table", &step.lookups, draft.tables.iter().map(|table| &table.name).collect())?,
            statements: statements.collect::<Result<_, _>>()?,
        })
    }

    fn statement(&self, text: &str, writable: &std::ops::Range<usize>) -> Result<Statement, String> {
        let (condition, name, value) = self.scope.statement(text)?;
        if value.operators() > 1 {
            return Err("a value may have one operator; compute the rest in an earlier step".into());
        }
        match self.scope.resolve(name)?.0[..] {
            [Part::Bits { reg, .. }] if writable.contains(&reg.0) => {
                Ok(Statement { condition, destination: reg, value })
            }
            _ => Err(format!("`{name}` is read-only; declare a register for the result")),
        }
    }
}

fn check_name(name: &str) -> Result<(), String> {
    let word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if word && name.starts_with(|c: char| !c.is_ascii_digit()) && name != "if" {
        return Ok(());
    }
    Err(format!("`{name}` cannot be a name: use letters, digits and `_`, and start with a letter"))
}

/// Keys must fit and be distinct, and a bucket must hold its entries.
fn check_entries(table: &Table, key_bits: u32) -> Result<(), (usize, String)> {
    if let Some(entry) = table.keys.iter().position(|&key| key > wide_mask(key_bits)) {
        return Err((entry, format!("key {:#x} does not fit the key's {key_bits} bits", table.keys[entry])));
    }
    // Sorting the bare values is quick, and leaves few entries to compare in full.
    let mut values = table.keys.clone();
    values.sort_unstable();
    let shared: FxHashSet<u128> =
        values.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
    let mut seen = FxHashSet::default();
    for entry in (0..table.keys.len()).filter(|&entry| shared.contains(&table.keys[entry])) {
        let key = table.matcher(entry);
        if !seen.insert((key.value, key.mask & wide_mask(key_bits))) {
            return Err((entry, format!("two entries have the key {:#x}", key.value)));
        }
    }
    if let Kind::Bucketed { index_bits, slots } = table.kind {
        let mut filled: HashMap<u128, u32> = HashMap::new();
        for entry in 0..table.keys.len() {
            let (key, rest) = (table.matcher(entry), key_bits - index_bits);
            let (bucket, buckets) = (key.value.unbounded_shr(rest), table.size / u64::from(slots));
            let count = filled.entry(bucket).and_modify(|count| *count += 1).or_insert(1);
            if !key.mask.unbounded_shr(rest) & wide_mask(index_bits) != 0 || bucket >= buckets.into() {
                return Err((entry, format!("an entry must name exactly one of its {buckets} buckets")));
            } else if *count > slots {
                return Err((entry, format!("bucket {bucket} has more than {slots} entries")));
            }
        }
    }
    Ok(())
}
