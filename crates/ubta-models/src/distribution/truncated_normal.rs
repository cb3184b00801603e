use ubta_core::Stream;

use super::atoms::{self, Atoms};
use super::{Distribution, Family};
use crate::error::{Result, finite, positive, require};

/// The density counts as 0 where its logarithm is this far below its peak.
const NEGLIGIBLE: f64 = 45.0;

/// Integrals take Gauss and Legendre's five points on each of so many panels, which is exact to rounding.
const PANELS: u32 = 96;

/// A bound may lie so many standard deviations from the mean, if all values are beyond it.
const FARTHEST: f64 = 1e3;

/// In units of `sd` from `mean`, it lies from `low` to `high`. Where most of that is below the mean, `sd` is negative.
#[derive(Debug)]
struct TruncatedNormal {
    mean: f64,
    sd: f64,
    low: f64,
    high: f64,
    support: (f64, f64),
}

impl Distribution {
    /// The normal with this mean and standard deviation, given that it lies from `min` to `max`. Either may be infinite.
    ///
    /// # Errors
    ///
    /// Unless the mean is finite, `sd` is positive, and `min` is below `max` and within reach of the mean.
    pub fn truncated_normal(mean: f64, sd: f64, min: f64, max: f64) -> Result<Self> {
        finite("mean", mean)?;
        positive("sd", sd)?;
        let (low, high) = ((min - mean) / sd, (max - mean) / sd);
        require(low <= FARTHEST, "min", min, "at most 1,000 sd above the mean")?;
        require(high >= -FARTHEST, "max", max, "at most 1,000 sd below the mean")?;
        require(low < high, "max", max, format_args!("above min, which is {min}"))?;
        let (sd, low, high) = if -low > high { (-sd, -high, -low) } else { (sd, low, high) };
        let own = TruncatedNormal { mean, sd, low, high, support: (min, max) };
        let centre = own.mean_of(|z| z, low);
        let variance = sd * sd * own.mean_of(|z| (z - centre) * (z - centre), low);
        Ok(Self::of(own, mean + sd * centre, variance, (min, max)))
    }
}

impl TruncatedNormal {
    /// Where the density is greatest.
    fn mode(&self) -> f64 {
        self.low.max(0.0)
    }

    /// The points of a quadrature with their probabilities, for a function that may have a kink at `kink`.
    fn nodes(&self, kink: f64) -> Atoms {
        let (mode, root) = (self.mode(), (10.0f64 / 7.0).sqrt());
        let reach = (mode * mode + 2.0 * NEGLIGIBLE).sqrt();
        let (from, to) = (self.low.max(-reach), self.high.min(reach));
        let [inner, outer] = [-1.0, 1.0].map(|sign: f64| {
            ((5.0 + sign * 2.0 * root).sqrt() / 3.0, (322.0 - sign * 13.0 * 70f64.sqrt()) / 900.0)
        });
        let rule = [(-outer.0, outer.1), (-inner.0, inner.1), (0.0, 128.0 / 225.0), inner, outer];
        let (kink, mut nodes) = (kink.clamp(from, to), Vec::new());
        for (from, to) in [(from, kink), (kink, to)].into_iter().filter(|(from, to)| from < to) {
            let half = (to - from) / f64::from(2 * PANELS);
            for (panel, (x, weight)) in (0..PANELS).flat_map(|panel| rule.map(|own| (panel, own))) {
                let z = from + half * (f64::from(2 * panel + 1) + x);
                nodes.push((z, half * weight * libm::exp(-0.5 * (z - mode) * (z + mode))));
            }
        }
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        nodes.into_iter().map(|(z, weight)| (z, weight / total)).collect()
    }

    fn mean_of(&self, function: impl Fn(f64) -> f64, kink: f64) -> f64 {
        self.nodes(kink).into_iter().map(|(z, chance)| chance * function(z)).sum()
    }

    fn value(&self, z: f64) -> f64 {
        (self.mean + self.sd * z).clamp(self.support.0, self.support.1)
    }

    /// By rejection from a normal, a uniform or an exponential (Robert 1995). Each passes at least a third of the time.
    fn draw(&self, stream: &mut Stream) -> f64 {
        let (low, high, mode) = (self.low, self.high, self.mode());
        let is_narrow = (high - mode) * (high + mode) < 3.0;
        loop {
            let (z, unlikeliness) = if is_narrow {
                let z = low + (high - low) * stream.uniform();
                (z, 0.5 * (z - mode) * (z + mode))
            } else if low > 0.0 {
                let rate = f64::midpoint(low, (low * low + 4.0).sqrt());
                let z = low + stream.exponential() / rate;
                (z, 0.5 * (z - rate) * (z - rate))
            } else {
                (stream.normal(), 0.0)
            };
            if (low..=high).contains(&z)
                && (unlikeliness == 0.0 || stream.exponential() >= unlikeliness)
            {
                return z;
            }
        }
    }
}

impl Family for TruncatedNormal {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        out.iter_mut().for_each(|value| *value = self.value(self.draw(stream)));
    }

    fn extra_cost(&self) -> u64 {
        3
    }

    fn atoms(&self) -> Atoms {
        let nodes = self.nodes(self.low).into_iter();
        atoms::pooled(nodes.map(|(z, chance)| (self.value(z), chance)).collect())
    }

    fn fourth_moment(&self) -> Option<f64> {
        let centre = self.mean_of(|z| z, self.low);
        let square = |z: f64| (self.sd * (z - centre)) * (self.sd * (z - centre));
        Some(self.mean_of(|z| square(z) * square(z), self.low))
    }

    fn capped_mean(&self, cap: f64) -> Option<f64> {
        Some(self.mean_of(|z| self.value(z).min(cap), (cap - self.mean) / self.sd))
    }
}
