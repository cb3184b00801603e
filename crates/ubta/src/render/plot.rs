//! The geometry of a plot of estimates with intervals. The page's template draws it.

use serde::Serialize;

use super::digits::significant;
use super::text::cells;
use crate::outcome::Figure;

/// The drawing area, within the template's 520 by 290.
const LEFT: f64 = 84.0;
const RIGHT: f64 = 490.0;
const TOP: f64 = 14.0;
const BOTTOM: f64 = 236.0;

/// About how wide a character of an axis is.
const CHARACTER: f64 = 7.5;

#[derive(Serialize)]
pub struct Plot {
    title: String,
    pub caption: String,
    axis: String,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    lines: Vec<Line>,
}

/// Estimates at the plot's places along x. A setting that was refused has the reason instead.
pub struct Series {
    pub name: String,
    pub figures: Vec<Result<Figure, String>>,
}

#[derive(Serialize)]
struct Tick {
    at: f64,
    label: String,
}

#[derive(Serialize)]
struct Line {
    name: String,
    path: String,
    points: Vec<Point>,
    gaps: Vec<Tick>,
}

#[derive(Serialize)]
struct Point {
    x: f64,
    y: f64,
    low: f64,
    high: f64,
    /// Whether it has an interval.
    solid: bool,
    label: String,
}

/// Maps `low..=high` onto `from..=to`, to a tenth of a pixel. An empty range goes to the middle.
fn scale((low, high): (f64, f64), (from, to): (f64, f64)) -> impl Fn(f64) -> f64 {
    move |value| {
        // Halves cannot overflow.
        let part = (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0);
        let part = if part.is_finite() { part } else { 0.5 };
        ((from + part * (to - from)) * 10.0).round() / 10.0
    }
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

/// Round values that cover the range, but for a sliver at either end, in at most about five steps.
fn round_values((low, high): (f64, f64)) -> Vec<f64> {
    let least = (high - low) / 5.0;
    let unit = 10f64.powf(least.log10().floor());
    match [1.0, 2.0, 5.0, 10.0].map(|times| times * unit).into_iter().find(|&step| step >= least) {
        Some(step) if step.is_normal() && step > 1e-12 * high.abs() => {
            let (first, last) =
                ((low / step + 0.05).floor() as i64, (high / step - 0.05).ceil() as i64);
            (first..=last).map(|index| index as f64 * step).collect()
        }
        _ => vec![if low.is_finite() { low } else { 0.0 }],
    }
}

impl Plot {
    /// Each of `places` is a position along x and its label.
    pub fn new(title: &str, axis: &str, places: &[(f64, String)], series: &[Series]) -> Self {
        let ends =
            |figure: &Figure| [figure.low(), figure.high()].map(|end| end.unwrap_or(figure.value));
        let figures = series.iter().flat_map(|series| series.figures.iter().flatten());
        let levels = round_values(range(figures.flat_map(ends)));
        let y = scale(range(levels.iter().copied()), (BOTTOM, TOP));
        let x = scale(range(places.iter().map(|place| place.0)), (LEFT, RIGHT));
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by(|&a, &b| places[a].0.total_cmp(&places[b].0));

        let line = |series: &Series| {
            let (path, points, gaps) = Default::default();
            let mut line = Line { name: series.name.clone(), path, points, gaps };
            let mut pen = 'M';
            for &index in &order {
                let (x, place) = (x(places[index].0), &places[index].1);
                match &series.figures[index] {
                    Ok(figure) => {
                        let ([low, high], y) = (ends(figure).map(&y), y(figure.value));
                        let label = format!("{place}: {}", cells(figure)[0]);
                        let solid = figure.std_error.is_some();
                        line.points.push(Point { x, y, low, high, solid, label });
                        line.path += &format!("{pen}{x} {y}");
                        pen = 'L';
                    }
                    Err(reason) => {
                        line.gaps.push(Tick { at: x, label: format!("{place}: {reason}") });
                        pen = 'M';
                    }
                }
            }
            line
        };

        let (mut x_ticks, mut taken) = (Vec::new(), f64::NEG_INFINITY);
        for (place, label) in order.iter().map(|&index| &places[index]) {
            let (at, half) = (x(*place), CHARACTER * (label.chars().count() + 1) as f64 / 2.0);
            if at - half >= taken {
                taken = at + half;
                x_ticks.push(Tick { at, label: label.clone() });
            }
        }
        let y_tick = |&level: &f64| Tick { at: y(level), label: significant(level, 13) };
        Self {
            title: title.to_owned(),
            caption: String::new(),
            axis: axis.to_owned(),
            x_ticks,
            y_ticks: levels.iter().map(y_tick).collect(),
            lines: series.iter().map(line).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_covers_its_range_with_round_values() {
        assert_eq!(round_values((0.3, 9.1)), [0.0, 2.0, 4.0, 6.0, 8.0, 10.0]);
        assert_eq!(round_values((-4.4, 0.01)), [-5.0, -4.0, -3.0, -2.0, -1.0, 0.0]);
    }

    #[test]
    fn a_flat_or_empty_range_still_has_a_place() {
        assert_eq!(round_values((3.0, 3.0)), [3.0]);
        assert_eq!(round_values(range([].into_iter())), [0.0]);
        assert_eq!(scale((3.0, 3.0), (0.0, 100.0))(3.0), 50.0);
    }
}
