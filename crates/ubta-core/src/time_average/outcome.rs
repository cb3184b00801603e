//! From a job's summary to estimates.

use super::diagnose::{has_controls, variance_reduction};
use super::layout::{Layout, Round};
use super::{Correction, Draws, Plan};
use crate::checks::{self, Averages, Contrast, Evidence, thin_correction};
use crate::error::require;
use crate::estimands::{Parts, Solution};
use crate::job::{Driver, Job, Simulated, Stage, Summary, Work, run_whole};
use crate::multilevel::{independent_draws, repeats};
use crate::problem::Pair;
use crate::summary::Cell;
use crate::{Error, Estimate, Moments, Process, Report, Result, Warning};

/// The parts of a time average.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The plan that was run. Running it again gives the same estimates.
    pub plan: Plan,
    /// For each output, the runs' average alone, with any control variates but with no correction.
    pub plain: Vec<Estimate>,
    /// For each output, what was added to that: an estimate of minus its bias. Empty for LR.
    pub correction: Vec<Estimate>,
    /// For each output that has control variates, about how many times smaller they made its variance.
    pub variance_reduction: Vec<Option<f64>>,
    /// The paper's cost: the steps that it would have taken if no pair had stopped on meeting.
    pub nominal_steps: f64,
    /// A regime that the chain enters less often than once in this many steps could have been missed. It is
    /// `None` for a model that is known to have no such regime, and for a plan that no pilot chose.
    pub rarest_regime: Option<u64>,
}

/// One output of a finished run.
pub(super) struct Finished {
    pub(super) estimate: Estimate,
    correction: Option<Estimate>,
    pub(super) warnings: Vec<Warning>,
}

impl Plan {
    /// Estimates the long-run mean of each of the process's outputs.
    ///
    /// # Errors
    ///
    /// If the plan is not valid, a state or a measure is not finite, a level is too deep to run, or the
    /// driver is cancelled before there is an estimate.
    pub fn run(&self, process: &dyn Process, driver: &dyn Driver) -> Result<Report<Details>> {
        let simulated = self.simulate(process, &[], driver)?;
        Ok(self.report(self.solution(&vec![false; process.outputs()], &simulated)?))
    }

    pub(super) fn report(&self, solution: Solution) -> Report<Details> {
        solution.map_details(|parts| {
            let Parts {
                plain, correction, variance_reduction, nominal_steps, rarest_regime, ..
            } = parts;
            Details {
                plan: self.clone(),
                plain,
                correction,
                variance_reduction,
                nominal_steps,
                rarest_regime,
            }
        })
    }

    /// Runs the main job, which keeps the differences between the `compared` outputs.
    pub(super) fn simulate(
        &self,
        process: &dyn Process,
        compared: &[Pair],
        driver: &dyn Driver,
    ) -> Result<Simulated> {
        let layout = Layout::new(process, self, Stage::Main, true)?;
        let summary =
            driver.run(&Job::new(&layout, self.seed, Stage::Main, self).comparing(compared))?;
        let round = layout.rounds.iter().rfind(|round| round.corrected_at <= summary.blocks);
        let round =
            round.filter(|_| summary.get(Cell::Runs, 0).count() > 0).ok_or(Error::Cancelled)?;
        Ok(Simulated {
            summary,
            planned_blocks: layout.blocks(),
            repeats: round.groups,
            runs: round.replications,
        })
    }

    /// The same from the summary of a whole main job that ran elsewhere.
    pub(super) fn whole(&self, outputs: usize, summary: &Summary) -> Result<Simulated> {
        let whole =
            (0..outputs).all(|output| summary.get(Cell::Runs, output).count() == self.replications);
        require(whole, "the summary", "of other runs", "of this plan")?;
        Ok(Simulated {
            runs: self.replications,
            ..Simulated::whole(summary, self.last_round().groups)
        })
    }

    /// A round that holds every correction.
    pub(super) fn last_round(&self) -> Round {
        let groups = match self.correction.as_ref().map(|correction| correction.draws) {
            Some(Draws::Stratified { repeats, .. }) => repeats,
            _ => u32::MAX,
        };
        Round { corrected_at: 0, groups, replications: self.replications }
    }

    /// An estimate of each output. `noiseless` says of each whether its own model draws no noise.
    pub(super) fn solution(&self, noiseless: &[bool], simulated: &Simulated) -> Result<Solution> {
        let Simulated { ref summary, repeats: groups, runs: replications, .. } = *simulated;
        let round = &Round { corrected_at: 0, groups, replications };
        let parts = Parts { contrasts: self.contrasts(summary, round), ..self.parts(summary) };
        let mut report = Report::begin(simulated, parts);
        report.warnings.extend(self.consistent.then_some(Warning::NotUnbiased));
        for (output, &noiseless) in noiseless.iter().enumerate() {
            let Finished { estimate, correction, warnings } =
                self.finished(summary, output, summary.random && !noiseless, round)?;
            report.details.plain.push(Estimate::mean_of(&summary.get(Cell::Runs, output)));
            report.details.correction.extend(correction);
            report.details.variance_reduction.push(variance_reduction(summary, output, estimate));
            report.push(estimate, warnings)?;
        }
        Ok(report)
    }

