//! A capacity, as text.

use super::style::table;
use super::text;
use crate::base::text::{counted, printable};
use crate::study::capacity::Capacity;

/// The answer in one line.
fn verdict(found: &Capacity) -> String {
    let (report, findings) = (&found.report, &found.capacity);
    let (program, chip) = (report.label(), &report.chip);
    let passes = findings.max_passes.map_or(String::new(), |passes| match passes {
        1 => " in one pass".to_owned(),
        _ => format!(" in up to {passes} passes"),
    });
    if findings.routes == 0 {
        return format!("{program} holds no table on {chip}{passes}");
    }
    let families = [(report.fib.ipv4, "IPv4 route"), (report.fib.ipv6, "IPv6 route")];
    let held: Vec<String> = families.iter().filter(|f| f.0 > 0).map(|f| counted(f.0, f.1)).collect();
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
    for outlook in &findings.extrapolation {
        let (family, trend) = (&outlook.family, outlook.trend);
        let verb = if findings.next_routes.is_none() { "reaches" } else { "outgrows" };
        let text = match outlook.year {
            Some(year) => {
                format!("the Internet's {family} table {verb} this in {year}, {trend} (an extrapolation)")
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
