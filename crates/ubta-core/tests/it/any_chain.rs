//! A user's own chain that the paper's coupling cannot answer, or that hides a slow regime.

use ubta_core::time_average::{Coupling, Details, bias_profile, estimate};
use ubta_core::{Chain, Error, Isa, Precision, Process, Report, Request, Serial, Stream, Warning};

use crate::support::{Backwards, Recursion, assert_near, distance, gaussian, mm1};

fn percent() -> Request {
    Request::precision(Precision::Relative(0.01))
}

fn run(process: impl Process, request: Request) -> Report<Details> {
    estimate(&process, &request, &Serial).unwrap()
}

fn way(report: &Report<Details>) -> (Coupling, u64) {
    let plan = &report.details.plan;
    (plan.correction.as_ref().unwrap().coupling, plan.period)
}

/// A thermostat whose state has a switch, a temperature and an hour, and cannot be looked into.
struct Heater {
    hours: u8,
    stated: Option<u64>,
}

#[derive(Clone, PartialEq)]
struct Room {
    on: bool,
    warmth: f64,
    hour: u8,
}

impl Chain for Heater {
    type State = Room;
    type Noise = f64;

    fn start(&self) -> Room {
        Room { on: false, warmth: 0.0, hour: 0 }
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.uniform()
    }

    fn step(&self, room: &mut Room, &u: &f64) {
        room.warmth = 0.5 * room.warmth + f64::from(room.on) + f64::from(room.hour == 0);
        room.on ^= u < 0.2;
        room.hour = (room.hour + 1) % self.hours;
    }

    fn period(&self) -> Option<u64> {
        self.stated
    }
}

fn heater(hours: u8, stated: Option<u64>) -> impl Process {
    Heater { hours, stated }.measure(|room| room.warmth)
}

#[test]
fn a_switch_gets_separate_noise() {
    let switch = Recursion(0.0, Stream::uniform, |x: f64, u| if u < 0.1 { 1.0 - x } else { x });
    let report = run(switch.measure(|&x| x), percent());
    assert_near(report.estimates[0], 0.5);
    assert!(way(&report).0 != Coupling::Shared && report.warnings.is_empty(), "{report:?}");
}

#[test]
fn a_state_that_cannot_be_looked_into_gets_its_coupling_and_its_period() {
    for (hours, stated) in [(1, None), (24, None), (11, Some(11)), (7, Some(14))] {
        let report = run(heater(hours, stated), percent());
        // The mean w over a day has w = w/2 + 1/2 + 1/hours.
        assert_near(report.estimates[0], 1.0 + 2.0 / f64::from(hours));
        assert_eq!(way(&report), (Coupling::Alternating, stated.unwrap_or(hours.into())));
        assert_eq!(report.warnings, []);
    }
}

#[test]
fn a_wrong_period_is_refused_with_one_that_is_right() {
    let error = estimate(&heater(24, Some(7)), &percent(), &Serial).unwrap_err();
    assert!(
        error.to_string().contains("the period") && error.to_string().contains("168"),
        "{error}"
    );
    assert!(estimate(&heater(1, Some(0)), &percent(), &Serial).is_err());
}

#[test]
fn a_cycle_with_no_noise_gets_its_exact_mean() {
    let report = run(gaussian(0.0, |x, _| 1.0 - x).measure(|&x| x), percent());
    assert_eq!((report.estimates[0].value, way(&report).1), (0.5, 2));
}

#[test]
fn every_coupling_gives_the_same_bits_in_any_order_and_on_any_instruction_set() {
    let (process, request) = (heater(24, None), Request::steps(50_000_000));
    let report = estimate(&process, &request, &Serial).unwrap();
    for isa in Isa::available() {
        let again = estimate(&process, &request, &Backwards { isa, limit: u64::MAX }).unwrap();
        assert_eq!((&again.estimates, again.steps), (&report.estimates, report.steps), "{isa}");
    }
}

#[test]
fn a_consistent_answer_is_given_only_on_request_and_never_for_a_random_walk() {
    let circle = || Recursion(0.9, Stream::uniform, |x, u| (x + u / 4.0) % 1.0).measure(|&x| x * x);
    let request = percent().with_pilot_limit(1 << 19);
    let error = estimate(&circle(), &request, &Serial).unwrap_err();
    assert!(matches!(error, Error::NoCoupling { ergodic: true, .. }), "{error:?}");

    let request = request.allowing_consistent();
    let report = run(circle(), request);
    assert_near(report.estimates[0], 1.0 / 3.0);
    assert!(report.details.plan.consistent && report.details.plan.correction.is_none());
    assert_eq!(Vec::from_iter(report.warnings.iter().map(Warning::code)), ["not-unbiased"]);

    for drift in [0.0, 1e-3] {
        let walk = gaussian(0.0, move |x, u| x + u + drift).measure(|&x| x > 0.0);
        let error = estimate(&walk, &request, &Serial).unwrap_err();
        assert!(matches!(error, Error::NoCoupling { ergodic: false, .. }), "{error:?}");
    }
}

/// A machine that fails with this chance at each step, and takes a ninth of its time up to mend.
fn machine(chance: f64) -> impl Process {
    struct Machine(f64);
    impl Chain for Machine {
        type State = bool;
        type Noise = (f64, f64);

        fn start(&self) -> bool {
            true
        }

        fn draw(&self, stream: &mut Stream) -> (f64, f64) {
            (stream.uniform(), stream.normal())
        }

        fn step(&self, up: &mut bool, &(u, _): &(f64, f64)) {
            *up = if *up { u >= self.0 } else { u < 9.0 * self.0 };
        }
    }
    Machine(chance).measure_step(|&up, &(_, z)| f64::from(up) + 0.1 * z)
}

#[test]
fn a_regime_as_rare_as_the_report_states_is_right_or_warned() {
    let request = Request::precision(Precision::Relative(0.05));
    let stated = run(machine(0.0), request).details.rarest_regime.unwrap() as f64;
    assert!(stated >= 1e6, "{stated}");
    // It is entered with a chance of 95% at the stated rate, and all but surely at five times that.
    for (seed, chance) in (1..).zip([1e-5, 1e-6, 5.0 / stated]) {
        let report = run(machine(chance), request.with_seed(seed).with_pilot_limit(1 << 19));
        assert!(
            distance(report.estimates[0], 0.9) < 4.0 || !report.warnings.is_empty(),
            "{report:?}"
        );
    }
}

#[test]
fn the_bias_profile_never_promises_too_short_a_warm_up() {
    // The mean wait at load 0.9 first comes within 1% of 9 for good at step 783.
    let wait = mm1(0.9).measure(|&wait| wait);
    let warm_up = |steps, seed| {
        let report =
            bias_profile(&wait, &percent().with_steps(steps).with_seed(seed), &Serial).unwrap();
        report.details[0].warm_up
    };
    for seed in 1..=40 {
        assert!(warm_up(1_000_000, seed).is_none_or(|steps| steps >= 783), "{seed}");
    }
    assert!(warm_up(100_000_000, 1).is_some_and(|steps| (783..4000).contains(&steps)));
}
