//! The geometry of a plot of estimates with intervals. The page's template draws it.

use serde::Serialize;

use super::digits::{cells, like, second_interval};
use crate::figure::Figure;

/// The drawing area, within the template's 520 by 290.
const LEFT: f64 = 84.0;
const RIGHT: f64 = 490.0;
const TOP: f64 = 26.0;
const BOTTOM: f64 = 236.0;

/// A band stretches the axis by at most so many times the range of the estimates, on either side.
const STRETCH: f64 = 2.0;

/// A band at a single place is twice this wide.
const LONE_BAND: f64 = 8.0;

/// About how wide a character of an axis is on a phone, where it is widest.
const CHARACTER: f64 = 8.8;

#[derive(Serialize)]
pub struct Plot {
    title: String,
    pub caption: String,
    axis: String,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    /// Why there is no estimate at some places, as far as there is room to say.
    reasons: Vec<Tick>,
    lines: Vec<Line>,
    /// The path of any target's limit.
    limit: String,
    /// Where along x the choice is, if it is marked.
    chosen: Option<f64>,
    #[serde(skip)]
    places: Vec<f64>,
}

/// Estimates at the plot's places along x. A setting that was refused has the reason instead.
pub struct Series {
    pub name: String,
    pub look: Look,
    pub figures: Vec<Result<Mark, String>>,
}

/// How a series is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Look {
    /// Points with bars, and a band for any second interval.
    Bars,
    /// A line with a band for the first interval. The axis includes 0, and a place with no estimate is only a break.
    Band,
    /// The same for exact values, each of which holds until halfway to the next.
    Steps,
    /// A target's limit, as a dashed line across the plot.
    Limit,
}

/// A band has points only up to so many places.
const MOST_POINTS: usize = 100;

/// An estimate, with any interval that includes input uncertainty.
pub type Mark = (Figure, Option<(f64, f64)>);

/// One estimate on an axis of its own, within the template's 520 by 64.
#[derive(Serialize)]
pub struct Gauge {
    title: String,
    label: String,
    ticks: Vec<Tick>,
    at: f64,
    bar: [f64; 2],
    band: Option<[f64; 2]>,
    /// Whether the band goes on past each end of the axis.
    open: [bool; 2],
    solid: bool,
}

#[derive(Serialize)]
struct Tick {
    at: f64,
    label: String,
}

