//! Power laws, with no logarithm.

use fearless_simd::Simd;

use crate::error::require;
use crate::random::sampler::Variate;
use crate::vector::Pack;
use crate::{Result, Stream};

/// From this word up, which is all but one in 2¹⁵, the entry for the exponent's high bits is 1.
const COMMON: f64 = (1u64 << 49) as f64;

/// The Lomax distribution, P(X > x) = (1 + x/scale)^−shape, made in vectors.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Lomax {
    /// With U = 2^e·c·(1 + r), where c is the centre of one of 16 cells of [1, 2), U^−power is a product of
    /// entries for the high and the low bits of e, an entry for c, and a series in r.
    high: [f64; 16],
    low: [f64; 16],
    cell: [f64; 16],
    inverse_centre: [f64; 16],
    /// Each entry of `low` times each of `cell`.
    low_and_cell: [f64; 256],
    series: [f64; 9],
    scale: f64,
    power: f64,
}

impl Lomax {
    /// The distribution with this shape and scale.
    ///
    /// # Errors
    ///
    /// Unless both are positive and finite.
    pub fn new(shape: f64, scale: f64) -> Result<Self> {
        require(shape > 0.0 && shape.is_finite(), "shape", shape, "a positive, finite number")?;
        require(scale > 0.0 && scale.is_finite(), "scale", scale, "a positive, finite number")?;
        let power = 1.0 / shape;
        let inverse_centre: [f64; 16] = std::array::from_fn(|cell| 32.0 / (33 + 2 * cell) as f64);
        // A word's biased exponent runs from 1023 to 1087, so its high bits from 63 to 67.
        let mut high = [0.0; 16];
        for bits in 63..=67 {
            high[bits % 16] = libm::pow(libm::ldexp(1.0, 16 * (67 - bits as i32)), power);
        }
        let low: [f64; 16] = std::array::from_fn(|bits| {
            scale * libm::pow(libm::ldexp(1.0, 15 - bits as i32), power)
        });
        let cell = inverse_centre.map(|inverse| libm::pow(inverse, power));
        Ok(Self {
            scale,
            power,
            high,
            low,
            cell,
            low_and_cell: std::array::from_fn(|bits| low[bits / 16] * cell[bits % 16]),
            inverse_centre,
            series: power_series(power),
        })
    }

    /// For a heavier tail the series is too short, and for a lighter one taking 1 away loses digits.
    fn suits_tables(&self) -> bool {
        (1.0 / 64.0..=1.0).contains(&self.power)
    }

    /// Fills `out` with independent draws.
    pub fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        if self.suits_tables() {
            // Four vectors in flight need AVX-512's registers. On whole rows, two give the same values.
            if !stream.isa().is_wide() && out.len().is_multiple_of(32) {
                return stream.source().make::<2, 1, 1>(self, out);
            }
            return stream.source().make::<4, 1, 1>(self, out);
        }
        let (power, scale) = (self.power, self.scale);
        stream.fill_exponential(out);
        stream.isa().run(
            #[inline(always)]
            move || out.iter_mut().for_each(|x| *x = scale * crate::math::exp_m1(power * *x)),
        );
    }
}

/// (1 + r)^−power for |r| ≤ 1/33, the highest power of r first.
fn power_series(power: f64) -> [f64; 9] {
    let mut taylor = [1.0; 10];
    for order in 1..10 {
        taylor[order] = taylor[order - 1] * (1.0 - power - order as f64) / order as f64;
    }
    // Taking away a multiple of the Chebyshev polynomial T₉ removes the last term at almost no loss.
    for (order, coefficient) in [(7, 576.0), (5, -432.0), (3, 120.0), (1, -9.0)] {
        taylor[order] += taylor[9] * coefficient / 256.0 / 33u64.pow(9 - order as u32) as f64;
    }
    std::array::from_fn(|index| taylor[8 - index])
}

impl Variate<1, 1> for Lomax {
    type Started<S: Simd, const N: usize> = (Pack<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(&self, [word]: [Pack<S, N>; 1]) -> Self::Started<S, N> {
        let mut x = word.to_float();
        // Without an instruction for a look-up, it is quicker to have fewer. The values are the same.
        let is_wide = size_of::<S::f64s>() == 64;
        let factor = if x.any_below(COMMON) {
            x = x.max(x.splat(1.0));
            let whole =
                x.shift_right(56).look_up(&self.high) * x.shift_right(52).look_up(&self.low);
            whole * x.shift_right(48).look_up(&self.cell)
        } else if is_wide {
            x.shift_right(52).look_up(&self.low) * x.shift_right(48).look_up(&self.cell)
        } else {
            x.shift_right(48).look_up_by_lane(&self.low_and_cell)
        };
        let inverse_centre = match is_wide {
            true => x.shift_right(48).look_up(&self.inverse_centre),
            false => x.splat(1.0) / (x & x.bits(0xf << 48) | x.splat(33.0 / 32.0)),
        };
        (factor, x.mantissa().mul_add(inverse_centre, x.splat(-1.0)))
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, (factor, r): Self::Started<S, N>) -> [Pack<S, N>; 1] {
        [factor.mul_add(r.horner(&self.series), r.splat(-self.scale)).max(r.splat(0.0))]
    }
}

/// One Lomax variate less another, plus a constant, in one pass.
#[derive(Clone, Debug)]
pub struct LomaxDifference {
    first: Lomax,
    second: Lomax,
    /// The constant, with the scales that the two would each take away.
    offset: f64,
}

impl LomaxDifference {
    /// The distribution of `first` − `second` + `shift`, if both shapes are from 1 to 64.
    pub fn new(first: &Lomax, second: &Lomax, shift: f64) -> Option<Self> {
        let offset = shift - first.scale + second.scale;
        let usable = first.suits_tables() && second.suits_tables();
        usable.then(|| Self { first: first.clone(), second: second.clone(), offset })
    }

    /// Fills `out` with independent draws.
    pub fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        stream.source().make::<2, 2, 1>(self, out);
    }
}

impl Variate<2, 1> for LomaxDifference {
    type Started<S: Simd, const N: usize> = [(Pack<S, N>, Pack<S, N>); 2];

    #[inline(always)]
    fn start<S: Simd, const N: usize>(&self, [a, b]: [Pack<S, N>; 2]) -> Self::Started<S, N> {
        [self.first.start([a]), self.second.start([b])]
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(
        &self,
        [(a, r), (b, s)]: Self::Started<S, N>,
    ) -> [Pack<S, N>; 1] {
        let first = a.mul_add(r.horner(&self.first.series), r.splat(self.offset));
        [(-b).mul_add(s.horner(&self.second.series), first)]
    }
}
