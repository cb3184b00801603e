//! One self-contained page. The template escapes every value that it is given.

use std::collections::HashMap;

use minijinja::value::Serde;
use minijinja::{Environment, Value, context};
use serde::Serialize;
use ubta_data::wording::printable;

use super::bias::{SERIES, verdict};
use super::digits::{grouped, percent};
use super::network::Drawing;
use super::plot::{Gauge, Look, Plot, Series};
use super::{day, grid, meetings, paths, prose, text};
use crate::error::Error;
use crate::figure::Figure;
use crate::outcome::{Answer, Outcome};
use crate::profile::{AtLength, Bias, Profile};
use crate::study::{Case, Notice};

/// Longer values of a sweep are numbered on its axis, and spelled out below.
const LONGEST_LABEL: usize = 10;

#[derive(Serialize)]
pub(super) struct Section {
    pub id: &'static str,
    pub title: &'static str,
    pub lead: String,
    pub plots: Vec<Plot>,
}

/// What a page says of itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Heading<'a> {
    pub title: Option<&'a str>,
    /// The command that made it, or nothing.
    pub command: &'a str,
}

/// `profile` and the model that is shown are those of the first case that ran.
pub fn page(
    outcome: &Outcome,
    profile: Option<Result<&Profile, &Error>>,
    heading: Heading,
) -> String {
    page_with(&outcome.in_percent(), profile, heading, Value::from(()))
}

/// The same, which opens with any `decision` that a search came to.
pub(super) fn page_with(
    outcome: &Outcome,
    profile: Option<Result<&Profile, &Error>>,
    Heading { title, command }: Heading,
    decision: Value,
) -> String {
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
    let meetings = meetings::surveys(outcome).next().map(|(case, survey)| Section {
        id: "meetings",
        title: "Distance to the posterior",
        lead: "From the meeting times of coupled chains: a bound on the total-variation distance between the \
               posterior and one chain, begun where a pilot's chain ended. The estimates need no burn-in."
            .to_owned(),
        plots: vec![meetings::plot(outcome, case, survey)],
    });
    let day = study.has_schedule().then(|| Section {
        id: "day",
        title: "Interval by interval",
        lead: day::lead(outcome),
        plots: day::plots(outcome),
    });
    let answers = if study.is_sweep() {
        context! { sweep => Serde(sweep(outcome)), estimates => Serde(grid::estimates(outcome)) }
    } else {
        let gauge = |own: &Answer| Gauge::new(own.name(), (own.figure, own.with_data_error));
        let gauges = Vec::from_iter(outcome.answers.iter().map(gauge));
        context! { gauges => Serde(gauges), rows => Serde(text::rows(outcome)) }
    };
    let values = context! {
        file => paths::file_name(&study.file),
        title => title.map(str::trim).filter(|own| !own.is_empty()),
        confidence => percent(study.method.confidence().get()),
        has_data_error => outcome.has_data_error(),
        differences => Serde(grid::differences(outcome)),
        warnings => Serde(alike_together(outcome)),
        standing => prose::standing(outcome).join(" "),
        account => Serde(prose::method(outcome)),
        notes => Serde(prose::notes(&study.cases)),
        day => Serde(day), intervals => Serde(day::table(outcome)), marks => day::key(outcome).join(" "), bias => Serde(bias),
        meetings => Serde(meetings),
        network => Serde(first.diagram.as_ref().map(Drawing::new)),
        model => first.model.as_str(),
        is_chain, setting, command, decision, ..answers
    };
    filled(include_str!("page.html"), values, paths::folders(outcome))
}

/// The page with this `body` within the frame that all share. It shows none of these `folders`.
pub(super) fn filled(
    body: &str,
    values: Value,
    folders: impl IntoIterator<Item = impl AsRef<str>>,
) -> String {
    let template = include_str!("frame.html").replace("{# body #}", body);
    let mut page = render(&template, context! { version => env!("CARGO_PKG_VERSION"), ..values });
    for folder in folders {
        let folder = folder.as_ref();
        page = page.replace(&render("{{ folder }}", context! { folder }), "");
    }
    page.lines().map(|line| printable(line) + "\n").collect()
}

fn render(template: &str, values: Value) -> String {
    // The name's ending turns escaping on.
    Environment::new()
        .render_named_str("page.html", template, values)
        .expect("the template fits its data")
}

impl Outcome {
    /// A self-contained web page with plots, the estimates, the warnings and the model.
    pub fn to_html(&self) -> String {
        page(self, None, Heading::default())
    }
}

/// The warnings, with those of one kind about one measure together.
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
    let places = bias.lengths.iter().map(|at| ((at.length as f64).log2(), grouped(at.length)));
    let line = |name: &str, figure: fn(&AtLength) -> Figure| Series {
        name: name.to_owned(),
        look: Look::Bars,
        figures: bias.lengths.iter().map(|at| Ok((figure(at), None))).collect(),
    };
    let series = [line(SERIES[0], |at| at.whole), line(SERIES[1], |at| at.after_a_tenth)];
    let mut plot = Plot::new(&bias.name, "run length, in steps", &Vec::from_iter(places), &series);
    plot.caption = verdict(bias);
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
            look: Look::Bars,
            figures: cases[line..].iter().step_by(lines).map(figure).collect(),
        });
        Plot::new(name, key, &places, &Vec::from_iter(series))
    };
    let mut lead = String::new();
    for ((_, label), value) in places.iter().zip(&values).filter(|_| numbered) {
        lead += &format!(" {label} is {value}.");
    }
    let plots = outcome.names().into_iter().map(plot).collect();
    Section { id: "sweep", title: "The answer at each setting", lead, plots }
}
