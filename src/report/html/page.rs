//! A page, built from top to bottom. Every text that it is given is escaped.

use super::Chart;
use super::markup::{escape, put};
use crate::report::style::command;
use crate::study::Report;

/// Even a fault in escaping could then neither run a script nor fetch anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/// What makes a page again.
#[derive(Debug, Clone, Default)]
pub struct Reproduce {
    pub command: String,
    pub inputs: Vec<String>,
    pub seed: u64,
}

impl Reproduce {
    /// This process's command line, with the tables, traffic and updates of `reports`.
    pub fn of<'a>(reports: impl IntoIterator<Item = &'a Report>) -> Self {
        let words = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let mut made = Self { command: command(words), ..Self::default() };
        for report in reports {
            let run = report.run.as_ref();
            let updates = run.and_then(|run| run.updates.as_ref()).map(|updates| &updates.source);
            for input in report.fib.sources.iter().chain(run.map(|run| &run.trace)).chain(updates) {
                if !made.inputs.contains(input) {
                    made.inputs.push(input.clone());
                }
            }
            made.seed = report.seed;
        }
        made
    }
}

pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// A page that opens with the `answer` to the reader's question.
    pub fn new(title: &str, answer: &str) -> Self {
        let title = escape(title);
        Self { body: format!("<h1>{title}</h1>\n<p class='answer'>{}</p>\n", escape(answer)), title }
    }

    pub fn section(&mut self, heading: &str) -> &mut Self {
        self.markup(&format!("<h2>{}</h2>\n", escape(heading)))
    }

    pub fn text(&mut self, paragraph: &str) -> &mut Self {
        self.markup(&format!("<p>{}</p>\n", escape(paragraph)))
    }

    pub fn notes(&mut self, notes: &[String]) {
        for note in notes {
            self.text(&format!("Note: {note}."));
        }
    }

    /// The first of `rows` is the header. The columns in `left` hold text, and the others numbers.
    pub fn table(&mut self, rows: &[Vec<String>], left: &[usize]) -> &mut Self {
        self.body += "<div class='scroll'><table>\n";
        for (index, row) in rows.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            self.body += "<tr>";
            for (column, cell) in row.iter().enumerate() {
                let class = if left.contains(&column) { " class='text'" } else { "" };
                put!(self.body, "<{tag}{class}>{}</{tag}>", escape(cell));
            }
            self.body += "</tr>\n";
        }
        self.markup("</table></div>\n")
    }

    pub fn chart(&mut self, chart: &Chart) -> &mut Self {
        self.markup(&chart.html())
    }

    /// Adds `markup` as it is, so its texts must be escaped already.
    pub(super) fn markup(&mut self, markup: &str) -> &mut Self {
        self.body += markup;
        self
    }

    /// The whole file.
    pub fn finish(&mut self, reproduce: &Reproduce) -> String {
        let inputs: String =
            reproduce.inputs.iter().map(|input| format!("<li>{}</li>", escape(input))).collect();
        self.section("To reproduce");
        format!(
            "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n\
             <meta http-equiv='Content-Security-Policy' content=\"{POLICY}\">\n\
             <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
             <link rel='icon' href='data:,'>\n<title>{}</title>\n<style>\n{}</style>\n</head>\n<body>\n{}\
             <pre>{}</pre>\n<ul>{inputs}<li>seed {}</li></ul>\n\
             <footer>Made by rmtsim {}. Its figures come from a model, not from hardware.</footer>\n\
             </body>\n</html>\n",
            self.title,
            concat!(include_str!("drawing.css"), include_str!("page.css")),
            self.body,
            escape(&reproduce.command),
            reproduce.seed,
            env!("CARGO_PKG_VERSION"),
        )
    }
}
