//! Results for programs. Keys may be added within a schema, but none is removed or changes its meaning.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use ubta_data::wording::steers;
use ubta_modelfile::Timetable;
use ubta_parallel::Part;

use super::meetings::{self, MeetingTimes};
use super::prose;
use crate::error::Error;
use crate::figure::Figure;
use crate::outcome::intervals;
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    by_interval: Vec<InInterval<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    schedules: Vec<Schedule<'a>>,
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
    figure: Figure,
    with_data_error: Option<Ends>,
    formula: &'a str,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    probability: Option<f64>,
    status: &'static str,
    plain_average: Option<f64>,
    variance_reduction: Option<f64>,
}

/// A measure in one interval. Its numbers are null if it has no estimate, and its status then says why.
#[derive(Serialize)]
struct InInterval<'a> {
    interval: usize,
    label: Option<&'a str>,
    name: &'a str,
    #[serde(skip_serializing_if = "Setting::is_empty")]
    setting: Setting<'a>,
    #[serde(flatten)]
    figure: Figure,
    status: &'static str,
    /// Their codes.
    warnings: Vec<&'a str>,
}

/// A schedule as it was read, for one setting.
#[derive(Serialize)]
struct Schedule<'a> {
    #[serde(skip_serializing_if = "Setting::is_empty")]
    setting: Setting<'a>,
    interval: f64,
    closes: bool,
    arrivals: &'a [f64],
    servers: BTreeMap<&'a str, &'a [usize]>,
}

fn schedule(case: &Case) -> Option<Schedule<'_>> {
    let Timetable { interval, closes, ref arrivals, ref staffing, .. } =
        *case.timetable.as_ref()?;
    let servers = staffing.iter().map(|(station, servers)| (&**station, &servers[..])).collect();
    Some(Schedule { setting: Setting(&case.setting), interval, closes, arrivals, servers })
}

fn by_interval(outcome: &Outcome) -> Vec<InInterval<'_>> {
    let lacking = Figure { value: f64::NAN, ..Figure::default() };
    let mut all = Vec::new();
    for row in intervals::rows(outcome) {
        all.extend(row.cells.iter().map(|&(name, answer)| InInterval {
            interval: row.interval + 1,
            label: row.label,
            name,
            setting: Setting(&outcome.study.cases[row.case].setting),
            figure: answer.map_or(lacking, |own| own.figure),
            status: answer.map_or_else(|reason| reason, Answer::status),
            warnings: answer.map_or(Vec::new(), |own| outcome.codes(own)),
        }));
    }
    all
}

/// An end that is infinite is written as null.
#[derive(Serialize)]
pub(super) struct Ends {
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
    figure: Figure,
    with_data_error: Option<Ends>,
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
struct Warning<'a> {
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
        serializer.collect_map(self.0.iter().map(|(key, text)| (key, value_of(text))))
    }
}

/// A key's value, which is a number if it can be.
pub(super) fn value_of(text: &str) -> Value {
    text.parse().map_or_else(|_| text.into(), Value::Number)
}

impl Serialize for Figure {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([
            ("estimate", Some(self.value)),
            ("std_error", self.std_error),
            ("low", self.low()),
            ("high", self.high()),
        ])
    }
}

fn measures<'a>(outcome: &'a Outcome, answers: &'a [Answer]) -> Vec<Measure<'a>> {
    let measure = |answer: &'a Answer| {
        let kind = match answer.measure.kind {
            Kind::Mean { .. } => "mean",
            Kind::Tail(own) if own.is_shortfall => "expected_shortfall",
            Kind::Tail(own) if own.is_spread => "sd",
            Kind::Quantile { .. } | Kind::Tail(_) => "quantile",
            Kind::FunctionOfMeans { .. } => "function_of_means",
        };
        Measure {
            name: &answer.measure.name,
            setting: Setting(&outcome.study.cases[answer.case].setting),
            figure: answer.figure,
            with_data_error: answer.with_data_error().map(Ends::from),
            formula: &answer.measure.formula,
            kind,
            probability: answer.measure.kind.probability(),
            status: answer.status(),
            plain_average: answer.plain,
            variance_reduction: answer.variance_reduction(),
        }
    };
    answers.iter().map(measure).collect()
}

fn meeting_times<'a>(
    outcome: &'a Outcome,
    setting: &[(String, String)],
) -> Option<MeetingTimes<'a>> {
    meetings::surveys(outcome).find(|(case, _)| case.setting == setting).map(|own| own.1.into())
}

impl Outcome {
    /// What `ubta run --json` prints, warnings included.
    pub fn to_json(&self) -> String {
        document(self.keys())
    }

    /// The keys of that document.
    pub(super) fn keys(&self) -> impl Serialize {
        let study = &self.study;
        let rows = self.cases().filter(|_| study.is_sweep()).map(|(case, answers)| Row {
            setting: Setting(&case.setting),
            status: case.refusal.as_ref().map_or("ok", |refusal| &refusal.code),
            message: case.refusal.as_ref().map(|refusal| refusal.message.as_str()),
            measures: measures(self, answers),
            meeting_times: meeting_times(self, &case.setting),
        });
        let warnings = self.all_warnings().into_iter().map(|(case, notice)| Warning {
            notice,
            setting: case.map(|case| Setting(&case.setting)).unwrap_or_default(),
        });
        let differences = self.differences.iter().map(|own| Difference {
            name: own.name(),
            from: Setting(own.from()),
            to: Setting(own.to()),
            figure: own.figure,
            with_data_error: own.with_data_error().map(Ends::from),
        });
        Run {
            method: study.method.name(),
            seed: study.method.seed(),
            confidence: study.method.confidence().get(),
            steps: self.steps,
            pilot_steps: self.pilot_steps,
            budget: self.budget(),
            rarest_regime: self.rarest_regime,
            measures: measures(self, &self.answers),
            by_interval: by_interval(self),
            schedules: study.cases.iter().filter_map(schedule).collect(),
            meeting_times: meeting_times(self, &[]),
            sweep: rows.collect(),
            differences: study.is_sweep().then(|| differences.collect()),
            warnings: warnings.collect(),
            notes: [prose::notes(&study.cases), study.notes.clone()].concat(),
            plan: RawValue::from_string(self.plan.json.clone()).expect("a plan is JSON"),
        }
    }
}

impl Error {
    /// What the program prints for it with `--json`.
    pub fn to_json(&self) -> String {
        let Error { status, code, message, help, place, .. } = self;
        let place = place.as_ref().map(|place| {
            let (line, column) = place.line_and_column();
            json!({ "file": place.name(), "line": line, "column": column })
        });
        let status = *status as u8;
        document(json!({
            "error": { "code": code, "message": message, "help": help, "place": place, "exit_status": status }
        }))
    }
}

/// The JSON that says which shard was written.
pub fn shard(part: Part) -> String {
    document(json!({ "shard": part }))
}
