//! The terms of controls that serve one output, with their coefficients folded in.
//!
//! Those terms add up to Σ θ(X)·ψ(U) over the few ψ, where each θ is a sum of hinges. A θ may be any function of the state, so it is
//! worked out in single precision, on twice the lanes. Each ψ and each product stay in double precision, and so keep their mean of 0.

use super::{Controls, FAR, Hinge, Noise, at_least, at_most};
use crate::Buffer;
use crate::model::Shape;

/// So many values of a θ stay in registers together.
const GROUP: usize = 64;

/// Room for the features of a tile, and for one θ.
pub(super) type Scratch = (Buffer<i32>, Buffer<f32>);

pub(super) struct Folded {
    features: Vec<Scaled>,
    factors: Vec<Factor>,
    /// The θ are in this unit.
    pub(super) scale: f64,
}

/// A feature that some hinge reads: a regressor times `unit` plus `shift`, within a range. No knot is then negative.
struct Scaled {
    column: usize,
    unit: f64,
    shift: f64,
    range: (f32, f32),
}

/// A θ with its ψ, which is a function of a regressor less `mean`. Unless it is a power, its `unit` is a part of θ.
struct Factor {
    column: usize,
    shape: Shape,
    centre: f64,
    unit: f64,
    mean: f64,
    constant: f32,
    /// A feature, the bits of a knot, and a coefficient.
    hinges: Vec<(usize, i32, f32)>,
}

impl Folded {
    /// For a row with these coefficients. Its features and its noise begin at these columns, and each ψ has these
    /// [means](super::bound::Part::means).
    pub(super) fn new(
        controls: &Controls,
        weights: &[f64],
        [first, first_noise]: [usize; 2],
        means: &[(f64, f64)],
    ) -> Self {
        let stepping =
            Vec::from_iter((0..controls.features.len()).filter(|&own| controls.steps_with(own)));
        let floor = |feature: usize| {
            if controls.features[feature].open { 0.0 } else { controls.features[feature].range.0 }
        };
        let scaled = |&number: &usize| {
            let own = controls.features[number];
            let range = if own.open { (-FAR, FAR) } else { (0.0, own.range.1 - floor(number)) };
            Scaled {
                column: first + own.index,
                unit: own.unit,
                shift: -own.centre * own.unit - floor(number),
                range: (range.0 as f32, range.1 as f32),
            }
        };
        // A power of the variable is taken in its units, which keeps it in range.
        let is_power = |own: &Noise| matches!(own.shape, Shape::Square | Shape::Fourth);
        let unit = |own: &Noise| if is_power(own) { 1.0 } else { own.unit };
        let terms = || {
            controls
                .terms
                .iter()
                .zip(weights)
                .map(|(term, weight)| (term, weight * unit(&controls.noise[term.1])))
        };
        let scale = terms().map(|(_, weight)| weight.abs()).fold(f64::MIN_POSITIVE, f64::max);
        let factor = |(psi, (own, &(centre, mean))): (usize, (&Noise, &(f64, f64)))| {
            let (mut constant, mut hinges) = (0.0, Vec::new());
            for (term, weight) in terms().filter(|own| own.0.1 == psi) {
                constant += weight / scale * term.0.map_or(1.0, |Hinge(feature, _)| floor(feature));
                hinges.extend(term.0.map(|Hinge(feature, knot)| {
                    let knot = if knot <= -FAR {
                        i32::MIN
                    } else {
                        bits((knot - floor(feature)).max(0.0) as f32)
                    };
                    (stepping.partition_point(|&own| own < feature), knot, (weight / scale) as f32)
                }));
            }
            let (column, mean) = (first_noise + own.index, mean / unit(own));
            Factor {
                column,
                shape: own.shape,
                centre,
                unit: own.unit,
                mean,
                constant: constant as f32,
                hinges,
            }
        };
        let factors = controls.noise.iter().zip(means).enumerate().map(factor).collect();
        Self { features: stepping.iter().map(scaled).collect(), factors, scale }
    }

