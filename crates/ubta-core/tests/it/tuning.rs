//! The automatic method: its answers, and what it says when it has none.

use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use ubta_core::time_average::{Details, Plan, Question, answer, bias_profile, estimate};
use ubta_core::{
    Chain, Confidence, Error, Moments, Precision, Process, Report, Request, Serial, Stream, Warning,
};

use crate::support::{Recursion, ar1, assert_near, distance, gaussian, mm1};

fn relative(fraction: f64) -> Request {
    Request::precision(Precision::Relative(fraction))
}

fn codes<D>(report: &Report<D>) -> Vec<&'static str> {
    report.warnings.iter().map(Warning::code).collect()
}

fn run(process: impl Process, request: Request) -> Report<Details> {
    estimate(&process, &request, &Serial).unwrap()
}

#[test]
fn intervals_cover_where_many_short_runs_do_not() {
    const SEEDS: u64 = 400;
    let (wait, exact) = (mm1(0.9).measure(|&wait| wait), 9.0);
    let coverage = |run: &dyn Fn(u64) -> Report<Details>| {
        let estimates: Vec<_> = (0..SEEDS).map(|seed| run(seed).estimates[0]).collect();
        let covers = |(low, high)| (low..=high).contains(&exact);
        let covered = estimates
            .iter()
            .filter(|estimate| estimate.interval(Confidence::default()).is_some_and(covers));
        let values =
            Moments::of(&estimates.iter().map(|estimate| estimate.value).collect::<Vec<_>>());
        (covered.count() as f64 / SEEDS as f64, (values.mean() - exact).abs() / values.std_error())
    };
    let band = 4.0 * (0.95 * 0.05 / SEEDS as f64).sqrt();

    let (covered, bias) = coverage(&|seed| {
        estimate(&wait, &Request::steps(1_000_000).with_seed(seed), &Serial).unwrap()
    });
    assert!((covered - 0.95).abs() < band && bias < 4.0, "{covered}, {bias}");
    let short = Plan::lr(1000, 100, 1000).unwrap();
    let (covered, bias) =
        coverage(&|seed| short.clone().with_seed(seed).run(&wait, &Serial).unwrap());
    assert!(covered < 0.95 - band && bias > 4.0, "{covered}, {bias}");
}

#[test]
fn several_measures_reach_their_precision_from_a_far_start() {
    let report = run(ar1(0.9f64.sqrt(), 1000.0).measure(|&x| (x * x, x > 0.0)), relative(0.01));
    for (estimate, exact) in report.estimates.iter().zip([10.0, 0.5]) {
        assert_near(*estimate, exact);
        assert!(estimate.half_width(Confidence::default()).unwrap() < 1.25 * 0.01 * exact);
    }
    assert_eq!(report.warnings, []);
}

#[test]
fn the_plan_can_be_saved_and_run_again() {
    let wait = mm1(0.8).measure(|&wait| wait);
    let report = estimate(&wait, &Request::steps(2_000_000).with_seed(9), &Serial).unwrap();
    assert!(report.steps.abs_diff(2_000_000) < 100_000, "{}", report.steps);
    let saved: Plan =
        serde_json::from_str(&serde_json::to_string(&report.details.plan).unwrap()).unwrap();
    let again = saved.run(&wait, &Serial).unwrap();
    assert_eq!(
        (again.estimates, again.steps),
        (report.estimates, report.steps - report.pilot_steps)
    );
}

#[test]
fn chains_that_never_forget_are_refused() {
    let request = relative(0.01).with_pilot_limit(1 << 14);
    let refused = |process: &dyn Process| {
        matches!(estimate(process, &request, &Serial), Err(Error::NoCoupling { steps: 16_384, .. }))
    };
    assert!(refused(&gaussian(0.0, |x, u| x + u).measure(|&x| x)));
    assert!(refused(&gaussian(0.0, |x, u| x + u).measure(|&x| x > 0.0)));
    assert!(refused(&gaussian(0.0, |x, u| x + u + 1.0).measure(|&x| x > 1e12)));
    assert!(refused(&gaussian(0.0, |x, u| (x + u).max(0.0)).measure(|&x| x)));
    assert!(refused(&Recursion(0.0, Stream::uniform, |x, u| (x + u) % 1.0).measure(|&x| x)));
}

#[test]
fn a_budget_that_ends_in_the_pilot_gives_no_estimate() {
    for steps in [1, 20_000] {
        let outcome = estimate(&mm1(0.99).measure(|&wait| wait), &Request::steps(steps), &Serial);
        assert!(matches!(outcome, Err(Error::BudgetTooSmall { .. })), "{outcome:?}");
    }
}

