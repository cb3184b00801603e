//! The chains against their exact means, and against scalar versions on the same noise.

use nalgebra::DMatrix;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Plan, Share, estimate};
use ubta_core::{Chain, Estimate, Isa, Process, Request, Serial, Side, Stream};
use ubta_models::{Ar1, Distribution, Error, Garch, Gaussian, Queue};

use crate::support::assert_near;

fn exponential(rate: f64) -> Distribution {
    Distribution::exponential(rate).unwrap()
}

fn matrix<const R: usize, const C: usize>(rows: [[f64; C]; R]) -> DMatrix<f64> {
    DMatrix::from_row_slice(R, C, rows.as_flattened())
}

fn two_phases() -> Distribution {
    Distribution::hyperexponential(&[0.8875, 0.1125], &[1.775, 0.225]).unwrap()
}

fn pareto_queue() -> Queue {
    Queue::new(Distribution::lomax(7.0, 1.25).unwrap(), Distribution::lomax(7.0, 1.0).unwrap(), 1)
        .unwrap()
}

fn garch() -> Garch {
    Garch::new(1.2e-6, 0.05, 0.92).unwrap().with_start(2e-5).unwrap()
}

fn equicorrelated(dimension: usize) -> Gaussian {
    Gaussian::new(DMatrix::from_fn(dimension, dimension, |i, j| if i == j { 1.0 } else { 0.5 }))
        .unwrap()
}

fn auto(process: &dyn Process, steps: u64) -> Vec<Estimate> {
    estimate(process, &Request::steps(steps), &Serial).unwrap().estimates
}

#[test]
fn the_papers_chains_have_their_exact_means_and_biases() {
    let hyperexponential = Queue::new(exponential(0.75), two_phases(), 1).unwrap();
    let cases: [(&dyn Process, f64, f64); 4] = [
        (&garch().measure(|&x| x > 4e-5), 0.399_560, -0.286_83),
        (&hyperexponential.clone().with_common_noise(), 7.511_737, -3.1547),
        (&hyperexponential, 7.511_737, -3.1547),
        (&pareto_queue().measure(|&wait| wait > 1.0), 0.332_220, -0.131_66),
    ];
    let plan = Plan::lr(50, 5, 200_000)
        .unwrap()
        .sulr(Levels::exponential(0.5).unwrap(), Share::HalfTheWork)
        .unwrap();
    for (process, mean, bias) in cases {
        let report = plan.run(process, &Serial).unwrap();
        assert_near(report.estimates[0], mean);
        assert_near(report.details.plain[0], mean + bias);
        assert!(bias.abs() > 8.0 * report.estimates[0].std_error.unwrap());
    }
}

#[test]
fn a_difference_drawn_at_once_gives_the_same_queue_as_two_draws() {
    let gaps = Distribution::hyperexponential(&[0.3, 0.7], &[0.25, 2.0]).unwrap();
    let pareto = |shape, scale| Distribution::pareto(shape, scale).unwrap();
    for (gaps, service) in [(gaps, two_phases()), (pareto(3.0, 0.9), pareto(9.0, 1.0))] {
        let queue = Queue::new(gaps, service, 1).unwrap();
        let [direct, apart] =
            [queue.clone(), queue.with_common_noise()].map(|queue| auto(&queue, 30_000_000)[0]);
        let error = direct.std_error.unwrap().hypot(apart.std_error.unwrap());
        assert!((direct.value - apart.value).abs() < 4.0 * error && error < 0.01 * direct.value);
    }
}

/// Erlang's formula for the chance of waiting in an M/M/c queue with service rate 1.
fn chance_of_waiting(servers: u16, arrival_rate: f64) -> f64 {
    let blocked =
        (1..=servers).fold(1.0, |b, c| arrival_rate * b / (f64::from(c) + arrival_rate * b));
    blocked / (1.0 - arrival_rate / f64::from(servers) * (1.0 - blocked))
}

