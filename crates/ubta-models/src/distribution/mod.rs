//! Probability distributions that fill whole slices, with a file for each family.

mod affine;
mod atoms;
mod bernoulli;
mod beta;
mod binomial;
mod blocks;
mod constant;
mod counts;
mod discrete;
mod erlang;
mod exponential;
mod gamma;
mod geometric;
mod kaplan_meier;
mod lognormal;
mod lomax;
mod mixture;
mod negative_binomial;
mod normal;
mod poisson;
mod resampled;
mod student_t;
mod triangular;
mod truncated_normal;
mod uniform;
mod weibull;

use std::fmt;
use std::sync::Arc;

use ubta_core::{NoiseDistribution, Shape, Stream, variate};

use self::atoms::Atoms;
pub use self::blocks::{Cursors, Memory, block_length};
pub use self::kaplan_meier::KaplanMeier;
use crate::Lattice;
use crate::noise::has_third_moment;

/// As people type them, such as three times 0.333333, probabilities may miss a sum of 1 by this much.
pub(crate) const TYPED: f64 = 1e-5;

const REALS: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const NON_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

/// The distribution of a real random variable, such as a service time. It is cheap to clone.
///
/// Constructors check their parameters, so sampling cannot fail.
///
/// ```
/// let service = ubta_models::Distribution::exponential(0.5)?;
/// assert_eq!(service.mean(), 2.0);
///
/// let mut times = [0.0; 100];
/// service.fill(&mut ubta_core::Stream::new(1), &mut times);
/// assert!(times.iter().all(|&time| time >= 0.0));
/// # Ok::<(), ubta_models::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Distribution {
    family: Arc<dyn Family>,
    mean: f64,
    variance: f64,
    support: (f64, f64),
}

/// How a distribution is drawn, and what is known of it beyond its mean, variance and support.
trait Family: fmt::Debug + Send + Sync {
    fn fill(&self, stream: &mut Stream, out: &mut [f64]);

    /// Only a family with a [`memory`](Self::memory) needs to know the lanes.
    fn fill_lanes(&self, stream: &mut Stream, out: &mut [f64], _width: usize, _: &mut Cursors) {
        self.fill(stream, out);
    }

    fn memory(&self) -> Option<Memory> {
        None
    }

    fn tail_index(&self) -> f64 {
        f64::INFINITY
    }

    /// What a draw costs beyond a normal one, in draws of that.
    fn extra_cost(&self) -> u64 {
        0
    }

    fn atoms(&self) -> Atoms;

    /// Where its values lie, if it is discrete.
    fn lattice(&self) -> Option<Lattice> {
        None
    }

    /// The exact E (X − E X)⁴, if it is known.
    fn fourth_moment(&self) -> Option<f64> {
        None
    }

    /// The exact E min((X − E X)², `cap`), if it is known. The cap is positive.
    fn capped_variance(&self, _cap: f64) -> Option<f64> {
        None
    }

    /// The exact E min(X, `cap`), if it is known. The cap is within the support.
    fn capped_mean(&self, _cap: f64) -> Option<f64> {
        None
    }

    /// The shape and the scale, if it is a gamma distribution.
    fn gamma(&self) -> Option<(f64, f64)> {
        None
    }

    /// Each phase's probability and mean, if the distribution is a mixture of exponentials.
    fn phases(&self) -> &[(f64, f64)] {
        &[]
    }

    /// The variate that the distribution moves up to its least value, if it is a Lomax or a Pareto distribution.
    fn power_law(&self) -> Option<&variate::Lomax> {
        None
    }
}

/// Replaces each value by this function of it, in vectors.
#[inline(always)]
fn map(stream: &Stream, values: &mut [f64], function: impl Fn(f64) -> f64) {
    stream.isa().run(
        #[inline(always)]
        move || {
            for value in values {
                *value = function(*value);
            }
        },
    );
}

impl Distribution {
    fn of(family: impl Family + 'static, mean: f64, variance: f64, support: (f64, f64)) -> Self {
        Self { family: Arc::new(family), mean, variance, support }
    }

    pub(crate) fn lattice(&self) -> Option<Lattice> {
        self.family.lattice()
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.support.0 == self.support.1
    }

    pub(crate) fn phases(&self) -> &[(f64, f64)] {
        self.family.phases()
    }

    /// The exact E min(X, `cap`), if it is known.
    pub(crate) fn capped_mean(&self, cap: f64) -> Option<f64> {
        match self.support {
            (least, _) if cap <= least => Some(cap),
            (_, greatest) if cap >= greatest => Some(self.mean),
            _ => self.family.capped_mean(cap),
        }
    }

    pub(crate) fn capped_variance(&self, cap: f64) -> Option<f64> {
        self.family.capped_variance(cap)
    }

    /// A bound on E e^(θX), which may be infinite. It is exact for a gamma distribution and a mixture of exponentials.
    pub(crate) fn exponential_moment(&self, theta: f64) -> f64 {
        let of_gamma = |shape: f64, scale: f64| libm::pow((1.0 - theta * scale).max(0.0), -shape);
        if let Some((shape, scale)) = self.family.gamma() {
            return of_gamma(shape, scale);
        }
        if !self.phases().is_empty() {
            return self.phases().iter().map(|&(chance, mean)| chance * of_gamma(1.0, mean)).sum();
        }
        // Bennett's bound: of all distributions with this end, mean and variance, the one on two points has the greatest.
        let Self { mean, variance, support: (least, greatest), .. } = *self;
        let (end, at) = (if theta > 0.0 { greatest } else { least }, |x| libm::exp(theta * x));
        let gap = end - mean;
        match variance {
            _ if !end.is_finite() => f64::INFINITY,
            _ if gap == 0.0 || !variance.is_finite() => at(end),
            _ => {
                (variance * at(end) + gap * gap * at(mean - variance / gap))
                    / (variance + gap * gap)
            }
        }
    }

    pub(crate) fn power_law(&self) -> Option<&variate::Lomax> {
        self.family.power_law()
    }

    /// About what a draw costs beyond a normal one, in draws of that.
    #[doc(hidden)]
    pub fn extra_cost(&self) -> u64 {
        self.family.extra_cost()
    }

    /// Fills `out` with independent draws.
    pub fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        self.family.fill(stream, out);
    }

    /// The mean. It is infinite or NaN where there is none.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The variance. It is infinite or NaN where there is none.
    pub fn variance(&self) -> f64 {
        self.variance
    }

    /// The least and the greatest value that a draw can have. Either may be infinite.
    pub fn support(&self) -> (f64, f64) {
        self.support
    }

    /// The order from which moments are infinite: infinity itself if all are finite.
    pub fn tail_index(&self) -> f64 {
        self.family.tail_index()
    }
}

impl NoiseDistribution for Distribution {
    fn expectation(&self, shape: Shape) -> Option<f64> {
        let (least, greatest) = self.support();
        let (power, moment) = match shape {
            Shape::Linear => (1.0, self.mean()),
            Shape::Square => (2.0, self.variance()),
            Shape::Fourth => (4.0, self.family.fourth_moment()?),
            Shape::Capped(cap) if !(least..=greatest).contains(&cap) => return None,
            Shape::Capped(cap) => {
                (if least.is_finite() { 0.0 } else { 1.0 }, self.family.capped_mean(cap)?)
            }
        };
        (has_third_moment(power, self.tail_index()) && moment.is_finite()).then_some(moment)
    }

    /// There are a few hundred, in rising order. They reach as far into the tails as any draw can.
    fn atoms(&self) -> Vec<(f64, f64)> {
        self.family.atoms()
    }
}
