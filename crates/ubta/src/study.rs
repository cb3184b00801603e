//! Everything that describes a run but the process itself, as plain data.
//!
//! Checkpoints and shards hold a study, so no name here may change, and a new field needs a default.

use serde::{Deserialize, Serialize};
use ubta_core::solve::{ChainPlan, Tail};
use ubta_core::time_average::Question;
use ubta_core::{Confidence, Request, Warning};
use ubta_modelfile::{Diagram, FunctionOfMeans, Timetable};

/// A model's warning advises this many times the steps that the main job needs.
const OVERHEAD: u64 = 2;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Study {
    /// The model file's name, as it was given.
    pub file: String,
    pub method: Estimator,
    /// One for a plain run, and one for each setting of a sweep.
    pub cases: Vec<Case>,
    /// The number of outputs and the step cost, of all the cases together.
    pub outputs: usize,
    pub step_cost: u64,
    /// Steps that were simulated to settle this study, before it is evaluated.
    pub trial_steps: u64,
    /// Sentences about how the method was settled.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Estimator {
    /// A pilot chooses the plan.
    Auto(Request),
    /// The user chose it. `name` is the value of `--method`.
    Fixed { name: String, plan: ChainPlan, confidence: Confidence },
}

/// One model: the file's, or the file's at one setting of a sweep.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Case {
    /// Each varied key with its value here. Empty outside a sweep.
    pub setting: Vec<(String, String)>,
    /// The model as read.
    pub model: String,
    /// Whether the model draws any noise.
    pub random: bool,
    /// Empty if the case is refused.
    pub measures: Vec<Measure>,
    pub notes: Vec<String>,
    /// Doubts that were known before anything ran.
    pub warnings: Vec<Notice>,
    /// Why this setting is not run.
    pub refusal: Option<Notice>,
    /// Its stations and routes, if it is a network.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub diagram: Option<Diagram>,
    /// Its schedule, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timetable: Option<Timetable>,
    /// Whether it resamples data. Its last note then says that the intervals leave out their error.
    #[serde(skip)]
    pub resamples: bool,
    /// Why each measure that ran has no estimate, if it has none. Only an outcome's study has these.
    #[serde(skip)]
    pub omitted: Vec<Notice>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measure {
    pub name: String,
    pub formula: String,
    pub kind: Kind,
    /// The least and the greatest value that its formula allows, if both are finite.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bounds: Option<(f64, f64)>,
    /// Whether a relative precision may be taken of its output's spread.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lenient: bool,
}

/// How a measure is read from the outputs of the whole study's process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Mean {
        output: usize,
    },
    Quantile {
        output: usize,
        probability: f64,
    },
    /// The function numbers its outputs from `first`.
    FunctionOfMeans {
        first: usize,
        function: FunctionOfMeans,
    },
    Tail(Tail),
}

/// A warning, or the reason that a setting of a sweep has no estimate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// A name for its kind that stays the same between versions.
    pub code: String,
    /// What was seen, why it matters and what to try. The wording may change.
    pub message: String,
    /// The measure that it is about, if it is about one.
    pub measure: Option<String>,
    /// The budget of steps that it advises, if it names one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<u64>,
    /// The intervals of a schedule that it is about, counted from 1. It is empty if it bears on the whole cycle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub intervals: Vec<usize>,
    /// The message in Python's spelling, if that differs.
    #[serde(skip)]
    pub(crate) keywords: Option<String>,
}

impl Study {
    pub fn is_sweep(&self) -> bool {
        self.cases.iter().any(|case| !case.setting.is_empty())
    }

    /// How many cases run, each taking a step for every step of the process.
    pub fn running(&self) -> u64 {
        self.cases.iter().filter(|case| case.refusal.is_none()).count() as u64
    }

    /// Every measure that is estimated, in order, with the index of its case.
    pub fn measures(&self) -> impl Iterator<Item = (usize, &Measure)> + Clone {
        let cases = self.cases.iter().enumerate();
        cases.flat_map(|(index, case)| case.measures.iter().map(move |measure| (index, measure)))
    }

    /// Every measure that is estimated for an interval of a schedule, case by case and then interval by interval.
    pub fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        let cases = self
            .cases
            .iter()
            .enumerate()
            .filter_map(|(index, case)| Some((index, case, case.timetable.as_ref()?)));
        cases.flat_map(|(index, case, timetable)| {
            (0..timetable.arrivals.len()).flat_map(move |interval| {
                let measures = case
                    .measures
                    .iter()
                    .enumerate()
                    .filter(move |own| timetable.has(interval, own.0));
                let offset = timetable.outputs.saturating_mul(1 + interval);
                measures.map(move |(_, measure)| Part { case: index, interval, measure, offset })
            })
        })
    }

    pub fn has_schedule(&self) -> bool {
        self.cases.iter().any(|case| case.timetable.is_some())
    }
}

