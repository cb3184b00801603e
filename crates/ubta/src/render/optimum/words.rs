//! The decision in words, which the terminal and the page share.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use ubta_data::wording::in_a_list;

use crate::figure::Figure;
use crate::optimize::{Extent, Optimum, Safer, Target, Verdict};
use crate::render::digits::{about, cells, counted, grouped, like, second_interval, significant};

/// A list names at most so many intervals.
const NAMED: usize = 12;

/// A cell of a table, which may start with a verdict.
#[derive(Serialize)]
pub struct Cell {
    pub verdict: Option<Verdict>,
    pub text: String,
}

impl<T: Into<String>> From<T> for Cell {
    fn from(text: T) -> Self {
        Self { verdict: None, text: text.into() }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = self.verdict.map(|own| own.to_string()).unwrap_or_default();
        formatter.write_str(format!("{verdict} {}", self.text).trim())
    }
}

pub fn verb(optimum: &Optimum) -> &'static str {
    if optimum.tally.extent == Extent::Stopped { "The best so far is" } else { "Choose" }
}

/// An interval's label, or else its number. It is counted from 0.
pub fn interval(optimum: &Optimum, at: usize) -> String {
    let labels = optimum.outcome.timetable().map(|own| &own.labels);
    labels.and_then(|own| own.get(at)).cloned().unwrap_or_else(|| (at + 1).to_string())
}

/// Such as `in intervals 3 and 7`, or `at 09:00`.
fn intervals(optimum: &Optimum, places: &[usize]) -> String {
    let has_labels = optimum.outcome.timetable().is_some_and(|own| !own.labels.is_empty());
    let mut names = Vec::from_iter(places.iter().take(NAMED).map(|&own| interval(optimum, own)));
    names.extend((places.len() > NAMED).then(|| format!("{} more", places.len() - NAMED)));
    let start = match places {
        _ if has_labels => "at",
        [_] => "in interval",
        _ => "in intervals",
    };
    format!("{start} {}", in_a_list(names))
}

/// An exact cost has its thousands grouped.
pub fn cost(figure: &Figure) -> String {
    match figure.value {
        _ if figure.half_width != Some(0.0) => cells(figure)[0].clone(),
        value if value.fract() == 0.0 && (0.0..1e15).contains(&value) => grouped(value as u64),
        value => significant(value, 10),
    }
}

pub fn summary(optimum: &Optimum) -> String {
    let with = |verdict| optimum.targets.iter().filter(|own| own.verdict == verdict).count() as u64;
    let verdict = match (with(Verdict::Missed), with(Verdict::Undecided), optimum.targets.len()) {
        (_, _, 0) => String::new(),
        (0, 0, 1) => ", and meets the target".to_owned(),
        (0, 0, _) => ", and meets every target".to_owned(),
        (0, 1, 1) => ". Whether it meets the target is undecided".to_owned(),
        (0, 1, _) => ". One target is undecided".to_owned(),
        (0, count, _) => format!(". {count} targets are undecided"),
        (count, ..) => format!(". A fresh run finds that it misses {}", counted(count, "target")),
    };
    format!("It costs {}{verdict}.", cost(&optimum.cost))
}

/// The comparison. A share's has its limit as a percentage, if it is shown so.
pub fn formula(optimum: &Optimum, index: usize) -> String {
    let (target, own) = (&optimum.targets[index], &optimum.space.goal.targets[index]);
    let text = match (target.value, &target.measure) {
        (Some(value), Some(name)) if value.in_percent && own.limit.text.parse::<f64>().is_ok() => {
            format!("{name} {} {}", own.sign(), like(&value, target.limit, 12))
        }
        _ => target.formula.clone(),
    };
    if target.in_every_interval { text + " in every interval" } else { text }
}

/// A target's estimate, which for one on every interval is that of the worst.
pub fn estimate(optimum: &Optimum, target: &Target) -> String {
    let figure = target.value.map_or("none".to_owned(), |own| cells(&own)[0].clone());
    target
        .worst
        .map_or(figure.clone(), |at| format!("{figure} at worst, {}", intervals(optimum, &[at])))
}

/// The heading, and a row for each target.
pub fn targets(optimum: &Optimum) -> Vec<Vec<Cell>> {
    let second = optimum.outcome.has_data_error().then_some("with the data's error");
    let heading =
        ["target", "estimate", "verdict"].into_iter().chain(second).map(Cell::from).collect();
    let row = |(index, target): (usize, &Target)| {
        let places = Vec::from_iter(
            target.intervals[usize::from(target.verdict == Verdict::Missed)]
                .iter()
                .map(|own| own - 1),
        );
        let text = if places.is_empty() { String::new() } else { intervals(optimum, &places) };
        let answer = target.measure.as_ref().and_then(|own| optimum.outcome.answer(own));
        let ends = answer
            .filter(|_| !target.in_every_interval)
            .map(|own| second_interval(&own.figure, own.with_data_error));
        let second = target.with_data_error.map(|own| Cell {
            verdict: Some(own),
            text: ends
                .map(|own| format!("({own})"))
                .filter(|own| own.len() > 2)
                .unwrap_or_default(),
        });
        let cells = [
            formula(optimum, index).into(),
            estimate(optimum, target).into(),
            Cell { verdict: Some(target.verdict), text },
        ];
        cells.into_iter().chain(second).collect()
    };
    [heading].into_iter().chain(optimum.targets.iter().enumerate().map(row)).collect()
}

