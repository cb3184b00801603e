//! Improves a setting step by step, from one precise run and the effects of single steps.
//!
//! The effects of several steps are added up to plan them. Short runs of the result beside the origin then check the plan.

use std::collections::BTreeSet;

use super::effects::{Effects, Move, grouped};
use crate::optimize::score::{Check, Score};
use crate::optimize::space::{Point, moved};
use crate::optimize::trials::{Halt, Need, PAIRED, Trials};
use crate::plain::Reading;

/// The most plans that are made from one origin.
const PLANS: usize = 100;

/// A step is ruled out if it fails by so many standard errors.
const RULED_OUT: f64 = 2.5;

/// With more steps than this, trading one for others would take too long.
const MOST_TRADED: usize = 400;

/// A check on an interval is mended within so many intervals of it.
const MENDING: usize = 2;

/// The runs that check a plan have this level at least, and otherwise so many below the origin's.
const CHECKING: (u32, u32) = (3, 3);

pub struct Descent<'t, 'a> {
    pub trials: &'t mut Trials<'a>,
    pub effects: &'t mut Effects,
    pub origin: (Point, Score),
    /// The level of batches that would have as many steps as the origin's run.
    pub level: u32,
    /// The steps that may still go to measuring effects better.
    pub spare: u64,
}

pub struct Settled {
    pub point: Point,
    pub score: Score,
    /// The settings a step away that may be better, and could not be ruled out.
    pub close_calls: Vec<Point>,
}

impl Settled {
    /// Whether a longer run could change it.
    pub fn is_open(&self) -> bool {
        self.score.holds_by(-RULED_OUT)
            && !(self.score.holds_by(RULED_OUT) && self.close_calls.is_empty())
    }
}

/// A setting, with the score that is forecast for it and the axes that were moved to get there.
#[derive(Clone)]
struct Plan {
    point: Point,
    score: Score,
    axes: BTreeSet<usize>,
}

impl Plan {
    fn new(point: &Point, score: &Score) -> Self {
        Self { point: point.clone(), score: score.clone(), axes: BTreeSet::new() }
    }

    fn take(&mut self, step: &Move) {
        self.point[step.axis] = step.place;
        self.score = self.score.plus(&step.change);
        self.axes.insert(step.axis);
    }

    /// The share of the slack that a step would use up, on the check where that is most. There is none if it fails.
    fn used_by(&self, step: &Move) -> Option<f64> {
        let mut most = 0f64;
        for (own, change) in self.score.slacks.iter().zip(&step.change.slacks) {
            if own.value + change.value < 0.0 {
                return None;
            }
            most = most.max(-change.value / own.value);
        }
        Some(most)
    }

    /// Takes the steps that lower the cost and keep every check, those that save most for their slack first.
    fn prune(&mut self, moves: &[Move], visited: &BTreeSet<Point>) {
        loop {
            let saving = moves
                .iter()
                .filter(|own| own.change.cost.value < 0.0 && !self.axes.contains(&own.axis));
            let kept =
                saving.filter_map(|own| Some((self.used_by(own)? / -own.change.cost.value, own)));
            let new =
                kept.filter(|(_, own)| !visited.contains(&moved(&self.point, own.axis, own.place)));
            let Some((_, step)) = new.min_by(|a, b| a.0.total_cmp(&b.0)) else { return };
            self.take(step);
        }
    }
}

/// The same step, with every effect a standard error worse.
fn doubted(step: &Move) -> Move {
    let mut step = step.clone();
    step.change.slacks.iter_mut().for_each(|own| own.value -= own.noise);
    step.change.cost.value += step.change.cost.noise;
    step
}

impl Descent<'_, '_> {
    /// The origin's score, with the change from there to this setting.
    fn score(&mut self, point: &Point) -> Result<Option<Score>, Halt> {
        if *point == self.origin.0 {
            return Ok(Some(self.origin.1.clone()));
        }
        let level = self.level.saturating_sub(CHECKING.1).max(CHECKING.0);
        self.trials.fill_to(&[point.clone(), self.origin.0.clone()], level, Need::Essential)?;
        Ok(self.trials.change(&self.origin.0, point).map(|change| self.origin.1.plus(&change)))
    }

