//! What the program says of chains that are periodic, slow, skewed or badly written.

use crate::support::{Folder, assert_near, assert_says, chain, half_width, number, queue, run};

const UNIFORM: &str = "noise.u = 'uniform(min=0, max=1)'";

fn mm1(measures: &str) -> String {
    queue("exponential(rate=0.8)", "exponential(rate=1)", measures)
}

#[test]
fn the_plan_records_the_coupling_and_the_period() {
    let folder = Folder::of(&format!(
        "[chain]\nstart = {{ on = 0, day = 0 }}\n{UNIFORM}\n\
         next = {{ on = 'if(u < 0.1, 1 - on, on)', day = '(day + 1) % 7' }}\n[measure]\nm = 'on + day'"
    ));
    let ran = folder.run("--json --precision 0.1% --save-plan saved");
    let first = ran.gives(&[3.5]).json();
    assert_eq!(
        (&first["plan"]["correction"]["coupling"], &first["plan"]["period"]),
        (&"separate".into(), &7.into())
    );
    assert_eq!(folder.run("--json --plan saved").json()["measures"], first["measures"]);
    assert_says(
        folder.run("--precision 0.1%").text(),
        &["Unbiased", "whole cycle", "7 steps", "separate noise"],
    );
    // A method that the user chose keeps its shared noise, and is told of the period.
    folder.run("--json --method ulr --length 100 --replications 1000").warning("periodic");
}

#[test]
fn a_measure_of_the_clock_alone_is_exact_and_can_be_a_condition() {
    let model = format!(
        "[chain]\nstart = {{ x = 0, day = 0 }}\n{UNIFORM}\nnext = {{ x = 'day + u', day = '(day + 1) % 7' }}\n\
         [measure]\nmonday = 'day == 1'\nafter = 'mean(x, given = day == 1)'\nwave = '2 + cos(day)'"
    );
    for flags in ["", "--steps 1e5"] {
        let ran = run(&model, flags);
        let measures = &ran.json()["measures"];
        assert!((number(&measures[0]["estimate"]) - 1.0 / 7.0).abs() < 1e-15);
        assert_eq!((half_width(&measures[0]), &*ran.stderr), (0.0, ""));
        assert_near(&measures[1], 0.5);
    }
    for unseen in ["x>9", "0.1+(x>9)", "-3-(x>9)"] {
        run(&model, &format!("--steps 1e5 --set measure.monday={unseen}")).warning("never-seen");
    }
}

#[test]
fn a_counter_that_never_comes_round_gives_the_period_of_what_is_made_of_it() {
    for (effect, measure, period, exact) in [
        ("(t % 7 == 0)", "x", 7, 1.0 + 2.0 / 7.0),
        ("(floor(t / 24) % 7 < 2)", "x", 168, 1.0 + 4.0 / 7.0),
        ("sin(6.283185307179586 * t / 365)", "x", 365, 1.0),
        ("0", "x * (t % 4)", 4, 1.5),
    ] {
        let model = format!(
            "[chain]\nstart = {{ x = 0, t = 0 }}\n{UNIFORM}\nnext = {{ x = 'x / 2 + u + {effect}', t = 't + 1' }}\n\
             [measure]\nm = '{measure}'"
        );
        let json = run(&model, "--steps 1e7").gives(&[exact]).json();
        assert_eq!(
            (&json["plan"]["period"], &json["measures"][0]["status"]),
            (&period.into(), &"unbiased".into())
        );
    }
}

#[test]
fn a_small_budget_is_enough_for_a_consistent_answer_and_never_for_a_random_walk() {
    let metropolis = "[chain]\nstart.x = 0\nnoise = { z = 'normal(mean=0, sd=2.4)', u = 'uniform(min=0, max=1)' }\n\
        next.x = 'if(2 * log(u) < x^2 - (x + z)^2, x + z, x)'\n[measure]\nm = 'x^2'";
    run(metropolis, "--steps 1e6").gives(&[1.0]).warning("not-unbiased");
    for (seed, measure) in (1..=12).zip(["x", "x > 0", "abs(x) < 3"].iter().cycle()) {
        let walk = run(
            &chain(0.0, "x + u", &format!("m = '{measure}'")),
            &format!("--steps 1e6 --seed {seed}"),
        );
        walk.fails(3, "budget-too-small", &["random walk"]);
    }
}

#[test]
fn a_consistent_plan_stays_marked_when_it_is_run_again() {
    let folder = Folder::of(&chain(0.0, "(x + u) % 1", "x = 'x'"));
    let first = folder.run("--json --steps 1e7 --save-plan saved").json();
    let again = folder.run("--json --plan saved");
    assert_eq!(again.json()["measures"], first["measures"]);
    again.warning("not-unbiased");
    assert_eq!(folder.run("--json --plan saved --unbiased-only").status, Some(2));
}

