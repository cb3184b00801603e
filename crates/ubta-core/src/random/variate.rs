//! The variates that most chains spend their time on, as explicit vector kernels.
//!
//! Each takes all 64 bits of a word for the part that makes its tail, so an exponential is right out to
//! 44 and a normal to 9.4, beyond which lies a probability of 2⁻⁶⁴.

use std::f64::consts::{LN_2, SQRT_2};

use fearless_simd::Simd;

use super::Stream;
use crate::Result;
use crate::error::require;
use crate::math::{ATANH, TWO_64};
use crate::vector::Pack;

/// Turns `WORDS` random words into `OUT` independent variates, in every lane.
///
/// The work is cut in two, after the slowest operation, so that the caller can overlap the halves.
pub(super) trait Variate<const WORDS: usize, const OUT: usize> {
    /// What the first half hands to the second.
    type Started<S: Simd, const N: usize>: Copy;

    fn start<S: Simd, const N: usize>(&self, words: [Pack<S, N>; WORDS]) -> Self::Started<S, N>;

    fn finish<S: Simd, const N: usize>(&self, started: Self::Started<S, N>) -> [Pack<S, N>; OUT];
}

/// −ln U, half done, where U = (word + ½)/2⁶⁴.
///
/// With √2·U = 2^e·m and m in [1, 2), it is 2·atanh(s) − e·ln 2, for s = (√2 − m)/(√2 + m).
#[derive(Clone, Copy)]
pub(super) struct Logarithm<S: Simd, const N: usize> {
    s: Pack<S, N>,
    whole: Pack<S, N>,
}

impl<S: Simd, const N: usize> Logarithm<S, N> {
    #[inline(always)]
    fn start(word: Pack<S, N>) -> Self {
        let x =
            word.to_float().mul_add(word.splat(SQRT_2 / TWO_64), word.splat(0.5 * SQRT_2 / TWO_64));
        let (m, centre) = (x.mantissa(), x.splat(SQRT_2));
        Self { s: (centre - m) / (centre + m), whole: x.exponent() * x.splat(-LN_2) }
    }

    #[inline(always)]
    fn finish(self) -> Pack<S, N> {
        self.s.mul_add((self.s * self.s).horner(&ATANH), self.whole)
    }
}

/// Uniform on [−½, ½), from a word's low 52 bits.
#[inline(always)]
fn centred<S: Simd, const N: usize>(word: Pack<S, N>) -> Pack<S, N> {
    word.mantissa() - word.splat(1.5)
}

/// Exponential with mean 1.
pub(super) struct Exponential;

impl Variate<1, 1> for Exponential {
    type Started<S: Simd, const N: usize> = Logarithm<S, N>;

    #[inline(always)]
    fn start<S: Simd, const N: usize>(&self, [word]: [Pack<S, N>; 1]) -> Logarithm<S, N> {
        Logarithm::start(word)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, started: Logarithm<S, N>) -> [Pack<S, N>; 1] {
        [started.finish()]
    }
}

/// Standard normals, by Box and Muller's method.
pub(super) struct Normal;

/// √2·sin(πt/2)/t and √2·cos(πt/2) in powers of t², for |t| ≤ ½.
const SINE: [f64; 7] = [
    7.967585563362772e-8,
    -5.089250235931372e-6,
    0.00022689805134235255,
    -0.006621000189652891,
    0.1127023928582841,
    -0.9135311874994271,
    2.221441469079183,
];
const COSINE: [f64; 7] = [
    6.583583005207542e-7,
    -3.563837306438805e-5,
    0.0013000298886953307,
    -0.029505417413671225,
    0.3587428584324977,
    -1.7447160499096936,
    SQRT_2,
];

