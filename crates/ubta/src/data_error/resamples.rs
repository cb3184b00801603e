//! Bootstrap resamples of a data set.

use std::sync::Arc;

use ubta_core::{Moments, Stream};
use ubta_data::wording::quoted;
use ubta_modelfile::{DataSet, Scheme, StandIn};

use crate::study::Notice;

/// Data are too skewed for the bootstrap if their variance has a smaller effective sample size than the first of these,
/// and their kurtosis is above the second. An exponential distribution's is 9.
const SKEWED: (f64, f64) = (40.0, 16.0);

/// A resample has at most so many values, so that its cost does not grow with the data.
const MOST_VALUES: usize = 1 << 15;

/// A larger data set is thinned from a sorted sample of at most this many times as many.
const OVERSAMPLING: usize = 16;

/// The numbers by which a resample is told from the others, such as its mean, standard deviation and quartiles.
pub type Features = [f64; 4];

/// Every resample is sorted, so that one random number picks nearly the same value from each. Data that come in blocks
/// keep their order instead, and are replaced a block at a time.
pub struct Resamples {
    pub data: DataSet,
    /// The data, thinned if they are many.
    base: Arc<Vec<f64>>,
    /// The chance that a resample replaces each of those, or each block of them, by a draw from the data.
    replaced: f64,
    seed: u64,
}

impl Resamples {
    pub fn new(data: DataSet, seed: u64) -> Self {
        let (values, rows) = (&data.values, data.values.len());
        let mut stream = Stream::new(seed);
        let base = match data.scheme {
            Scheme::Blocks(length) => stretches(values, length),
            Scheme::Independent | Scheme::Censored => quantiles(values, &mut stream),
        };
        // To replace a share p of m values gives their mean a variance of σ²(1 − (1 − p)²)/m. That is the
        // bootstrap's σ²/n at this p, which is 1 where m = n.
        let replaced = 1.0 - (1.0 - base.len() as f64 / rows as f64).sqrt();
        Self { base: Arc::new(base), replaced, seed: stream.word().bits(), data }
    }

    /// How many rows are replaced together. With fewer than eight blocks, resamples would all be much alike.
    fn block(&self) -> usize {
        match self.data.scheme {
            Scheme::Blocks(length) => length.min(self.base.len() as f64 / 8.0).max(1.0) as usize,
            Scheme::Independent | Scheme::Censored => 1,
        }
    }

    /// About how many independent pieces of information the data hold.
    pub fn independent_rows(&self) -> usize {
        match self.data.scheme {
            Scheme::Censored => {
                self.data.values.iter().filter(|own| own.is_sign_positive()).count()
            }
            Scheme::Independent | Scheme::Blocks(_) => self.data.values.len() / self.block(),
        }
    }

    /// The resample with this number, or with `None` the data as they are.
    fn values(&self, number: Option<usize>) -> Arc<Vec<f64>> {
        let Some(number) = number else { return Arc::clone(&self.base) };
        let (mut stream, data) =
            (Stream::new(self.seed.wrapping_add(number as u64)), &self.data.values);
        let mut values = self.base.to_vec();
        for block in values.chunks_mut(self.block()) {
            if stream.uniform() < self.replaced {
                let (before, rest) = data.split_at(stream.word().index(data.len() as u32));
                block
                    .iter_mut()
                    .zip(rest.iter().chain(before))
                    .for_each(|(slot, own)| *slot = *own);
            }
        }
        if !matches!(self.data.scheme, Scheme::Blocks(_)) {
            values.sort_unstable_by(f64::total_cmp);
        }
        Arc::new(values)
    }

    pub fn stand_in(&self, number: Option<usize>) -> StandIn {
        (self.data.clone(), self.values(number))
    }

