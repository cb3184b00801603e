//! `--vary`.

use serde_json::json;

use crate::support::{
    Folder, assert_near, assert_says, chain, errors_from, mm1, number, queue, run,
};

#[test]
fn an_unstable_setting_is_a_marked_row_and_the_others_run() {
    let folder = Folder::of(&mm1(1.5));
    let flags = "--vary queue.servers=1..3 --precision 2%";
    let ran = folder.run(&format!("{flags} --json"));
    // Erlang's formula.
    let json = ran.gives(&[9.0 / 7.0, 3.0 / 19.0]).json();
    assert_says(&ran.warning("unstable"), &["at queue.servers=1: ", "1.5"]);
    assert_eq!(json["sweep"][0]["status"], "unstable");
    assert_eq!(json["sweep"][2]["measures"][0], json["measures"][1]);
    assert_eq!(json["measures"][1]["setting"], json!({"queue.servers": 3}));

    assert_says(folder.run(flags).text(), &["wait     1              unstable\n"]);
    let table = folder.run(&format!("{flags} --csv"));
    assert_says(table.text(), &["queue.servers,measure,", "\n1,wait,,,,,unstable,\n2,wait,1."]);
}

#[test]
fn settings_share_their_random_numbers() {
    // The second server changes the way that a lone queue draws, and gamma times are drawn by rejection.
    for service in ["exponential(mean=1)", "gamma(shape=2, scale=0.5)"] {
        let model = queue("exponential(rate=0.8)", service, "wait = 'wait'");
        let flags = "--steps 1e6 --controls off --vary arrivals.rate=0.8,0.8001 --vary servers=1,2";
        let json = run(&model, flags).json();
        let [slower, faster] = [0, 2].map(|index| &json["measures"][index]);
        let rise = number(&faster["estimate"]) - number(&slower["estimate"]);
        assert!(rise > 0.0 && rise < 0.1 * number(&slower["std_error"]), "{json}");
    }
}

#[test]
fn a_grid_may_have_distributions_for_values() {
    let laws = "'service=gamma(mean=1, sd=0.5),uniform(min=0, max=2)'";
    let ran =
        run(&mm1(0.5), &format!("--precision 2% --vary {laws} --vary arrivals.rate=0.5,0.75"));
    // Pollaczek and Khinchine's formula.
    let json = ran.gives(&[0.625, 1.875, 2.0 / 3.0, 2.0]).json();
    let last = json!({"service": "uniform(min=0, max=2)", "arrivals.rate": 0.75});
    assert_eq!(json["sweep"][3]["setting"], last);
}

#[test]
fn settings_that_fail_in_simulation_are_rows_too() {
    let model = chain(1.0, "a * x + u", "square = 'x^2'");
    let flags = "--set chain.parameters.a=0 --vary chain.parameters.a=0.5,1,1e9";
    let json = run(&model, &format!("{flags} --pilot-limit 1e4")).gives(&[4.0 / 3.0]).json();
    assert_eq!([1, 2].map(|row| &json["sweep"][row]["status"]), ["no-coupling", "non-finite"]);
    let json = run(&model, &format!("{flags} --method lr --length 100")).json();
    assert_eq!([1, 2].map(|row| &json["sweep"][row]["status"]), ["ok", "non-finite"]);
}

#[test]
fn a_measure_that_stands_still_at_one_setting_spoils_no_other() {
    let model = queue("constant(value=2)", "constant(value=1)", "delayed = 'wait > 0'");
    let laws = "'service=constant(value=1),uniform(min=0, max=1),exponential(mean=1)'";
    let ran = run(&model, &format!("--steps 1e6 --vary {laws}"));
    let measures = &ran.json()["measures"];
    assert_eq!(measures[0]["std_error"], 0.0);
    assert!(measures[1]["std_error"].is_null());
    assert!(ran.warning("never-seen").starts_with("delayed at service=uniform"));
    // The root of s = exp(−2(1 − s)).
    assert_near(&measures[2], 0.203_187_87);
}

#[test]
fn a_setting_with_no_noise_keeps_the_error_of_its_corrections() {
    let model = chain(0.0, "0.9 * x + u", "x = 'x'");
    let laws = "'chain.noise.u=constant(value=1),normal(mean=1, sd=1)'";
    let ran = run(&model, &format!("--method sulr --length 10 --vary {laws}"));
    assert_eq!(ran.gives(&[10.0, 10.0]).stderr, "");
}

#[test]
fn a_rare_event_at_one_setting_does_not_hold_up_a_sweep_with_no_flags() {
    let model = chain(0.0, "u", "high = 'x > level'");
    let ran = run(&model, "--vary chain.parameters.level=0,4.5");
    let json = ran.json();
    assert_near(&json["measures"][0], 0.5);
    assert!(errors_from(&json["measures"][1], 3.397_673e-6) < 4.0, "{json}");
    assert!(number(&json["steps"]) < 1.1e8, "{json}");
    assert!(ran.warning("precision-not-reached").starts_with("high at chain.parameters.level=4.5"));
}

#[test]
fn steps_are_given_for_each_setting_and_counted_for_all() {
    let json = run(&mm1(0.5), "--steps 2e6 --vary servers=1,2,3").json();
    assert!((5.4e6..6.6e6).contains(&number(&json["steps"])), "{json}");
}

#[test]
fn bad_sweeps_are_refused_whole() {
    let folder = Folder::of(&mm1(2.5));
    for (flags, code, words) in [
        ("servers=1,2", "unstable", &["no setting can run", "servers=1"][..]),
        ("servers=3,0", "bad-model", &["servers", "is 0"]),
        ("queue.severs=3,4", "bad-model", &["severs", "`servers`"]),
        ("servers=3,,4", "usage", &["empty"]),
        ("servers=3,3", "usage", &["twice"]),
        ("servers=3 --vary servers=4,5", "usage", &["servers twice"]),
        ("servers=5..3", "usage", &["must rise"]),
        ("servers=3,4 --vary queue.servers=5,6", "usage", &["same model"]),
        ("servers=1..100 --vary arrivals.rate=1..100", "too-large", &["10000", "1000"]),
    ] {
        folder.run(&format!("--json --vary {flags}")).fails(2, code, words);
    }
}

#[test]
fn a_key_with_the_name_of_a_column_gets_another() {
    let model = "[chain]\nparameters = { high = 1, high_setting = 1, k = 1 }\nstart.x = 0\nnext.x = 'high * high_setting * k'\n";
    let ran = Folder::of(model).run("--csv --vary high=2,3 --vary high_setting=5 --vary k=7");
    assert_says(
        ran.text(),
        &[
            "high_setting_setting,high_setting,k,measure,estimate,std_error,low,high,status,warnings\n2,5,7,mean_x,70,",
        ],
    );
}
