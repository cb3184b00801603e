//! Each kernel against the platform's functions, on the same words.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use fearless_simd::{Level, dispatch};

use super::*;
use crate::Stream;
use crate::math::{MANTISSA, TWO_52, TWO_64};
use crate::random::sampler::{Exponential, Normal, SquaredNormal, Variate};
use crate::vector::Pack;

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
                3.0 * (word.max(1) as f64 / TWO_64).powf(-1.0 / shape),
                max_relative = 1.5e-15
            );
        }
    }
}

#[test]
fn a_lomax_variate_does_not_depend_on_a_rare_word_in_another_lane() {
    let lomax = Lomax::new(1.5, 3.0).unwrap();
    for word in words() {
        let mut lanes = [word; 16];
        lanes[9] = 0;
        let mut values = [0.0; 16];
        dispatch!(Level::new(), simd => {
            lomax.finish(lomax.start([Pack::<_, 2>::load(simd, &lanes)]))[0].store(&mut values);
        });
        assert_eq!([values[0], values[9]], [word, 0].map(|word| one(&lomax, [word])[0]));
    }
}

#[test]
fn a_lomax_difference_is_that_of_its_variates() {
    let [first, second] =
        [(1.5, 3.0), (7.0, 1.25)].map(|(shape, scale)| Lomax::new(shape, scale).unwrap());
    let difference = LomaxDifference::new(&first, &second, 0.5).unwrap();
    for (a, b) in words().zip(words().skip(21)) {
        let ([x], [y]) = (one(&first, [a]), one(&second, [b]));
        assert_relative_eq!(
            one(&difference, [a, b])[0],
            x - y + 0.5,
            epsilon = ROUNDING * (x + y + 4.25)
        );
    }
    assert!(LomaxDifference::new(&first, &Lomax::new(0.9, 1.0).unwrap(), 0.0).is_none());
}
