//! Laws that are shifted, scaled, cut off or mixed.

use crate::support::{Folder, assert_says, number, queue, run};

fn served_by(service: &str) -> String {
    queue("exponential(mean=16)", service, "wait = 'wait'")
}

/// By Pollaczek and Khinchine's formula.
fn wait(mean: f64, square: f64) -> f64 {
    square / (2.0 * (16.0 - mean))
}

#[test]
fn each_form_gives_its_exact_wait() {
    for (service, exact) in [
        ("normal(mean=12, sd=2, min=0)", 18.5),
        ("4 + exponential(mean=8)", 26.0),
        ("(exponential(mean=4) + 2) * 2", 26.0),
        ("20 - 2 * 3 - uniform(min=0, max=12) / 2", wait(11.0, 124.0)),
        ("60 * data(values=[0.1, 0.3])", wait(12.0, 180.0)),
        (
            "mixture(probs=[0.1, 0.9], laws=[constant(value=0), exponential(mean=9)])",
            wait(8.1, 145.8),
        ),
        (
            "mixture(probs=[0.5, 0.5], laws=[data(values=[2, 6]), 4 + exponential(mean=8)])",
            wait(8.0, 114.0),
        ),
    ] {
        run(&served_by(service), "--steps 2e6 --data-error off").gives(&[exact]);
    }
    run(&served_by("4 + exponential(mean=2)"), "--steps 2e6 --set service.mean=8").gives(&[26.0]);
}

#[test]
fn scaled_decimals_tie_as_whole_numbers_do() {
    let late = |unit: f64| {
        let [gap, service] = ["constant(value=3)", "discrete(values=[1, 4], probs=[0.5, 0.5])"]
            .map(|law| format!("{unit} * {law}"));
        let flags = "--method sulr --length 500 --replications 64";
        run(&queue(&gap, &service, "late = 'wait > 0'"), flags).json()["measures"][0]["estimate"]
            .clone()
    };
    assert_eq!(late(0.1), late(1.0));
}

#[test]
fn data_within_a_law_still_get_their_error() {
    let minutes: String = (1..=100).map(|row| format!("{}\n", f64::from(row) / 400.0)).collect();
    let folder = Folder::of(&served_by("60 * data(file='times.csv')")).with("times.csv", minutes);
    let measure = &folder.run("--json --steps 1e6").json()["measures"][0];
    assert!(
        number(&measure["with_data_error"]["high"]) > 1.1 * number(&measure["high"]),
        "{measure}"
    );
}

#[test]
fn a_rare_part_of_a_mixture_is_warned_of() {
    let service =
        "2 * mixture(probs=[0.99999, 0.00001], laws=[exponential(mean=1), constant(value=500)])";
    assert_says(
        &run(&served_by(service), "--steps 3e5").warning("rare-phase"),
        &["one draw in 100000"],
    );
}

#[test]
fn other_forms_get_advice_that_shows_these() {
    for (service, words) in [
        ("normal(mean=12, sd=2)", "normal(mean=…, sd=…, min=0)"),
        ("max(0, normal(mean=12, sd=2))", "normal(mean=…, sd=…, min=0)"),
        ("exponential(mean=1) + exponential(mean=2)", "mixture(probs="),
        ("exponential(mean=2)^2", "only be shifted or scaled"),
        ("1 / exponential(mean=2)", "only be shifted or scaled"),
        ("exponential(mean=2) - 1", "can be negative"),
        ("4 + exponental(mean=2)", "`exponential`"),
        ("normal(mean=1, sd=1, min=3, max=2)", "max must be above min"),
        ("mixture(probs=[0.5, 0.5], laws=[constant(value=1)])", "as many as the 2 probs"),
        ("mixture(probs=[0.5, 0.5], laws=[0, exponential(mean=1)])", "constant(value=0)"),
    ] {
        run(&served_by(service), "").fails(2, "bad-model", &[words]);
    }
}
