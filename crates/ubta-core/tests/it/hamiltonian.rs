//! Coupled Hamiltonian Monte Carlo against exact values.

use ubta_core::mcmc::{self, CoupledKernel, Hamiltonian, Lagged, Schedule};
use ubta_core::means::Sample;
use ubta_core::{Error, Estimate, Moments, Precision, Request, Serial, Stream};

use crate::support::{assert_far, assert_near};

/// A standard normal x, and a normal y whose standard deviation is e^(2x) / 10.
fn funnel(at: &[f64], gradient: &mut [f64]) -> f64 {
    let (x, inverse) = (at[0], 10.0 * (-2.0 * at[0]).exp());
    let unit = at[1] * inverse;
    gradient.copy_from_slice(&[2.0 * unit * unit - x - 2.0, -unit * inverse]);
    -0.5 * (x * x + unit * unit) - 2.0 * x
}

/// The logarithms of independent gamma variables, with the shapes 2, 3, 4 and so on.
fn log_gammas(at: &[f64], gradient: &mut [f64]) -> f64 {
    (2..).zip(at).zip(gradient).fold(0.0, |sum, ((shape, x), slope)| {
        *slope = f64::from(shape) - x.exp();
        sum + f64::from(shape) * x - x.exp()
    })
}

/// Half of the funnel is too narrow for the step, so many trajectories are tried again.
#[test]
fn a_step_keeps_the_target_alone_and_in_either_copy() {
    let mut stream = Stream::new(1);
    let mut seen = vec![Vec::new(); 3];
    for _ in 0..60_000 {
        let x = stream.normal();
        let start = [x, stream.normal() * (2.0 * x).exp() / 10.0];
        let exact = Hamiltonian::new(funnel, &start).unwrap();
        let [mut alone, mut leader, mut follower] =
            [(); 3].map(|()| exact.start(&mut stream).unwrap());
        let mut others = [(); 2].map(|()| exact.start(&mut stream).unwrap());
        others.iter_mut().for_each(|own| exact.step(own, &mut stream).unwrap());
        for _ in 0..2 {
            exact.step(&mut alone, &mut stream).unwrap();
            exact.coupled_step(&mut leader, &mut others[0], &mut stream).unwrap();
            exact.coupled_step(&mut others[1], &mut follower, &mut stream).unwrap();
        }
        for (seen, end) in seen.iter_mut().zip([alone, leader, follower]) {
            let square = |at: &[f64]| (10.0 * at[1] * (-2.0 * at[0]).exp()).powi(2);
            seen.push([end[0] - x, end[0] * end[0] - x * x, square(&end) - square(&start)]);
        }
    }
    for (changes, part) in seen.iter().flat_map(|own| [0, 1, 2].map(|part| (own, part))) {
        let all = Moments::of(&Vec::from_iter(changes.iter().map(|own| own[part])));
        assert!(all.mean().abs() < 4.0 * all.std_error() && all.variance() > 0.3, "{all:?}");
    }
}

#[test]
fn pairs_remove_the_bias_of_a_far_start() {
    let sampler = Hamiltonian::new(log_gammas, &[2.5; 3]).unwrap();
    let routine = Lagged::new(&sampler, Schedule::new(0, 3, 2).unwrap(), |x| x[0].exp());
    assert_near(Sample::new(20_000).mean(&routine, &Serial).unwrap().estimates[0], 2.0);
    assert_far(
        Sample::new(20_000).mean(&routine.uncorrected(), &Serial).unwrap().estimates[0],
        2.0,
    );
}

#[test]
fn the_gradient_as_a_control_narrows_the_interval_and_adds_no_bias() {
    let (sampler, request) =
        (Hamiltonian::new(log_gammas, &[0.0; 20]).unwrap(), Request::steps(300_000));
    let measure = |x: &[f64]| (x[3].exp(), x[19].exp().powi(2));
    let [plain, controlled] = [sampler.clone(), sampler.with_controls()]
        .map(|own| own.estimate(measure, &request, &Serial).unwrap().estimates);
    for (at, exact) in [5.0, 21.0 * 22.0].into_iter().enumerate() {
        [plain[at], controlled[at]].into_iter().for_each(|own| assert_near(own, exact));
        let error = |own: Estimate| own.std_error.unwrap();
        assert!(3.0 * error(controlled[at]) < error(plain[at]), "{controlled:?} beside {plain:?}");
    }
}

#[test]
fn a_tuned_kernel_serves_the_estimator_for_any_kernel() {
    let mut sampler = Hamiltonian::new(log_gammas, &[-3.0; 10]).unwrap();
    let request = Request::precision(Precision::Absolute(0.1));
    assert!(sampler.tune(&request, &Serial).unwrap() > 0);
    let report = mcmc::estimate(&sampler, |x| x[9].exp(), &request, &Serial).unwrap();
    assert_near(report.estimates[0], 11.0);
    assert!(report.details.schedule.burn_in < 40, "{:?}", report.details.schedule);
}

#[test]
fn a_gradient_that_is_not_finite_names_its_variable() {
    let cusp = |x: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[-x[0], -0.5 / x[1].abs().sqrt() * x[1].signum()]);
        -0.5 * x[0] * x[0] - x[1].abs().sqrt()
    };
    assert!(matches!(
        Hamiltonian::new(cusp, &[1.0, 0.0]),
        Err(Error::Gradient { variable: 1, .. })
    ));
    assert!(matches!(Hamiltonian::new(cusp, &[]), Err(Error::Parameter { .. })));
}
