//! Elementary functions that vectorise, and give the same bits on every platform.
//!
//! They have no branches and no tables, so a flat loop over them under [`Isa::run`](crate::Isa::run)
//! becomes vector code. Each is within 4 ulp over its whole domain. The polynomials are Chebyshev fits.

use std::f64::consts::{LN_2, LOG2_E};

pub(crate) const TWO_52: f64 = (1u64 << 52) as f64;
pub(crate) const TWO_64: f64 = TWO_52 * 4096.0;
pub(crate) const MANTISSA: u64 = (1 << 52) - 1;
const ONE: u64 = 1f64.to_bits();
const SQRT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();

/// ln 2 − `LN_2`.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// Adding this rounds a small number to an integer, and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * TWO_52;

/// 2·atanh(s)/s in powers of s², for |s| ≤ 0.1716.
pub(crate) const ATANH: [f64; 8] = [
    0.14616585424888623,
    0.15331710618210773,
    0.18182889455674947,
    0.22222211130259878,
    0.2857142862600327,
    0.39999999999899444,
    0.666666666666667,
    2.0,
];

/// (eʳ − 1 − r)/r² in powers of r, for |r| ≤ ½ ln 2.
const EXP: [f64; 10] = [
    2.510038549551032e-8,
    2.7620088445409746e-7,
    2.7557268459997064e-6,
    2.4801521295954376e-5,
    0.00019841269863053618,
    0.0013888888917213717,
    0.008333333333330062,
    0.04166666666662413,
    0.16666666666666669,
    0.5000000000000001,
];

/// The polynomial with these coefficients, the highest power first.
#[inline(always)]
fn horner<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    let mut sum = coefficients[0];
    let mut index = 1;
    while index < N {
        sum = sum.mul_add(x, coefficients[index]);
        index += 1;
    }
    sum
}

/// −ln(x / 2^`shift`), for a positive, finite and normal `x`.
#[inline(always)]
pub(crate) fn minus_ln_scaled(x: f64, shift: f64) -> f64 {
    // x = 2^e · m with m in [√½, √2), and ln m = 2·atanh((m − 1)/(m + 1)).
    let bits = x.to_bits().wrapping_add(ONE - SQRT_HALF);
    let minus_e = (TWO_52 + 1023.0 + shift) - f64::from_bits(bits >> 52 | TWO_52.to_bits());
    let m = f64::from_bits((bits & MANTISSA).wrapping_add(SQRT_HALF));
    let s = (1.0 - m) / (1.0 + m);
    s.mul_add(horner(s * s, ATANH), minus_e * LN_2)
}

/// The natural logarithm.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let subnormal = x < f64::MIN_POSITIVE;
    let (scaled, shift) = if subnormal { (x * TWO_64, 64.0) } else { (x, 0.0) };
    let ordinary = 0.0 - minus_ln_scaled(scaled, shift);
    let from_above = if x < f64::INFINITY { ordinary } else { x };
    let from_below = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    if x > 0.0 { from_above } else { from_below }
}

/// Writes eˣ as 2ᵏ(1 + p), and returns k, as a float, and p.
#[inline(always)]
fn reduce(x: f64) -> (f64, f64) {
    let k = x.mul_add(LOG2_E, ROUNDER) - ROUNDER;
    let r = k.mul_add(-LN_2_REST, k.mul_add(-LN_2, x));
    (k, (r * r).mul_add(horner(r, EXP), r))
}

/// 2^(k + `offset`), for a whole `k` that makes it a normal number.
#[inline(always)]
fn two_to(k: f64, offset: f64) -> f64 {
    f64::from_bits((k + (ROUNDER + 1023.0 + offset)).to_bits() << 52)
}

/// The exponential, eˣ.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let (k, p) = reduce(x.clamp(-746.0, 710.0));
    // 2ᵏ itself may be out of range, so it is applied in two halves.
    let half = k.mul_add(0.5, ROUNDER) - ROUNDER;
    (1.0 + p) * two_to(half, 0.0) * two_to(k - half, 0.0)
}

/// eˣ − 1, accurate near zero too.
#[inline(always)]
pub fn exp_m1(x: f64) -> f64 {
    let (k, p) = reduce(x.clamp(-40.0, 710.0));
    let half_scale = two_to(k, -1.0);
    2.0 * half_scale.mul_add(p, half_scale - 0.5)
}
