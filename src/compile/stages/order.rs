//! The orders in which the placer takes the operations.

use super::demand::Asked;
use crate::chip::Chip;
use crate::compile::lowered::Lowered;
use crate::compile::op::{Dependency, Need};
use crate::pipeline::ClassId;

/// The variants from this one on add seeded noise.
const FIRST_NOISY: usize = 12;

/// The operations, the most urgent first and each after its inputs. Urgency is how many stages
/// must still follow. The variants weigh a table's size or not, and may put the TCAMs or one class first.
pub fn order(
    variant: usize,
    lowered: &Lowered,
    needs: &[Vec<Dependency>],
    asked: &[Asked],
    chip: &Chip,
) -> Vec<usize> {
    let mut random = fastrand::Rng::with_seed(variant as u64);
    let (weighs_size, tcams_first) = (variant.is_multiple_of(2), variant / 2 % 2 == 1);
    let favoured = (variant / 4 % (lowered.classes + 1)).checked_sub(1).map(ClassId::new);
    let ops = &lowered.ops;
    let mut urgency = vec![0.0f64; ops.len()];
    for op in (0..ops.len()).rev() {
        if let Asked::Lookup { demand, .. } = &asked[op] {
            let units = demand.units(chip);
            // Small tables go first, since a large one can be cut to fill the room that they leave.
            urgency[op] += 0.5 / (1.0 + units);
            if weighs_size {
                urgency[op] += units;
            }
            if tcams_first && demand.layout.blocks_wide > 0 {
                urgency[op] += 2.0 + units;
            }
            if variant >= FIRST_NOISY {
                urgency[op] += 3.0 * random.f64();
            }
        }
        for input in &needs[op] {
            let gap = match input.need {
                Need::Kept | Need::Turn => 0.0,
                Need::Alu if ops[input.op].table().is_some() => 0.0,
                Need::Alu => 1.0 / f64::from(chip.alu_depth),
                Need::Key | Need::Operand | Need::Order => 1.0,
            };
            urgency[input.op] = urgency[input.op].max(urgency[op] + gap);
        }
    }
    // An input is at least as urgent as its reader and comes before it, and the sort is stable.
    let shared = ops.iter().any(|op| op.classes.count() > 1);
    let waits = |op: usize| !shared && favoured.is_some_and(|class| !ops[op].runs_for(class));
    let mut order: Vec<usize> = (0..ops.len()).collect();
    order.sort_by(|&a, &b| waits(a).cmp(&waits(b)).then(urgency[b].total_cmp(&urgency[a])));
    order
}
