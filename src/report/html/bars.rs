//! Bar charts: named rows, and columns along a numbered axis.

use super::axis::Axis;
use super::chart::Point;
use super::markup::{AXIS_LABELS, BLUE, colour, escape, number, plot, put};

pub struct Bar {
    pub name: String,
    pub colour: usize,
    pub value: f64,
}

/// Bars on one scale from 0. The names are HTML, so they wrap.
pub fn rows(caption: &str, bars: &[Bar]) -> String {
    let most = bars.iter().map(|bar| bar.value).fold(f64::MIN_POSITIVE, f64::max);
    let mut out = format!("<figure class='bars'><figcaption>{}</figcaption>", escape(caption));
    for bar in bars {
        put!(
            out,
            "<p><span>{}</span><b>{}</b></p><svg width='100%' height='9' aria-hidden='true'>\
             <rect class='free' width='100%' height='9'/><rect width='{:.2}%' height='9' fill='{}'/></svg>",
            escape(&bar.name),
            number(bar.value),
            bar.value / most * 100.0,
            colour(bar.colour)
        );
    }
    out + "</figure>\n"
}

/// A chart with a column about each point's x.
pub struct Columns<'a> {
    y_label: &'a str,
    x_label: &'a str,
    /// The room for each, along the x axis.
    width: f64,
    /// The y axis reaches this at least.
    top: f64,
}

impl<'a> Columns<'a> {
    pub fn new(y_label: &'a str, x_label: &'a str) -> Self {
        Self { y_label, x_label, width: 1.0, top: 0.0 }
    }

    pub fn of_percentages(y_label: &'a str, x_label: &'a str) -> Self {
        Self { top: 100.0, ..Self::new(y_label, x_label) }
    }

    pub fn of_width(self, width: f64) -> Self {
        Self { width, ..self }
    }

    pub fn html(&self, points: impl Iterator<Item = Point>) -> String {
        const HEIGHT: f64 = 130.0;
        let points: Vec<Point> = points.collect();
        let xs = Axis::around(points.iter().map(|point| point.x), self.width);
        let ys = Axis::over(points.iter().map(|point| point.y).chain([0.0, self.top]));
        let mut marks = xs.across(HEIGHT) + &ys.upward(HEIGHT);
        for Point { x, y, remark } in points {
            let (left, right) = (xs.percent(x - self.width * 0.4), xs.percent(x + self.width * 0.4));
            let height = (ys.percent(y) / 100.0 * HEIGHT).max(if y > 0.0 { 1.0 } else { 0.0 });
            put!(
                marks,
                "<rect x='{left:.2}%' width='{:.2}%' y='{:.1}' height='{height:.1}' fill='{}'><title>{}</title></rect>",
                right - left,
                HEIGHT - height,
                colour(BLUE),
                escape(&remark)
            );
        }
        plot(self.y_label, self.x_label, AXIS_LABELS, HEIGHT, &marks)
    }
}
