//! The laws of a stream's variates, and the independence of lanes and blocks.

use std::sync::Mutex;

use rand::RngExt;
use statrs::distribution::{ChiSquared, ContinuousCDF, Exp, Laplace, Normal};
use ubta_core::time_average::Plan;
use ubta_core::variate::ExponentialMixture;
use ubta_core::{Chain, Isa, Serial, Stream};

use crate::support::Recursion;

type Fill = fn(&mut Stream, &mut [f64]);
type Cdf = Box<dyn Fn(f64) -> f64>;

/// Each way to fill a slice, with the function that should make its values uniform.
fn variates() -> Vec<(&'static str, Fill, Cdf)> {
    fn cdf(law: impl ContinuousCDF<f64, f64> + 'static) -> Cdf {
        Box::new(move |x| law.cdf(x))
    }
    let laplace: Fill = |stream, out| {
        ExponentialMixture::new(&[(1.0, 2.0), (0.0, 9.0), (1.0, -2.0)]).unwrap().fill(stream, out)
    };
    let exponential = Exp::new(1.0).unwrap();
    vec![
        ("uniform", |stream, out| stream.fill(out, |[word]| word.uniform()), Box::new(|x| x)),
        (
            "word exponential",
            |stream, out| stream.fill(out, |[word]| word.exponential()),
            cdf(exponential),
        ),
        ("exponential", Stream::fill_exponential, cdf(exponential)),
        ("normal", Stream::fill_normal, cdf(Normal::standard())),
        ("single normal", |stream, out| out.fill_with(|| stream.normal()), cdf(Normal::standard())),
        ("squared normal", Stream::fill_squared_normal, cdf(ChiSquared::new(1.0).unwrap())),
        ("mixture", laplace, cdf(Laplace::new(0.0, 2.0).unwrap())),
    ]
}

/// Pearson's statistic for equally likely cells, in standard deviations from its mean.
fn chi_square_score(cells: usize, draws: impl Iterator<Item = usize>) -> f64 {
    let mut counts = vec![0.0; cells];
    draws.for_each(|cell| counts[cell] += 1.0);
    let expected = counts.iter().sum::<f64>() / cells as f64;
    let statistic: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    (statistic - (cells - 1) as f64) / (2.0 * (cells - 1) as f64).sqrt()
}

fn cell(uniform: f64, cells: usize) -> usize {
    ((uniform * cells as f64) as usize).min(cells - 1)
}

#[test]
fn variates_fit_their_laws_alone_and_in_pairs() {
    for (name, fill, cdf) in variates() {
        let (mut values, mut stream) = (vec![0.0; 400_000], Stream::new(1));
        values.chunks_mut(1000).for_each(|chunk| fill(&mut stream, chunk));
        let uniforms: Vec<f64> = values.into_iter().map(cdf).collect();
        let score = chi_square_score(1000, uniforms.iter().map(|&u| cell(u, 1000)));
        assert!(score.abs() < 4.0, "{name}: {score}");
        // Neighbouring lanes, the two halves of a Box–Muller pair, and one lane's successive values.
        for lag in [1, 8, 16, 32, 64, 128] {
            let pairs =
                uniforms.chunks_exact(2 * lag).flat_map(|chunk| chunk.iter().zip(&chunk[lag..]));
            let score = chi_square_score(900, pairs.map(|(&a, &b)| 30 * cell(a, 30) + cell(b, 30)));
            assert!(score.abs() < 4.0, "{name} at lag {lag}: {score}");
        }
    }
}

#[test]
fn the_normal_tail_has_its_mass() {
    let (mut stream, mut values) = (Stream::new(1), vec![0.0; 10_000]);
    let mut beyond = 0;
    for _ in 0..5000 {
        stream.fill_normal(&mut values);
        beyond += values.iter().filter(|x| x.abs() > 4.5).count();
    }
    let expected = 5e7 * 2.0 * Normal::standard().sf(4.5);
    assert!(
        (beyond as f64 - expected).abs() < 4.0 * expected.sqrt(),
        "{beyond} against {expected}"
    );
}

#[test]
fn every_instruction_set_gives_the_same_variates_at_every_length() {
    for (name, fill, _) in variates() {
        let on = |isa| {
            let (mut stream, mut all) = (Stream::new(1).with_isa(isa), Vec::new());
            for len in 0..200 {
                let mut values = vec![f64::NAN; len];
                fill(&mut stream, &mut values);
                all.extend(values);
            }
            all
        };
        for isa in Isa::available() {
            assert!(on(isa) == on(Isa::best()), "{name} on {isa}");
        }
    }
}

#[test]
fn lanes_and_blocks_are_uncorrelated() {
    const LENGTH: usize = 1000;
    let drawn = Mutex::new(Vec::new());
    let draw = |stream: &mut Stream| {
        let noise = stream.normal();
        drawn.lock().unwrap().push(noise);
        noise
    };
    let process = Recursion(0.0, draw, |_, noise| noise).measure(|&x| x);
    for seed in [1, 2] {
        Plan::lr(LENGTH as u64, 0, 96).unwrap().with_seed(seed).run(&process, &Serial).unwrap();
    }
    // Six blocks of 32 lanes, from two seeds.
    let drawn = drawn.lock().unwrap();
    let lanes = drawn
        .chunks(32 * LENGTH)
        .flat_map(|block| (0..32).map(|lane| block[lane..].iter().step_by(32)));
    let lanes: Vec<_> = lanes.collect();
    let mut scores = Vec::new();
    for (index, a) in lanes.iter().enumerate() {
        let product = |b: &std::iter::StepBy<_>| {
            a.clone().zip(b.clone()).map(|(a, b): (&f64, &f64)| a * b).sum::<f64>()
        };
        scores.extend(lanes[..index].iter().map(|b| product(b) / (LENGTH as f64).sqrt()));
    }
    let count = scores.len() as f64;
    assert_eq!(count, 192.0 * 191.0 / 2.0);
    // The four-standard-error level, shared among all the pairs.
    let bound = -Normal::standard().inverse_cdf(Normal::standard().sf(4.0) / count);
    assert!(scores.iter().all(|score| score.abs() < bound));
    // Pairs that share a lane share its norm, which adds to the variance of the mean square.
    let mean_square = scores.iter().map(|score| score * score).sum::<f64>() / count;
    assert!((mean_square - 1.0).abs() < 4.0 * (2.0 / count + 8.0 / (192 * LENGTH) as f64).sqrt());
}

#[test]
fn a_seed_keeps_its_draws() {
    let mut stream = Stream::new(1);
    let gamma = rand_distr::Gamma::new(2.0, 1.0).unwrap();
    let drawn = [stream.uniform(), stream.exponential(), stream.normal(), stream.sample(gamma)];
    assert_eq!(
        drawn,
        [0.33241556798796534, 2.1563940576767715, 1.7733991033379781, 1.6475270656381267]
    );
}
