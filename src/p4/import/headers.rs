//! A program's headers and metadata as registers.

use std::collections::HashMap;

use serde_json::Value;

use crate::base::bits::width_of;
use crate::base::names::unknown;
use crate::base::{Error, Result};
use crate::p4::document::{Collection, Document, HeaderType};
use crate::p4::limbs::limbs;
use crate::pipeline::{Reg, Register, Wire};

/// The most bits in a field, fields in a header, elements in a stack, and registers in all.
const MOST_FIELD_BITS: u64 = 16_384;
const MOST_FIELDS: usize = 1024;
const MOST_ELEMENTS: usize = 256;
const MOST_REGISTERS: usize = 16_384;
/// Where a field's description has these flags, after its name and its width.
const IS_SIGNED: usize = 2;
const SATURATES: usize = 3;
/// The bits that count the bytes of a varbit field or a header.
pub const LENGTH_BITS: u32 = 16;

#[derive(Debug, Clone)]
pub struct Field {
    /// The position of its header.
    pub header: usize,
    pub name: String,
    pub wire: Wire,
    pub signed: bool,
    /// For a varbit field: how many of its low bytes count.
    pub length: Option<Reg>,
}

#[derive(Debug)]
pub struct Header {
    pub name: String,
    pub type_name: String,
    pub fields: Vec<Field>,
    /// Metadata has none, as it is always valid.
    pub valid: Option<Reg>,
    /// The union that it is a member of.
    pub union: Option<usize>,
}

impl Header {
    pub fn validity(&self) -> Wire {
        self.valid.map_or(Wire::constant(1, 1), |valid| Wire::of(valid, 1))
    }

    /// Its fields and their lengths, without its validity.
    pub fn contents(&self) -> impl Iterator<Item = Wire> + '_ {
        let lengths = self.fields.iter().filter_map(|field| Some(Wire::of(field.length?, LENGTH_BITS)));
        self.fields.iter().map(|field| field.wire.clone()).chain(lengths)
    }

    pub fn registers(&self) -> Vec<Reg> {
        self.contents().flat_map(|wire| Vec::from_iter(wire.reads())).chain(self.valid).collect()
    }

    /// Without any varbit field.
    pub fn fixed_bytes(&self) -> u32 {
        self.fields.iter().filter(|field| field.length.is_none()).map(|field| field.wire.width()).sum::<u32>()
            / 8
    }

    /// Its fields before and after its varbit field. Without one, all come before.
    pub fn fixed_parts(&self) -> Result<[Wire; 2]> {
        let join = |fields: &[Field]| {
            fields.iter().fold(Wire::default(), |wire, field| wire.join(field.wire.clone()))
        };
        let mut parts = self.fields.split(|field| field.length.is_some()).map(join);
        let fixed = [parts.next().unwrap_or_default(), parts.next().unwrap_or_default()];
        if parts.next().is_some() || fixed.iter().any(|wire| !wire.width().is_multiple_of(8)) {
            let name = &self.name;
            return Err(Error::input(format!(
                "`{name}` is not supported: it and its varbit field must be whole bytes"
            )));
        }
        Ok(fixed)
    }

    /// The length and the bits of its varbit field.
    pub fn varbit(&self) -> Option<(Reg, Wire)> {
        self.fields.iter().find_map(|field| Some((field.length?, field.wire.clone())))
    }
}

#[derive(Debug)]
pub struct Union {
    pub name: String,
    /// The headers that are its members, and what it calls each.
    pub members: Vec<usize>,
    pub member_names: Vec<String>,
}

#[derive(Debug)]
pub struct Stack {
    pub name: String,
    /// Headers, or unions.
    pub elements: Vec<usize>,
    pub of_unions: bool,
    /// The position that the parser extracts to next.
    pub next: Wire,
}

#[derive(Debug, Default)]
pub struct Headers {
    /// The first one tells egress from ingress.
    pub registers: Vec<Register>,
    pub all: Vec<Header>,
    pub unions: Vec<Union>,
    pub stacks: Vec<Stack>,
    by_name: HashMap<String, usize>,
    aliases: HashMap<String, Value>,
}

