//! The search over a few keys: a race of short runs, which spends steps only where the verdict is open.
//!
//! Each turn takes the best setting so far, and does the first of these that is left to do: try its neighbours; try the
//! dearest settings that cost less; take a second look at what is open; give it an ordinary run; see that no neighbour lost
//! only by its start; try all that could cost less; and pursue the close calls.

use super::rivals::{CHUNK, Rivals};
use super::{Extent, Found, start};
use crate::optimize::score::{SURE, Score};
use crate::optimize::space::{Point, moved};
use crate::optimize::trials::{GROWTH, Halt, Need, Trials};

/// A setting may be chosen if it fails by less than so many standard errors. The fresh run then calls it undecided, which
/// is better than to pass over the cheapest in silence.
const LENIENCY: f64 = 1.0;

/// A setting's cost is as good as another's if it cannot be lower by more than this share.
const INDIFFERENCE: f64 = 5e-4;

/// Batches are used up to this level, or up to so many times the least ordinary run. After that, control variates pay.
const CHEAP: (u32, u64) = (3, 8);

/// Where prices do not show which settings could be better, so many for each key are tried all over the space, up to four.
const SCATTERED: u64 = 32;

/// What would help to settle a setting.
#[derive(Clone, Copy, PartialEq)]
enum Help {
    /// Its batches up to this level, and those of the best if they are for comparing the costs.
    Batches(u32, bool),
    /// An ordinary run of so many steps.
    Run(u64),
}

struct Race<'t, 'a> {
    trials: &'t mut Trials<'a>,
    best: Point,
    rivals: Rivals,
}

pub fn search(trials: &mut Trials, anchor: Point) -> Result<Found, Halt> {
    trials.fill_to(std::slice::from_ref(&anchor), 0, Need::Essential)?;
    let mut race = Race { rivals: Rivals::new(trials), trials, best: anchor };
    let extent = loop {
        race.choose();
        if race.explore()? {
            continue;
        }
        let extent = if race.rivals.are_all_tried(race.trials, race.bar()) {
            Extent::Exhaustive
        } else {
            Extent::Local
        };
        match race.pursue(Need::CloseCall) {
            Ok(true) => {}
            Ok(false) | Err(Halt::Spent) => break extent,
            Err(halt) => return Err(halt),
        }
    };
    let is_rival = |own: &Point| {
        *own != race.best && race.bar().is_none_or(|bar| race.trials.space.price(own) < Some(bar))
    };
    let close_calls = race.open().into_iter().map(|own| own.0).filter(is_rival).collect();
    Ok(Found { close_calls, ..Found::at(race.trials, race.best, extent) })
}

fn is_acceptable(score: &Score) -> bool {
    score.holds_by(-LENIENCY)
}

impl Race<'_, '_> {
    fn has_run(&self, point: &[usize]) -> bool {
        self.trials.records.get(point).is_some_and(|own| own.run.is_some())
    }

    /// Whether no setting has been found yet that may meet the targets.
    fn is_lost(&self) -> bool {
        self.trials.score(&self.best).is_none_or(|own| !is_acceptable(own))
    }

    /// What a setting may cost and still be of interest, if that is known without trying it.
    fn bar(&self) -> Option<f64> {
        self.trials.space.price(&self.best).filter(|_| !self.is_lost())
    }

    fn choose(&mut self) {
        let scored =
            self.trials.records.iter().filter_map(|(point, own)| Some((point, own.score()?)));
        let better =
            |best, (point, score)| if self.beats((point, score), best) { point } else { best };
        self.best = scored.fold(&self.best, better).clone();
        if self.trials.score(&self.best).is_some() {
            self.trials.note_best(&self.best);
        }
    }

