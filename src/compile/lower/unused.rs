//! Takes out the ALU operations whose results nothing reads, and leaves the rest in a valid order.

use crate::compile::lowered::Lowered;
use crate::compile::op::{Action, Need};

pub fn remove(lowered: &mut Lowered) {
    lowered.sort();
    let mut needed = vec![false; lowered.values.len()];
    for value in lowered.answers.iter().flat_map(|answer| answer.reads()) {
        needed[value.0] = true;
    }
    lowered.ops.reverse();
    lowered.ops.retain(|op| {
        let stays = !matches!(op.action, Action::Alu { result, .. } if !needed[result.0]);
        for input in op.inputs().into_iter().filter(|input| stays && input.need != Need::Order) {
            needed[input.value.0] = true;
        }
        stays
    });
    lowered.ops.reverse();
    for op in &mut lowered.ops {
        if let Action::Alu { after, .. } = &mut op.action {
            after.retain(|value| needed[value.0]);
        }
    }
}
