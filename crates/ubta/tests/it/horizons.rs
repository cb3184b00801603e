//! Chains up to a horizon, and a GARCH's returns.

use ubta::{Method, Settings, Variation};

use crate::support::{assert_near, codes, file, gives, json, refusal, steps, with_measures};

const WALK: &str = "[chain]\nstart = { x = [5, 0], t = 0 }\nnoise.e = 'normal(mean=1, sd=[1, 2])'\n\
                    next = { x = 'x + e', t = 't + 1' }\nhorizon = 10\n";

const GJR: &str = "[garch]\nomega = 0.05\nalpha = 0.03\ngamma = 0.08\nbeta = 0.88\n";

/// Its variance has a long-run distribution, but no mean.
const ARCH: &str = "[garch]\nomega = 1\nalpha = 1.5\nbeta = 0\n";

#[test]
fn a_chain_with_no_steady_state_has_a_state_at_its_horizon() {
    let measures = [
        ("x + t", &[25.0, 20.0][..]),
        ("mean(x^2) - mean(x)^2", &[10.0, 40.0]),
        ("quantile(x[2], 0.5)", &[10.0]),
        ("(x[1] - 15) * e[1] + e[2]", &[1.0]),
    ];
    let outcome = gives(WALK, &measures, &steps(3_000_000));
    assert_eq!((outcome.answers()[0].status(), codes(&outcome)), ("unbiased", vec![]));
    assert_eq!(file(WALK).model().unwrap().process().outputs(), 0);
}

#[test]
fn a_sweep_over_the_horizon_shares_its_noise() {
    let mut settings = steps(1_000_000);
    settings.vary.push(Variation::new("horizon", [20, 21]));
    let text = with_measures(
        "[chain]\nstart.x = 0\nnoise.e = 'normal(mean=1, sd=1)'\nnext.x = 'x + e'\n",
        &["x"],
    );
    let outcome = ubta::run(&file(&text), &settings).unwrap();
    outcome.answers().iter().zip([20.0, 21.0]).for_each(|(own, exact)| assert_near(own, exact));
    let row = &json(&outcome)["differences"][0];
    let [value, error] = ["estimate", "std_error"].map(|key| row[key].as_f64().unwrap());
    assert!(
        (value - 1.0).abs() < 4.0 * error
            && Some(2.0 * error) < outcome.answers()[0].estimate().std_error,
        "{row}"
    );

    settings = Settings::default();
    (settings.method, settings.length, settings.replications) = (Method::Lr, Some(10), Some(10));
    refusal(WALK, &settings, "chain", "does not go with a horizon");
    refusal(&WALK.replace("= 10", "= 2.5"), &Settings::default(), "2.5", "a whole number of steps");
}

#[test]
fn what_is_rare_on_the_way_or_at_the_end_is_run_for_or_warned_of() {
    let table = |chance: &str| {
        format!(
            "[chain]\nstart.x = 100\nnoise = {{ u = 'uniform(min=0, max=1)', z = 'normal(mean=0, sd=1)' }}\n\
             next.x = 'x + z + (u < {chance}) / {chance}'\nhorizon = 5\n"
        )
    };
    assert_eq!(codes(&gives(&table("1e-4"), &[("x", &[105.0])], &Settings::default())), [""; 0]);
    for (table, formula, code) in [
        (table("1e-10"), "x", "rare-branch"),
        (table("0.5"), "x + 1e10 * (z > 6)", "rare-branch"),
        (
            table("0.5").replace("normal(mean=0, sd=1)", "lognormal(meanlog=0, sdlog=4)"),
            "x",
            "skewed-noise",
        ),
    ] {
        let found = codes(
            &ubta::run(&file(&with_measures(&table, &[formula])), &steps(1_000_000)).unwrap(),
        );
        assert!(found.contains(&code.to_owned()), "{found:?}, not {code}");
    }
}

#[test]
fn rare_terms_of_one_measure_do_not_pass_for_each_others_usual_noise() {
    // Each of the seven has a chance of 1.5e-5, so together they add 3% to a measure that hardly varies.
    let table = "[chain]\nstart.x = 0\nnoise.e = 'normal(mean=0, sd=1, size=7)'\nnext.x = 'x / 2 + 1 + e[1] / 20'\nhorizon = 1\n";
    let written_out = (1..=7).fold("x".to_owned(), |own, entry| {
        format!("{own} + 300 * (e[{entry}] > 4.17346634042016)")
    });
    for formula in ["x + 300 * sum(e > 4.17346634042016)", &written_out] {
        let outcome =
            gives(table, &[(formula, &[1.0 + 7.0 * 300.0 * 1.5e-5])], &Settings::default());
        assert_eq!(codes(&outcome), [""; 0]);
    }
}

#[test]
fn a_garchs_return_is_one_steps_in_the_long_run_and_the_sum_up_to_a_horizon() {
    // The persistence is 0.95, so the long-run variance is 1.
    for innovations in ["normal", "t(df=12)"] {
        let table = format!("{GJR}mu = 0.5\nstart = 3\ninnovations = '{innovations}'\n");
        gives(&table, &[("[variance, return, return^2]", &[1.0, 0.5, 1.25])], &Settings::default());
        let left = 0.95f64.powi(10);
        let exact = [1.0 + 2.0 * left, 5.0, 25.0 + 10.0 + 40.0 * (1.0 - left)];
        gives(
            &format!("{table}horizon = 10\n"),
            &[("[variance, return, return^2]", &exact)],
            &steps(5_000_000),
        );
    }
    // Only a fall has the extra weight.
    let tomorrow = format!("{GJR}start = 4\nhorizon = 1\n");
    let measures = [
        ("quantile(-return, 0.99)", &[2.0 * 2.3263478740408408][..]),
        ("mean(variance, given=return < [0, 1e9])", &[0.05 + 4.0 * 0.99, 0.05 + 4.0 * 0.95]),
    ];
    gives(&tomorrow, &measures, &Settings::default());
}

#[test]
fn a_variance_with_no_mean_still_has_quantiles_and_probabilities() {
    // From the stationary equation on grids of 1,500 and 3,000 cells, extrapolated.
    let measures = [
        ("quantile(variance, 0.9)", &[89.229][..]),
        ("variance > 10", &[0.320068]),
        ("quantile(return, 0.95)", &[7.66937]),
    ];
    assert_eq!(codes(&gives(ARCH, &measures, &steps(5_000_000))), [""; 0]);
    let error = file(ARCH).model().unwrap_err().to_string();
    assert!(error.contains("alpha + beta is 1.5"), "{error}");

    let explosive = with_measures(&ARCH.replace("1.5", "4"), &["variance > 10"]);
    refusal(&explosive, &Settings::default(), "0", "grows without end");
    refusal(
        &format!("{ARCH}horizon = 3\n"),
        &Settings::default(),
        "garch",
        "no long-run variance to start from",
    );
    gives(&format!("{ARCH}horizon = 2\nstart = 2\n"), &[("variance", &[7.0])], &steps(3_000_000));
    refusal(&format!("{ARCH}gamma = -2\n"), &Settings::default(), "-2", "at least -alpha");
}
