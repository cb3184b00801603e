//! What a run found: all that the renderers see.

pub(crate) mod intervals;

use std::collections::{HashMap, HashSet};

use ubta_core::solve::{Pair, Solution};
use ubta_core::{Error as CoreError, Estimate, Warning};
use ubta_modelfile::Timetable;

pub use self::intervals::IntervalAnswer;
use crate::description::Description;
use crate::differences::Difference;
use crate::error::{Error, Result, Status};
use crate::figure::Figure;
use crate::status::{self, BIASED, CONSISTENT, UNBIASED};
use crate::study::{Case, Kind, Measure, Notice, Study};

/// What a run of a model file found. It displays as the table that `ubta run` prints.
///
/// The program prints the [`warnings`](Self::warnings) apart from that, and so should you. The table has only
/// their codes.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub(crate) study: Study,
    /// One for each of the study's measures that has an estimate, in its order.
    pub(crate) answers: Vec<Answer>,
    /// The same for each of its parts.
    pub(crate) by_interval: Vec<IntervalAnswer>,
    pub(crate) differences: Vec<Difference>,
    /// Those about the run as a whole.
    pub(crate) warnings: Vec<Notice>,
    pub(crate) steps: u64,
    /// The part of `steps` that only informed the plan.
    pub(crate) pilot_steps: u64,
    pub(crate) plan: Description,
    /// A regime that is entered less often than once in this many steps could have been missed.
    pub(crate) rarest_regime: Option<u64>,
    pub(crate) second_interval: Second,
    /// Whether it is of the best setting that a search had found when that was interrupted.
    pub(crate) ends_a_cut_search: bool,
    /// The folder that its data files were looked for in, unless the model file's name shows it.
    pub(crate) folder: Option<String>,
}

/// What became of the intervals with the data's error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Second {
    /// The answers have all that they were to have.
    AsAsked,
    /// They were not found in time, or the main job was interrupted.
    Lacking,
    /// They alone were interrupted.
    Interrupted,
}

/// The result for one measure, at one setting of a sweep.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// The index of its case in the study.
    pub(crate) case: usize,
    setting: Vec<(String, String)>,
    pub(crate) measure: Measure,
    estimate: Estimate,
    pub(crate) figure: Figure,
    pub(crate) with_data_error: Option<(f64, f64)>,
    status: &'static str,
    /// The runs' average, before any correction.
    pub(crate) plain: Option<f64>,
    variance_reduction: Option<f64>,
    is_split: bool,
    pub(crate) warnings: Vec<Notice>,
}

impl Answer {
    /// The measure's name.
    pub fn name(&self) -> &str {
        &self.measure.name
    }

    /// Each varied key with its value here. It is empty outside a sweep.
    pub fn setting(&self) -> &[(String, String)] {
        &self.setting
    }

    /// The estimate, with its standard error.
    pub fn estimate(&self) -> Estimate {
        self.estimate
    }

    /// The ends of its confidence interval, if the run gives grounds for one. It covers simulation error only.
    pub fn interval(&self) -> Option<(f64, f64)> {
        self.figure.low().zip(self.figure.high())
    }

    /// The ends of a second interval, which also covers the error of the data that the model resamples. This is the
    /// one that holds the real system's value, if the rows are independent and representative.
    ///
    /// An end is infinite where the data do not bound it, as when they cannot show that a queue is stable.
    #[doc(alias("input uncertainty", "bootstrap"))]
    pub fn with_data_error(&self) -> Option<(f64, f64)> {
        self.with_data_error
    }

    /// The most that can be said of it: `unbiased`, `consistent` or `biased`. Either of the first two becomes `doubtful`
    /// where a warning says that the estimate may be off by more than its interval shows.
    pub fn status(&self) -> &'static str {
        self.status
    }

    /// About how many times smaller control variates made its variance, if it has any.
    pub fn variance_reduction(&self) -> Option<f64> {
        self.variance_reduction
    }

    /// Whether it rests on a rare event, and came by splitting.
    pub fn is_split(&self) -> bool {
        self.is_split
    }

    pub(crate) fn is_quantile(&self) -> bool {
        self.measure.kind.is_ranked()
    }
}

