//! Each distribution against its exact law.

use approx::assert_relative_eq;
use statrs::distribution::{self as exact, ContinuousCDF, DiscreteCDF};
use statrs::statistics::Distribution as Moments;
use ubta_core::{Edition, Isa, NoiseDistribution, Stream};
use ubta_models::{Distribution as D, Result};

const DRAWS: usize = 200_000;

/// Draws in slices of awkward lengths, so that every remainder loop is used.
fn draws(law: &D, count: usize, isa: Isa) -> Vec<f64> {
    draws_from(law, count, Stream::new(1).with_isa(isa))
}

fn draws_from(law: &D, count: usize, mut stream: Stream) -> Vec<f64> {
    let mut values = vec![f64::NAN; count];
    let mut rest = &mut values[..];
    for length in [1, 0, 7, 64, 255, 513, 3000].into_iter().cycle() {
        let Some(slice) = rest.split_off_mut(..length) else { break };
        law.fill(&mut stream, slice);
    }
    law.fill(&mut stream, rest);
    values
}

/// How far `values` are from `cdf`, in standard errors: Pearson's statistic on cells that reach one
/// in ten thousand in each tail, and the correlation of neighbours, whichever is worse.
fn misfit(values: &[f64], cdf: &dyn Fn(f64) -> f64, whole: bool) -> f64 {
    // Spreading each atom over its jump makes a discrete law's values uniform too.
    let mut stream = Stream::new(2);
    let mut uniform = |&x: &f64| match whole {
        true => cdf(x - 1.0) + stream.uniform() * (cdf(x) - cdf(x - 1.0)),
        false => cdf(x),
    };
    let uniforms: Vec<f64> = values.iter().map(&mut uniform).collect();
    let middle = (1..50).map(|i| f64::from(i) / 50.0);
    let edges: Vec<_> =
        [0.0, 1e-4, 1e-3].into_iter().chain(middle).chain([0.999, 0.9999, 1.0]).collect();
    let mut counts = vec![0.0; edges.len() - 1];
    for &u in &uniforms {
        counts[edges[1..edges.len() - 1].partition_point(|&edge| edge < u)] += 1.0;
    }
    let n = values.len() as f64;
    let cells = counts.iter().zip(edges.array_windows().map(|[a, b]| n * (b - a)));
    let pearson: f64 = cells.map(|(count, expected)| (count - expected).powi(2) / expected).sum();
    // Wilson and Hilferty's cube root makes a chi-squared variable normal.
    let (df, products) = (counts.len() as f64 - 1.0, uniforms.array_windows());
    let fit = ((pearson / df).cbrt() - 1.0 + 2.0 / (9.0 * df)) / (2.0 / (9.0 * df)).sqrt();
    let serial = 12.0 * products.map(|[a, b]| (a - 0.5) * (b - 0.5)).sum::<f64>() / n.sqrt();
    fit.max(serial.abs())
}

#[track_caller]
fn check(law: Result<D>, cdf: &dyn Fn(f64) -> f64, whole: bool, moments: [Option<f64>; 2]) {
    let law = law.unwrap();
    let values = draws(&law, DRAWS, Isa::best());
    let (least, most) = law.support();
    assert!(values.iter().all(|&x| x.is_finite() && (least..=most).contains(&x)), "{law:?}");
    let z = misfit(&values, cdf, whole);
    assert!(z < 4.0, "{law:?} is {z} standard errors off");
    for (found, exact) in [law.mean(), law.variance()].into_iter().zip(moments) {
        match exact.filter(|exact| exact.is_finite()) {
            Some(exact) => assert_relative_eq!(found, exact, max_relative = 1e-9),
            None => assert!(!found.is_finite(), "{law:?}"),
        }
    }
    for isa in Isa::available() {
        assert_eq!(draws(&law, 5000, isa), draws(&law, 5000, Isa::best()), "{law:?} on {isa}");
    }
    // The atoms, by which skewed noise is judged, are the same law to within a fifth of its spread.
    let (atoms, spread) = (law.atoms(), law.variance().sqrt());
    assert_relative_eq!(atoms.iter().map(|atom| atom.1).sum::<f64>(), 1.0, max_relative = 1e-6);
    let mean: f64 = atoms.iter().map(|(value, chance)| value * chance).sum();
    assert!(!spread.is_finite() || (mean - law.mean()).abs() <= 0.2 * spread, "{law:?}: {mean}");
}

