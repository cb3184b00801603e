//! Kahalé's estimators with given parameters.

use approx::assert_relative_eq;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Bounds, Draws, Plan, Share};
use ubta_core::{Chain, Error, Isa, Serial, Stream, Warning};

use crate::support::{Backwards, Recursion, ar1, assert_near, distance, gaussian, mm1};

fn levels() -> Levels {
    Levels::exponential(0.5).unwrap()
}

/// The exact mean of the plain average of x, for x′ = φx + u.
fn plain_mean(coefficient: f64, start: f64, plan: &Plan) -> f64 {
    let terms = (plan.burn_in..plan.length).map(|step| start * coefficient.powi(step as i32));
    terms.sum::<f64>() / (plan.length - plan.burn_in) as f64
}

#[test]
fn ulr_and_sulr_are_unbiased_where_lr_is_not() {
    let (wait, plain) =
        (mm1(0.8).measure(|&wait| (wait, wait > 0.0)), Plan::lr(50, 5, 100_000).unwrap());
    for levels in [levels(), Levels::polynomial(2.0).unwrap()] {
        let ulr = plain.clone().ulr(levels.clone(), Share::HalfTheWork).unwrap();
        let sulr = plain.clone().sulr(levels, Share::HalfTheWork).unwrap();
        for plan in [ulr, sulr] {
            let report = plan.run(&wait, &Serial).unwrap();
            for (output, exact) in [4.0, 0.8].into_iter().enumerate() {
                assert_near(report.estimates[output], exact);
                // The plain average is outside even the unbiased estimate's wider band.
                let mut plain = report.estimates[output];
                plain.value = report.details.plain[output].value;
                assert!(distance(plain, exact) > 8.0);
            }
        }
    }
}

#[test]
fn the_plain_average_and_the_bias_estimator_match_the_exact_bias() {
    let (x, plain) = (ar1(0.9, 10.0).measure(|&x| x), Plan::lr(20, 2, 50_000).unwrap());
    let bias = plain_mean(0.9, 10.0, &plain);
    assert_near(plain.run(&x, &Serial).unwrap().estimates[0], bias);
    let plan = plain.corrected(levels(), Draws::Fixed(50_000)).unwrap();
    assert_near(plan.bias(&x, &Serial).unwrap().estimates[0], bias);
}

#[test]
fn a_short_lag_stratified_levels_and_a_random_end_keep_the_mean() {
    let x = ar1(0.95, 10.0).measure(|&x| x);
    let draws = Draws::Stratified { repeats: 50, each: 2000 };
    let mut plan = Plan::lr(200, 10, 20_000).unwrap().corrected(levels(), draws).unwrap();
    let correction = plan.correction.as_mut().unwrap();
    (correction.lag, correction.horizon) = (5, Some(4));
    let report = plan.run(&x, &Serial).unwrap();
    assert_near(report.estimates[0], 0.0);
    assert!(plain_mean(0.95, 10.0, &plan) > 8.0 * report.estimates[0].std_error.unwrap());
}

#[test]
fn plain_runs_equal_a_scalar_loop_on_the_same_noise() {
    let step = |x: f64, u: f64| (0.9 * x + u).abs();
    for (length, burn_in, replications) in [(3000, 100, 29), (40, 20, 32), (7, 0, 1)] {
        let drawn = std::sync::Mutex::new(Vec::new());
        let draw = |stream: &mut Stream| {
            let noise = stream.normal();
            drawn.lock().unwrap().push(noise);
            noise
        };
        let plan = Plan::lr(length, burn_in, replications).unwrap();
        let report = plan.run(&Recursion(3.0, draw, step).measure(|&x| x * x), &Serial).unwrap();

        let noise = drawn.into_inner().unwrap();
        let averages = (0..replications as usize).map(|lane| {
            let (mut x, mut sum) = (3.0, 0.0);
            for (index, &u) in noise[lane..].iter().step_by(replications as usize).enumerate() {
                sum += if index as u64 >= burn_in { x * x } else { 0.0 };
                x = step(x, u);
            }
            sum / (length - burn_in) as f64
        });
        assert_relative_eq!(
            report.estimates[0].value,
            averages.sum::<f64>() / replications as f64,
            max_relative = 1e-13
        );
        assert_eq!(report.steps, length * replications);
    }
}

#[test]
fn totals_kept_in_registers_equal_those_of_stored_values() {
    // The long runs keep peaks too, and those of eˣ are spread widely enough for a warning that shows them.
    let measure = |x: &f64| ubta_core::math::exp(4.0 * x);
    let returned = ar1(0.5, 3.0).measure(measure);
    let stored = ar1(0.5, 3.0).measure_into(1, |x, values| values[0] = measure(x));
    for (length, heavy) in [(100, false), (5000, true)] {
        let plan = Plan::lr(length, 10, 200).unwrap();
        let report = plan.run(&returned, &Serial).unwrap();
        assert_eq!(report, plan.run(&stored, &Serial).unwrap());
        assert_eq!(report.warnings.iter().any(|warning| warning.code() == "heavy-tail"), heavy);
    }
}

