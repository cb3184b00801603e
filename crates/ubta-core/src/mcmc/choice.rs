//! The choice between a random walk and Hamiltonian Monte Carlo.

use super::hamiltonian::Brief;
use super::{Density, Gradient, RandomWalk, Survey};
use crate::pilot::Ledger;
use crate::problem::Problem;
use crate::request::SamplerChoice;
use crate::{Error, Result, Warning};

/// Up to the first of these variables, a random walk is quick, and it crosses between modes. Up to the second it can stand
/// in where trajectories fail. Fitting it takes their fourth power in time, so it takes no more than the last.
const FEW: usize = 4;
const SOME: usize = 30;
pub(super) const MOST: usize = 100;

/// A quantile takes about so many independent draws.
const FOR_A_QUANTILE: f64 = 1e4;

/// What a formula shows of a density.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Continuity {
    /// It has no jump, so the gradient of its logarithm has a mean of 0.
    Everywhere,
    /// It may fall to 0 at a wall.
    WithinWalls,
    /// It may jump anywhere.
    Nowhere,
}

/// The target's gradient, if the first pilot is to be that of Hamiltonian Monte Carlo.
pub(super) fn gradient(target: &dyn Density, choice: SamplerChoice) -> Option<&dyn Gradient> {
    let dimension = target.start().len();
    let is_wanted = match choice {
        SamplerChoice::Auto => {
            dimension > SOME || dimension > FEW && target.continuity() != Continuity::Nowhere
        }
        own => own == SamplerChoice::Hamiltonian,
    };
    is_wanted.then(|| target.gradient())?
}

pub(super) fn walk(target: &dyn Density) -> Result<RandomWalk<impl Fn(&[f64]) -> f64 + Sync + '_>> {
    let found = target.start().len();
    let expected = format_args!("at most {MOST} for a random walk");
    crate::error::require(found <= MOST, "the number of variables", found, expected)?;
    let mut walk = RandomWalk::new(move |at: &[f64]| target.log_density(at), target.start())?;
    walk.density_cost = target.cost();
    Ok(walk)
}

/// Runs the pilots of the sampler that suits a target, on a new ledger.
pub(super) fn survey(
    target: &dyn Density,
    problem: &Problem,
    ledger: &mut Ledger,
) -> Result<Survey> {
    let choice = ledger.request.sampler;
    let Some(gradient) = gradient(target, choice) else {
        if choice == SamplerChoice::Hamiltonian {
            let expected = "one with a gradient, in which no variable decides an index";
            return Err(Error::parameter("the log-density", "without a gradient", expected));
        }
        return walk(target)?.survey(ledger);
    };
    let is_smooth = target.continuity() == Continuity::Everywhere && !ledger.request.no_controls;
    // The pilot for a rare term takes the usual part of its measure as it is.
    let forks = target.forks();
    let brief = Brief {
        target: gradient,
        start: target.start(),
        outputs: (target.outputs(), &|isa, points, values| {
            target.measure_lanes(isa, points, values)
        }),
        may_control: &|output| is_smooth && forks.iter().all(|own| own.output != output),
        describe: &|variable, value| target.describe(variable, value),
        least_draws: if problem.has_quantile() { FOR_A_QUANTILE } else { 0.0 },
    };
    let found = ledger.rest(|rest| brief.survey(rest));
    let has_failed = match &found {
        Ok(own) => own.warnings.iter().any(|own| matches!(own, Warning::OtherMode { .. })),
        Err(error) => matches!(error, Error::NoMeeting { .. } | Error::Gradient { .. }),
    };
    if has_failed && choice == SamplerChoice::Auto && target.start().len() <= SOME {
        return match ledger.rest(|rest| walk(target)?.survey(rest)) {
            // Then the warning stands.
            Ok(own)
                if found.as_ref().is_ok_and(|first| !has_seen(target, &own, &first.warnings)) =>
            {
                found
            }
            Err(error) if found.is_ok() && error != Error::Cancelled => found,
            by_walk => by_walk,
        };
    }
    found
}

/// Whether a walk found the other mode that one of these warnings names, by its scouts or on its own way.
fn has_seen(target: &dyn Density, walk: &Survey, warnings: &[Warning]) -> bool {
    let coordinates = || walk.starts.iter().flat_map(|start| start.iter().enumerate());
    let is_reached = |warning: &Warning| {
        let Warning::OtherMode { variable, here, there } = warning else { return false };
        let mut values = coordinates().map(|(at, &own)| target.describe(at, own));
        values.any(|(name, own)| name == *variable && (own - there).abs() < (own - here).abs())
    };
    walk.has_far_mode || warnings.iter().any(is_reached)
}
