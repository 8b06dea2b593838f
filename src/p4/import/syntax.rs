//! Reads the expressions of the JSON, and the headers and fields that they name.

use std::rc::Rc;

use serde_json::Value;

use super::headers::{Field, Stack};
use super::node::{IntegerType, Node};
use super::translator::Translator;
use crate::base::text::excerpt;
use crate::base::{Error, Result};
use crate::p4::values::{self, MOST_BITS};
use crate::pipeline::{Header, HeaderField, Key, Operator, ParseStep, Wire};

/// How far a parser may look ahead, in bits.
const MOST_LOOKAHEAD: u64 = 1 << 16;

/// One of the things that a name with a computed index may mean.
#[derive(Debug, Clone)]
pub struct Candidate<T> {
    /// Absent where there is no other.
    pub when: Option<Node>,
    pub it: T,
}

pub type Candidates<T> = Vec<Candidate<T>>;

fn only<T>(it: T) -> Candidates<T> {
    vec![Candidate { when: None, it }]
}

fn mapped<T, U>(candidates: Candidates<T>, to: impl Fn(T) -> Result<U>) -> Result<Candidates<U>> {
    candidates.into_iter().map(|Candidate { when, it }| Ok(Candidate { when, it: to(it)? })).collect()
}

/// The value of whichever candidate is meant, or 0 if none is.
fn chosen<T>(candidates: &Candidates<T>, value: impl Fn(&T) -> Node) -> Node {
    candidates.iter().rfold(Node::number(0), |otherwise, candidate| match &candidate.when {
        Some(when) => Node::choice(when.clone(), value(&candidate.it), otherwise),
        None => value(&candidate.it),
    })
}

fn value_of(field: &Field) -> Node {
    Node::Stored { wire: field.wire.clone(), signed: field.signed }
}

fn unexpected(json: &Value, wanted: &str) -> Error {
    Error::input(format!("{} is not supported as {wanted}", excerpt(&json.to_string())))
}

/// The type or the operator of `json`, and its value or operands. Expressions may be wrapped many times.
pub fn unwrapped(mut json: &Value) -> (&str, &Value) {
    while json["type"] == "expression" {
        json = &json["value"];
    }
    match json["op"].as_str() {
        Some(operator) => (operator, json),
        None => (json["type"].as_str().unwrap_or_default(), &json["value"]),
    }
}

pub fn text(json: &Value) -> Result<&str> {
    json.as_str().ok_or_else(|| unexpected(json, "a name"))
}

fn position(json: &Value) -> Result<usize> {
    json.as_u64().and_then(|position| position.try_into().ok()).ok_or_else(|| unexpected(json, "a position"))
}

fn operator(name: &str) -> Option<Operator> {
    Some(match name {
        "+" => Operator::Add,
        "-" => Operator::Sub,
        "*" => Operator::Mul,
        "/" => Operator::Div,
        "%" => Operator::Mod,
        "<<" => Operator::Shl,
        ">>" => Operator::Shr,
        "==" => Operator::Eq,
        "!=" => Operator::Ne,
        "<" => Operator::Lt,
        "<=" => Operator::Le,
        ">" => Operator::Gt,
        ">=" => Operator::Ge,
        "&" => Operator::And,
        "|" => Operator::Or,
        "^" => Operator::Xor,
        "and" => Operator::Both,
        "or" => Operator::Either,
        _ => return None,
    })
}

fn constant(text: &str) -> Result<Node> {
    let magnitude = values::number(text.strip_prefix('-').unwrap_or(text))?;
    Ok(Node::Constant {
        magnitude: Rc::new(magnitude),
        negative: text.starts_with('-') && magnitude != Key::ZERO,
    })
}

