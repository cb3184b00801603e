//! Coupled MCMC against exact values.

use ubta_core::mcmc::{self, CoupledKernel, Lagged, Meetings, RandomWalk, Schedule};
use ubta_core::means::Sample;
use ubta_core::{Error, Precision, Request, Result, Serial, Stream};

use crate::support::{assert_far, assert_near};

/// From 0, it stays put or, with this probability, tosses a fair coin.
struct LazyCoin(f64);

impl CoupledKernel for LazyCoin {
    type State = bool;

    fn start(&self, _: &mut Stream) -> Result<bool> {
        Ok(false)
    }

    fn step(&self, heads: &mut bool, stream: &mut Stream) -> Result<()> {
        self.coupled_step(heads, &mut false, stream)
    }

    fn coupled_step(&self, a: &mut bool, b: &mut bool, stream: &mut Stream) -> Result<()> {
        if stream.uniform() < self.0 {
            *a = stream.uniform() < 0.5;
            *b = *a;
        }
        Ok(())
    }
}

/// Two copies of it never become equal.
struct Rotation;

impl CoupledKernel for Rotation {
    type State = f64;

    fn start(&self, stream: &mut Stream) -> Result<f64> {
        Ok(stream.uniform())
    }

    fn step(&self, x: &mut f64, stream: &mut Stream) -> Result<()> {
        self.coupled_step(x, &mut 0.0, stream)
    }

    fn coupled_step(&self, a: &mut f64, b: &mut f64, stream: &mut Stream) -> Result<()> {
        let turn = stream.uniform();
        (*a, *b) = ((*a + turn).fract(), (*b + turn).fract());
        Ok(())
    }
}

#[test]
fn every_schedule_is_unbiased_where_the_plain_average_is_not() {
    for (burn_in, length, lag) in [(0, 0, 1), (0, 9, 1), (2, 7, 3), (3, 4, 10), (5, 20, 5)] {
        let schedule = Schedule::new(burn_in, length, lag).unwrap();
        let routine =
            Lagged::new(LazyCoin(0.1), schedule, |&heads| (heads, 3.0 - f64::from(heads)));
        let report = Sample::new(50_000).mean(&routine, &Serial).unwrap();
        assert_near(report.estimates[0], 0.5);
        assert_near(report.estimates[1], 2.5);
        let plain = Sample::new(50_000).mean(&routine.uncorrected(), &Serial).unwrap().estimates[0];
        assert!(0.5 - plain.value > 8.0 * report.estimates[0].std_error.unwrap());
    }
}

#[test]
fn steps_count_two_for_a_coupled_one() {
    let pairs = Sample::new(1000);
    let meetings = Meetings::draw(&LazyCoin(0.1), pairs, 7, 1000, &Serial).unwrap();
    assert_eq!(meetings.steps(), meetings.waits().iter().map(|wait| 7 + 2 * wait).sum::<u64>());
}

#[test]
fn the_total_variation_bound_has_its_exact_value() {
    // The leader differs after L steps with probability (1 − r^L)/2, and then waits a geometric time. So
    // the bound is r^t/2, which is also the true distance.
    let meetings = Meetings::draw(&LazyCoin(0.1), Sample::new(200_000), 5, 1000, &Serial).unwrap();
    for step in [0, 3, 10, 30] {
        assert_near(meetings.total_variation_bound(step), 0.5 * 0.9f64.powi(step as i32));
    }
    assert_eq!(meetings.total_variation_bound(1000).std_error, None);
}

#[test]
fn the_pilot_puts_the_burn_in_at_a_high_quantile() {
    let schedule =
        Meetings::pilot(&LazyCoin(0.01), &Request::default(), &Serial).unwrap().schedule();
    let outlasting = 0.5 * 0.99f64.powi(schedule.burn_in as i32);
    assert!((1e-4..0.08).contains(&outlasting), "{schedule:?}");
    assert_eq!((schedule.length, schedule.lag), (10 * schedule.burn_in, schedule.burn_in));
}

#[test]
fn a_request_gets_its_precision_or_its_budget() {
    let request = Request::precision(Precision::Absolute(0.004));
    let report = mcmc::estimate(&LazyCoin(0.1), |&heads| heads, &request, &Serial).unwrap();
    assert_near(report.estimates[0], 0.5);
    assert!((0.002..0.004).contains(&report.estimates[0].half_width(request.confidence).unwrap()));
    assert_eq!(report.warnings, []);

    let report =
        mcmc::estimate(&LazyCoin(0.1), |&heads| heads, &Request::steps(1_000_000), &Serial)
            .unwrap();
    assert!((900_000..1_100_000).contains(&report.steps), "{}", report.steps);

    let capped = Request::precision(Precision::Absolute(1e-5)).with_steps(1_000_000);
    let report = mcmc::estimate(&LazyCoin(0.1), |&heads| heads, &capped, &Serial).unwrap();
    assert_eq!(report.warnings[0].code(), "precision-not-reached");

    let error = mcmc::estimate(&LazyCoin(0.1), |&heads| heads, &Request::steps(20_000), &Serial);
    assert!(matches!(error, Err(Error::NoRoomForPilot { budget: 20_000, .. })), "{error:?}");
}

