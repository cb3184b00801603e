//! The distributions of the noise that the built-in chains record for their control variates.

use std::sync::Arc;

use ubta_core::{NoiseDistribution, Shape};

use crate::Distribution;

/// A noise variable that is made of others. Its mean is 0, and no moment beyond its variance is known.
pub(crate) struct Derived<F> {
    /// NaN if it is not known.
    pub(crate) variance: f64,
    pub(crate) tail_index: f64,
    pub(crate) atoms: F,
}

/// Whether this power of a variable has a third moment, which an interval for its mean needs.
pub(crate) fn has_third_moment(power: f64, tail_index: f64) -> bool {
    3.0 * power < tail_index
}

impl<F: Fn() -> Vec<(f64, f64)> + Send + Sync> NoiseDistribution for Derived<F> {
    fn expectation(&self, shape: Shape) -> Option<f64> {
        let (power, moment) = match shape {
            Shape::Linear => (1.0, 0.0),
            Shape::Square => (2.0, self.variance),
            Shape::Fourth | Shape::Capped(_) => return None,
        };
        (has_third_moment(power, self.tail_index) && moment.is_finite()).then_some(moment)
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        (self.atoms)()
    }
}

/// The standard normal distribution.
pub(crate) fn normal() -> Distribution {
    Distribution::normal(0.0, 1.0).expect("the parameters are valid")
}

/// The distribution of U² − 1, where U is this distribution shifted and scaled to mean 0 and variance 1.
pub(crate) struct CentredSquare(pub(crate) Distribution);

impl NoiseDistribution for CentredSquare {
    fn expectation(&self, shape: Shape) -> Option<f64> {
        let (raw, variance) = (&self.0, self.0.variance());
        match shape {
            Shape::Linear => has_third_moment(2.0, raw.tail_index()).then_some(0.0),
            Shape::Square => Some(raw.expectation(Shape::Fourth)? / variance / variance - 1.0),
            Shape::Capped(cap) if cap > -1.0 => {
                Some(raw.capped_variance((cap + 1.0) * variance)? / variance - 1.0)
            }
            Shape::Capped(_) | Shape::Fourth => None,
        }
    }

    fn atoms(&self) -> Vec<(f64, f64)> {
        let (mean, variance) = (self.0.mean(), self.0.variance());
        let square = |(u, chance): (f64, f64)| ((u - mean) * (u - mean) / variance - 1.0, chance);
        self.0.atoms().into_iter().map(square).collect()
    }
}

/// The distribution of S − c·A less its mean: the work that a customer brings, less what c servers do until the next comes.
pub(crate) fn net_work(
    service: Distribution,
    arrivals: Distribution,
    servers: f64,
) -> Derived<impl Fn() -> Vec<(f64, f64)> + Send + Sync> {
    Derived {
        variance: service.variance() + servers * servers * arrivals.variance(),
        tail_index: service.tail_index().min(arrivals.tail_index()),
        // An even mixture of the two has the tails of their sum, which are what the atoms are for.
        atoms: move || {
            let part = |time: &Distribution, factor: f64| {
                let mean = time.mean();
                time.atoms().into_iter().map(move |(x, chance)| (factor * (x - mean), chance / 2.0))
            };
            part(&service, 1.0).chain(part(&arrivals, -servers)).collect()
        },
    }
}

/// The distribution of a variable with a mean of 0, whose variance depends on the state and whose tails are light.
pub(crate) fn light_tailed() -> Arc<dyn NoiseDistribution> {
    let atoms = || normal().atoms();
    Arc::new(Derived { variance: f64::NAN, tail_index: f64::INFINITY, atoms })
}
