//! What to try where a router does not fit, or recirculates.

use super::record::{Mapping, Table};
use crate::base::text::grouped;
use crate::fib::Hops;
use crate::pipeline::TableKind;
use crate::programs::Costs;

const TRY_AUTO: &str = "--program auto searches for the design that suits this table and chip best";

/// The notes for a router's `mapping`. With `searched`, `auto` chose its design.
pub fn notes(mapping: &Mapping, hops: &Hops, costs: &dyn Costs, searched: bool) -> Vec<String> {
    let largest = mapping.tables.iter().max_by_key(|table| table.sram_pages);
    let mut notes = Vec::new();
    notes.extend(largest.filter(|_| !mapping.fits).and_then(|table| wide_next_hops(table, hops, costs)));
    notes.extend((!searched && (!mapping.fits || mapping.passes > 1)).then(|| TRY_AUTO.to_owned()));
    notes
}

/// Says so if `table` is an array of next hops that would be smaller with one byte for each.
fn wide_next_hops(table: &Table, hops: &Hops, costs: &dyn Costs) -> Option<String> {
    let is_array = table.kind == "direct" && table.data_bits == hops.bits() && table.key_bits > hops.bits();
    let (narrow_pages, _) = costs.table(TableKind::Direct, table.key_bits, u8::BITS, table.entries);
    (is_array && hops.bits() > u8::BITS && narrow_pages < table.sram_pages).then(|| {
        format!(
            "{} next hops need {} bits each, so `{}` takes {} pages; with {} or fewer it would take {}",
            grouped(hops.names().len() as u64),
            hops.bits(),
            table.name,
            grouped(table.sram_pages),
            u8::MAX,
            grouped(narrow_pages)
        )
    })
}
