//! Vihola's experiments.

use crate::support::bench;

#[test]
fn the_table_has_every_case_and_the_unbiased_ones_are_right() {
    let run = bench("multilevel --n 1e4 --repeats 64");
    let header = "model,estimator,allocation,n,mean,std_error,cost_x_mse\n";
    assert!(run.file("multilevel.csv").starts_with(header));
    assert!(run.file("multilevel.svg").contains("Heston, coupled sum"));
    let rows = run.rows("multilevel_details.csv");
    assert_eq!(rows.len(), 4 * 3 * 5 * 2);
    for row in rows.iter().filter(|row| row.text("allocation") != "mlmc") {
        let error = (row.number("mean") - row.number("exact")).abs();
        match row.text("n") {
            "10000" => row.assert_near("mean", row.number("exact")),
            _ => assert!(error <= 4.0 * row.number("std_error")),
        }
    }
    // Both measure one thing, and each direct figure has a relative error of about √(2/64).
    let ratios = rows.iter().map(|row| row.number("cost_x_mse_direct") / row.number("cost_x_mse"));
    let mean = ratios.sum::<f64>() / rows.len() as f64;
    assert!((mean - 1.0).abs() < 4.0 * (2.0 / 64.0 / rows.len() as f64).sqrt(), "{mean}");

    // The modified gBM's levels have large means, which independent draws turn into variance.
    let case = |allocation: &str| {
        let wanted = [
            ("model", "modified_gbm"),
            ("estimator", "single"),
            ("n", "10000"),
            ("allocation", allocation),
        ];
        let row = rows.iter().find(|row| wanted.iter().all(|&(key, value)| row.text(key) == value));
        ["cost_x_mse", "cost_x_mse_error"].map(|key| row.unwrap().number(key))
    };
    let ([stratified, own], [independent, other]) = (case("stratified"), case("iid"));
    assert!(
        independent - stratified > 4.0 * own.hypot(other),
        "{stratified} against {independent}"
    );
    assert!(stratified < independent / 3.0, "{stratified} against {independent}");
}

#[test]
fn stratified_corrections_are_no_worse_and_for_garch_better() {
    let rows = bench("stratification --n 32 --repeats 1024").rows("stratification.csv");
    assert_eq!(rows.len(), 6);
    for row in rows {
        let (ratio, error) = (row.number("correction_ratio"), row.number("correction_ratio_error"));
        let gains = row.text("model").starts_with("garch") && row.text("k") == "200";
        assert!(ratio > 0.0 && ratio < 1.0 + if gains { -4.0 } else { 4.0 } * error, "{ratio}");
    }
}

#[test]
fn one_repeat_is_refused() {
    let output = bench("multilevel --repeats 1").output;
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("from 2 to 65536"));
}
