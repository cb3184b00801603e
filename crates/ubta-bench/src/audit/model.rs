//! What a family knows of a model that it has drawn.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

/// A measure with its exact value.
#[derive(Clone)]
pub struct Known {
    pub formula: String,
    pub exact: f64,
    /// Whether it is the mean of its formula, so that a term can be added.
    pub is_mean: bool,
    /// Whether a warning or a refusal is fair.
    pub is_hard: bool,
    /// The number of the interval of a schedule that it is for, if it is not for the whole cycle.
    pub interval: Option<usize>,
    /// The kind of option that it prices, and the tight precision that half of its runs then ask for.
    pub payoff: Option<(&'static str, f64)>,
    /// The loose and the tight precision to ask for, in place of the usual ones.
    pub precisions: Option<[f64; 2]>,
}

impl Known {
    pub fn mean(formula: impl Into<String>, exact: f64) -> Self {
        Self {
            formula: formula.into(),
            exact,
            is_mean: true,
            is_hard: false,
            interval: None,
            payoff: None,
            precisions: None,
        }
    }

    /// The probability of a condition. It is hard if the condition, or its opposite, is rare.
    pub fn chance(formula: impl Into<String>, exact: f64) -> Self {
        Self::mean(formula, exact).hard_if(exact.min(1.0 - exact) < RARE)
    }

    /// A quantile or a formula of means.
    pub fn other(formula: impl Into<String>, exact: f64) -> Self {
        Self { is_mean: false, ..Self::mean(formula, exact) }
    }

    pub fn hard_if(self, is_hard: bool) -> Self {
        Self { is_hard: self.is_hard || is_hard, ..self }
    }
}

/// A measure that rests on an event with less than this chance may need more than the default budget.
pub const RARE: f64 = 2e-3;

/// Two values of a key, of which the second is the model's own.
pub struct Sweep {
    pub key: &'static str,
    pub values: [f64; 2],
    /// The model's measures, in their order, at the first value.
    pub before: Vec<Known>,
}

#[derive(Default)]
pub struct Model {
    /// The model file, up to its measures.
    pub table: String,
    pub measures: Vec<Known>,
    /// A term that is 0 but for a rare event.
    pub rare: Option<Known>,
    pub sweep: Option<Sweep>,
    /// Whether a warning or a refusal is fair, whatever the measure.
    pub is_hard: bool,
}

/// P(Z ≤ z) for a standard normal Z.
pub fn normal_below(z: f64) -> f64 {
    Normal::standard().cdf(z)
}

pub fn normal_quantile(order: f64) -> f64 {
    Normal::standard().inverse_cdf(order)
}

/// E max(Z − z, 0).
pub fn normal_excess(z: f64) -> f64 {
    Normal::standard().pdf(z) - z * normal_below(-z)
}

/// The mean, mean square, variance and a quantile of a normal variable, and its mean excess over a threshold.
pub fn of_normal(x: &str, (mean, sd): (f64, f64), order: f64) -> Vec<Known> {
    let z = normal_quantile(order);
    let threshold = mean + sd * z;
    vec![
        Known::mean(x, mean),
        Known::mean(format!("{x}^2"), mean * mean + sd * sd),
        Known::mean(format!("max({x} - {threshold:?}, 0)"), sd * normal_excess(z)),
        Known::other(format!("quantile({x}, {order})"), threshold),
        Known::other(format!("mean(({x} - {mean:?})^2) - mean({x} - {mean:?})^2"), sd * sd),
    ]
}

/// That a normal variable is so high as it is with this chance.
pub fn normal_tail(x: &str, (mean, sd): (f64, f64), chance: f64) -> Known {
    Known::chance(format!("{x} > {:?}", mean - sd * normal_quantile(chance)), chance)
}

/// A normal variable's expected shortfall, and then that and its quantile given that it is above its mean.
pub fn tails_of_normal(x: &str, (mean, sd): (f64, f64), order: f64) -> Vec<Known> {
    let shortfall =
        |order: f64| mean + sd * Normal::standard().pdf(normal_quantile(order)) / (1.0 - order);
    let (given, upper) = (format!("given={x} > {mean:?}"), 0.5 + order / 2.0);
    vec![
        Known::other(format!("expected_shortfall({x}, {order})"), shortfall(order)),
        Known::other(format!("expected_shortfall({x}, {order}, {given})"), shortfall(upper)),
        Known::other(
            format!("quantile({x}, {order}, {given})"),
            mean + sd * normal_quantile(upper),
        ),
    ]
}