    /// One for each pair that the job compared, from the runs and corrections up to this round.
    fn contrasts(&self, summary: &Summary, round: &Round) -> Vec<Contrast> {
        let Some(contrasts) = summary.contrasts() else { return Vec::new() };
        let difference = |(pair, runs): (usize, &Moments)| {
            let plain = Estimate::of_contrast(runs)
                .filter(|_| runs.count() == summary.get(Cell::Runs, 0).count());
            let added = self.correction.as_ref().map(|own| own.estimate(&contrasts, pair, round).0);
            // The files of earlier versions have no batches of differences.
            let batches = summary.entries(Cell::BatchContrasts).get(pair).unwrap_or(runs);
            let estimate = plain.map(|plain| added.map_or(plain, |added| plain.plus(added)));
            Evidence::of_values(*batches, summary.steps).contrast(estimate)
        };
        contrasts.entries(Cell::Runs).iter().enumerate().map(difference).collect()
    }

    /// One output of the runs, with the corrections of the rounds up to this one.
    pub(super) fn finished(
        &self,
        summary: &Summary,
        output: usize,
        is_random: bool,
        round: &Round,
    ) -> Result<Finished> {
        let runs = summary.get(Cell::Runs, output);
        if is_random {
            checks::in_range(&runs)?;
        }
        let correction = self.correction.as_ref().map(|own| own.estimate(summary, output, round));
        let mut plain = Estimate::mean_of(&runs);
        if has_controls(summary, output) {
            // What controls leave can be spiky, and its variance is then known as poorly as a correction's.
            let effective = Averages::of(summary, output).batches.effective_count();
            plain.degrees_of_freedom = plain.degrees_of_freedom.min(2.0 * effective);
        }
        let estimate = correction.map_or(plain, |(added, _)| plain.plus(added));
        let warnings =
            self.evidence(summary, output, is_random, correction, estimate).warnings(output);
        Ok(Finished { estimate, correction: correction.map(|(added, _)| added), warnings })
    }

    /// Estimates the bias of this plan's plain average, by drawing its corrections and none of its runs.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run), and if the plan has no correction.
    pub fn bias(&self, process: &dyn Process, driver: &dyn Driver) -> Result<Report<Details>> {
        let layout = Layout::new(process, self, Stage::Main, false)?;
        Ok(self.bias_of(&layout, process.outputs(), driver)?.0)
    }

    /// The report, and the summary behind it.
    pub(super) fn bias_of(
        &self,
        layout: &Layout,
        outputs: usize,
        driver: &dyn Driver,
    ) -> Result<(Report<Details>, Summary)> {
        let (Some(correction), Some(round)) = (&self.correction, layout.rounds.last()) else {
            return Err(Error::parameter("the plan", "LR", "one with corrections"));
        };
        let summary =
            run_whole(driver, &Job::new(layout, self.seed, Stage::Main, &("bias", self)))?;
        let mut report = Report::begin(&Simulated::whole(&summary, 0), self.parts(&summary));
        for output in 0..outputs {
            let (added, draws) = correction.estimate(&summary, output, round);
            report.details.correction.push(added);
            report.estimates.push(Estimate { value: 0.0 - added.value, ..added });
            report.warnings.extend(thin_correction(&draws, added, added, output));
        }
        Ok((self.report(report), summary))
    }

    /// With the nominal steps alone.
    fn parts(&self, summary: &Summary) -> Parts {
        let runs = summary.get(Cell::Runs, 0).count();
        let lag = self.correction.as_ref().map_or(0.0, |correction| correction.lag as f64);
        let length = self.length as f64;
        let corrections = summary.levels(0).into_iter().map(|((_, level), draws)| {
            draws.count() as f64 * (libm::ldexp(3.0 * lag, level as i32) + 2.0 * (length - lag))
        });
        Parts { nominal_steps: runs as f64 * length + corrections.sum::<f64>(), ..Parts::default() }
    }
}

impl Correction {
    /// The mean correction of the rounds up to this one, and the single draws behind it.
    pub(super) fn estimate(
        &self,
        summary: &Summary,
        output: usize,
        round: &Round,
    ) -> (Estimate, Moments) {
        let mut draws = independent_draws(summary, output, &self.levels, 0..round.groups);
        let estimate = match self.draws {
            Draws::Fixed(_) => Estimate::mean_of(&draws),
            Draws::Random(share) => {
                let drawn = draws.count();
                draws = draws.scaled(1.0 / share);
                draws.merge(&Moments::zeros(round.replications.saturating_sub(drawn)));
                let estimate = Estimate::mean_of(&draws);
                Estimate { std_error: estimate.std_error.filter(|_| drawn > 1), ..estimate }
            }
            Draws::Stratified { each, .. } => {
                let expected = |level| each as f64 * self.levels.probability(level);
                Estimate::mean_of(&repeats(summary, output, round.groups, expected))
            }
        };
        (estimate.resting_on(draws.effective_count()), draws)
    }
}
