//! Mixtures of exponentials.

use fearless_simd::Simd;

use crate::error::require;
use crate::random::sampler::{Logarithm, Variate};
use crate::vector::Pack;
use crate::{Result, Stream};

/// A mixture of exponentials, each on either side of zero, made in vectors.
///
/// ```
/// // The Laplace distribution.
/// let laplace = ubta_core::variate::ExponentialMixture::new(&[(0.5, 1.0), (0.5, -1.0)])?;
/// laplace.fill(&mut ubta_core::Stream::new(1), &mut [0.0; 100]);
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ExponentialMixture {
    first_mean: f64,
    /// Each later phase's mean, and the least word that chooses it.
    later: Vec<(u64, f64)>,
}

impl ExponentialMixture {
    /// The mixture with these phases, each a weight and a mean. A negative mean mirrors its phase.
    ///
    /// # Errors
    ///
    /// If a weight is negative, all are zero, or a number is not finite.
    pub fn new(phases: &[(f64, f64)]) -> Result<Self> {
        for &(weight, mean) in phases {
            require(weight >= 0.0, "a phase's weight", weight, "0 or more")?;
            require(mean.is_finite(), "a phase's mean", mean, "finite")?;
        }
        let total: f64 = phases.iter().map(|phase| phase.0).sum();
        require(
            total > 0.0 && total.is_finite(),
            "the sum of the weights",
            total,
            "positive and finite",
        )?;
        let mut before = 0.0;
        let mut cuts = phases.iter().filter(|phase| phase.0 > 0.0).map(|&(weight, mean)| {
            let least = (before / total * u64::MAX as f64) as u64;
            before += weight;
            (least, mean)
        });
        Ok(Self { first_mean: cuts.next().map_or(0.0, |first| first.1), later: cuts.collect() })
    }

    /// Fills `out` with independent draws.
    pub fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        if self.later.is_empty() {
            stream.source().make::<2, 1, 1>(self, out);
        } else {
            stream.source().make::<2, 2, 1>(self, out);
        }
    }
}

impl Variate<1, 1> for ExponentialMixture {
    type Started<S: Simd, const N: usize> = Logarithm<S, N>;

    #[inline(always)]
    fn start<S: Simd, const N: usize>(&self, [time]: [Pack<S, N>; 1]) -> Self::Started<S, N> {
        Logarithm::start(time)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, time: Self::Started<S, N>) -> [Pack<S, N>; 1] {
        let time = time.finish();
        [time * time.splat(self.first_mean)]
    }
}

impl Variate<2, 1> for ExponentialMixture {
    type Started<S: Simd, const N: usize> = (Logarithm<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(
        &self,
        [time, phase]: [Pack<S, N>; 2],
    ) -> Self::Started<S, N> {
        let mut mean = phase.splat(self.first_mean);
        for &(least, next) in &self.later {
            mean = phase.if_below(phase.bits(least), mean, phase.splat(next));
        }
        (Logarithm::start(time), mean)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(
        &self,
        (time, mean): Self::Started<S, N>,
    ) -> [Pack<S, N>; 1] {
        [mean * time.finish()]
    }
}
