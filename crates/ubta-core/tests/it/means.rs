//! Functions of means against exact values.

use ubta_core::means::{
    self, Antithetic, AwayFromZero, Batched, Geometric, Nested, Poisson, Polynomial, PowerSeries,
    Routine, Sample, from_fn,
};
use ubta_core::multilevel::{self, Levels, Plan};
use ubta_core::{Error, Estimate, Precision, Report, Request, Serial};

use crate::support::{assert_far, assert_near};

fn mean(routine: &dyn Routine, count: u64) -> Estimate {
    Sample::new(count).mean(routine, &Serial).unwrap().estimates[0]
}

fn codes<D>(report: &Report<D>) -> Vec<&'static str> {
    report.warnings.iter().map(|warning| warning.code()).collect()
}

#[test]
fn the_plug_in_is_biased_at_a_sample_size_where_ours_is_not() {
    let routine = from_fn(|stream| 0.5 + stream.exponential());
    let inverse = |mean: &[f64]| 1.0 / mean[0];
    let ours = Geometric::new(Antithetic::new(&routine, &inverse), 0.7).unwrap();
    let report = Sample::new(200_000).mean(&ours, &Serial).unwrap();
    assert_near(report.estimates[0], 1.0 / 1.5);

    // The plug-in gets at least the same work for each of as many estimates.
    let each = report.steps.div_ceil(200_000);
    assert_eq!(each, 5);
    let plug_in =
        from_fn(|stream| 1.0 / (0.5 + (0..each).map(|_| stream.exponential()).sum::<f64>() / 5.0));
    let plug_in = mean(&plug_in, 200_000);
    assert_far(plug_in, 1.0 / 1.5);
    assert!(plug_in.value - 1.0 / 1.5 > 8.0 * report.estimates[0].std_error.unwrap());
}

#[test]
fn a_tuned_estimate_keeps_a_ratio_clear_of_its_pole() {
    let routine = from_fn(|stream| (stream.exponential(), stream.uniform() < 0.1));
    let function = |means: &[f64]| [means[0] / means[1], means[1].ln(), means[0] + means[1]];
    let report = means::estimate(&routine, &function, &Request::default(), &Serial).unwrap();
    for (&estimate, truth) in report.estimates.iter().zip([10.0, 0.1f64.ln(), 1.1]) {
        assert_near(estimate, truth);
    }
    assert!((256..=8192).contains(&report.details.batch), "{}", report.details.batch);
    assert_eq!(codes(&report), [""; 0]);
}

#[test]
fn kinks_and_powers_need_no_batch() {
    let routine = from_fn(|stream| stream.normal());
    let powers = |mean: &[f64]| [mean[0] * mean[0], mean[0].powi(4)];
    let request = Request::precision(Precision::Absolute(0.05));
    let report = means::estimate(&routine, &powers, &request, &Serial).unwrap();
    report.estimates.iter().for_each(|&estimate| assert_near(estimate, 0.0));
    assert_eq!(report.details.batch, 1);

    let kink = |mean: &[f64]| mean[0].max(1.0);
    let report = means::estimate(&routine, &kink, &request, &Serial).unwrap();
    assert_near(report.estimates[0], 1.0);
    assert_eq!(report.details.batch, 1);
}

#[test]
fn a_root_at_zero_draws_a_warning() {
    let routine = from_fn(|stream| stream.normal());
    let root = |mean: &[f64]| mean[0].abs().sqrt();
    let request = Request::steps(4_000_000);
    let report =
        multilevel::estimate(&Antithetic::new(&routine, &root), &request, &Serial).unwrap();
    assert!(codes(&report).contains(&"slow-decay"), "{:?}", report.warnings);
    let report = means::estimate(&routine, &root, &request, &Serial).unwrap();
    assert!(codes(&report).contains(&"sharp-function"), "{:?}", report.warnings);
}

#[test]
fn a_pole_at_the_mean_draws_a_warning() {
    let routine = from_fn(|stream| stream.normal());
    let inverse = |mean: &[f64]| 1.0 / mean[0];
    let report = means::estimate(&routine, &inverse, &Request::steps(2_000_000), &Serial).unwrap();
    assert!(codes(&report).contains(&"sharp-function"), "{:?}", report.warnings);
}