#[test]
fn several_servers_match_erlangs_formula() {
    for (servers, load, steps) in
        [(2, 0.9, 20_000_000), (10, 0.9, 10_000_000), (500, 0.95, 40_000_000)]
    {
        let rate = load * f64::from(servers);
        let queue = Queue::new(exponential(rate), exponential(1.0), servers.into()).unwrap();
        let estimates = auto(&queue.measure(|&wait| (wait, wait > 0.0)), steps);
        let waiting = chance_of_waiting(servers, rate);
        assert_near(estimates[0], waiting / (f64::from(servers) - rate));
        assert_near(estimates[1], waiting);
    }
}

#[test]
fn lanes_of_servers_equal_a_scalar_queue_on_the_same_noise() {
    const STEPS: usize = 200;
    for (servers, width) in [(1, 41), (2, 1), (3, 19), (17, 32)] {
        let (arrivals, service) = (exponential(0.97 * servers as f64), two_phases());
        let queue =
            Queue::new(arrivals.clone(), service.clone(), servers).unwrap().with_common_noise();
        let mut lanes = queue.lanes(width, Isa::best());
        let [mut waits, mut services, mut gaps] = [(); 3].map(|()| vec![0.0; STEPS * width]);
        lanes.draw(&mut Stream::new(1), STEPS);
        lanes.advance(Side::Leader, 0..STEPS, Some(&mut waits));

        let mut stream = Stream::new(1);
        service.fill(&mut stream, &mut services);
        arrivals.fill(&mut stream, &mut gaps);
        for lane in 0..width {
            let mut work = vec![0.0f64; servers];
            for at in (lane..STEPS * width).step_by(width) {
                assert_eq!(waits[at], work[0]);
                work[0] += services[at];
                work.sort_by(f64::total_cmp);
                work.iter_mut().for_each(|left| *left = (*left - gaps[at]).max(0.0));
            }
        }
        assert!(waits.iter().any(|&wait| wait > 0.0));
    }
}

#[test]
fn every_instruction_set_gives_each_model_the_same_bits() {
    let models: [&dyn Process; 6] = [
        &garch().measure(|&x| x),
        &Ar1::new(0.9, 3.0).unwrap().measure(|&x| x),
        &Queue::new(exponential(0.75), two_phases(), 1).unwrap(),
        &Queue::new(exponential(4.0), two_phases(), 5).unwrap(),
        &pareto_queue(),
        &equicorrelated(70).measure(|x| x[69]),
    ];
    for model in models {
        let on = |isa| {
            let (mut lanes, mut values) = (model.lanes(43, isa), vec![0.0; 43 * 100]);
            lanes.draw(&mut Stream::new(1).with_isa(isa), 100);
            lanes.advance(Side::Follower, 0..100, Some(&mut values));
            values
        };
        assert!(Isa::available().into_iter().all(|isa| on(isa) == on(Isa::best())));
    }
}

#[test]
fn the_gaussian_chain_has_the_covariance_that_it_was_given() {
    let covariance = matrix([[4.0, -3.0, 0.1], [-3.0, 9.0, 0.0], [0.1, 0.0, 0.01]]);
    let products = Gaussian::new(covariance.clone())
        .unwrap()
        .measure(|x| [0, 1, 2].map(|i| [0, 1, 2].map(|j| x[i] * x[j])));
    for (estimate, &exact) in auto(&products, 2_000_000).into_iter().zip(&covariance) {
        assert_near(estimate, exact);
    }
}

#[test]
fn the_gaussian_chain_is_answered_where_copies_never_become_equal() {
    let all_positive =
        equicorrelated(100).measure(|x| x.as_slice().iter().fold(true, |all, &x| all & (x > 0.0)));
    assert_near(auto(&all_positive, 10_000_000)[0], 1.0 / 101.0);
}

