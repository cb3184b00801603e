//! What a run says of each target.

use std::fmt;

use super::score::{self, Answers, Check, Span, unseen};
use super::space::Space;
use crate::figure::Figure;
use crate::outcome::{Answer, Outcome};
use crate::status::{self, DOUBTFUL};

/// An interval that may be too narrow is taken to be this many times as wide.
const WIDENING: f64 = 3.0;

/// Whether a setting meets a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The whole confidence interval is on the right side of the limit.
    Met,
    /// The interval holds the limit, or a warning says that it cannot be trusted.
    Undecided,
    /// The whole interval is on the wrong side.
    Missed,
}

/// Which errors an interval covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Simulation,
    /// The data's too. An interval of a schedule is taken to have as much of that as the whole cycle.
    Data,
}

/// What the fresh run found of one target.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub(crate) formula: String,
    pub(crate) verdict: Verdict,
    pub(crate) with_data_error: Option<Verdict>,
    pub(crate) in_every_interval: bool,
    /// The side with the measures, and the other. For a target on every interval they are those of the worst.
    pub(crate) value: Option<Figure>,
    pub(crate) limit: f64,
    pub(crate) worst: Option<usize>,
    /// The same two in each interval of any schedule.
    pub(crate) by_interval: Vec<(Option<Figure>, f64)>,
    /// The measure that the value is, if it is just one.
    pub(crate) measure: Option<String>,
    /// The intervals where it is undecided, and where it is missed, counted from 1.
    pub(crate) intervals: [Vec<usize>; 2],
}

impl Target {
    /// The comparison as it was written.
    pub fn formula(&self) -> &str {
        &self.formula
    }

    /// The verdict, for simulation error alone. On a target for every interval, it is that of the worst.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The verdict [with the data's error](crate::Answer::with_data_error), if the run has that.
    pub fn with_data_error(&self) -> Option<Verdict> {
        self.with_data_error
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Met => "met",
            Self::Undecided => "undecided",
            Self::Missed => "missed",
        })
    }
}

impl Verdict {
    fn of(slack: Option<Span>) -> Self {
        match slack {
            Some(own) if own.low >= 0.0 => Self::Met,
            Some(own) if own.high < 0.0 => Self::Missed,
            _ => Self::Undecided,
        }
    }
}

/// A run at one setting, as evidence on the checks.
pub struct Evidence<'a> {
    space: &'a Space,
    point: &'a [usize],
    outcome: &'a Outcome,
    answers: Answers<'a>,
}

impl<'a> Evidence<'a> {
    pub fn new(space: &'a Space, point: &'a [usize], outcome: &'a Outcome) -> Self {
        Self { space, point, outcome, answers: Answers::new(space, outcome) }
    }

    /// Where an answer's true value may be, with its warnings allowed for.
    fn trusted(&self, answer: &Answer) -> Span {
        let (Figure { value, half_width, .. }, codes) = (answer.figure, self.outcome.codes(answer));
        let half = match half_width {
            _ if codes.iter().any(|own| status::may_be_far_off(own)) => f64::INFINITY,
            None => unseen(self.outcome.steps),
            Some(half) if answer.status() == DOUBTFUL => WIDENING * half,
            Some(half) => half,
        };
        Span {
            value,
            low: answer.figure.clipped(value - half),
            high: answer.figure.clipped(value + half),
        }
    }

    fn span(&self, interval: Option<usize>, measure: usize, basis: Basis) -> Option<Span> {
        let answer = self.answers.get(interval, measure)?;
        let own = self.trusted(answer);
        let whole = self.answers.get(None, measure).filter(|_| basis == Basis::Data);
        let Some((whole, (low, high))) =
            whole.and_then(|own| Some((own.figure, own.with_data_error?)))
        else {
            return Some(own);
        };
        let beyond =
            |reach: f64| (reach.powi(2) - whole.half_width.unwrap_or(0.0).powi(2)).max(0.0).sqrt();
        let below = libm::hypot(own.value - own.low, beyond(whole.value - low));
        let above = libm::hypot(own.high - own.value, beyond(high - whole.value));
        Some(Span {
            low: answer.figure.clipped(own.value - below),
            high: answer.figure.clipped(own.value + above),
            ..own
        })
    }

    pub fn slack(&self, check: Check, basis: Basis) -> Option<Span> {
        check.slack(self.space, self.point, |own| self.span(check.interval, own, basis))
    }

