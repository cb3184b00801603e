//! Results for programs. Keys may be added within a schema, but none is removed or changes its meaning.

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use ubta_data::wording::steers;

use super::meetings::{self, MeetingTimes};
use super::prose;
use crate::differences;
use crate::error::Error;
use crate::figure::Figure;
use crate::outcome::{Answer, Outcome};
use crate::study::{Case, Kind, Notice};

/// `body`'s keys after the schema's number, as one document.
pub fn document(body: impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<T> {
        schema: u32,
        #[serde(flatten)]
        body: T,
    }
    let text = serde_json::to_string_pretty(&Document { schema: 1, body });
    // JSON needs only some of the characters that steer a terminal to be escaped, and allows the rest to be.
    let mut escaped = String::new();
    for c in text.expect("results are plain data").chars().chain(['\n']) {
        match c {
            c if c != '\n' && steers(c) => escaped += &format!("\\u{:04x}", u32::from(c)),
            c => escaped.push(c),
        }
    }
    escaped
}

#[derive(Serialize)]
struct Run<'a> {
    method: &'a str,
    seed: u64,
    confidence: f64,
    steps: u64,
    pilot_steps: u64,
    /// The value of `--steps` that repeats the run.
    budget: Option<u64>,
    rarest_regime: Option<u64>,
    measures: Vec<Measure<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    meeting_times: Option<MeetingTimes<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    sweep: Vec<Row<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    differences: Option<Vec<Difference<'a>>>,
    warnings: Vec<Warning<'a>>,
    notes: Vec<String>,
    /// On one line, since its control variates may have thousands of numbers.
    plan: Box<RawValue>,
}

#[derive(Serialize)]
struct Measure<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Setting::is_empty")]
    setting: Setting<'a>,
    #[serde(flatten)]
    numbers: Numbers,
    with_data_error: Option<Ends>,
    formula: &'a str,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability: Option<f64>,
    status: &'static str,
    plain_average: Option<f64>,
    variance_reduction: Option<f64>,
}

#[derive(Serialize)]
pub struct Numbers {
    estimate: f64,
    std_error: Option<f64>,
    low: Option<f64>,
    high: Option<f64>,
}

/// An end that is infinite is written as null.
#[derive(Serialize)]
struct Ends {
    low: f64,
    high: f64,
}

impl From<(f64, f64)> for Ends {
    fn from((low, high): (f64, f64)) -> Self {
        Self { low, high }
    }
}

#[derive(Serialize)]
struct Difference<'a> {
    name: &'a str,
    from: Setting<'a>,
    to: Setting<'a>,
    #[serde(flatten)]
    numbers: Numbers,
    with_data_error: Option<Ends>,
}

impl<'a> From<&'a differences::Difference> for Difference<'a> {
    fn from(difference: &'a differences::Difference) -> Self {
        Self {
            name: difference.name(),
            from: Setting(difference.from()),
            to: Setting(difference.to()),
            numbers: (&difference.figure).into(),
            with_data_error: difference.with_data_error().map(Ends::from),
        }
    }
}

#[derive(Serialize)]
struct Row<'a> {
    setting: Setting<'a>,
    /// `ok`, or the code of the refusal.
    status: &'a str,
    message: Option<&'a str>,
    measures: Vec<Measure<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    meeting_times: Option<MeetingTimes<'a>>,
}

#[derive(Serialize)]
pub struct Warning<'a> {
    #[serde(flatten)]
    notice: Notice,
    #[serde(skip_serializing_if = "Setting::is_empty")]
    setting: Setting<'a>,
}

/// An object in the order of the flags, whose values are numbers where they can be.
#[derive(Default)]
struct Setting<'a>(&'a [(String, String)]);

impl Setting<'_> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Setting<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let value = |text: &str| text.parse().map_or_else(|_| text.into(), Value::Number);
        serializer.collect_map(self.0.iter().map(|(key, text)| (key, value(text))))
    }
}

impl From<&Figure> for Numbers {
    fn from(figure: &Figure) -> Self {
        let Figure { value, std_error, .. } = *figure;
        Self { estimate: value, std_error, low: figure.low(), high: figure.high() }
    }
}

fn measures<'a>(outcome: &'a Outcome, answers: &'a [Answer]) -> Vec<Measure<'a>> {
    let measure = |answer: &'a Answer| {
        let (kind, probability) = match answer.measure.kind {
            Kind::Mean { .. } => ("mean", None),
            Kind::Quantile { probability, .. } => ("quantile", Some(probability)),
            Kind::FunctionOfMeans { .. } => ("function_of_means", None),
        };
        Measure {
            name: &answer.measure.name,
            setting: Setting(&outcome.study.cases[answer.case].setting),
            numbers: (&answer.figure).into(),
            with_data_error: answer.with_data_error().map(Ends::from),
            formula: &answer.measure.formula,
            kind,
            probability,
            status: answer.status(),
            plain_average: answer.plain,
            variance_reduction: answer.variance_reduction(),
        }
    };
    answers.iter().map(measure).collect()
}

fn row<'a>(outcome: &'a Outcome, case: &'a Case, answers: &'a [Answer]) -> Row<'a> {
    Row {
        setting: Setting(&case.setting),
        status: case.refusal.as_ref().map_or("ok", |refusal| &refusal.code),
        message: case.refusal.as_ref().map(|refusal| refusal.message.as_str()),
        measures: measures(outcome, answers),
        meeting_times: meeting_times(outcome, &case.setting),
    }
}

fn meeting_times<'a>(
    outcome: &'a Outcome,
    setting: &[(String, String)],
) -> Option<MeetingTimes<'a>> {
    meetings::surveys(outcome).find(|(case, _)| case.setting == setting).map(|own| own.1.into())
}

pub fn outcome(outcome: &Outcome) -> String {
    let study = &outcome.study;
    let rows = outcome.cases().filter(|_| study.is_sweep());
    let warnings = outcome.all_warnings().into_iter().map(|(case, notice)| Warning {
        notice,
        setting: case.map(|case| Setting(&case.setting)).unwrap_or_default(),
    });
    document(Run {
        method: study.method.name(),
        seed: study.method.seed(),
        confidence: study.method.confidence().get(),
        steps: outcome.steps,
        pilot_steps: outcome.pilot_steps,
        budget: outcome.budget(),
        rarest_regime: outcome.rarest_regime,
        measures: measures(outcome, &outcome.answers),
        meeting_times: meeting_times(outcome, &[]),
        sweep: rows.map(|(case, answers)| row(outcome, case, answers)).collect(),
        differences: study
            .is_sweep()
            .then(|| outcome.differences.iter().map(Difference::from).collect()),
        warnings: warnings.collect(),
        notes: [prose::notes(&study.cases), study.notes.clone()].concat(),
        plan: RawValue::from_string(outcome.plan.json.clone()).expect("a plan is JSON"),
    })
}

pub fn error(error: &Error) -> String {
    let Error { status, code, message, help, place, .. } = error;
    let place = place.as_ref().map(|place| {
        let (line, column) = place.line_and_column();
        json!({ "file": place.name(), "line": line, "column": column })
    });
    let status = *status as u8;
    document(json!({
        "error": { "code": code, "message": message, "help": help, "place": place, "exit_status": status }
    }))
}
