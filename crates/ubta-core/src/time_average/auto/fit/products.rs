//! The sums of products that a regression needs, kept apart for each half of the runs.
//!
//! A library's matrix product picks its kernel by processor, and so rounds differently from machine to machine.
//! These sums have one order everywhere.

use super::LANES;
use super::candidates::Candidates;
use crate::{Isa, Moments};

/// The runs in each half.
pub(super) const HALF: usize = LANES / 2;

/// Products are taken over so many windows of each run at a time.
const WAITING: usize = 4;
const PART: usize = WAITING * HALF;

/// The centred sums of products of some regressors with each other and with some outputs, which are numbered after them.
#[derive(Clone)]
pub(super) struct Products {
    pub(super) count: f64,
    pub(super) regressors: usize,
    pub(super) sums: Vec<f64>,
    /// A row for each regressor, from its own column on.
    rows: Vec<f64>,
    /// Each output with itself.
    squares: Vec<f64>,
}

impl Products {
    fn new(regressors: usize, outputs: usize) -> Self {
        let columns = regressors + outputs;
        let [sums, rows, squares] = [columns, regressors * columns, outputs].map(|n| vec![0.0; n]);
        Self { count: 0.0, regressors, sums, rows, squares }
    }

    /// That of two regressors, of a regressor and an output, or of an output with itself.
    pub(super) fn at(&self, a: usize, b: usize) -> f64 {
        let raw = match a.min(b).checked_sub(self.regressors) {
            Some(output) => self.squares[output],
            None => self.rows[a.min(b) * self.sums.len() + a.max(b)],
        };
        raw - self.sums[a] * self.sums[b] / self.count
    }

    /// What is left of an output's sum of squares once these multiples of regressors are added to it.
    pub(super) fn left(&self, output: usize, weights: &[(usize, f64)]) -> f64 {
        let of = |&(a, weight): &(usize, f64)| {
            let others = weights.iter().map(|&(b, other)| other * self.at(a, b));
            weight * (2.0 * self.at(a, output) + others.sum::<f64>())
        };
        (self.at(output, output) + weights.iter().map(of).sum::<f64>()).max(0.0)
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        let add = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + b).collect();
        Self {
            count: self.count + other.count,
            regressors: self.regressors,
            sums: add(&self.sums, &other.sums),
            rows: add(&self.rows, &other.rows),
            squares: add(&self.squares, &other.squares),
        }
    }

    #[inline(always)]
    fn add(&mut self, columns: &[[f64; PART]]) {
        for (a, own) in columns.iter().enumerate() {
            self.sums[a] += dot(own, &[1.0; PART]);
            match a.checked_sub(self.regressors) {
                Some(output) => self.squares[output] += dot(own, own),
                None => {
                    let row = &mut self.rows[a * columns.len()..][..columns.len()];
                    for (product, other) in row[a..].iter_mut().zip(&columns[a..]) {
                        *product += dot(own, other);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn dot(a: &[f64; PART], b: &[f64; PART]) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3])
}

/// What the windows showed of one source's candidates and outputs.
pub(super) struct Windows<'a> {
    pub(super) candidates: &'a Candidates,
    isa: Isa,
    halves: [Products; 2],
    /// For each half, the columns whose products have not been taken yet, and how many windows they hold.
    waiting: [Vec<[f64; PART]>; 2],
    filled: usize,
    /// An output's sums are measured from this, which keeps their variance accurate.
    pub(super) origins: Vec<f64>,
    /// Each column's total in each run.
    pub(super) totals: Vec<[f64; LANES]>,
    /// The moments of each output's sums.
    pub(super) moments: Vec<Moments>,
    /// The least and the greatest value of each feature at the end of a window.
    pub(super) ranges: Vec<(f64, f64)>,
}

impl<'a> Windows<'a> {
    pub(super) fn new(candidates: &'a Candidates, isa: Isa) -> Self {
        let (regressors, outputs) = (candidates.controls.len(), candidates.outputs.len());
        let features = candidates.controls.features.iter();
        Self {
            candidates,
            isa,
            halves: [(); 2].map(|()| Products::new(regressors, outputs)),
            waiting: [(); 2].map(|()| vec![[0.0; PART]; regressors + outputs]),
            filled: 0,
            origins: Vec::new(),
            totals: vec![[0.0; LANES]; regressors + outputs],
            moments: vec![Moments::default(); outputs],
            ranges: features.map(|feature| (feature.centre, feature.centre)).collect(),
        }
    }

    /// Takes a window of each run: a row of lanes for each regressor, and one for each of the process's outputs.
    pub(super) fn add(&mut self, regressors: &[f64], sums: &[f64]) {
        let outputs = self.candidates.outputs.iter().map(|output| &sums[output * LANES..][..LANES]);
        if self.origins.is_empty() {
            self.origins = outputs.clone().map(|row| Moments::of(row).mean()).collect();
        }
        self.moments
            .iter_mut()
            .zip(outputs.clone())
            .for_each(|(all, row)| all.merge(&Moments::of(row)));
        let rows = regressors.chunks(LANES).map(|row| (row, 0.0));
        for (column, (row, origin)) in rows.chain(outputs.zip(self.origins.clone())).enumerate() {
            let row: [f64; LANES] = std::array::from_fn(|lane| row[..LANES][lane] - origin);
            self.totals[column].iter_mut().zip(row).for_each(|(total, value)| *total += value);
            for (waiting, half) in self.waiting.iter_mut().zip(row.chunks(HALF)) {
                waiting[column][self.filled * HALF..][..HALF].copy_from_slice(half);
            }
        }
        self.filled += 1;
        if self.filled == WAITING {
            self.take_products();
        }
    }

    /// Takes a row of lanes for each feature of every source.
    pub(super) fn widen(&mut self, features: &[f64]) {
        for (range, feature) in self.ranges.iter_mut().zip(&self.candidates.controls.features) {
            let row = &features[(self.candidates.first_feature + feature.index) * LANES..][..LANES];
            *range = row.iter().fold(*range, |(low, high), &z| (low.min(z), high.max(z)));
        }
    }

    fn take_products(&mut self) {
        for (half, waiting) in self.halves.iter_mut().zip(&mut self.waiting) {
            half.count += (self.filled * HALF) as f64;
            waiting.iter_mut().for_each(|column| column[self.filled * HALF..].fill(0.0));
            self.isa.run(
                #[inline(always)]
                || half.add(waiting),
            );
        }
        self.filled = 0;
    }

    /// The products of each half of the runs.
    pub(super) fn halves(&mut self) -> [Products; 2] {
        self.take_products();
        self.halves.clone()
    }
}