#[test]
fn a_branch_that_was_hardly_taken_is_quoted() {
    let model = |chance: &str| {
        format!(
            "[chain]\nstart = {{ up = 1, x = 0 }}\n{UNIFORM}\n\
             next = {{ up = 'if(up, u > {chance}, u < 9 * {chance})', x = 'u' }}\n[measure]\nm = 'up + x'"
        )
    };
    assert_says(&run(&model("1e-11"), "").warning("rare-branch"), &["`u > 1e-11`"]);
    let ran = run(&model("1e-2"), "");
    assert_eq!(ran.gives(&[1.4]).stderr, "");
    assert!(number(&ran.json()["rarest_regime"]) >= 5e6);
}

#[test]
fn skewed_noise_gets_the_steps_that_it_needs_or_a_warning_that_names_them() {
    let model = "[chain]\nstart.x = 0\nnoise.u = 'lognormal(mean=1, sd=20)'\nnext.x = 'x / 2 + u'";
    assert_says(&run(model, "--steps 1e5").warning("skewed-noise"), &["`u`", "steps"]);
    let ran = run(model, "--precision 20%");
    assert!(!ran.gives(&[2.0]).stderr.contains("skewed-noise"));
    // The variance alone would call for 40,000.
    assert!(number(&ran.json()["steps"]) - number(&ran.json()["pilot_steps"]) > 1e6);
}

#[test]
fn a_conditional_mean_costs_what_its_precision_needs() {
    // Beyond any level the wait is exponential with mean 5.
    let folder = Folder::of(&mm1("excess = 'mean(wait - 30, given = wait > 30)'"));
    let steps = ["10%", "2%"].map(|precision| {
        let json = folder.run(&format!("--json --precision {precision}")).json();
        assert_near(&json["measures"][0], 5.0);
        number(&json["steps"])
    });
    assert!(steps[1] > 4.0 * steps[0], "{steps:?}");
    let small = folder.run("--json --steps 1e6").json();
    assert!(half_width(&small["measures"][0]).is_finite());
}

#[test]
fn a_function_of_means_gets_the_warnings_of_its_means() {
    let model = |measure: &str| {
        format!(
            "[chain]\nstart = {{ s = 0, x = 1 }}\n{UNIFORM}\n\
             next = {{ s = 'if(u < 1e-10, 1 - s, s)', x = '1 + u' }}\n[measure]\nm = '{measure}'"
        )
    };
    for measure in ["s + x", "mean(s + x) / mean(x)"] {
        run(&model(measure), "--steps 1e6").warning("rare-branch");
    }
}

#[test]
fn an_index_that_strays_while_the_chain_runs_is_pointed_at() {
    let model = |next: &str, measure: &str| {
        format!(
            "[chain]\nparameters.a = [1, 2, 3]\nstart.i = 1\nnext.i = '{next}'\n[measure]\nm = '{measure}'"
        )
    };
    let words = ["index", "a[i]"];
    for (model, line) in [(model("a[i] + 1", "i"), ":4:"), (model("i % 4 + 1", "a[i]"), ":6:")] {
        let ran = run(&model, "");
        ran.fails(2, "bad-model", &words);
        assert_says(&ran.stderr, &[line]);
    }
    let picked = "[chain]\nparameters.p = [0.5, 0.5]\nstart.i = 1\nnoise.z = 'normal(mean=0, sd=1)'\nnext.i = 'pick(p, z)'";
    run(picked, "").fails(2, "bad-model", &[":5:", "outside 0 to 1", "uniform(min=0, max=1)"]);
}

#[test]
fn a_period_that_only_the_pilot_can_tell_is_wrong_is_pointed_at() {
    let model = format!(
        "[chain]\nperiod = 3\nstart.x = 0\n{UNIFORM}\nnext.x = 'x + if(u < x / 10, -1, 1)'"
    );
    run(&model, "").fails(2, "bad-model", &[":2:", "period", "2"]);
}

#[test]
fn poisson_arrivals_get_the_law_that_was_meant() {
    let model = |arrivals| queue(arrivals, "exponential(rate=1)", "wait = 'wait'");
    assert_says(
        &run(&model("poisson(mean=2)"), "").warning("poisson-times"),
        &["exponential(rate="],
    );
    run(&model("poisson(rate=0.5)"), "").fails(2, "bad-model", &["exponential(rate="]);
}

#[test]
fn a_quantile_that_is_too_far_out_gets_the_steps_that_it_needs() {
    let ran = run(&mm1("far = 'quantile(wait, 0.999999)'"), "--steps 1e5");
    assert_says(&ran.warning("quantile-not-found"), &["steps", "e9"]);
}