impl<'a> Translator<'a> {
    pub fn node(&mut self, json: &Value) -> Result<Node> {
        let (kind, value) = unwrapped(json);
        let (left, right) = (&value["left"], &value["right"]);
        Ok(match kind {
            "hexstr" => constant(text(value)?)?,
            "bool" => Node::number((*value == true).into()),
            "runtime_data" | "local" => {
                let argument = self.arguments.get(position(value)?);
                Node::unsigned(argument.ok_or_else(|| unexpected(json, "a parameter of its action"))?.clone())
            }
            "field" | "stack_field" | "union_stack_field" | "access_field" => {
                chosen(&self.fields(json)?, value_of)
            }
            "lookahead" => Node::unsigned(self.lookahead(value)?),
            "valid" => self.validity(right)?,
            "valid_union" => chosen(&self.unions(right)?, |&union| self.union_validity(union)),
            "size_stack" => Node::unsigned(self.stack(right)?.next.clone()),
            "last_stack_index" => last_index(self.stack(right)?),
            "b2d" => self.node(right)?,
            "d2b" => Node::binary(Operator::Ne, self.node(right)?, Node::number(0)),
            "not" => self.node(right)?.negated(),
            "~" => Node::binary(Operator::Xor, self.node(right)?, constant("-1")?),
            "-" if left.is_null() => Node::binary(Operator::Sub, Node::number(0), self.node(right)?),
            "?" => Node::choice(self.node(&value["cond"])?, self.node(left)?, self.node(right)?),
            "two_comp_mod" | "sat_cast" | "usat_cast" => self.cast(kind, left, right)?,
            "==" if self.names_headers(left) => self.same_headers(left, right)?,
            "!=" if self.names_headers(left) => self.same_headers(left, right)?.negated(),
            _ => {
                let operator = operator(kind).ok_or_else(|| unexpected(json, "a value"))?;
                Node::binary(operator, self.node(left)?, self.node(right)?)
            }
        })
    }

    fn cast(&mut self, kind: &str, value: &Value, width: &Value) -> Result<Node> {
        let bits = self.node(width)?.as_number().filter(|bits| (1..MOST_BITS.into()).contains(bits));
        let to = IntegerType {
            bits: bits.ok_or_else(|| unexpected(width, "a width"))? as u32,
            signed: kind != "usat_cast",
        };
        Ok(Node::Cast { value: Rc::new(self.node(value)?), to, saturates: kind != "two_comp_mod" })
    }

    /// The fields that `json` may name.
    pub fn fields(&mut self, json: &Value) -> Result<Candidates<Field>> {
        let ((kind, value), headers) = (unwrapped(json), self.headers);
        let named = |header: usize, name: &Value| headers.field_named(header, text(name)?);
        let last_of =
            |name: &Value| headers.stack(text(name)?).map(|stack| elements(stack, &last_index(stack)));
        match kind {
            "field" => Ok(only(headers.field(value)?)),
            "stack_field" if !headers.stack(text(&value[0])?)?.of_unions => {
                mapped(last_of(&value[0])?, |header| named(header, &value[1]))
            }
            "union_stack_field" if headers.stack(text(&value[0])?)?.of_unions => {
                mapped(last_of(&value[0])?, |union| named(self.member_named(union, &value[1])?, &value[2]))
            }
            "access_field" => {
                let position = position(&value["right"])?;
                mapped(self.header_candidates(&value["left"])?, |header| headers.field_at(header, position))
            }
            _ => Err(unexpected(json, "a field")),
        }
    }

    pub fn member_named(&self, union: usize, name: &Value) -> Result<usize> {
        let union = &self.headers.unions[union];
        let position = union.member_names.iter().position(|own| name == own);
        position
            .map(|position| union.members[position])
            .ok_or_else(|| unexpected(name, "a member of its union"))
    }

    /// The headers that `json` may name.
    pub fn header_candidates(&mut self, json: &Value) -> Result<Candidates<usize>> {
        match unwrapped(json) {
            ("header", name) => Ok(only(self.headers.header(text(name)?)?)),
            ("dereference_header_stack", value) if !self.stack(&value["left"])?.of_unions => {
                Ok(elements(self.stack(&value["left"])?, &self.node(&value["right"])?))
            }
            ("access_union_header", value) => {
                let (position, unions) = (position(&value["right"])?, &self.headers.unions);
                let member = |union: usize| unions[union].members.get(position).copied();
                mapped(self.unions(&value["left"])?, |union| {
                    member(union).ok_or_else(|| unexpected(json, "a header"))
                })
            }
            _ => Err(unexpected(json, "a header")),
        }
    }

