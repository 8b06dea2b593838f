//! The floor plan: each stage's or cluster's pages and blocks, coloured and numbered by table.
//!
//! There are more tables than colours that can be told apart, so colours repeat from the largest
//! table down, and a number settles which table it is. Where several programs share the chip, each has
//! one colour. Later passes are hatched.

use std::collections::BTreeSet;
use std::ops::Range;

use super::markup::{BLUE, LegendKey, clipped, colour, escape, legend, put, swatch};
use crate::base::text::{counted, grouped};
use crate::report::text::verdict;
use crate::study::Report;
use crate::study::record::{Piece, Unit};

const WIDTH: f64 = 42.0;
/// From one unit to the next.
const PITCH: usize = 47;
const HEIGHT: usize = 274;
const SRAM: Area = Area { top: 16.0, height: 180.0 };
const TCAM: Area = Area { top: 202.0, height: 54.0 };
/// A design that is far too large would take thousands.
const MOST_UNITS: usize = 256;
/// The units, and the legend's entries, in one row of the plan as a file.
const ACROSS: usize = 20;
const KEYS_ACROSS: usize = 6;

/// Where a unit draws one of its memories.
struct Area {
    top: f64,
    height: f64,
}

/// One memory of a unit, as cells in reading order.
struct Grid {
    top: f64,
    columns: u32,
    /// The size of a cell.
    wide: f64,
    high: f64,
}

impl Grid {
    fn new(Area { top, height }: Area, cells: u32) -> Self {
        let columns = ((f64::from(cells) * WIDTH / height).sqrt().round() as u32).max(1);
        let high = height / f64::from(cells.div_ceil(columns).max(1));
        Self { top, columns, wide: WIDTH / f64::from(columns), high }
    }

    fn corner(&self, cell: u32) -> (f64, f64) {
        (f64::from(cell % self.columns) * self.wide, self.top + f64::from(cell / self.columns) * self.high)
    }

    /// The outline of `cells`: the rest of one row, whole rows, and the start of another.
    fn outline(&self, cells: &Range<u32>) -> String {
        let ((x0, y0), (x1, y1)) = (self.corner(cells.start), self.corner(cells.end - 1));
        let (x1, under0, under1) = (x1 + self.wide, y0 + self.high, y1 + self.high);
        match y0 == y1 {
            true => format!("M{x0:.1} {y0:.1}H{x1:.1}V{under1:.1}H{x0:.1}z"),
            false => format!("M{x0:.1} {y0:.1}H{WIDTH}V{y1:.1}H{x1:.1}V{under1:.1}H0V{under0:.1}H{x0:.1}z"),
        }
    }

    /// The lines between `cells` cells, if they are large enough to see.
    fn lines(&self, cells: u32) -> String {
        if self.high < 4.0 {
            return String::new();
        }
        let rows = cells.div_ceil(self.columns);
        let across = (1..rows).map(|row| format!("M0 {:.1}h{WIDTH}", self.corner(row * self.columns).1));
        let height = f64::from(rows) * self.high;
        let down =
            (1..self.columns).map(|cell| format!("M{:.1} {}v{height:.1}", self.corner(cell).0, self.top));
        format!("<path class='cells' d='{}'/>", across.chain(down).collect::<String>())
    }
}

struct FloorPlan<'a> {
    report: &'a Report,
    units: &'a [Unit],
    /// The tables that are drawn, the largest first.
    order: Vec<usize>,
    /// Sets its patterns apart from those of other plans on the page.
    id: usize,
}

impl<'a> FloorPlan<'a> {
    fn new(report: &'a Report, id: usize) -> Self {
        let units = &report.mapping.units[..report.mapping.units.len().min(MOST_UNITS)];
        let drawn: BTreeSet<_> =
            units.iter().flat_map(|unit| &unit.pieces).map(|piece| piece.table).collect();
        let (mut order, tables) = (Vec::from_iter(drawn), &report.mapping.tables);
        order.sort_by_key(|&table| std::cmp::Reverse(tables[table].sram_pages + tables[table].tcam_blocks));
        Self { report, units, order, id }
    }

