//! The cheapest setting that meets the targets. It sits above the run, and sees of a model only its keys and its measures.
//!
//! ```text
//! goal → space → trials ⇄ search → fresh run → verdicts → safer settings → optimum
//! ```

mod fresh;
pub(crate) mod nearby;
mod optimum;
mod refusals;
mod safer;
mod score;
mod search;
pub(crate) mod space;
mod trials;
mod verdict;

use std::sync::Arc;
use std::time::{Duration, Instant};

use ubta_modelfile::{Goal, ModelFile};
use ubta_parallel::Threads;

use self::fresh::Fresh;
pub use self::optimum::Optimum;
pub(crate) use self::safer::Safer;
use self::safer::Safety;
use self::score::SURE;
pub(crate) use self::search::Extent;
use self::search::{Effects, Found};
use self::space::Space;
use self::trials::{Budget, Trials};
use self::verdict::Evidence;
pub use self::verdict::{Target, Verdict};
use crate::allowance::Allowance;
use crate::error::{Error, Result, Status};
use crate::outcome::{Outcome, Second};
use crate::settings::{DataError, Settings};
use crate::study::Notice;

/// After a cancelled search, a short run of the best so far has this long.
const LAST_RUN: Duration = Duration::from_millis(1500);

/// The fresh run's budget is raised up to so many times, since the other measures can need more than the goal's did.
const RAISES: u32 = 6;

/// Finds the cheapest setting that meets the targets of a file's `[optimize]` table, on all cores. This is `ubta optimize`.
///
/// ```
/// let text = r#"
///     [queue]
///     arrivals = "exponential(rate=4)"
///     service = "exponential(mean=1)"
///
///     [optimize]
///     choose = { servers = "1..20" }
///     subject_to = ["delayed <= 0.2"]
/// "#;
/// let file = ubta::ModelFile::parse(text, "desk.toml", ".")?;
/// let best = ubta::optimize(&file, &ubta::Settings::default())?;
/// assert_eq!(best.chosen(), [("servers".to_owned(), "7".to_owned())]);
/// assert_eq!(best.targets()[0].verdict(), ubta::Verdict::Met);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The settings' `steps` or `time` is a cap on all the work, and their `precision` is for the fresh run that is reported.
///
/// # Errors
///
/// If the file or the settings are not valid, no setting can run, or none meets the targets, whose code is `infeasible`.
pub fn optimize(file: &ModelFile, settings: &Settings) -> Result<Optimum> {
    optimize_on(file, settings, &Threads::all())
}

/// The same on these threads. If they are cancelled, it gives the best setting so far.
///
/// # Errors
///
/// As for [`optimize()`], and if they are cancelled before any setting has been tried.
pub fn optimize_on(file: &ModelFile, settings: &Settings, threads: &Threads) -> Result<Optimum> {
    optimize_watched(file, settings, threads, &|_| ())
}