    /// Adds the terms of regressors whose columns are `len` long to a row of lanes.
    #[inline(always)]
    pub(super) fn add(
        &self,
        (regressors, len): (&[f64], usize),
        scratch: &mut Scratch,
        sums: &mut [f64],
    ) {
        let (features, thetas) =
            (scratch.0.set_len(self.features.len() * len), scratch.1.set_len(len));
        let column = |own: usize| &regressors[own * len..][..len];
        for (&Scaled { column: own, unit, shift, range }, to) in
            self.features.iter().zip(features.chunks_exact_mut(len.max(1)))
        {
            for (to, &z) in to.iter_mut().zip(column(own)) {
                *to = bits(at_most(at_least(z.mul_add(unit, shift) as f32, range.0), range.1));
            }
        }
        for factor in &self.factors {
            let first = factor.evaluate::<GROUP>(0, features, thetas);
            let first = factor.evaluate::<8>(first, features, thetas);
            factor.evaluate::<1>(first, features, thetas);
            let (rows, &Factor { centre, unit, mean, .. }) =
                ((&*thetas, column(factor.column)), factor);
            let scaled = |u: f64| (u - centre) * unit;
            let square = |u: f64| scaled(u) * scaled(u);
            match factor.shape {
                Shape::Linear => add_products(rows, |u| u - mean, sums),
                Shape::Square => add_products(rows, |u| scaled(u).mul_add(scaled(u), -mean), sums),
                Shape::Fourth => add_products(rows, |u| square(u).mul_add(square(u), -mean), sums),
                Shape::Capped(cap) => add_products(rows, |u| at_most(u, cap) - mean, sums),
            }
        }
    }
}

/// A feature as a θ reads it. Against a knot that is not negative these compare as the numbers do, and more of a processor's
/// units can take the greater of two integers.
#[inline(always)]
fn bits(feature: f32) -> i32 {
    feature.to_bits().cast_signed()
}

impl Factor {
    /// Writes θ at the steps from `first` on, `N` at a time, and returns the first that is left over. `features` has a column as
    /// long for each.
    #[inline(always)]
    fn evaluate<const N: usize>(
        &self,
        mut first: usize,
        features: &[i32],
        thetas: &mut [f32],
    ) -> usize {
        let len = thetas.len();
        for slots in thetas[first..].as_chunks_mut::<N>().0 {
            let mut theta = [self.constant; N];
            for &(feature, knot, weight) in &self.hinges {
                let z = &features[feature * len + first..][..N];
                for lane in 0..N {
                    theta[lane] = f32::from_bits(z[lane].max(knot).cast_unsigned())
                        .mul_add(weight, theta[lane]);
                }
            }
            *slots = theta;
            first += N;
        }
        first
    }
}

/// Adds rows of θ·ψ to a row of lanes.
#[inline(always)]
fn add_products(rows: (&[f32], &[f64]), psi: impl Fn(f64) -> f64 + Copy, sums: &mut [f64]) {
    #[inline(always)]
    fn in_groups<const N: usize>(
        mut first: usize,
        (thetas, noise): (&[f32], &[f64]),
        psi: impl Fn(f64) -> f64,
        sums: &mut [f64],
    ) -> usize {
        let width = sums.len();
        for slots in sums[first..].as_chunks_mut::<N>().0 {
            let (mut sums, mut start) = (*slots, first);
            while start + N <= noise.len() {
                let (theta, u) = (&thetas[start..][..N], &noise[start..][..N]);
                for lane in 0..N {
                    sums[lane] = f64::from(theta[lane]).mul_add(psi(u[lane]), sums[lane]);
                }
                start += width;
            }
            *slots = sums;
            first += N;
        }
        first
    }
    let first = in_groups::<32>(0, rows, psi, sums);
    let first = in_groups::<8>(first, rows, psi, sums);
    in_groups::<1>(first, rows, psi, sums);
}
