//! What only a trial run can settle. Trials have a seed of their own, so no decision rests on the draws
//! that make the estimate.

use std::time::{Duration, Instant};

use ubta_core::time_average::{Draws, Plan, Question, Share};
use ubta_core::{Driver, Estimate, Request};

use super::Prepared;
use crate::algorithms::time_average;
use crate::error::Error;
use crate::study::{Estimator, Kind, Measure, Study};

/// The first calibration's work, in steps of a simple chain.
const FIRST_WORK: u64 = 1 << 17;

/// The largest budget that a request takes is a little above this.
const MOST_STEPS: f64 = 4e15;

/// With fewer corrections than this, their variance is too poorly known for an interval.
const FEWEST_CORRECTIONS: u64 = 32;

/// The work of one half of a trial.
#[derive(Clone, Copy, Debug, Default)]
struct Reading {
    steps: u64,
    seconds: f64,
}

impl Prepared {
    /// The budget, to two digits, that would use up what is left of `time` since `start`. It is never
    /// less than the first that gave an estimate, so a moment's stall cannot cost the whole result.
    pub(super) fn steps_within(
        &self,
        time: Duration,
        start: Instant,
        request: &Request,
        driver: &dyn Driver,
    ) -> Result<u64, Error> {
        let (time, solver) = (time.as_secs_f64(), self.solver());
        let mut steps = (FIRST_WORK / self.study.step_cost.max(1)).max(1 << 12);
        let mut least = None;
        loop {
            let mut trial = request.with_steps(steps).with_seed(!request.seed);
            trial.precision = None;
            let study = Study { method: Estimator::Auto(trial), ..self.study.clone() };
            let began = Instant::now();
            let (reading, mut pilot) =
                (|steps| Reading { steps, seconds: began.elapsed().as_secs_f64() }, None);
            let result = solver.solve(&study, driver, &mut |steps, _| pilot = Some(reading(steps)));
            // A pilot that found its budget too small has spent about half of it.
            let pilot = pilot.unwrap_or(reading(steps / 2));
            let rest = Reading {
                steps: result
                    .as_ref()
                    .map_or(0, |outcome| (outcome.steps - outcome.pilot_steps) / study.running()),
                seconds: began.elapsed().as_secs_f64() - pilot.seconds,
            };
            let spent = start.elapsed().as_secs_f64();
            let enough = spent > time / 4.0 || rest.seconds > (time / 40.0).min(0.1);
            match result {
                Ok(_) => least = least.or(Some(two_digits(steps as f64) as u64)),
                Err(error) if error.code == "budget-too-small" => {}
                Err(error) => return Err(error.explained(&self.models)),
            }
            if enough {
                let budget = budget(pilot, rest, (time - spent).max(time / 2.0));
                return Ok(budget.max(least.unwrap_or(0)));
            }
            steps *= 4;
        }
    }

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
        for measure in std::mem::take(&mut case.measures) {
            for output in measure.kind.outputs() {
                questions.push(match measure.kind {
                    Kind::Quantile { probability, .. } => {
                        Question::Quantile { output, probability }
                    }
                    _ => Question::Mean(output),
                });
                case.measures.push(Measure { kind: Kind::Mean { output }, ..measure.clone() });
            }
        }
    }
    (study, questions)
}

/// The pilot is paid for at its own, slower rate. If it never ended, that is the only rate known.
fn budget(pilot: Reading, rest: Reading, seconds: f64) -> u64 {
    let rate = |reading: Reading| reading.steps as f64 / reading.seconds.max(1e-6);
    let steps = if rest.steps == 0 || seconds <= pilot.seconds {
        rate(pilot) * seconds
    } else {
        pilot.steps as f64 + rate(rest) * (seconds - pilot.seconds)
    };
    two_digits(steps.clamp(1.0, MOST_STEPS)) as u64
}

fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_pays_for_the_pilot_at_the_pilots_own_rate() {
        let pilot = Reading { steps: 100_000_000, seconds: 1.0 };
        let rest = Reading { steps: 123_456_789, seconds: 0.1 };
        assert_eq!(budget(pilot, rest, 3.0), 2_600_000_000);
        assert_eq!(budget(pilot, rest, 0.5), 50_000_000);
        assert_eq!(budget(pilot, Reading::default(), 3.0), 300_000_000);
    }
}