#[derive(Default, Serialize)]
struct Line {
    name: String,
    path: String,
    band: String,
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
    /// Whether the band goes on below and above the plot here.
    open: [bool; 2],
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

fn ends(figure: &Figure) -> [f64; 2] {
    [figure.low(), figure.high()].map(|end| end.unwrap_or(figure.value))
}

fn finite_band(&(_, band): &Mark) -> impl Iterator<Item = f64> + use<> {
    band.into_iter().flat_map(<[f64; 2]>::from).filter(|end| end.is_finite())
}

fn label(&(figure, band): &Mark) -> String {
    let [estimate, _] = cells(&figure);
    match second_interval(&figure, band) {
        second if second.is_empty() => estimate,
        second => format!("{estimate}, or with the data's error {second}"),
    }
}

/// A band's ends within an axis, and whether it goes on past each.
fn clipped((low, high): (f64, f64), axis: (f64, f64)) -> ([f64; 2], [bool; 2]) {
    let sliver = (axis.1 - axis.0) / 50.0;
    ([low.max(axis.0), high.min(axis.1)], [low < axis.0 - sliver, high > axis.1 + sliver])
}

/// Those of these labels, in rising order, that do not run into an earlier one.
fn spaced(ticks: impl Iterator<Item = Tick>) -> Vec<Tick> {
    let mut taken = f64::NEG_INFINITY;
    let fits = |tick: &Tick| {
        let half = CHARACTER * (tick.label.chars().count() + 1) as f64 / 2.0;
        let fits = tick.at - half >= taken;
        taken = if fits { tick.at + half } else { taken };
        fits
    };
    ticks.filter(fits).collect()
}

/// The outline of a band through these places, each with its low and high end.
fn outline(places: &[(f64, [f64; 2])]) -> String {
    if let [(x, ends)] = *places {
        return outline(&[(x - LONE_BAND, ends), (x + LONE_BAND, ends)]);
    }
    let there = places.iter().map(|(x, ends)| format!("{x} {}", ends[0]));
    let back = places.iter().rev().map(|(x, ends)| format!("{x} {}", ends[1]));
    let corners = Vec::from_iter(there.chain(back));
    if corners.is_empty() { String::new() } else { format!("M{}Z", corners.join("L")) }
}

/// A tick at each of these values, on this scale and in a figure's unit.
fn ticks(levels: &[f64], scale: impl Fn(f64) -> f64, unit: Figure) -> impl Iterator<Item = Tick> {
    levels.iter().map(move |&level| Tick { at: scale(level), label: like(&unit, level, 13) })
}

impl Gauge {
    pub fn new(title: &str, mark: Mark) -> Self {
        let (figure, band) = mark;
        let (mut low, mut high) = range(ends(&figure).into_iter().chain(finite_band(&mark)));
        // An open band needs room to be seen.
        let (span, (from, to)) = (high - low, band.unwrap_or_default());
        (low, high) =
            (low - span * f64::from(from.is_infinite()), high + span * f64::from(to.is_infinite()));
        let levels = round_values((low, high));
        let axis = range(levels.iter().copied());
        let x = scale(axis, (LEFT / 2.0, RIGHT));
        let (band, open) = band.map(|band| clipped(band, axis)).unzip();
        Self {
            title: title.to_owned(),
            label: label(&mark),
            ticks: spaced(ticks(&levels, &x, figure)),
            at: x(figure.value),
            bar: ends(&figure).map(&x),
            band: band.map(|band| band.map(&x)),
            open: open.unwrap_or_default(),
            solid: figure.half_width.is_some(),
        }
    }
}

impl Plot {
    /// Each of `places` is a position along x and its label.
    pub fn new(title: &str, axis: &str, places: &[(f64, String)], series: &[Series]) -> Self {
        let marks = series.iter().flat_map(|series| series.figures.iter().flatten());
        let unit = marks.clone().next().map(|own| own.0).unwrap_or_default();
        let (low, high) = range(marks.clone().flat_map(|(figure, _)| ends(figure)));
        let reach =
            if marks.clone().nth(1).is_some() { STRETCH * (high - low) } else { f64::INFINITY };
        let bands = marks.flat_map(finite_band).map(|end| end.max(low - reach).min(high + reach));
        // A target's plot is about the distance from its limit, which an axis from 0 would hide.
        let has = |look| series.iter().any(|own| own.look == look);
        let zero = ((has(Look::Band) || has(Look::Steps)) && !has(Look::Limit)).then_some(0.0);
        let levels = round_values(range(
            [low, high].into_iter().filter(|end| end.is_finite()).chain(bands).chain(zero),
        ));
        let heights = range(levels.iter().copied());
        let y = scale(heights, (BOTTOM, TOP));
        let x = scale(range(places.iter().map(|place| place.0)), (LEFT, RIGHT));
        let mut order: Vec<usize> = (0..places.len()).collect();
        order.sort_by(|&a, &b| places[a].0.total_cmp(&places[b].0));

        let line = |series: &Series| {
            let mut line = Line { name: series.name.clone(), ..Line::default() };
            let (mut pen, mut stretch) = ('M', Vec::new());
            for &index in &order {
                let (x, place) = (x(places[index].0), &places[index].1);
                let band = series.figures[index].as_ref().ok().and_then(|mark| match series.look {
                    Look::Band => Some(ends(&mark.0).into()),
                    _ => mark.1,
                });
                let (band, open) = band.map(|band| clipped(band, heights)).unzip();
                match band {
                    Some(ends) => stretch.push((x, ends.map(&y))),
                    None => line.band += &outline(&std::mem::take(&mut stretch)),
                }
                match &series.figures[index] {
                    Ok((figure, _)) if matches!(series.look, Look::Steps | Look::Limit) => {
                        let (half, y) = (
                            (RIGHT - LEFT) / (2 * places.len().max(2) - 2) as f64,
                            y(figure.value),
                        );
                        let [from, to] =
                            [(x - half).max(LEFT - LONE_BAND), (x + half).min(RIGHT + LONE_BAND)];
                        line.path += &format!("{pen}{from:.1} {y}H{to:.1}");
                        pen = 'L';
                    }
                    Ok(mark @ (figure, _)) => {
                        let ([low, high], y) = (ends(figure).map(&y), y(figure.value));
                        let (solid, open) = (figure.half_width.is_some(), open.unwrap_or_default());
                        let label = format!("{place}: {}", label(mark));
                        let is_shown = series.look == Look::Bars || places.len() <= MOST_POINTS;
                        line.points.extend(is_shown.then_some(Point {
                            x,
                            y,
                            low,
                            high,
                            solid,
                            open,
                            label,
                        }));
                        line.path += &format!("{pen}{x} {y}");
                        pen = 'L';
                    }
                    Err(reason) => {
                        let gap = Tick { at: x, label: format!("{place}: {reason}") };
                        line.gaps.extend((series.look == Look::Bars).then_some(gap));
                        pen = 'M';
                    }
                }
            }
            line.band += &outline(&stretch);
            line
        };

        let tick =
            |index: usize, label: &String| Tick { at: x(places[index].0), label: label.clone() };
        let reason = |&index: &usize| {
            series.iter().find_map(|own| Some(tick(index, own.figures[index].as_ref().err()?)))
        };
        Self {
            title: title.to_owned(),
            caption: String::new(),
            axis: axis.to_owned(),
            x_ticks: spaced(order.iter().map(|&index| tick(index, &places[index].1))),
            y_ticks: ticks(&levels, &y, unit).collect(),
            reasons: spaced(order.iter().filter_map(reason)),
            lines: series.iter().filter(|own| own.look != Look::Limit).map(line).collect(),
            limit: series
                .iter()
                .filter(|own| own.look == Look::Limit)
                .map(|own| line(own).path)
                .collect(),
            chosen: None,
            places: places.iter().map(|own| x(own.0)).collect(),
        }
    }

    /// The same, with this one of its places marked as the choice.
    pub fn choosing(self, place: Option<usize>) -> Self {
        Self { chosen: place.map(|own| self.places[own]), ..self }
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
