//! Least squares with regressors taken in one at a time, by Cholesky's factorisation.

use super::products::Products;

/// A regressor is passed over if those before it leave less than this share of its sum of squares.
const COLLINEAR: f64 = 1e-9;

pub(super) struct Regression<'a> {
    products: &'a Products,
    pub(super) chosen: Vec<usize>,
    /// For each that was chosen, its row of the factor: over all the regressors, and over the outputs.
    rows: Vec<(Vec<f64>, Vec<f64>)>,
    /// What the chosen ones leave of each regressor's sum of squares,
    own: Vec<f64>,
    /// of its products with the outputs,
    cross: Vec<Vec<f64>>,
    /// and of each output's sum of squares.
    pub(super) left: Vec<f64>,
}

impl<'a> Regression<'a> {
    /// For the outputs in these columns, with no regressor yet.
    pub(super) fn new(products: &'a Products, outputs: &[usize]) -> Self {
        let regressors = 0..products.regressors;
        let cross = |a| outputs.iter().map(|&output| products.at(a, output)).collect();
        Self {
            products,
            chosen: Vec::new(),
            rows: Vec::new(),
            own: regressors.clone().map(|a| products.at(a, a)).collect(),
            cross: regressors.map(cross).collect(),
            left: outputs.iter().map(|&output| products.at(output, output)).collect(),
        }
    }

    fn is_new(&self, regressor: usize) -> bool {
        self.own[regressor] > COLLINEAR * self.products.at(regressor, regressor).abs()
    }

    /// Of these regressors, the one that would take the most from the outputs' sums of squares, so weighted.
    pub(super) fn best(&self, among: &[usize], weights: &[f64]) -> Option<usize> {
        let worth = |&regressor: &usize| {
            let products = self.cross[regressor].iter().zip(weights);
            let taken: f64 = products.map(|(product, weight)| product * weight * product).sum();
            (regressor, taken / self.own[regressor])
        };
        let new = among.iter().filter(|&&regressor| self.is_new(regressor));
        new.map(worth).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(regressor, _)| regressor)
    }

    /// Takes a regressor in, unless the others already span it.
    pub(super) fn add(&mut self, regressor: usize) {
        if !self.is_new(regressor) {
            return;
        }
        let pivot = self.own[regressor].sqrt();
        let mut row = Vec::from_iter((0..self.own.len()).map(|a| self.products.at(regressor, a)));
        for (earlier, _) in &self.rows {
            let factor = earlier[regressor];
            row.iter_mut().zip(earlier).for_each(|(entry, other)| *entry -= factor * other);
        }
        row.iter_mut().for_each(|entry| *entry /= pivot);
        row[regressor] = pivot;
        let shares = Vec::from_iter(self.cross[regressor].iter().map(|product| product / pivot));
        for ((own, cross), entry) in self.own.iter_mut().zip(&mut self.cross).zip(&row) {
            *own -= entry * entry;
            cross.iter_mut().zip(&shares).for_each(|(product, share)| *product -= entry * share);
        }
        self.own[regressor] = 0.0;
        for (left, share) in self.left.iter_mut().zip(&shares) {
            *left = (*left - share * share).max(0.0);
        }
        self.chosen.push(regressor);
        self.rows.push((row, shares));
    }

    /// The multiples of the first `count` regressors to add to an output, so that the least is left of it.
    pub(super) fn weights(&self, output: usize, count: usize) -> Vec<(usize, f64)> {
        let mut weights: Vec<(usize, f64)> = Vec::new();
        for (&regressor, (row, shares)) in self.chosen.iter().zip(&self.rows).take(count).rev() {
            let later: f64 = weights.iter().map(|&(other, weight)| row[other] * weight).sum();
            weights.push((regressor, -(shares[output] + later) / row[regressor]));
        }
        weights.reverse();
        weights
    }
}