impl Variate<2, 2> for Normal {
    type Started<S: Simd, const N: usize> = (Logarithm<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(
        &self,
        [radius, angle]: [Pack<S, N>; 2],
    ) -> Self::Started<S, N> {
        (Logarithm::start(radius), angle)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(
        &self,
        (radius, angle): Self::Started<S, N>,
    ) -> [Pack<S, N>; 2] {
        // The low bits give an angle within a quarter turn, and the two highest choose the quarter.
        let radius = radius.finish().sqrt();
        let (t, top) = (centred(angle), angle.bits(1 << 63));
        let sine = t * (t * t).horner(&SINE);
        let cosine = (t * t).horner(&COSINE) ^ (angle & top);
        let swap = angle.shift_left(1);
        [radius * swap.if_below(top, sine, cosine), radius * swap.if_below(top, cosine, sine)]
    }
}

/// Squares of standard normals. Box and Muller's pair squares to E(1 ± sin φ), with E exponential and φ
/// uniform, which needs no square root and only one polynomial.
pub(super) struct SquaredNormal;

/// sin(πt)/t in powers of t², for |t| ≤ ½.
const WIDE_SINE: [f64; 9] = [
    7.697826768224191e-07,
    -2.1903497074626018e-05,
    0.0004662998161898394,
    -0.007370430505916944,
    0.0821458865731029,
    -0.5992645293189447,
    2.5501640398773007,
    -5.167712780049969,
    std::f64::consts::PI,
];

impl Variate<2, 2> for SquaredNormal {
    type Started<S: Simd, const N: usize> = (Logarithm<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(
        &self,
        [radius, angle]: [Pack<S, N>; 2],
    ) -> Self::Started<S, N> {
        (Logarithm::start(radius), centred(angle))
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, (mean, t): Self::Started<S, N>) -> [Pack<S, N>; 2] {
        let (mean, sine) = (mean.finish(), t * (t * t).horner(&WIDE_SINE));
        [mean.mul_add(sine, mean), (-mean).mul_add(sine, mean)]
    }
}

/// A mixture of exponentials, each on either side of zero, made in vectors.
///
/// ```
/// // The Laplace law.
/// let laplace = ubta_core::variate::ExponentialMixture::new(&[(0.5, 1.0), (0.5, -1.0)])?;
/// laplace.fill(&mut ubta_core::Stream::new(1), &mut [0.0; 100]);
/// # Ok::<(), ubta_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ExponentialMixture {
    first_mean: f64,
    /// Each later phase's mean, and the least word that chooses it.
    later: Vec<(u64, f64)>,
}

impl ExponentialMixture {
    /// The mixture with these phases, each a weight and a mean. A negative mean mirrors its phase.
    ///
    /// # Errors
    ///
    /// If a weight is negative, all are zero, or a number is not finite.
    pub fn new(phases: &[(f64, f64)]) -> Result<Self> {
        for &(weight, mean) in phases {
            require(weight >= 0.0, "a phase's weight", weight, "0 or more")?;
            require(mean.is_finite(), "a phase's mean", mean, "finite")?;
        }
        let total: f64 = phases.iter().map(|phase| phase.0).sum();
        require(
            total > 0.0 && total.is_finite(),
            "the sum of the weights",
            total,
            "positive and finite",
        )?;
        let mut before = 0.0;
        let mut cuts = phases.iter().filter(|phase| phase.0 > 0.0).map(|&(weight, mean)| {
            let least = (before / total * u64::MAX as f64) as u64;
            before += weight;
            (least, mean)
        });
        Ok(Self { first_mean: cuts.next().map_or(0.0, |first| first.1), later: cuts.collect() })
    }

    /// Fills `out` with independent draws.
    pub fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        if self.later.is_empty() {
            stream.source().make::<2, 1, 1>(self, out);
        } else {
            stream.source().make::<2, 2, 1>(self, out);
        }
    }
}

impl Variate<1, 1> for ExponentialMixture {
    type Started<S: Simd, const N: usize> = Logarithm<S, N>;

    #[inline(always)]
    fn start<S: Simd, const N: usize>(&self, [time]: [Pack<S, N>; 1]) -> Self::Started<S, N> {
        Logarithm::start(time)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, time: Self::Started<S, N>) -> [Pack<S, N>; 1] {
        [time.finish() * time.s.splat(self.first_mean)]
    }
}

impl Variate<2, 1> for ExponentialMixture {
    type Started<S: Simd, const N: usize> = (Logarithm<S, N>, Pack<S, N>);

