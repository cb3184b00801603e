use crate::support::bench;

#[test]
fn fits_to_known_queues_hold_their_rates_and_catch_what_is_wrong() {
    let rows = bench("logs --logs 10").rows("logs.csv");
    let count = |column, value| rows.iter().filter(|row| row.text(column) == value).count();
    // At a true rate of one in twenty, four of ten come up once in a thousand times.
    for (column, wrong) in [
        ("false_alarm", "true"),
        ("servers_caught", "false"),
        ("bursts_caught", "false"),
        ("service_held", "false"),
    ] {
        assert!(count(column, wrong) <= 3, "{column}");
    }
    let [held, all] =
        ["rates_held", "rates"].map(|own| rows.iter().map(|row| row.number(own)).sum::<f64>());
    // A log's rates share its days, so each log counts as one trial.
    assert!(rows.len() == 10 && held / all > 0.95 - 4.0 * (0.95 * 0.05 / 10f64).sqrt());
}
