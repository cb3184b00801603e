//! From a job's summary to estimates.

use super::diagnose::{Averages, Finished, has_controls, thin_correction, variance_reduction};
use super::differences::{self, Pair};
use super::layout::{Layout, Round};
use super::{Correction, Draws, Plan};
use crate::error::require;
use crate::job::{Driver, Job, Stage, Summary, Work, run_whole};
use crate::multilevel::{independent_draws, repeats};
use crate::summary::Cell;
use crate::{Error, Estimate, Moments, Process, Report, Result, Warning, checks};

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
    /// For each pair of estimates that was compared, the second less the first.
    #[doc(hidden)]
    pub differences: Vec<Estimate>,
    /// The same for pairs of outputs, where the run gives grounds for an interval.
    pub(crate) contrasts: Vec<Option<Estimate>>,
    /// How often the runs took each branch of the chain's step, if they counted.
    pub(crate) branches: Vec<u64>,
}

impl Plan {
    /// Estimates the long-run mean of each of the process's outputs.
    ///
    /// # Errors
    ///
    /// If the plan is not valid, a state or a measure is not finite, a level is too deep to run, or the
    /// driver is cancelled before there is an estimate.
    pub fn run(&self, process: &dyn Process, driver: &dyn Driver) -> Result<Report<Details>> {
        self.run_comparing(process, &[], driver)
    }

    /// The same, with the differences between these pairs of outputs.
    pub(super) fn run_comparing(
        &self,
        process: &dyn Process,
        compared: &[Pair],
        driver: &dyn Driver,
    ) -> Result<Report<Details>> {
        let layout = Layout::new(process, self, Stage::Main, true)?;
        let summary =
            driver.run(&Job::new(&layout, self.seed, Stage::Main, self).comparing(compared))?;
        let round = layout.rounds.iter().rfind(|round| round.corrected_at <= summary.blocks);
        let round =
            round.filter(|_| summary.get(Cell::Runs, 0).count() > 0).ok_or(Error::Cancelled)?;
        self.read(process.outputs(), &summary, round, layout.blocks())
    }

    /// The estimates that the summary of a whole main job gives, wherever that ran.
    pub(super) fn read_whole(&self, outputs: usize, summary: &Summary) -> Result<Report<Details>> {
        self.check()?;
        let whole =
            (0..outputs).all(|output| summary.get(Cell::Runs, output).count() == self.replications);
        require(whole, "the summary", "of other runs", "of this plan")?;
        self.read(outputs, summary, &self.last_round(), summary.blocks)
    }

    /// A round that holds every correction.
    pub(super) fn last_round(&self) -> Round {
        let groups = match self.correction.as_ref().map(|correction| correction.draws) {
            Some(Draws::Stratified { repeats, .. }) => repeats,
            _ => u32::MAX,
        };
        Round { corrected_at: 0, groups, replications: self.replications }
    }

    fn read(
        &self,
        outputs: usize,
        summary: &Summary,
        round: &Round,
        planned_blocks: u64,
    ) -> Result<Report<Details>> {
        let blocks = (summary.blocks, planned_blocks);
        let mut report = Report::begin(summary.steps, blocks, self.details(summary, true));
        report.warnings.extend(self.consistent.then_some(Warning::NotUnbiased));
        report.details.contrasts = differences::of_runs(self, summary, round);
        for output in 0..outputs {
            let finished = self.finished(summary, output, round)?;
            report.details.plain.push(Estimate::mean_of(&summary.get(Cell::Runs, output)));
            report.details.correction.extend(finished.correction.map(|(added, _)| added));
            let reduction = variance_reduction(summary, output, finished.estimate);
            report.details.variance_reduction.push(reduction);
            report.push(finished.estimate, finished.warning())?;
        }
        Ok(report)
    }

    /// One output of the runs, with the corrections of the rounds up to this one.
    pub(super) fn finished<'a>(
        &'a self,
        summary: &'a Summary,
        output: usize,
        round: &Round,
    ) -> Result<Finished<'a>> {
        let runs = summary.get(Cell::Runs, output);
        if summary.random {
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
        Ok(Finished { plan: self, summary, output, correction, estimate })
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
        let mut report = Report::begin(summary.steps, (0, 0), self.details(&summary, false));
        for output in 0..outputs {
            let (added, draws) = correction.estimate(&summary, output, round);
            report.details.correction.push(added);
            report.estimates.push(Estimate { value: 0.0 - added.value, ..added });
            report.warnings.extend(thin_correction(&draws, added, added, output));
        }
        Ok((report, summary))
    }

    /// The details, with no estimate yet.
    fn details(&self, summary: &Summary, with_runs: bool) -> Details {
        let runs = if with_runs { summary.get(Cell::Runs, 0).count() } else { 0 };
        let lag = self.correction.as_ref().map_or(0.0, |correction| correction.lag as f64);
        let length = self.length as f64;
        let corrections = summary.levels(0).into_iter().map(|((_, level), draws)| {
            draws.count() as f64 * (libm::ldexp(3.0 * lag, level as i32) + 2.0 * (length - lag))
        });
        Details {
            plan: self.clone(),
            plain: Vec::new(),
            correction: Vec::new(),
            variance_reduction: Vec::new(),
            nominal_steps: runs as f64 * length + corrections.sum::<f64>(),
            rarest_regime: None,
            differences: Vec::new(),
            contrasts: Vec::new(),
            branches: branch_counts(summary),
        }
    }
}

/// How often the runs took each branch, if they counted.
pub(super) fn branch_counts(summary: &Summary) -> Vec<u64> {
    summary.entries(Cell::Branches).iter().map(|counts| counts.sum().round() as u64).collect()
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
        (estimate.resting_on(&draws), draws)
    }
}