    /// A setting that has had more trials gives way only to one that is clearly better, or luck would keep changing it.
    fn beats(&self, (point, score): (&Point, &Score), other: &Point) -> bool {
        let (trials, checks) = (&self.trials, &self.trials.checks);
        let Some(theirs) = trials.score(other) else { return true };
        match (is_acceptable(score), is_acceptable(theirs)) {
            (true, true) if trials.space.goal.cost.measures.is_empty() => {
                let rank = |own: &Score| (own.cost.value, !own.holds_by(SURE), -own.margin(checks));
                let (ours, theirs) = (rank(score), rank(theirs));
                if self.has_run(other) {
                    (ours.0, ours.1) < (theirs.0, theirs.1)
                } else {
                    ours < theirs
                }
            }
            (true, true) => trials.change(other, point).is_some_and(|change| {
                let errors = if trials.level(point) >= trials.level(other) { 0.0 } else { SURE };
                change.cost.value + errors * change.cost.noise < 0.0
            }),
            (false, false) => {
                let paired = trials
                    .change(other, point)
                    .filter(|_| !self.has_run(point) && self.has_run(other));
                let ours = paired.map_or_else(|| score.clone(), |change| theirs.plus(&change));
                ours.shortfall(checks, 0.0) < theirs.shortfall(checks, 0.0)
            }
            (ours, _) => ours,
        }
    }

    /// Does the first thing that a sound end needs, and says whether there was any.
    fn explore(&mut self) -> Result<bool, Halt> {
        let (bar, space) = (self.bar(), &self.trials.space);
        let is_new = |own: &Point| {
            !self.trials.is_tried(own)
                && bar.is_none_or(|bar| space.price(own) <= Some(bar) && space.allows(own))
        };
        let mut near =
            Vec::from_iter([self.best.clone()].into_iter().chain(self.along_axes()).filter(is_new));
        let is_lost = self.is_lost();
        if is_lost {
            near.extend(start::corners(space).into_iter().filter(is_new));
        }
        if near.is_empty() {
            near.extend(self.trades().filter(is_new).take(2 * CHUNK));
        }
        if near.is_empty() && bar.is_none() {
            let count = SCATTERED * self.best.len().min(4) as u64;
            near.extend(
                start::scattered(space, count)
                    .into_iter()
                    .filter(|own| is_new(own) && space.allows(own)),
            );
        }
        if !near.is_empty() {
            return self.trials.fill_to(&near, 0, Need::Essential).map(|()| true);
        }
        if self.rivals.try_dearest(self.trials, &self.best, bar)? || self.pursue(Need::Essential)? {
            return Ok(true);
        }
        if self.trials.score(&self.best).is_some() && !self.has_run(&self.best) {
            return self.run(&self.best.clone(), 0, Need::Essential).map(|()| true);
        }
        let steps = self.trials.space.steps(&self.best, 0..self.best.len());
        let beside = steps.into_iter().map(|(axis, own)| moved(&self.best, axis, own));
        let beaten = Vec::from_iter(
            beside.filter(|own| bar.is_none() || self.trials.space.price(own) < bar),
        );
        if let Some(point) = self.trials.wronged(&beaten)? {
            return self.run(&point, 0, Need::Essential).map(|()| true);
        }
        self.rivals.try_all(self.trials, bar, is_lost)
    }

    fn run(&mut self, point: &Point, steps: u64, need: Need) -> Result<(), Halt> {
        if self.trials.run(point, steps, need)? {
            self.rivals.restart(self.best.len());
        }
        Ok(())
    }

    /// On each axis and to each side, the setting halfway to the nearest that has been tried. That is a bisection. While
    /// nothing meets the targets, it also looks between any two that fail for different reasons.
    fn along_axes(&self) -> Vec<Point> {
        let (space, best, mut near) = (&self.trials.space, &self.best, Vec::new());
        for (axis, &place) in best.iter().enumerate() {
            if space.choice(axis).numbers.is_none() {
                near.extend(
                    space.beside(axis, place).into_iter().map(|own| moved(best, axis, own)),
                );
                continue;
            }
            let is_on_axis =
                |own: &Point| own[..axis] == best[..axis] && own[axis + 1..] == best[axis + 1..];
            let tried = self
                .trials
                .records
                .iter()
                .filter(|(point, own)| own.is_tried() && is_on_axis(point));
            let tried = Vec::from_iter(tried.map(|(point, _)| point[axis]));
            let below =
                tried.iter().rfind(|&&own| own < place).map_or(place + 1, |own| place - own);
            let above =
                tried.iter().find(|&&own| own > place).map_or(space.size(axis), |&own| own) - place;
            let mut halfway = vec![place - below / 2, place + above / 2];
            let fails = |place: usize| {
                let score = self.trials.score(&moved(best, axis, place));
                score.map(|own| Vec::from_iter(own.slacks.iter().map(|own| own.value < 0.0)))
            };
            let unlike =
                tried.windows(2).filter(|pair| self.is_lost() && fails(pair[0]) != fails(pair[1]));
            halfway.extend(unlike.map(|pair| pair[0].midpoint(pair[1])));
            near.extend(
                halfway.into_iter().filter(|&own| own != place).map(|own| moved(best, axis, own)),
            );
        }
        near
    }

