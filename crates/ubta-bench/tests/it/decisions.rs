use crate::support::bench;

/// Four standard errors of a coverage of 95%, over so many independent trials.
fn tolerance(trials: f64) -> f64 {
    4.0 * (0.95 * 0.05 / trials).sqrt()
}

#[test]
fn the_second_interval_holds_the_real_systems_value_and_the_first_does_not() {
    let rows = bench("data-error --logs 24 --rows 200 --servers 1").rows("data-error.csv");
    assert_eq!(rows.len(), 4);
    for row in rows {
        assert!(row.number("second") > 0.95 - tolerance(24.0), "{}", row.text("measure"));
        assert!(row.number("first") < 0.95 - tolerance(24.0));
    }
}