    pub fn features(&self, number: usize) -> Features {
        let values = self.values(Some(number));
        let (moments, count) = (Moments::of(&values), values.len());
        let spread = if count > 1 { moments.variance().sqrt() } else { 0.0 };
        match self.data.scheme {
            Scheme::Independent => {
                [moments.mean(), spread, values[count / 4], values[3 * count / 4]]
            }
            Scheme::Blocks(_) => {
                let means = Vec::from_iter(
                    values.chunks(self.block().div_ceil(4)).map(|own| Moments::of(own).mean()),
                );
                let means = Moments::of(&means);
                let spread_of_means = if means.count() > 1 { means.variance().sqrt() } else { 0.0 };
                [moments.mean(), spread, spread_of_means, means.range().0]
            }
            Scheme::Censored => {
                let exact = &values[values.partition_point(|own| own.is_sign_negative())..];
                let total: f64 = values.iter().map(|own| own.abs()).sum();
                [exact.len() as f64, total, exact.iter().sum(), spread]
            }
        }
    }

    /// A warning if a few rows carry the variance. Another sample would then often have far larger ones, which no
    /// resample of this one has.
    pub fn too_skewed(&self) -> Option<Notice> {
        let (rows, carrying) =
            (self.data.values.len() as f64, Moments::of(&self.data.values).effective_count());
        // The longest of censored times are mostly bounds, which carry no probability.
        (self.data.scheme != Scheme::Censored && carrying < SKEWED.0 && rows / carrying > SKEWED.1).then(|| {
        let message = format!(
            "only about {carrying:.0} of the {rows} rows of {} account for its variance. So long a tail has larger \
             values than a log of this size usually shows, and the interval with the data's error may be too narrow, \
             above all at its upper end. Use a longer log, or a distribution that is fitted to it",
            quoted(&self.data.key)
        );
        Notice::new("skewed-data", message)
    })
    }

    /// Those of the data's sample variance, which is known less well the longer their tails are.
    pub fn degrees_of_freedom(&self) -> f64 {
        let of_rows = 2.0 * Moments::of(&self.data.values).effective_count();
        match self.data.scheme {
            Scheme::Independent => of_rows,
            Scheme::Blocks(_) => of_rows.min(self.independent_rows() as f64),
            Scheme::Censored => self.independent_rows() as f64,
        }
    }
}

/// The values in rising order, or evenly spaced quantiles of them if they are many.
fn quantiles(values: &[f64], stream: &mut Stream) -> Vec<f64> {
    let rows = values.len();
    let mut sorted = match rows <= OVERSAMPLING * MOST_VALUES {
        true => values.to_vec(),
        false => (0..OVERSAMPLING * MOST_VALUES)
            .map(|_| values[stream.word().index(rows as u32)])
            .collect(),
    };
    sorted.sort_unstable_by(f64::total_cmp);
    let kept = rows.min(MOST_VALUES) as u64;
    (0..kept).map(|at| sorted[((2 * at + 1) * sorted.len() as u64 / (2 * kept)) as usize]).collect()
}

/// The values, or evenly spaced stretches of them if they are many. Those hold enough blocks of this length for a
/// resample to replace several.
fn stretches(values: &[f64], length: f64) -> Vec<f64> {
    const STRETCHES: usize = 8;
    let kept = MOST_VALUES.max((6.0 * (values.len() as f64 * length).sqrt()) as usize);
    let parts = values.chunks(values.len().div_ceil(STRETCHES));
    parts.flat_map(|part| part.iter().take(kept.div_ceil(STRETCHES))).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_resamples_mean_varies_as_the_datas_own_does_at_any_size() {
        const RESAMPLES: usize = 400;
        for rows in [50, MOST_VALUES + 1000, 20 * MOST_VALUES] {
            let mut stream = Stream::new(1);
            let values = Arc::new(Vec::from_iter((0..rows).map(|_| stream.exponential())));
            let expected = Moments::of(&values).variance() / rows as f64;
            let resamples = Resamples::new(
                DataSet { key: String::new(), values, scheme: Scheme::Independent },
                1,
            );
            let means = Vec::from_iter((0..RESAMPLES).map(|number| resamples.features(number)[0]));
            let tolerance = 4.0 * (2.0 / RESAMPLES as f64).sqrt();
            let ratio = Moments::of(&means).variance() / expected;
            assert!((ratio - 1.0).abs() < tolerance, "{rows} rows: {ratio}");
        }
    }
}
