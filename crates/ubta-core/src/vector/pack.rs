//! Explicit vectors, for the few kernels whose speed decides everything.
//!
//! A variate is one long chain of dependent operations. Left to itself the compiler works on one vector
//! at a time, and the processor waits on latency. A [`Pack`] holds several vectors and applies each
//! operation to all of them in turn, which keeps the arithmetic units full.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};

use crate::math::{MANTISSA, TWO_52};

/// Lanes in one vector. Narrower instruction sets split it.
pub(crate) const VECTOR: usize = 8;

/// `N` vectors of 64-bit lanes. Arithmetic operators read the lanes as floats, and the others as bits.
#[derive(Clone, Copy)]
pub(crate) struct Pack<S: Simd, const N: usize>([u64x8<S>; N]);

/// Applies an expression to each vector. A closure would not be sure to inline.
macro_rules! each {
    ($pack:expr, |$index:ident| $value:expr) => {{
        let mut result = $pack;
        for $index in 0..N {
            result.0[$index] = $value;
        }
        result
    }};
}

impl<S: Simd, const N: usize> Pack<S, N> {
    #[inline(always)]
    pub(crate) fn load(simd: S, words: &[u64]) -> Self {
        let words = &words[..N * VECTOR];
        each!(Self([u64x8::splat(simd, 0); N]), |i| u64x8::from_slice(
            simd,
            &words[i * VECTOR..][..VECTOR]
        ))
    }

    #[inline(always)]
    pub(crate) fn store_bits(self, words: &mut [u64]) {
        for i in 0..N {
            self.0[i].store_slice(&mut words[..N * VECTOR][i * VECTOR..][..VECTOR]);
        }
    }

    #[inline(always)]
    pub(crate) fn store(self, values: &mut [f64]) {
        for i in 0..N {
            self.float(i).store_slice(&mut values[..N * VECTOR][i * VECTOR..][..VECTOR]);
        }
    }

    #[inline(always)]
    fn simd(self) -> S {
        self.0[0].simd
    }

    /// These bits in every lane.
    #[inline(always)]
    pub(crate) fn bits(self, bits: u64) -> Self {
        Self([u64x8::splat(self.simd(), bits); N])
    }

    /// This number in every lane.
    #[inline(always)]
    pub(crate) fn splat(self, value: f64) -> Self {
        self.bits(value.to_bits())
    }

    #[inline(always)]
    fn float(self, index: usize) -> f64x8<S> {
        self.0[index].bitcast()
    }

    /// self·a + b, rounded once on every instruction set.
    #[inline(always)]
    pub(crate) fn mul_add(self, a: Self, b: Self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if const { size_of::<S::f64s>() < 32 } {
            return self.mul_add_by_lane(a, b);
        }
        each!(self, |i| self.float(i).mul_add_precise(a.float(i), b.float(i)).bitcast())
    }

    /// For processors with no fused instruction. Inlining their emulation takes minutes to compile.
    #[cfg(target_arch = "x86_64")]
    #[inline(never)]
    fn mul_add_by_lane(self, a: Self, b: Self) -> Self {
        each!(self, |i| {
            let [x, a, b]: [[f64; VECTOR]; 3] = [self, a, b].map(|pack| pack.float(i).into());
            let fused: [f64; VECTOR] =
                std::array::from_fn(|lane| x[lane].mul_add(a[lane], b[lane]));
            f64x8::simd_from(self.simd(), fused).bitcast()
        })
    }

    /// The polynomial with these coefficients, the highest power first.
    #[inline(always)]
    pub(crate) fn horner<const K: usize>(self, coefficients: &[f64; K]) -> Self {
        let mut sum = self.splat(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            sum = sum.mul_add(self, self.splat(coefficient));
        }
        sum
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        each!(self, |i| self.float(i).sqrt().bitcast())
    }