#[test]
fn block_order_and_instruction_set_change_no_bit() {
    let wait = mm1(0.8).measure(|&wait| [wait, wait * wait]);
    let plan = Plan::lr(100, 10, 5003).unwrap().ulr(levels(), Share::HalfTheWork).unwrap();
    let expected = plan.run(&wait, &Serial).unwrap();
    for isa in Isa::available() {
        assert_eq!(plan.run(&wait, &Backwards { isa, limit: u64::MAX }).unwrap(), expected);
    }
}

#[test]
fn an_interrupted_run_counts_only_with_all_of_a_rounds_corrections() {
    let x = ar1(0.9, 10.0).measure(|&x| x);
    let plan = Plan::lr(20, 2, 20_000).unwrap().sulr(levels(), Share::HalfTheWork).unwrap();
    let whole = plan.run(&x, &Serial).unwrap();
    let outcomes = (0..).map(|limit| plan.run(&x, &Backwards { isa: Isa::best(), limit }));
    let partial: Vec<_> = outcomes
        .skip_while(|outcome| outcome == &Err(Error::Cancelled))
        .map(Result::unwrap)
        .take_while(|report| report != &whole)
        .collect();
    assert!(partial.len() > 5);
    for report in partial {
        assert!(matches!(report.warnings[0], Warning::Partial { .. }));
        assert_eq!(report.details.correction, whole.details.correction);
    }
}

#[test]
fn the_rules_for_the_share_give_the_papers_values() {
    let share = |rule: Share| rule.value(&levels()).unwrap();
    let doubling = 2.0 + 0.5f64.sqrt();
    assert_relative_eq!(share(Share::HalfTheWork), 1.0 / (3.0 * doubling), max_relative = 1e-12);
    let thetas: f64 =
        (0..200).map(|level: i32| 0.5f64.powf(0.5 * f64::from((level - 1).max(0)))).sum();
    assert_relative_eq!(share(Share::AtMost(0.1)), 0.1 / (3.0 * thetas), max_relative = 1e-12);
    let optimal =
        |correction_moment| share(Share::Optimal { run_variance: 2.0, correction_moment });
    assert_relative_eq!(optimal(0.5), (0.25 / (3.0 * doubling)).sqrt(), max_relative = 1e-12);
    assert_eq!(optimal(1e9), 1.0);
    let zeta_two = std::f64::consts::PI.powi(2) / 6.0;
    assert_relative_eq!(
        Levels::polynomial(2.0).unwrap().mean_doubling(),
        1.0 + zeta_two / 2.0,
        max_relative = 1e-9
    );
}

#[test]
fn the_bounds_from_nu_hold_and_their_levels_are_unbiased() {
    let (coefficient, start) = (0.9f64, 5.0);
    let eta = coefficient * coefficient;
    let bounds = Bounds::new(move |i| eta.powf(i) * (start * start + 1.0 / (1.0 - eta))).unwrap();
    let by_terms: f64 = (7..2000).map(|i| bounds.bias_at(i) / (i as f64 + 1.0).sqrt()).sum();
    assert_relative_eq!(bounds.tail_sum(7), by_terms, max_relative = 1e-10);

    let (x, plain) = (ar1(coefficient, start).measure(|&x| x), Plan::lr(20, 6, 40_000).unwrap());
    let levels = bounds.levels(20).unwrap();
    assert!(3.0 * levels.mean_doubling() <= 9.0 && levels.probability(40) > 0.0);
    let plan = plain.clone().sulr(levels, Share::Exactly(bounds.share(6))).unwrap();
    let report = plan.run(&x, &Serial).unwrap();
    assert_near(report.estimates[0], 0.0);

    let (bias, runs, correction) = (
        plain_mean(coefficient, start, &plain),
        report.details.plain[0],
        report.details.correction[0],
    );
    let spread = runs.std_error.unwrap() * 200.0;
    let moment = correction.std_error.unwrap().powi(2) * 40_000.0 * bounds.share(6) + bias * bias;
    assert!(start * coefficient.powi(6) <= bounds.bias_at(6) && bias <= bounds.bias(6, 14));
    assert!(
        spread <= bounds.std_dev(14) && spread.hypot(bias).powi(2) <= bounds.mean_squared_error(14)
    );
    assert!(moment <= bounds.correction_moment(20, 6));
}

