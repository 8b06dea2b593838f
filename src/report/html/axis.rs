//! The axes of plots.

use super::markup::{number, put};

/// A phone has room for about this many characters side by side.
const PHONE_CHARS: usize = 34;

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
        let (unit, suffix) = match self.step {
            1e8.. => (1e9, "G"),
            1e5.. => (1e6, "M"),
            1e3.. => (1e3, "k"),
            _ => (1.0, ""),
        };
        (0..=self.steps).map(move |tick| {
            let value = self.low + self.step * f64::from(tick);
            (self.percent(value), if value == 0.0 { "0".into() } else { number(value / unit) + suffix })
        })
    }

    /// Its grid lines and labels, along the bottom of a plot of this `height`.
    pub fn across(&self, height: f64) -> String {
        let ticks: Vec<_> = self.ticks().collect();
        let every = ticks.iter().map(|(_, label)| label.len() + 1).sum::<usize>().div_ceil(PHONE_CHARS);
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