impl Outcome {
    /// The same, with its warnings and the reasons that settings were refused as Python shows them.
    #[doc(hidden)]
    pub fn in_keywords(mut self) -> Self {
        for notice in self.notices_mut() {
            notice.keywords.take().into_iter().for_each(|text| notice.message = text);
        }
        self
    }

    pub(crate) fn notices_mut(&mut self) -> impl Iterator<Item = &mut Notice> {
        let answers =
            self.answers.iter_mut().chain(self.by_interval.iter_mut().map(|own| &mut own.answer));
        let of_answers = answers.flat_map(|answer| &mut answer.warnings);
        let of_cases = self
            .study
            .cases
            .iter_mut()
            .flat_map(|case| case.warnings.iter_mut().chain(&mut case.refusal));
        self.warnings.iter_mut().chain(of_answers).chain(of_cases)
    }

    /// What an algorithm made of the study's [problem](Study::problem), with this plan.
    pub(crate) fn new(
        study: &Study,
        solution: Result<Solution, CoreError>,
        plan: Description,
    ) -> Result<Self> {
        let report = &solution.map_err(|error| study.blame(error))?;
        let parts = &report.details;
        let about =
            |output| report.warnings.iter().filter(move |warning| warning.output() == output);
        let notice = Notice::of_estimate;
        let warnings = Vec::from_iter(about(None).map(notice));
        let mut study = study.clone();
        for case in &mut study.cases {
            case.warnings.retain(|warning| !warning.is_met_by(report.steps - report.pilot_steps));
        }
        let answer = |(index, (case, measure)): (usize, (usize, &Measure))| {
            let named = |warning| Notice { measure: Some(measure.name.clone()), ..notice(warning) };
            let own = Vec::from_iter(about(Some(index)).map(named));
            let known = study.cases[case]
                .warnings
                .iter()
                .filter(|own| own.measure.as_ref().is_none_or(|name| *name == measure.name));
            let by_method = match measure.kind {
                _ if !study.method.is_unbiased() && !plan.is_consistent() => BIASED,
                Kind::Quantile { .. } | Kind::Tail(_) => CONSISTENT,
                _ => UNBIASED,
            };
            Answer {
                case,
                setting: study.cases[case].setting.clone(),
                measure: measure.clone(),
                estimate: report.estimates[index],
                figure: Figure::new(&report.estimates[index], study.method.confidence())
                    .within(measure.bounds),
                with_data_error: None,
                status: status::earned(by_method, warnings.iter().chain(known).chain(&own)),
                plain: parts
                    .plain
                    .get(index)
                    .map(|own| own.value)
                    .filter(|plain| plain.is_finite()),
                variance_reduction: parts.variance_reduction[index],
                is_split: parts.split.contains(&index),
                warnings: own,
            }
        };
        let in_all =
            |steps: u64| steps.saturating_mul(study.running()).saturating_add(study.trial_steps);
        let omitted = HashSet::<_>::from_iter(parts.omitted.iter().copied());
        let of_parts =
            (study.measures().count()..).zip(study.parts()).filter(|own| !omitted.contains(&own.0));
        let by_interval = of_parts.map(|(index, part)| {
            IntervalAnswer::new(&study, part, answer((index, (part.case, part.measure))))
        });
        let mut outcome = Self {
            by_interval: by_interval.collect(),
            answers: study.measures().enumerate().map(answer).collect(),
            differences: Vec::new(),
            steps: in_all(report.steps),
            pilot_steps: in_all(report.pilot_steps),
            study,
            warnings,
            plan,
            rarest_regime: parts.rarest_regime,
            second_interval: Second::AsAsked,
            ends_a_cut_search: false,
            folder: None,
        };
        outcome.study.notes.append(&mut outcome.plan.notes);
        Ok(outcome.omitting(&parts.omitted)?.with_differences(&parts.differences))
    }

