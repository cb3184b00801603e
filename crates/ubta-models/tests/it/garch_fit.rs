//! The GARCH fit against a plain likelihood and against known parameters.

use approx::assert_relative_eq;
use ubta_core::Stream;
use ubta_models::GarchFit;

fn simulate([mu, omega, alpha, beta]: [f64; 4], count: usize) -> Vec<f64> {
    let (mut stream, mut variance) = (Stream::new(1), omega / (1.0 - beta));
    let next = |_| {
        let shock = variance.sqrt() * stream.normal();
        variance = omega + alpha * shock * shock + beta * variance;
        mu + shock
    };
    (0..count).map(next).collect()
}

fn log_likelihood([mu, omega, alpha, beta]: [f64; 4], returns: &[f64]) -> f64 {
    let before = returns.iter().map(|r| (r - mu).powi(2)).sum::<f64>() / returns.len() as f64;
    let (mut square, mut variance, mut total) = (before, before, 0.0);
    for r in returns {
        variance = omega + alpha * square + beta * variance;
        square = (r - mu).powi(2);
        total -= ((std::f64::consts::TAU * variance).ln() + square / variance) / 2.0;
    }
    total
}

fn parameters(fit: GarchFit) -> [f64; 4] {
    [fit.mu, fit.omega, fit.alpha, fit.beta]
}

#[test]
fn the_fit_is_the_peak_of_the_likelihood_and_near_the_truth() {
    for truth in [[-0.01, 0.01, 0.15, 0.8], [5e-4, 1.2e-6, 0.05, 0.92], [3.0, 50.0, 0.4, 0.2]] {
        let returns = simulate(truth, 3000);
        let fit = GarchFit::new(&returns).unwrap();
        let peak = log_likelihood(parameters(fit), &returns);
        assert_relative_eq!(fit.log_likelihood, peak, max_relative = 1e-12);
        // Twice the gain is chi-squared on 4 degrees of freedom: 24.5 is as rare as 4 standard errors.
        assert!((0.0..24.5).contains(&(2.0 * (peak - log_likelihood(truth, &returns)))), "{fit:?}");
        for (index, factor) in (0..4).flat_map(|index| [(index, 0.9999), (index, 1.0001)]) {
            let mut moved = parameters(fit);
            moved[index] *= factor;
            assert!(log_likelihood(moved, &returns) < peak, "{fit:?}");
        }
    }
}

#[test]
fn the_scale_of_the_returns_changes_only_the_units() {
    let percent = simulate([0.02, 0.01, 0.15, 0.8], 2000);
    let [mu, omega, alpha, beta] = parameters(GarchFit::new(&percent).unwrap());
    for scale in [1e-2, 1e-9, 1e6] {
        let fit = GarchFit::new(&Vec::from_iter(percent.iter().map(|r| r * scale))).unwrap();
        let expected = [mu * scale, omega * scale * scale, alpha, beta];
        assert_relative_eq!(parameters(fit)[..], expected[..], epsilon = 0.0, max_relative = 1e-9);
    }
}

#[test]
fn returns_whose_large_moves_alternate_get_a_constant_variance() {
    let fit = GarchFit::new(&[2.0, 1.0, -2.0, -1.0].repeat(50)).unwrap();
    assert_eq!(parameters(fit), [0.0, 2.5, 0.0, 0.0]);
}

#[test]
fn an_explosive_variance_is_reported_and_not_forced_below_one() {
    let fit = GarchFit::new(&simulate([0.0, 0.1, 0.5, 0.6], 3000)).unwrap();
    assert!(fit.model().unwrap_err().is_unstable(), "{fit:?}");
}

#[test]
fn unusable_returns_are_refused() {
    let good = simulate([0.0, 0.1, 0.2, 0.7], 200);
    for (returns, part) in [
        (good[..10].to_vec(), "at least 30, but it is 10"),
        (vec![0.1; 100], "variance of the returns"),
        ([&good[..], &[f64::NAN]].concat(), "NaN"),
        ([&good[..], &[0.0; 200]].concat(), "unbounded"),
    ] {
        let message = GarchFit::new(&returns).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}