/// An AR(1) beside a clock, so that copies that start at different times are never equal.
struct Clocked;

impl Chain for Clocked {
    type State = (f64, u64);
    type Noise = f64;

    fn start(&self) -> (f64, u64) {
        (50.0, 0)
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.normal()
    }

    fn step(&self, (x, clock): &mut (f64, u64), u: &f64) {
        (*x, *clock) = (0.8 * *x + u, *clock + 1);
    }
}

#[test]
fn copies_that_never_become_equal_cost_little() {
    let report = run(Clocked.measure(|&(x, _)| x * x), Request::steps(10_000_000));
    assert_near(report.estimates[0], 1.0 / 0.36);
    let plan = &report.details.plan;
    let measured = plan.replications * (plan.length - plan.burn_in);
    assert!(measured as f64 > 0.97 * (report.steps - report.pilot_steps) as f64);
    assert!(report.pilot_steps < report.steps / 10);
}

#[test]
fn a_chain_that_rarely_leaves_its_start_is_not_taken_for_a_fast_one() {
    // Each step, with probability 1/2000, the state is drawn afresh as 0 or 1.
    let redraw = |x, u: f64| if u < 5e-4 { f64::from(u < 2.5e-4) } else { x };
    let report =
        run(Recursion(0.0, Stream::uniform, redraw).measure(|&x| x), Request::steps(50_000_000));
    assert_near(report.estimates[0], 0.5);
    assert!(report.details.plan.burn_in > 2000);
}

/// Noise around a level that is drawn afresh, as 0 or 1, with this probability at each step.
fn two_regimes(probability: f64) -> impl Process {
    let step = move |x: f64, u: f64| {
        let regime = if u < probability { f64::from(u < probability / 2.0) } else { x.floor() };
        regime + (u * 1e6).fract()
    };
    Recursion(0.0, Stream::uniform, step).measure(|&x| x)
}

#[test]
fn a_slow_regime_under_fast_noise_is_found_or_flagged() {
    assert_near(run(two_regimes(2e-4), relative(0.05)).estimates[0], 1.0);
    // On this budget the pilot cannot look far enough, so it falls to the runs to show the drift.
    let outcomes = (0..20).filter_map(|seed| {
        estimate(&two_regimes(2e-4), &Request::steps(500_000).with_seed(seed), &Serial).ok()
    });
    let wrong: Vec<_> =
        outcomes.filter(|report| distance(report.estimates[0], 1.0) > 4.0).collect();
    let flagged = wrong.iter().filter(|report| codes(report).contains(&"still-drifting")).count();
    assert!(wrong.len() >= 5 && 4 * flagged >= 3 * wrong.len(), "{flagged} of {}", wrong.len());
}

#[test]
fn a_state_that_stays_apart_is_flagged() {
    // The whole part counts the steps, and the measure sees only the fraction.
    let counter =
        Recursion(0.0, Stream::uniform, |x: f64, u: f64| x.floor() + 1.0 + (8.0 * u).floor() / 8.0);
    let report = run(counter.measure(|x| x.fract()), Request::steps(1_000_000));
    assert_near(report.estimates[0], 7.0 / 16.0);
    assert_eq!(codes(&report), ["states-apart"]);
}

#[test]
fn an_event_never_or_hardly_seen_is_flagged() {
    let threshold = Normal::standard().inverse_cdf(1.0 - 3e-6);
    let report = run(
        ar1(0.0, 0.0).measure(move |&x| (x > 50.0, x > threshold, x < threshold, x > 0.0)),
        Request::steps(2_000_000),
    );
    assert_eq!(codes(&report), ["never-seen", "rare-event", "rare-event"]);
    assert_eq!(report.estimates[0].std_error, None);
}

#[test]
fn a_chain_with_no_noise_is_exact() {
    let report = run(
        Recursion(0.0, |_: &mut Stream| 1.0, |x, u| x / 2.0 + u).measure(|&x| x),
        relative(0.01),
    );
    assert_eq!((report.estimates[0].value, report.estimates[0].std_error), (2.0, Some(0.0)));
    assert_eq!(report.warnings, []);
}