    #[inline(always)]
    fn start<S: Simd, const N: usize>(
        &self,
        [time, phase]: [Pack<S, N>; 2],
    ) -> Self::Started<S, N> {
        let mut mean = phase.splat(self.first_mean);
        for &(least, next) in &self.later {
            mean = phase.if_below(phase.bits(least), mean, phase.splat(next));
        }
        (Logarithm::start(time), mean)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(
        &self,
        (time, mean): Self::Started<S, N>,
    ) -> [Pack<S, N>; 1] {
        [mean * time.finish()]
    }
}

/// The Lomax law, P(X > x) = (1 + x/scale)^−shape, made in vectors.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Lomax {
    /// With U = 2^e·c·(1 + r), where c is the centre of one of 16 cells of [1, 2), U^−power is a product of
    /// entries for the high and the low bits of e, an entry for c, and a series in r.
    high: [f64; 16],
    low: [f64; 16],
    cell: [f64; 16],
    inverse_centre: [f64; 16],
    series: [f64; 9],
    scale: f64,
    power: f64,
}

impl Lomax {
    /// The law with this shape and scale.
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
            high[bits % 16] = scale * libm::pow(libm::ldexp(1.0, 16 * (67 - bits as i32)), power);
        }
        Ok(Self {
            scale,
            power,
            high,
            low: std::array::from_fn(|bits| libm::pow(libm::ldexp(1.0, 15 - bits as i32), power)),
            cell: inverse_centre.map(|inverse| libm::pow(inverse, power)),
            inverse_centre,
            series: power_series(power),
        })
    }

    /// Fills `out` with independent draws.
    pub fn fill(&self, stream: &mut Stream, out: &mut [f64]) {
        // For a heavier tail the series is too short, and for a lighter one taking 1 away loses digits.
        if (1.0 / 64.0..=1.0).contains(&self.power) {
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
        let x = (word | word.bits(1)).to_float();
        let cell = x.shift_right(48);
        let r = x.mantissa().mul_add(cell.look_up(&self.inverse_centre), x.splat(-1.0));
        let whole = x.shift_right(56).look_up(&self.high) * x.shift_right(52).look_up(&self.low);
        (whole * cell.look_up(&self.cell), r)
    }

    #[inline(always)]
    fn finish<S: Simd, const N: usize>(&self, (factor, r): Self::Started<S, N>) -> [Pack<S, N>; 1] {
        [factor.mul_add(r.horner(&self.series), r.splat(-self.scale)).max(r.splat(0.0))]
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use approx::assert_relative_eq;
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::math::{MANTISSA, TWO_52};

    fn one<const WORDS: usize, const OUT: usize>(
        variate: &impl Variate<WORDS, OUT>,
        words: [u64; WORDS],
    ) -> [f64; OUT] {
        dispatch!(Level::new(), simd => {
            variate.finish(variate.start(words.map(|word| Pack::<_, 1>::load(simd, &[word; 8])))).map(|pack| {
                let mut values = [0.0; 8];
                pack.store(&mut values);
                values[0]
            })
        })
    }

    /// Words of every size, and the extremes.
    fn words() -> impl Iterator<Item = u64> {
        let mut stream = Stream::new(1);
        (0..20_000).map(move |index| stream.word().bits() >> (index % 64)).chain([0, 1, u64::MAX])
    }

    /// U itself is rounded, which moves its logarithm by this much.
    const ROUNDING: f64 = 2.0 * f64::EPSILON;

    fn uniform(word: u64) -> f64 {
        (word as f64 + 0.5) / TWO_64
    }

    #[test]
    fn exponentials_match_the_library_to_the_end_of_the_tail() {
        for word in words() {
            let [value] = one(&Exponential, [word]);
            assert_relative_eq!(
                value,
                -uniform(word).ln(),
                epsilon = ROUNDING,
                max_relative = ROUNDING
            );
            assert!(value >= 0.0);
        }
    }

    #[test]
    fn normals_and_their_squares_match_the_library() {
        let mut angles = Stream::new(2);
        for word in words() {
            let angle = angles.word().bits() & MANTISSA;
            let (mean, t) = (one(&Exponential, [word])[0], angle as f64 / TWO_52 - 0.5);
            let (sine, cosine) = (t * PI / 2.0).sin_cos();
            let (x, y) = ((2.0 * mean).sqrt() * sine, (2.0 * mean).sqrt() * cosine);
            for (quarter, expected) in [[x, y], [y, x], [x, -y], [-y, x]].iter().enumerate() {
                let pair = one(&Normal, [word, angle | (quarter as u64) << 62]);
                assert_relative_eq!(pair[..], expected[..], max_relative = 1e-15);
            }
            let squares = [1.0, -1.0].map(|sign| mean * (1.0 + sign * (t * PI).sin()));
            let pair = one(&SquaredNormal, [word, angle]);
            assert_relative_eq!(pair[..], squares[..], epsilon = 2e-15 * mean);
        }
    }

    #[test]
    fn lomax_variates_match_the_library_to_the_end_of_the_tail() {
        for shape in [1.0, 1.5, 7.0, 64.0] {
            let lomax = Lomax::new(shape, 3.0).unwrap();
            for word in words() {
                let [value] = one(&lomax, [word]);
                assert!(value >= 0.0);
                assert_relative_eq!(
                    value + 3.0,
                    3.0 * ((word | 1) as f64 / TWO_64).powf(-1.0 / shape),
                    max_relative = 1.5e-15
                );
            }
        }
    }
}
