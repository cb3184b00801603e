//! Many xoshiro256 generators side by side (Blackman and Vigna 2021).

use fearless_simd::Simd;
use rand::Rng;

use super::Word;
use crate::vector::Pack;

pub(super) const LANES: usize = 64;

/// The states, word by word, so that a loop over lanes is a loop over vectors.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Generator([[u64; LANES]; 4]);

impl Generator {
    /// The all-zero state, which xoshiro cannot leave, has probability 2⁻²⁵⁶.
    pub(super) fn seeded(source: &mut impl Rng) -> Self {
        let mut states = [[0; LANES]; 4];
        states.as_flattened_mut().fill_with(|| source.next_u64());
        Self(states)
    }

    /// Makes one variate in each of the first lanes.
    #[inline(always)]
    pub(super) fn fill_row<T, const N: usize>(
        &mut self,
        row: &mut [T],
        variate: &impl Fn([Word; N]) -> T,
    ) {
        let mut lane = 0;
        while lane < row.len().min(LANES) {
            row[lane] = variate(self.words(lane).map(Word));
            lane += 1;
        }
    }

    /// The next `N` words of one lane, as xoshiro256++ makes them.
    #[inline(always)]
    fn words<const N: usize>(&mut self, lane: usize) -> [u64; N] {
        let [s0, s1, s2, s3] = &mut self.0;
        let (mut a, mut b, mut c, mut d) = (s0[lane], s1[lane], s2[lane], s3[lane]);
        let mut words = [0; N];
        for word in &mut words {
            *word = a.wrapping_add(d).rotate_left(23).wrapping_add(a);
            (a, b, c, d) = (a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45));
        }
        (s0[lane], s1[lane], s2[lane], s3[lane]) = (a, b, c, d);
        words
    }

    /// The next `WORDS` words of each lane of a pack, from lane `first` on.
    ///
    /// These are xoshiro256+ outputs, which its authors recommend for floats: the three lowest bits are
    /// weak, so a kernel must use them as its least significant.
    #[inline(always)]
    pub(super) fn packs<S: Simd, const N: usize, const WORDS: usize>(
        &mut self,
        simd: S,
        first: usize,
    ) -> [Pack<S, N>; WORDS] {
        let [s0, s1, s2, s3] = &mut self.0;
        let (mut a, mut b) = (Pack::load(simd, &s0[first..]), Pack::load(simd, &s1[first..]));
        let (mut c, mut d) = (Pack::load(simd, &s2[first..]), Pack::load(simd, &s3[first..]));
        let mut words = [a; WORDS];
        for word in &mut words {
            *word = a.wrapping_add(d);
            (a, b, c, d) =
                (a ^ (b ^ d), a.xor3(b, c), a.xor3(c, b.shift_left(17)), (b ^ d).rotate_left(45));
        }
        a.store_bits(&mut s0[first..]);
        b.store_bits(&mut s1[first..]);
        c.store_bits(&mut s2[first..]);
        d.store_bits(&mut s3[first..]);
        words
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::{Xoshiro256Plus, Xoshiro256PlusPlus};

    use super::*;

    fn generator() -> Generator {
        Generator::seeded(&mut crate::random::chacha([1, 2, 3, 4], 5))
    }

    fn seed(lane: usize) -> [u8; 32] {
        generator().0.map(|words| words[lane].to_le_bytes()).as_flattened().try_into().unwrap()
    }

    #[test]
    fn single_lanes_match_the_reference_crate() {
        let mut generator = generator();
        for lane in 0..LANES {
            let mut reference = Xoshiro256PlusPlus::from_seed(seed(lane));
            for _ in 0..100 {
                assert_eq!(generator.words::<3>(lane), [(); 3].map(|()| reference.next_u64()));
            }
        }
    }

    #[test]
    fn packs_match_the_reference_crate() {
        let mut generator = generator();
        let mut references: Vec<_> =
            (32..48).map(|lane| Xoshiro256Plus::from_seed(seed(lane))).collect();
        for _ in 0..100 {
            let mut values = [[0; 16]; 2];
            fearless_simd::dispatch!(fearless_simd::Level::new(), simd => {
                for (pack, values) in generator.packs::<_, 2, 2>(simd, 32).iter().zip(&mut values) {
                    pack.store_bits(values);
                }
            });
            for (lane, reference) in references.iter_mut().enumerate() {
                assert_eq!(values.map(|words| words[lane]), [(); 2].map(|()| reference.next_u64()));
            }
        }
    }
}
