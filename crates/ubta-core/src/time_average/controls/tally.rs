//! Adds up the controls of one copy of a chain, over a stretch of steps.
//!
//! Only the sums Σ φψ are kept at each step, and all outputs share them. Each h is needed only at the two ends.

use super::bound::{Bound, Part};
use super::folded::Scratch;
use super::{FAR, Feature, Hinge, Term, at_least, at_most};
use crate::model::{Shape, add_rows};
use crate::{Buffer, Isa, Lanes, Side};

/// Terms are added up over so many steps at a time, which keeps their columns in L1 cache.
const ROWS: usize = 16;

pub(crate) struct Tally<'a> {
    bound: &'a Bound,
    isa: Isa,
    side: Side,
    /// The lanes in the stretch that is open, or 0 if none is.
    width: usize,
    /// For each part, a row of lanes for each term and then for each end.
    sums: Vec<Buffer>,
    /// A row of lanes for each feature, at the start of the stretch and at its end.
    features: [Buffer; 2],
    regressors: Buffer,
    scratch: Buffer,
    folding: Scratch,
}

impl<'a> Tally<'a> {
    pub(crate) fn new(bound: &'a Bound, side: Side, isa: Isa) -> Self {
        let (features, regressors, scratch, folding) = Default::default();
        let sums = vec![Buffer::default(); bound.parts.len()];
        Self { bound, isa, side, width: 0, sums, features, regressors, scratch, folding }
    }

    /// The regressors that were last recorded.
    pub(crate) fn regressors(&self) -> &[f64] {
        &self.regressors
    }

    /// A row of lanes for each feature, where the last stretch ended.
    pub(crate) fn last_features(&self) -> &[f64] {
        &self.features[1]
    }

    /// Opens a stretch if none is open, and gives the place to record the regressors of the next `steps` steps.
    pub(crate) fn open(&mut self, lanes: &mut dyn Lanes, width: usize, steps: usize) -> &mut [f64] {
        if self.width == 0 {
            self.width = width;
            lanes
                .recorder()
                .features(self.side, self.features[0].set_len(self.bound.features * width));
            for (sums, part) in self.sums.iter_mut().zip(&self.bound.parts) {
                sums.set_len(part.controls.len() * width).fill(0.0);
            }
        }
        self.regressors.set_len(self.bound.columns * steps * width)
    }

    /// Adds the terms of those steps, once their regressors are recorded.
    pub(crate) fn add_recorded(&mut self, steps: usize) {
        let (width, len) = (self.width, steps * self.width);
        for (sums, part) in self.sums.iter_mut().zip(&self.bound.parts) {
            if let Some(folded) = &part.folded {
                let (scratch, regressors) = (&mut self.folding, &*self.regressors);
                self.isa.run(
                    #[inline(always)]
                    move || folded.add((regressors, len), scratch, &mut sums[..width]),
                );
                continue;
            }
            let columns = part.controls.features.len() + part.controls.noise.len();
            let most = ROWS * width;
            let (scratch, regressors) = (self.scratch.set_len(columns * most), &*self.regressors);
            self.isa.run(
                #[inline(always)]
                move || {
                    for start in (0..len).step_by(most) {
                        let scratch = &mut scratch[..columns * most.min(len - start)];
                        add_terms(part, (&regressors[start..], len), scratch, sums, width);
                    }
                },
            );
        }
    }

    /// Ends the stretch. Gives each part's sums: a row of lanes for each term, and then for each end.
    pub(crate) fn close(&mut self, lanes: &mut dyn Lanes) -> &[Buffer] {
        let width = std::mem::take(&mut self.width);
        lanes.recorder().features(self.side, self.features[1].set_len(self.bound.features * width));
        for (sums, part) in self.sums.iter_mut().zip(&self.bound.parts) {
            let changes = &mut sums[part.controls.terms.len() * width..];
            let scratch = self.scratch.set_len(part.controls.features.len() * width);
            let [first, last] = &self.features;
            self.isa.run(
                #[inline(always)]
                move || {
                    add_ends(part, (first, width), scratch, -1.0, changes);
                    add_ends(part, (last, width), scratch, 1.0, changes);
                },
            );
        }
        &self.sums
    }

