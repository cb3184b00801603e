//! Why a search has no choice to give.

use ubta_data::wording::{in_a_list, quoted};

use super::score::{SURE, Score};
use super::search::{Extent, Found};
use super::space::{Point, moved};
use super::trials::{Halt, Need, PAIRED, Trials};
use super::verdict::{Target, Verdict};
use crate::error::{Error, INFEASIBLE, Status, TOO_SMALL};
use crate::outcome::intervals::stretches;
use crate::render::digits::{cells, significant};

/// For a search that halted before it had tried any setting.
pub fn halted(halt: &Halt) -> Error {
    match halt {
        Halt::Cancelled => ubta_core::Error::Cancelled.into(),
        Halt::Spent => too_small("the budget or the time is too small to try any setting"),
    }
}

fn too_small(message: &str) -> Error {
    Error::spelled(|s| {
        let help = format!(
            "give ten times as much, or leave out {} and {}",
            s.option("steps"),
            s.option("time")
        );
        Error::new(Status::NoEstimate, TOO_SMALL, message).with_help(help)
    })
}

/// For a search whose best setting fails, as a fresh run of it shows too.
pub fn infeasible(trials: &Trials, found: &Found, targets: &[Target]) -> Error {
    let missed =
        Vec::from_iter(targets.iter().enumerate().filter(|own| own.1.verdict == Verdict::Missed));
    let words = missed.iter().map(|(_, target)| {
        let (by, value) = target.value.map_or_else(Default::default, |own| {
            let [value, _] = cells(&own);
            (significant((own.value - target.limit).abs(), 3), value)
        });
        let place = match &target.intervals[1][..] {
            [] => String::new(),
            [only] => format!(" in interval {only}"),
            all => format!(" in intervals {}, and in the worst", stretches(all)),
        };
        format!("{} is missed{place} by {by}, at {value}", quoted(&target.formula))
    });
    let best = format!(
        "At best, with {}, {}",
        trials.space.label(&found.point),
        in_a_list(words.collect())
    );
    let is_met_elsewhere = |target: usize| {
        let meets = |score: &Score| {
            score
                .slacks
                .iter()
                .zip(&trials.checks)
                .all(|(own, check)| check.target != target || own.value >= SURE * own.noise)
        };
        trials.records.values().filter_map(|own| own.score()).any(meets)
    };
    let help = match missed.iter().all(|own| is_met_elsewhere(own.0)) {
        true => "each target can be met, but not together with the others: loosen one",
        false => "widen the ranges in `choose`, or loosen the target",
    };
    let none = match found.extent {
        Extent::Stopped => {
            return too_small(&format!(
                "the search ended before it found a setting that meets the targets. {best}"
            ));
        }
        Extent::Exhaustive => "no setting meets the targets",
        Extent::Local => "no setting that was tried meets the targets",
    };
    Error::new(Status::NoEstimate, INFEASIBLE, format!("{none}. {best}")).with_help(help)
}

/// Refuses a search's end that is not worth a fresh run.
pub fn check(trials: &mut Trials, found: &Found) -> Result<(), Error> {
    match trials.refusal(&found.point) {
        Some(error) => {
            Err(error.clone().about(&format!("at {}", trials.space.label(&found.point))))
        }
        None if found.fails() || found.extent == Extent::Stopped => Ok(()),
        None => check_held_back(trials, &found.point),
    }
}

/// Refuses a choice that only instability keeps from going further: the cost falls toward an unstable neighbour, and no
/// target or measure in the cost grows worse on the way there.
fn check_held_back(trials: &mut Trials, point: &Point) -> Result<(), Error> {
    let space = trials.space.clone();
    for (axis, &place) in
        point.iter().enumerate().filter(|own| space.choice(own.0).numbers.is_some())
    {
        let [edge, inner] = match space.beside(axis, place)[..] {
            [low, high] => [low, high].map(|own| moved(point, axis, own)),
            _ => continue,
        };
        for (edge, inner) in [(&edge, &inner), (&inner, &edge)] {
            if trials.refusal(edge).is_some_and(Error::is_unstable)
                && is_unchecked(trials, inner, point)
            {
                let message = format!(
                    "the cost rewards an unstable setting: it falls all the way to {}, which is unstable, and no target holds it back",
                    space.label(edge)
                );
                let error = Error::new(Status::BadInput, "unstable", message)
                    .with_help("add a target to `subject_to`, such as a limit on the wait, or charge for waiting in `minimize`");
                return Err(Error { place: Some(space.goal.place.clone()), ..error });
            }
        }
    }
    Ok(())
}

/// Whether the step from one setting to the next lowers the cost, at no harm to any measure that the goal reads.
fn is_unchecked(trials: &mut Trials, from: &Point, to: &Point) -> bool {
    let filled = trials.fill_to(&[from.clone(), to.clone()], PAIRED, Need::Essential);
    let (Ok(()), Some(change)) = (filled, trials.change(from, to)) else { return false };
    let (space, goal) = (&trials.space, &trials.space.goal);
    let mut slacks = change.slacks.iter().zip(&trials.checks);
    let is_free = slacks.all(|(own, check)| {
        own.value > SURE * own.noise || goal.targets[check.target].measures().is_empty()
    });
    // What the keys alone do to the cost is known only if it is the same whatever the measures are.
    let by_keys = [1.0, 2.0].map(|measure| {
        let [from, to] =
            [from, to].map(|own| goal.cost.evaluate(&space.keys(own, None), |_| measure));
        to - from
    });
    let by_measures = change.cost.value - by_keys[0] + SURE * change.cost.noise;
    let is_rewarded = goal.cost.measures.is_empty()
        || (by_keys[0] - by_keys[1]).abs() <= 1e-9 * by_keys[0].abs() && by_measures < 0.0;
    is_free && change.cost.value < 0.0 && is_rewarded
}
