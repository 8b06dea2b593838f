//! The notes and warnings in a design's record: what was left out, and what to try instead.

use super::job::Job;
use super::record::{Mapping, Report, Table};
use crate::base::text::{counted, grouped};
use crate::fib::Hops;
use crate::pipeline::TableKind;
use crate::programs::{Built, Costs};

const TRY_AUTO: &str = "--program auto searches for the design that suits this table and chip best";

impl Job<'_> {
    /// Says which of its table's routes it leaves out.
    pub fn left_out(&self) -> Option<String> {
        let family = self.fib.families().into_iter().find(|family| !self.families.contains(family))?;
        let routes = counted(self.fib.routes(family).len() as u64, &format!("{family} route"));
        if self.choice.supported().contains(&family) {
            return Some(format!("left out {routes}, as --family asks"));
        }
        Some(format!(
            "left out {routes}, which {} cannot hold; --program auto holds both families",
            self.choice.name()
        ))
    }

    /// Notes in `report` which routes it leaves out, unless it loads none at all.
    pub fn note_left_out(&self, report: &mut Report) {
        if report.fib.routes > 0 {
            report.notes.extend(self.left_out());
        }
    }
}

/// What was left out of `built` and of the programs in front of it.
pub fn warnings(job: &Job, built: &Built) -> Vec<String> {
    let mut warnings = built.warnings.clone();
    warnings.extend(built.fronts.iter().flat_map(|front| front.warnings.clone()));
    for front in
        job.with.iter().filter(|front| !front.file.families().iter().any(|own| job.families.contains(own)))
    {
        let (name, family) = (front.file.name(), front.file.families()[0]);
        warnings
            .push(format!("`{name}` was left out, because it is for {family} alone, which was not loaded"));
    }
    warnings
}

/// What to try where a router does not fit, or recirculates. With `searched`, `auto` chose its design.
pub fn advice(mapping: &Mapping, hops: &Hops, costs: &dyn Costs, searched: bool) -> Vec<String> {
    let largest = mapping.tables.iter().max_by_key(|table| table.sram_pages);
    let mut notes = Vec::new();
    if !mapping.fits
        && let Some(table) = largest
    {
        notes.extend(wide_next_hops(table, hops, costs));
    }
    if !searched && (!mapping.fits || mapping.passes > 1) {
        notes.push(TRY_AUTO.to_owned());
    }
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
