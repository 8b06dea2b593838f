//! Bar charts: named rows, and columns along a numbered axis.

use super::markup::{Axis, colour, escape, number, plot, put};

/// A bar for each name, colour and value, on one scale from 0. The names are HTML, so they wrap.
pub fn rows(caption: &str, rows: &[(String, usize, f64)]) -> String {
    let most = rows.iter().map(|row| row.2).fold(f64::MIN_POSITIVE, f64::max);
    let mut out = format!("<figure class='bars'><figcaption>{}</figcaption>", escape(caption));
    for (name, style, value) in rows {
        put!(
            out,
            "<p><span>{}</span><b>{}</b></p><svg width='100%' height='9' aria-hidden='true'>\
             <rect class='free' width='100%' height='9'/><rect width='{:.2}%' height='9' fill='{}'/></svg>",
            escape(name),
            number(*value),
            value / most * 100.0,
            colour(*style)
        );
    }
    out + "</figure>\n"
}

/// A column `width` wide about each x, with its height and its words on hover. The y axis reaches `top` at least.
pub fn columns(y_label: &str, x_label: &str, width: f64, top: f64, columns: &[(f64, f64, String)]) -> String {
    const HEIGHT: f64 = 130.0;
    let xs = Axis::around(columns.iter().map(|column| column.0), width);
    let ys = Axis::over(columns.iter().map(|column| column.1).chain([0.0, top]));
    let mut marks = xs.across(HEIGHT) + &ys.upward(HEIGHT);
    for (x, y, title) in columns {
        let (left, right) = (xs.percent(x - width * 0.4), xs.percent(x + width * 0.4));
        let height = (ys.percent(*y) / 100.0 * HEIGHT).max(if *y > 0.0 { 1.0 } else { 0.0 });
        put!(
            marks,
            "<rect x='{left:.2}%' width='{:.2}%' y='{:.1}' height='{height:.1}' fill='{}'><title>{}</title></rect>",
            right - left,
            HEIGHT - height,
            colour(0),
            escape(title)
        );
    }
    plot(y_label, x_label, 48, HEIGHT, &marks)
}
