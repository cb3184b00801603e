//! The search for a value in each interval of a schedule.
//!
//! It starts from the load that is offered to as many servers as there may be, and moves all the intervals toward their
//! targets at once (Feldman, Mandelbaum, Massey and Whitt 2008). A descent then takes single steps, from longer and longer runs.

use std::sync::Arc;

use super::descent::Settled;
use super::{Descent, Effects, Extent, Found};
use crate::optimize::score::Score;
use crate::optimize::space::{Point, Space};
use crate::optimize::trials::{GROWTH, Halt, Need, Trials};
use crate::outcome::Outcome;

/// The level of the batches that set the grades, and that of the descent's first run.
const LEVELS: (u32, u32) = (2, 6);

/// How often each interval's grade is moved.
const TURNS: usize = 14;

/// The grade for the whole cycle is found to within this.
const FINEST: f64 = 1.0 / 32.0;

/// A run of the descent takes at most this share of the budget that is left, since its steps need the rest.
const RUN_SHARE: f64 = 0.65;

/// Square-root staffing: at grade β, a load of m gets m + β√m servers.
struct Staffing {
    /// A place for each key, which is kept by those that are no rota.
    anchor: Point,
    /// One for each axis of a rota.
    loads: Vec<Option<f64>>,
}

impl Staffing {
    fn point(&self, space: &Space, grade: impl Fn(usize) -> f64) -> Point {
        let place = |axis: usize| {
            let Some((load, interval)) = self.loads[axis].zip(space.axes[axis].interval) else {
                return self.anchor[space.axes[axis].key];
            };
            // An interval with no load can need servers too, for those who wait from the one before.
            let wanted = load + grade(interval) * (load + 0.25).sqrt();
            let numbers = space.choice(axis).numbers.as_deref().unwrap_or_default();
            numbers.partition_point(|&own| own + 0.5 < wanted).min(space.size(axis) - 1)
        };
        let mut point = Vec::from_iter((0..space.axes.len()).map(place));
        // A day that closes cannot end with no server, and the descent takes away any that is not needed.
        for last in (0..space.goal.choices.len()).map(|key| space.axes_of(key).end - 1) {
            let is_empty = self.loads[last].is_some()
                && space.choice(last).numbers.as_ref().is_some_and(|own| own[point[last]] == 0.0);
            point[last] = (point[last] + usize::from(is_empty)).min(space.size(last) - 1);
        }
        point
    }
}

fn tried(trials: &mut Trials, point: &Point) -> Result<Option<Score>, Halt> {
    trials.fill_to(std::slice::from_ref(point), LEVELS.0, Need::Essential)?;
    Ok(trials.pooled(point).cloned())
}

/// The grade at which each interval just keeps its own checks. Each moves by a step that shrinks whenever it turns back.
fn own_grades(
    trials: &mut Trials,
    staffing: &Staffing,
    intervals: usize,
) -> Result<Vec<f64>, Halt> {
    if trials.checks.iter().all(|own| own.interval.is_none()) {
        return Ok(vec![f64::NEG_INFINITY; intervals]);
    }
    let (mut grades, mut steps) = (vec![1.0; intervals], vec![-0.5f64; intervals]);
    let mut held = vec![None; intervals];
    for _ in 0..TURNS {
        let score = tried(trials, &staffing.point(&trials.space, |at| grades[at]))?;
        let mut fails = vec![score.is_none(); intervals];
        for (slack, check) in score.iter().flat_map(|own| &own.slacks).zip(&trials.checks) {
            check.interval.into_iter().for_each(|at| fails[at] |= slack.value < 0.0);
        }
        for (at, (grade, step)) in grades.iter_mut().zip(&mut steps).enumerate() {
            let fails = fails[at];
            held[at] = if fails { held[at] } else { Some(*grade) };
            *step *= if fails == (*step > 0.0) { 1.2 } else { -0.5 };
            *grade += *step;
        }
    }
    Ok(held.into_iter().zip(grades).map(|(held, last)| held.unwrap_or(last).max(last)).collect())
}

