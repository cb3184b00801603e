//! Each budget or flag that a warning or an error names is followed once, and must then work.

use std::time::Duration;

use ubta::{Outcome, Precision, Settings};

use crate::support::{QUEUE, assert_near, codes, file, with_measures};

const POSTERIOR: &str =
    "[posterior]\nstart = { a = 0, b = 0 }\nlog_density = '-0.5 * ((a - 3)^2 + (b - a)^2)'\n";

fn run(text: &str, change: impl FnOnce(&mut Settings)) -> ubta::Result<Outcome> {
    let mut settings = Settings::default();
    change(&mut settings);
    ubta::run(&file(text), &settings)
}

/// The number that follows this flag in some advice.
#[track_caller]
fn after(flag: &str, advice: &str) -> f64 {
    let rest = advice.split_once(&format!("{flag} ")).expect(advice).1;
    rest.split(|letter: char| !letter.is_ascii_digit() && letter != '.')
        .next()
        .unwrap()
        .parse()
        .unwrap()
}

/// Gets this warning on a short budget, and returns the run on the budget that it advises, which must have no warning.
#[track_caller]
fn followed(text: &str, code: &str, change: impl FnOnce(&mut Settings)) -> Outcome {
    let first = run(text, change).unwrap();
    let warning = first.warnings().into_iter().find(|own| own.code == code).expect(code);
    assert!(warning.steps > Some(first.steps()), "{warning:?} after {} steps", first.steps());
    let second = run(text, |own| own.steps = warning.steps).unwrap();
    assert!(!codes(&second).contains(&code.to_owned()), "{:?}", second.warnings());
    second
}

#[test]
fn the_budget_for_a_precision_reaches_it() {
    let sde = "[sde]\nstart = { x = 1 }\ndrift = { x = '0' }\ndiffusion = { x = '0.5 * x' }\nhorizon = 1\n";
    // Sobol points gain nothing on so fast a wave.
    let models = [
        (QUEUE, "wait > 2", 0.5 / 1f64.exp()),
        (sde, "x + 2 * cos(1e6 * x)", 1.0),
        (POSTERIOR, "b", 3.0),
    ];
    for (table, measure, exact) in models {
        let outcome = followed(&with_measures(table, &[measure]), "precision-not-reached", |own| {
            (own.steps, own.precision) = (Some(500_000), Some(Precision::Relative(0.002)));
        });
        let answer = &outcome.answers()[0];
        assert_near(answer, exact);
        assert!(
            answer.interval().is_some_and(|(low, high)| high - low <= 0.004 * exact),
            "{outcome}"
        );
    }
}

#[test]
fn the_budget_for_a_rare_phase_a_rare_branch_skewed_noise_or_a_far_quantile_suffices() {
    let chain = |noise: &str, next: &str| {
        format!(
            "[chain]\nstart = {{ x = 0 }}\nnoise = {{ u = '{noise}' }}\nnext = {{ x = '{next}' }}\n"
        )
    };
    let phase =
        chain("discrete(values=[1, 2, 1001], probs=[0.5, 0.49999, 0.00001])", "0.5 * x + u");
    let branch = chain("uniform(min=0, max=1)", "if(u < 1e-5, 50, 0.5 * x + u)");
    let skewed = chain("lognormal(meanlog=0, sdlog=2)", "0.5 * x + u");
    let far = with_measures(QUEUE, &["quantile(wait, 0.99999)"]);
    for (text, code, steps, exact) in [
        (phase, "rare-phase", 100_000, 2.0 * (0.5 + 0.99998 + 0.01001)),
        (branch, "rare-branch", 100_000, (50e-5 + 0.5) / (1.0 - 0.5 * (1.0 - 1e-5))),
        (skewed, "skewed-noise", 20_000, 2.0 * 2f64.exp()),
        (far, "quantile-not-found", 20_000, 2.0 * 5e4f64.ln()),
    ] {
        assert_near(&followed(&text, code, |own| own.steps = Some(steps)).answers()[0], exact);
    }
}

#[test]
fn a_budget_that_a_refusal_advises_is_not_refused() {
    let slow = "[queue]\narrivals = 'exponential(rate=0.97)'\nservice = 'exponential(rate=1)'\n";
    let stiff = "[sde]\nstart = { x = 3 }\ndrift = { x = '500 * (1 - x)' }\ndiffusion = { x = '1' }\nhorizon = 1\n";
    let ratio = with_measures(slow, &["mean(wait) / mean(service)"]);
    for text in [slow, &ratio, stiff, POSTERIOR] {
        let error = run(text, |own| own.steps = Some(300)).unwrap_err();
        let steps = after("--steps", error.help().unwrap()) as u64;
        assert!(run(text, |own| own.steps = Some(steps)).is_ok(), "{text} on {steps} steps");
    }
}

#[test]
fn a_run_to_a_time_is_advised_a_time() {
    // How far the time goes depends on the machine, but no machine shows this term in a millisecond.
    let text = with_measures(QUEUE, &["wait + 1e5 * (wait > 28)"]);
    let advice = match run(&text, |own| own.time = Some(Duration::from_millis(1))) {
        Ok(outcome) => {
            outcome.warnings().into_iter().find(|own| own.steps.is_some()).unwrap().message
        }
        Err(error) => error.help().unwrap().to_owned(),
    };
    assert!(after("--time", &advice) >= 1.0, "{advice}");
}

#[test]
fn the_search_for_a_rare_event_goes_on_to_a_cap_that_is_named() {
    let text = with_measures(QUEUE, &["wait > 60"]);
    let outcome = run(&text, |own| {
        (own.steps, own.precision) = (Some(300_000_000), Some(Precision::Relative(0.1)));
        own.splitting = Some(ubta::Splitting::Off);
    });
    let outcome = outcome.unwrap();
    assert_eq!(codes(&outcome), ["never-seen"]);
    assert!(outcome.steps() > 200_000_000, "{outcome}");
}