    /// The settings that are a step away on one axis, and one or two on another.
    fn trades(&self) -> impl Iterator<Item = Point> {
        let (space, best) = (&self.trials.space, &self.best);
        space.steps(best, 0..best.len()).into_iter().flat_map(move |(first, place)| {
            let others = (0..best.len()).filter(move |&axis| axis != first);
            others.flat_map(move |axis| {
                let places = best[axis].saturating_sub(2)..space.size(axis).min(best[axis] + 3);
                places.map(move |own| moved(&moved(best, first, place), axis, own))
            })
        })
    }

    /// What would settle a setting, if it is still open.
    fn help(
        &self,
        point: &Point,
        score: &Score,
        (bar, best): (Option<f64>, &Score),
    ) -> Option<Help> {
        let (trials, level) = (&self.trials, self.trials.level(point));
        let next = level.map_or(0, |own| own + 1);
        match bar {
            _ if !score.holds_by(-SURE) => return None,
            Some(bar) if score.cost.value > bar => return None,
            Some(bar) if score.cost.value == bar && best.holds_by(SURE) => return None,
            None if *point != self.best && is_acceptable(best) => {
                let Some(change) = trials.change(&self.best, point) else {
                    return Some(Help::Batches(0, true));
                };
                let (change, doubt) = (change.cost.value, SURE * change.cost.noise);
                if change - doubt >= -INDIFFERENCE * best.cost.value.abs() {
                    return None;
                }
                if change + doubt >= 0.0 {
                    let level = level.min(trials.level(&self.best)).map_or(0, |own| own + 1);
                    return Some(Help::Batches(level, true));
                }
            }
            _ => {}
        }
        (!score.holds_by(SURE)).then(|| match &trials.records[point].run {
            _ if self.is_cheap(next) => Help::Batches(next, false),
            run => Help::Run(
                trials.steps_to(next - 1).max(run.as_ref().map_or(0, |own| GROWTH * own.1)),
            ),
        })
    }

    fn is_cheap(&self, level: u32) -> bool {
        level <= CHEAP.0 || self.trials.steps_to(level) <= CHEAP.1 * self.trials.least_run
    }

    /// Every setting that is open, with what would settle it.
    fn open(&self) -> Vec<(Point, Help)> {
        let (Some(best), bar) = (self.trials.score(&self.best), self.bar()) else {
            return Vec::new();
        };
        let records = self.trials.records.iter();
        records
            .filter_map(|(point, own)| {
                self.help(point, own.score()?, (bar, best)).map(|help| (point.clone(), help))
            })
            .collect()
    }

    /// Gives the least help that any open setting needs, and says whether any did. Only what is cheap is essential.
    fn pursue(&mut self, need: Need) -> Result<bool, Halt> {
        let sized = |(point, help)| match help {
            Help::Batches(level, _) => (need == Need::CloseCall || self.is_cheap(level))
                .then(|| (self.trials.steps_to(level), point, help)),
            Help::Run(steps) => (need == Need::CloseCall).then_some((steps, point, help)),
        };
        let open = Vec::from_iter(self.open().into_iter().filter_map(sized));
        match open.iter().min_by_key(|own| own.0).cloned() {
            None => return Ok(false),
            Some((_, point, Help::Run(steps))) => {
                // The last run may be as short as half of that, to use up the budget.
                let room =
                    self.trials.budget.room(need, self.trials.records[&point].step_cost) as u64;
                self.run(&point, room.clamp(steps / 2, steps), need)?;
            }
            Some((_, _, Help::Batches(least, _))) => {
                let mut points = Vec::new();
                for (_, point, help) in open {
                    if matches!(help, Help::Batches(level, _) if level == least) {
                        points.push(point);
                        points.extend(
                            (help == Help::Batches(least, true)).then(|| self.best.clone()),
                        );
                    }
                }
                self.trials.fill_to(&points, least, need)?;
            }
        }
        Ok(true)
    }
}
