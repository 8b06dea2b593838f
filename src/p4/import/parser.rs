//! The parser as a graph.

use std::collections::HashMap;

use serde_json::Value;

use super::headers::LENGTH_BITS;
use super::node::Node;
use super::syntax::{elements, text, unwrapped};
use super::translator::Translator;
use super::wiring::{self, filled};
use crate::base::{Error, Result};
use crate::p4::document::{self, ParseState, Parser, Primitive, Transition};
use crate::p4::values;
use crate::pipeline::{
    self, Expr, HeaderField, Key, Next, Operator, ParseStep, State, StateId, Wire, key_mask,
};

const MOST_STATES: usize = 10_000;
/// The errors that the switch itself raises, in the order of `core.p4`.
const CORE_ERRORS: [&str; 7] = [
    "NoError",
    "PacketTooShort",
    "NoMatch",
    "StackOutOfBounds",
    "HeaderTooShort",
    "ParserTimeout",
    "ParserInvalidArgument",
];
/// The graph starts with a state that clears the error, and one that raises `PacketTooShort`.
const TOO_SHORT: usize = 1;
const OWN_STATES: usize = 2;

impl Translator<'_> {
    pub fn parser(&mut self, parser: &Parser) -> Result<()> {
        if parser.parse_states.len() > MOST_STATES {
            return Err(Error::input(format!("a parser of more than {MOST_STATES} states is not supported")));
        }
        let ids: HashMap<&str, usize> =
            parser.parse_states.iter().map(|state| &*state.name).zip(OWN_STATES..).collect();
        let next = |name: Option<&String>| match name.map(|name| (name, ids.get(name.as_str()))) {
            None => Ok(Next::Accept),
            Some((_, Some(&id))) => Ok(Next::State(StateId::new(id))),
            Some((name, None)) => Err(Error::input(format!("the parser state `{name}` is not defined"))),
        };
        for (error, otherwise) in
            [("NoError", next(Some(&parser.init_state))?), ("PacketTooShort", Next::Accept)]
        {
            self.steps = Some(Vec::new());
            self.raise(&self.core_error(error))?;
            self.close_state(Vec::new(), otherwise);
        }
        for state in &parser.parse_states {
            self.locate(state.source_info.as_ref());
            self.steps = Some(Vec::new());
            for operation in &state.parser_ops {
                self.parser_operation(operation)?;
            }
            let (mut transitions, mut otherwise) = (Vec::new(), Next::Accept);
            let key = self.transition_key(state)?;
            for transition in &state.transitions {
                let to = next(transition.next_state.as_ref())?;
                match self.cases(transition, &key)? {
                    Some(cases) => transitions.extend(cases.into_iter().map(|case| (case, to))),
                    None => otherwise = to,
                }
            }
            self.close_state(transitions, otherwise);
        }
        Ok(())
    }

    fn close_state(&mut self, transitions: Vec<(Expr, Next)>, otherwise: Next) {
        let (steps, if_short) = (self.steps.take().unwrap_or_default(), Next::State(StateId::new(TOO_SHORT)));
        self.framing.parser.states.push(State { steps, if_short, transitions, otherwise });
    }

    /// One that the program does not list gets a number of its own.
    fn core_error(&self, name: &str) -> Node {
        let listed = self.document.errors.iter().find(|(own, _)| own == name).map(|&(_, code)| code);
        let unused = self.document.errors.iter().map(|&(_, code)| code.saturating_add(1)).max().unwrap_or(0);
        let position = CORE_ERRORS.iter().position(|&own| own == name).unwrap_or(0) as u64;
        Node::number(listed.unwrap_or(unused.saturating_add(position)))
    }

    fn raise(&mut self, error: &Node) -> Result<()> {
        self.assign(&self.pipeline.wire(self.framing.signals.parser_error), error)
    }

    /// Ends parsing with `error` where `condition` is not 0.
    fn fail_if(&mut self, condition: &Node, error: &Node) -> Result<()> {
        let condition = self.condition(condition)?;
        self.when(condition, |this| this.raise(error).and_then(|()| this.step(ParseStep::Stop)))
    }

    fn parser_operation(&mut self, operation: &Primitive) -> Result<()> {
        match (operation.op.as_str(), &operation.parameters[..]) {
            ("extract", [target]) => self.extract_to(target, None),
            ("extract_VL", [target, bits]) => self.extract_to(target, Some(bits)),
            ("verify", [condition, error]) => {
                let (fails, error) = (self.node(condition)?.negated(), self.node(error)?);
                self.fail_if(&fails, &error)
            }
            (name @ ("advance" | "shift"), [amount]) => {
                let amount = self.node(amount)?;
                let bytes = if name == "shift" { self.word(&amount)? } else { self.whole_bytes(&amount)? };
                self.step(ParseStep::Require(Expr::Wire(bytes.clone())))?;
                self.step(ParseStep::Skip(Expr::Wire(bytes)))
            }
            ("primitive", [inner]) => {
                let inner = serde_json::from_value::<document::Primitive>(inner.clone());
                self.primitive(&inner.map_err(|error| Error::at("a parser's statement", error))?)
            }
            _ => self.primitive(operation),
        }
    }

    /// The bytes in a number of `bits`. It is an error in the packet if they are not whole.
    fn whole_bytes(&mut self, bits: &Node) -> Result<Wire> {
        let bits = self.word(bits)?.resize(64);
        self.fail_if(&Node::unsigned(bits.slice(0, 3)), &self.core_error("ParserInvalidArgument"))?;
        Ok(wiring::trimmed(&bits.slice(3, 61)))
    }

    fn extract_to(&mut self, target: &Value, varbit: Option<&Value>) -> Result<()> {
        let (stack, member) = match unwrapped(target) {
            ("regular", name) => return self.extract(self.headers.header(text(name)?)?, varbit),
            ("stack", name) => (self.headers.stack(text(name)?)?, None),
            ("union_stack", names) => (self.headers.stack(text(&names[0])?)?, Some(&names[1])),
            (other, _) => return Err(Error::input(format!("extracting to a `{other}` is not supported"))),
        };
        if stack.of_unions != member.is_some() {
            return Err(Error::input(format!("the stack `{}` is of another kind", stack.name)));
        }
        let next = Node::unsigned(stack.next.clone());
        let is_full = Node::binary(Operator::Ge, next.clone(), Node::number(stack.elements.len() as u64));
        self.fail_if(&is_full, &self.core_error("StackOutOfBounds"))?;
        self.each(&elements(stack, &next), |this, &element| {
            let header = member.map_or(Ok(element), |member| this.member_named(element, member))?;
            this.extract(header, varbit)
        })?;
        self.assign(&stack.next, &Node::binary(Operator::Add, next, Node::number(1)))
    }

    /// A header that is cut short is not read at all.
    fn extract(&mut self, index: usize, varbit: Option<&Value>) -> Result<()> {
        let header = &self.headers.all[index];
        let ([before, after], fixed) =
            (header.fixed_parts()?, Wire::constant(header.fixed_bytes().into(), 32));
        let variable = match (header.varbit(), varbit) {
            (Some(field), Some(bits)) => {
                Some((field, self.node(bits).and_then(|bits| self.whole_bytes(&bits))?))
            }
            (None, None) => None,
            _ => {
                return Err(Error::input(format!(
                    "`{}` takes a length only if it has a varbit field",
                    header.name
                )));
            }
        };
        self.written_outside.extend(header.registers());
        let Some(((length, field), bytes)) = variable else {
            self.step(ParseStep::Require(Expr::Wire(fixed)))?;
            self.extract_fixed(&before)?;
            return self.mark_valid(index);
        };
        self.step(ParseStep::Require(Expr::binary(
            Operator::Add,
            Expr::Wire(fixed),
            Expr::Wire(bytes.clone()),
        )))?;
        let most = Node::number((field.width() / 8).into());
        let too_long = Node::binary(Operator::Gt, Node::unsigned(bytes.clone()), most);
        self.fail_if(&too_long, &self.core_error("HeaderTooShort"))?;
        let length = Wire::of(length, LENGTH_BITS);
        self.copy(&length, &bytes)?;
        self.extract_fixed(&before)?;
        self.step(ParseStep::ExtractBytes { count: Expr::Wire(length), into: field })?;
        self.extract_fixed(&after)?;
        self.mark_valid(index)
    }

    fn extract_fixed(&mut self, fields: &Wire) -> Result<()> {
        if fields.width() == 0 {
            return Ok(());
        }
        let header =
            self.framing.parser.headers.push(pipeline::Header(HeaderField::all_of(fields).collect()));
        self.step(ParseStep::Extract(header))
    }

    /// The fields that a state selects on.
    fn transition_key(&mut self, state: &ParseState) -> Result<Vec<Wire>> {
        let mut key = Vec::new();
        for part in &state.transition_key {
            let node = self.node(part)?;
            key.push(self.wire(&node, node.integer_type().bits)?);
        }
        match key.iter().map(|field| field.width().next_multiple_of(8)).sum() {
            ..=values::MOST_BITS => Ok(key),
            _ => Err(Error::input(format!(
                "a select on more than {} bits is not supported",
                values::MOST_BITS
            ))),
        }
    }

    /// The conditions under which `transition` is taken, or `None` if it is the default.
    fn cases(&mut self, transition: &Transition, key: &[Wire]) -> Result<Option<Vec<Expr>>> {
        let values = match (transition.kind.as_deref(), transition.value.as_deref()) {
            (Some("default"), _) | (_, None | Some("default")) => return Ok(None),
            (Some("parse_vset"), Some(set)) => self
                .plane
                .value_sets
                .get(set)
                .into_iter()
                .flatten()
                .map(|value| padded(*value, key))
                .collect(),
            (_, Some(value)) => vec![values::number(value)?],
        };
        // Values and masks give each field whole bytes.
        let key = key
            .iter()
            .fold(Wire::default(), |all, field| all.join(field.resize(field.width().next_multiple_of(8))));
        let mask = transition.mask.as_deref().map_or(Ok(Key::MAX), values::number)?;
        let constant = |value: Key| wiring::constant(&value, key.width(), false);
        let masked =
            wiring::bitwise(Operator::And, &key, &constant(mask)).unwrap_or_else(|| filled(0, false));
        Ok(Some(values.into_iter().map(|value| wiring::equal(&masked, &constant(value & mask))).collect()))
    }
}

/// A value of a value set, whose fields lie side by side, with each in whole bytes.
fn padded(mut value: Key, key: &[Wire]) -> Key {
    let (mut result, mut at) = (Key::ZERO, 0);
    for bits in key.iter().rev().map(Wire::width) {
        result |= (value & key_mask(bits)) << at;
        value >>= bits as usize;
        at += bits.next_multiple_of(8) as usize;
    }
    result
}