    /// The same with these estimates for the study's neighbours, but for any that lack an answer.
    fn with_differences(mut self, estimates: &[(Estimate, Vec<Warning>)]) -> Self {
        let answered = self.answers.iter().map(|answer| (answer.case, answer.name()));
        let answered = HashMap::<_, _>::from_iter(answered.zip(0..));
        let measures = Vec::from_iter(self.study.measures());
        let difference =
            |(pair, &(mut estimate, ref warnings)): (Pair, &(Estimate, Vec<Warning>))| {
                let [from, to] =
                    pair.map(|at| answered.get(&(measures[at].0, &*measures[at].1.name)));
                let answers: Pair = [*from?, *to?];
                let [from, to] = answers.map(|at| &self.answers[at]);
                if [from, to].iter().all(|answer| answer.figure.std_error == Some(0.0)) {
                    estimate.std_error = Some(0.0);
                }
                // A warning about either side says as much.
                let is_news = |own: &&Warning| {
                    [from, to]
                        .iter()
                        .flat_map(|side| &side.warnings)
                        .all(|other| other.code != own.code())
                };
                let named = |warning| Notice {
                    measure: Some(to.name().to_owned()),
                    ..Notice::of_estimate(warning)
                };
                let bounds = from
                    .measure
                    .bounds
                    .zip(to.measure.bounds)
                    .map(|(from, to)| (to.0 - from.1, to.1 - from.0));
                Some(Difference {
                    answers,
                    warnings: warnings.iter().filter(is_news).map(named).collect(),
                    name: to.name().to_owned(),
                    settings: [from, to].map(|answer| answer.setting().to_vec()),
                    estimate,
                    figure: Figure::new(&estimate, self.study.method.confidence()).within(bounds),
                    with_data_error: None,
                })
            };
        let pairs = self.study.neighbours().into_iter().zip(estimates);
        self.differences = pairs.filter_map(difference).collect();
        self
    }

    /// The same without these answers, where a function of means had no value.
    fn omitting(mut self, places: &[usize]) -> Result<Self> {
        const CODE: &str = "non-finite";
        const WHY: &str = "the formula has no value at the means that were seen, as when a conditional mean's \
                           condition is hardly ever met. If that is a rare event, give more steps";
        for (place, answer) in std::mem::take(&mut self.answers).into_iter().enumerate() {
            if places.contains(&place) {
                let notice =
                    Notice { measure: Some(answer.measure.name), ..Notice::new(CODE, WHY) };
                self.study.cases[answer.case].omitted.push(notice);
            } else {
                self.answers.push(answer);
            }
        }
        if self.answers.is_empty() {
            let error = Error::new(Status::NoEstimate, CODE, WHY);
            let settings = if self.study.is_sweep() { " at every setting" } else { "" };
            return Err(error.about(&(self.names().join(", ") + settings)));
        }
        Ok(self)
    }

    /// One for each measure, in the file's order, and in a sweep for each setting at which it has an estimate.
    pub fn answers(&self) -> &[Answer] {
        &self.answers
    }

    /// The answer for the measure with this name. In a sweep it is that of the first setting that ran.
    pub fn answer(&self, name: &str) -> Option<&Answer> {
        self.answers.iter().find(|answer| answer.name() == name)
    }

    /// For a model with a schedule, each measure in each interval: by setting, then by interval, then in the file's order.
    ///
    /// An interval with no arrivals has only its time averages. A conditional mean is left out where it has no value.
    pub fn by_interval(&self) -> &[IntervalAnswer] {
        &self.by_interval
    }

    /// In a sweep, how each measure changes between neighbouring settings.
    ///
    /// Each setting is compared with the one before it. In a grid, that is the one before it in the last key that is
    /// past its first value. A setting that did not run is passed over.
    pub fn differences(&self) -> &[Difference] {
        &self.differences
    }

    /// Every reason to doubt the answers, and why any setting has none. Each names its measure and setting.
    pub fn warnings(&self) -> Vec<Notice> {
        self.all_warnings().into_iter().map(|(_, notice)| notice).collect()
    }

