use crate::support::bench;

/// The count that so many trials with this chance exceed less than once in a thousand.
fn most(trials: f64, chance: f64) -> f64 {
    let (mut count, mut term) = (0.0, (1.0 - chance).powf(trials));
    let mut above = 1.0 - term;
    while above > 1e-3 {
        term *= (trials - count) / (count + 1.0) * chance / (1.0 - chance);
        (count, above) = (count + 1.0, above - term);
    }
    count
}

/// The program itself fails if any answer is far off with no warning.
#[test]
fn a_slice_of_the_audit_has_few_quiet_misses_and_false_alarms() {
    let rows = bench("audit --models 12 --limit 3").rows("audit.csv");
    assert_eq!(rows.len(), 21);
    for row in rows {
        let group = row.text("group");
        assert!(row.number("quiet_misses") <= most(row.number("models"), 0.05), "{group}");
        assert!(row.number("false_alarms") <= most(row.number("sound"), 0.03), "{group}");
    }
}

#[test]
fn an_unknown_family_is_refused_with_the_list() {
    let output = bench("audit --family queues").output;
    assert!(
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains("birth-death")
    );
}
