//! The comparison with the paper, as text and as a page.

use super::html::{Chart, Page, Point, Reproduce, Series};
use super::style::{table, to_decimals};
use crate::base::text::{grouped, printable};
use crate::study::paper::{Figure, Metric, Paper, Row, Section};

const TITLE: &str = "The CRAM paper's figures beside this model's";
const MARK: &str = "* depends on how prefixes cluster, and the built-in table was shaped after the paper's; \
                    give a real table with --fib to judge it";

struct Style {
    heading: &'static str,
    decimals: usize,
}

fn style(metric: Metric) -> Style {
    let (heading, decimals) = match metric {
        Metric::TcamKib => ("TCAM KiB", 2),
        Metric::SramMib => ("SRAM MiB", 2),
        Metric::Steps => ("steps", 0),
        Metric::CramBlocks => ("blocks", 2),
        Metric::CramPages => ("pages", 2),
        Metric::TcamBlocks => ("blocks", 0),
        Metric::SramPages => ("pages", 0),
        Metric::Stages => ("stages", 0),
        Metric::Routes => ("routes", 0),
        Metric::Period => ("period", 0),
        Metric::PacketsPerCycle => ("pkt/cycle", 3),
        Metric::LatencyNs => ("ns", 0),
        Metric::Mismatches => ("wrong", 0),
    };
    Style { heading, decimals }
}

fn name(row: &Row) -> String {
    format!("{} {}{}", row.program, row.family, if row.synthetic_clustering { " *" } else { "" })
}

/// Ours, the paper's and the difference, which for a small count is a count too.
fn cells(figure: &Figure) -> [String; 3] {
    let decimals = style(figure.metric).decimals;
    let number = |x: f64| to_decimals(x, decimals);
    let difference = figure.difference.zip(figure.paper).map(|(difference, paper)| match difference {
        0.0 => "0".to_owned(),
        _ if decimals == 0 && paper < 100.0 => format!("{difference:+}"),
        _ => format!("{:+.1}%", 100.0 * difference / paper),
    });
    [figure.ours.map(number), figure.paper.map(number), difference]
        .map(|cell| cell.unwrap_or_else(|| "-".into()))
}

fn rows(section: &Section) -> Vec<Vec<String>> {
    let published = section.rows.iter().flat_map(|row| &row.figures).any(|figure| figure.paper.is_some());
    let width = if published { 3 } else { 1 };
    // CRAM's measures know no chip.
    let on_chip =
        section.rows.iter().flat_map(|row| &row.figures).all(|figure| figure.metric != Metric::Steps);
    let mut heading = vec!["program", if on_chip { "chip" } else { "" }];
    heading.extend(Some(section.x_label).filter(|label| !label.is_empty()));
    for figure in section.rows.iter().take(1).flat_map(|row| &row.figures) {
        heading.extend(&[style(figure.metric).heading, "paper", "diff"][..width]);
    }
    let line = |row: &Row| {
        let start =
            [name(row), if on_chip { row.chip } else { "" }.to_owned()].into_iter().chain(row.x.map(grouped));
        start.chain(row.figures.iter().flat_map(|figure| cells(figure).into_iter().take(width))).collect()
    };
    [heading.into_iter().map(str::to_owned).collect()]
        .into_iter()
        .chain(section.rows.iter().map(line))
        .collect()
}

fn mark(paper: &Paper) -> Option<&'static str> {
    paper
        .sections
        .iter()
        .flat_map(|section| &section.rows)
        .any(|row| row.synthetic_clustering)
        .then_some(MARK)
}

pub fn text(paper: &Paper) -> String {
    let head = [TITLE].into_iter().chain(paper.tables.iter().map(String::as_str)).chain(mark(paper));
    let sections = paper
        .sections
        .iter()
        .map(|section| format!("\n{}\n{}", section.title, table(&rows(section), &[0, 1])));
    head.map(|line| format!("{}\n", printable(line))).chain(sections).collect()
}

/// The figures in `column`: ours drawn solid, and the paper's dashed in the same colour.
fn chart(section: &Section, column: usize) -> Chart {
    let curves = section.rows.chunk_by(|a, b| (a.program, a.chip) == (b.program, b.chip));
    let series = curves.enumerate().flat_map(|(index, rows)| {
        [false, true].map(|published| {
            let value = |figure: &Figure| if published { figure.paper } else { figure.ours };
            let point = |row: &Row| Some(Point::at(row.x? as f64, value(&row.figures[column])?));
            Series {
                name: format!(
                    "{} on {}, {}",
                    rows[0].program,
                    rows[0].chip,
                    if published { "paper" } else { "ours" }
                ),
                points: rows.iter().filter_map(point).collect(),
                dashed: published,
                colour: Some(index),
                ..Series::default()
            }
        })
    });
    let y_label = style(section.rows[0].figures[column].metric).heading.to_owned();
    Chart { x_label: section.x_label.to_owned(), y_label, series: series.collect() }
}

pub fn page(paper: &Paper) -> String {
    let mut page = Page::new(TITLE, &paper.tables.join(", and "));
    if let Some(mark) = mark(paper) {
        page.text(mark);
    }
    for section in &paper.sections {
        page.section(section.title);
        if !section.x_label.is_empty() {
            for column in 0..section.rows[0].figures.len() {
                page.chart(&chart(section, column));
            }
        }
        page.table(&rows(section), &[0, 1]);
    }
    page.finish(&Reproduce { inputs: paper.tables.clone(), seed: paper.seed, ..Reproduce::of([]) })
}
