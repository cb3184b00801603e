//! Formulas of `mean(…)` terms.

use crate::support::{Folder, assert_near, assert_says, chain, queue, run};

fn delayed(more: &str) -> String {
    let measures = format!("if_delayed = 'mean(wait) / mean(wait > 0)'\n{more}");
    queue("exponential(rate=8)", "exponential(rate=10)", &measures)
}

#[test]
fn the_mean_wait_of_those_who_wait_keeps_its_place_among_other_measures() {
    let model = delayed("late = 'wait > 0.5'\np95 = 'quantile(wait, 0.95)'");
    // With so short a burn-in, a few corrections carry the variance.
    for (flags, status) in
        [("", "unbiased"), ("--method sulr --length 800 --replications 4000", "doubtful")]
    {
        let json = run(&model, flags).gives(&[0.5, 0.8 / 1f64.exp(), 4f64.ln()]).json();
        assert_eq!(json["measures"][0]["kind"], "function_of_means");
        assert_eq!(json["measures"][0]["status"], status);
    }
}

#[test]
fn each_setting_of_a_sweep_reads_its_own_means() {
    run(&delayed(""), "--vary queue.servers=1,2 --precision 3%").gives(&[0.5, 1.0 / 12.0]);
}

#[test]
fn doubts_about_a_mean_name_the_formula_that_reads_it() {
    let measures = "fine = 'mean(x^2) / mean(x > 0)'\nplain = 'x^2'\n\
                    rare = 'mean(x > 4.7) / mean(x > 0)'\nheavy = 'mean(exp(x^2 / 3)) / mean(x > 0)'";
    let ran = run(&chain(0.0, "u", measures), "--steps 5e6");
    assert!(ran.warning("rare-event").starts_with("rare: "));
    assert!(ran.warning("heavy-tail").starts_with("heavy: "));
    assert!(!ran.stderr.contains("fine: ") && !ran.stderr.contains("plain: "), "{}", ran.stderr);
}

#[test]
fn a_formula_with_no_value_gives_no_estimate() {
    let ran = run(&delayed("never = 'mean(wait) / mean(wait < 0)'\nwait = 'wait'"), "--steps 1e6");
    ran.fails(3, "non-finite", &["never: the function of means is inf"]);
    assert_says(&ran.stderr, &[", 0.0]"]);
}

#[test]
fn a_formula_with_no_value_at_one_setting_leaves_the_rest_of_a_sweep() {
    // With 30 servers nobody waits, and the second formula is the log of a negative number.
    let model = queue(
        "exponential(rate=8)",
        "exponential(rate=10)",
        "if_delayed = 'mean(wait, given=wait > 0)'\nlog = 'log(mean(wait) - 0.1)'\nall = 'wait + 1'",
    );
    let sweep = "--vary queue.servers=30,1 --steps 4e6";
    let ran = run(&model, sweep);
    let json = ran.json();
    let measures = json["measures"].as_array().unwrap();
    assert_eq!((measures.len(), &measures[0]["estimate"]), (4, &1.0.into()));
    for (measure, exact) in measures[1..].iter().zip([0.5, 0.3f64.ln(), 1.4]) {
        assert_near(measure, exact);
    }
    assert!(ran.warning("non-finite").starts_with("if_delayed at queue.servers=30: "));
    assert_says(&ran.stderr, &["warning[non-finite]: log at queue.servers=30: "]);

    let csv = Folder::of(&model).ubta(&format!("run model.toml {sweep} --csv"));
    let rows = Vec::from_iter(csv.text().lines());
    assert_eq!(rows[1..3], ["30,if_delayed,,,,,non-finite,", "30,log,,,,,non-finite,"]);
    assert_eq!(rows.len(), 7);

    let nowhere =
        queue("exponential(rate=8)", "exponential(rate=10)", "d = 'mean(wait, given=wait > 0)'");
    run(&nowhere, "--vary queue.servers=30,31 --steps 1e6").fails(
        3,
        "non-finite",
        &["d at every setting"],
    );
}
