//! Control variates on the built-in chains, and on one of a user's own.

use approx::assert_relative_eq;
use serde_json::Value;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Details, Draws, Plan, Question, Tuning, answer, estimate};
use ubta_core::{
    Chain, Confidence, Moments, NoiseDistribution, Output, Process, Report, Request, Serial, Shape,
    Stream,
};
use ubta_models::nalgebra::DMatrix;
use ubta_models::{Distribution as D, Garch, Gaussian, Queue};

use crate::support::assert_near;

fn mmc(load: f64, servers: usize) -> Queue {
    let arrivals = D::exponential(load * servers as f64).unwrap();
    Queue::new(arrivals, D::exponential(1.0).unwrap(), servers).unwrap()
}

fn run(process: &dyn Process, steps: u64) -> Report<Details> {
    estimate(process, &Request::steps(steps), &Serial).unwrap()
}

/// The controls that a pilot fits to this process, in a plan of many short runs with no burn-in.
fn short_runs(process: &dyn Process, change: impl Fn(usize, f64) -> f64) -> Plan {
    let tuning = Tuning::new(process, &[Question::Mean(0)], &Request::steps(4_000_000), &Serial);
    let mut controls = serde_json::to_value(tuning.unwrap().plan()).unwrap()["controls"].take();
    let weights = controls[0]["rows"][0]["weights"].as_array_mut().unwrap();
    for (index, weight) in weights.iter_mut().enumerate() {
        *weight = change(index, weight.as_f64().unwrap()).into();
    }
    let plain = Plan::lr(24, 0, 100_000).unwrap();
    let plan = plain.corrected(Levels::exponential(0.5).unwrap(), Draws::Fixed(100_000));
    let mut plan: Value = serde_json::to_value(plan.unwrap()).unwrap();
    plan["controls"] = controls;
    serde_json::from_value(plan).unwrap()
}

#[test]
fn wrong_coefficients_leave_the_estimate_unbiased() {
    for (queue, exact) in [(mmc(0.7, 1), 7.0 / 3.0), (mmc(2.0 / 3.0, 3), 4.0 / 9.0)] {
        let changes: [fn(usize, f64) -> f64; 2] =
            [|_, weight| -weight, |index, weight| weight * (0.9 + 0.1 * (index % 3) as f64) - 0.3];
        for change in changes {
            let report = short_runs(&queue, change).run(&queue, &Serial).unwrap();
            assert_near(report.estimates[0], exact);
            // They are wrong enough to show, were it not for the correction.
            let (plain, error) = (report.details.plain[0], report.estimates[0].std_error.unwrap());
            assert!((plain.value - exact).abs() > 4.0 * error, "{plain:?}");
            assert!(report.details.variance_reduction[0].is_some());
        }
    }
}

#[test]
fn controls_that_were_fitted_to_another_model_add_no_bias() {
    let plan = short_runs(&mmc(0.8, 1), |_, weight| weight);
    let report = plan.run(&mmc(0.6, 1), &Serial).unwrap();
    assert!(report.details.variance_reduction[0].is_some());
    assert_near(report.estimates[0], 1.5);
}

#[test]
fn each_kind_of_chain_gains_and_is_right() {
    let tail = |garch: Garch| garch.measure(|&variance| variance > 4e-5);
    let garch = tail(Garch::new(1.2e-6, 0.05, 0.92).unwrap());
    let data = D::resampled(vec![0.2, 0.5, 0.5, 1.0, 2.8]).unwrap();
    let resampled = Queue::new(D::exponential(0.8).unwrap(), data, 1).unwrap();
    let correlated = DMatrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { 0.5 });
    let gaussian = Gaussian::new(correlated).unwrap().measure(|x| x.sum().powi(2));
    let cases: [(&dyn Process, f64, f64); 5] = [
        (&garch, 0.399_560, 60.0),
        (&mmc(0.9, 1), 9.0, 1000.0),
        (&mmc(0.9, 10), 0.668_731_5, 100.0),
        (&resampled, 3.752, 100.0),
        (&gaussian, 6.0, 3.0),
    ];
    for (process, exact, least) in cases {
        let report = run(process, 8_000_000);
        assert_near(report.estimates[0], exact);
        let gain = report.details.variance_reduction[0];
        assert!(gain > Some(least) && report.warnings.is_empty(), "{gain:?} at {exact}");
    }
}

