//! Which moments a GARCH has.

use ubta_core::Stream;

use super::Parameters;
use crate::{
    distribution::{DistributionSpec, Family},
    model::tails::{Fault, Tail},
    wording::figure,
};

/// Up to this tail index, a measure's variance is too nearly infinite for an interval.
const BARELY_FINITE: f64 = 2.25;

/// The distribution of A = (α + γ·1{U < 0})·U² + β, which multiplies the variance at each step. The long-run variance has a
/// moment of order p exactly when E A^p < 1 (Kesten 1973).
pub(super) struct Factor {
    /// The logarithms of values of A and of their weights.
    points: Vec<(f64, f64)>,
    /// The order from which the innovations' moments are infinite.
    tail_index: f64,
    /// Whether they move the variance at all.
    pub has_shocks: bool,
    /// E A, and what messages call that and A.
    pub persistence: f64,
    words: [&'static str; 2],
}

impl Factor {
    pub fn new(
        Parameters { alpha, gamma, beta, .. }: Parameters,
        spec: Option<&DistributionSpec>,
    ) -> Self {
        let weight = |u: f64| if u < 0.0 { alpha + gamma } else { alpha };
        let point = |u: f64, log_weight| (libm::log(weight(u) * u * u + beta), log_weight);
        // The trapezoid rule in t, where u = sinh t, converges geometrically and reaches far tails.
        let symmetric = |log_density: &dyn Fn(f64) -> f64, scale: f64| {
            let node = |i| {
                let t = (f64::from(i) + 0.5) / 32.0;
                point(scale * libm::sinh(t), log_density(libm::sinh(t)) + libm::log(libm::cosh(t)))
            };
            (if gamma == 0.0 { 0 } else { -32 * 300 }..32 * 300).map(node).collect()
        };
        let sampled = |spec: &DistributionSpec, values: &[f64]| {
            let (mean, sd) = (spec.distribution.mean(), spec.distribution.variance().sqrt());
            values.iter().map(|value| point((value - mean) / sd, 0.0)).collect()
        };
        let points = match spec.map(|spec| (spec, &spec.family)) {
            None | Some((_, Family::Normal)) => symmetric(&|u| -u * u / 2.0, 1.0),
            Some((_, &Family::StudentT { df })) => {
                symmetric(&|u| -(df + 1.0) / 2.0 * libm::log1p(u * u / df), (1.0 - 2.0 / df).sqrt())
            }
            Some((spec, Family::Data(sample))) => sampled(spec, sample.observations.values()),
            // Other distributions are rare here, and a fixed sample of one is close enough to warn by.
            Some((spec, Family::Poisson | Family::Other)) => {
                let mut values = vec![0.0; 1 << 17];
                spec.distribution.fill(&mut Stream::new(1), &mut values);
                sampled(spec, &values)
            }
        };
        let mut own = Self {
            points,
            tail_index: spec.map_or(f64::INFINITY, |spec| spec.distribution.tail_index()),
            has_shocks: alpha > 0.0 || gamma > 0.0,
            persistence: alpha + gamma / 2.0 + beta,
            words: ["alpha + beta", "alpha·u² + beta"],
        };
        if gamma != 0.0 {
            own.words = ["alpha + gamma/2 + beta", "(alpha + gamma·(u < 0))·u² + beta"];
            if !matches!(
                spec.map(|own| &own.family),
                None | Some(Family::Normal | Family::StudentT { .. })
            ) {
                (own.persistence, own.words[0]) =
                    (own.moment(1.0), "alpha + gamma·E(u²·(u < 0)) + beta");
            }
        }
        own
    }

    /// Why the long-run variance has no mean, if it has none.
    pub fn lacks_mean(&self) -> Option<String> {
        // Decimals that sum to 1 may fall short of it in binary.
        (self.persistence >= 1.0 - 4.0 * f64::EPSILON).then(|| {
            format!(
                "{} is {}, which is not below 1",
                self.words[0],
                figure((1e12 * self.persistence).round() / 1e12)
            )
        })
    }

    /// Whether there is a long-run distribution at all, which takes E log A < 0 (Nelson 1990).
    pub fn is_stationary(&self) -> bool {
        let terms = self.points.iter().map(|&(log, log_weight)| (log, libm::exp(log_weight)));
        terms.filter(|own| own.1 > 0.0).map(|(log, weight)| log * weight).sum::<f64>() < 0.0
    }

    /// E A^p.
    fn moment(&self, p: f64) -> f64 {
        if p.is_infinite() {
            return if self.points.iter().all(|&(log, _)| log < 0.0) { 0.0 } else { p };
        }
        if self.has_shocks && 2.0 * p >= self.tail_index {
            return f64::INFINITY;
        }
        let terms = self.points.iter().map(|&(log, log_weight)| libm::exp(p * log + log_weight));
        terms.sum::<f64>() / self.points.iter().map(|point| libm::exp(point.1)).sum::<f64>()
    }

    /// A measure that grows like this power of the long-run variance.
    pub fn judge(&self, degree: f64) -> Option<Tail> {
        let lacks = |p: f64| {
            let moment = match self.lacks_mean() {
                Some(why) if p >= 1.0 => {
                    return Some(format!("the long-run variance has no mean, since {why}"));
                }
                // A mean gives every moment up to the first.
                why if p == 0.0 || p <= 1.0 && why.is_none() => 0.0,
                _ => self.moment(p),
            };
            (moment >= 1.0).then(|| match p {
                f64::INFINITY => {
                    "it outgrows every power of the variance, whose tail is a power".to_owned()
                }
                _ => format!(
                    "returns have no moment of order {}, since E({})^{p} is {} and not below 1",
                    2.0 * p,
                    self.words[1],
                    figure(moment)
                ),
            })
        };
        gravest(degree, lacks)
    }

    /// A measure that grows like this power of one innovation.
    pub fn judge_shock(&self, degree: f64) -> Option<Tail> {
        let why = || format!("the innovations have no moment of order {}", figure(self.tail_index));
        gravest(degree, |p| (self.tail_index.is_finite() && p >= self.tail_index).then(why))
    }
}

/// The fault of a measure of this degree, given why each moment is lacking.
fn gravest(degree: f64, lacks: impl Fn(f64) -> Option<String>) -> Option<Tail> {
    let verdict = |fault, p| Some(Tail(fault, lacks(p)?));
    verdict(Fault::InfiniteMean, degree)
        .or_else(|| verdict(Fault::InfiniteVariance, 2.0 * degree))
        .or_else(|| verdict(Fault::BarelyFinite, BARELY_FINITE * degree))
}
