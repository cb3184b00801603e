//! The first setting that runs. Its pilots show how long the trials of the others must be.

use crate::error::{Error, INFEASIBLE, Result, Status};
use crate::optimize::space::{Point, Space, moved};
use crate::optimize::trials::{Halt, Trials};
use crate::outcome::Outcome;

/// If the middle and the corners are refused, so many more settings are built, ...
const SCATTERED: u64 = 2048;

/// ... and so many of those that are valid and stable are run.
const RUN: usize = 6;

/// The middle of the space and two opposite corners. A rota has all the servers that it may.
pub fn corners(space: &Space) -> Vec<Point> {
    let at = |place: fn(usize) -> usize| {
        let one = |axis| match space.choice(axis).load {
            Some(_) => space.size(axis) - 1,
            None => place(space.size(axis)),
        };
        Vec::from_iter((0..space.axes.len()).map(one))
    };
    vec![at(|size| size / 2), at(|size| size - 1), at(|_| 0)]
}

/// So many settings that are spread over the space, or all if it has no more. A range is often generous, so half of the
/// values are uniform in their order of magnitude.
pub fn scattered(space: &Space, count: u64) -> Vec<Point> {
    if space.count() <= count as f64 {
        return (0..space.count() as u64).rev().map(|number| space.numbered(number)).collect();
    }
    let mut stream = ubta_core::Stream::new(0);
    let mut place = |axis| {
        let (size, share) = (space.size(axis) as f64, stream.uniform());
        let place =
            if stream.uniform() < 0.5 { size * share } else { libm::pow(size + 1.0, share) - 1.0 };
        (place as usize).min(space.size(axis) - 1)
    };
    (0..count).map(|_| (0..space.axes.len()).map(&mut place).collect()).collect()
}

/// With its outcome, which for a rota is of the busy servers at each station. It fails if no setting can run.
pub fn anchor(trials: &mut Trials) -> Result<Result<(Point, Outcome), Halt>> {
    let loads = trials.space.goal.choices.iter().enumerate();
    let loads = Vec::from_iter(
        loads.filter_map(|(key, own)| Some(format!("{key} = {:?}", own.load.as_ref()?))),
    );
    let loads = (!loads.is_empty()).then(|| format!("{{ {} }}", loads.join(", ")));
    let first = corners(&trials.space);
    let mut find = || {
        if let found @ Some(_) = trials.anchor(&first, loads.as_deref())? {
            return Ok(found);
        }
        let others = scattered(&trials.space, SCATTERED);
        trials.admit(&others)?;
        let valid = Vec::from_iter(
            others.iter().filter(|own| trials.refusal(own).is_none()).take(RUN).cloned(),
        );
        trials.anchor(&valid, loads.as_deref())
    };
    match find() {
        Ok(Some(found)) => check_texts(trials, &found.0).map(|()| Ok(found)),
        Ok(None) => Err(refusal(trials, &first)),
        Err(halt) => Ok(Err(halt)),
    }
}

fn is_fault(error: &Error) -> bool {
    error.is_bad_input() && !error.is_unstable()
}

/// Refuses a value that is no number and is not valid. A range may run past what is valid, but that is a slip of the pen.
fn check_texts(trials: &mut Trials, point: &Point) -> Result<()> {
    let texts = (0..point.len()).filter(|&axis| trials.space.choice(axis).numbers.is_none());
    let others =
        texts.flat_map(|axis| (0..trials.space.size(axis)).map(move |own| moved(point, axis, own)));
    let others = Vec::from_iter(others);
    // Any halt comes again with the first trial.
    drop(trials.admit(&others));
    others
        .iter()
        .find_map(|own| trials.refusal(own).filter(|own| is_fault(own)))
        .cloned()
        .map_or(Ok(()), Err)
}

/// Why nothing can run. A fault in the input comes first, unless only some settings have it.
fn refusal(trials: &Trials, corners: &[Point]) -> Error {
    let refusals = [1, 0, 2]
        .map(|at| (&corners[at], trials.refusal(&corners[at]).expect("each corner was refused")));
    let Some(&(point, error)) = refusals.iter().find(|(_, own)| !is_fault(own)) else {
        return refusals[0].1.clone();
    };
    let place = format!("At {}", trials.space.label(point));
    if !error.is_unstable() || trials.space.goal.targets.is_empty() {
        return error.clone().about(&format!("no setting can run. {place}"));
    }
    let message = format!(
        "no setting meets the targets, since none that was tried is stable. {place}: {}",
        error.message
    );
    Error::new(Status::NoEstimate, INFEASIBLE, message)
        .with_help("widen the ranges in `choose`, and check that all times have one unit")
}
