//! The methods, and the flags that shape them.

use serde_json::json;
use ubta::Isa;

use crate::support::{Folder, assert_says, errors_from, half_width, mm1, number, run};

const SHORT_RUNS: &str = "--length 100 --replications 50_000";

#[test]
fn corrections_remove_a_bias_that_the_plain_average_shows() {
    let folder = Folder::of(&mm1(0.8));
    let plain = folder.run(&format!("--json --method lr {SHORT_RUNS}")).json();
    assert!(errors_from(&plain["measures"][0], 4.0) > 20.0);
    assert_eq!((&plain["steps"], &plain["plan"]["burn_in"]), (&json!(5_000_000), &json!(10)));
    assert_eq!(plain["measures"][0]["status"], "biased");
    assert_says(folder.run("--method lr --replications 10").text(), &["Biased"]);

    for method in
        ["ulr", "sulr", "sulr --levels polynomial", "sulr --lag 30", "ulr --optimal-share"]
    {
        let json =
            folder.run(&format!("--json --method {method} {SHORT_RUNS}")).gives(&[4.0]).json();
        let bias = 4.0 - number(&plain["measures"][0]["estimate"]);
        assert!(4.0 * number(&json["measures"][0]["std_error"]) < bias, "{method}: {json}");
    }
}

#[test]
fn each_rule_sets_its_number_of_corrections() {
    let folder = Folder::of(&mm1(0.5));
    // With δ = ½, E 2^N = 2 + 1/√2. So half the work is q = 0.12313, and a tenth more is q = 0.00755.
    for (rule, count) in [("", 1232), ("--extra-work 10%", 76), ("--correction-share 0.25", 2500)] {
        let json = folder.run(&format!("--json --method sulr --length 20 {rule}")).json();
        assert_eq!(json["plan"]["correction"]["draws"]["fixed"], count, "{rule}");
    }
}

#[test]
fn the_optimal_share_falls_as_the_bias_does_and_can_be_repeated() {
    let folder = Folder::of(&mm1(0.8));
    let share = |length| {
        let flags = format!("--json --method ulr --length {length}");
        let json = folder.run(&format!("{flags} --optimal-share")).json();
        let share = number(&json["plan"]["correction"]["draws"]["random"]);
        assert_says(&json["notes"].to_string(), &[&format!("--correction-share {share}")]);
        assert_eq!(
            folder.run(&format!("{flags} --correction-share {share}")).json()["measures"],
            json["measures"]
        );
        share
    };
    assert!(share(20) > 4.0 * share(1000));
}

#[test]
fn threads_and_instruction_sets_change_no_bit_but_a_seed_does() {
    let folder = Folder::of(&(mm1(0.8) + "p90 = 'quantile(wait, 0.9)'"));
    for flags in ["--precision 5%", "--method ulr --length 200", "--steps 5e5 --vary servers=1,2"] {
        let with = |more: &str| folder.run(&format!("--json {flags} {more}")).json();
        let expected = with("--threads 1");
        assert_eq!(with("--threads 5"), expected);
        for isa in Isa::available() {
            assert_eq!(with(&format!("--isa {isa}")), expected);
        }
        assert_ne!(with("--seed 2")["measures"], expected["measures"]);
    }
}

#[test]
fn a_time_becomes_steps_that_repeat_the_run() {
    let folder = Folder::of(&mm1(0.2));
    let timed = folder.run("--json --time 300ms").json();
    let steps = format!("--steps {:e}", timed["budget"].as_u64().unwrap());
    assert_says(&timed["notes"].to_string(), &[&steps]);
    let repeated = folder.run(&format!("--json {steps}")).json();
    for key in ["measures", "steps", "plan"] {
        assert_eq!(timed[key], repeated[key]);
    }
}

#[test]
fn a_time_too_short_to_measure_still_gives_an_estimate() {
    assert!(number(&run(&mm1(0.2), "--time 0.001ms").gives(&[0.25]).json()["steps"]) > 1e5);
}

#[test]
fn a_biased_figure_is_not_called_exact() {
    let folder = Folder::of("[chain]\nstart = { x = 0 }\nnext = { x = '0.9 * x + 1' }");
    let ran = folder.run("--method lr --length 10");
    assert!(ran.text().contains("no spread") && !ran.text().contains("exact"), "{ran:#?}");
}

#[test]
fn a_budget_is_spent_and_a_confidence_sets_the_width() {
    let multiple = |confidence| {
        let json = run(&mm1(0.5), &format!("--steps 1e7 --confidence {confidence}")).json();
        assert!((0.9e7..1.1e7).contains(&number(&json["steps"])), "{json}");
        half_width(&json["measures"][0]) / number(&json["measures"][0]["std_error"])
    };
    // Student's t, from 30 degrees of freedom up.
    assert!((1.64..1.70).contains(&multiple("0.9")));
    assert!((2.57..2.76).contains(&multiple("99%")));
}