impl Headers {
    pub const IN_EGRESS: Reg = Reg(0);

    pub fn new(document: &Document) -> Result<Self> {
        let mut headers =
            Self { aliases: document.field_aliases.iter().cloned().collect(), ..Self::default() };
        headers.declare("in_egress".into(), 1);
        let types: HashMap<&str, &HeaderType> =
            document.header_types.iter().map(|own| (&*own.name, own)).collect();
        for header in &document.headers {
            let at = |error| Error::at(format!("header `{}`", header.name), error);
            let layout =
                types.get(&*header.header_type).ok_or_else(|| at(Error::input("its type is not defined")))?;
            headers.add(&header.name, layout, header.metadata).map_err(at)?;
        }
        let header_ids: HashMap<u64, usize> =
            document.headers.iter().map(|header| header.id).zip(0..).collect();
        for union in &document.header_unions {
            let members = members(union, &header_ids)?;
            let layout =
                document.header_union_types.iter().find(|own| Some(&own.name) == union.union_type.as_ref());
            let names = layout.into_iter().flat_map(|layout| &layout.headers).map(|(name, _)| name.clone());
            for &member in &members {
                headers.all[member].union = Some(headers.unions.len());
            }
            let (member_names, members) = names.zip(members).unzip();
            headers.unions.push(Union { name: union.name.clone(), members, member_names });
        }
        let union_ids = document.header_unions.iter().map(|union| union.id).zip(0..).collect();
        for stack in &document.header_stacks {
            headers.add_stack(stack, members(stack, &header_ids)?, false);
        }
        for stack in &document.header_union_stacks {
            headers.add_stack(stack, members(stack, &union_ids)?, true);
        }
        Ok(headers)
    }

    fn declare(&mut self, name: String, bits: u32) -> Reg {
        self.registers.push(Register { name, bits });
        Reg(self.registers.len() - 1)
    }

    fn add(&mut self, name: &str, layout: &HeaderType, is_metadata: bool) -> Result<()> {
        if layout.length_exp.is_some() {
            return Err(Error::input("P4_14's `length` of a header is not supported"));
        } else if layout.fields.len() > MOST_FIELDS {
            return Err(Error::input(format!("more than {MOST_FIELDS} fields are not supported")));
        }
        let fixed_bits =
            layout.fields.iter().filter_map(|field| field.get(1)?.as_u64()).fold(0, u64::saturating_add);
        let mut fields = Vec::new();
        for field in &layout.fields {
            let is_set =
                |position: usize| field.get(position).is_some_and(|flag| *flag == true || *flag == 1);
            let (own, bits) = match &field[..] {
                [Value::String(own), Value::Number(bits), ..] => (own, bits.as_u64()),
                [Value::String(own), Value::String(_), ..] => {
                    (own, layout.max_length.and_then(|bytes| (8 * u64::from(bytes)).checked_sub(fixed_bits)))
                }
                _ => return Err(Error::input("a field is not a name and a width")),
            };
            let Some(bits @ ..=MOST_FIELD_BITS) = bits else {
                return Err(Error::input(format!(
                    "field `{own}` needs a width of at most {MOST_FIELD_BITS} bits"
                )));
            };
            if is_set(SATURATES) {
                return Err(Error::input(format!("P4_14's saturating field `{own}` is not supported")));
            }
            // p4c gathers a program's own metadata and variables in one header.
            let full = if name == "scalars" { own.clone() } else { format!("{name}.{own}") };
            let length = field[1].is_string().then(|| self.declare(format!("{full}.bytes"), LENGTH_BITS));
            let wire = self.declare_field(&full, bits as u32);
            fields.push(Field {
                header: self.all.len(),
                name: own.clone(),
                wire,
                signed: is_set(IS_SIGNED) && bits > 0,
                length,
            });
            if self.registers.len() > MOST_REGISTERS {
                return Err(Error::input(format!(
                    "more than {MOST_REGISTERS} fields in all are not supported"
                )));
            }
        }
        let valid = (!is_metadata).then(|| self.declare(format!("{name}.$valid$"), 1));
        self.by_name.insert(name.to_owned(), self.all.len());
        self.all.push(Header {
            name: name.to_owned(),
            type_name: layout.name.clone(),
            fields,
            valid,
            union: None,
        });
        Ok(())
    }

