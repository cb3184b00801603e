//! Many xoshiro256++ generators side by side (Blackman and Vigna 2021).

use rand::Rng;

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

    /// The next `N` words of one lane.
    #[inline(always)]
    pub(super) fn words<const N: usize>(&mut self, lane: usize) -> [u64; N] {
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
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn every_lane_matches_the_reference_crate() {
        let mut generator = Generator::seeded(&mut crate::random::chacha([1, 2, 3, 4], 5));
        for lane in 0..LANES {
            let state = generator.0.map(|words| words[lane].to_le_bytes());
            let mut reference =
                Xoshiro256PlusPlus::from_seed(state.as_flattened().try_into().unwrap());
            for _ in 0..100 {
                assert_eq!(generator.words::<3>(lane), [(); 3].map(|()| reference.next_u64()));
            }
        }
    }
}