#[test]
fn the_random_walk_fits_a_far_skewed_and_correlated_target() {
    let log_density = |at: &[f64]| {
        let (x, y, z) = ((at[0] - 5e3) / 100.0, (at[1] - 2e-3) / 1e-4, at[2] + 40.0);
        -0.5 * (x * x + (y - 0.99 * x).powi(2) / (1.0 - 0.99 * 0.99) + z * z)
    };
    let measure = |at: &[f64]| [at[0], at[1], at[2], (at[0] - 5e3) * (at[1] - 2e-3)];
    let walk = RandomWalk::new(log_density, &[0.0; 3]).unwrap();
    let report = walk.estimate(measure, &Request::default(), &Serial).unwrap();
    for (&estimate, truth) in report.estimates.iter().zip([5e3, 2e-3, -40.0, 0.99e-2]) {
        assert_near(estimate, truth);
    }
    assert!(report.details.schedule.burn_in < 200, "{:?}", report.details.schedule);
    assert_eq!(report.warnings, []);
}

#[test]
fn an_untuned_walk_from_a_far_start_is_still_unbiased() {
    let walk = RandomWalk::new(|x: &[f64]| -0.5 * x[0] * x[0], &[10.0]).unwrap();
    let routine = Lagged::new(&walk, Schedule::new(10, 40, 20).unwrap(), |x| x[0]);
    assert_near(Sample::new(20_000).mean(&routine, &Serial).unwrap().estimates[0], 0.0);
    assert_far(
        Sample::new(20_000).mean(&routine.uncorrected(), &Serial).unwrap().estimates[0],
        0.0,
    );
}

#[test]
fn a_target_with_no_variance_still_gets_proposals() {
    let walk = RandomWalk::new(|x: &[f64]| -1.5 * (2.0 + x[0] * x[0]).ln(), &[0.0]).unwrap();
    let report = walk.estimate(|x| x[0] < 1.0, &Request::default(), &Serial).unwrap();
    assert_near(report.estimates[0], 0.5 + 0.5 / 3f64.sqrt());
}

#[test]
fn a_mean_of_zero_and_an_unseen_event_end_with_warnings() {
    let walk = RandomWalk::new(|x: &[f64]| -0.5 * x[0] * x[0], &[0.0]).unwrap();
    let request = Request::default().with_steps(10_000_000);
    let report = walk.estimate(|x| (x[0], x[0] > 9.0), &request, &Serial).unwrap();
    let found: Vec<_> =
        report.warnings.iter().map(|warning| (warning.code(), warning.output())).collect();
    assert_eq!(found, [("never-seen", Some(1)), ("mean-near-zero", Some(0))]);
    assert_eq!(report.estimates[1].std_error, None);
}

#[test]
fn a_pair_that_does_not_meet_is_an_error() {
    let request = Request::default().with_pilot_limit(500);
    let error = mcmc::estimate(&Rotation, |&x| x, &request, &Serial).unwrap_err();
    assert!(matches!(error, Error::NoMeeting { limit: 500, .. }));

    // The limit binds in the main run too, however late the length.
    let mut schedule = Schedule::new(0, 1000, 1).unwrap();
    schedule.meeting_limit = 20;
    let error = Sample::new(10_000).mean(&Lagged::new(LazyCoin(0.1), schedule, |&x| x), &Serial);
    assert!(matches!(error, Err(Error::NoMeeting { limit: 20, .. })));
}

#[test]
fn bad_densities_and_measures_are_errors_that_name_the_cause() {
    type LogDensity = fn(&[f64]) -> f64;
    let request = Request::default();
    let message = |log_density: LogDensity, start: &[f64]| {
        let walk = RandomWalk::new(log_density, start);
        walk.and_then(|walk| walk.estimate(|x| x[0].ln(), &request, &Serial))
            .unwrap_err()
            .to_string()
    };
    let cases: [(LogDensity, &[f64], &str); 8] = [
        (|x| x[0].ln(), &[0.0], "the log-density is -inf at the start, [0.0]"),
        (|x| x[0].ln(), &[-1.0], "the log-density is NaN at the start, [-1.0]"),
        (|x| x[0].ln() - x[0], &[1.0], "the log-density is NaN at [-"),
        (|x| if x[0] > 1.0 { f64::INFINITY } else { -x[0].abs() }, &[0.0], "is inf at ["),
        (|_| 0.0, &[0.0], "no finite integral"),
        (|_| 0.0, &[], "the dimension must be at least 1"),
        (|_| 0.0, &[f64::NAN], "the start must be finite, but it is [NaN]"),
        (|x| -x[0].abs(), &[0.0], "the measure was NaN at step"),
    ];
    for (log_density, start, expected) in cases {
        let message = message(log_density, start);
        assert!(message.contains(expected), "{message}");
    }
    assert!(Schedule::new(5, 4, 1).is_err() && Schedule::new(0, 4, 0).is_err());
}