    /// Whether a check is of customers in an interval that has none.
    fn is_vacant(&self, check: Check) -> bool {
        let timetable = self.outcome.timetable();
        let measures = self.space.goal.targets[check.target].measures();
        check
            .interval
            .zip(timetable)
            .is_some_and(|(at, timetable)| measures.iter().any(|&own| !timetable.has(at, own)))
    }

    pub fn verdict(&self, check: Check, basis: Basis) -> Verdict {
        if self.is_vacant(check) { Verdict::Met } else { Verdict::of(self.slack(check, basis)) }
    }

    /// A formula's figure, with the intervals as they are shown, and the measure that it is if it is just one.
    fn figure(
        &self,
        term: &ubta_modelfile::Term,
        interval: Option<usize>,
    ) -> (Option<Figure>, Option<usize>) {
        let names = &self.space.goal.measures;
        if let [only] = term.measures[..]
            && term.text.trim_matches('`') == names[only]
        {
            return (self.answers.get(interval, only).map(|own| own.figure), Some(only));
        }
        let (keys, shown) =
            (self.space.keys(self.point, interval), |own| self.shown(interval, own));
        (
            Span::of(|measure| term.evaluate(&keys, measure), &term.measures, shown).map(as_figure),
            None,
        )
    }

    fn shown(&self, interval: Option<usize>, measure: usize) -> Option<Span> {
        let own = self.answers.get(interval, measure)?.figure;
        Some(Span {
            value: own.value,
            low: own.low().unwrap_or(own.value),
            high: own.high().unwrap_or(own.value),
        })
    }

    pub fn cost(&self) -> Option<Figure> {
        score::cost(self.space, self.point, |own| self.shown(None, own)).map(as_figure)
    }

    /// How much better a check's value could become at most, if that is known.
    pub fn headroom(&self, check: Check) -> f64 {
        let target = &self.space.goal.targets[check.target];
        let limit = self.figure(&target.limit, check.interval).0.map(|own| own.value);
        match self.figure(&target.value, check.interval).0 {
            Some(own) if target.is_upper && own.value > 0.0 && limit >= Some(0.0) => own.value,
            Some(Figure { value, bounds: Some((_, most)), .. })
                if !target.is_upper && value < most =>
            {
                most - value
            }
            _ => f64::INFINITY,
        }
    }

    pub fn targets(&self, checks: &[Check]) -> Vec<Target> {
        let one = |(index, target): (usize, &ubta_modelfile::Target)| {
            let own =
                checks.iter().copied().filter(|own| own.target == index && !self.is_vacant(*own));
            let judged = Vec::from_iter(own.map(|check| {
                let slack = self.slack(check, Basis::Simulation);
                (check, Verdict::of(slack), slack.map_or(f64::NEG_INFINITY, |own| -own.value))
            }));
            let worst = judged.iter().max_by(|a, b| a.1.cmp(&b.1).then(a.2.total_cmp(&b.2)));
            let (worst, verdict) =
                worst.map_or((None, Verdict::Met), |own| (own.0.interval, own.1));
            let with_data_error = self.outcome.has_data_error().then(|| {
                judged
                    .iter()
                    .map(|own| self.verdict(own.0, Basis::Data))
                    .max()
                    .unwrap_or(Verdict::Met)
            });
            let with = |verdict| {
                let those = judged.iter().filter(|own| own.1 == verdict);
                those.filter_map(|own| Some(own.0.interval? + 1)).collect()
            };
            let (value, measure) = self.figure(&target.value, worst);
            let limit =
                |interval| self.figure(&target.limit, interval).0.map_or(f64::NAN, |own| own.value);
            let intervals = (0..self.outcome.intervals()).map(Some);
            Target {
                formula: target.formula.clone(),
                verdict,
                with_data_error,
                in_every_interval: target.in_every_interval,
                value,
                limit: limit(worst),
                by_interval: intervals
                    .map(|own| (self.figure(&target.value, own).0, limit(own)))
                    .collect(),
                worst,
                measure: measure.map(|own| self.space.goal.measures[own].clone()),
                intervals: [Verdict::Undecided, Verdict::Missed].map(with),
            }
        };
        self.space.goal.targets.iter().enumerate().map(one).collect()
    }
}

/// It has no standard error unless it is exact, since its interval is only a bound.
fn as_figure(span: Span) -> Figure {
    let half = (span.high - span.value).max(span.value - span.low);
    Figure {
        value: span.value,
        std_error: (half == 0.0).then_some(0.0),
        half_width: Some(half),
        ..Figure::default()
    }
}
