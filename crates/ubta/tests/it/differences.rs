//! Differences between the settings of a sweep.

use ubta::{Controls, Method, Moments, Outcome, Settings, Variation};

use crate::support::{QUEUE, file};

fn sweep(text: &str, vary: Vec<Variation>, change: impl Fn(&mut Settings)) -> Outcome {
    let mut settings = Settings::default();
    (settings.vary, settings.steps) = (vary, Some(400_000));
    change(&mut settings);
    ubta::run(&file(text), &settings).unwrap()
}

/// Checks that the errors of each difference over many seeds, in its own standard errors, are standard normal.
fn assert_calibrated(text: &str, vary: &Variation, exact: &[f64], change: impl Fn(&mut Settings)) {
    const SEEDS: u64 = 100;
    let mut scores = vec![Vec::new(); exact.len()];
    for seed in 1..=SEEDS {
        let outcome = sweep(text, vec![vary.clone()], |settings| {
            settings.seed = Some(seed);
            change(settings);
        });
        for ((difference, exact), scores) in
            outcome.differences().iter().zip(exact).zip(&mut scores)
        {
            let estimate = difference.estimate();
            scores.push((estimate.value - exact) / estimate.std_error.unwrap());
        }
    }
    for (scores, exact) in scores.iter().map(|scores| Moments::of(scores)).zip(exact) {
        assert_eq!(scores.count(), SEEDS);
        assert!(scores.mean().abs() < 4.0 * scores.std_error(), "{exact}: {scores:?}");
        let spread = scores.variance().sqrt();
        assert!((spread - 1.0).abs() < 4.0 / (2.0 * SEEDS as f64).sqrt(), "{exact}: {spread}");
    }
}

#[test]
fn close_settings_of_a_queue_differ_by_what_their_intervals_say() {
    // In an M/M/1 queue a wait is exponential with rate 1 − ρ with probability ρ, and otherwise 0.
    let change = |measure: fn(f64) -> f64| measure(0.51) - measure(0.5);
    let (mean, p90) =
        (change(|load| load / (1.0 - load)), change(|load| (10.0 * load).ln() / (1.0 - load)));
    let (text, vary) = (
        format!("{QUEUE}[measure]\nmean = 'wait'\np90 = 'quantile(wait, 0.9)'\n"),
        Variation::new("arrivals.rate", [0.5, 0.51]),
    );
    assert_calibrated(&text, &vary, &[mean, p90], |_| {});
    let ratio =
        format!("{QUEUE}[measure]\nif_delayed = 'mean(wait, given=wait > 0)'\nmean = 'wait'\n");
    let exact = [change(|load| 1.0 / (1.0 - load)), mean];
    assert_calibrated(&ratio, &vary, &exact, |settings| settings.controls = Some(Controls::Off));
}

#[test]
fn a_chains_differences_include_its_corrections() {
    // The start is so far out that the plain averages' difference is mostly bias.
    let text = "[chain]\nparameters.a = 0.5\nstart.x = 30\nnoise.u = 'normal(mean=1, sd=1)'\nnext.x = 'a * x + u'\n\
        [measure]\nx = 'x'";
    let fixed = |settings: &mut Settings| {
        (settings.method, settings.steps, settings.length) = (Method::Sulr, None, Some(20));
        settings.replications = Some(20_000);
    };
    assert_calibrated(text, &Variation::new("parameters.a", [0.5, 0.6]), &[0.5], fixed);
}

#[test]
fn each_setting_of_a_grid_is_compared_with_one_that_differs_in_one_key() {
    let vary =
        vec![Variation::new("arrivals.rate", [0.5, 1.5]), Variation::new("servers", [1, 2, 3])];
    let outcome = sweep(&format!("{QUEUE}[measure]\nmean = 'wait'"), vary, |_| {});
    let label = |setting: &[(String, String)]| format!("{} {}", setting[0].1, setting[1].1);
    let pairs = outcome
        .differences()
        .iter()
        .map(|own| format!("{} to {}", label(own.from()), label(own.to())));
    // One server cannot take a rate of 1.5.
    assert_eq!(
        Vec::from_iter(pairs),
        ["0.5 1 to 0.5 2", "0.5 2 to 0.5 3", "0.5 2 to 1.5 2", "1.5 2 to 1.5 3"]
    );
}

#[test]
fn settings_that_never_differed_get_no_interval_unless_nothing_is_random() {
    let text = format!("{QUEUE}[measure]\nmean = 'wait'");
    let rooms = sweep(&text, vec![Variation::new("waiting_room", [60, 70])], |own| {
        own.controls = Some(Controls::Off)
    });
    assert_eq!(
        (rooms.differences()[0].estimate().value, rooms.differences()[0].interval()),
        (0.0, None)
    );
    let fixed = "[chain]\nparameters.a = 1\nstart.x = 0\nnext.x = 'a'\n[measure]\nx = 'x'";
    let outcome = sweep(fixed, vec![Variation::new("parameters.a", [1, 3])], |_| {});
    assert_eq!(outcome.differences()[0].interval(), Some((2.0, 2.0)));
}
