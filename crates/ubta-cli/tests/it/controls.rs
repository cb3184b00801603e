//! Control variates through the program.

use crate::support::{assert_says, chain, half_width, mm1, number, queue, run};

fn gains(json: &serde_json::Value) -> Vec<f64> {
    let measures = json["measures"].as_array().unwrap().iter();
    measures.map(|measure| number(&measure["variance_reduction"])).collect()
}

#[test]
fn they_are_on_by_default_and_the_gain_that_is_stated_is_real() {
    let model = mm1(0.9);
    let [on, off] = ["", "--controls off"]
        .map(|flag| run(&model, &format!("--steps 2e7 {flag}")).gives(&[9.0]).json());
    assert!(off["measures"][0]["variance_reduction"].is_null());
    let narrower = (half_width(&off["measures"][0]) / half_width(&on["measures"][0])).powi(2);
    // Each of the two variances rests on some hundred runs.
    assert!(narrower > 1000.0 && (0.5..2.0).contains(&(gains(&on)[0] / narrower)), "{narrower}");
    assert_eq!(run(&model, "--steps 2e7 --controls auto").json(), on);
}

#[test]
fn they_serve_means_quantiles_and_functions_of_means_at_every_setting() {
    let measures =
        "mean = 'wait'\np95 = 'quantile(wait, 0.95)'\nif_delayed = 'mean(wait, given=wait > 0)'";
    let model = queue("exponential(rate=0.8)", "exponential(rate=1)", measures);
    let ran = run(&model, "--steps 1e7 --vary queue.arrivals.rate=0.8,0.9");
    let json = ran.gives(&[4.0, 5.0 * 16f64.ln(), 5.0, 9.0, 10.0 * 18f64.ln(), 10.0]).json();
    assert!(gains(&json).iter().all(|&gain| gain > 10.0), "{:?}", gains(&json));
}

#[test]
fn a_chain_of_formulas_has_them_with_the_same_bits_on_any_threads_and_instruction_set() {
    let model = chain(0.0, "0.9 * x + u", "high = 'x > 1'");
    let json = run(&model, "--steps 1e6").gives(&[0.331_458_3]).json();
    assert!(gains(&json)[0] > 5.0);
    assert_eq!(run(&model, "--steps 1e6 --threads 1 --isa baseline").json(), json);
}

#[test]
fn a_quantile_too_far_out_for_controls_does_not_take_those_of_another() {
    let measures = "near = 'quantile(wait, 0.5)'\nfar = 'quantile(wait, 0.9995)'";
    let model = queue("exponential(rate=8)", "exponential(rate=10)", measures);
    let json = run(&model, "--steps 1e7").gives(&[1.6f64.ln() / 2.0, 1600f64.ln() / 2.0]).json();
    let [near, far] = [0, 1].map(|index| &json["measures"][index]["variance_reduction"]);
    assert!(number(near) > 5.0 && far.is_null(), "{near} {far}");
}

#[test]
fn a_rare_shock_that_the_run_would_miss_keeps_its_interval_wide() {
    // The shock adds 0.0005 to the mean. That is lost in the other noise, unless controls take that away.
    let model = chain(0.0, "1 + 0.9 * x + u + 50 * shock", "x = 'x'")
        .replace("noise = {", "noise = { shock = 'bernoulli(p=1e-6)',");
    for flags in ["", "--steps 2e6"] {
        let json = run(&model, flags).gives(&[10.0005]).json();
        assert!(json["measures"][0]["variance_reduction"].is_null());
    }
}

#[test]
fn a_very_slow_queue_gets_them_from_its_first_pilot() {
    for seed in [1, 5] {
        let json = run(&mm1(0.99), &format!("--seed {seed}")).gives(&[99.0]).json();
        assert!(number(&json["steps"]) < 1.5e8 && gains(&json)[0] > 1e4, "{}", json["steps"]);
    }
}

#[test]
fn the_text_says_what_was_gained() {
    let folder = crate::support::Folder::of(&mm1(0.9));
    assert_says(folder.ubta("run model.toml").text(), &["Control variates divided the variance"]);
    assert!(!folder.ubta("run model.toml --controls off").text().contains("Control variates"));
}

#[test]
fn the_flag_goes_only_with_the_automatic_method() {
    run(&mm1(0.5), "--method sulr --controls off").fails(2, "usage", &["--controls", "auto"]);
}
