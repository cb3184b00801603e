//! The cheapest setting that meets the targets. It sits above the run, and sees of a model only its keys and its measures.
//!
//! ```text
//! goal → space → trials ⇄ search → fresh run → verdicts → safer settings → optimum
//! ```

mod fresh;
pub(crate) mod nearby;
mod optimum;
mod refusals;
mod report;
mod safer;
mod score;
mod search;
mod space;
mod tally;
mod trials;
mod verdict;

use std::sync::Arc;
use std::time::Duration;

use ubta_modelfile::{Goal, ModelFile};
use ubta_parallel::Threads;

use self::fresh::Fresh;
pub use self::optimum::Optimum;
pub(crate) use self::safer::Safer;
use self::safer::Safety;
use self::search::Effects;
pub(crate) use self::search::Extent;
use self::space::Space;
use self::tally::Tally;
use self::trials::{Budget, Trials};
use self::verdict::Evidence;
pub use self::verdict::{Target, Verdict};
use crate::allowance::Allowance;
use crate::error::Result;
use crate::settings::Settings;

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
    refusals::check(&mut trials, &found)?;

    let (space, point) = (trials.space.clone(), found.point.clone());
    let fresh = Fresh::new(&space, settings, request, allowance);
    let outcome = fresh.of_choice(&mut trials, &found, threads)?;
    let evidence = Evidence::new(&space, &point, &outcome);
    let (targets, cost) =
        (evidence.targets(&trials.checks), evidence.cost().ok_or_else(trials::costless)?);
    let is_missed = targets.iter().any(|own| own.verdict == Verdict::Missed);
    if found.fails() && is_missed && !threads.is_cancelled() {
        return Err(refusals::infeasible(&trials, &found, &targets));
    }

    let (tally, mut safety) =
        (Tally::new(&trials, &found), Safety { trials: &mut trials, effects: &mut effects });
    let is_unsure = targets.iter().any(|own| own.verdict != Verdict::Met);
    let surely = is_unsure.then(|| safety.surely(&point, &outcome));
    let needs_more = targets.iter().any(|own| own.with_data_error > Some(Verdict::Met));
    let with_data_error =
        needs_more.then(|| safety.with_data_error(&point, &outcome, (&fresh, threads)));
    let steps = trials.budget.spent.steps;
    let outcome = tally.noted(outcome, threads.is_cancelled());
    let chosen = space.setting(&point);
    Ok(Optimum {
        space,
        point,
        chosen,
        cost,
        targets,
        outcome,
        surely,
        with_data_error,
        tally,
        steps,
    })
}
