//! The searches. Each sees only settings and their scores.

mod descent;
mod effects;
mod race;
mod rivals;
mod rota;
mod start;

pub use self::descent::Descent;
pub use self::effects::Effects;
use super::score::{SURE, Score};
use super::space::Point;
use super::trials::{Halt, Trials};
use crate::error::{Error, Result};

/// How much of the space a choice is known to be the best of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Every setting that could cost less was tried.
    Exhaustive,
    /// Those nearby were.
    Local,
    /// The search was stopped before that.
    Stopped,
}

/// Where a search ended.
#[derive(Debug)]
pub struct Found {
    pub point: Point,
    pub extent: Extent,
    /// What the search knows of it, and the steps behind that.
    pub score: Option<(Score, u64)>,
    /// The budget of its longest ordinary run, or 0.
    pub run: u64,
    /// The settings that may be better, and were too close to rule out.
    pub close_calls: Vec<Point>,
}

/// Searches the trials' space. Once any setting has been tried, a halt gives the best so far.
pub fn search(trials: &mut Trials, effects: &mut Effects) -> Result<Result<Found, Halt>, Error> {
    let found = match start::anchor(trials)? {
        Ok((point, outcome)) if trials.space.has_rota() => {
            rota::search(trials, effects, &point, &outcome)
        }
        Ok((point, _)) => race::search(trials, point),
        Err(halt) => Err(halt),
    };
    Ok(found.or_else(|halt| {
        let point = trials.best.clone().ok_or(halt)?;
        Ok(Found::at(trials, point, Extent::Stopped))
    }))
}

impl Found {
    /// Whether the search is sure that it misses some target.
    pub fn fails(&self) -> bool {
        self.score.as_ref().is_some_and(|own| !own.0.holds_by(-SURE))
    }

    fn at(trials: &Trials, point: Point, extent: Extent) -> Self {
        let run =
            trials.records.get(&point).and_then(|own| own.run.as_ref()).map_or(0, |own| own.1);
        let steps = run + trials.level(&point).map_or(0, |own| trials.steps_to(own));
        Self {
            score: trials.score(&point).map(|own| (own.clone(), steps)),
            point,
            extent,
            run,
            close_calls: Vec::new(),
        }
    }
}