    /// The steps from a setting on these axes. Together they get no more batches than the origin had, unless those are the fewest.
    fn moves(&mut self, point: &Point, axes: &[usize]) -> Result<Vec<Move>, Halt> {
        let level = self.level.saturating_sub((4 * axes.len().max(1)).ilog2() + 1).max(PAIRED);
        self.effects.moves(self.trials, point, axes, level)
    }

    /// Takes the steps that do most for their cost, until every check holds by so many standard errors or none helps.
    fn repair(&self, plan: &mut Plan, moves: &[Move], errors: f64) {
        loop {
            let before = plan.score.shortfall(&self.trials.checks, errors);
            let gain = |step: &Move| {
                before - plan.score.plus(&step.change).shortfall(&self.trials.checks, errors)
            };
            let gains = moves
                .iter()
                .filter(|own| !plan.axes.contains(&own.axis))
                .map(|own| (gain(own), own));
            // Of the steps that are enough, the best is the one that does most for the checks that fail.
            let worth = |&(gain, step): &(f64, &Move)| {
                let all =
                    plan.score.slacks.iter().zip(&step.change.slacks).zip(&self.trials.checks);
                let failing = all.filter(|((own, _), _)| own.value < errors * own.noise);
                let help: f64 =
                    failing.map(|((_, change), check)| change.value / check.scale).sum();
                (gain / step.change.cost.value.max(0.0), gain, help)
            };
            let helpful = gains.filter(|own| own.0 > 0.0);
            let best = helpful.max_by(|a, b| {
                worth(a).partial_cmp(&worth(b)).unwrap_or(std::cmp::Ordering::Equal)
            });
            let Some((_, step)) = best else { return };
            plan.take(step);
        }
    }

    /// Takes any step that pays for itself with those it allows, or that costs nothing with them and leaves more slack for
    /// the whole run.
    fn trade(&self, plan: &mut Plan, moves: &[Move], visited: &BTreeSet<Point>) {
        let (doubted, checks) = (Vec::from_iter(moves.iter().map(doubted)), &self.trials.checks);
        let rank = |own: &Plan| {
            let whole = own.score.slacks.iter().zip(checks).filter(|own| own.1.interval.is_none());
            let margin = whole.map(|(own, check)| own.value / check.scale).fold(f64::MAX, f64::min);
            (self.trials.space.price(&own.point).unwrap_or(own.score.cost.value), -margin)
        };
        for step in
            doubted.iter().filter(|own| own.change.cost.value >= 0.0 && moves.len() <= MOST_TRADED)
        {
            if !plan.axes.contains(&step.axis) {
                let mut traded = plan.clone();
                traded.take(step);
                traded.prune(&doubted, visited);
                if traded.score.holds_by(0.0)
                    && rank(&traded) < rank(plan)
                    && !visited.contains(&traded.point)
                {
                    *plan = traded;
                }
            }
        }
    }

    /// Measures better the cheaper steps whose own noise leaves it open whether they keep every check, as far as the budget
    /// goes. It gives all the steps.
    fn sharpened(&mut self, point: &Point, score: &Score) -> Result<Vec<Move>, Halt> {
        loop {
            let moves = self.moves(point, &Vec::from_iter(0..point.len()))?;
            let checks = &self.trials.checks;
            // Whether a step is vague on a check of the whole cycle, and on one of an interval.
            let is_vague = |step: &Move, is_whole: bool| {
                let mut all = score.slacks.iter().zip(&step.change.slacks).zip(checks);
                let is_open = |((own, change), check): ((&Reading, &Reading), &Check)| {
                    (own.value + change.value).abs()
                        < RULED_OUT * libm::hypot(own.noise, change.noise)
                        && change.noise > own.noise
                        && check.interval.is_none() == is_whole
                };
                step.change.cost.value < 0.0
                    && score.plus(&step.change).holds_by(-RULED_OUT)
                    && all.any(is_open)
            };
            let next = |step: &Move| step.level + u32::from(step.is_fresh);
            let open = moves.iter().filter(|own| next(own) < self.level);
            let apart = Vec::from_iter(open.clone().filter(|own| is_vague(own, false)));
            let alone = open
                .filter(|own| is_vague(own, true))
                .map(|own| ((own.axis, own.place), next(own)));
            let (alone, groups) = (Vec::from_iter(alone), grouped(&apart, checks));
            let level = apart
                .iter()
                .map(|own| next(own))
                .fold(self.level.saturating_sub(CHECKING.1 + 1), u32::max);
            let steps = match alone[..] {
                [] => (1 + groups.len() as u64) * self.trials.steps_to(level),
                _ => alone.iter().map(|own| self.trials.steps_to(own.1)).sum(),
            };
            let Some(spare) =
                self.spare.checked_sub(steps).filter(|_| alone.len() + groups.len() > 0)
            else {
                return Ok(moves);
            };
            self.spare = spare;
            let measured = match alone[..] {
                [] => self.effects.measure_together(self.trials, point, &groups, level),
                _ => self.effects.measure(self.trials, point, &alone, Need::CloseCall),
            };
            match measured {
                Err(Halt::Spent) => return Ok(moves),
                other => other?,
            }
        }
    }

