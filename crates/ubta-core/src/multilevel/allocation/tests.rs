use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::Allocation::{self, *};
use super::Levels;
use crate::Moments;
use crate::random::chacha;

const UNBIASED: [Allocation; 6] =
    [Iid, Stratified, Systematic, Residual, Poisson, Hybrid { fixed_levels: 2 }];

const SAMPLES: usize = 80_000;

fn levels() -> Levels {
    Levels::new(&[0.55, 0.05, 0.23], 0.17, 0.4).unwrap()
}

/// The moments of the first eight levels' counts.
fn sample(mut counts: impl FnMut() -> Vec<u64>) -> Vec<Moments> {
    let all: Vec<Vec<u64>> = (0..SAMPLES).map(|_| counts()).collect();
    let column = |level| all.iter().map(move |counts| *counts.get(level).unwrap_or(&0) as f64);
    (0..8).map(|level| Moments::of(&Vec::from_iter(column(level)))).collect()
}

#[test]
fn every_count_has_the_mean_that_it_is_divided_by() {
    let (levels, mut rng) = (levels(), chacha([1; 4], 0));
    for allocation in UNBIASED.into_iter().chain([BiasedMlmc]) {
        for n in [1, 7, 1000] {
            let at = sample(|| allocation.counts(&levels, n, &mut rng));
            let beyond = sample(|| allocation.reaching(&levels, n, &mut rng));
            for (level, (at, beyond)) in (0..).zip(at.into_iter().zip(beyond)) {
                let means = [
                    allocation.mean(&levels, n, level),
                    allocation.mean_reaching(&levels, n, level),
                ];
                for (found, mean) in [at, beyond].into_iter().zip(means) {
                    assert!(
                        (found.mean() - mean).abs() <= 4.0 * found.std_error() + 1e-9,
                        "{allocation:?}, n = {n}, level {level}: {} against {mean}",
                        found.mean()
                    );
                }
            }
        }
    }
}

#[test]
fn the_means_are_the_papers() {
    let means = |allocation: Allocation| -> [f64; 4] {
        std::array::from_fn(|level| allocation.mean(&levels(), 30, level as u32))
    };
    for allocation in [Iid, Stratified, Systematic, Residual, Poisson] {
        approx::assert_relative_eq!(means(allocation)[..], [16.5, 1.5, 6.9, 3.06], epsilon = 1e-12);
    }
    let hybrid = means(Hybrid { fixed_levels: 3 });
    approx::assert_relative_eq!(hybrid[..], [17.0, 2.0, 7.0, 6.0 * 0.6], epsilon = 1e-12);
    assert_eq!(means(BiasedMlmc), [16.0, 1.0, 6.0, 3.0]);
    assert_eq!(BiasedMlmc.reaching(&levels(), 31, &mut chacha([1; 4], 0)), [31, 13, 12, 5, 2]);
}

#[test]
fn every_count_has_the_variance_of_its_scheme() {
    let (levels, n, mut rng) = (levels(), 30, chacha([2; 4], 0));
    let coin = |p: f64| p * (1.0 - p);
    let left = n as f64 - (0..20).map(|level| BiasedMlmc.mean(&levels, n, level)).sum::<f64>();
    for allocation in [Iid, Poisson, Stratified, Systematic, Residual] {
        let all = Vec::from_iter((0..SAMPLES).map(|_| allocation.counts(&levels, n, &mut rng)));
        for level in 0..8 {
            let [low, high] = [level + 1, level].map(|level| n as f64 * levels.reach(level));
            let share = high - low;
            // The level has a part of each stratum, and that stratum's point with that probability.
            let part = |j: u64| (high.min(j as f64 + 1.0) - low.max(j as f64)).max(0.0);
            let exact = match allocation {
                Iid => n as f64 * coin(share / n as f64),
                Poisson => share,
                Stratified => (0..n).map(|j| coin(part(j))).sum(),
                Systematic => coin(share.fract()),
                _ => left * coin(share.fract() / left),
            };
            let counts = all.iter().map(|counts| *counts.get(level as usize).unwrap_or(&0) as f64);
            let found = Moments::of(&Vec::from_iter(counts.map(|count| (count - share).powi(2))));
            let close = (found.mean() - exact).abs() <= 4.0 * found.std_error() + 1e-9;
            assert!(close, "{allocation:?}, level {level}: {} against {exact}", found.mean());
        }
    }
}

/// A generator that gives only zeros puts every point at the very bottom of its stratum.
#[test]
fn a_level_is_not_capped_by_the_precision_of_one_variate() {
    struct Low(u32);
    impl rand::TryRng for Low {
        type Error = std::convert::Infallible;
        fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
            self.try_next_u64().map(|word| word as u32)
        }
        fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
            self.0 = self.0.saturating_sub(1);
            Ok(if self.0 > 0 { 0 } else { u64::MAX })
        }
        fn try_fill_bytes(&mut self, _: &mut [u8]) -> Result<(), Self::Error> {
            unreachable!("levels are drawn from words")
        }
    }
    for allocation in [Stratified, Systematic] {
        assert_eq!(allocation.counts(&levels(), 1, &mut Low(300)).len(), 300);
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn counts_add_up_and_stay_near_their_means(
        weights in prop::collection::vec(1u32..9, 0..6),
        rest in prop::sample::select(vec![1e-25, 1e-6, 0.25, 0.9]),
        ratio in 1e-6..0.99,
        n in prop_oneof![1u64..40, 1u64..1 << 40],
    ) {
        let rest = if weights.is_empty() { 1.0 } else { rest };
        let total = f64::from(weights.iter().sum::<u32>());
        let head: Vec<f64> = weights.iter().map(|&w| f64::from(w) / total * (1.0 - rest)).collect();
        let (levels, mut rng) = (Levels::new(&head, rest, ratio).unwrap(), chacha([n; 4], 0));
        for allocation in [Iid, Stratified, Systematic, Residual] {
            let counts = allocation.counts(&levels, n, &mut rng);
            prop_assert_eq!(counts.iter().sum::<u64>(), n);
            prop_assert_ne!(counts.last(), Some(&0));
            for (level, &count) in (0..).zip(&counts) {
                let excess = count as f64 - n as f64 * levels.probability(level);
                match allocation {
                    Stratified => prop_assert!(excess.abs() < 2.01),
                    Systematic => prop_assert!(excess.abs() < 1.01),
                    Residual => prop_assert!(excess > -1.01),
                    _ => {}
                }
            }
        }
    }
}

/// Some of these come from `rand_distr`, and a plan's draws must outlive its versions.
#[test]
fn counts_are_pinned() {
    let digests = UNBIASED.map(|allocation| {
        let mut rng = chacha([3; 4], 0);
        let sizes = [1, 9, 40, 1000, 1 << 30].into_iter().cycle().take(1000);
        let counts = sizes.flat_map(|n| allocation.counts(&levels(), n, &mut rng));
        counts.fold(0u32, |digest, count| digest.wrapping_mul(31).wrapping_add(count as u32))
    });
    assert_eq!(digests, [1243280208, 3388873014, 1169968946, 1258360396, 697208935, 1118951408]);
}
