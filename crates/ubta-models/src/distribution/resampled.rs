use std::fmt;
use std::sync::{Arc, OnceLock};

use ubta_core::{Moments, Stream};

use super::atoms::{self, Atoms};
use super::{Distribution, Family};
use crate::Lattice;
use crate::error::{Result, finite, require};

struct Resampled {
    values: Arc<Vec<f64>>,
    mean: f64,
    /// Kept, since a sweep asks at every setting and they take a sort.
    atoms: OnceLock<Atoms>,
    lattice: OnceLock<Option<Lattice>>,
}

impl Distribution {
    /// Draws from these observations with replacement, each equally likely.
    ///
    /// # Errors
    ///
    /// If there are none, or 2³² or more, or one is not finite.
    pub fn resampled(values: Vec<f64>) -> Result<Self> {
        Self::resampled_shared(Arc::new(values))
    }

    /// The same, from values that their reader keeps too.
    #[doc(hidden)]
    pub fn resampled_shared(values: Arc<Vec<f64>>) -> Result<Self> {
        let usable = !values.is_empty() && u32::try_from(values.len()).is_ok();
        require(usable, "the number of observations", values.len(), "at least 1 and below 2^32")?;
        values.iter().try_for_each(|&value| finite("an observation", value))?;
        let (moments, count) = (Moments::of(&values), values.len() as f64);
        let variance = if count > 1.0 { moments.variance() * (count - 1.0) / count } else { 0.0 };
        let resampled = Resampled {
            values,
            mean: moments.mean(),
            atoms: OnceLock::new(),
            lattice: OnceLock::new(),
        };
        Ok(Self::of(resampled, moments.mean(), variance, moments.range()))
    }
}

impl Resampled {
    fn mean_of(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.values.iter().map(|&value| function(value)).sum::<f64>() / self.values.len() as f64
    }
}

impl Family for Resampled {
    fn lattice(&self) -> Option<Lattice> {
        *self.lattice.get_or_init(|| Lattice::of_values(self.values.iter().copied()))
    }

    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        // Indices are made in vectors and looked up one by one: gathers are slower on many processors.
        let count = self.values.len() as u32;
        stream.fill(out, move |[word]| f64::from_bits(word.index(count) as u64));
        out.iter_mut().for_each(|slot| *slot = self.values[slot.to_bits() as usize]);
    }

    fn atoms(&self) -> Atoms {
        let chance = 1.0 / self.values.len() as f64;
        let pool = || {
            // Places take half the memory of values.
            let mut places = Vec::from_iter(0..self.values.len() as u32);
            let value = |&place: &u32| self.values[place as usize];
            places.sort_unstable_by(|a, b| value(a).total_cmp(&value(b)));
            atoms::pooled_in_order(places.iter().map(|place| (value(place), chance)))
        };
        self.atoms.get_or_init(pool).clone()
    }

    fn fourth_moment(&self) -> Option<f64> {
        Some(self.mean_of(|value| (value - self.mean).powi(4)))
    }

    fn capped_variance(&self, cap: f64) -> Option<f64> {
        Some(self.mean_of(|value| (value - self.mean).powi(2).min(cap)))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        Some(self.mean_of(|value| value.min(cap)))
    }
}

impl fmt::Debug for Resampled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Resampled").field("count", &self.values.len()).finish()
    }
}