/// The same, with `watch` told in words of each setting that becomes the best so far.
pub fn optimize_watched(
    file: &ModelFile,
    settings: &Settings,
    threads: &Threads,
    watch: &dyn Fn(&str),
) -> Result<Optimum> {
    let allowance = settings.time.map(|time| Allowance::new(time, Duration::ZERO));
    settings.check_for_search()?;
    settings.check_for_table(file, false)?;
    let request = settings.estimator()?.request();
    let space = Space::new(Arc::new(Goal::of(file)?), None);
    let budget = Budget::new(settings.steps, allowance, space.has_rota());
    let (mut trials, mut effects) =
        (Trials::new(space, request, budget, (threads, watch)), Effects::default());
    let found =
        search::search(&mut trials, &mut effects)?.map_err(|halt| refusals::halted(&halt))?;
    let (space, point) = (trials.space.clone(), found.point.clone());
    let at_best = |error: Error| error.about(&format!("at {}", space.label(&point)));
    if let Some(error) = trials.refusal(&point) {
        return Err(at_best(error.clone()));
    }
    let fails = found.score.as_ref().is_some_and(|own| !own.0.holds_by(-SURE));
    if !fails && found.extent != Extent::Stopped {
        refusals::check_held_back(&mut trials, &point)?;
    }

    let fresh = Fresh { space: &space, settings, request, allowance, raises: RAISES };
    let step_cost = trials.records.get(&point).map_or(1, |own| own.step_cost.max(1));
    let bounds = (trials.least_run, trials.budget.end_search(step_cost));
    let mut outcome = match fresh.run(&point, fresh::steps(&found, step_cost, bounds), threads) {
        Err(error) if error.is_interruption() => {
            last_run(&fresh, &found, trials.least_run, threads)?
        }
        outcome => outcome.map_err(at_best)?,
    };
    let evidence = Evidence::new(&space, &point, &outcome);
    let (targets, cost) = (evidence.targets(&trials.checks), evidence.cost());
    let cost = cost.ok_or_else(|| at_best(trials::costless()))?;
    if fails && !threads.is_cancelled() && targets.iter().any(|own| own.verdict == Verdict::Missed)
    {
        return Err(refusals::infeasible(&trials, &found, &outcome));
    }

    let tried = trials.records.values().filter(|own| own.score().is_some()).count();
    let unstable = trials
        .records
        .values()
        .filter(|own| own.refusal.as_ref().is_some_and(|own| own.code == "unstable"))
        .count();
    let (skipped, is_judged) = skipped(&trials, &point);
    let mut safety = Safety { trials: &mut trials, effects: &mut effects };
    let surely = targets
        .iter()
        .any(|own| own.verdict != Verdict::Met)
        .then(|| safety.surely(&point, &outcome));
    let lacks = targets.iter().any(|own| own.with_data_error > Some(Verdict::Met));
    let with_data_error =
        lacks.then(|| safety.with_data_error(&point, &outcome, (&fresh, threads)));
    if threads.is_cancelled() && !outcome.is_partial() {
        let message = "the search was interrupted, so this is the best setting so far";
        outcome.warnings.push(Notice::new("partial", message));
        outcome.second_interval = Second::Interrupted;
    }
    outcome.warnings.extend(skipped);
    Ok(Optimum {
        chosen: space.setting(&point),
        extent: if found.extent == Extent::Exhaustive && !is_judged {
            Extent::Local
        } else {
            found.extent
        },
        steps: trials.budget.spent.steps,
        settings: settings.clone(),
        space,
        point,
        cost,
        targets,
        outcome,
        surely,
        with_data_error,
        tried,
        unstable,
    })
}

/// A short run of the best so far, which the cancellation does not stop.
fn last_run(fresh: &Fresh, found: &Found, steps: u64, threads: &Threads) -> Result<Outcome> {
    let mut settings = fresh.settings.clone();
    (settings.precision, settings.data_error) = (None, DataError::Off);
    let (short, threads) =
        (Fresh { settings: &settings, ..*fresh }, threads.clone().with_cancel(Arc::default()));
    let outcome =
        threads.until(Instant::now() + LAST_RUN, |threads| short.run(&found.point, steps, threads));
    outcome.map_err(|error| {
        let message = format!(
            "the search was interrupted. The best setting so far is {}",
            fresh.space.label(&found.point)
        );
        Error::new(Status::Interrupted, ubta_core::Error::Cancelled.code(), message)
            .with_help(format!("it has no estimate: {}", error.message))
    })
}

/// A warning about the settings that might have been cheaper and could not be judged, and whether all that are valid were.
fn skipped(trials: &Trials, best: &[usize]) -> (Option<Notice>, bool) {
    let (space, bar) = (&trials.space, trials.space.price(best));
    // No rota is invalid but for a day that closes with no server, which is no news.
    let is_news = |error: &Error| !(space.has_rota() && error.is_bad_input());
    let rivals = Vec::from_iter(
        trials.unjudged().filter(|(point, error)| space.price(point) <= bar && is_news(error)),
    );
    let notice = rivals.iter().max_by_key(|(_, own)| !own.is_bad_input()).map(|(point, error)| {
        let count = ubta_data::wording::count(rivals.len(), "setting");
        let message = format!(
            "{count} could not be run, and might have cost less. At {}: {}",
            space.label(point),
            error.message
        );
        Notice::new("settings-skipped", message)
    });
    (notice, rivals.iter().all(|(_, own)| own.is_bad_input()))
}
