//! Kahalé's tables, the Gaussian chain and the tuning study.

use crate::support::bench;

fn assert_has_columns(ours: &str, published: &str) {
    assert!(ours.starts_with(published.lines().next().unwrap()), "{ours}");
}

#[test]
fn a_bias_table_has_the_exact_biases_and_its_figure() {
    let run = bench("tables --table 1 --replications 4000");
    assert_has_columns(
        &run.file("bias-tables.csv"),
        include_str!("../../data/published-bias-tables.csv"),
    );
    let rows = run.rows("bias-tables.csv");
    assert_eq!(rows.len(), 8);
    // At the two longest lengths, so few draws see the bias hardly or not at all.
    for row in &rows[..6] {
        row.assert_near("bias", row.number("exact_bias"));
    }
    assert!(run.file("figure-1.svg").contains("absolute bias"));
}

#[test]
fn a_method_table_has_the_exact_means() {
    let run = bench("tables --table 8 --replications 5000");
    assert_has_columns(
        &run.file("method-tables.csv"),
        include_str!("../../data/published-method-tables.csv"),
    );
    let rows = run.rows("method-tables.csv");
    assert_eq!(rows.len(), 12);
    for row in rows {
        let exact = if row.text("method") == "LR" { row.number("exact_mu") } else { 0.332_22 };
        // Runs of 50 steps have large corrections, which leave an error of just over 5%.
        match row.text("k") {
            "50" => assert!(
                (row.number("mu") - exact).abs() <= 4.0 * row.number("std_error").min(0.06 * exact)
            ),
            _ => row.assert_near("mu", exact),
        }
    }
}

#[test]
fn the_gaussian_chain_has_its_known_moments() {
    let rows = bench("gaussian --steps 5e6 --dimensions 25,100").rows("gaussian.csv");
    assert_eq!(rows.len(), 6);
    for row in rows {
        row.assert_near("estimate", row.number("exact"));
    }
}

#[test]
fn the_tuning_study_shows_the_bias_of_many_short_runs() {
    let rows = bench("tuning --request 1e6 --chain ar1_from_1000 --seeds 50").rows("tuning.csv");
    let [auto, _, short] = &rows[..] else { panic!("there are three methods") };
    assert!(auto.number("bias_z").abs() < 4.0 && short.number("bias_z") > 4.0);
}

#[test]
fn the_study_of_controls_finds_a_gain_and_no_bias() {
    let run = bench("controls --chain lognormal --seeds 50 --long 1e7");
    for row in run.rows("controls.csv") {
        assert!(row.number("bias_z").abs() < 4.0 && row.number("overhead") < 0.1);
    }
    let [long] = &run.rows("controls-long.csv")[..] else { panic!("there is one chain") };
    assert!((long.number("estimate") - 4.0).abs() < 4.0 * long.number("std_error"));
}

#[test]
fn bad_arguments_are_refused() {
    for arguments in ["tables --table 10", "tables --replications 0", "tuning --chain none"] {
        assert_eq!(bench(arguments).output.status.code(), Some(2));
    }
}