    /// The greater of two numbers, neither of them NaN or −0.
    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        each!(self, |i| self.float(i).max(other.float(i)).bitcast())
    }

    /// Whether any number is below `bound`. None may be NaN.
    #[inline(always)]
    pub(crate) fn any_below(self, bound: f64) -> bool {
        let mut least = self.float(0);
        for i in 1..N {
            least = least.min(self.float(i));
        }
        least.simd_lt(f64x8::splat(self.simd(), bound)).any_true()
    }

    /// Each word as the nearest float.
    #[inline(always)]
    pub(crate) fn to_float(self) -> Self {
        each!(self, |i| self.0[i].simd.cvt_f64_u64x8(self.0[i]).bitcast())
    }

    #[inline(always)]
    pub(crate) fn wrapping_add(self, other: Self) -> Self {
        each!(self, |i| self.0[i] + other.0[i])
    }

    #[inline(always)]
    pub(crate) fn shift_left(self, places: u32) -> Self {
        each!(self, |i| self.0[i] << places)
    }

    #[inline(always)]
    pub(crate) fn shift_right(self, places: u32) -> Self {
        each!(self, |i| self.0[i] >> places)
    }

    #[inline(always)]
    pub(crate) fn rotate_left(self, places: u32) -> Self {
        self.shift_left(places) | self.shift_right(64 - places)
    }

    /// `yes` where the word is below `bound`, and `no` elsewhere.
    #[inline(always)]
    pub(crate) fn if_below(self, bound: Self, yes: Self, no: Self) -> Self {
        each!(self, |i| self.0[i].simd_lt(bound.0[i]).select(yes.0[i], no.0[i]))
    }

    /// self ^ a ^ b, which AVX-512 does in one instruction if it is told to.
    #[inline(always)]
    pub(crate) fn xor3(self, a: Self, b: Self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = self.simd().level().as_avx512() {
            return each!(self, |i| avx512::xor3(
                token,
                self.0[i].into(),
                a.0[i].into(),
                b.0[i].into()
            )
            .simd_into(self.simd()));
        }
        self ^ a ^ b
    }

    /// e, where the number is 2^e times its [`mantissa`](Self::mantissa). It must be positive and normal.
    #[inline(always)]
    pub(crate) fn exponent(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = self.simd().level().as_avx512() {
            return each!(self, |i| avx512::exponent(token, self.float(i).into())
                .simd_into(self.simd()));
        }
        (self.shift_right(52) | self.splat(TWO_52)) - self.splat(TWO_52 + 1023.0)
    }

    /// The number in [1, 2) that has the same low 52 bits.
    #[inline(always)]
    pub(crate) fn mantissa(self) -> Self {
        self & self.bits(MANTISSA) | self.splat(1.0)
    }

    /// The entry that each word's lowest four bits point to.
    #[inline(always)]
    pub(crate) fn look_up(self, table: &[f64; 16]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(token) = self.simd().level().as_avx512() {
            return each!(self, |i| avx512::look_up(token, self.0[i].into(), table)
                .simd_into(self.simd()));
        }
        self.look_up_by_lane(table)
    }

    /// The same for a table whose size is any power of two, one lane at a time.
    #[inline(always)]
    pub(crate) fn look_up_by_lane<const K: usize>(self, table: &[f64; K]) -> Self {
        let simd = self.simd();
        each!(self, |i| {
            let mut lanes: [u64; VECTOR] = self.0[i].into();
            for lane in &mut lanes {
                *lane = table[*lane as usize % K].to_bits();
            }
            u64x8::simd_from(simd, lanes)
        })
    }
}

#[cfg(target_arch = "x86_64")]
mod avx512 {
    use std::arch::x86_64::*;

    use fearless_simd::prelude::*;
    use fearless_simd::{f64x8, kernel};

    kernel!(
        #[inline(always)]
        pub(super) fn xor3(token: Avx512, a: __m512i, b: __m512i, c: __m512i) -> __m512i {
            _mm512_ternarylogic_epi64::<0x96>(a, b, c)
        }
    );

    kernel!(
        #[inline(always)]
        pub(super) fn exponent(token: Avx512, x: __m512d) -> __m512i {
            _mm512_castpd_si512(_mm512_getexp_pd(x))
        }
    );

    kernel!(
        #[inline(always)]
        pub(super) fn look_up(token: Avx512, indices: __m512i, table: &[f64; 16]) -> __m512i {
            let low = f64x8::from_slice(token, &table[..8]);
            let high = f64x8::from_slice(token, &table[8..]);
            _mm512_castpd_si512(_mm512_permutex2var_pd(low.into(), indices, high.into()))
        }
    );
}

macro_rules! operators {
    ($($trait:ident $method:ident |$a:ident, $b:ident, $i:ident| $value:expr;)+) => {$(
        impl<S: Simd, const N: usize> $trait for Pack<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                each!($a, |$i| $value)
            }
        }
    )+};
}

operators! {
    Add add |a, b, i| (a.float(i) + b.float(i)).bitcast();
    Sub sub |a, b, i| (a.float(i) - b.float(i)).bitcast();
    Mul mul |a, b, i| (a.float(i) * b.float(i)).bitcast();
    Div div |a, b, i| (a.float(i) / b.float(i)).bitcast();
    BitAnd bitand |a, b, i| a.0[i] & b.0[i];
    BitOr bitor |a, b, i| a.0[i] | b.0[i];
    BitXor bitxor |a, b, i| a.0[i] ^ b.0[i];
}

impl<S: Simd, const N: usize> Neg for Pack<S, N> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each!(self, |i| (-self.float(i)).bitcast())
    }
}
