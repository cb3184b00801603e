//! The part of a page that states the decision, and plots it.

use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

use super::words::{self, Cell};
use crate::figure::Figure;
use crate::optimize::nearby::{Findings, Line, Neighbour};
use crate::optimize::{Optimum, Target};
use crate::render::digits::percent;
use crate::render::html::{Heading, Section, page_with};
use crate::render::plot::{Look, Plot, Series};

const TITLE: &str = "The cheapest setting that meets the targets";

/// Longer values of a key are cut on its axis.
const LONGEST_LABEL: usize = 16;

/// Some values, each under its name: those of the keys, or those of one rota.
#[derive(Serialize)]
struct Tiles<'a> {
    key: &'a str,
    values: Vec<(String, String)>,
}

/// `lines` are the settings beside the choice.
pub fn page(optimum: &Optimum, mut lines: Vec<Line>, heading: Heading) -> String {
    let mut shown = Optimum { outcome: optimum.outcome.in_percent(), ..optimum.clone() };
    let others =
        lines.iter_mut().flat_map(|own| &mut own.neighbours).flat_map(|own| &mut own.found);
    for target in shown.targets.iter_mut().chain(others.flat_map(|own| &mut own.1)) {
        let answer = target.measure.as_ref().and_then(|own| shown.outcome.answer(own));
        let is_share = answer.is_some_and(|own| own.figure.in_percent);
        let figures =
            target.by_interval.iter_mut().flat_map(|own| &mut own.0).chain(&mut target.value);
        figures.for_each(|own| own.in_percent = is_share);
    }
    let (fewer_title, fewer) = fewer(&shown, &lines);
    let decision = context! {
        headline => headline(&shown),
        tiles => Serde(tiles(&shown)),
        summary => words::summary(&shown),
        targets => Serde(words::targets(&shown)),
        advice => Serde(words::advice(&shown)),
        plots => Serde(plots(&shown, &lines)),
        fewer => Serde(fewer),
        method => Serde(words::method(&shown)),
        table => optimum.space.goal.text.as_str(),
        fewer_title
    };
    page_with(
        &shown.outcome,
        None,
        Heading { title: heading.title.or(Some(TITLE)), ..heading },
        decision,
    )
}

fn headline(optimum: &Optimum) -> String {
    let what = match optimum.chosen.len() {
        _ if optimum.space.has_rota() => "this rota".to_owned(),
        1 => optimum.space.label(&optimum.point),
        _ => "this setting".to_owned(),
    };
    format!("{} {what}", words::verb(optimum))
}

/// There are none if the headline says it all.
fn tiles(optimum: &Optimum) -> Vec<Tiles<'_>> {
    let (space, mut keys, mut all) = (&optimum.space, Vec::new(), Vec::new());
    for (key, choice) in space.goal.choices.iter().enumerate() {
        let shift = |axis: usize| {
            Some((
                words::interval(optimum, space.axes[axis].interval?),
                choice.values[optimum.point[axis]].clone(),
            ))
        };
        match space.axes_of(key).map(shift).collect() {
            Some(values) => all.push(Tiles { key: &choice.key, values }),
            None => keys.push(optimum.chosen[key].clone()),
        }
    }
    all.extend(
        (!keys.is_empty() && optimum.chosen.len() > 1).then_some(Tiles { key: "", values: keys }),
    );
    all
}

fn series(name: &str, look: Look, figures: impl Iterator<Item = Result<Figure, String>>) -> Series {
    Series {
        name: name.to_owned(),
        look,
        figures: figures.map(|own| own.map(|own| (own, None))).collect(),
    }
}

fn limit(value: f64) -> Result<Figure, String> {
    if value.is_finite() { Ok(Figure::exact(value)) } else { Err(String::new()) }
}

/// Each target, and a cost that has measures, against one key.
fn along(optimum: &Optimum, Line { key, neighbours }: &Line) -> Vec<Plot> {
    let (choice, axis) = (&optimum.space.goal.choices[*key], optimum.space.axes_of(*key).start);
    let label = |own: &Neighbour| {
        let value = &choice.values[own.point[axis]];
        value
            .char_indices()
            .nth(LONGEST_LABEL)
            .map_or(value.clone(), |(end, _)| format!("{}…", &value[..end]))
    };
    let places =
        Vec::from_iter(neighbours.iter().enumerate().map(|(at, own)| (at as f64, label(own))));
    let chosen = neighbours.iter().position(|own| own.point == optimum.point);
    let plot =
        |title: &str, figure: &dyn Fn(&Findings) -> Option<Figure>, target: Option<usize>| {
            let figures = neighbours.iter().map(|own| {
                figure(own.found.as_ref().map_err(|&code| code.to_owned())?).ok_or_else(String::new)
            });
            let limits = target.map(|at| {
                let limits = neighbours
                    .iter()
                    .map(|own| own.found.as_ref().map_or(&optimum.targets, |own| &own.1)[at].limit);
                series("", Look::Limit, limits.map(limit))
            });
            let all = Vec::from_iter([series("", Look::Bars, figures)].into_iter().chain(limits));
            Plot::new(title, &choice.key, &places, &all).choosing(chosen)
        };
    let goal = &optimum.space.goal;
    let cost = (!goal.cost.measures.is_empty()).then(|| plot("The cost", &|own| own.0, None));
    let measured = (0..goal.targets.len()).filter(|&at| !goal.targets[at].measures().is_empty());
    cost.into_iter()
        .chain(
            measured.map(|at| plot(&words::formula(optimum, at), &|own| own.1[at].value, Some(at))),
        )
        .collect()
}