    fn declare_field(&mut self, name: &str, bits: u32) -> Wire {
        let mut wire = Wire::default();
        for limb in limbs(bits).rev() {
            wire = wire.join(Wire::of(self.declare(limb.name(name, bits), limb.bits), limb.bits));
        }
        wire
    }

    fn add_stack(&mut self, stack: &Collection, elements: Vec<usize>, of_unions: bool) {
        let bits = width_of(elements.len() as u64);
        let next = Wire::of(self.declare(format!("{}.nextIndex", stack.name), bits), bits);
        self.stacks.push(Stack { name: stack.name.clone(), elements, of_unions, next });
    }

    pub fn header(&self, name: &str) -> Result<usize> {
        let known = self.all.iter().map(|header| &header.name);
        self.by_name.get(name).copied().ok_or_else(|| Error::input(unknown("header", name, known)))
    }

    pub fn stack(&self, name: &str) -> Result<&Stack> {
        let found = self.stacks.iter().find(|stack| stack.name == name);
        found.ok_or_else(|| Error::input(format!("the stack `{name}` is not defined")))
    }

    pub fn union(&self, name: &str) -> Result<usize> {
        let found = self.unions.iter().position(|union| union.name == name);
        found.ok_or_else(|| Error::input(format!("the union `{name}` is not defined")))
    }

    /// The position of the field `name` in `header`. Its validity comes after the last.
    fn position(&self, header: usize, name: &str) -> Result<usize> {
        let Header { fields, name: header, .. } = &self.all[header];
        let position = fields.iter().position(|field| field.name == name);
        let position = position.or((name == "$valid$").then_some(fields.len()));
        position.ok_or_else(|| Error::input(format!("`{header}` has no field `{name}`")))
    }

    pub fn field_at(&self, index: usize, position: usize) -> Result<Field> {
        let header = &self.all[index];
        match header.fields.get(position) {
            Some(field) => Ok(field.clone()),
            None if position == header.fields.len() => Ok(Field {
                header: index,
                name: "$valid$".into(),
                wire: header.validity(),
                signed: false,
                length: None,
            }),
            None => Err(Error::input(format!("`{}` has no field {position}", header.name))),
        }
    }

    pub fn field_named(&self, header: usize, name: &str) -> Result<Field> {
        self.field_at(header, self.position(header, name)?)
    }

    /// The field that `target` names. A header's name alone stands for its validity.
    pub fn field(&self, target: &Value) -> Result<Field> {
        let (header, name) = match (target.as_str(), target[0].as_str(), target[1].as_str()) {
            (Some(header), ..) => (header, "$valid$"),
            (_, Some(header), Some(name)) => (header, name),
            _ => return Err(Error::input("a field is not named by its header and its own name")),
        };
        self.field_named(self.header(header)?, name)
    }

    /// One of v1model's own fields, which older programs keep in other headers.
    pub fn standard(&self, name: &str) -> Option<Wire> {
        let homes = ["standard_metadata", "intrinsic_metadata", "queueing_metadata"];
        homes.into_iter().find_map(|home| {
            let target = self.aliases.get(&format!("{home}.{name}")).cloned().unwrap_or([home, name].into());
            Some(self.field(&target).ok()?.wire)
        })
    }
}

fn members(collection: &Collection, ids: &HashMap<u64, usize>) -> Result<Vec<usize>> {
    let members: Option<Vec<usize>> = collection.members.iter().map(|id| ids.get(id).copied()).collect();
    members.filter(|members| members.len() <= MOST_ELEMENTS).ok_or_else(|| {
        Error::at(
            format!("`{}`", collection.name),
            format!("it needs at most {MOST_ELEMENTS} members, all defined"),
        )
    })
}