    /// Ends the stretch, and adds each output's controls to its row of lanes.
    pub(crate) fn add_to(&mut self, lanes: &mut dyn Lanes, totals: &mut [f64]) {
        let (width, bound, isa) = (self.width, self.bound, self.isa);
        for (sums, part) in self.close(lanes).iter().zip(&bound.parts) {
            for &(output, row) in &part.outputs {
                let totals = &mut totals[output * width..][..width];
                // The other terms of a folded part have sums of 0.
                let (weights, first) =
                    (&part.controls.rows[row].weights, part.folded.as_ref().map(|own| &own.scale));
                let weights = first.into_iter().chain(&weights[usize::from(first.is_some())..]);
                let weighted = weights.zip(sums.chunks(width));
                isa.run(
                    #[inline(always)]
                    move || {
                        for (weight, sums) in weighted {
                            for (total, sum) in totals.iter_mut().zip(sums) {
                                *total += weight * sum;
                            }
                        }
                    },
                );
            }
        }
    }
}

#[inline(always)]
fn map(from: &[f64], to: &mut [f64], function: impl Fn(f64) -> f64) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = function(from);
    }
}

#[inline(always)]
fn standardise(feature: &Feature, (low, high): (f64, f64), from: &[f64], to: &mut [f64]) {
    let Feature { centre, unit, .. } = *feature;
    map(from, to, |z| at_most(at_least((z - centre) * unit, low), high));
}

#[inline(always)]
fn add_terms(
    part: &Part,
    (regressors, stride): (&[f64], usize),
    scratch: &mut [f64],
    sums: &mut [f64],
    width: usize,
) {
    let controls = &part.controls;
    let len = scratch.len() / (controls.features.len() + controls.noise.len()).max(1);
    if len == 0 {
        return;
    }
    let (features, noise) = scratch.split_at_mut(controls.features.len() * len);
    for &number in &part.stepping {
        let (feature, to) = (&controls.features[number], &mut features[number * len..][..len]);
        let range = if feature.open { (-FAR, FAR) } else { feature.range };
        standardise(
            feature,
            range,
            &regressors[(part.first_column + feature.index) * stride..],
            to,
        );
    }
    for ((own, &(centre, mean)), to) in
        controls.noise.iter().zip(&part.means).zip(noise.chunks_mut(len))
    {
        let (from, unit) = (&regressors[(part.first_noise + own.index) * stride..], own.unit);
        let square = |u: f64| ((u - centre) * unit) * ((u - centre) * unit);
        match own.shape {
            Shape::Linear => map(from, to, |u| u * unit - mean),
            Shape::Square => map(from, to, |u| square(u) - mean),
            Shape::Fourth => map(from, to, |u| square(u) * square(u) - mean),
            Shape::Capped(cap) => map(from, to, |u| at_most(u, cap) * unit - mean),
        }
    }
    for (&Term(hinge, index), sums) in controls.terms.iter().zip(sums.chunks_mut(width)) {
        let noise = &noise[index * len..][..len];
        let Some(Hinge(feature, knot)) = hinge else {
            add_rows(noise, sums, None);
            continue;
        };
        let rows = (&features[feature * len..][..len], noise);
        let first = add_products::<32>(0, rows, knot, sums);
        let first = add_products::<8>(first, rows, knot, sums);
        add_products::<1>(first, rows, knot, sums);
    }
}

/// Adds up the lanes from `first` on, `N` at a time in registers, and returns the first lane left over.
#[inline(always)]
fn add_products<const N: usize>(
    mut first: usize,
    (feature, noise): (&[f64], &[f64]),
    knot: f64,
    sums: &mut [f64],
) -> usize {
    let width = sums.len();
    for slots in sums[first..].as_chunks_mut::<N>().0 {
        let (mut sums, mut start) = (*slots, first);
        while start + N <= noise.len() {
            let (z, psi) = (&feature[start..][..N], &noise[start..][..N]);
            for lane in 0..N {
                sums[lane] += at_least(z[lane], knot) * psi[lane];
            }
            start += width;
        }
        *slots = sums;
        first += N;
    }
    first
}