/// A measure in one interval of a case's schedule. Both are counted from 0.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub case: usize,
    pub interval: usize,
    pub measure: &'a Measure,
    /// How far its outputs lie after those of the whole cycle.
    pub offset: usize,
}

impl Estimator {
    pub fn name(&self) -> &str {
        match self {
            Self::Auto(_) => "auto",
            Self::Fixed { name, .. } => name,
        }
    }

    /// Of a plan that the user chose, it has only the seed and the confidence.
    pub fn request(&self) -> Request {
        match self {
            Self::Auto(request) => *request,
            Self::Fixed { plan, confidence, .. } => {
                Request::default().with_seed(plan.seed()).with_confidence(*confidence)
            }
        }
    }

    pub fn seed(&self) -> u64 {
        self.request().seed
    }

    pub fn confidence(&self) -> Confidence {
        self.request().confidence
    }

    pub fn is_unbiased(&self) -> bool {
        !matches!(self, Self::Fixed { plan, .. } if plan.runs().correction.is_none())
    }
}

impl Case {
    /// The setting in words, such as `servers=3, rate=0.8`.
    pub fn label(&self) -> String {
        let parts = self.setting.iter().map(|(key, value)| format!("{key}={value}"));
        parts.collect::<Vec<_>>().join(", ")
    }

    /// Why this measure has no estimate here.
    pub fn refusal_of(&self, name: &str) -> Option<&Notice> {
        let own = |notice: &&Notice| notice.measure.as_deref() == Some(name);
        self.refusal.as_ref().or_else(|| self.omitted.iter().find(own))
    }

    /// What a sentence about this case, or about one of its measures, starts with.
    pub fn subject(&self, measure: Option<&str>) -> Option<String> {
        match (measure, self.setting.is_empty()) {
            (None, true) => None,
            (None, false) => Some(format!("at {}", self.label())),
            (Some(name), true) => Some(name.to_owned()),
            (Some(name), false) => Some(format!("{name} at {}", self.label())),
        }
    }
}

impl Notice {
    pub(crate) fn new(code: &str, message: impl ToString) -> Self {
        Self {
            code: code.to_owned(),
            message: message.to_string(),
            measure: None,
            steps: None,
            intervals: Vec::new(),
            keywords: None,
        }
    }

    pub(crate) fn of_estimate(warning: &Warning) -> Self {
        // The message gives the steps to two digits.
        let steps = warning.steps_needed().and_then(|steps| format!("{steps:.1e}").parse().ok());
        Self { steps: steps.map(|steps: f64| steps as u64), ..Self::new(warning.code(), warning) }
    }

    pub(crate) fn of_model(warning: &ubta_modelfile::Warning) -> Self {
        let (measure, steps) = (
            warning.measure().map(str::to_owned),
            warning.steps_needed().map(|own| OVERHEAD * own),
        );
        Self { measure, steps, ..Self::new(warning.code(), warning) }
    }

    /// Whether a model's warning advises a budget that a main job of so many steps has all but had.
    pub(crate) fn is_met_by(&self, steps: u64) -> bool {
        self.steps.is_some_and(|budget| budget / OVERHEAD <= steps + steps / 8)
    }

    pub(crate) fn of(error: &crate::Error) -> Self {
        let plain = Self::new(error.code, error);
        let keywords = error.clone().in_keywords().to_string();
        Self { keywords: (keywords != plain.message).then_some(keywords), ..plain }
    }
}

impl Kind {
    /// What it asks of outputs that lie so much further on, unless it is a function of means.
    pub fn question(&self, offset: usize) -> Option<Question> {
        let shifted = |output: usize| output.saturating_add(offset);
        match *self {
            Self::Mean { output } => Some(Question::Mean(shifted(output))),
            Self::Quantile { output, probability } => {
                Some(Question::Quantile { output: shifted(output), probability })
            }
            Self::Tail(own) => Some(Question::Tail(own.after(offset))),
            Self::FunctionOfMeans { .. } => None,
        }
    }

    pub fn is_spread(&self) -> bool {
        matches!(self, Self::Tail(own) if own.is_spread)
    }

    /// That of its quantile, if it has one.
    pub fn probability(&self) -> Option<f64> {
        match *self {
            Self::Quantile { probability, .. } => Some(probability),
            Self::Tail(own) if !own.is_spread => Some(own.probability),
            _ => None,
        }
    }

    /// Whether it is a quantile, or is read as one is.
    pub fn is_ranked(&self) -> bool {
        matches!(self, Self::Quantile { .. } | Self::Tail(_))
    }

    /// The outputs that it reads.
    pub fn outputs(&self) -> Vec<usize> {
        match self {
            Self::Mean { output } | Self::Quantile { output, .. } => vec![*output],
            Self::Tail(own) => [own.output].into_iter().chain(own.given).collect(),
            Self::FunctionOfMeans { first, function } => {
                function.outputs().iter().map(|output| first.saturating_add(*output)).collect()
            }
        }
    }
}
