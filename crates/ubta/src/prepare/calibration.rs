//! From a time to a budget of steps, by rehearsing the run on growing budgets.
//!
//! Rehearsals have a seed of their own, so the budget does not rest on the draws that make the estimate.

use std::time::{Duration, Instant};

use ubta_core::solve::Splittable;
use ubta_core::{Driver, Request};
use ubta_parallel::Threads;

use super::sweep::Screening;
use super::trial::two_digits;
use super::{Grid, Prepared};
use crate::advice::Advising;
use crate::allowance::Allowance;
use crate::error::{Error, Result, Status, TOO_SMALL};
use crate::outcome::Answer;
use crate::settings::{DataError, Settings};
use crate::status;
use crate::study::Estimator;

/// The first rehearsal has this much work, in steps of a simple chain, and at least so many steps.
const FIRST: (u64, u64) = (1 << 17, 1 << 12);

/// Each has this many times the steps of the one before.
const GROWTH: u64 = 4;

/// One that gave an estimate is followed by another only within this share of the time,
const REHEARSING: f64 = 0.35;

/// and only if its main job took less than so many seconds.
const LONG_ENOUGH: f64 = 0.15;

/// A run is refused if the shortest that gave an estimate would end after this many times the time.
const LATEST: f64 = 1.4;

/// The pilots' time is taken to grow like the budget to this power.
const PILOT_GROWTH: f64 = 0.75;

/// Below this budget a chain may get no control variates. With them, its steps take about so many times as long.
const CONTROLLED: (u64, f64) = (1 << 20, 2.0);

/// Below this budget a rare event may get no splitting. With it, its steps take about so many times as long.
const SPLIT: (u64, f64) = (1 << 28, 10.0);

/// The second interval gets this many seconds for each of up to so many settings, and at most half of the time.
const FOR_DATA: (f64, usize) = (1.0, 8);

/// The largest budget that a request takes is a little above this.
const MOST_STEPS: f64 = 4e15;

/// The advice after a refusal is this many times the time that was spent.
const ADVISED: f64 = 8.0;

/// A rehearsal that gave an estimate.
#[derive(Clone, Copy, Debug)]
struct Reading {
    budget: u64,
    /// A sweep's screening counts among the pilots' seconds.
    pilots: Part,
    main: Part,
    /// How many times as long a step may take on a larger budget.
    dearer: f64,
}

#[derive(Clone, Copy, Debug)]
struct Part {
    steps: f64,
    seconds: f64,
}

/// The budget, to two digits, that would use up what is left of the time. It is never less than one that gave an estimate.
pub(super) fn steps_within(
    grid: &Grid,
    settings: &Settings,
    request: &Request,
    allowance: Allowance,
    threads: &Threads,
) -> Result<u64> {
    // Reading the model counts toward the time, but leaves rehearsals at least half of what they may take.
    let (own, time) = (allowance.restarted(), allowance.time.as_secs_f64());
    let deadline = |times: f64| allowance.deadline(times).max(own.deadline(times / 2.0));
    let step_cost = Prepared::untried(grid, Estimator::Auto(*request))?.study.step_cost;
    let (mut budget, mut last) =
        (two_digits((FIRST.0 / step_cost.max(1)).max(FIRST.1) as f64) as u64, None);
    let reading = loop {
        let mut trial = request.with_steps(budget).with_seed(!request.seed);
        trial.precision = None;
        let deadline = deadline(if last.is_some() { 2.0 * REHEARSING } else { 1.0 });
        match threads.until(deadline, |threads| rehearse(grid, trial, allowance.time, threads)) {
            Ok(reading) => {
                let next =
                    allowance.spent().as_secs_f64() + reading.seconds((GROWTH * budget) as f64);
                if next > REHEARSING * time
                    || reading.main.seconds > LONG_ENOUGH && reading.dearer == 1.0
                {
                    break reading;
                }
                last = Some(reading);
            }
            Err(error) if error.is_interruption() && !threads.is_cancelled() => {
                break last.ok_or_else(|| too_short(allowance))?;
            }
            Err(error) if !error.refuses_budget() || budget as f64 > MOST_STEPS / GROWTH as f64 => {
                return Err(error);
            }
            Err(_) => {}
        }
        budget = two_digits((GROWTH * budget) as f64) as u64;
    };
    let shortest = Duration::from_secs_f64(reading.pilots.seconds + reading.main.seconds);
    if Instant::now() + shortest / allowance.processes > deadline(LATEST) {
        return Err(too_short(allowance));
    }
    let resampling = grid
        .models()
        .filter(|own| settings.data_error == DataError::Auto && !own.data_sets().is_empty());
    let for_data = (FOR_DATA.0 * resampling.take(FOR_DATA.1).count() as f64).min(time / 2.0);
    Ok(reading.budget_for(
        (time - for_data - allowance.spent().as_secs_f64()) * f64::from(allowance.processes),
    ))
}