#[test]
fn an_infinite_variance_is_flagged_and_a_finite_one_is_not() {
    let pareto = |shape: f64| {
        Recursion(1.0, Stream::exponential, move |_, e: f64| (e / shape).exp()).measure(|&x| x)
    };
    assert_eq!(codes(&run(pareto(1.5), Request::steps(3_000_000))), ["heavy-tail"]);
    assert_eq!(run(pareto(5.0), Request::steps(3_000_000)).warnings, []);
}

#[test]
fn long_excursions_that_make_the_variance_infinite_are_flagged() {
    // With Pareto service of shape 2.5 the mean wait is finite, but no interval for it can be trusted.
    let change =
        |stream: &mut Stream| (stream.exponential() / 2.5).exp() - stream.exponential() / 0.3;
    let wait = Recursion(0.0, change, |wait: f64, change: f64| (wait + change).max(0.0));
    assert_eq!(codes(&run(wait.measure(|&wait| wait), Request::steps(20_000_000))), ["few-draws"]);
}

#[test]
fn a_budget_short_of_the_precision_says_what_it_would_take() {
    let report = run(mm1(0.8).measure(|&wait| wait), relative(0.001).with_steps(2_000_000));
    assert_near(report.estimates[0], 4.0);
    assert!(report.steps < 2_100_000);
    let [Warning::PrecisionNotReached { steps_needed, .. }] = report.warnings[..] else {
        panic!("{:?}", report.warnings);
    };
    let exact = 1976.0 * (1.96f64 / 0.004).powi(2);
    assert!((0.5 * exact..3.0 * exact).contains(&steps_needed));
}

#[test]
fn a_relative_precision_on_a_mean_of_zero_ends_with_advice() {
    let report = run(ar1(0.9, 0.0).measure(|&x| x), relative(0.01));
    assert_near(report.estimates[0], 0.0);
    assert!(codes(&report) == ["mean-near-zero"] && report.steps < 100_000_000);
    assert_eq!(
        run(ar1(0.9, 0.0).measure(|&x| x), Request::precision(Precision::Absolute(0.05))).warnings,
        []
    );
}

#[test]
fn quantiles_are_found_in_the_tail_and_at_an_atom() {
    // P(wait > t) = 0.8·e^(−t/5).
    let quantile = |probability| Question::Quantile { output: 0, probability };
    let questions = [quantile(0.1), Question::Mean(0), quantile(0.5), quantile(0.999)];
    let report =
        answer(&mm1(0.8).measure(|&wait| wait), &questions, &relative(0.02), &Serial).unwrap();
    assert_eq!((report.estimates[0].value, report.estimates[0].std_error), (0.0, Some(0.0)));
    for (estimate, exact) in
        report.estimates[1..].iter().zip([4.0, 5.0 * 1.6f64.ln(), 5.0 * 800f64.ln()])
    {
        assert_near(*estimate, exact);
    }
    assert_eq!(report.warnings, []);
}

#[test]
fn a_quantile_of_whole_numbers_is_whole() {
    let die = Recursion(1.0, Stream::uniform, |_, u: f64| (6.0 * u).ceil()).measure(|&x| x);
    let questions =
        [0.1, 0.6, 0.99].map(|probability| Question::Quantile { output: 0, probability });
    let report = Plan::lr(100, 1, 10_000)
        .unwrap()
        .answer(&die, &questions, Confidence::default(), &Serial)
        .unwrap();
    assert_eq!(
        report.estimates.iter().map(|estimate| estimate.value).collect::<Vec<_>>(),
        [1.0, 4.0, 6.0]
    );
}

#[test]
fn a_given_plan_reads_a_quantile_at_the_confidence_asked_for() {
    // One face in six is the 6, so the 0.832 quantile is the 5, and only a wide interval reaches the 6.
    let die = Recursion(1.0, Stream::uniform, |_, u: f64| (6.0 * u).ceil()).measure(|&x| x);
    let question = [Question::Quantile { output: 0, probability: 0.832 }];
    let error = |coverage| {
        let (plan, confidence) = (Plan::lr(100, 1, 10_000).unwrap(), Confidence::new(coverage));
        plan.answer(&die, &question, confidence.unwrap(), &Serial).unwrap().estimates[0].std_error
    };
    assert_eq!(error(0.1), Some(0.0));
    assert!(error(1.0 - 1e-14) > Some(0.0));
}