#[inline(always)]
fn add_ends(
    part: &Part,
    (raw, width): (&[f64], usize),
    scratch: &mut [f64],
    sign: f64,
    changes: &mut [f64],
) {
    for (feature, to) in part.controls.features.iter().zip(scratch.chunks_mut(width)) {
        standardise(
            feature,
            feature.range,
            &raw[(part.first_feature + feature.index) * width..],
            to,
        );
    }
    let row = |Hinge(feature, _)| &scratch[feature * width..][..width];
    for (&(first, second), changes) in part.controls.ends.iter().zip(changes.chunks_mut(width)) {
        let other = second.unwrap_or(first);
        for (change, (&a, &b)) in changes.iter_mut().zip(row(first).iter().zip(row(other))) {
            let factor = if second.is_some() { at_least(b, other.1) } else { 1.0 };
            *change += sign * at_least(a, first.1) * factor;
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::super::{Controls, Noise, Row};
    use super::*;
    use crate::{Chain, Output, Process, RegressorLayout, Stream};

    struct Reflected;

    impl Chain for Reflected {
        type State = f64;
        type Noise = f64;

        fn start(&self) -> f64 {
            1.0
        }

        fn draw(&self, stream: &mut Stream) -> f64 {
            stream.normal()
        }

        fn step(&self, x: &mut f64, noise: &f64) {
            *x = (0.9 * *x + noise).abs();
        }

        fn centred_noise(&self, _: &f64, noise: &f64) -> impl Output {
            *noise
        }
    }

    #[test]
    fn a_stretch_adds_up_to_what_each_step_would_give_alone() {
        // Folded terms have factors in single precision.
        stretch_adds_up(false, 1e-10);
        stretch_adds_up(true, 100.0 * f64::from(f32::EPSILON) * 37.0);
    }

    fn stretch_adds_up(may_fold: bool, epsilon: f64) {
        const STEPS: usize = 37;
        let process = Reflected.measure_step(|&x, &noise| (x, noise));
        let layout = RegressorLayout::of(&process);
        let controls = Controls {
            source: 0,
            features: vec![Feature {
                index: 0,
                centre: 1.0,
                unit: 2.0,
                range: (-1.0, 3.0),
                open: false,
            }],
            noise: vec![Noise { index: 0, shape: Shape::Linear, unit: 0.5 }],
            terms: vec![Term(None, 0), Term(Some(Hinge(0, 0.5)), 0)],
            ends: vec![(Hinge(0, -FAR), None), (Hinge(0, 0.5), Some(Hinge(0, -0.5)))],
            rows: vec![Row { origin: layout.origins[0], weights: vec![2.0, 3.0, 5.0, 7.0] }],
            may_fold,
        };
        let z = |x: f64| (2.0 * (x - 1.0)).clamp(-1.0, 3.0);
        let h = |x: f64| 5.0 * z(x) + 7.0 * z(x).max(0.5) * z(x).max(-0.5);
        let bound = Bound::new(&[controls], &layout);
        for width in [1, 43] {
            let mut lanes = process.lanes(width, Isa::best());
            let (mut values, mut totals) = (vec![0.0; 2 * STEPS * width], vec![0.0; 2 * width]);
            lanes.draw(&mut Stream::new(1), STEPS);
            let mut tally = Tally::new(&bound, Side::Leader, Isa::best());
            let regressors = tally.open(&mut *lanes, width, STEPS);
            lanes.recorder().advance_recording(Side::Leader, 0..STEPS, &mut values, regressors);
            tally.add_recorded(STEPS);
            tally.add_to(&mut *lanes, &mut totals);
            let (states, noise) = values.split_at(STEPS * width);
            for lane in 0..width {
                let each = states.iter().zip(noise).skip(lane).step_by(width).map(|(&x, &u)| {
                    (2.0 + 3.0 * z(x).max(0.5)) * 0.5 * u + h((0.9 * x + u).abs()) - h(x)
                });
                assert_relative_eq!(totals[lane], each.sum::<f64>(), epsilon = epsilon);
                assert_eq!(totals[width + lane], 0.0);
            }
        }
    }
}