#[test]
fn a_quantile_gains_too() {
    let question = [Question::Quantile { output: 0, probability: 0.95 }];
    let report = answer(&mmc(0.8, 1), &question, &Request::steps(8_000_000), &Serial).unwrap();
    assert_near(report.estimates[0], 5.0 * 16f64.ln());
    assert!(report.details.variance_reduction[0] > Some(10.0));
}

/// Of `seeds` intervals, how many hold `exact`, and how many had controls.
fn covered(process: &dyn Process, request: Request, exact: f64, seeds: u64) -> (f64, u64) {
    let (mut covered, mut controlled) = (0.0, 0);
    for seed in 1..=seeds {
        let report = estimate(process, &request.with_seed(seed), &Serial).unwrap();
        let mean = report.estimates[0];
        covered += f64::from(
            (mean.value - exact).abs() <= mean.half_width(Confidence::default()).unwrap(),
        );
        controlled += u64::from(report.details.variance_reduction[0].is_some());
    }
    (covered, controlled)
}

fn assert_covers(process: &dyn Process, exact: f64) -> u64 {
    const SEEDS: f64 = 150.0;
    let (covered, controlled) = covered(process, Request::steps(1_000_000), exact, SEEDS as u64);
    assert!(covered >= 0.95 * SEEDS - 4.0 * (0.95 * 0.05 * SEEDS).sqrt(), "{covered}");
    controlled
}

#[test]
fn an_exact_fit_has_an_interval_that_holds_the_truth() {
    let mean_variance = Garch::new(1.2e-6, 0.1, 0.87).unwrap().measure(|&variance| variance);
    assert_eq!(assert_covers(&mean_variance, 4e-5), 150);
    assert!(run(&mean_variance, 1_000_000).details.variance_reduction[0] > Some(1e5));
}

#[test]
fn a_probability_on_heavy_tailed_noise_is_covered() {
    // With Poisson arrivals, the chance of waiting is the load.
    for service in [D::lomax(4.5, 3.5), D::lognormal_with_moments(1.0, 3.0)] {
        let queue = Queue::new(D::exponential(0.6).unwrap(), service.unwrap(), 1).unwrap();
        assert!(assert_covers(&queue.measure(|&wait| wait > 0.0), 0.6) > 0);
    }
}

#[test]
fn a_bounded_measure_on_a_heavy_tailed_state_loses_nothing() {
    // This variance has a mean, and hardly any higher moment.
    let high = Garch::new(1e-6, 0.33, 0.66).unwrap().measure(|&variance| variance > 2e-5);
    let [controlled, plain] =
        [Request::steps(1_000_000), Request::steps(1_000_000).without_controls()].map(|request| {
            let value = |seed| {
                estimate(&high, &request.with_seed(seed), &Serial).unwrap().estimates[0].value
            };
            Moments::of(&Vec::from_iter((1..=80).map(value)))
        });
    assert!(
        (controlled.mean() - plain.mean()).abs()
            < 4.0 * controlled.std_error().hypot(plain.std_error())
    );
    assert!(2.0 * controlled.variance() < plain.variance(), "{controlled:?} {plain:?}");
}

#[test]
fn there_are_none_where_they_would_not_pay_or_are_turned_off() {
    let rare = mmc(0.5, 1).measure(|&wait| wait > 20.0);
    let scrambled = mmc(0.5, 1).measure(|&wait| (wait > 0.0) & ((wait * 1e6) % 2.0 < 0.01));
    let off = estimate(&mmc(0.9, 1), &Request::steps(4_000_000).without_controls(), &Serial);
    for report in [run(&rare, 4_000_000), run(&scrambled, 4_000_000), off.unwrap()] {
        assert_eq!(report.details.variance_reduction, [None]);
        assert!(!serde_json::to_string(&report.details.plan).unwrap().contains("controls"));
    }
}

/// A queue's length in discrete time, which says that its arrivals have this chance. The true one is 0.4.
struct Counter(Option<f64>);

impl Chain for Counter {
    type State = u32;
    type Noise = bool;

    fn start(&self) -> u32 {
        0
    }

    fn draw(&self, stream: &mut Stream) -> bool {
        stream.uniform() < 0.4
    }

    fn step(&self, length: &mut u32, &arrives: &bool) {
        *length = if arrives { *length + 1 } else { length.saturating_sub(1) };
    }

