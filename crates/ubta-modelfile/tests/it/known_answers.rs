//! Models with exact answers, and models that must be refused or flagged.

use ubta_core::Serial;
use ubta_core::multilevel::Levels;
use ubta_core::time_average::{Plan, Share};
use ubta_modelfile::{ErrorKind, Model};

use crate::support::{codes, model, model_with, queue, refused};

/// Checks the first output within four standard errors, which must themselves be under 2% of it.
#[track_caller]
fn check(model: &Model, length: u64, runs: u64, exact: f64) {
    let plan = Plan::lr(length, length / 2, runs).unwrap();
    let plan = plan.sulr(Levels::exponential(0.5).unwrap(), Share::HalfTheWork).unwrap();
    let estimate = plan.run(&*model.process(), &Serial).unwrap().estimates[0];
    let error = estimate.std_error.unwrap();
    assert!((estimate.value - exact).abs() <= 4.0 * error, "{estimate:?} against {exact}");
    assert!(error <= 0.02 * exact, "{estimate:?} is too rough to test {exact}");
}

fn exponential(rate: f64) -> String {
    format!("exponential(rate={rate})")
}

fn garch(alpha: f64, beta: f64, rest: &str) -> String {
    format!("[garch]\nomega = 1.2e-6\nalpha = {alpha}\nbeta = {beta}\n{rest}")
}

#[test]
fn queues() {
    for (arrivals, service, servers, formula, exact) in [
        (&*exponential(0.9), "exponential(rate=1)", 1, "wait", 9.0),
        (&exponential(0.8), "exponential(mean=1)", 1, "wait", 4.0),
        (&exponential(8.0), "exponential(rate=10)", 1, "wait > 0.5", 0.29430),
        (&exponential(1.0), "gamma(shape=2, scale=0.45)", 1, "wait", 6.075),
        (&exponential(0.8), "lognormal(mean=1, sd=1)", 1, "wait", 4.0),
        (&exponential(1.8), "exponential(rate=1)", 2, "wait", 4.263158),
        (&exponential(3.6), "exponential(rate=1)", 4, "wait", 1.969383),
        (&exponential(9.0), "exponential(rate=1)", 10, "wait", 0.668732),
        ("erlang(shape=2, mean=1/1.4)", "erlang(shape=2, rate=2)", 2, "wait", 0.41253),
        ("constant(value=2)", "constant(value=1)", 1, "wait", 0.0),
    ] {
        let model = model(&queue(arrivals, service, servers, formula)).unwrap();
        assert!(model.warnings().is_empty());
        check(&model, 4000, 2000, exact);
    }
}

#[test]
fn a_queue_near_saturation() {
    check(
        &model(&queue(&exponential(0.99), &exponential(1.0), 1, "wait")).unwrap(),
        300_000,
        900,
        99.0,
    );
}

/// Service times of 20, 50, 35 and 15 seconds, in files with the quirks of three public logs.
#[test]
fn queues_from_data_obey_pollaczek_and_khinchine() {
    let exact = (400.0 + 2500.0 + 1225.0 + 225.0) / 4.0 / (2.0 * (45.0 - 30.0));
    for (file, arguments) in [
        (
            "Date,gap.sec,Time_sec\r\n11/05/2021,0,20\r\n11/05/2021,0,50\r\n27/01/2021,9,35\r\n27/01/2021,4,15\r\n",
            "column='Time_sec'",
        ),
        (
            "\u{feff}id,from,to\r\n1,09:00:50,09:01:10\r\n2,09:01:10,09:02:00\r\n3,09:59:40,10:00:15\r\n\
             4,10:00:15,10:00:30\r\n",
            "start='from', end='to'",
        ),
        (
            "a+b\toutcome\ttime\r\nZ1\tAGENT\t20\r\nZ1\tHANG\t0\r\nZ1\tAGENT\t50\r\nZ2\tAGENT\t35\r\n\
             Z2\tPHANTOM\t0\r\nZ2\tAGENT\t15\r\n",
            "column='time', where=\"outcome == 'AGENT'\"",
        ),
    ] {
        let text = queue(
            "exponential(mean=45)",
            &format!("data(file='data.csv', {arguments})"),
            1,
            "wait",
        );
        check(&model_with(file, &text).unwrap(), 1000, 4000, exact);
    }
}

#[test]
fn garch_has_its_mean_variance_from_any_start_and_any_innovations() {
    for innovations in ["normal", "t(df=8)", "data(file='data.csv')"] {
        for start in [0.0, 1e-3] {
            let text =
                garch(0.05, 0.92, &format!("start = {start}\ninnovations = \"{innovations}\""));
            check(&model_with("r\n-30\n10\n0\n25\n70\n", &text).unwrap(), 400, 8000, 4e-5);
        }
    }
}

