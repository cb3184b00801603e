//! Plain runs of a study's models on resampled data, all on the same random numbers.

use std::time::Instant;

use ubta_core::time_average::Plan;
use ubta_modelfile::ModelFile;
use ubta_parallel::Threads;

use super::resamples::Resamples;
use crate::error::Result;
use crate::outcome::{Answer, Outcome};
use crate::plain::{self, Readings};

/// The work of one resample at one setting, in steps of a simple chain. A large sweep's is less, down to the
/// second figure, so that all its settings together have the third.
const WORK: (u64, u64, u64) = (1 << 18, 1 << 15, 1 << 21);

/// A slow chain's resamples get up to so many times the steps that this work comes to.
const SLOW: u64 = 32;

/// The resample at an interval's end is run for longer and longer, up to this much work.
const MOST_WORK: u64 = 1 << 25;

/// Each such run is this many times as long as the last.
const GROWTH: u64 = 4;

/// A run is this many burn-ins long.
const BURN_INS: u64 = 4;

/// A resample gets the steps that give a rare event this relative standard error, unless all of them
/// together would then take more than the main run.
const RARE_ERROR: f64 = 0.1;

/// Under a time, the runs that rank the resamples take at most this share of what is left. So many tasks show how long that is.
const RANKING: (f64, usize) = (0.6, 4);

/// A case that runs, by its place among those, and the number of a resample, or `None` for the data as they are.
pub type Task = (usize, Option<usize>);

pub struct Runs<'a> {
    /// For each case that runs, its file and the places of its data sets.
    pub cases: Vec<(ModelFile, Vec<usize>)>,
    pub sets: &'a [Resamples],
    /// The shortest runs first.
    pub plans: Vec<Plan>,
    /// When the threads stop, if the run was given a time.
    pub deadline: Option<Instant>,
    pub threads: &'a Threads,
}

/// A run that ranks the resamples need not have forgotten its start, but must be on its way to.
fn least_length(main: &Plan) -> u64 {
    main.burn_in.max(BURN_INS * main.period)
}

/// The plan that every resample gets, and then longer ones. `main` is the plan of the outcome, and `chances` says
/// which of its answers are probabilities.
pub fn plans(
    (outcome, chances): (&Outcome, &[bool]),
    main: &Plan,
    cost: u64,
    resamples: usize,
) -> Result<Vec<Plan>> {
    let cases = outcome.study.running();
    // A quantile takes two passes: one to find where it lies, and one to measure it.
    let passes = 1 + u64::from(outcome.answers.iter().any(Answer::is_quantile));
    let usual = (WORK.2 / cases).clamp(WORK.1, WORK.0) / cost / passes;
    let main_steps = (outcome.steps - outcome.pilot_steps) / cases;
    let for_rare_events = |(answer, &is_chance): (&Answer, &bool)| {
        let (value, gain) = (answer.figure.value, answer.variance_reduction().unwrap_or(1.0));
        let error =
            answer.figure.std_error? / if is_chance { value.min(1.0 - value) } else { value.abs() };
        let share = (gain * (error / RARE_ERROR).powi(2)).min(1.0 / resamples as f64);
        (error > 0.0).then_some((share * main_steps as f64) as u64)
    };
    let rare = outcome.answers.iter().zip(chances).filter_map(for_rare_events).max().unwrap_or(0);
    let least_length = least_length(main);
    let slow = (8 * least_length).min((SLOW * usual).max(main_steps / resamples as u64));
    let steps = usual.max(rare).max(slow).max(1 << 11);
    let replications = if steps / 32 >= least_length && cost < 16 { 32 } else { 8 };

    let longest = (MOST_WORK / cost).max(GROWTH * GROWTH * steps) / replications;
    let lengths = std::iter::successors(Some(steps / replications), |length| Some(GROWTH * length));
    let seed = main.seed.rotate_left(32) ^ 0xda7a;
    let plan = |length| Ok(main.plain(length, length / BURN_INS, replications)?.with_seed(seed));
    lengths.take_while(|&length| length <= longest).map(plan).collect()
}

impl Runs<'_> {
    pub fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Puts shorter runs first, if so many resamples would not get through the usual ones in time, and says whether it did.
    /// They are no shorter than a large sweep's.
    pub fn fit_to_deadline(&mut self, main: &Plan, cost: u64, resamples: usize) -> Result<bool> {
        let (Some(deadline), usual) = (self.deadline, self.plans[0].clone()) else {
            return Ok(false);
        };
        let least = (WORK.1 / cost / 2 / usual.replications).max(least_length(main));
        let halved = std::iter::successors(Some(usual.length), |length| {
            Some(length / 2).filter(|&own| own >= least)
        });
        let (tasks, count) = (
            Vec::from_iter(
                (0..RANKING.1).map(|own| (own * self.cases.len() / RANKING.1, Some(own))),
            ),
            self.cases.len() * (resamples + 1),
        );
        for length in Vec::from_iter(halved).into_iter().skip(1).rev() {
            self.plans.insert(
                0,
                main.plain(length, length / BURN_INS, usual.replications)?.with_seed(usual.seed),
            );
            let began = Instant::now();
            self.run(&tasks, 0, &mut 0)?;
            let twice_as_long = began.elapsed().mul_f64(2.0 * count as f64 / tasks.len() as f64);
            if twice_as_long > deadline.saturating_duration_since(began).mul_f64(RANKING.0) {
                // An end has settled only if runs of several times the length agree.
                self.plans.retain(|plan| plan.length == length || plan.length >= GROWTH * length);
                return Ok(true);
            }
            self.plans.remove(0);
        }
        Ok(false)
    }

    /// Does each task on the plan at `level`, and adds the steps to `steps`. A model that is unstable has no readings.
    pub fn run(&self, tasks: &[Task], level: usize, steps: &mut u64) -> Result<Vec<Readings>> {
        let done = self.threads.each(tasks.len(), |task, threads| {
            let (case, number) = tasks[task];
            let (file, sets) = &self.cases[case];
            let stand_ins = Vec::from_iter(sets.iter().map(|&set| self.sets[set].stand_in(number)));
            let model = file.with_stand_ins(&stand_ins).model().ok()?;
            plain::read(&model, false, &self.plans[level], threads).ok()
        })?;
        *steps += done.iter().flatten().map(|(_, own)| own).sum::<u64>();
        Ok(done.into_iter().map(|own| own.unwrap_or_default().0).collect())
    }
}
