//! Pipelines that stand on the standard parser.

use super::field::Field;
use crate::fib::{Family, Hops};
use crate::pipeline::class::{Class, ClassId};
use crate::pipeline::form::{Operation, Outputs, Pipeline, Register};
use crate::pipeline::wire::{Reg, Wire};

/// The classes of the standard parser are the two families.
impl From<Family> for ClassId {
    fn from(family: Family) -> Self {
        ClassId::new(family as usize)
    }
}

/// The source and the destination address of `family`.
pub fn address(family: Family) -> [Wire; 2] {
    match family {
        Family::Ipv4 => [Field::Ipv4Src.wire(), Field::Ipv4Dst.wire()],
        Family::Ipv6 => Field::PAIRS.map(|pair| pair.wire()),
    }
}

impl Pipeline {
    /// The name of the register that holds a program's answer.
    pub const NEXT_HOP: &str = "next_hop";

    /// A pipeline with no operations, for packets of `families`, whose next hop has `hop_bits`.
    pub fn standard(families: &[Family], hops: Hops, hop_bits: u32) -> Self {
        let fields =
            Field::ALL.iter().map(|field| Register { name: field.name().to_owned(), bits: field.bits() });
        let next_hop = Register { name: Self::NEXT_HOP.to_owned(), bits: hop_bits };
        let class = |family: Family| Class {
            name: family.to_string(),
            accepted: families.contains(&family),
            mark: Field::IsIpv6.reg(),
            value: (family == Family::Ipv6).into(),
        };
        Self {
            registers: fields.chain([next_hop]).collect(),
            parsed: Field::ALL.len(),
            classes: Family::BOTH.into_iter().map(class).collect(),
            tables: Default::default(),
            operations: Vec::new(),
            outputs: Outputs { next_hop: Reg(Field::ALL.len()), denied: None, group: None },
            hops,
            router: None,
            sections: Vec::new(),
            framing: None,
        }
    }

    /// The families whose packets it accepts.
    pub fn families(&self) -> Vec<Family> {
        Family::BOTH.into_iter().filter(|&family| self.accepted().contains(family.into())).collect()
    }

    /// Whether it uses an MPLS field. Only then does the parser look for IP behind a label stack.
    pub fn takes_mpls(&self) -> bool {
        let used =
            self.operations.iter().flat_map(|operation: &Operation| [operation.reads(), operation.writes()]);
        self.framing.is_none() && used.flatten().filter_map(Field::of).any(Field::is_mpls)
    }
}
