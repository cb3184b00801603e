//! The settings that could beat the best so far, however far from it they are.

use std::cmp::Ordering;

use crate::optimize::score::SURE;
use crate::optimize::space::{Point, moved};
use crate::optimize::trials::{Effort, Halt, Need, Trials};

/// So many settings are tried before the best is looked at again.
pub const CHUNK: usize = 16;

/// A larger space is not listed, and no more models than the second figure are built.
const MOST: (f64, usize) = ((1 << 17) as f64, 20_000);

/// With one key and no budget given, they may take this much work. With more keys it grows as their square, up to that of
/// four, since a better setting has more places to hide.
const WORK: f64 = 1.5e8;

pub struct Rivals {
    /// The numbers of all the settings that the keys' own targets allow, with any price, dearest first.
    listed: Option<Vec<(Option<f64>, u64)>>,
    /// How many of those have been looked at, and under which bar.
    passed: (usize, f64),
    /// The work that they may still take, and what is added to that before a search gives up.
    spare: f64,
    reserve: f64,
}

impl Rivals {
    pub fn new(trials: &Trials) -> Self {
        let space = &trials.space;
        let listed = (space.count() <= MOST.0).then(|| {
            let all = (0..space.count() as u64).map(|number| (space.numbered(number), number));
            let allowed = all.filter(|own| space.allows(&own.0));
            let mut listed =
                Vec::from_iter(allowed.map(|(point, number)| (space.price(&point), number)));
            listed.sort_by(|a, b| b.0.unwrap_or(0.0).total_cmp(&a.0.unwrap_or(0.0)));
            listed
        });
        let mut rivals = Self { listed, passed: (0, 0.0), spare: 0.0, reserve: 0.0 };
        rivals.restart(space.axes.len());
        rivals
    }

    /// Goes back to the start of the list, with all the work that so many keys get.
    pub fn restart(&mut self, keys: usize) {
        let [spare, most] = [keys.min(4), 4].map(|keys| WORK * keys.pow(2) as f64);
        (self.passed, self.spare, self.reserve) = ((0, f64::INFINITY), spare, most - spare);
    }

    /// Those that have not been tried and cost no more than any bar, cheapest first.
    fn untried<'a>(
        &'a self,
        trials: &'a Trials,
        bar: Option<f64>,
    ) -> Option<impl Iterator<Item = Point> + 'a> {
        let within =
            self.listed.as_ref()?.iter().rev().filter(move |own| bar.is_none() || own.0 <= bar);
        Some(within.map(|own| trials.space.numbered(own.1)).filter(|own| !trials.is_tried(own)))
    }

    pub fn are_all_tried(&self, trials: &Trials, bar: Option<f64>) -> bool {
        self.untried(trials, bar).is_some_and(|mut own| own.next().is_none())
    }

    fn affords(&self, trials: &Trials, effort: Effort) -> bool {
        match trials.budget.is_given() {
            true => {
                effort.steps == 0 || trials.budget.affords(effort.plus(effort), Need::Essential)
            }
            false => effort.work <= self.spare,
        }
    }

    /// Tries some of the dearest that cost no more than the bar, and says whether there were any. It passes over those with
    /// less of every key than one that failed. So if more never does harm, these find the optimum.
    pub fn try_dearest(
        &mut self,
        trials: &mut Trials,
        best: &Point,
        bar: Option<f64>,
    ) -> Result<bool, Halt> {
        let (Some(listed), Some(bar), space) = (&self.listed, bar, &trials.space) else {
            return Ok(false);
        };
        let dearer = Vec::from_iter((0..best.len()).map(|axis| {
            let [low, high] =
                [0, space.size(axis) - 1].map(|end| space.price(&moved(best, axis, end)));
            high.partial_cmp(&low).unwrap_or(Ordering::Equal)
        }));
        let failed = trials.records.iter().filter(|(_, own)| match own.score() {
            Some(score) => score.cost.value <= bar && !score.holds_by(-SURE),
            None => own.refusal.as_ref().is_some_and(|error| error.is_unstable()),
        });
        let failed = Vec::from_iter(failed.map(|own| own.0));
        let has_less = |point: &Point, other: &Point| {
            point
                .iter()
                .zip(other)
                .zip(&dearer)
                .all(|((own, other), &side)| own == other || other.cmp(own) == side)
        };
        let (mut next, mut points) =
            (if bar > self.passed.1 { 0 } else { self.passed.0 }, Vec::new());
        while let Some(&(price, number)) = listed.get(next).filter(|_| points.len() < CHUNK) {
            let point = (price <= Some(bar)).then(|| space.numbered(number));
            points.extend(point.filter(|own| {
                !trials.is_tried(own) && !failed.iter().any(|other| has_less(own, other))
            }));
            next += 1;
        }
        self.passed = (next, bar);
        self.try_these(trials, &points, points.len())
    }

    /// If there is room to try all that are left, tries the cheapest few hundred. It says whether there were any. A search
    /// that `is_lost`, and would have to say that nothing meets the targets, gets as much room as any.
    pub fn try_all(
        &mut self,
        trials: &mut Trials,
        bar: Option<f64>,
        is_lost: bool,
    ) -> Result<bool, Halt> {
        if is_lost {
            self.spare += std::mem::take(&mut self.reserve);
        }
        let points =
            Vec::from_iter(self.untried(trials, bar).into_iter().flatten().take(MOST.1 + 1));
        if points.len() > MOST.1 {
            Ok(false)
        } else {
            self.try_these(trials, &points, CHUNK * CHUNK)
        }
    }

    /// If there is room for all of these, tries the first so many, and says whether that settled any.
    fn try_these(
        &mut self,
        trials: &mut Trials,
        points: &[Point],
        count: usize,
    ) -> Result<bool, Halt> {
        trials.admit(points)?;
        let effort = |points: &[Point]| {
            points.iter().map(|own| Effort::new(trials.steps_to(0), trials.step_cost(own))).sum()
        };
        let mut valid =
            Vec::from_iter(points.iter().filter(|own| trials.refusal(own).is_none()).cloned());
        if points.is_empty() || !self.affords(trials, effort(&valid)) {
            return Ok(false);
        }
        valid.truncate(count);
        self.spare -= effort(&valid).work;
        trials.fill_to(&valid, 0, Need::Essential).map(|()| true)
    }
}
