//! A program's steps as a graph, from top to bottom, with one longest path marked.

use super::markup::{clipped, escape, put};
use crate::study::record::Step;

/// A phone has room for this many steps side by side; more of one depth take further rows.
const ACROSS: usize = 3;
const ROW: usize = 46;
const BOX: usize = 26;

/// Where a step is drawn: across as a percentage, and down in pixels.
#[derive(Clone, Copy, Default)]
struct Place {
    middle: f64,
    top: usize,
}

/// The steps of a longest path, the last first.
fn critical_path(steps: &[Step]) -> Vec<usize> {
    let deepest = |among: &mut dyn Iterator<Item = usize>| among.max_by_key(|&step| steps[step].depth);
    std::iter::successors(deepest(&mut (0..steps.len())), |&step| {
        deepest(&mut steps[step].after.iter().copied())
    })
    .collect()
}

pub fn figure(steps: &[Step]) -> String {
    let path = critical_path(steps);
    let mut order: Vec<usize> = (0..steps.len()).collect();
    order.sort_by_key(|&step| steps[step].depth);
    let rows: Vec<&[usize]> = order
        .chunk_by(|&a, &b| steps[a].depth == steps[b].depth)
        .flat_map(|level| level.chunks(ACROSS))
        .collect();
    let across = rows.iter().map(|row| row.len()).max().unwrap_or(1);
    let width = (90.0 / across as f64).min(60.0);
    let mut places = vec![Place::default(); steps.len()];
    for (number, row) in rows.iter().enumerate() {
        for (column, &step) in row.iter().enumerate() {
            places[step] =
                Place { middle: (column as f64 + 0.5) * 100.0 / row.len() as f64, top: number * ROW + 2 };
        }
    }
    let (mut edges, mut boxes) = (String::new(), String::new());
    let class = |critical| if critical { " critical" } else { "" };
    for (index, (step, &Place { middle: x, top: y })) in steps.iter().zip(&places).enumerate() {
        for &before in &step.after {
            let (from_x, from_y) = (places[before].middle, places[before].top + BOX);
            // An edge that skips rows bows out, or the steps between would hide it.
            let bow = if y - from_y > ROW && from_x == x { width * 1.2 * (50.0 - x).signum() } else { 0.0 };
            put!(
                edges,
                "<path class='line edge{}' d='M{from_x:.1} {from_y}Q{:.1} {} {x:.1} {y}'/>",
                class(path.windows(2).any(|pair| pair == [index, before])),
                (from_x + x) / 2.0 + bow,
                (from_y + y) / 2
            );
        }
        let tables = if step.tables.is_empty() { "no table".into() } else { step.tables.join(", ") };
        put!(
            boxes,
            "<g><title>{}</title><rect class='step{}' x='{:.1}%' y='{y}' width='{width:.1}%' height='{BOX}' rx='5'/>\
             <text x='{x:.1}%' y='{}' text-anchor='middle'>{}</text></g>",
            escape(&format!("{} reads {tables}", step.name)),
            class(path.contains(&index)),
            x - width / 2.0,
            y + 17,
            clipped(&step.name, (width / 2.0) as usize)
        );
    }
    let height = (rows.len() * ROW).max(ROW) + BOX + 4 - ROW;
    format!(
        "<svg class='steps' width='100%' height='{height}' role='img' aria-label='The steps of the program'>\
         <svg viewBox='0 0 100 {height}' preserveAspectRatio='none'>{edges}</svg>{boxes}</svg>\n"
    )
}