#[test]
fn the_models_bounds_hold_for_their_exact_transients() {
    let bounds = Ar1::new(0.9, 5.0).unwrap().bounds().unwrap();
    for step in [0, 10, 100] {
        let bias = 5.0 * 0.9f64.powi(step);
        assert!((bias..1.2 * bias).contains(&bounds.bias_at(step as u64)));
    }
    // With independent coordinates, x₁ is still 0 after t steps with probability (1 − 1/d)^t, and that is
    // then the mean square of its gap to a copy in the steady state.
    let independent = Gaussian::new(DMatrix::identity(5, 5)).unwrap();
    assert!(independent.bounds(-1.0, 1.0).unwrap_err().to_string().starts_with("kappa must"));
    let bounds = independent.bounds(1.0, 1.0).unwrap();
    for step in [0, 3, 30] {
        let gap = 0.8f64.powi(step);
        assert!((gap..=5.001 * gap).contains(&bounds.bias_at(step as u64).powi(2)));
    }
}

#[test]
fn models_with_no_answer_are_refused_with_the_cause() {
    let message = |error: Option<Error>| error.expect("it is refused").to_string();
    let queue =
        |rate, service, servers| message(Queue::new(exponential(rate), service, servers).err());
    let innovations = |law: Result<_, _>| message(garch().with_innovations(law.unwrap()).err());
    let gaussian = |covariance| message(Gaussian::new(covariance).err());
    let cases = [
        (queue(1.0, exponential(1.0), 1), "the load is 1,"),
        (queue(0.3, exponential(0.1), 3), "stable with 4 servers"),
        (queue(7.5, exponential(1.0), 2), "the load is 3.75"),
        (queue(0.5, Distribution::normal(1.0, 0.1).unwrap(), 1), "cannot be negative"),
        (queue(0.5, Distribution::lomax(1.0, 1.0).unwrap(), 1), "infinite mean"),
        (queue(0.5, exponential(1.0), 0), "servers must be from 1"),
        (message(Garch::new(1e-6, 0.3, 0.7).err()), "alpha + beta is 1,"),
        (
            message(Garch::new(f64::NAN, 0.1, 0.7).err()),
            "omega must be a positive, finite number, but it is NaN",
        ),
        (message(Garch::new(1e308, 0.1, 0.8).err()), "mean not to overflow, but it is 1e308"),
        (innovations(Distribution::normal(1e17, 1.0)), "and standard deviation 1"),
        (innovations(Distribution::normal(0.0, 1e-155)), "from 1e-140 to 1e140"),
        (message(Ar1::new(1.0, 0.0).err()), "but it is 1"),
        (gaussian(DMatrix::from_fn(90, 90, |i, j| f64::from(i % 3 == j % 3))), "matrix is 0"),
        (gaussian(matrix([[1e-300, 1e300], [1e300, 1e-300]])), "largest correlation"),
        (gaussian(matrix([[1.0, 0.0]])), "not square: it has 1 rows and 2 columns"),
        (gaussian(matrix([[1.0, 0.5], [0.4, 1.0]])), "not symmetric: row 1, column 2 is 0.5"),
        (gaussian(matrix([[1.0, 2.0], [2.0, 1.0]])), "not positive definite"),
        (
            gaussian(matrix([[1.0, 1.0], [1.0, 1.0]])),
            "smallest eigenvalue of its correlation matrix is 0",
        ),
        (gaussian(matrix([[1.0, 0.9, -0.9], [0.9, 1.0, 0.9], [-0.9, 0.9, 1.0]])), "is -0.8"),
    ];
    for (message, expected) in cases {
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_huge_or_tiny_value_is_shown_with_an_exponent() {
    for (error, shown) in [
        (Garch::new(-1e-300, 0.1, 0.1).unwrap_err().to_string(), "it is -1e-300"),
        (Garch::new(1.0, 1e300, 0.1).unwrap_err().to_string(), "is 1e300,"),
        (Levels::exponential(2.5e300).unwrap_err().to_string(), "it is 2.5e300"),
    ] {
        assert!(error.contains(shown), "{error}");
    }
}
