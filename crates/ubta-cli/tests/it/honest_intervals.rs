//! What the user gets where an interval would mislead.

use crate::support::{Folder, assert_says, chain, half_width, mm1, number, run};

#[test]
fn a_random_walk_is_refused_with_the_cause() {
    let words = ["do not come together", "random walk", "--pilot-limit"];
    run(&chain(0.0, "x + u", "x = 'x'"), "").fails(3, "no-coupling", &words);
}

#[test]
fn a_walk_on_a_circle_is_answered_as_consistent_unless_that_is_ruled_out() {
    let folder = Folder::of(&chain(0.0, "(x + u) % 1", "x = 'x'"));
    let ran = folder.run("--json --steps 1e7");
    ran.gives(&[0.5]);
    assert_eq!(ran.json()["measures"][0]["status"], "consistent");
    assert_says(&ran.warning("not-unbiased"), &["never met"]);
    let text = folder.run("--steps 1e7").stdout;
    assert!(text.contains("onsistent") && !text.contains("Unbiased"), "{text}");
    let refused = folder.run("--json --unbiased-only --pilot-limit 1e4");
    refused.fails(3, "no-coupling", &["10000 steps", "`x`", "--unbiased-only"]);
}

#[test]
fn the_limit_that_a_refusal_suggests_lets_a_slow_chain_through() {
    let folder = Folder::of(&mm1(0.9));
    folder.run("--json --pilot-limit 512").fails(3, "no-coupling", &["try --pilot-limit 8192"]);
    folder.run("--json --pilot-limit 8192 --precision 10%").gives(&[9.0]);
}

#[test]
fn a_budget_that_ends_in_the_pilot_gives_no_estimate() {
    run(&mm1(0.9), "--steps 5000").fails(3, "budget-too-small", &["5000", "try --steps"]);
}

#[test]
fn a_value_that_is_not_finite_is_named_with_its_step() {
    run(&chain(1.0, "x * 1e100", "x = 'x > 0'"), "").fails(3, "non-finite", &["`x`", "step 4"]);
    let model = chain(0.0, "u", "fine = 'x'\nbroken = '1 / x'");
    run(&model, "--method lr --burn-in 0").fails(3, "non-finite", &["broken: ", "inf", "step 0"]);
    run(&chain(1.0, "u", "fine = 'x'\nroot = 'sqrt(x)'"), "").fails(
        3,
        "non-finite",
        &["root: ", "NaN"],
    );
}

#[test]
fn an_event_that_was_never_seen_has_no_interval() {
    let model = chain(0.0, "u", "seen = 'x > 0'\nunseen = 'x > 9'");
    let ran = run(&model, "--steps 1e6");
    assert!(ran.warning("never-seen").starts_with("unseen: "));
    let json = ran.json();
    assert_eq!(json["warnings"][0]["measure"], "unseen");
    assert!(json["measures"][0]["std_error"].is_f64());
    for key in ["std_error", "low", "high"] {
        assert!(json["measures"][1].get(key).unwrap().is_null());
    }
    let ran = Folder::of(&model).run("--steps 1e6");
    let row = ran.text().lines().find(|line| line.starts_with("unseen")).unwrap();
    assert_eq!(Vec::from_iter(row.split_whitespace()), ["unseen", "0", "none", "never-seen"]);
}

#[test]
fn an_event_that_was_hardly_seen_is_a_warning() {
    // About eight are expected.
    let ran = run(&chain(0.0, "u", "rare = 'x > 4.3'"), "--steps 1e6");
    assert_says(&ran.warning("rare-event"), &["rare: ", "only about"]);
}

#[test]
fn a_variance_that_looks_infinite_is_a_warning() {
    // The tail index is 1.25, and nothing tells so but the sample.
    let ran = run(&chain(1.0, "u", "spiky = 'abs(x)^-0.8'"), "--steps 1e7");
    assert_says(&ran.warning("heavy-tail"), &["spiky: ", "too narrow"]);
}

#[test]
fn a_cap_gives_the_real_width_and_the_steps_that_are_needed() {
    let ran = run(&mm1(0.8), "--precision 0.1% --steps 1e6 --controls off");
    assert_says(
        &ran.gives(&[4.0]).warning("precision-not-reached"),
        &["wait: ", "give a budget of about"],
    );
    let json = ran.json();
    assert!(half_width(&json["measures"][0]) > 0.04);
    assert!(number(&json["steps"]) < 1.2e6);
}

#[test]
fn a_relative_precision_on_a_zero_mean_ends_with_advice() {
    let model = chain(0.0, "0.5 * x + u", "x = 'x'");
    assert_says(&run(&model, "").gives(&[0.0]).warning("mean-near-zero"), &["absolute"]);
    let ran = run(&model, "--precision 0.005");
    assert!(half_width(&ran.gives(&[0.0]).json()["measures"][0]) < 0.00625);
    assert_eq!(ran.stderr, "");
}