    /// The unions that `json` may name.
    pub fn unions(&mut self, json: &Value) -> Result<Candidates<usize>> {
        match unwrapped(json) {
            ("header_union", name) => Ok(only(self.headers.union(text(name)?)?)),
            ("dereference_union_stack", value) if self.stack(&value["left"])?.of_unions => {
                Ok(elements(self.stack(&value["left"])?, &self.node(&value["right"])?))
            }
            _ => Err(unexpected(json, "a union")),
        }
    }

    pub fn stack(&self, json: &Value) -> Result<&'a Stack> {
        match unwrapped(json) {
            ("header_stack" | "header_union_stack", name) => self.headers.stack(text(name)?),
            _ => Err(unexpected(json, "a stack")),
        }
    }

    fn validity(&mut self, header: &Value) -> Result<Node> {
        let candidates = self.header_candidates(header)?;
        Ok(chosen(&candidates, |&header| Node::unsigned(self.headers.all[header].validity())))
    }

    fn union_validity(&self, union: usize) -> Node {
        let members = self.headers.unions[union].members.iter();
        let valid = members.map(|&header| Node::unsigned(self.headers.all[header].validity()));
        Node::joined(Operator::Either, &valid.collect::<Vec<_>>())
    }

    fn names_headers(&self, json: &Value) -> bool {
        matches!(unwrapped(json).0, "header" | "header_union")
    }

    /// In bmv2, two headers are equal if both are valid and have the same fields.
    fn same_headers(&mut self, a: &Value, b: &Value) -> Result<Node> {
        let headers = self.headers;
        let members = |json: &Value| match unwrapped(json) {
            ("header", name) => Ok(vec![headers.header(text(name)?)?]),
            ("header_union", name) => Ok(headers.unions[headers.union(text(name)?)?].members.clone()),
            _ => Err(unexpected(json, "a header to compare")),
        };
        let same = |(a, b): (usize, usize)| {
            let (a, b) = (&headers.all[a], &headers.all[b]);
            let fields = a
                .fields
                .iter()
                .zip(&b.fields)
                .map(|(a, b)| Node::binary(Operator::Eq, value_of(a), value_of(b)));
            let valid = [a, b].map(|header| Node::unsigned(header.validity()));
            Node::joined(Operator::Both, &fields.chain(valid).collect::<Vec<_>>())
        };
        Ok(Node::joined(
            Operator::Either,
            &members(a)?.into_iter().zip(members(b)?).map(same).collect::<Vec<_>>(),
        ))
    }

    /// Reads the bits that `place`, an offset and a width, names ahead of the parser.
    fn lookahead(&mut self, place: &Value) -> Result<Wire> {
        let (offset, bits) = (position(&place[0])? as u64, position(&place[1])? as u64);
        if offset.saturating_add(bits) > MOST_LOOKAHEAD || bits > MOST_BITS.into() {
            return Err(unexpected(place, "a lookahead"));
        }
        let (offset, wire) = (offset as u32, self.temporary(bits as u32));
        let end = (offset + wire.width()).next_multiple_of(8);
        let mut fields = vec![HeaderField { bits: offset, register: None }];
        fields.extend(HeaderField::all_of(&wire));
        fields.push(HeaderField { bits: end - offset - wire.width(), register: None });
        let header = self.framing.parser.headers.push(Header(fields));
        self.step(ParseStep::Peek(header))?;
        Ok(wire)
    }
}

fn last_index(stack: &Stack) -> Node {
    Node::binary(Operator::Sub, Node::unsigned(stack.next.clone()), Node::number(1))
}

/// The elements of `stack` that `index` may name.
pub fn elements(stack: &Stack, index: &Node) -> Candidates<usize> {
    if let Some(position) = index.as_number() {
        return stack.elements.get(position as usize).copied().map(only).unwrap_or_default();
    }
    // The last element's index is one less than a field, so compare the field itself.
    let (index, first) = match index {
        Node::Binary(Operator::Sub, field, less) if less.as_number() == Some(1) => (&**field, 1),
        _ => (index, 0),
    };
    let candidate = |(position, &it): (u64, &usize)| Candidate {
        when: Some(Node::binary(Operator::Eq, index.clone(), Node::number(position))),
        it,
    };
    (first..).zip(&stack.elements).map(candidate).collect()
}
