//! A capacity, as text and as a page.

use super::html::{Chart, Page, Point, Reproduce, Series};
use super::style::{row, table};
use super::text;
use crate::base::text::{counted, grouped, printable};
use crate::study::capacity::{AnotherPass, Capacity, Tried};

/// The answer in one line.
fn verdict(found: &Capacity) -> String {
    let (report, findings) = (&found.report, &found.capacity);
    let (program, chip) = (report.label(), report.chip_label());
    let passes = findings.max_passes.map_or(String::new(), |passes| match passes {
        1 => " in one pass".to_owned(),
        _ => format!(" in up to {passes} passes"),
    });
    if findings.routes == 0 {
        return format!("{program} holds no table on {chip}{passes}");
    }
    let held = text::routes_by_family(&report.fib);
    let least = if findings.next_routes.is_none() { "at least " } else { "" };
    let times = findings.routes as f64 / findings.base_routes as f64;
    format!("{program} holds {least}{} on {chip}{passes}, {times:.2} times the table", held.join(" and "))
}

/// What stands under the answer, each line with its label.
fn facts(found: &Capacity) -> Vec<Vec<String>> {
    let (report, findings) = (&found.report, &found.capacity);
    let mut lines = vec![vec!["Limit".to_owned(), found.limit.clone()]];
    if let (Some(period), Some(processors), 1..) =
        (report.mapping.period, report.pipe.processors, findings.routes)
    {
        let rate = (f64::from(processors) / f64::from(period)).min(1.0);
        let rate =
            format!("{rate:.3} packets a cycle a pipe; on dRMT a table fits if its memory does, at any rate");
        lines.push(vec!["Rate".to_owned(), rate]);
    }
    if let Some(AnotherPass { max_passes, routes }) = findings.another_pass {
        let routes = counted(routes, "route");
        let text =
            format!("with --max-passes {max_passes} it holds {routes}, at 1/{max_passes} of the packet rate");
        lines.push(vec!["Passes".to_owned(), text]);
    }
    for outlook in &findings.extrapolation {
        let (family, trend) = (&outlook.family, outlook.trend);
        let text = match outlook.year {
            Some(year) => {
                format!("the Internet's {family} table outgrows this in {year}, {trend} (an extrapolation)")
            }
            None => format!("the Internet's {family} table was already larger in 2023"),
        };
        lines.push(vec!["Outlook".to_owned(), text]);
    }
    lines.dedup();
    lines
}

pub fn text(found: &Capacity) -> String {
    format!(
        "{}\n{}\n{}",
        printable(&verdict(found)),
        table(&facts(found), &[0, 1]),
        text::report(&found.report)
    )
}

pub fn page(found: &Capacity) -> String {
    let (report, tried) = (&found.report, &found.capacity.tried);
    let mut page = Page::new("Capacity", &verdict(found));
    for line in facts(found) {
        page.text(&line.join(": "));
    }
    let chart = |label: &str, of: fn(&Tried) -> Option<u64>| {
        let series = |(fits, name): (bool, &str)| Series {
            name: name.to_owned(),
            points: (tried.iter().filter(|size| size.fits == fits))
                .filter_map(|size| Some(Point::at(size.routes as f64, of(size)? as f64)))
                .collect(),
            dashed: !fits,
            ..Series::default()
        };
        let series = [(true, "fits"), (false, "does not fit")].map(series).to_vec();
        Chart { x_label: "routes".into(), y_label: label.into(), series }
    };
    let (pages, blocks) = (grouped(report.pipe.sram_pages()), grouped(report.pipe.tcam_blocks()));
    page.section("The sizes that were tried");
    if report.mapping.stages.is_some() {
        page.chart(&chart("stages", |size| size.stages));
    }
    page.chart(&chart(&format!("SRAM pages, of {pages}"), |size| Some(size.sram_pages)));
    page.chart(&chart(&format!("TCAM blocks, of {blocks}"), |size| Some(size.tcam_blocks)));
    let tables = report.mapping.tables.iter().map(|table| {
        let figures = [table.entries, table.sram_pages, table.tcam_blocks].map(grouped);
        [&[table.name.clone(), table.kind.clone()][..], &figures].concat()
    });
    let rows: Vec<_> =
        [row(["table", "kind", "entries", "pages", "blocks"])].into_iter().chain(tables).collect();
    page.section(&format!("At {}", counted(report.fib.routes, "route"))).text(&text::verdict(report));
    page.table(&rows, &[0, 1]).finish(&Reproduce::of([report]))
}