fn rehearse(grid: &Grid, request: Request, time: Duration, driver: &dyn Driver) -> Result<Reading> {
    let (began, mut tuned) = (Instant::now(), 0.0);
    let prepared = Prepared::of(
        grid,
        Estimator::Auto(request),
        Screening::Trial(driver, Advising::Time(time)),
    )?;
    let outcome = prepared
        .solver()
        .solve(&prepared.study, driver, &mut |_, _| tuned = began.elapsed().as_secs_f64());
    let outcome = outcome.map_err(|error| error.explained(&prepared.models))?;
    if outcome.is_partial() {
        return Err(ubta_core::Error::Cancelled.into());
    }
    let (budget, running) = (request.steps.unwrap_or(1), prepared.study.running() as f64);
    let steps = ((outcome.steps - outcome.pilot_steps) as f64 / running).max(1.0);
    let refusals = prepared.study.cases.iter().filter_map(|case| case.refusal.as_ref());
    let joining = refusals.filter(|refusal| refusal.code == TOO_SMALL).count() as f64;
    let is_plain = outcome.plan.runs.is_some()
        && outcome.answers.iter().all(|own| own.variance_reduction().is_none());
    let controls =
        if is_plain && !request.no_controls && budget < CONTROLLED.0 { CONTROLLED.1 } else { 1.0 };
    let is_unseen = |own: &Answer| {
        !own.is_split() && own.warnings.iter().any(|own| status::OF_RARITY.contains(&&*own.code))
    };
    let can_split = !request.no_splitting && prepared.models[0].probed(&[0]).is_some();
    let may_split = can_split && budget < SPLIT.0 && outcome.answers.iter().any(is_unseen);
    Ok(Reading {
        budget,
        pilots: Part { steps: (budget as f64 - steps).max(0.0), seconds: tuned },
        main: Part { steps, seconds: began.elapsed().as_secs_f64() - tuned },
        dearer: if may_split { SPLIT.1 } else { controls } * (1.0 + joining / running),
    })
}

impl Reading {
    /// About how long a run on a larger budget takes.
    fn seconds(&self, budget: f64) -> f64 {
        let (Self { pilots, main, .. }, growth) =
            (self, (budget / self.budget as f64).powf(PILOT_GROWTH));
        // The pilots' steps may grow less than their time, which leaves more to the main job.
        self.dearer
            * (growth * pilots.seconds + (budget - pilots.steps) / main.steps * main.seconds)
    }

    fn budget_for(&self, seconds: f64) -> u64 {
        let larger = std::iter::successors(Some(self.budget as f64), |budget| Some(1.02 * budget));
        let within =
            larger.take_while(|&budget| budget <= MOST_STEPS && self.seconds(budget) <= seconds);
        within.last().map_or(self.budget, |budget| two_digits(budget) as u64)
    }
}

fn too_short(allowance: Allowance) -> Error {
    let advised = ADVISED * allowance.time.max(allowance.spent()).as_secs_f64();
    Error::spelled(|spelling| {
        let message = "the time is too short for this model's pilots and the shortest run that gives an estimate";
        let help = format!(
            "try {}, or leave out {} to let it take as long as it needs",
            spelling.time(advised),
            spelling.option("time")
        );
        Error::new(Status::NoEstimate, TOO_SMALL, message).with_help(help)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_pays_for_longer_pilots_and_dearer_steps_and_is_never_below_one_that_worked() {
        let [pilots, main] = [0.5, 0.125].map(|seconds| Part { steps: 5e5, seconds });
        let reading = Reading { budget: 1_000_000, pilots, main, dearer: 1.0 };
        // Sixteen times the budget takes eight times the pilots, and 31 times the main job.
        assert_eq!(reading.budget_for(7.876), 16_000_000);
        assert_eq!(Reading { dearer: 2.0, ..reading }.budget_for(2.0 * 7.876), 16_000_000);
        assert_eq!([-1.0, 0.1].map(|seconds| reading.budget_for(seconds)), [1_000_000; 2]);
    }

    #[test]
    fn a_time_in_which_no_rehearsal_ends_is_refused() {
        // Its first round of proposals alone would take hours, were the budget to allow it.
        let names = Vec::from_iter((0..100).map(|own| format!("x{own}")));
        let (start, sum) = (names.join(" = 0, "), names.join(" + "));
        let rows = Vec::from_iter((0..50_000).map(f64::from));
        let text = format!(
            "[posterior]\nstart = {{ {start} = 0 }}\ndata.y = {rows:?}\nlog_density = '-sum(cos(y * ({sum})))'"
        );
        let file = ubta_modelfile::ModelFile::parse(
            &text.replace("-sum", &format!("-({}^2) - sum", names.join("^2 + "))),
            "m",
            "",
        )
        .unwrap();
        let error = crate::run(
            &file,
            &Settings { time: Some(Duration::from_millis(1)), ..Settings::default() },
        )
        .unwrap_err();
        assert!(
            error.refuses_budget() && error.message().starts_with("the time is too short"),
            "{error}"
        );
    }
}