/// A target's value in each interval, at the choice and with one server fewer in each of these rotas.
fn over_the_day(optimum: &Optimum, index: usize, fewer: &[&Neighbour]) -> Plot {
    let target = &optimum.targets[index];
    let places = Vec::from_iter(
        (0..target.by_interval.len()).map(|at| (at as f64, words::interval(optimum, at))),
    );
    let line = |name: &str, own: &Target| {
        series(name, Look::Band, own.by_interval.iter().map(|own| own.0.ok_or_else(String::new)))
    };
    let mut all = vec![line("chosen", target)];
    for Neighbour { point, found } in fewer {
        let name = if fewer.len() == 1 {
            "one server fewer".to_owned()
        } else {
            words::changes(optimum, point)
        };
        all.extend(found.iter().map(|own| line(&name, &own.1[index])));
    }
    let limits = target
        .by_interval
        .iter()
        .map(|own| if target.in_every_interval { own.1 } else { target.limit });
    all.push(series("", Look::Limit, limits.map(limit)));
    let mut plot = Plot::new(&words::formula(optimum, index), "interval", &places, &all);
    if !target.in_every_interval {
        plot.caption =
            "This target is for the whole cycle, so single intervals may lie beyond it.".to_owned();
    }
    plot
}

fn plots(optimum: &Optimum, lines: &[Line]) -> Section {
    let goal = &optimum.space.goal;
    let (rotas, keys): (Vec<_>, Vec<_>) =
        lines.iter().partition(|own| goal.choices[own.key].load.is_some());
    let fewer = Vec::from_iter(
        rotas.iter().flat_map(|own| &own.neighbours).filter(|own| own.point != optimum.point),
    );
    let by_interval = (0..goal.targets.len()).filter(|&at| {
        !goal.targets[at].measures().is_empty()
            && (optimum.space.has_rota() || goal.targets[at].in_every_interval)
    });
    let keys = keys.into_iter().filter(|own| own.neighbours.len() > 1);
    let plots = by_interval
        .map(|at| over_the_day(optimum, at, &fewer))
        .chain(keys.flat_map(|own| along(optimum, own)));
    let others = if goal.choices.len() > 1 {
        " Each plot changes one key, and keeps the others as chosen."
    } else {
        ""
    };
    let lead = format!(
        "A bar or a band is a {} interval for simulation error, which may be too small to see.{others}",
        percent(optimum.outcome.study.method.confidence().get())
    );
    Section { id: "targets", title: "The choice and its neighbours", lead, plots: plots.collect() }
}

/// A title, and a table of the setting just below the choice on each line.
fn fewer(optimum: &Optimum, lines: &[Line]) -> (&'static str, Vec<Vec<Cell>>) {
    let space = &optimum.space;
    let formulas = (0..optimum.targets.len()).map(|at| words::formula(optimum, at).into());
    let (mut rows, mut are_ones) =
        (vec![Vec::from_iter(["setting".into(), "cost".into()].into_iter().chain(formulas))], true);
    for line in lines.iter().filter(|own| space.goal.choices[own.key].numbers.is_some()) {
        let Some(own) = line.neighbours.iter().take_while(|own| own.point != optimum.point).last()
        else {
            continue;
        };
        let [low, high] = [&own.point, &optimum.point].map(|own| space.keys(own, None)[line.key]);
        are_ones &= high - low == 1.0 || space.goal.choices[line.key].load.is_some();
        let cost = own
            .found
            .as_ref()
            .ok()
            .and_then(|own| own.0)
            .or(space.price(&own.point).map(Figure::exact));
        let mut row = vec![
            words::changes(optimum, &own.point).into(),
            cost.as_ref().map(words::cost).unwrap_or_default().into(),
        ];
        match &own.found {
            Ok((_, targets)) => row.extend(targets.iter().map(|own| Cell {
                verdict: Some(own.verdict),
                text: words::estimate(optimum, own),
            })),
            Err("unstable") => row.push("unstable".into()),
            Err(code) => row.push(format!("no estimate ({code})").into()),
        }
        rows.push(row);
    }
    (if are_ones { "What one fewer would do" } else { "What the next lower value would do" }, rows)
}
