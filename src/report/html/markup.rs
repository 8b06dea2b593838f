//! What every part of a page shares: escaping, colours, legends and the frame of a plot.
//!
//! Plots have no `viewBox`. Their x is a percentage and their y is in pixels, so that they narrow
//! with the window while their text keeps its size.

use crate::base::text::{grouped, printable};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for their black.
const COLOURS: [&str; 8] =
    ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#d9cb2e", "#8a8a8a"];

/// Their positions.
pub const BLUE: usize = 0;
pub const ORANGE: usize = 1;
pub const GREEN: usize = 2;
pub const PURPLE: usize = 3;
pub const SKY: usize = 4;
pub const RED: usize = 5;
pub const YELLOW: usize = 6;
pub const GREY: usize = 7;

/// The pixels that the labels of a y axis take.
pub const AXIS_LABELS: usize = 48;

/// Appends formatted markup to a `String`.
macro_rules! put {
    ($out:expr, $($format:tt)*) => { $out.push_str(&format!($($format)*)) };
}
pub(super) use put;

pub fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

/// `text` as the content of an element or of a quoted attribute.
pub fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace('\'', "&#39;")
}

/// At most `most` characters of `text`, escaped.
pub fn clipped(text: &str, most: usize) -> String {
    match text.chars().count() > most {
        true => escape(&text.chars().take(most.saturating_sub(1)).chain(['…']).collect::<String>()),
        false => escape(text),
    }
}

/// A legend's mark that is a patch of one `fill`.
pub fn swatch(fill: &str) -> String {
    format!("<rect width='26' height='12' fill='{fill}'/>")
}

/// A small SVG drawing in a legend, and what it stands for.
pub struct LegendKey {
    pub mark: String,
    pub name: String,
}

pub fn legend(keys: impl IntoIterator<Item = LegendKey>) -> String {
    let item = |LegendKey { mark, name }| {
        format!("<li><svg width='26' height='12' aria-hidden='true'>{mark}</svg>{}</li>", escape(&name))
    };
    format!("<ul class='legend'>{}</ul>", keys.into_iter().map(item).collect::<String>())
}

/// `value` with its thousands marked, and about four digits if it has a fraction.
pub fn number(value: f64) -> String {
    match value.abs() {
        size if size >= 1000.0 || size.fract() == 0.0 => {
            format!("{}{}", if value < 0.0 { "-" } else { "" }, grouped(size.round() as u64))
        }
        size if size < 1e-4 => format!("{value:.1e}"),
        size => {
            let text = format!("{value:.*}", (3.0 - size.log10().floor()) as usize);
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        }
    }
}

/// A figure of `marks`, with `above` over it and `below` under its x axis. `left` pixels are kept for labels.
pub fn plot(above: &str, below: &str, left: usize, height: f64, marks: &str) -> String {
    let (above, below) = (escape(above), escape(below));
    format!(
        "<figure><figcaption>{above}</figcaption><div class='plot' style='padding-left:{left}px'>\
         <svg width='100%' height='{height}' role='img' aria-label='{above}'>{marks}</svg>\
         <p>{below}</p></div></figure>\n"
    )
}
