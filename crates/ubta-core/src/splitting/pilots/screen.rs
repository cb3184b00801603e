//! Plain runs that show which columns hardly ever change.

use serde::{Deserialize, Serialize};

use super::run_blocks;
use crate::job::{Context, Summary};
use crate::pilot::Ledger;
use crate::splitting::ways::Probed;
use crate::{Buffer, Lanes, Result, Side};

pub(super) const LANES: usize = 64;

/// The lanes take so many steps at a time.
pub(super) const TILE: usize = 16;

/// The steps that each lane measures in each round. A column that stands still in most lanes of the last has an event
/// that comes about once in 25,000 steps or less.
pub(super) const ROUNDS: [u64; 3] = [1 << 8, 1 << 11, 1 << 14];

/// A column that leaves its usual value in this share of the steps is slow, and not rare.
const SLOW: f64 = 0.01;

/// What such runs saw of each column.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Screen {
    pub(super) is_still: Vec<bool>,
    /// The median of the lanes' first values.
    pub(super) usual: Vec<f64>,
    pub(super) means: Vec<f64>,
}

impl Screen {
    /// Runs rounds after this warm-up, until nothing that could be rare stands still. There is none if a value was not finite.
    pub(super) fn run(probed: &Probed, warm_up: u64, ledger: &mut Ledger) -> Result<Option<Self>> {
        let block = |_, context: &mut Context| {
            let (mut lanes, mut last) =
                (probed.process.lanes(LANES, context.isa()), Self::default());
            let mut values = Buffer::filled(probed.process.outputs() * TILE * LANES, 0.0);
            skip(&mut *lanes, warm_up, context)?;
            for length in ROUNDS {
                let mut tally = Tally::default();
                tally.measure(&mut *lanes, length, &mut values, context)?;
                last = tally.finish();
                let mut watched =
                    probed.outputs.iter().copied().chain(probed.ways.iter().map(|own| own.taken));
                if !watched.any(|column| last.is_still[column]) {
                    break;
                }
            }
            Ok(Summary::deciding(&last))
        };
        let steps = LANES as u64 * (warm_up + ROUNDS[1]);
        Ok(run_blocks(ledger, (1, steps), &("screen", warm_up), block)?.verdicts().next().flatten())
    }
}

/// Moves the leaders at least so many steps on.
pub(super) fn skip(lanes: &mut dyn Lanes, steps: u64, context: &mut Context) -> Result<()> {
    for _ in 0..steps.div_ceil(TILE as u64) {
        lanes.draw(&mut context.stream, TILE);
        lanes.advance(Side::Leader, 0..TILE, None);
        context.spend((TILE * LANES) as u64)?;
    }
    Ok(())
}

/// For each column and lane: its first value, how often it has had another, and its sum.
#[derive(Default)]
pub(super) struct Tally {
    columns: Vec<[[f64; LANES]; 3]>,
    rows: usize,
}

impl Tally {
    /// Adds at least so many steps of the leaders. `values` has room for a tile.
    pub(super) fn measure(
        &mut self,
        lanes: &mut dyn Lanes,
        steps: u64,
        values: &mut [f64],
        context: &mut Context,
    ) -> Result<()> {
        for _ in 0..steps.div_ceil(TILE as u64) {
            lanes.draw(&mut context.stream, TILE);
            lanes.advance(Side::Leader, 0..TILE, Some(values));
            self.add(values);
            context.spend((TILE * LANES) as u64)?;
        }
        Ok(())
    }

    fn add(&mut self, tile: &[f64]) {
        for (index, column) in tile.chunks_exact(TILE * LANES).enumerate() {
            let rows = column.as_chunks::<LANES>().0;
            if index == self.columns.len() {
                self.columns.push([rows[0], [0.0; LANES], [0.0; LANES]]);
            }
            let [first, changes, sums] = &mut self.columns[index];
            for row in rows {
                for lane in 0..LANES {
                    changes[lane] += if row[lane] == first[lane] { 0.0 } else { 1.0 };
                    sums[lane] += row[lane];
                }
            }
        }
        self.rows += TILE;
    }

    pub(super) fn finish(self) -> Screen {
        let (mut screen, steps) = (Screen::default(), (self.rows * LANES) as f64);
        for [mut first, changes, sums] in self.columns {
            first.sort_by(f64::total_cmp);
            let (usual, moved) =
                (first[LANES / 2], changes.iter().filter(|&&own| own > 0.0).count());
            let elsewhere = first.iter().filter(|&&own| own != usual).count() * self.rows;
            let is_seldom = elsewhere as f64 + changes.iter().sum::<f64>() < SLOW * steps;
            screen.is_still.push(2 * moved < LANES && is_seldom);
            screen.usual.push(usual);
            screen.means.push(sums.iter().sum::<f64>() / steps);
        }
        screen
    }
}
