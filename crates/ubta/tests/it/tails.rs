//! Conditional quantiles and expected shortfalls, in every table.

use std::f64::consts::LN_10;

use ubta::{Settings, Variation};

use crate::support::{QUEUE, assert_near, codes, file, gives, json, refusal, steps, with_measures};

/// A standard normal's mean beyond its 90th and its 95th percentile, and that last percentile.
const BEYOND_90: f64 = 1.7549833193248685;
const BEYOND_95: f64 = 2.0627128075074275;
const AT_95: f64 = 1.6448536269514722;

#[test]
fn every_table_gives_the_tails_of_a_normal() {
    for (table, x) in [
        (
            "[chain]\nstart.x = 30\nnoise.e = 'normal(mean=0, sd=0.6)'\nnext.x = '0.8 * x + e'\n",
            "x",
        ),
        (
            "[chain]\nstart.x = 0\nnoise.e = 'normal(mean=0, sd=0.5)'\nnext.x = 'x + e'\nhorizon = 4\n",
            "x",
        ),
        ("[gaussian]\ncovariance = [[1, 0.5], [0.5, 1]]\n", "x[2]"),
        ("[garch]\nomega = 0.1\nalpha = 0.1\nbeta = 0.8\n", "return / sqrt(variance)"),
        ("[sde]\nstart.s = 1\ndrift.s = 's / 2'\ndiffusion.s = 's'\nhorizon = 1\n", "log(s)"),
        ("[posterior]\nstart.x = 3\nlog_density = '-x^2 / 2'\n", "x"),
    ] {
        let formulas = [
            format!("expected_shortfall({x}, [0.9, 0.95])"),
            format!("expected_shortfall({x}, 0.9, given={x} > 0)"),
            format!("quantile({x}, 0.9, given={x} > 0)"),
        ];
        let measures = [
            (&*formulas[0], &[BEYOND_90, BEYOND_95][..]),
            (&formulas[1], &[BEYOND_95]),
            (&formulas[2], &[AT_95]),
        ];
        let outcome = gives(table, &measures, &Settings::default());
        assert_eq!(codes(&outcome), [""; 0], "{table}");
        let rows = &json(&outcome)["measures"];
        assert_eq!(
            [&rows[0]["kind"], &rows[3]["kind"], &rows[0]["status"]],
            ["expected_shortfall", "quantile", "consistent"]
        );
    }
}

#[test]
fn a_queue_gives_them_beside_a_function_of_means_and_for_each_interval() {
    // Half wait, for an exponential time with a mean of 2. The worst 60% include some who do not.
    let measures = [
        ("quantile(wait, 0.9, given=wait > 0)", &[2.0 * LN_10][..]),
        ("expected_shortfall(wait, [0.4, 0.95])", &[1.0 / 0.6, 2.0 + 2.0 * LN_10]),
        ("mean(wait, given=wait > 0)", &[2.0]),
    ];
    let outcome = gives(QUEUE, &measures, &Settings::default());
    assert!(outcome.to_string().contains("`m1[1]` is the mean of the highest 60%"), "{outcome}");

    let scheduled =
        "[queue]\nservice = 'exponential(mean=1)'\n[schedule]\ninterval = 10\narrivals = [5, 5]\n";
    let outcome = gives(scheduled, &measures[..2], &Settings::default());
    let (rows, exact) =
        (&json(&outcome)["by_interval"], [2.0 * LN_10, 1.0 / 0.6, 2.0 + 2.0 * LN_10]);
    for at in 0..6 {
        let [value, error] = ["estimate", "std_error"].map(|key| rows[at][key].as_f64().unwrap());
        assert!((value - exact[at % 3]).abs() < 4.0 * error && error < 0.1, "{}", rows[at]);
    }
}

#[test]
fn each_class_has_the_percentile_that_ciw_gives_it() {
    let network = "[network]\narrivals = 'exponential(rate=1)'\nenter = 'triage'\n\
        stations.triage = { service = 'uniform(min=0.2, max=0.8)', next = 'doctor' }\n\
        stations.doctor = { service = 'gamma(shape=2, scale=0.6)', servers = 2 }\n\
        classes.urgent = { share = 0.25, priority = 1, service = { doctor = 'gamma(shape=2, scale=1)' } }\n\
        classes.routine = { share = 0.75, priority = 2 }\n";
    let formulas = ["quantile", "expected_shortfall"]
        .map(|own| format!("{own}(wait, 0.9, given=[urgent, routine])"));
    let outcome = ubta::run(
        &file(&with_measures(network, &[&formulas[0], &formulas[1]])),
        &Settings::default(),
    )
    .unwrap();
    // Ciw 3.2.7: the mean and standard error of 20 runs to time 60,000, without those who came before 500.
    let ciw = [(1.4060, 0.0060), (4.583, 0.031), (2.181, 0.011), (7.497, 0.061)];
    assert_eq!((outcome.answers().len(), codes(&outcome)), (4, vec![]));
    for (answer, (value, error)) in outcome.answers().iter().zip(ciw) {
        let own = answer.estimate();
        assert!(
            (own.value - value).abs() < 4.0 * own.std_error.unwrap().hypot(error),
            "{own}, not {value}"
        );
    }
}

