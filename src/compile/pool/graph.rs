//! A program's operations as the scheduler's graph.
//!
//! Each lookup is one match. The ALU operations that could share an RMT stage, were memory no
//! limit, form one action, so an action is never deeper than the chip's ALUs.

use std::collections::HashMap;

use crate::base::Result;
use crate::chip::{Chip, Drmt};
use crate::compile::lowered::Lowered;
use crate::compile::mapping::Moment;
use crate::compile::schedule::{Edge, Graph, Kind, Node, Wait};

pub struct Grouped {
    pub graph: Graph,
    /// For each operation, its node and its ALU level there.
    pub homes: Vec<Home>,
}

#[derive(Debug, Clone, Copy)]
pub struct Home {
    pub node: usize,
    pub level: u32,
}

pub fn group(lowered: &Lowered, chip: &Chip, drmt: &Drmt) -> Result<Grouped> {
    let (ops, needs) = (&lowered.ops, lowered.dependencies());
    let (mut nodes, mut edges) = (Vec::<Node>::new(), Vec::new());
    let (mut homes, mut unbounded) = (Vec::<Home>::new(), Vec::<Moment>::new());
    // The action that is being filled for each stage and class.
    let mut open: HashMap<_, usize> = HashMap::new();
    // Classes share no action unless an operation serves several, so that neither holds the other up.
    let apart = ops.iter().all(|op| op.classes.count() == 1);
    for (index, op) in ops.iter().enumerate() {
        let inputs = needs[index].iter().map(|input| (unbounded[input.op], input.need));
        let moment = Moment::earliest(op.table().is_some(), inputs, chip.alu_depth);
        unbounded.push(moment);
        let group = (moment.time, apart.then_some(op.classes));
        let node = if let Some(table) = op.table() {
            let key_bits = lowered.tables[table].shape.key_bits.max(1);
            nodes.push(Node { name: index.to_string(), kind: Kind::Match { key_bits } });
            nodes.len() - 1
        } else if let Some(&node) = open.get(&group)
            && let Kind::Action { fields } = &mut nodes[node].kind
            && *fields < drmt.action_fields
        {
            *fields += 1;
            node
        } else {
            open.insert(group, nodes.len());
            nodes.push(Node { name: index.to_string(), kind: Kind::Action { fields: 1 } });
            nodes.len() - 1
        };
        homes.push(Home { node, level: moment.level });
        for input in needs[index].iter().filter(|input| homes[input.op].node != node) {
            let wait = if ops[input.op].table().is_some() { Wait::Match } else { Wait::Action };
            edges.push(Edge { from: homes[input.op].node, to: node, wait });
        }
    }
    Ok(Grouped { graph: Graph::new(nodes, edges)?, homes })
}
