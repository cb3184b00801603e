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
    /// Writes how many edges each score has reached. They are compared in single precision, which takes half the time, and so
    /// are first put on the ladder's own scale.
    #[inline(always)]
    fn rungs(&self, scores: &[f64], singles: &mut [f32], rungs: &mut [u32]) {
        const AT_ONCE: usize = 8;
        let [first, last] =
            [self.edges.first(), self.edges.last()].map(|own| own.copied().unwrap_or(0.0));
        let unit = (last - first).max(first.abs() * f64::EPSILON).max(f64::MIN_POSITIVE).recip();
        let single = |score: f64| ((score - first) * unit) as f32;
        for (own, &score) in singles.iter_mut().zip(scores) {
            *own = single(score);
        }
        rungs.fill(0);
        for some in self.edges.chunks(AT_ONCE) {
            let edges: [f32; AT_ONCE] =
                std::array::from_fn(|at| some.get(at).map_or(f32::NAN, |&own| single(own)));
            for (rung, &score) in rungs.iter_mut().zip(&*singles) {
                for edge in edges {
                    *rung = rung.wrapping_add(u32::from(score >= edge));
                }
            }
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
    rungs: Vec<u32>,
    singles: Vec<f32>,
    /// How far up its highest ladder each lane is, as a share of that.
    heights: Vec<f32>,
    pub(in crate::splitting) has_own: bool,
}

impl Reader {
    pub(in crate::splitting) fn new(
        lanes: &mut dyn Lanes,
        columns: usize,
        width: usize,
        isa: Isa,
    ) -> Self {
        let layout = lanes.regressors().map(|own| own.layout()).unwrap_or_default();
        let features = layout.features() + layout.idle_features;
        let [own, columns, features, scores] =
            [1, columns, features, 1].map(|rows| Buffer::filled(rows * width, 0.0));
        let (rungs, singles, heights) = (vec![0; width], vec![0.0; width], vec![0.0; width]);
        Self { isa, width, own, columns, features, scores, rungs, singles, heights, has_own: false }
    }

    pub(in crate::splitting) fn feature_count(&self) -> usize {
        self.features.len() / self.width
    }

    /// Reads at least these signals of one side.
    pub(in crate::splitting) fn read(
        &mut self,
        lanes: &mut dyn Lanes,
        side: Side,
        wanted: impl Iterator<Item = Signal> + Clone,
    ) {
        if wanted.clone().any(|own| own == Signal::Own) {
            self.has_own = lanes.cloner().scores(side, &mut self.own);
        }
        if wanted.clone().any(|own| matches!(own, Signal::Column(_))) {
            lanes.cloner().preview(side, &mut self.columns);
        }
        if !self.features.is_empty() && wanted.clone().any(|own| matches!(own, Signal::Feature(_)))
        {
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
    pub(super) fn sort(
        &mut self,
        lanes: &mut dyn Lanes,
        sides: &[Side],
        ladders: &[Ladder],
        bins: &mut [u32],
    ) {
        bins.fill(0);
        self.heights.fill(0.0);
        for &side in sides {
            self.read(lanes, side, ladders.iter().flat_map(|own| &own.score).map(|own| own.0));
            let mut below = 0;
            for ladder in ladders {
                self.score(&ladder.score);
                let (scores, rungs, heights) =
                    (&*self.scores, &mut *self.rungs, &mut *self.heights);
                let (unit, singles, bins) =
                    ((ladder.edges.len().max(1) as f32).recip(), &mut *self.singles, &mut *bins);
                self.isa.run(
                    #[inline(always)]
                    move || {
                        ladder.rungs(scores, singles, rungs);
                        for ((bin, height), &rung) in bins.iter_mut().zip(heights).zip(&*rungs) {
                            let own = rung.cast_signed() as f32 * unit;
                            *bin = if own > *height { rung.wrapping_add(below) } else { *bin };
                            *height = if own > *height { own } else { *height };
                        }
                    },
                );
                below += ladder.edges.len() as u32;
            }
        }
    }
}
