//! Line plots as SVG.

use std::ops::Range;

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;

const PANEL_SIZE: (u32, u32) = (440, 360);

/// Okabe and Ito's colours, which stay distinct under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// One plot of a figure.
pub struct Panel {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub log_x: bool,
    pub log_y: bool,
    pub series: Vec<Series>,
}

impl Panel {
    /// One with linear axes, which have these labels.
    pub fn new(title: &str, [x, y]: [&str; 2], series: impl Into<Vec<Series>>) -> Self {
        let [title, x_label, y_label] = [title, x, y].map(str::to_owned);
        Self { title, x_label, y_label, log_x: false, log_y: false, series: series.into() }
    }
}

/// One line. Points that the axes cannot show are left out.
pub struct Series {
    pub label: String,
    pub points: Vec<(f64, f64)>,
}

impl Series {
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { label: label.into(), points: points.into_iter().collect() }
    }
}

pub fn svg(panels: &[Panel]) -> Result<String> {
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    let rows = panels.len().div_ceil(columns).max(1);
    let mut text = String::new();
    {
        let size = (PANEL_SIZE.0 * columns as u32, PANEL_SIZE.1 * rows as u32);
        let root = SVGBackend::with_string(&mut text, size).into_drawing_area();
        root.fill(&WHITE)?;
        for (panel, area) in panels.iter().zip(root.split_evenly((rows, columns))) {
            draw(panel, &area)?;
        }
        root.present()?;
    }
    Ok(text)
}

/// Logarithmic axes are drawn as linear ones over the exponents, so that one chart type serves all.
fn draw(panel: &Panel, area: &DrawingArea<SVGBackend, Shift>) -> Result<()> {
    let scale = |log: bool, value: f64| if log { value.log10() } else { value };
    let placed = |series: &Series| -> Vec<(f64, f64)> {
        let points =
            series.points.iter().map(|&(x, y)| (scale(panel.log_x, x), scale(panel.log_y, y)));
        points.filter(|(x, y)| x.is_finite() && y.is_finite()).collect()
    };
    let lines: Vec<_> = panel.series.iter().map(placed).collect();
    let x_range = span(lines.iter().flatten().map(|point| point.0), panel.log_x);
    let y_range = span(lines.iter().flatten().map(|point| point.1), panel.log_y);
    let corner = emptiest_corner(&lines, &x_range, &y_range);
    let ticks = |log: bool, range: &Range<f64>| {
        if log { ((range.end - range.start) as usize + 1).min(9) } else { 7 }
    };
    let label = |log: bool, value: f64| match value {
        _ if !log => format!("{}", (value * 1e9).round() / 1e9),
        _ if (value - value.round()).abs() > 1e-9 => String::new(),
        -2.0..=4.0 => format!("{}", 10f64.powi(value.round() as i32)),
        _ => format!("1e{value:.0}"),
    };

    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, ("sans-serif", 18))
        .margin(14)
        .x_label_area_size(40)
        .y_label_area_size(58)
        .build_cartesian_2d(x_range.clone(), y_range.clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 14))
        .x_labels(ticks(panel.log_x, &x_range))
        .y_labels(ticks(panel.log_y, &y_range))
        .x_label_formatter(&|&x| label(panel.log_x, x))
        .y_label_formatter(&|&y| label(panel.log_y, y))
        .x_desc(&panel.x_label)
        .y_desc(&panel.y_label)
        .draw()?;
    for ((series, points), &colour) in panel.series.iter().zip(&lines).zip(COLOURS.iter().cycle()) {
        chart
            .draw_series(LineSeries::new(points.iter().copied(), colour.stroke_width(2)))?
            .label(&series.label)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
        chart.draw_series(points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(corner)
        .label_font(("sans-serif", 14))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    Ok(())
}

/// A range around these values that is never empty, and on a logarithmic axis ends at whole powers.
fn span(values: impl Iterator<Item = f64>, log: bool) -> Range<f64> {
    let ends = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    let (low, high) = ends.unwrap_or((0.0, 1.0));
    if log {
        return low.floor()..high.ceil().max(low.floor() + 1.0);
    }
    let margin = if high > low { 0.05 * (high - low) } else { 0.5 };
    // plotters counts its ticks by adding, which never ends where a tick is below rounding error.
    let margin = margin.max(1e-9 * low.abs().max(high.abs()));
    low - margin..high + margin
}

fn emptiest_corner(
    lines: &[Vec<(f64, f64)>],
    x: &Range<f64>,
    y: &Range<f64>,
) -> SeriesLabelPosition {
    use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
    let within = |value: f64, end: f64, range: &Range<f64>| {
        (value - end).abs() < 0.4 * (range.end - range.start)
    };
    let corners = [
        (UpperRight, x.end, y.end),
        (LowerLeft, x.start, y.start),
        (UpperLeft, x.start, y.end),
        (LowerRight, x.end, y.start),
    ];
    let crowd = |&(_, at_x, at_y): &(_, f64, f64)| {
        let is_near = |point: &&(f64, f64)| within(point.0, at_x, x) && within(point.1, at_y, y);
        lines.iter().flatten().filter(is_near).count()
    };
    corners.into_iter().min_by_key(crowd).map_or(UpperRight, |corner| corner.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_points_give_a_figure_with_its_text_escaped() {
        let cases: [&[f64]; 4] = [&[], &[f64::NAN, 0.0], &[6.0, 6f64.next_up()], &[1e300]];
        for (values, log_y) in cases.into_iter().flat_map(|case| [(case, false), (case, true)]) {
            let series = vec![Series::new("a < b", values.iter().map(|&y| (1.0, y)))];
            let text = svg(&[Panel { log_y, ..Panel::new("", ["", ""], series) }]).unwrap();
            assert!(text.contains("a &lt; b") && !text.contains("NaN"), "{values:?}");
        }
    }
}
