//! What a run found: all that the renderers see.

use std::collections::HashSet;

use ubta_core::{Confidence, Estimate};

use crate::study::{Case, Kind, Measure, Notice, Study, WholePlan};

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub study: Study,
    /// One for each of the study's measures, in its order.
    pub answers: Vec<Answer>,
    /// Doubts about the run as a whole.
    pub warnings: Vec<Notice>,
    /// Every transition simulated, in all cases.
    pub steps: u64,
    /// The part of `steps` that only informed the plan.
    pub pilot_steps: u64,
    pub plan: WholePlan,
}

/// The result for one measure of one case.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    /// The index of its case in the study.
    pub case: usize,
    pub measure: Measure,
    pub figure: Figure,
    /// The plain average, before any correction.
    pub plain: Option<f64>,
    pub warnings: Vec<Notice>,
}

/// A number with its uncertainty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    pub value: f64,
    /// Both are `None` where the run gives no grounds for an interval.
    pub std_error: Option<f64>,
    pub half_width: Option<f64>,
}

impl Figure {
    pub fn new(estimate: &Estimate, confidence: Confidence) -> Self {
        Self {
            value: estimate.value,
            std_error: estimate.std_error,
            half_width: estimate.half_width(confidence),
        }
    }

    pub fn low(&self) -> Option<f64> {
        Some(self.value - self.half_width?)
    }

    pub fn high(&self) -> Option<f64> {
        Some(self.value + self.half_width?)
    }
}

impl Answer {
    pub fn is_quantile(&self) -> bool {
        matches!(self.measure.kind, Kind::Quantile { .. })
    }
}

impl Outcome {
    /// The code of the warning on a partial result, and of the failure that follows it.
    pub const PARTIAL: &str = "partial";

    pub fn is_partial(&self) -> bool {
        self.warnings.iter().any(|warning| warning.code == Self::PARTIAL)
    }

    /// Each case with its answers, of which a refused one has none.
    pub fn cases(&self) -> impl Iterator<Item = (&Case, &[Answer])> {
        let mut rest = &self.answers[..];
        self.study.cases.iter().map(move |case| {
            let own;
            (own, rest) = rest.split_at(case.measures.len());
            (case, own)
        })
    }

    /// The most that can be said of an answer: `unbiased`, `consistent` or `biased`.
    pub fn standing(&self, answer: &Answer) -> &'static str {
        match (self.study.method.is_unbiased(), answer.is_quantile()) {
            (true, false) => "unbiased",
            (true, true) => "consistent",
            (false, _) => "biased",
        }
    }

    /// The measures' names, each once, in the file's order.
    pub fn names(&self) -> Vec<&str> {
        let mut seen = HashSet::new();
        let names = self.answers.iter().map(|answer| answer.measure.name.as_str());
        names.filter(|name| seen.insert(*name)).collect()
    }

    /// Every warning, with a message that names its measure and its setting, and the case that it is
    /// about. One that all the cases share is given once.
    pub fn all_warnings(&self) -> Vec<(Option<&Case>, Notice)> {
        let running = || self.study.cases.iter().filter(|case| case.refusal.is_none());
        let shared = |notice: &Notice| running().all(|case| case.warnings.contains(notice));
        let common = running().take(1).flat_map(|case| &case.warnings).filter(|own| shared(own));
        let mut all: Vec<_> =
            self.warnings.iter().chain(common).map(|notice| (None, notice.clone())).collect();
        for (case, answers) in self.cases() {
            let known = case.warnings.iter().filter(|own| !shared(own));
            let found = answers.iter().flat_map(|answer| &answer.warnings);
            for notice in case.refusal.iter().chain(known).chain(found) {
                let mut notice = notice.clone();
                if let Some(subject) = case.subject(notice.measure.as_deref()) {
                    notice.message = format!("{subject}: {}", notice.message);
                }
                all.push((Some(case), notice));
            }
        }
        all
    }
}
