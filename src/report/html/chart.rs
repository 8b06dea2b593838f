//! A line or scatter chart of several series. Each has its own colour and its own marker.

use super::axis::Axis;
use super::markup::{AXIS_LABELS, LegendKey, colour, escape, legend, number, plot, put};

const HEIGHT: f64 = 240.0;
/// Outlines about the origin: a circle, a square, a triangle, a diamond and a triangle on its tip.
const MARKERS: [&str; 5] = [
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M-3.5-3.5h7v7h-7z",
    "M0-5l4.5 8h-9z",
    "M0-5l5 5-5 5-5-5z",
    "M0 5l4.5-8h-9z",
];

#[derive(Debug, Clone)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// What it says on hover.
    pub remark: String,
}

impl Point {
    /// One with no remark.
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, remark: String::new() }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Series {
    pub name: String,
    pub points: Vec<Point>,
    /// A dashed line, with hollow markers.
    pub dashed: bool,
    /// Markers with no line.
    pub scatter: bool,
    /// Series with the same number look alike. By default it is the position in the chart.
    pub colour: Option<usize>,
}

/// Its y axis includes 0. Points that are not finite are left out.
#[derive(Debug, Clone, Default)]
pub struct Chart {
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
}

impl Series {
    fn finite(&self) -> impl Iterator<Item = &Point> {
        self.points.iter().filter(|point| point.x.is_finite() && point.y.is_finite())
    }

    fn marker(&self, style: usize) -> String {
        let (shape, stroke) = (MARKERS[style % MARKERS.len()], colour(style));
        let fill = if self.dashed { "var(--paper)" } else { stroke };
        format!("<path d='{shape}' stroke='{stroke}' stroke-width='1.5' style='fill:{fill}'/>")
    }

    fn line(&self, style: usize, points: &str) -> String {
        let class = if self.dashed { "line dashed" } else { "line" };
        match self.scatter {
            true => String::new(),
            false => format!("<polyline class='{class}' stroke='{}' points='{points}'/>", colour(style)),
        }
    }
}

impl Chart {
    pub(super) fn html(&self) -> String {
        let points = || self.series.iter().flat_map(Series::finite);
        let (xs, ys) = (
            Axis::over(points().map(|point| point.x)),
            Axis::over(points().map(|point| point.y).chain([0.0])),
        );
        let (mut marks, mut keys) = (xs.across(HEIGHT) + &ys.upward(HEIGHT), Vec::new());
        for (index, series) in self.series.iter().enumerate() {
            let style = series.colour.unwrap_or(index);
            let at = |point: &Point| (xs.percent(point.x), 100.0 - ys.percent(point.y));
            let path: String = series.finite().map(at).map(|(x, y)| format!("{x:.2},{y:.2} ")).collect();
            put!(
                marks,
                "<svg viewBox='0 0 100 100' preserveAspectRatio='none'>{}</svg>",
                series.line(style, &path)
            );
            let marker = series.marker(style);
            for point in series.finite() {
                let ((x, y), more) = (at(point), if point.remark.is_empty() { "" } else { "; " });
                let title = format!(
                    "{}: {} at {}{more}{}",
                    series.name,
                    number(point.y),
                    number(point.x),
                    point.remark
                );
                put!(
                    marks,
                    "<svg x='{x:.2}%' y='{y:.2}%'><g><title>{}</title>{marker}</g></svg>",
                    escape(&title)
                );
            }
            let mark = format!("{}<svg x='13' y='6'>{marker}</svg>", series.line(style, "0,6 26,6"));
            keys.push(LegendKey { mark, name: series.name.clone() });
        }
        plot(&self.y_label, &self.x_label, AXIS_LABELS, HEIGHT, &marks) + &legend(keys)
    }
}