#[track_caller]
fn continuous(law: Result<D>, exact: impl ContinuousCDF<f64, f64> + Moments<f64>) {
    check(law, &|x| exact.cdf(x), false, [exact.mean(), exact.variance()]);
}

#[track_caller]
fn counts(law: Result<D>, exact: impl DiscreteCDF<u64, f64> + Moments<f64>) {
    let table = std::cell::RefCell::new(std::collections::HashMap::new());
    let cdf = |x: f64| match x < 0.0 {
        true => 0.0,
        false => *table.borrow_mut().entry(x as u64).or_insert_with(|| exact.cdf(x as u64)),
    };
    check(law, &cdf, true, [exact.mean(), exact.variance()]);
}

#[test]
fn the_test_of_fit_sees_a_small_error() {
    let values = draws(&D::gamma(2.02, 1.0).unwrap(), DRAWS, Isa::best());
    let (near, far) =
        (exact::Gamma::new(2.02, 1.0).unwrap(), exact::Gamma::new(1.98, 1.0).unwrap());
    assert!(misfit(&values, &|x| near.cdf(x), false) < 4.0);
    assert!(misfit(&values, &|x| far.cdf(x), false) > 4.0);
}

#[test]
fn exponentials_and_normals() {
    continuous(D::exponential(0.75), exact::Exp::new(0.75).unwrap());
    continuous(D::normal(3.0, 0.5), exact::Normal::new(3.0, 0.5).unwrap());
    for (probabilities, rates) in
        [(&[0.8875, 0.1125][..], &[1.775, 0.225][..]), (&[0.2, 0.5, 0.3], &[9.0, 1.0, 0.1])]
    {
        let mixed = |f: &dyn Fn(f64) -> f64| {
            probabilities.iter().zip(rates).map(|(p, &rate)| p * f(rate)).sum::<f64>()
        };
        let mean = mixed(&|rate| 1.0 / rate);
        let moments = [Some(mean), Some(mixed(&|rate| 2.0 / (rate * rate)) - mean * mean)];
        check(
            D::hyperexponential(probabilities, rates),
            &|x| 1.0 - mixed(&|rate| (-rate * x).exp()),
            false,
            moments,
        );
    }
}

#[test]
fn pareto_and_lomax() {
    for shape in [0.9, 1.5, 7.0] {
        let pareto = exact::Pareto::new(2.0, shape).unwrap();
        continuous(D::pareto(shape, 2.0), pareto);
        let moments = [pareto.mean().map(|mean| mean - 2.0), pareto.variance()];
        check(D::lomax(shape, 2.0), &|x| pareto.cdf(x + 2.0), false, moments);
    }
}

#[test]
fn resampled_observations() {
    counts(
        D::resampled(vec![1.0, 0.0, 3.0, 1.0, 1.0]),
        exact::Categorical::new(&[1.0, 3.0, 0.0, 1.0]).unwrap(),
    );
}

#[test]
fn uniform_and_triangular() {
    continuous(D::uniform(-2.0, 5.0), exact::Uniform::new(-2.0, 5.0).unwrap());
    for mode in [1.0, 2.0, 6.0] {
        continuous(D::triangular(1.0, mode, 6.0), exact::Triangular::new(1.0, 6.0, mode).unwrap());
    }
}

#[test]
fn gamma_and_erlang() {
    for shape in [0.1, 0.99, 1.0, 2.5, 400.0] {
        continuous(D::gamma(shape, 0.25), exact::Gamma::new(shape, 4.0).unwrap());
    }
    for shape in 1..=5 {
        continuous(D::erlang(shape, 3.0), exact::Gamma::new(f64::from(shape), 3.0).unwrap());
    }
}