#[test]
fn an_autoregression_forgets_its_start() {
    for start in [0, 1000] {
        let text = format!(
            "[chain]\nstart = {{ x = {start} }}\nnoise = {{ u = 'normal(mean=0, sd=1)' }}\n\
             next = {{ x = 'sqrt(0.9) * x + u' }}\n[measure]\nm = 'x^2'"
        );
        check(&model(&text).unwrap(), 400, 8000, 10.0);
    }
}

#[test]
fn three_correlated_normals_are_all_positive_a_quarter_of_the_time() {
    let text = "[gaussian]\ncovariance = [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]\n[measure]\nm = 'min(x) > 0'";
    check(&model(text).unwrap(), 100, 8000, 0.25);
}

#[test]
fn an_overloaded_queue_is_refused_with_the_servers_that_it_needs() {
    let error = refused(
        model(&queue(&exponential(3.6), &exponential(1.0), 3, "wait")),
        &["1.2", "4 servers"],
    );
    assert_eq!(error.kind(), ErrorKind::Unstable);
    refused(
        model(&queue("exponential(mean=0.1)", "constant(value=0.3)", 3, "wait")),
        &["load is 1,", "4 servers"],
    );
}

#[test]
fn parameters_must_be_named() {
    let service = |law| model(&queue(&exponential(0.1), law, 1, "wait"));
    refused(service("exponential(0.2)"), &["name the parameters", "(rate=…)", "(mean=…)"]);
    refused(service("gamma(2, 0.4)"), &["name the parameters", "scale=…", "rate=…"]);
    refused(service("lognormal(1, 1)"), &["name the parameters", "log scale", "meanlog=…"]);
}

#[test]
fn a_time_that_can_be_negative_is_refused() {
    for law in [
        "normal(mean=5, sd=0.1)",
        "uniform(min=-1, max=3)",
        "t(df=5)",
        "discrete(values=[-1, 3], probs=[0.1, 0.9])",
    ] {
        refused(model(&queue("constant(value=9)", law, 1, "wait")), &["service can be negative"]);
        refused(
            model(&queue(law, "constant(value=0.1)", 1, "wait")),
            &["arrivals can be negative"],
        );
    }
}

/// `refused`, `flagged` or `fine`.
fn verdict(text: &str) -> &'static str {
    match model(text) {
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Unstable, "{error}");
            assert!(error.to_string().contains("the mean of `m` is infinite"), "{error}");
            "refused"
        }
        Ok(model) if codes(&model) == ["heavy-tail"] => {
            if model.warnings()[0].to_string().contains("all but infinite") {
                "nearly"
            } else {
                "flagged"
            }
        }
        Ok(model) => {
            assert!(model.warnings().is_empty());
            "fine"
        }
    }
}

#[test]
fn a_pareto_queue_is_judged_by_how_fast_the_formula_grows() {
    for (shape, servers, formula, expected) in [
        (1.5, 1, "wait", "refused"),
        (2.0, 1, "wait", "refused"),
        (2.0, 1, "mean(wait) / mean(wait > 0)", "refused"),
        (2.0, 3, "wait", "flagged"),
        (2.0, 1, "wait > 10", "flagged"),
        (2.1, 1, "wait", "flagged"),
        (4.0, 1, "max(wait - 1e6, 0) / 60", "flagged"),
        (4.1, 1, "wait", "fine"),
        (3.0, 1, "wait^2", "refused"),
        (3.0, 1, "wait > 10", "fine"),
        (3.0, 1, "quantile(wait, 0.9)", "fine"),
        (3.0, 1, "min(wait, 100) + wait / (1 + wait) + exp(-wait) + log(1 + wait)", "fine"),
        (3.0, 1, "if(wait > 5, 5, wait)", "fine"),
        (3.0, 1, "if(wait > 5, wait, 0)", "flagged"),
        (3.0, 5, "wait", "fine"),
        (6.0, 1, "wait * wait", "flagged"),
        (7.0, 1, "wait^2", "fine"),
        (7.0, 1, "exp(wait / 100)", "refused"),
    ] {
        for law in ["pareto", "lomax"] {
            let text = queue(
                &exponential(0.1),
                &format!("{law}(shape={shape}, scale=1)"),
                servers,
                formula,
            );
            assert_eq!(verdict(&text), expected, "{text}");
        }
    }
    assert_eq!(
        verdict(&queue("pareto(shape=1.5, scale=1)", &exponential(1.0), 1, "wait^2")),
        "fine"
    );
    assert_eq!(verdict(&queue(&exponential(0.5), &exponential(1.0), 1, "exp(wait)")), "flagged");
}

