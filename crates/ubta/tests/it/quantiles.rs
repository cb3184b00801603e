//! Quantiles of SDEs and posteriors, against exact values.

use ubta::{Estimate, Outcome, Precision, Settings, Simulation, Threads, Variation};

use crate::support::{file, with_measures};

/// The standard normal's quantile at 0.95.
const Z: f64 = 1.644_853_626_951_472_2;

const GBM: &str = "[sde]\nparameters = { sigma = 0.2 }\nstart = { s = 1 }\ndrift = { s = '0.05 * s' }\n\
                   diffusion = { s = 'sigma * s' }\nhorizon = 1\n";

/// An exponential distribution, which is skewed and has an edge.
const WAIT: &str = "[posterior]\nparameters = { rate = 1 }\nstart = { x = 9 }\nlog_density = 'if(x > 0, -rate * x, -inf)'\n";

fn lognormal(sigma: f64, z: f64) -> f64 {
    (0.05 - sigma * sigma / 2.0 + sigma * z).exp()
}

fn settings(precision: f64, vary: Option<Variation>) -> Settings {
    let mut settings = Settings::default();
    settings.precision = Some(Precision::Relative(precision));
    settings.vary.extend(vary);
    settings
}

#[track_caller]
fn assert_within(estimate: Estimate, exact: f64, greatest_error: f64) {
    let error = estimate.std_error.unwrap();
    assert!(
        (estimate.value - exact).abs() <= 4.0 * error && error <= greatest_error,
        "{estimate} against {exact}"
    );
}

/// Runs these measures, and checks that each has its exact value to the precision.
#[track_caller]
fn gives(table: &str, precision: f64, measures: &[(&str, f64)]) -> Outcome {
    let text = with_measures(table, &Vec::from_iter(measures.iter().map(|own| own.0)));
    let outcome = ubta::run(&file(&text), &settings(precision, None)).unwrap();
    assert_eq!(outcome.answers().len(), measures.len());
    for (answer, &(formula, exact)) in outcome.answers().iter().zip(measures) {
        assert_within(answer.estimate(), exact, precision * exact.abs());
        assert_eq!(answer.status() == "consistent", formula.starts_with("quantile"));
    }
    outcome
}

#[test]
fn an_sde_has_quantiles_alone_and_beside_other_measures() {
    let (low, high) =
        (("quantile(s, 0.05)", lognormal(0.2, -Z)), ("quantile(s, 0.95)", lognormal(0.2, Z)));
    gives(GBM, 2e-3, &[high, ("s", 0.05f64.exp()), low, high]);
    gives(GBM, 1e-2, &[("mean(s^2) / mean(s)", 0.09f64.exp()), low]);
    assert_eq!(gives(GBM, 1e-2, &[("quantile(s, 0.5)", lognormal(0.2, 0.0))]).warnings(), []);
    // One Euler step would put this quantile at Z, far from the true one.
    let reverting = "[sde]\nstart = { x = 0 }\ndrift = { x = '-2 * x' }\ndiffusion = { x = '1' }\nhorizon = 1\n";
    let exact = Z * (-(-4f64).exp_m1() / 4.0).sqrt();
    // Unless its indicators were smoothed, it would get a warning of slow decay.
    assert_eq!(gives(reverting, 1e-2, &[("quantile(x, 0.95)", exact)]).warnings(), []);
}

#[test]
fn an_sdes_quantile_is_not_smoothed_across_a_jump_in_the_density() {
    let brownian =
        "[sde]\nstart = { x = 0 }\ndrift = { x = '0' }\ndiffusion = { x = '1' }\nhorizon = 1\n";
    // Smoothing would move it by about 0.01.
    gives(brownian, 2e-3, &[("quantile(1 + max(x, 4 * x), 0.5)", 1.0)]);
}

#[test]
fn a_posterior_has_credible_intervals_alone_and_beside_other_measures() {
    let (low, high) =
        (("quantile(x, 0.025)", -0.975f64.ln()), ("quantile(x, 0.975)", -0.025f64.ln()));
    assert_eq!(gives(WAIT, 3e-2, &[low, ("x", 1.0), high]).warnings(), []);
    gives(WAIT, 2e-2, &[("mean(x^2) / mean(x)", 2.0), high]);
}

#[test]
fn a_quantile_on_an_atom_is_exact() {
    for (table, formula) in
        [(GBM, "quantile(max(s - 1, 0), 0.2)"), (WAIT, "quantile(max(x - 1, 0), 0.3)")]
    {
        assert_eq!(gives(table, 1e-2, &[(formula, 0.0)]).warnings(), []);
    }
}

#[test]
fn sweeps_give_the_differences_of_quantiles_and_merge_from_shards() {
    let (threads, folder) = (Threads::all(), tempfile::tempdir().unwrap());
    for (table, formula, vary, exact) in [
        (
            GBM,
            "quantile(s, 0.95)",
            Variation::new("sigma", [0.2, 0.3]),
            [0.2, 0.3].map(|own| lognormal(own, Z)),
        ),
        (
            WAIT,
            "quantile(x, 0.5)",
            Variation::new("rate", [2, 1]),
            [0.5, 1.0].map(|own| own * 2f64.ln()),
        ),
    ] {
        let model = file(&with_measures(table, &[formula]));
        let simulation = Simulation::new(&model, &settings(1e-2, Some(vary)), &threads).unwrap();
        let outcome = simulation.run(&threads).unwrap();
        assert_within(outcome.answers()[1].estimate(), exact[1], 1e-2 * exact[1]);
        assert_within(outcome.differences()[0].estimate(), exact[1] - exact[0], 1e-2 * exact[1]);
        let paths = [1, 2].map(|part| {
            let path = folder.path().join(format!("{}-{part}", exact[0]));
            simulation.run_shard(format!("{part}/2").parse().unwrap(), &path, &threads).unwrap();
            path
        });
        assert_eq!(ubta::merge(&paths).unwrap().to_json(), outcome.to_json());
    }
}