#[test]
fn values_that_are_not_finite_are_errors() {
    let coin = from_fn(|stream| stream.uniform() < 0.5);
    let inverse = |mean: &[f64]| (mean[0], 1.0 / mean[0]);
    let plan = Plan::new(Levels::exponential(0.5).unwrap(), 100, 4).unwrap();
    let error = plan.run(&Antithetic::new(&coin, &inverse), &Serial).unwrap_err();
    assert!(matches!(error, Error::NonFiniteFunction { output: 1, .. }));
    assert!(
        error.to_string().starts_with("the function of means is inf where the means are [0.0]")
    );

    let request = Request::steps(1_000_000);
    let error = means::estimate(&coin, &|mean: &[f64]| (mean[0] - 1.0).ln(), &request, &Serial);
    assert!(matches!(error, Err(Error::NonFiniteFunction { .. })));

    // A maximum would hide the NaN.
    let broken = from_fn(|stream| stream.normal().ln());
    let error = plan.run(&Antithetic::new(&broken, &|mean: &[f64]| mean[0].max(0.0)), &Serial);
    assert!(matches!(error, Err(Error::NonFiniteValue { .. })), "{error:?}");
    assert!(matches!(Sample::new(99).mean(&broken, &Serial), Err(Error::NonFiniteValue { .. })));
}

#[test]
fn a_nested_kink_is_covered_at_the_nominal_rate() {
    let nested = Nested::new(|stream| {
        let x = stream.normal();
        Ok((from_fn(move |stream| x + stream.normal()), |mean: &[f64]| mean[0].max(0.0)))
    })
    .unwrap();
    let (runs, truth) = (400, 1.0 / std::f64::consts::TAU.sqrt());
    let covers = |seed: &u64| {
        let request = Request::steps(100_000).with_seed(*seed);
        let estimate = multilevel::estimate(&nested, &request, &Serial).unwrap().estimates[0];
        (estimate.value - truth).abs() <= estimate.half_width(request.confidence).unwrap()
    };
    let coverage = (1..=runs).filter(covers).count() as f64 / runs as f64;
    assert!((coverage - 0.95).abs() < 4.0 * (0.95 * 0.05 / runs as f64).sqrt(), "{coverage}");
}

#[test]
fn products_of_independent_values_give_polynomials_and_series() {
    // The two outputs are dependent, so a shared value in one monomial would show.
    let pair = from_fn(|stream| {
        let x = stream.exponential();
        (x, 2.0 * x)
    });
    let polynomial = Polynomial::new(&pair, &[(3.0, &[2, 1]), (1.0, &[0, 2]), (-1.0, &[0, 0])]);
    assert_near(mean(&polynomial.unwrap(), 100_000), 9.0);

    let uniform = from_fn(|stream| stream.uniform());
    assert_near(mean(&Poisson::new(&uniform, -1.0, 2.0).unwrap(), 100_000), 0.5f64.exp());

    // ln x about 1, whose coefficients hold no factorial.
    let coefficient = |n: u32| if n == 0 { 0.0 } else { -(-1f64).powi(n as i32) / f64::from(n) };
    let series = PowerSeries::new(&uniform, 1.0, coefficient).unwrap();
    let plan = Plan::new(Levels::new(&[0.1], 0.9, 0.6).unwrap(), 2000, 50).unwrap();
    assert_near(plan.run(&series, &Serial).unwrap().estimates[0], 0.5f64.ln());

    assert!(Polynomial::new(&pair, &[(1.0, &[1])]).is_err());
    assert!(Poisson::new(&pair, 0.0, 1.0).is_err() && Poisson::new(&uniform, 0.0, 0.0).is_err());
}

#[test]
fn the_delta_transformation_keeps_the_mean_and_clears_the_ball() {
    let routine = from_fn(|stream| (0.2 + stream.normal(), stream.normal() - 0.1));
    let moved = AwayFromZero::new(&routine, 1.0).unwrap();
    let values = Sample::new(10_000).values(&moved, &Serial).unwrap();
    assert!(values.len() == 10_000 && values.iter().all(|value| value[0].hypot(value[1]) >= 1.0));
    let report = Sample::new(200_000).mean(&moved, &Serial).unwrap();
    assert_near(report.estimates[0], 0.2);
    assert_near(report.estimates[1], -0.1);
}

#[test]
fn a_batch_has_the_variance_of_its_size() {
    for size in [3, 300] {
        let batched = Batched::new(vec![from_fn(|stream| 1.0 + stream.normal())], size).unwrap();
        let estimate = mean(&batched, 5000);
        assert_near(estimate, 1.0);
        let ratio = estimate.std_error.unwrap().powi(2) * 5000.0 * size as f64;
        assert!((ratio - 1.0).abs() < 4.0 * (2.0 / 5000f64).sqrt(), "{ratio}");
    }
}

#[test]
fn a_borrowed_source_gives_the_same_values() {
    let series =
        PowerSeries::new(from_fn(|stream| stream.uniform()), 0.0, |n| f64::from(n == 2)).unwrap();
    assert_eq!(format!("{series:?}"), "PowerSeries { centre: 0.0, .. }");
    let borrowed = mean(&Geometric::new(&series, 0.7).unwrap(), 10_000);
    assert_near(borrowed, 0.25);
    assert!(Geometric::new(&series, 0.999_999).is_ok());
    assert_eq!(borrowed, mean(&Geometric::new(series, 0.7).unwrap(), 10_000));
}
