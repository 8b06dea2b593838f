//! The sizes and annotations that lead Tofino's compiler to the model's placement.

use super::super::entries::{self, Matching};
use super::super::plan::{Part, Search};
use super::super::source::{Form, Source};

/// The entries that the P4 table `part` is declared to hold.
pub fn size(source: &Source, search: &Search, part: &Part) -> u64 {
    let (size, slots) = (search.table.size, &part.share.slots);
    let share = |count: u64| {
        entries::in_proportion(count, slots.end, search) - entries::in_proportion(count, slots.start, search)
    };
    let size = match search.form {
        // Tofino indexes a table only if it has room for every key.
        Form::Indexed if source.target.is_tofino() => {
            1 << entries::columns(search, part).iter().map(|column| column.wire.width()).sum::<u32>()
        }
        Form::Selector { groups, .. } => groups.into(),
        // The compiler counts slots, and a hash table cannot fill them all.
        Form::Exact if source.target.is_tofino() => {
            share((size as f64 / source.chip.hash_occupancy).ceil() as u64)
        }
        _ if source.target.is_tofino() => slots.end.min(size).saturating_sub(slots.start),
        _ => size,
    };
    size.max(1)
}

/// The buckets of `part`, if it is an algorithmic TCAM.
pub fn partitions(source: &Source, search: &Search, part: &Part) -> Option<u64> {
    let Form::Bucketed { slots, .. } = search.form else { return None };
    let has_index =
        entries::columns(search, part).iter().any(|column| column.matching == Matching::Partition);
    (source.target.is_tofino() && has_index).then(|| size(source, search, part).div_ceil(slots.into()))
}

/// The compiler fills the stages in order, and takes the table of the highest priority that can go next.
/// So it starts them as the model does, and a table that goes on in the next stage gets what the others
/// leave. `@stage` would say more, but makes a table that needs one more page an error.
pub fn annotations(source: &Source, search: &Search, part: &Part) -> Vec<String> {
    let mut lines = Vec::new();
    if !source.target.is_tofino() {
        return lines;
    }
    if search.form == Form::Indexed {
        lines.push("@use_hash_action(1)".to_owned());
    }
    if let (Some(first), Some(last)) = (part.stages.first(), part.stages.last()) {
        let priority = 2 * (source.chip.units() - first) - u32::from(first != last);
        let stages =
            if first == last { format!("stage {first}") } else { format!("stages {first} to {last}") };
        lines.push(format!("@placement_priority({priority}) // {stages}"));
    }
    lines
}
