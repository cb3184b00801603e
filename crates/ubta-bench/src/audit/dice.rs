//! The random choices that make a model.

use ubta_core::rand::{RngExt, SeedableRng};

pub struct Dice(rand_chacha::ChaCha8Rng);

/// A number cut to three digits, as people write theirs.
pub fn short(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(SeedableRng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        short(self.0.random_range(low..high))
    }

    /// A positive number whose order of magnitude is uniform.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        short(self.0.random_range(low.ln()..high.ln()).exp())
    }

    /// A whole number from `low` to `high`, both included.
    pub fn whole(&mut self, low: usize, high: usize) -> usize {
        self.0.random_range(low..=high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn one_of<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.whole(0, choices.len() - 1)].clone()
    }

    /// So many positive probabilities that sum to 1.
    pub fn shares(&mut self, count: usize) -> Vec<f64> {
        let weights = Vec::from_iter((0..count).map(|_| self.between(0.2, 1.0)));
        let total: f64 = weights.iter().sum();
        weights.iter().map(|weight| weight / total).collect()
    }

    /// The chance of an event that a short run does not see, and the default budget does.
    pub fn rarity(&mut self) -> f64 {
        self.scale(3e-6, 1e-3)
    }

    /// The order of a quantile.
    pub fn order(&mut self) -> f64 {
        self.one_of(&[0.5, 0.9, 0.95, 0.99])
    }
}