#[test]
fn a_persistent_garch_is_refused_with_the_sum() {
    assert_eq!(refused(model(&garch(0.1, 0.95, "")), &["1.05"]).kind(), ErrorKind::Unstable);
    refused(model(&garch(0.3, 0.7, "")), &["alpha + beta is 1,"]);
}

/// The fourth moment is finite when (α + β)² + (κ − 1)α² < 1, with kurtosis κ = 3 + 6/(df − 4).
#[test]
fn a_garch_is_judged_by_its_moments() {
    for (alpha, beta, innovations, formula, expected) in [
        (0.33, 0.66, "normal", "variance", "flagged"),
        (0.33, 0.66, "normal", "variance > 1", "fine"),
        (0.33, 0.66, "normal", "sqrt(variance)", "nearly"),
        (0.33, 0.66, "normal", "variance^2", "refused"),
        (0.05, 0.92, "normal", "variance^2", "fine"),
        // E|u|^4.5 is 4.3164.
        (0.5220, 0.0, "normal", "variance", "fine"),
        (0.5221, 0.0, "normal", "variance", "nearly"),
        (0.5773, 0.0, "normal", "variance", "nearly"),
        (0.5774, 0.0, "normal", "variance", "flagged"),
        (0.4714, 0.0, "t(df=8)", "variance", "nearly"),
        (0.4715, 0.0, "t(df=8)", "variance", "flagged"),
        (0.05, 0.92, "t(df=4)", "variance", "flagged"),
        (0.0, 0.92, "t(df=4)", "variance", "fine"),
        (0.33, 0.66, "bernoulli(p=0.5)", "variance", "fine"),
    ] {
        let text = garch(
            alpha,
            beta,
            &format!("innovations = '{innovations}'\n[measure]\nm = '{formula}'"),
        );
        assert_eq!(verdict(&text), expected, "{text}");
    }
}

#[test]
fn t_innovations_are_said_to_be_scaled_and_need_a_variance() {
    let with = |df| model(&garch(0.05, 0.92, &format!("innovations = 't(df={df})'")));
    assert!(with(8.0).unwrap().notes()[0].contains("scaled to unit variance"));
    refused(with(2.0), &["df must be above 2", "it is 2"]);
}

#[test]
fn a_covariance_is_refused_saying_what_it_is_not() {
    let with = |rows| model(&format!("[gaussian]\ncovariance = {rows}"));
    refused(with("[[1, 0, 0], [0, 1, 0]]"), &["not square"]);
    refused(with("[[1, 0.5], [0.4, 1]]"), &["not symmetric", "0.4"]);
    refused(with("[[1, 2], [2, 1]]"), &["not positive definite"]);
}

#[test]
fn a_rare_phase_that_carries_the_variance_is_flagged() {
    for (law, flagged) in [
        ("hyperexponential(probs=[0.999999, 1e-6], rates=[1, 1e-3])", true),
        ("hyperexponential(probs=[0.999999, 1e-6], rates=[1, 0.1])", false),
        ("hyperexponential(probs=[0.8875, 0.1125], rates=[1.775, 0.225])", false),
        ("discrete(values=[1, 2, 1e4], probs=[0.5, 0.499999, 1e-6])", true),
        ("discrete(values=[1, 2, 3], probs=[0.5, 0.499999, 1e-6])", false),
        ("discrete(values=[1, 1e9], probs=[1, 0])", false),
        ("bernoulli(p=1e-7)", true),
        ("bernoulli(p=1 - 1e-7)", true),
        ("bernoulli(p=0.01)", false),
        ("bernoulli(p=0)", false),
        ("poisson(mean=1e-6)", true),
        ("poisson(mean=3)", false),
    ] {
        let model = model(&queue(&exponential(0.1), law, 1, "wait")).unwrap();
        let advice = law.starts_with("poisson").then_some("poisson-times");
        let expected = flagged.then_some("rare-phase").into_iter().chain(advice);
        assert_eq!(codes(&model), Vec::from_iter(expected), "{law}");
    }
    // The second phase adds 10⁻⁶·2·1000² = 2 to a variance of 1.
    let law = "hyperexponential(probs=[0.999999, 1e-6], rates=[1, 1e-3])";
    let warning =
        model(&queue(&exponential(0.1), law, 1, "wait")).unwrap().warnings()[0].to_string();
    assert!(
        warning.starts_with("service: 67% of its variance comes from one draw in 1000000"),
        "{warning}"
    );
}
