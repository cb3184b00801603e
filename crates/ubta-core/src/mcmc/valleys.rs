//! Whether points lie in different modes. It is a job, so that a resumed run does not evaluate a dear density again.

use super::{Position, RandomWalk};
use crate::Result;
use crate::job::{Context, Summary, Work};
use crate::pilot::{Ledger, Pilot};
use crate::summary::Cell;

/// Two points are in different modes if the log-density between them falls this far below both.
pub(super) const VALLEY: f64 = 6.0;

/// The line between them is cut into so many parts.
pub(super) const PLACES: u32 = 16;

/// Some points, and another.
type Pair<'a> = (&'a [Position], Position);

impl<F: Fn(&[f64]) -> f64 + Sync> RandomWalk<F> {
    /// For each pair, whether a valley parts its one point from every one of the others.
    pub(super) fn parted(&self, pairs: Vec<Pair>, ledger: &mut Ledger) -> Result<Vec<bool>> {
        if pairs.is_empty() {
            return Ok(Vec::new());
        }
        let work = Valleys { walk: self, pairs };
        let seen = ledger.run(Pilot::Valleys, &work, &("valleys", work.blocks()))?;
        Ok((0..work.blocks())
            .map(|own| seen.get(Cell::Pilot(own as u32), 0).mean() > 0.0)
            .collect())
    }

    fn has_valley(&self, a: &Position, b: &Position) -> bool {
        (1..PLACES).any(|place| {
            let share = f64::from(place) / f64::from(PLACES);
            let between = Vec::from_iter(a.iter().zip(b.iter()).map(|(a, b)| a + share * (b - a)));
            (self.log_density)(&between) < a.log_density.min(b.log_density) - VALLEY
        })
    }
}

struct Valleys<'a, F> {
    walk: &'a RandomWalk<F>,
    pairs: Vec<Pair<'a>>,
}

impl<F: Fn(&[f64]) -> f64 + Sync> Work for Valleys<'_, F> {
    fn blocks(&self) -> u64 {
        self.pairs.len() as u64
    }

    fn expected_steps(&self, _: u64) -> u64 {
        1
    }

    fn run(&self, block: u64, _: &mut Context) -> Result<Summary> {
        let ((others, one), mut summary) = (&self.pairs[block as usize], Summary::default());
        let is_parted = others.iter().all(|other| self.walk.has_valley(other, one));
        summary.record(Cell::Pilot(block as u32), 1, &[f64::from(is_parted)]);
        Ok(summary)
    }
}
