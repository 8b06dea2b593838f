//! What every part of a page shares: escaping, colours, legends and axes.
//!
//! Plots have no `viewBox`. Their x is a percentage and their y is in pixels, so that they narrow
//! with the window while their text keeps its size.

use crate::base::text::{grouped, printable};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, with grey for their black.
pub const COLOURS: [&str; 8] =
    ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#d9cb2e", "#8a8a8a"];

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

/// A legend of small SVG drawings, each with its name.
pub fn legend<'a>(items: impl IntoIterator<Item = (String, &'a str)>) -> String {
    let item = |(mark, name): (String, &str)| {
        format!("<li><svg width='26' height='12' aria-hidden='true'>{mark}</svg>{}</li>", escape(name))
    };
    format!("<ul class='legend'>{}</ul>", items.into_iter().map(item).collect::<String>())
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

/// A linear axis between round numbers.
pub struct Axis {
    low: f64,
    step: f64,
    steps: u32,
    /// The room before the first tick and after the last.
    margin: f64,
}

impl Axis {
    /// The shortest that holds the finite `values`. Its ticks are whole numbers if they all are.
    pub fn over(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        let low = values.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let high = values.iter().copied().fold(low, f64::max);
        let rough = if high > low { (high - low) / 5.0 } else { 1.0 };
        let rough = if values.iter().all(|value| value.fract() == 0.0) { rough.max(1.0) } else { rough };
        let power = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= rough).unwrap_or(10.0) * power;
        let low = (low / step).floor() * step;
        Self { low, step, steps: (((high - low) / step - 1e-9).ceil() as u32).clamp(1, 10), margin: 0.0 }
    }

    /// One with room for a column of this `width` about each of the `values`.
    pub fn around(values: impl IntoIterator<Item = f64>, width: f64) -> Self {
        let mut values: Vec<f64> = values.into_iter().collect();
        // A lone column would fill the plot.
        if let [only] = values[..] {
            values.extend([(only - 5.0 * width).max(0.0), only + 5.0 * width]);
        }
        Self { margin: width / 2.0, ..Self::over(values) }
    }

    /// How far along `value` lies, from 0 to 100.
    pub fn percent(&self, value: f64) -> f64 {
        (value - self.low + self.margin) / (self.step * f64::from(self.steps) + 2.0 * self.margin) * 100.0
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let (unit, suffix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
            .into_iter()
            .find(|u| self.step >= u.0 / 10.0)
            .unwrap_or((1.0, ""));
        let (unit, suffix) = if self.step < 1000.0 { (1.0, "") } else { (unit, suffix) };
        (0..=self.steps).map(move |tick| {
            let value = self.low + self.step * f64::from(tick);
            (self.percent(value), if value == 0.0 { "0".into() } else { number(value / unit) + suffix })
        })
    }

    /// Its grid lines and labels, along the bottom of a plot of this `height`.
    pub fn across(&self, height: f64) -> String {
        let ticks: Vec<_> = self.ticks().collect();
        // A phone has room for about this many characters side by side.
        let every = ticks.iter().map(|tick| tick.1.len() + 1).sum::<usize>().div_ceil(34);
        let mut out = String::new();
        for (index, (x, label)) in ticks.iter().enumerate() {
            put!(out, "<line class='grid' x1='{x:.2}%' x2='{x:.2}%' y2='{height}'/>");
            if index % every == 0 {
                put!(out, "<text x='{x:.2}%' y='{}' text-anchor='middle'>{label}</text>", height + 16.0);
            }
        }
        out
    }

    /// Its grid lines and labels, up the left of a plot of this `height`.
    pub fn upward(&self, height: f64) -> String {
        let tick = |(share, label): (f64, String)| {
            let y = height * (1.0 - share / 100.0);
            format!(
                "<line class='grid' x2='100%' y1='{y:.1}' y2='{y:.1}'/>\
                 <text x='-6' y='{y:.1}' dy='4' text-anchor='end'>{label}</text>"
            )
        };
        self.ticks().map(tick).collect()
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
