//! One self-contained page. The template escapes every value that it is given.

use std::collections::HashMap;

use minijinja::Environment;
use minijinja::value::Serde;
use serde::Serialize;
use ubta_data::wording::printable;

use super::digits::{grouped, percent};
use super::grid::{self, Table};
use super::network::Drawing;
use super::plot::{Gauge, Plot, Series};
use super::{bias, meetings, prose, text};
use crate::error::Error;
use crate::outcome::{Answer, Outcome};
use crate::profile::{Bias, Profile};
use crate::study::{Case, Notice};

/// Longer values of a sweep are numbered on its axis, and spelled out below.
const LONGEST_LABEL: usize = 10;

#[derive(Serialize)]
struct Page<'a> {
    file: &'a str,
    /// What the marks in the plots and the numbers in the tables mean.
    confidence: String,
    has_data_error: bool,
    is_chain: bool,
    /// A single run has the first two of these, and a sweep the next three.
    gauges: Vec<Gauge>,
    rows: Vec<Vec<String>>,
    sweep: Option<Section>,
    estimates: Vec<Table>,
    differences: Vec<Table>,
    /// Those of one kind about one measure are together.
    warnings: Vec<Vec<Notice>>,
    account: Vec<String>,
    notes: Vec<String>,
    bias: Option<Section>,
    meetings: Option<Section>,
    network: Option<Drawing>,
    setting: String,
    model: &'a str,
    command: &'a str,
    version: &'a str,
}

#[derive(Serialize)]
struct Section {
    id: &'static str,
    title: &'static str,
    lead: String,
    plots: Vec<Plot>,
}

/// `profile` and the model that is shown are those of the first case that ran.
pub fn page(outcome: &Outcome, profile: Option<Result<&Profile, &Error>>, command: &str) -> String {
    let study = &outcome.study;
    let first = &study.cases[outcome.answers[0].case];
    let setting = first.subject(None).map(|at| format!(", {at}")).unwrap_or_default();
    let is_chain = outcome.plan.runs.is_some();
    let bias = profile.filter(|_| is_chain).map(|profile| Section {
        id: "bias",
        title: "Bias against run length",
        lead: match profile {
            Ok(_) => format!(
                "How far a plain average from the model's start would be from the long-run mean{setting}."
            ),
            Err(error) => format!("It could not be measured{setting}: {error}."),
        },
        plots: profile.iter().flat_map(|profile| &profile.measures).map(bias_plot).collect(),
    });
    let single = outcome.answers.iter().filter(|_| !study.is_sweep());
    let page = Page {
        file: &study.file,
        confidence: percent(study.method.confidence().get()),
        has_data_error: outcome.has_data_error(),
        gauges: single
            .map(|own| Gauge::new(own.name(), (own.figure, own.with_data_error)))
            .collect(),
        rows: if study.is_sweep() { Vec::new() } else { text::rows(outcome) },
        sweep: study.is_sweep().then(|| sweep(outcome)),
        estimates: if study.is_sweep() { grid::estimates(outcome) } else { Vec::new() },
        differences: grid::differences(outcome),
        warnings: alike_together(outcome),
        account: prose::account(outcome),
        notes: prose::notes(&study.cases),
        bias,
        meetings: meetings::surveys(outcome).next().map(|(case, survey)| Section {
            id: "meetings",
            title: "Distance to the posterior",
            lead: "From the meeting times of coupled chains: a bound on the total-variation distance between the \
                   posterior and one chain, begun where a pilot's chain ended. The estimates need no burn-in."
                .to_owned(),
            plots: vec![meetings::plot(outcome, case, survey)],
        }),
        is_chain,
        network: first.diagram.as_ref().map(Drawing::new),
        setting,
        model: &first.model,
        command,
        version: env!("CARGO_PKG_VERSION"),
    };
    // The name's ending turns escaping on.
    let page =
        Environment::new().render_named_str("page.html", include_str!("page.html"), Serde(page));
    page.expect("the template fits its data").lines().map(|line| printable(line) + "\n").collect()
}

fn alike_together(outcome: &Outcome) -> Vec<Vec<Notice>> {
    let (mut places, mut groups) = (HashMap::new(), Vec::<Vec<_>>::new());
    for (case, warning) in outcome.all_warnings() {
        // Only those about one setting can repeat.
        let kind =
            (warning.code.clone(), warning.measure.clone(), case.is_none().then_some(groups.len()));
        match *places.entry(kind).or_insert(groups.len()) {
            place if place < groups.len() => groups[place].push(warning),
            _ => groups.push(vec![warning]),
        }
    }
    groups
}

fn bias_plot(bias: &Bias) -> Plot {
    let places = bias.lengths.iter().map(|&(length, _)| ((length as f64).log2(), grouped(length)));
    let series = [0, 1].map(|index| Series {
        name: bias::SERIES[index].to_owned(),
        figures: bias.lengths.iter().map(|(_, figures)| Ok((figures[index], None))).collect(),
    });
    let mut plot = Plot::new(&bias.name, "run length, in steps", &Vec::from_iter(places), &series);
    plot.caption = bias::verdict(bias);
    plot
}

/// A plot for each measure, with the first varied key along x, and a line for each setting of the others.
fn sweep(outcome: &Outcome) -> Section {
    let cases: Vec<_> = outcome.cases().collect();
    let (key, first_value) = &cases[0].0.setting[0];
    let lines = cases.iter().take_while(|(case, _)| case.setting[0].1 == *first_value).count();
    let values: Vec<_> = cases.iter().step_by(lines).map(|(case, _)| &case.setting[0].1).collect();

    let numbers: Option<Vec<f64>> =
        values.iter().map(|value| value.parse().ok().filter(|x: &f64| x.is_finite())).collect();
    let numbered = values.iter().any(|value| value.chars().count() > LONGEST_LABEL);
    let place = |(index, value): (usize, &&String)| {
        let label = if numbered { format!("#{}", index + 1) } else { value.to_string() };
        (numbers.as_ref().map_or(index as f64, |numbers| numbers[index]), label)
    };
    let places: Vec<_> = values.iter().enumerate().map(place).collect();

    let plot = |name: &str| {
        let figure = |&(case, answers): &(&Case, &[Answer])| {
            let answer = answers.iter().find(|answer| answer.measure.name == name);
            let reason =
                || case.refusal_of(name).map_or_else(String::new, |refusal| refusal.code.clone());
            answer.map(|answer| (answer.figure, answer.with_data_error)).ok_or_else(reason)
        };
        let series = (0..lines).map(|line| Series {
            name: Case { setting: cases[line].0.setting[1..].to_vec(), ..Case::default() }.label(),
            figures: cases[line..].iter().step_by(lines).map(figure).collect(),
        });
        Plot::new(name, key, &places, &Vec::from_iter(series))
    };
    let mut lead = String::new();
    for ((_, label), value) in places.iter().zip(&values).filter(|_| numbered) {
        lead += &format!(" {label} is {value}.");
    }
    Section {
        id: "sweep",
        title: "The answer at each setting",
        lead,
        plots: outcome.names().into_iter().map(plot).collect(),
    }
}
