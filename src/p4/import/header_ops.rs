//! What bmv2 does to whole headers, unions and stacks.

use super::headers::{Header, LENGTH_BITS, Stack};
use super::node::Node;
use super::translator::{Resized, Translator};
use super::wiring::{self, filled};
use crate::base::{Error, Result};
use crate::pipeline::{Expr, Operator, Reg, Wire};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shift {
    Push,
    Pop,
}

impl Translator<'_> {
    /// Makes a header valid, and so the other members of its union invalid.
    pub fn mark_valid(&mut self, header: usize) -> Result<()> {
        if let Some(union) = self.headers.all[header].union {
            for &other in self.headers.unions[union].members.iter().filter(|&&member| member != header) {
                self.set_validity(other, &filled(1, false))?;
            }
        }
        self.set_validity(header, &filled(1, true))
    }

    fn set_validity(&mut self, header: usize, valid: &Wire) -> Result<()> {
        match self.headers.all[header].valid {
            Some(own) => self.set(own, Expr::Wire(valid.clone())),
            None => Ok(()),
        }
    }

    /// `setValid` clears a header that was invalid.
    pub fn add_header(&mut self, index: usize) -> Result<()> {
        let header = &self.headers.all[index];
        self.when(wiring::equal(&header.validity(), &filled(1, false)), |this| {
            for field in &header.fields {
                this.copy(&field.wire, &filled(1, false))?;
            }
            this.count_bytes(index, |sums| sums.added)
        })?;
        self.mark_valid(index)
    }

    pub fn remove_header(&mut self, index: usize) -> Result<()> {
        let valid = self.headers.all[index].validity();
        self.when(wiring::equal(&valid, &filled(1, true)), |this| {
            this.count_bytes(index, |sums| sums.removed)
        })?;
        self.set_validity(index, &filled(1, false))
    }

    /// Egress is told the packet's length with the headers that were added and removed.
    fn count_bytes(&mut self, index: usize, side: fn(&Resized) -> Reg) -> Result<()> {
        let Some(sums) = self.resized.get(index) else { return Ok(()) };
        let (header, sum) = (&self.headers.all[index], self.pipeline.wire(side(sums)));
        let mut bytes = Node::number(header.fixed_bytes().into());
        if let Some((length, _)) = header.varbit() {
            bytes = Node::binary(Operator::Add, bytes, Node::unsigned(Wire::of(length, LENGTH_BITS)));
        }
        self.assign(&sum, &Node::binary(Operator::Add, Node::unsigned(sum.clone()), bytes))
    }

    /// An invalid source leaves the target's fields as they are.
    pub fn assign_header(&mut self, target: usize, source: usize) -> Result<()> {
        let (to, from) = (&self.headers.all[target], &self.headers.all[source]);
        same_type(to, from)?;
        let valid = self.decide(wiring::equal(&from.validity(), &filled(1, true)))?;
        self.under(Expr::equals(valid.clone(), 1), |this| {
            for (to, from) in to.contents().zip(from.contents()) {
                this.copy(&to, &from)?;
            }
            this.mark_valid(target)
        })?;
        self.under(Expr::equals(valid, 0), |this| this.set_validity(target, &filled(1, false)))
    }

    /// The headers of an element of `stack`.
    fn headers_of(&self, stack: &Stack, element: usize) -> Vec<usize> {
        match stack.of_unions {
            true => self.headers.unions[element].members.clone(),
            false => vec![element],
        }
    }

    pub fn assign_union(&mut self, target: usize, source: usize) -> Result<()> {
        let unions = &self.headers.unions;
        for (&to, &from) in unions[target].members.iter().zip(&unions[source].members) {
            self.assign_header(to, from)?;
        }
        Ok(())
    }

    pub fn assign_stack(&mut self, target: &Stack, source: &Stack) -> Result<()> {
        self.copy(&target.next, &source.next)?;
        for (&to, &from) in target.elements.iter().zip(&source.elements) {
            for (to, from) in self.headers_of(target, to).into_iter().zip(self.headers_of(source, from)) {
                self.assign_header(to, from)?;
            }
        }
        Ok(())
    }

    /// bmv2 moves elements by swapping them, so the fields of those that fall out turn up in the
    /// ones that become invalid.
    pub fn shift_stack(&mut self, stack: &Stack, shift: Shift, count: usize) -> Result<()> {
        let (size, count) = (stack.elements.len(), count.min(stack.elements.len()));
        let mut sources: Vec<usize> = (0..size).collect();
        let vacated = if shift == Shift::Push {
            for to in (count..size).rev() {
                sources.swap(to, to - count);
            }
            0..count
        } else {
            for to in 0..size - count {
                sources.swap(to, to + count);
            }
            size - count..size
        };
        let mut moves = Vec::new();
        for (position, &source) in sources.iter().enumerate() {
            let [to, from] =
                [position, source].map(|position| self.headers_of(stack, stack.elements[position]));
            for (to, from) in to.into_iter().zip(from) {
                let (to, from) = (&self.headers.all[to], &self.headers.all[from]);
                same_type(to, from)?;
                for (to, from) in to.contents().zip(from.contents()) {
                    moves.push((to, self.snapshot(&from)?));
                }
                let valid = if vacated.contains(&position) {
                    filled(1, false)
                } else {
                    self.snapshot(&from.validity())?
                };
                moves.push((to.validity(), valid));
            }
        }
        for (to, from) in moves {
            self.copy(&to, &from)?;
        }
        self.shift_next_index(stack, shift, count as u64)
    }

    /// Moves the position that the parser extracts to next, but not past either end.
    fn shift_next_index(&mut self, stack: &Stack, shift: Shift, count: u64) -> Result<()> {
        let (next, size) = (Node::unsigned(stack.next.clone()), stack.elements.len() as u64);
        let (would_pass, end, operator) = match shift {
            Shift::Push => {
                (Node::binary(Operator::Gt, next.clone(), Node::number(size - count)), size, Operator::Add)
            }
            Shift::Pop => (Node::binary(Operator::Lt, next.clone(), Node::number(count)), 0, Operator::Sub),
        };
        let moved = Node::binary(operator, next, Node::number(count));
        self.assign(&stack.next, &Node::choice(would_pass, Node::number(end), moved))
    }
}

fn same_type(a: &Header, b: &Header) -> Result<()> {
    if a.type_name != b.type_name {
        return Err(Error::input(format!("`{}` and `{}` have different types", a.name, b.name)));
    }
    Ok(())
}