#[test]
fn a_slow_nu_is_summed_to_its_end_and_a_divergent_one_is_refused() {
    let zeta_three_halves = 2.612_375_348_685_488;
    let bounds = Bounds::new(|i| (i + 1.0).powi(-2)).unwrap();
    assert_relative_eq!(bounds.tail_sum(0), zeta_three_halves, max_relative = 1e-6);
    assert!(bounds.levels(100).unwrap().mean_doubling() <= 3.0);
    assert!(Bounds::new(|i| 1.0 / (i + 1.0)).is_err() && Bounds::new(|i| i + 1.0).is_err());

    // ζ(1 + ε) = 1/ε + γ₀ − γ₁ε + …, with Stieltjes's constants.
    for epsilon in [0.025, 1e-3, 1e-6] {
        let bounds = Bounds::new(move |i| (i + 1.0).powf(-1.0 - 2.0 * epsilon)).unwrap();
        let zeta = 1.0 / epsilon + 0.577_215_665 + 0.072_815_845 * epsilon;
        assert_relative_eq!(bounds.tail_sum(0), zeta, max_relative = 1e-6);
    }
    let bounds = Bounds::new(|i| i.max(1.0).powf(-1.05)).unwrap();
    assert_relative_eq!(bounds.tail_sum(1 << 40), 20.0, max_relative = 1e-6);
    assert!(
        bounds.bias(100, 1000).is_finite() && bounds.levels(100).unwrap().mean_doubling() <= 3.0
    );

    // The sum of 1/(i·lnᵠ i) from n on is about 1/ln n for q = 2, and infinite for q = 1.
    let slowest = |q: f64| Bounds::new(move |i| 1.0 / (i + 1.0) / (i + 2.0).ln().powf(2.0 * q));
    let tail = slowest(2.0).unwrap().tail_sum(1 << 40);
    assert_relative_eq!(tail, 1.0 / (40.0 * 2f64.ln()), max_relative = 1e-6);
    assert!(slowest(1.0).is_err());
}

#[test]
fn kahales_burn_in_is_at_least_half_the_root_of_the_length() {
    let burn_in = |(length, given)| Plan::lr(length, given, 1).unwrap().with_root_burn_in().burn_in;
    let cases = [(1, 0), (2, 0), (100, 0), (121, 0), (122, 0), (100, 10)];
    assert_eq!(cases.map(burn_in), [0, 1, 5, 5, 6, 10]);
}

#[test]
fn bad_parameters_are_refused_with_their_value() {
    let plain = || Plan::lr(100, 10, 10).unwrap();
    let cases = [
        (Plan::lr(100, 51, 10), "burn-in must be at most half the length of 100, but it is 51"),
        (Plan::lr(100, 10, 0), "replications must be at least 1, but it is 0"),
        (Plan::lr(0, 0, 10), "length must be at least 1"),
        (Plan::lr(1 << 40, 0, 1 << 40), "at most 2^53"),
        (plain().ulr(levels(), Share::Exactly(f64::NAN)), "but it is NaN"),
        (plain().sulr(levels(), Share::Exactly(1.5)), "but it is 1.5"),
        (Levels::polynomial(1.0).map(|_| plain()), "delta must be above 1"),
    ];
    for (outcome, expected) in cases {
        let error = outcome.unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn a_level_past_the_limit_is_an_error_and_is_not_skipped() {
    let mut plan = Plan::lr(10, 1, 10_000).unwrap().sulr(levels(), Share::HalfTheWork).unwrap();
    plan.correction.as_mut().unwrap().step_limit = Some(200);
    let outcome = plan.run(&ar1(0.5, 0.0).measure(|&x| x), &Serial);
    assert!(
        matches!(outcome, Err(Error::LevelTooDeep { level: 3, limit: 200, .. })),
        "{outcome:?}"
    );
}

#[test]
fn a_value_that_is_not_finite_is_named_with_its_step() {
    let plain = Plan::lr(2000, 10, 40).unwrap();
    let unbiased = plain.clone().sulr(levels(), Share::HalfTheWork).unwrap();
    for plan in [plain, unbiased] {
        // The measure hides the overflow, and two infinite copies are equal.
        let doubling = gaussian(1.0, |x, _| 2.0 * x).measure(|&x| x > 0.0);
        assert!(matches!(
            plan.run(&doubling, &Serial),
            Err(Error::NonFiniteState { step: 1024, .. })
        ));

        let countdown = gaussian(700.0, |x, _| x - 1.0).measure(|&x| (x, x.sqrt()));
        let error = plan.run(&countdown, &Serial).unwrap_err();
        assert!(
            matches!(error, Error::NonFiniteMeasure { output: 1, step, .. } if step >= 701),
            "{error}"
        );

        let huge = ar1(0.5, 0.0).measure(|&x| 1e200 * x);
        assert_eq!(plan.run(&huge, &Serial), Err(Error::OutOfRange));
    }
}

#[test]
fn corrections_that_do_not_shrink_are_flagged() {
    let plan = Plan::lr(100, 10, 10_000).unwrap().sulr(levels(), Share::HalfTheWork).unwrap();
    let flagged = |step: fn(f64, f64) -> f64| {
        let report = plan.run(&gaussian(0.0, step).measure(|&x| x), &Serial).unwrap();
        report.warnings.iter().any(|warning| warning.code() == "not-forgetting")
    };
    assert!(flagged(|x, u| x + u) && flagged(|x, u| (x + u).rem_euclid(1.0)));
    assert!(!flagged(|x, u| 0.99 * x + u) && !flagged(|x, u| (x + u - 0.2).max(0.0)));
}

#[test]
fn one_replication_has_no_interval() {
    let report =
        Plan::lr(100, 10, 1).unwrap().run(&ar1(0.5, 0.0).measure(|&x| x), &Serial).unwrap();
    assert_eq!((report.estimates[0].std_error, report.warnings), (None, vec![Warning::NoInterval]));
}