#[test]
fn the_ziggurat_has_the_gamma_law_far_into_both_tails() {
    const MANY: usize = 4_000_000;
    let second = |isa| Stream::new(1).with_isa(isa).with_edition(Edition::Second);
    for shape in [1e-6, 0.003, 0.05, 0.5, 0.999] {
        let (law, exact) = (D::gamma(shape, 0.25).unwrap(), exact::Gamma::new(shape, 4.0).unwrap());
        let values = draws_from(&law, MANY, second(Isa::best()));
        // Below this shape many values are too small for a float.
        assert!(
            shape < 0.05 || misfit(&values[..DRAWS], &|x| exact.cdf(x), false) < 4.0,
            "{shape}"
        );
        // The last three lie in or near the tail of the lowest layer.
        for point in [1e-10, 1e-4, 0.1, 0.5, 1.0, 1.8, 2.2, 2.6] {
            let (chance, count) =
                (exact.sf(point), values.iter().filter(|&&x| x > point).count() as f64);
            let spread = (MANY as f64 * chance * (1.0 - chance)).sqrt();
            assert!(
                (count - MANY as f64 * chance).abs() < 4.0 * spread.max(1.0),
                "{shape} at {point}: {count}"
            );
        }
        for isa in Isa::available() {
            assert_eq!(
                draws_from(&law, 5000, second(isa)),
                draws_from(&law, 5000, second(Isa::best()))
            );
        }
    }
    // Saved plans rely on these draws.
    let pinned = draws_from(&D::gamma(0.5, 1.0).unwrap(), 20_000, second(Isa::best()));
    assert_eq!(pinned.iter().sum::<f64>(), 10_005.998_639_291_094);
}

#[test]
fn lognormal_and_weibull() {
    continuous(D::lognormal(0.5, 1.5), exact::LogNormal::new(0.5, 1.5).unwrap());
    let variance = 2f64.ln();
    continuous(
        D::lognormal_with_moments(1.0, 1.0),
        exact::LogNormal::new(-variance / 2.0, variance.sqrt()).unwrap(),
    );
    for shape in [0.5, 3.0] {
        continuous(D::weibull(shape, 2.0), exact::Weibull::new(shape, 2.0).unwrap());
    }
}

#[test]
fn student_t() {
    for df in [0.7, 2.0, 8.0, 1000.0] {
        continuous(D::student_t(df), exact::StudentsT::new(0.0, 1.0, df).unwrap());
    }
}

#[test]
fn counts_and_choices() {
    for mean in [0.05, 4.0, 37.5, 1e5] {
        counts(D::poisson(mean), exact::Poisson::new(mean).unwrap());
    }
    for p in [0.0, 0.003, 0.6, 1.0] {
        counts(D::bernoulli(p), exact::Bernoulli::new(p).unwrap());
    }
    let (values, probabilities) = ([3.0, 0.0, 9.0, 1.0, 2.0], [0.001, 0.5, 0.0, 0.299, 0.2]);
    let law = D::discrete(&values, &probabilities);
    assert_eq!(law.as_ref().unwrap().support(), (0.0, 3.0));
    counts(law, exact::Categorical::new(&[0.5, 0.299, 0.2, 0.001]).unwrap());
}

#[test]
fn binomial_geometric_and_negative_binomial() {
    for (n, p) in
        [(1, 0.5), (10, 0.3), (40, 0.999), (1_000_000, 0.25), (1_000_000, 1e-6), (5, 0.0), (5, 1.0)]
    {
        counts(D::binomial(n, p), exact::Binomial::new(p, n.into()).unwrap());
    }
    let failures = |law, n: f64, p: f64| {
        let exact = exact::NegativeBinomial::new(n, p).unwrap();
        let table = Vec::from_iter((0..30_000).map(|count| exact.cdf(count)));
        let (cdf, mean) =
            (|x: f64| if x < 0.0 { 0.0 } else { table[x as usize] }, n * (1.0 - p) / p);
        check(law, &cdf, true, [Some(mean), Some(mean / p)]);
    };
    for p in [0.001, 0.4, 0.99] {
        failures(D::geometric(p), 1.0, p);
    }
    for (n, p) in [(0.3, 0.2), (4.0, 0.5), (250.0, 0.1)] {
        failures(D::negative_binomial(n, p), n, p);
    }
}