#[test]
fn whole_numbers_have_a_whole_quantile_and_a_shortfall_that_splits_the_atom() {
    // P(n ≥ k) = 2⁻ᵏ, so the worst tenth is all from 4 up, and 3.75% at 3.
    let walk =
        "[chain]\nstart.n = 0\nnoise.up = 'bernoulli(p=1/3)'\nnext.n = 'max(n + 2 * up - 1, 0)'\n";
    let measures =
        [("quantile(n, 0.9, given=n > 1)", &[5.0][..]), ("expected_shortfall(n, 0.9)", &[4.25])];
    assert_eq!(
        gives(walk, &measures, &Settings::default()).answers()[0].estimate().std_error,
        Some(0.0)
    );
}

#[test]
fn a_sweep_gives_their_differences() {
    let mut settings = steps(3_000_000);
    settings.vary.push(Variation::new("arrivals.rate", [0.5, 0.6]));
    let formulas = ["quantile(wait, 0.9, given=wait > 0)", "expected_shortfall(sojourn, 0.9)"];
    let outcome = ubta::run(&file(&with_measures(QUEUE, &formulas)), &settings).unwrap();
    assert_near(&outcome.answers()[3], 2.5 * (1.0 + LN_10));
    for (at, exact) in [0.5 * LN_10, 0.5 * (1.0 + LN_10)].into_iter().enumerate() {
        let row = &json(&outcome)["differences"][at];
        let [value, error] = ["estimate", "std_error"].map(|key| row[key].as_f64().unwrap());
        assert!((value - exact).abs() < 4.0 * error && error < 0.05, "{row}");
    }
}

#[test]
fn a_tail_that_a_run_hardly_saw_has_no_interval_or_a_warning() {
    let draws = "[chain]\nstart.x = 0\nnoise = { z = 'normal(mean=0, sd=1)', u = 'uniform(min=0, max=1)' }\nnext.x = 'z'\n";
    for (formula, has_interval) in [
        ("quantile(x, 0.5, given=u < 1e-12)", false),
        ("quantile(x, 0.999, given=u < 3e-4)", false),
        ("quantile(x > 2, 0.99, given=u < 2e-5)", false),
        ("expected_shortfall(x, 0.999, given=u < 3e-4)", false),
        ("expected_shortfall(x, 1 - 1e-9)", false),
        ("expected_shortfall(1e9 * (u < 1e-9), 0.9)", false),
        ("expected_shortfall(x + 1e8 * (u < 1e-9), 0.9)", true),
    ] {
        let outcome =
            ubta::run(&file(&with_measures(draws, &[formula])), &steps(1_000_000)).unwrap();
        let answer = &outcome.answers()[0];
        assert_eq!(
            (answer.estimate().std_error.is_some(), answer.status()),
            (has_interval, "doubtful"),
            "{formula}: {outcome}"
        );
    }
}

#[test]
fn a_shortfall_needs_a_mean_unless_its_tail_is_cut() {
    let heavy =
        "[queue]\narrivals = 'exponential(rate=0.1)'\nservice = 'pareto(shape=1.8, scale=1)'\n";
    let formula = "expected_shortfall(wait, 0.9)";
    refusal(
        &with_measures(heavy, &[formula]),
        &steps(100_000),
        &format!("'{formula}'"),
        "infinite",
    );
    let cut = with_measures(
        heavy,
        &["expected_shortfall(-wait, 0.9)", "quantile(wait, 0.9, given=wait > 0)"],
    );
    assert!(file(&cut).model().is_ok());
    for (formula, place, words) in [
        ("expected_shortfall(wait, 99)", "99", "between 0 and 1"),
        ("quantile(wait, 0.9, wait > 0)", "quantile(wait, 0.9, wait > 0)", "may then have `given`"),
        ("quantile(wait, 0.9, given=blocked)", "blocked", "never holds"),
        ("2 * expected_shortfall(wait, 0.9)", "expected_shortfall", "the whole of a measure"),
    ] {
        refusal(&with_measures(QUEUE, &[formula]), &Settings::default(), place, words);
    }
}

#[test]
fn a_thousand_quantiles_keep_their_coverage_on_coarse_grids() {
    let table = "[chain]\nstart.x = 'zeros(1000)'\nnoise.e = 'normal(mean=0, sd=0.8, size=1000)'\nnext.x = '0.6 * x + e'\n";
    for (formula, exact) in [
        ("quantile(x, 0.9)", 1.2815515655446004),
        ("expected_shortfall(x, 0.99)", 2.665214220345808),
    ] {
        let outcome =
            ubta::run(&file(&with_measures(table, &[formula])), &steps(1_000_000)).unwrap();
        let rows = json(&outcome)["measures"].as_array().unwrap().clone();
        let covers = |row: &&serde_json::Value| {
            row["low"].as_f64().is_some_and(|low| low < exact) && row["high"].as_f64() > Some(exact)
        };
        // The entries are independent, so this is four standard errors below 950.
        let count = rows.iter().filter(covers).count();
        assert!(
            count as f64 > 950.0 - 4.0 * (1000.0 * 0.95 * 0.05f64).sqrt(),
            "{formula}: {count}"
        );
    }
}