/// Another setting, by what it changes.
pub fn changes(optimum: &Optimum, other: &[usize]) -> String {
    let (space, mut parts) = (&optimum.space, Vec::new());
    for (key, (name, value)) in space.setting(other).into_iter().enumerate() {
        let mut places = BTreeMap::<_, Vec<usize>>::new();
        for axis in space.axes_of(key).filter(|&axis| other[axis] != optimum.point[axis]) {
            let Some(at) = space.axes[axis].interval else {
                parts.push(format!("{name} = {value}"));
                continue;
            };
            let [from, to] = [&optimum.point[..], other].map(|own| space.keys(own, Some(at))[key]);
            places.entry((to - from) as i64).or_default().push(at);
        }
        let has_others = space.goal.choices.iter().filter(|own| own.load.is_some()).count() > 1;
        parts.extend(places.into_iter().map(|(change, places)| {
            let place = if places.len() == space.axes_of(key).len() {
                "in every interval".to_owned()
            } else {
                intervals(optimum, &places)
            };
            let (count, side) = (
                counted(change.unsigned_abs(), "server"),
                if change > 0 { "more" } else { "fewer" },
            );
            let of = if has_others { format!(" in {name}") } else { String::new() };
            format!("{count} {side}{of} {place}")
        }));
    }
    if space.has_rota() { parts.join("; ") } else { in_a_list(parts) }
}

/// What to do where a target is not met, and how far the search went.
pub fn advice(optimum: &Optimum) -> Vec<String> {
    let sentence = |safer: &Safer, [found, none]: [&str; 2]| match safer {
        Safer::Found(point, own) => {
            let own = if optimum.cost.half_width == Some(0.0) {
                cost(&Figure::exact(*own))
            } else {
                format!("about {}", significant(*own, 3))
            };
            format!("{found} {}, at a cost of {own}.", changes(optimum, point))
        }
        Safer::NotFound => format!("No setting nearby could be shown to {none}."),
        Safer::Stopped => format!("The search was stopped before it found a setting to {none}."),
    };
    let surely = optimum.surely.iter().map(|own| {
        sentence(
            own,
            ["The nearest setting that surely meets the targets has", "surely meet the targets"],
        )
    });
    let with_data = optimum.with_data_error.iter().map(|own| {
        sentence(
            own,
            [
                "To meet the targets with the data's error too, it takes",
                "meet the targets with the data's error",
            ],
        )
    });
    let extent = match optimum.tally.extent {
        Extent::Exhaustive => {
            "The search was exhaustive: it tried every stable setting that could cost less."
        }
        Extent::Local if optimum.space.has_rota() => {
            "The search found a local best: it could take no single server away."
        }
        Extent::Local => {
            "The search found a local best: no setting near it is better, but not all the others were tried."
        }
        Extent::Stopped => "The search was stopped early, so there may be a better setting.",
    };
    let close_calls = &optimum.tally.close_calls;
    let close = close_calls.first().map(|own| match close_calls.len() {
        1 => format!(
            "One setting was too close to rule out, and may be better. It has {}.",
            changes(optimum, own)
        ),
        count => format!(
            "{count} settings were too close to rule out, and may be better. One has {}.",
            changes(optimum, own)
        ),
    });
    surely.chain(with_data).chain([extent.to_owned()]).chain(close).collect()
}

pub fn method(optimum: &Optimum) -> Vec<String> {
    let unstable = match optimum.tally.unstable {
        0 => String::new(),
        count => format!(", and found {} unstable", grouped(count as u64)),
    };
    let (tried, steps) = (counted(optimum.tally.tried as u64, "setting"), about(optimum.steps));
    let mut lines = vec![
        format!("The cost is {}.", optimum.space.goal.cost.text),
        format!(
            "The search tried {tried} in {steps} steps{unstable}. The figures are from a fresh run, which had no part in the choice."
        ),
    ];
    let is_borrowed =
        optimum.targets.iter().any(|own| own.in_every_interval && own.with_data_error.is_some());
    lines.extend(is_borrowed.then(|| {
        "An interval is taken to have as much of the data's error as the whole cycle.".to_owned()
    }));
    lines
}