    /// The colour of the table that has this `rank` by size.
    fn colour(&self, rank: usize) -> &'static str {
        colour(
            self.order.get(rank).and_then(|&table| self.report.mapping.tables[table].program).unwrap_or(rank),
        )
    }

    /// A table's number, about a point of its colour.
    fn label(&self, rank: usize, x: f64, y: f64) -> String {
        let ink = if self.colour(rank) == colour(BLUE) { "#fff" } else { "#000" };
        format!("<text class='number' x='{x:.1}' y='{:.1}' style='fill:{ink}'>{}</text>", y + 2.6, rank + 1)
    }

    fn noun(&self) -> &'static str {
        self.report.pipe.unit_noun()
    }

    fn later_passes(&self) -> BTreeSet<u32> {
        self.units
            .iter()
            .flat_map(|unit| &unit.pieces)
            .map(|piece| piece.pass)
            .filter(|&pass| pass > 1)
            .collect()
    }

    fn patterns(&self) -> String {
        let pattern = |pass: u32| {
            let (angle, gap) = ([45, -45, 90, 0][(pass as usize - 2) % 4], 4 + (pass - 2) / 4 * 2);
            format!(
                "<pattern id='pass{}-{pass}' width='{gap}' height='{gap}' patternUnits='userSpaceOnUse' \
                 patternTransform='rotate({angle})'><rect width='1.2' height='{gap}' fill='#000' opacity='.5'/></pattern>",
                self.id
            )
        };
        format!("<defs>{}</defs>", self.later_passes().into_iter().map(pattern).collect::<String>())
    }

    fn caption(&self) -> String {
        let (pipe, noun) = (&self.report.pipe, self.noun());
        format!(
            "Each column is a {noun} of one pipe, with its {} above and its {} below.",
            counted(pipe.unit_sram_pages.into(), "SRAM page"),
            counted(pipe.unit_tcam_blocks.into(), "TCAM block")
        )
    }

    /// What the picture alone does not say.
    fn remarks(&self) -> String {
        let (noun, all, mut out) = (self.noun(), self.report.mapping.units.len(), String::new());
        if all > self.report.pipe.units as usize {
            put!(out, " Those in a dashed frame are past the chip's last {noun}.");
        }
        if all > MOST_UNITS {
            put!(out, " Only the first {MOST_UNITS} of {} are drawn.", grouped(all as u64));
        }
        let placed: BTreeSet<_> =
            self.report.mapping.units.iter().flat_map(|u| &u.pieces).map(|p| p.table).collect();
        if let unplaced @ 1.. = self.report.mapping.tables.len() - placed.len() {
            put!(out, " It leaves out {} with no place.", counted(unplaced as u64, "table"));
        }
        out
    }

    fn keys(&self) -> Vec<LegendKey> {
        let (mapping, mut keys) = (&self.report.mapping, Vec::new());
        for (index, program) in mapping.programs.iter().enumerate() {
            keys.push(LegendKey { mark: swatch(colour(index)), name: format!("all of {}", program.name) });
        }
        for (rank, &table) in self.order.iter().enumerate() {
            let mark = swatch(self.colour(rank)) + &self.label(rank, 13.0, 6.0);
            keys.push(LegendKey { mark, name: mapping.tables[table].name.clone() });
        }
        for pass in self.later_passes() {
            let mark = swatch("#c8ccd2") + &swatch(&format!("url(#pass{}-{pass})", self.id));
            keys.push(LegendKey { mark, name: format!("read in pass {pass}") });
        }
        keys
    }

    fn title(&self, unit: &Unit, piece: &Piece) -> String {
        let table = &self.report.mapping.tables[piece.table];
        escape(&format!(
            "{} ({}, {}-bit key) in {} {}, pass {}: {}, {}, {}",
            table.name,
            table.kind,
            table.key_bits,
            self.noun(),
            unit.index,
            piece.pass,
            counted(piece.sram_pages.into(), "page"),
            counted(piece.tcam_blocks.into(), "block"),
            counted(piece.slots, "slot")
        ))
    }

    fn memory(&self, unit: &Unit, area: Area, cells: u32, of: fn(&Piece) -> Range<u32>) -> String {
        if cells == 0 {
            return String::new();
        }
        let grid = Grid::new(area, cells);
        let (mut out, mut labels) =
            (format!("<path class='free' d='{}'/>", grid.outline(&(0..cells))), String::new());
        for piece in unit.pieces.iter().filter(|piece| !of(piece).is_empty()) {
            let (own, rank) = (of(piece), self.order.iter().position(|&t| t == piece.table).unwrap_or(0));
            let (outline, title) = (grid.outline(&own), self.title(unit, piece));
            put!(
                out,
                "<g><title>{title}</title><path class='piece' d='{outline}' fill='{}'/>",
                self.colour(rank)
            );
            if piece.pass > 1 {
                put!(out, "<path d='{outline}' fill='url(#pass{}-{})'/>", self.id, piece.pass);
            }
            out += "</g>";
            if grid.high >= 8.0 && grid.wide >= 5.0 * (rank + 1).to_string().len() as f64 {
                let (x, y) = grid.corner(own.start);
                labels += &self.label(rank, x + grid.wide / 2.0, y + grid.high / 2.0);
            }
        }
        out + &grid.lines(cells) + &labels
    }

    fn unit(&self, unit: &Unit) -> String {
        let pipe = &self.report.pipe;
        let mut out = format!(
            "<title>{} {}: {}, {}</title><text x='{}' y='11' text-anchor='middle'>{}</text>",
            self.noun(),
            unit.index,
            counted(unit.sram_pages, "page"),
            counted(unit.tcam_blocks, "block"),
            WIDTH / 2.0,
            unit.index
        );
        out += &self.memory(unit, SRAM, pipe.unit_sram_pages, |p| p.first_page..p.first_page + p.sram_pages);
        out +=
            &self.memory(unit, TCAM, pipe.unit_tcam_blocks, |p| p.first_block..p.first_block + p.tcam_blocks);
        let passes: BTreeSet<u32> = unit.pieces.iter().map(|piece| piece.pass).collect();
        if passes.last() > Some(&1) {
            let list = passes.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
            put!(
                out,
                "<text class='number' x='{}' y='{}'>{}</text>",
                WIDTH / 2.0,
                HEIGHT - 9,
                clipped(&format!("pass {list}"), 10)
            );
        }
        if unit.index >= pipe.units {
            put!(out, "<rect class='beyond' x='-1' width='{}' height='{}'/>", WIDTH + 2.0, HEIGHT - 16);
        }
        out
    }
}

