//! Models whose answers are known, and models that have none.

use crate::support::{Folder, GARCH, assert_says, chain, half_width, mm1, number, queue, run};

const WAIT: &str = "wait = 'wait'";

#[test]
fn the_mm1_queue_reaches_the_default_precision_at_about_the_least_cost() {
    for (load, wait, asymptotic_variance) in [(0.8, 4.0, 1976.0), (0.9, 9.0, 35_901.0)] {
        let json = run(&mm1(load), "--controls off").gives(&[wait]).json();
        let measure = &json["measures"][0];
        assert!(half_width(measure) < 0.0125 * wait, "{measure}");
        let overhead =
            number(&json["steps"]) * number(&measure["std_error"]).powi(2) / asymptotic_variance;
        assert!((0.5..2.0).contains(&overhead), "{overhead}");
    }
}

#[test]
fn a_load_of_99_percent_needs_no_flag_but_the_precision() {
    let json = run(&mm1(0.99), "--precision 5%").gives(&[99.0]).json();
    assert!(half_width(&json["measures"][0]) < 0.0625 * 99.0);
}

#[test]
fn a_tail_and_a_quantile_share_a_run() {
    let measures = "late = 'wait > 0.5'\np95 = 'quantile(wait, 0.95)'";
    let model = queue("exponential(rate=8)", "exponential(rate=10)", measures);
    let json = run(&model, "--precision 2%").gives(&[0.29430, 1.38629]).json();
    assert_eq!(json["measures"][0]["status"], "unbiased");
    assert_eq!(json["measures"][1]["status"], "consistent");
    assert_says(Folder::of(&model).run("--precision 10%").text(), &["consistent, not unbiased"]);
}

#[test]
fn general_service_times_give_pollaczek_and_khinchine() {
    let gamma = queue("exponential(rate=1)", "gamma(shape=2, scale=0.45)", WAIT);
    run(&gamma, "--precision 2%").gives(&[6.075]);
    let lognormal = queue("exponential(rate=0.8)", "lognormal(mean=1, sd=1)", WAIT);
    run(&lognormal, "--precision 2%").gives(&[4.0]);
}

#[test]
fn several_servers_give_erlangs_waits() {
    for (servers, wait) in [(2, 4.263158), (4, 1.969383), (10, 0.668732)] {
        let flags = format!("--set queue.servers={servers} --precision 3%");
        run(&mm1(0.9 * f64::from(servers)), &flags).gives(&[wait]);
    }
    let erlang = queue("erlang(shape=2, mean=1/1.4)", "erlang(shape=2, mean=1)", WAIT);
    run(&erlang, "--set servers=2").gives(&[0.41253]);
}

#[test]
fn a_queue_with_nothing_random_is_exact() {
    let model = queue("constant(value=2)", "constant(value=1)", WAIT);
    let json = run(&model, "").json();
    for key in ["estimate", "std_error", "low", "high"] {
        assert_eq!(json["measures"][0][key], 0.0);
    }
    let ran = Folder::of(&model).run("");
    assert_says(ran.text(), &["exact", "nothing is random"]);
    assert!(!ran.stdout.contains('±') && ran.stderr.is_empty(), "{ran:#?}");
}

#[test]
fn a_quantile_at_an_atom_is_exact() {
    let model = queue("exponential(rate=0.3)", "exponential(rate=1)", "p = 'quantile(wait, 0.5)'");
    assert_says(Folder::of(&model).run("").text(), &["p        0 ", "exact", "atom"]);
}

#[test]
fn a_garchs_mean_variance_is_the_same_from_any_start() {
    for start in ["1e-9", "0.01"] {
        run(GARCH, &format!("--set start={start}")).gives(&[4e-5]);
    }
    let json = run(GARCH, "--set 'innovations=t(df=8)'").gives(&[4e-5]).json();
    assert_says(&json["notes"].to_string(), &["scaled to unit variance"]);
}

#[test]
fn an_autoregression_forgets_a_far_start() {
    for start in [0.0, 1000.0] {
        run(&chain(start, "sqrt(0.9) * x + u", "square = 'x^2'"), "").gives(&[10.0]);
    }
}

/// With all correlations ½, all d coordinates are positive with probability 1/(d + 1).
#[test]
fn the_gaussian_chain_gives_its_orthant_even_where_copies_never_become_equal() {
    for (dimension, precision) in [(3, "1%"), (100, "25%")] {
        let entry = |i, j| if i == j { "1" } else { "0.5" };
        let row = |i| Vec::from_iter((0..dimension).map(|j| entry(i, j))).join(",") + "\n";
        Folder::of("[gaussian]\ncovariance = 'cov.csv'\n[measure]\npositive = 'min(x) > 0'")
            .with("cov.csv", (0..dimension).map(row).collect::<String>())
            .run(&format!("--json --precision {precision}"))
            .gives(&[1.0 / f64::from(dimension + 1)]);
    }
}

#[test]
fn an_overloaded_queue_is_told_how_many_servers_it_needs() {
    run(&mm1(1.0), "").fails(2, "unstable", &["load is 1", "2 servers"]);
    run(&mm1(2.5), "").fails(2, "unstable", &["load is 2.5", "3 servers"]);
}

#[test]
fn parameters_must_be_named_and_times_cannot_be_negative() {
    for law in ["exponential(0.2)", "gamma(2, 0.4)", "lognormal(1, 1)"] {
        run(&queue("exponential(mean=10)", law, WAIT), "").fails(
            2,
            "bad-model",
            &["name the parameters"],
        );
    }
    let (time, normal) = ("constant(value=2)", "normal(mean=1, sd=0.1)");
    run(&queue(time, normal, WAIT), "").fails(2, "bad-model", &["service can be negative"]);
    run(&queue(normal, time, WAIT), "").fails(2, "bad-model", &["arrivals can be negative"]);
}

#[test]
fn a_pareto_service_is_judged_by_its_shape() {
    let model =
        |shape| queue("exponential(mean=5)", &format!("pareto(shape={shape}, scale=1)"), WAIT);
    run(&model(2.0), "").fails(2, "unstable", &["infinite", "tail index 2"]);
    assert_says(&run(&model(2.0), "--set servers=3 --steps 1e6").warning("heavy-tail"), &["wait"]);
    for shape in [2.5, 4.0] {
        assert_says(&run(&model(shape), "--steps 1e6").warning("heavy-tail"), &["variance"]);
    }
}

#[test]
fn a_garch_is_judged_by_its_moments() {
    run(GARCH, "--set beta=0.97").fails(2, "unstable", &["1.02"]);
    run(GARCH, "--set 'innovations=t(df=2)'").fails(2, "bad-model", &["df", "2"]);
    let flags = "--set omega=0.01 --set alpha=0.33 --set beta=0.66 --steps 1e6";
    assert_says(&run(GARCH, flags).warning("heavy-tail"), &["mean_variance"]);
}

#[test]
fn a_covariance_is_told_what_it_lacks() {
    for (rows, lack) in [
        ("[[1, 0, 0], [0, 1, 0]]", "square"),
        ("[[1, 0.5], [0.4, 1]]", "symmetric"),
        ("[[1, 2], [2, 1]]", "positive definite"),
    ] {
        run(&format!("[gaussian]\ncovariance = {rows}"), "").fails(2, "bad-model", &[lack]);
    }
}
