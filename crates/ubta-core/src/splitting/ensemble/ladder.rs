//! Scores, and the bins that they sort walkers into.

use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::{Buffer, Isa, Lanes, Result, Side};

/// A number that can be read off a state. Saved plans hold these names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::splitting) enum Signal {
    /// The chain's own score.
    Own,
    /// The preview of a column, such as a comparison's margin.
    Column(usize),
    /// One of the features of its control variates.
    Feature(usize),
}

/// A weighted sum of signals.
pub(in crate::splitting) type Score = Vec<(Signal, f64)>;

/// A score, with the rising values at which its bins begin.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::splitting) struct Ladder {
    pub(in crate::splitting) score: Score,
    pub(in crate::splitting) edges: Vec<f64>,
}

/// Ladders share their lowest bin.
pub(in crate::splitting) fn bin_count(ladders: &[Ladder]) -> usize {
    1 + ladders.iter().map(|own| own.edges.len()).sum::<usize>()
}

/// They may come from a file, so this runs before every use.
pub(in crate::splitting) fn check(ladders: &[Ladder], walkers: usize) -> Result<()> {
    let sound = (bin_count(ladders)..=1 << 16).contains(&walkers);
    require(sound, "the plan's walkers", walkers, "at least one for each bin, and at most 65,536")
}

impl Ladder {
    /// Writes how many edges each score has reached.
    #[inline(always)]
    fn rungs(&self, scores: &[f64], rungs: &mut [f64]) {
        const GROUP: usize = 16;
        let reached = |score: f64, edge: f64| if score >= edge { 1.0 } else { 0.0 };
        let ((groups, rest), (slots, others)) = (scores.as_chunks::<GROUP>(), rungs.as_chunks_mut::<GROUP>());
        for (scores, slots) in groups.iter().zip(slots) {
            let mut own = [0.0; GROUP];
            for &edge in &self.edges {
                (0..GROUP).for_each(|lane| own[lane] += reached(scores[lane], edge));
            }
            *slots = own;
        }
        for (&score, rung) in rest.iter().zip(others) {
            *rung = self.edges.iter().map(|&edge| reached(score, edge)).sum();
        }
    }
}

/// Reads the signals of a block's lanes.
pub(in crate::splitting) struct Reader {
    isa: Isa,
    width: usize,
    /// A row of lanes for the chain's own score, for each column, and for each feature.
    own: Buffer,
    columns: Buffer,
    features: Buffer,
    /// For the last ladder: each lane's score, and its rung.
    pub(in crate::splitting) scores: Buffer,
    rungs: Buffer,
    /// How far up its highest ladder each lane is, as a share of that.
    heights: Buffer,
    pub(in crate::splitting) has_own: bool,
}

impl Reader {
    pub(in crate::splitting) fn new(lanes: &mut dyn Lanes, columns: usize, width: usize, isa: Isa) -> Self {
        let features = lanes.regressors().map_or(0, |own| own.layout().features());
        let [own, columns, features, scores, rungs, heights] =
            [1, columns, features, 1, 1, 1].map(|rows| Buffer::filled(rows * width, 0.0));
        Self { isa, width, own, columns, features, scores, rungs, heights, has_own: false }
    }

    pub(in crate::splitting) fn feature_count(&self) -> usize {
        self.features.len() / self.width
    }

    /// Reads at least these signals of one side.
    pub(in crate::splitting) fn read(&mut self, lanes: &mut dyn Lanes, side: Side, wanted: impl Iterator<Item = Signal> + Clone) {
        if wanted.clone().any(|own| own == Signal::Own) {
            self.has_own = lanes.cloner().scores(side, &mut self.own);
        }
        if wanted.clone().any(|own| matches!(own, Signal::Column(_))) {
            lanes.cloner().preview(side, &mut self.columns);
        }
        if !self.features.is_empty() && wanted.clone().any(|own| matches!(own, Signal::Feature(_))) {
            lanes.recorder().features(side, &mut self.features);
        }
    }

    /// A signal as it was last read. It is empty if the chain has none such.
    pub(in crate::splitting) fn row(&self, signal: Signal) -> &[f64] {
        let (rows, index) = match signal {
            Signal::Own => (&self.own, 0),
            Signal::Column(index) => (&self.columns, index),
            Signal::Feature(index) => (&self.features, index),
        };
        rows.chunks_exact(self.width).nth(index).unwrap_or_default()
    }

    /// Fills [`scores`](Self::scores) from the signals that were last read.
    pub(in crate::splitting) fn score(&mut self, score: &Score) {
        let mut scores = std::mem::take(&mut self.scores);
        scores.fill(0.0);
        for &(signal, weight) in score {
            let pairs = scores.iter_mut().zip(self.row(signal));
            self.isa.run(
                #[inline(always)]
                move || pairs.for_each(|(score, signal)| *score += weight * signal),
            );
        }
        self.scores = scores;
    }

    /// Gives each lane the bin on the ladder that either of these sides is furthest up.
    pub(super) fn sort(&mut self, lanes: &mut dyn Lanes, sides: &[Side], ladders: &[Ladder], bins: &mut [u32]) {
        bins.fill(0);
        self.heights.fill(0.0);
        for &side in sides {
            self.read(lanes, side, ladders.iter().flat_map(|own| &own.score).map(|own| own.0));
            let mut below = 0;
            for ladder in ladders {
                self.score(&ladder.score);
                let (scores, rungs, heights) = (&*self.scores, &mut *self.rungs, &mut *self.heights);
                let (unit, bins) = ((ladder.edges.len().max(1) as f64).recip(), &mut *bins);
                self.isa.run(
                    #[inline(always)]
                    move || {
                        ladder.rungs(scores, rungs);
                        for ((bin, height), &rung) in bins.iter_mut().zip(heights).zip(&*rungs) {
                            // The sum leaves a small whole number in the last bits, which takes no conversion.
                            let own = (rung + (1u64 << 52) as f64).to_bits() as u32;
                            let is_higher = rung * unit > *height;
                            *bin = if is_higher { own.wrapping_add(below) } else { *bin };
                            *height = if is_higher { rung * unit } else { *height };
                        }
                    },
                );
                below += ladder.edges.len() as u32;
            }
        }
    }
}