    fn centred_noise(&self, _: &u32, &arrives: &bool) -> impl Output {
        self.0.map_or(0.0, |chance| f64::from(arrives) - chance)
    }

    fn control_features(&self, length: &u32) -> impl Output {
        *length
    }
}

#[test]
fn a_users_chain_gains_by_stating_its_mean_and_is_told_if_that_is_wrong() {
    let [right, wrong, silent] = [Some(0.4), Some(0.42), None]
        .map(|chance| run(&Counter(chance).measure(|&n| n), 4_000_000));
    [&right, &wrong, &silent].iter().for_each(|report| assert_near(report.estimates[0], 2.0));
    assert!(right.details.variance_reduction[0] > Some(100.0) && right.warnings.is_empty());
    assert_eq!([&wrong, &silent].map(|report| report.details.variance_reduction[0]), [None; 2]);
    assert_eq!(Vec::from_iter(wrong.warnings.iter().map(|own| own.code())), ["noise-not-centred"]);
}

fn assert_exact_means(law: &dyn NoiseDistribution, draws: &[f64], cap: f64) -> usize {
    let mean = law.expectation(Shape::Linear).unwrap_or(f64::NAN);
    let shapes: [(Shape, &dyn Fn(f64) -> f64); 4] = [
        (Shape::Linear, &|u| u),
        (Shape::Square, &|u| (u - mean).powi(2)),
        (Shape::Fourth, &|u| (u - mean).powi(4)),
        (Shape::Capped(cap), &|u| u.min(cap)),
    ];
    let check = |(shape, function): &(Shape, &dyn Fn(f64) -> f64)| {
        let exact = law.expectation(*shape)?;
        let seen = Moments::of(&Vec::from_iter(draws.iter().map(|&u| function(u))));
        assert!((seen.mean() - exact).abs() < 4.0 * seen.std_error(), "{shape:?}: {exact}");
        Some(())
    };
    shapes.iter().filter_map(check).count()
}

#[test]
fn the_means_that_centre_the_noise_are_those_of_its_draws() {
    let mut draws = vec![0.0; 2_000_000];
    for (law, known, known_of_square) in [
        (D::normal(1.0, 2.0), 4, 3),
        (D::hyperexponential(&[0.9, 0.1], &[2.0, 0.3]), 3, 1),
        (D::lognormal(0.2, 0.6), 3, 1),
        (D::resampled(vec![0.1, 0.7, 1.1, 3.0, 9.0]), 4, 3),
        (D::student_t(7.0), 2, 2),
        (D::student_t(4.5), 1, 1),
        (D::pareto(5.0, 1.0), 2, 0),
    ] {
        let law = law.unwrap();
        law.fill(&mut Stream::new(1), &mut draws);
        assert_eq!(assert_exact_means(&law, &draws, 1.5), known, "{law:?}");
        let garch = Garch::new(1.0, 0.1, 0.5).unwrap().with_innovations(law).unwrap();
        garch.draw_many(&mut Stream::new(2), &mut draws);
        draws.iter_mut().for_each(|square| *square -= 1.0);
        assert_eq!(assert_exact_means(&*garch.noise_distribution(0), &draws, 0.7), known_of_square);
    }
    for law in [D::lomax(1.0, 2.0).unwrap(), D::lomax(0.5, 2.0).unwrap()] {
        law.fill(&mut Stream::new(1), &mut draws);
        assert_eq!(assert_exact_means(&law, &draws, 1.5), 1);
    }
}

#[test]
fn the_capped_square_of_a_t_is_exact_to_rounding() {
    // With 3 degrees of freedom and unit variance, the density is 2/(π(1 + u²)²).
    let garch = Garch::new(1.0, 0.1, 0.5).unwrap().with_innovations(D::student_t(3.0).unwrap());
    let law = garch.unwrap().noise_distribution(0);
    for cap in [0.01f64, 1.0, 60.0] {
        let (angle, ratio) = (cap.sqrt().atan(), cap.sqrt() / (1.0 + cap));
        let exact = cap - (cap * (angle + ratio) - (angle - ratio)) * std::f64::consts::FRAC_2_PI;
        let found = law.expectation(Shape::Capped(cap - 1.0)).unwrap() + 1.0;
        assert_relative_eq!(found, exact, epsilon = 1e-12);
    }
}