/// The plan for a page, where its units wrap like words. `id` is its number on that page.
pub(super) fn figure(report: &Report, id: usize) -> String {
    let plan = FloorPlan::new(report, id);
    let unit = |unit| format!("<svg width='{PITCH}' height='{HEIGHT}'>{}</svg>", plan.unit(unit));
    format!(
        "<p>{}</p><svg class='defs'>{}</svg><div class='floor'>{}</div>{}\n",
        escape(&(plan.caption() + &plan.remarks())),
        plan.patterns(),
        plan.units.iter().map(unit).collect::<String>(),
        legend(plan.keys())
    )
}

/// The plan as a file of its own.
pub fn svg(report: &Report) -> String {
    const MARGIN: usize = 12;
    let (plan, mut body, mut y) = (FloorPlan::new(report, 0), String::new(), 24);
    put!(
        body,
        "<text x='{MARGIN}' y='{y}' style='font-size:13px;font-weight:600'>{}</text>\n",
        clipped(&verdict(report), 120)
    );
    for line in [plan.caption(), plan.remarks()].iter().filter(|line| !line.is_empty()) {
        y += 18;
        put!(body, "<text x='{MARGIN}' y='{y}'>{}</text>\n", escape(line.trim()));
    }
    y += 10;
    for row in plan.units.chunks(ACROSS) {
        for (column, unit) in row.iter().enumerate() {
            put!(body, "<g transform='translate({} {y})'>{}</g>\n", MARGIN + column * PITCH, plan.unit(unit));
        }
        y += HEIGHT;
    }
    for row in plan.keys().chunks(KEYS_ACROSS) {
        for (column, LegendKey { mark, name }) in row.iter().enumerate() {
            let x = MARGIN + column * ACROSS * PITCH / KEYS_ACROSS;
            put!(
                body,
                "<g transform='translate({x} {y})'>{mark}<text x='31' y='10'>{}</text></g>\n",
                clipped(name, 19)
            );
        }
        y += 18;
    }
    let (width, height) = (ACROSS * PITCH + 2 * MARGIN, y + MARGIN);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' viewBox='0 0 {width} {height}' \
         font-family='system-ui, sans-serif'>\n<style>\n{}</style>{}\n\
         <rect width='100%' height='100%' style='fill:var(--paper)'/>\n{body}</svg>\n",
        include_str!("drawing.css"),
        plan.patterns()
    )
}