    /// The cheapest setting on the way that keeps every check, or else the one that comes nearest.
    pub fn settle(&mut self) -> Result<Settled, Halt> {
        let (mut point, mut visited) = (self.origin.0.clone(), BTreeSet::new());
        let mut best =
            Settled { point: point.clone(), score: self.origin.1.clone(), close_calls: Vec::new() };
        while visited.len() < PLANS && visited.insert(point.clone()) {
            let Some(score) = self.score(&point)? else { break };
            let rank = |point: &Point, own: &Score| {
                (
                    own.shortfall(&self.trials.checks, 0.0),
                    self.trials.space.price(point).unwrap_or(own.cost.value),
                )
            };
            let is_best = rank(&point, &score) <= rank(&best.point, &best.score);
            if is_best && score.holds_by(0.0) {
                self.trials.note_best(&point);
            }
            let (moves, mut plan) = (self.sharpened(&point, &score)?, Plan::new(&point, &score));
            if is_best {
                let could_save = |own: &Move| {
                    own.change.cost.value < RULED_OUT * own.change.cost.noise
                        && score.plus(&own.change).holds_by(-RULED_OUT)
                        && (own.change.cost.value != 0.0 || own.change.cost.noise > 0.0)
                };
                let close_calls = moves
                    .iter()
                    .filter(|own| could_save(own))
                    .map(|own| moved(&point, own.axis, own.place));
                best = Settled {
                    close_calls: close_calls.collect(),
                    point: point.clone(),
                    score: score.clone(),
                };
            }
            self.repair(&mut plan, &moves, 0.0);
            plan.prune(&moves, &visited);
            if plan.axes.is_empty() && score.holds_by(0.0) {
                self.trade(&mut plan, &moves, &visited);
            }
            point = self.admitted(plan, &point)?;
        }
        Ok(best)
    }

    /// A plan's setting. If its steps together are too much, as when they make it unstable, it has only some of them.
    fn admitted(&mut self, mut plan: Plan, from: &Point) -> Result<Point, Halt> {
        loop {
            self.trials.admit(std::slice::from_ref(&plan.point))?;
            match self.trials.refusal(&plan.point).and_then(|_| plan.axes.pop_last()) {
                Some(axis) => plan.point[axis] = from[axis],
                None => return Ok(plan.point),
            }
        }
    }

    /// The nearest setting where every check holds by so many standard errors, with its score. If there is none, it is the
    /// one that comes nearest, with no score.
    pub fn mend(&mut self, errors: f64) -> Result<(Point, Option<Score>), Halt> {
        let (mut point, mut visited) = (self.origin.0.clone(), BTreeSet::new());
        while visited.len() < PLANS && visited.insert(point.clone()) {
            let Some(score) = self.score(&point)? else { break };
            if score.holds_by(errors) {
                return Ok((point, Some(score)));
            }
            let failing = score
                .slacks
                .iter()
                .zip(&self.trials.checks)
                .filter(|own| own.0.value < errors * own.0.noise);
            let failing = Vec::from_iter(failing.map(|own| own.1.interval));
            let is_near = |&axis: &usize| {
                let own = self.trials.space.axes[axis].interval;
                failing
                    .iter()
                    .any(|other| other.zip(own).is_none_or(|(a, b)| a.abs_diff(b) <= MENDING))
            };
            let axes = Vec::from_iter((0..point.len()).filter(is_near));
            let (moves, mut plan) = (self.moves(&point, &axes)?, Plan::new(&point, &score));
            self.repair(&mut plan, &moves, errors);
            point = self.admitted(plan, &point)?;
        }
        Ok((point, None))
    }
}
