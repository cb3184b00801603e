//! What only a trial run can settle. Trials have a seed of their own, so no decision rests on the draws
//! that make the estimate.

use ubta_core::time_average::{Draws, Plan, Question, Share};
use ubta_core::{Driver, Estimate, Request};

use super::Prepared;
use crate::algorithms::time_average;
use crate::error::Error;
use crate::study::{Kind, Measure, Study};

/// With fewer corrections than this, their variance is too poorly known for an interval.
const FEWEST_CORRECTIONS: u64 = 32;

impl Prepared {
    /// Fails unless a pilot finds that a model whose stability is in doubt is stable. A fixed plan has no pilot of its own,
    /// and short runs of an unstable model can look sound.
    pub(super) fn prove_stable(&mut self, driver: &dyn Driver) -> Result<(), Error> {
        if self.models.iter().all(|model| model.process().knowledge().unproven_stability.is_none())
        {
            return Ok(());
        }
        let request = Request::default().with_seed(!self.study.method.seed());
        let (steps, verdict) = self.solver().screen(&self.study, &request, driver);
        self.study.trial_steps += steps;
        verdict
    }

    /// The q that minimises cost times variance, for the measure that needs the most corrections, and the
    /// steps that it took to find.
    pub(super) fn optimal_share(
        &self,
        plan: &Plan,
        driver: &dyn Driver,
    ) -> Result<(f64, u64), Error> {
        let mut trial = plan.clone().with_seed(!plan.seed);
        let runs = (plan.replications / 10).max(plan.replications.clamp(2, 256));
        let draws = (runs / 8).max(runs.min(FEWEST_CORRECTIONS));
        trial.replications = runs;
        let correction = trial.correction.as_mut().expect("only corrected methods take the flag");
        let random = matches!(correction.draws, Draws::Random(_));
        correction.draws = Draws::Fixed(draws);
        let levels = correction.levels.clone();
        let (study, questions) = without_functions(self.study.clone());
        let process = time_average::algorithm(self.subject()).process;
        let report = trial.answer(&process, &questions, Default::default(), driver);
        let report = report.map_err(|error| study.blame(error))?;

        let variance =
            |mean: &Estimate, count| mean.std_error.unwrap_or(0.0).powi(2) * count as f64;
        let mut share = (FEWEST_CORRECTIONS as f64 / plan.replications as f64).min(1.0);
        for (plain, added) in report.details.plain.iter().zip(&report.details.correction) {
            let run_variance = variance(plain, runs);
            let correction_moment =
                variance(added, draws) + if random { added.value.powi(2) } else { 0.0 };
            if correction_moment > 0.0 {
                share =
                    share.max(Share::Optimal { run_variance, correction_moment }.value(&levels)?);
            }
        }
        Ok((two_digits(share), report.steps * study.running()))
    }
}

/// The same study with each function replaced by the means that it reads, and its questions.
fn without_functions(mut study: Study) -> (Study, Vec<Question>) {
    let mut questions = Vec::new();
    for case in &mut study.cases {
        case.timetable = None;
        for measure in std::mem::take(&mut case.measures) {
            let own = measure.kind.question(0);
            for output in measure.kind.outputs().into_iter().take(own.map_or(usize::MAX, |_| 1)) {
                questions.push(own.unwrap_or(Question::Mean(output)));
                case.measures.push(Measure { kind: Kind::Mean { output }, ..measure.clone() });
            }
        }
    }
    (study, questions)
}

pub fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}