#[test]
fn quantile_intervals_cover() {
    const SEEDS: u64 = 300;
    let (wait, exact) = (mm1(0.8).measure(|&wait| wait), 5.0 * 16f64.ln());
    let covers = |&seed: &u64| {
        let question = [Question::Quantile { output: 0, probability: 0.95 }];
        let report =
            answer(&wait, &question, &Request::steps(500_000).with_seed(seed), &Serial).unwrap();
        report.estimates[0]
            .interval(Confidence::default())
            .is_some_and(|(low, high)| (low..=high).contains(&exact))
    };
    let covered = (0..SEEDS).filter(covers).count() as f64 / SEEDS as f64;
    assert!((covered - 0.95).abs() < 4.0 * (0.95 * 0.05 / SEEDS as f64).sqrt(), "{covered}");
}

#[test]
fn a_quantile_beyond_all_that_was_seen_has_no_interval() {
    let question = [Question::Quantile { output: 0, probability: 1.0 - 1e-9 }];
    let report =
        answer(&ar1(0.5, 0.0).measure(|&x| x), &question, &Request::steps(1_000_000), &Serial)
            .unwrap();
    assert_eq!((report.estimates[0].std_error, codes(&report)), (None, vec!["quantile-not-found"]));
    let of = |measure: fn(&f64) -> f64| {
        let request = Request::steps(1_000_000);
        answer(&ar1(0.5, 0.0).measure(measure), &question, &request, &Serial).unwrap().estimates[0]
    };
    assert_eq!(of(|x| (4.0 * x).floor()).std_error, None);
    let capped = of(|x| x.min(2.0));
    assert_eq!((capped.value, capped.std_error), (2.0, Some(0.0)));
}

#[test]
fn the_bias_profile_matches_the_exact_curve() {
    // E x at step t is 10 − 10·0.99^t, which is within 1% of 10 from step 459 on.
    let x = gaussian(0.0, |x, u| 0.99 * x + 0.1 + 0.2 * u).measure(|&x| x);
    let report = bias_profile(&x, &relative(0.01).with_steps(40_000_000), &Serial).unwrap();
    let exact = |first: u64, end: u64| {
        (first..end).map(|t| -10.0 * 0.99f64.powi(t as i32)).sum::<f64>() / (end - first) as f64
    };
    let profile = &report.details[0];
    for row in &profile.lengths[..8] {
        assert_near(row.whole, exact(0, row.length));
        assert_near(row.after_a_tenth, exact(row.length / 10, row.length));
    }
    assert!((459..459 * 5 / 4).contains(&profile.warm_up.unwrap()), "{:?}", profile.warm_up);
}

#[test]
fn intervals_use_students_quantile() {
    let x = ar1(0.5, 0.0).measure(|&x| x);
    for (replications, coverage) in [(2, 0.95), (3, 0.5), (4, 0.99), (32, 0.95), (1000, 0.999)] {
        let estimate =
            Plan::lr(10, 1, replications).unwrap().run(&x, &Serial).unwrap().estimates[0];
        let quantile = StudentsT::new(0.0, 1.0, (replications - 1) as f64)
            .unwrap()
            .inverse_cdf(0.5 + coverage / 2.0);
        let half_width = estimate.half_width(Confidence::new(coverage).unwrap()).unwrap();
        approx::assert_relative_eq!(
            half_width,
            quantile * estimate.std_error.unwrap(),
            max_relative = 1e-4
        );
    }
}

/// An AR(1) that says its step is so dear that even its first rounds are too long for one block.
struct Dear(f64);

impl Chain for Dear {
    type State = f64;
    type Noise = f64;

    fn start(&self) -> f64 {
        100.0
    }

    fn draw(&self, stream: &mut Stream) -> f64 {
        stream.normal()
    }

    fn step(&self, x: &mut f64, u: &f64) {
        *x = self.0 * *x + u;
    }

    fn step_cost(&self) -> u64 {
        1 << 18
    }
}

#[test]
fn a_pilot_that_is_cut_into_blocks_comes_to_the_same_verdicts() {
    let request = Request::steps(4_000_000).with_pilot_limit(4096);
    let report = estimate(&Dear(0.99).measure(|x| x * x), &request, &Serial).unwrap();
    let mean = report.estimates[0];
    assert!((mean.value - 1.0 / 0.0199).abs() < 4.0 * mean.std_error.unwrap(), "{mean}");
    // A gap of 100 falls below a tenth of the standard deviation of 7 in about 500 steps.
    assert!((512..=2048).contains(&report.details.plan.correction.unwrap().lag));
    let walk = estimate(&Dear(1.0).measure(|&x| x), &request, &Serial).unwrap_err();
    assert_eq!(walk.code(), "no-coupling");
}
