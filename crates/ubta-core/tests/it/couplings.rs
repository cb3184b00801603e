//! Each coupling keeps both marginals, and meets as often as theory says.

use statrs::distribution::{ContinuousCDF, Normal};
use ubta_core::mcmc::{CoupledKernel, Law, NormalStep, RandomWalk, maximal};
use ubta_core::{Error, Moments, Stream};

const DRAWS: usize = 100_000;

#[track_caller]
fn assert_mean(values: impl Iterator<Item = f64>, truth: f64) {
    let moments = Moments::of(&values.collect::<Vec<_>>());
    let (mean, error) = (moments.mean(), moments.std_error());
    assert!((mean - truth).abs() < 4.0 * error, "{mean} ± {error} is not {truth}");
}

#[track_caller]
fn assert_chance(events: impl Iterator<Item = bool>, truth: f64) {
    assert_mean(events.map(f64::from), truth);
}

fn phi(x: f64) -> f64 {
    Normal::standard().cdf(x)
}

/// The rate, and a constant that is added to the log-density.
struct Exponential(f64, f64);

impl Law for Exponential {
    type Value = f64;

    fn sample(&self, stream: &mut Stream) -> f64 {
        stream.exponential() / self.0
    }

    fn log_density(&self, x: &f64) -> f64 {
        self.0.ln() - self.0 * x + self.1
    }
}

/// Uniform on a range of whole numbers.
struct Die(std::ops::Range<usize>);

impl Law for Die {
    type Value = usize;

    fn sample(&self, stream: &mut Stream) -> usize {
        self.0.start + stream.word().index(self.0.len() as u32)
    }

    fn log_density(&self, face: &usize) -> f64 {
        (f64::from(self.0.contains(face)) / self.0.len() as f64).ln()
    }
}

#[test]
fn the_maximal_coupling_of_two_densities() {
    let mut stream = Stream::new(1);
    let draw = |_| maximal(&Exponential(1.0, 0.0), &Exponential(2.0, 0.0), &mut stream).unwrap();
    let pairs: Vec<_> = (0..DRAWS).map(draw).collect();
    for x in [0.1, 0.5, 1.0, 3.0f64] {
        assert_chance(pairs.iter().map(|pair| pair.0 > x), (-x).exp());
        assert_chance(pairs.iter().map(|pair| pair.1 > x), (-2.0 * x).exp());
    }
    // The densities cross at ln 2, which makes the total-variation distance ½ − ¼.
    assert_chance(pairs.iter().map(|(a, b)| a == b), 0.75);
}

#[test]
fn the_maximal_coupling_of_laws_with_different_supports() {
    let mut stream = Stream::new(1);
    let pairs: Vec<_> =
        (0..DRAWS).map(|_| maximal(&Die(0..4), &Die(2..8), &mut stream).unwrap()).collect();
    (0..4).for_each(|face| assert_chance(pairs.iter().map(|pair| pair.0 == face), 0.25));
    (2..8).for_each(|face| assert_chance(pairs.iter().map(|pair| pair.1 == face), 1.0 / 6.0));
    assert_chance(pairs.iter().map(|(a, b)| a == b), 1.0 / 3.0);
}

#[test]
fn the_maximal_coupling_refuses_bad_densities() {
    let mut stream = Stream::new(1);
    let nan = maximal(&Exponential(1.0, f64::NAN), &Exponential(1.0, 0.0), &mut stream);
    assert!(matches!(nan, Err(Error::LogDensity { .. })));
    let unnormalised = maximal(&Exponential(1.0, 50.0), &Exponential(1.0, 0.0), &mut stream);
    assert!(unnormalised.unwrap_err().to_string().contains("normalised"));
}

#[test]
fn the_reflection_maximal_coupling() {
    let law = NormalStep::with_covariance(&[4.0, 1.2, 1.2, 1.0]).unwrap();
    let means = [[1.0, 0.0], [0.0, 0.5]];
    let mut stream = Stream::new(1);
    let draw = |_| {
        let (mut a, mut b) = ([0.0; 2], [0.0; 2]);
        law.sample_coupled([&means[0], &means[1]], [&mut a, &mut b], &mut stream);
        [a, b]
    };
    let pairs: Vec<_> = (0..DRAWS).map(draw).collect();
    for (side, [x, y]) in means.into_iter().enumerate() {
        let gaps = || pairs.iter().map(|pair| (pair[side][0] - x, pair[side][1] - y));
        assert_mean(gaps().map(|(x, y)| x * y), 1.2);
        for z in [-2.0, -0.5, 0.0, 1.0] {
            assert_chance(gaps().map(|(x, _)| x < 2.0 * z), phi(z));
            assert_chance(gaps().map(|(_, y)| y < z), phi(z));
        }
    }
    let distance = ((1.0 + 2.0 * 1.2 * 0.5 + 4.0 * 0.25) / (4.0 - 1.2 * 1.2f64)).sqrt();
    assert_chance(pairs.iter().map(|[a, b]| a == b), 2.0 * phi(-distance / 2.0));
}

#[test]
fn coupled_metropolis_moves_each_copy_by_its_own_kernel() {
    let starts = [0.3, 1.5];
    let walks = starts.map(|x| RandomWalk::new(|x: &[f64]| -0.5 * x[0] * x[0], &[x]).unwrap());
    let mut stream = Stream::new(1);
    let draw = |_| {
        let [mut a, mut b] = walks.each_ref().map(|walk| walk.start(&mut stream).unwrap());
        walks[0].coupled_step(&mut a, &mut b, &mut stream).unwrap();
        [a[0], b[0]]
    };
    let pairs: Vec<_> = (0..DRAWS).map(draw).collect();

    let integral = |f: &dyn Fn(f64) -> f64| {
        (-10_000..10_000).map(|i| f(f64::from(i) * 1e-3) * 1e-3).sum::<f64>()
    };
    let propose = |x: f64, y: f64| (-0.5 * (y - x) * (y - x)).exp() / std::f64::consts::TAU.sqrt();
    let accept = |x: f64, y: f64| (0.5 * (x * x - y * y)).exp().min(1.0);
    for (side, x) in starts.into_iter().enumerate() {
        assert_chance(
            pairs.iter().map(|pair| pair[side] != x),
            integral(&|y| propose(x, y) * accept(x, y)),
        );
        let drift = integral(&|y| (y - x) * propose(x, y) * accept(x, y));
        assert_mean(pairs.iter().map(|pair| pair[side]), x + drift);
    }
    let [a, b] = starts;
    let meets = integral(&|y| propose(a, y).min(propose(b, y)) * accept(a, y).min(accept(b, y)));
    assert_chance(pairs.iter().map(|[a, b]| a == b), meets);
}

#[test]
fn bad_covariances_are_refused_with_the_reason() {
    let cases: [(&[f64], &str); 5] = [
        (&[], "a positive square"),
        (&[1.0, 0.0], "a positive square"),
        (&[1.0, 0.5, 0.4, 1.0], "across the diagonal"),
        (&[1.0, 2.0, 2.0, 1.0], "positive definite"),
        (&[f64::INFINITY], "finite"),
    ];
    for (covariance, reason) in cases {
        let message = NormalStep::with_covariance(covariance).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
    assert!(NormalStep::independent(&[1.0, 0.0]).is_err());
}