/// The cheapest rota that keeps the checks on the whole cycle, among those with one least grade for all the intervals.
fn first_rota(trials: &mut Trials, staffing: &Staffing, grades: &[f64]) -> Result<Point, Halt> {
    let mut rank = |least: f64| {
        let point = staffing.point(&trials.space, |at| grades[at].max(least));
        let Some(mut score) = tried(trials, &point)? else {
            return Ok(((f64::INFINITY, -least), point));
        };
        let of_intervals =
            score.slacks.iter_mut().zip(&trials.checks).filter(|own| own.1.interval.is_some());
        of_intervals.for_each(|(own, _)| own.value = 0.0);
        Ok(((score.shortfall(&trials.checks, 0.0), score.cost.value), point))
    };
    let (mut grade, mut step, mut best) = (1.0, -2.0f64, rank(1.0)?);
    for _ in 0..4 * TURNS {
        let mut better = None;
        for own in [step, -step] {
            let found = rank(grade + own)?;
            if found.0 < best.0 {
                better = Some((own, found));
                break;
            }
        }
        match better {
            Some((own, found)) => (grade, step, best) = (grade + own, own, found),
            None if step.abs() > FINEST => step /= 2.0,
            None => break,
        }
    }
    Ok(best.1)
}

/// `loads` is the outcome of the `anchor`, which has the same servers all day.
pub fn search(
    trials: &mut Trials,
    effects: &mut Effects,
    anchor: &Point,
    loads: &Outcome,
) -> Result<Found, Halt> {
    let intervals = loads.intervals();
    let space = Space::new(Arc::clone(&trials.space.goal), Some(intervals));
    let mut staffing = Staffing { anchor: anchor.clone(), loads: vec![None; space.axes.len()] };
    for own in loads.by_interval() {
        let first = own.answer.name().parse().map_or(0, |key| space.axes_of(key).start);
        staffing.loads[first + own.number() - 1] = Some(own.answer.figure.value.max(0.0));
    }
    let fullest = staffing.point(&space, |_| f64::INFINITY);
    trials.move_to(space, &fullest, intervals);
    trials.note_best(&fullest);
    let grades = own_grades(trials, &staffing, intervals)?;
    let mut point = first_rota(trials, &staffing, &grades)?;
    let one_more = |point: &Point| {
        Vec::from_iter(point.iter().zip(&fullest).map(|(own, &most)| most.min(own + 1)))
    };
    // Until a rota is seen to hold, the best is one that is likely to.
    trials.note_best(&one_more(&point));

    let (mut steps, mut found) = (trials.steps_to(LEVELS.1), None);
    if trials.budget.is_given() {
        steps = steps.min(trials.budget.room(Need::Essential, trials.step_cost(&point)) as u64 / 4);
    }
    loop {
        let need = if found.is_some() { Need::CloseCall } else { Need::Essential };
        let settled = match descend(trials, effects, &point, steps, need) {
            Ok(Some(settled)) => settled,
            // The pilots can refuse a rota that short runs cannot fault.
            Ok(None) if point != fullest => {
                point = one_more(&point);
                continue;
            }
            Ok(None) => return Ok(Found::at(trials, point, Extent::Local)),
            Err(Halt::Spent) => return found.ok_or(Halt::Spent),
            Err(halt) => return Err(halt),
        };
        let record = &trials.records[&point];
        steps = record.run.as_ref().map_or(steps, |own| own.1);
        let room = (RUN_SHARE * trials.budget.room(Need::CloseCall, record.step_cost)) as u64;
        let (is_open, Settled { point: best, score, close_calls }) = (settled.is_open(), settled);
        let settled = Found {
            point: best.clone(),
            extent: Extent::Local,
            score: Some((score, steps)),
            run: 0,
            close_calls,
        };
        if !is_open || room < steps + steps / 2 {
            return Ok(settled);
        }
        // A run that would leave too little for a longer one takes it all.
        steps =
            if room < GROWTH * GROWTH * steps / 2 + GROWTH * steps { room } else { GROWTH * steps };
        (point, found) = (best, Some(settled));
    }
}

/// Runs a rota for so many steps, and settles from there. There is nothing if it is refused.
fn descend(
    trials: &mut Trials,
    effects: &mut Effects,
    point: &Point,
    steps: u64,
    need: Need,
) -> Result<Option<Settled>, Halt> {
    if trials.run(point, steps, need)? {
        *effects = Effects::default();
    }
    let Some(score) = trials.score(point).cloned() else { return Ok(None) };
    let level = (steps / trials.steps_to(0)).max(1).ilog2();
    Descent { trials, effects, origin: (point.clone(), score), level, spare: steps }
        .settle()
        .map(Some)
}