#[test]
fn beta() {
    for (a, b) in [(0.5, 0.5), (0.05, 3.0), (1.0, 1.0), (6.0, 2.0), (900.0, 40.0)] {
        continuous(D::beta(a, b), exact::Beta::new(a, b).unwrap());
    }
}

#[test]
fn parameters_out_of_range_are_named_with_their_values() {
    for (law, part) in [
        (D::uniform(2.0, 2.0), "max must be above min, which is 2, but it is 2"),
        (D::triangular(0.0, 3.0, 2.0), "mode must be from 0 to 2, but it is 3"),
        (D::gamma(f64::NAN, 1.0), "shape must be a positive, finite number, but it is NaN"),
        (D::erlang(0, 1.0), "shape must be at least 1"),
        (D::lognormal(800.0, 1.0), "but it is inf"),
        (D::lognormal_with_moments(1.0, -1.0), "sd must be"),
        (D::weibull(0.001, 1.0), "not to overflow"),
        (D::student_t(0.0), "df must be"),
        (D::poisson(2e9), "from 0 to 1e9"),
        (D::bernoulli(1.5), "but it is 1.5"),
        (D::binomial(3, -0.1), "but it is -0.1"),
        (D::geometric(0.0), "but it is 0"),
        (D::negative_binomial(f64::NAN, 0.5), "but it is NaN"),
        (D::beta(1.0, 0.0), "but it is 0"),
        (D::discrete(&[1.0, 2.0], &[0.5, 0.25]), "1 in sum, but it is 0.75"),
        (D::discrete(&[1.0], &[0.5, 0.5]), "as many as"),
        (D::discrete(&[], &[]), "1 in sum"),
    ] {
        let message = law.unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

/// A change here changes what every seed gives.
#[test]
fn draws_are_pinned() {
    let laws = [
        D::uniform(1.0, 3.0),
        D::triangular(0.0, 1.0, 4.0),
        D::erlang(3, 2.0),
        D::gamma(2.5, 1.0),
        D::gamma(0.5, 1.0),
        D::lognormal_with_moments(1.0, 1.0),
        D::weibull(1.5, 2.0),
        D::student_t(8.0),
        D::poisson(1000.0),
        D::bernoulli(0.3),
        D::discrete(&[1.0, 10.0, 100.0], &[0.5, 0.3, 0.2]),
        D::binomial(20, 0.3),
        D::geometric(0.2),
        D::negative_binomial(2.5, 0.4),
        D::beta(2.0, 0.5),
    ];
    let sums = laws.map(|law| draws(&law.unwrap(), 1000, Isa::best()).iter().sum::<f64>());
    let pinned = [
        2016.2914407540795,
        1694.7420938853763,
        1477.4564457300266,
        2479.337946108157,
        549.8603709424603,
        1031.5003089044633,
        1762.189796770647,
        -24.72416462551448,
        999229.0,
        283.0,
        23167.0,
        5912.0,
        3852.0,
        3640.0,
        785.9407990351064,
    ];
    assert_eq!(sums, pinned);
}

#[test]
fn a_narrow_weibull_has_its_variance() {
    // As the shape k grows, k·ln X tends to a Gumbel law, whose variance is π²/6.
    let scaled = |shape: f64| D::weibull(shape, 1.0).unwrap().variance() * shape * shape;
    assert_relative_eq!(scaled(4096.0), scaled(4095.999), max_relative = 1e-8);
    for shape in [1e8, 1e12, 1e100] {
        assert_relative_eq!(scaled(shape), std::f64::consts::PI.powi(2) / 6.0, max_relative = 1e-7);
    }
}

#[test]
fn a_truncated_normal_near_its_mean_and_far_from_it() {
    const INF: f64 = f64::INFINITY;
    let standard = exact::Normal::standard();
    let bounds = [
        (-6.0, INF),
        (0.0, INF),
        (-0.5, 1.0),
        (-0.2, 2.5),
        (0.3, 4.0),
        (5.0, INF),
        (2.0, 2.3),
        (-INF, -1.0),
        (-3.0, 0.5),
    ];
    for (a, b) in bounds {
        let mass = standard.sf(a) - standard.sf(b);
        let density = |z: f64| exact::Continuous::pdf(&standard, z) / mass;
        let edge = |z: f64| if z.is_finite() { z * density(z) } else { 0.0 };
        let shift = density(a) - density(b);
        let variance = 1.0 + edge(a) - edge(b) - shift * shift;
        let law = D::truncated_normal(12.0, 2.0, 12.0 + 2.0 * a, 12.0 + 2.0 * b).unwrap();
        // The reference's tails have ten digits, of which its variance loses some.
        assert_relative_eq!(law.variance(), 4.0 * variance, max_relative = 1e-6);
        let (cdf, variance) =
            (|x: f64| (standard.sf(a) - standard.sf((x - 12.0) / 2.0)) / mass, law.variance());
        check(Ok(law), &cdf, false, [Some(12.0 + 2.0 * shift), Some(variance)]);
    }
    let half = D::truncated_normal(0.0, 1.0, 0.0, INF).unwrap();
    assert_relative_eq!(half.variance(), 1.0 - std::f64::consts::FRAC_2_PI, max_relative = 1e-13);
}

#[test]
fn shifted_scaled_and_mixed_laws() {
    let unit = || D::exponential(1.0).unwrap();
    check(
        unit().affine(8.0, 4.0),
        &|x| 1.0 - (-(x - 4.0) / 8.0).exp(),
        false,
        [Some(12.0), Some(64.0)],
    );
    check(unit().affine(-2.0, 1.0), &|x| ((x - 1.0) / 2.0).exp(), false, [Some(-1.0), Some(4.0)]);
    let mixture = D::mixture(
        &[0.25, 0.0, 0.75],
        &[D::uniform(0.0, 4.0).unwrap(), D::pareto(0.5, 1.0).unwrap(), unit()],
    );
    let cdf = |x: f64| 0.25 * (x / 4.0).min(1.0) + 0.75 * (1.0 - (-x).exp());
    check(mixture, &cdf, false, [Some(1.25), Some(0.25 * 16.0 / 3.0 + 0.75 * 2.0 - 1.25 * 1.25)]);
}

/// A control variate is biased by any error in these.
#[test]
fn composed_laws_know_the_means_that_control_variates_use() {
    use ubta_core::{Moments, Shape};
    let (cut, unit) =
        (D::truncated_normal(1.0, 2.0, -4.0, 1.5).unwrap(), D::exponential(1.0).unwrap());
    let parts = [D::constant(0.0).unwrap(), unit.clone().affine(3.0, 1.0).unwrap(), cut.clone()];
    let laws = [
        cut.clone().affine(-3.0, 1.0),
        unit.affine(-2.0, 1.0),
        D::mixture(&[0.2, 0.5, 0.3], &parts),
        Ok(cut),
    ];
    let mut checked = 0;
    for law in laws.map(Result::unwrap) {
        let (values, mean) = (draws(&law, DRAWS, Isa::best()), law.mean());
        for shape in [Shape::Fourth, Shape::Capped(-0.7), Shape::Capped(0.6)] {
            let Some(exact) = law.expectation(shape) else { continue };
            let of = |x: &f64| {
                if let Shape::Capped(cap) = shape { x.min(cap) } else { (x - mean).powi(4) }
            };
            let seen = Moments::of(&Vec::from_iter(values.iter().map(of)));
            assert!((seen.mean() - exact).abs() < 4.0 * seen.std_error(), "{law:?}, {shape:?}");
            checked += 1;
        }
    }
    assert_eq!(checked, 10);
}
