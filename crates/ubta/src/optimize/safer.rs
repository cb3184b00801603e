//! The nearest setting that surely meets the targets, where the chosen one may not.

use super::fresh::Fresh;
use super::score::{Check, Score};
use super::search::{Descent, Effects};
use super::space::Point;
use super::trials::{Halt, Trials};
use super::verdict::{Basis, Evidence, Verdict};
use crate::figure::Figure;
use crate::outcome::Outcome;
use crate::plain::Reading;
use ubta_parallel::Threads;

/// A setting surely meets a target if it gains what the fresh run's interval lacks, by so many standard errors.
const SURELY: f64 = 2.0;

/// If the shortest runs cannot show that, it is tried again as from an origin of this level.
const SECOND_TRY: u32 = 10;

/// The most settings that are run with the data's error.
const WITH_DATA: usize = 6;

/// Where the data do not bound a value, the next setting to try has this share of its headroom more.
const UNBOUNDED: f64 = 0.5;

/// What came of looking for such a setting.
#[derive(Clone, Debug, PartialEq)]
pub enum Safer {
    /// With its cost.
    Found(Point, f64),
    /// No setting nearby is enough, or none can be shown to be.
    NotFound,
    /// The budget or the time ran out, or the run was interrupted.
    Stopped,
}

pub struct Safety<'t, 'a> {
    pub trials: &'t mut Trials<'a>,
    pub effects: &'t mut Effects,
}

/// For each check, the slack that it can spare, or as a negative number what it lacks.
fn spare(evidence: &Evidence, checks: &[Check], basis: Basis) -> Score {
    let one = |&check: &Check| {
        let value = match (evidence.slack(check, basis), evidence.headroom(check)) {
            (None, _) => f64::NAN,
            (Some(slack), _) if slack.low >= 0.0 || basis == Basis::Simulation => slack.low,
            (Some(slack), f64::INFINITY) => {
                slack.low.max(-UNBOUNDED * slack.value.abs().max(check.scale))
            }
            // The data's error shrinks with the value, so the interval's end is taken to move in proportion.
            (Some(slack), room) => {
                -room * (-slack.low / (room + slack.value - slack.low)).min(UNBOUNDED)
            }
        };
        Reading { value, noise: 0.0 }
    };
    let cost =
        Reading { value: evidence.cost().map_or(f64::NAN, |own: Figure| own.value), noise: 0.0 };
    Score { cost, slacks: checks.iter().map(one).collect() }
}

impl Safety<'_, '_> {
    fn mend(
        &mut self,
        point: &Point,
        outcome: &Outcome,
        (basis, errors): (Basis, f64),
    ) -> Result<(Point, Option<Score>), Halt> {
        let spare =
            spare(&Evidence::new(&self.trials.space, point, outcome), &self.trials.checks, basis);
        self.trials.check_cancelled()?;
        if spare.slacks.iter().any(|own| own.value == f64::NEG_INFINITY) {
            return Ok((point.clone(), None));
        }
        let mut descent = Descent {
            trials: self.trials,
            effects: self.effects,
            origin: (point.clone(), spare),
            level: 0,
            spare: 0,
        };
        let first = descent.mend(errors)?;
        if first.1.is_some() || errors == 0.0 {
            return Ok(first);
        }
        descent.level = SECOND_TRY;
        descent.mend(errors)
    }

    /// For simulation error. The change from the chosen setting is measured on common random numbers.
    pub fn surely(&mut self, point: &Point, outcome: &Outcome) -> Safer {
        match self.mend(point, outcome, (Basis::Simulation, SURELY)) {
            Ok((found, Some(score))) if found != *point => {
                let cost = self.trials.space.price(&found).unwrap_or(score.cost.value);
                Safer::Found(found, cost)
            }
            Ok(_) => Safer::NotFound,
            Err(_) => Safer::Stopped,
        }
    }

    /// With the data's error. Each setting on the way is run as the chosen one was, until one meets every target.
    pub fn with_data_error(
        &mut self,
        point: &Point,
        outcome: &Outcome,
        (fresh, threads): (&Fresh, &Threads),
    ) -> Safer {
        let (mut point, mut outcome) = (point.clone(), outcome.clone());
        for _ in 0..WITH_DATA {
            match self.mend(&point, &outcome, (Basis::Data, 0.0)) {
                Ok((next, _)) if next != point => point = next,
                Ok(_) => break,
                Err(_) => return Safer::Stopped,
            }
            outcome = match fresh.run(&point, outcome.budget().unwrap_or(0), threads) {
                Ok(outcome) if outcome.has_data_error() && !outcome.is_partial() => outcome,
                Err(error) if !error.is_interruption() => break,
                _ => return Safer::Stopped,
            };
            let evidence = Evidence::new(&self.trials.space, &point, &outcome);
            if self
                .trials
                .checks
                .iter()
                .all(|&own| evidence.verdict(own, Basis::Data) == Verdict::Met)
            {
                return Safer::Found(
                    point.clone(),
                    evidence.cost().map_or(f64::NAN, |own| own.value),
                );
            }
        }
        Safer::NotFound
    }
}