    /// Every transition simulated, in pilots too, at all settings.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Whether the run was cancelled, so that the answers rest on a part of its plan or lack the data's error.
    pub fn is_partial(&self) -> bool {
        self.warnings.iter().any(|warning| warning.code == "partial")
    }

    /// The steps that a run to a time came to, which repeat it. Otherwise the budget that was asked for.
    #[doc(hidden)]
    pub fn budget(&self) -> Option<u64> {
        self.study.method.request().steps
    }

    /// The codes of all the warnings that bear on an answer.
    pub(crate) fn codes<'a>(&'a self, answer: &'a Answer) -> Vec<&'a str> {
        let known = self.study.cases[answer.case].warnings.iter();
        let known = known.filter(|own| own.measure.as_ref().is_none_or(|own| own == answer.name()));
        let warnings = self.warnings.iter().chain(known).chain(&answer.warnings);
        let mut codes = Vec::from_iter(warnings.map(|warning| warning.code.as_str()));
        codes.dedup();
        codes
    }

    /// The first case's schedule, if it has one.
    pub(crate) fn timetable(&self) -> Option<&Timetable> {
        self.study.cases[0].timetable.as_ref()
    }

    /// How many intervals that has, or 0.
    pub(crate) fn intervals(&self) -> usize {
        self.timetable().map_or(0, |own| own.arrivals.len())
    }

    pub(crate) fn has_data_error(&self) -> bool {
        self.answers.iter().any(|answer| answer.with_data_error.is_some())
    }

    /// Each case with its answers, of which a refused one has none.
    pub(crate) fn cases(&self) -> impl Iterator<Item = (&Case, &[Answer])> {
        let mut rest = &self.answers[..];
        self.study.cases.iter().map(move |case| {
            let own;
            (own, rest) = rest.split_at(case.measures.len() - case.omitted.len());
            (case, own)
        })
    }

    /// The measures' names, each once, in the file's order.
    pub(crate) fn names(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        let names = self.study.measures().map(|(_, measure)| measure.name.as_str());
        names.filter(|name| seen.insert(*name)).collect()
    }

    /// Every warning, with a message that names its measure and its setting, and the case that it is
    /// about. One that all the cases share is given once.
    pub(crate) fn all_warnings(&self) -> Vec<(Option<&Case>, Notice)> {
        let running = || self.study.cases.iter().filter(|case| case.refusal.is_none());
        let shared = |notice: &Notice| running().all(|case| case.warnings.contains(notice));
        let common = running().take(1).flat_map(|case| &case.warnings).filter(|own| shared(own));
        let mut all: Vec<_> =
            self.warnings.iter().chain(common).map(|notice| (None, notice.clone())).collect();
        for (case, answers) in self.cases() {
            // These name their measure already.
            let known = case.warnings.iter().filter(|own| !shared(own)).map(|own| (own, None));
            let found = answers.iter().flat_map(|answer| &answer.warnings);
            let refusals = case.refusal.iter().chain(&case.omitted).map(with_measure);
            for (notice, measure) in refusals.chain(known).chain(found.map(with_measure)) {
                let mut notice = notice.clone();
                if let Some(subject) = case.subject(measure) {
                    notice.message = format!("{subject}: {}", notice.message);
                }
                all.push((Some(case), notice));
            }
        }
        for difference in &self.differences {
            let [from, to] = difference.answers.map(|at| &self.study.cases[self.answers[at].case]);
            for notice in &difference.warnings {
                let subject = format!(
                    "the difference in {} from {} to {}",
                    difference.name,
                    from.label(),
                    to.label()
                );
                all.push((
                    Some(to),
                    Notice { message: format!("{subject}: {}", notice.message), ..notice.clone() },
                ));
            }
        }
        all.extend(
            intervals::warnings(self).into_iter().map(|(case, notice)| (Some(case), notice)),
        );
        all
    }
}

fn with_measure(notice: &Notice) -> (&Notice, Option<&str>) {
    (notice, notice.measure.as_deref())
}
